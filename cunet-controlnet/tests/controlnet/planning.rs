//! Whether connections fit, and what time is left.

use std::collections::HashMap;
use std::time::Duration;

use cunet_controlnet::plan::{Clash, Connection, Period, Plan, PlanError, Point, Schedule};
use cunet_controlnet::{AddressError, LinkParameters, MacId, Nut, SlotTime};
use proptest::collection::vec;
use proptest::prelude::*;

fn link(nut_micros: u64, smax: u8, umax: u8) -> LinkParameters {
    LinkParameters::new(Nut::new(Duration::from_micros(nut_micros)), smax, umax)
}

fn connection(from: u8, to: u8, inputs: usize, outputs: usize) -> Connection {
    Connection::new(MacId::new(from), MacId::new(to), Point::new(1, inputs, outputs))
}

fn schedule(link: LinkParameters, connections: &[Connection]) -> Result<Schedule, PlanError> {
    let mut plan = Plan::new(link);
    connections.iter().try_for_each(|&connection| plan.add(connection).map(drop))?;
    plan.schedule()
}

#[test]
fn the_times_of_a_small_plan_are_the_sum_of_its_turns() {
    let schedule = schedule(link(5000, 3, 8), &[connection(1, 3, 32, 16)]).unwrap();
    // Address 0: a slot, 10 µs. Nodes 1, 2 and 3: 31, 7 and 47 bytes at 1.6 µs, and three gaps.
    assert_eq!(schedule.scheduled_time(), Duration::from_nanos(10_000 + 136_000 + 34_800));
    // Less the guardband of 80 µs, and then a full frame of 827.2 µs.
    assert_eq!(schedule.unscheduled_time(), Duration::from_nanos(4_739_200));
    assert_eq!(schedule.spare_time(), Duration::from_nanos(3_912_000));
}

#[test]
fn a_schedule_that_does_not_fit_says_what_nut_it_needs() {
    let connections = [connection(1, 2, 502, 0), connection(1, 3, 502, 0)];
    let (needed, nut) = (Duration::from_nanos(2_643_200), Duration::from_micros(2640));
    assert_eq!(
        schedule(link(2640, 3, 3), &connections),
        Err(PlanError::DoesNotFit { needed, nut })
    );
    let spare = schedule(link(2650, 3, 3), &connections).map(|schedule| schedule.spare_time());
    assert_eq!(spare, Ok(Duration::from_nanos(6800)));
}

#[test]
fn longer_periods_take_turns_and_so_fit() {
    let connections = [2, 3].map(|to| connection(1, to, 502, 0).every(Period::new(2)));
    let schedule = schedule(link(2000, 3, 3), &connections).unwrap();
    let [a, b] = schedule.reservations() else { panic!("two connections were planned") };
    assert_ne!(a.input_phase, b.input_phase);
}

#[test]
fn one_node_cannot_send_more_than_a_frame_however_long_the_nut() {
    let connections = [2, 3, 4].map(|to| connection(1, to, 0, 300));
    let overload = PlanError::FrameOverload { node: MacId::new(1), bytes: 924 };
    assert_eq!(schedule(link(100_000, 4, 4), &connections), Err(overload));
}

#[test]
fn multicast_inputs_count_once() {
    let pair = [connection(1, 3, 400, 0), connection(2, 3, 400, 0)];
    assert!(matches!(schedule(link(5000, 3, 3), &pair), Err(PlanError::FrameOverload { .. })));
    assert!(schedule(link(5000, 3, 3), &pair.map(Connection::multicast)).is_ok());
}

#[test]
fn the_ring_must_reach_a_node_in_every_interval() {
    let slot = SlotTime::new(Duration::from_micros(30));
    let mut plan = Plan::new(link(2000, 2, 99).with_slot_time(slot));
    plan.add(connection(1, 2, 2, 2)).unwrap();
    assert!(matches!(plan.schedule(), Err(PlanError::DoesNotFit { .. })));
    assert!(plan.add_node(MacId::new(50)).unwrap().schedule().is_ok());
}

#[test]
fn each_wrong_connection_has_its_own_error() {
    let error = |connections: &[Connection]| schedule(link(5000, 4, 12), connections).unwrap_err();
    let above_umax = AddressError::AboveUmax { address: MacId::new(13), umax: 12 };
    assert_eq!(error(&[connection(1, 13, 2, 2)]), PlanError::Address(above_umax));
    assert_eq!(
        error(&[connection(5, 1, 2, 2)]),
        PlanError::AboveSmax { node: MacId::new(5), smax: 4 }
    );
    assert_eq!(error(&[connection(2, 2, 2, 2)]), PlanError::Loop(MacId::new(2)));
    assert_eq!(Point::try_new(1, 503, 0), Err(PlanError::TooLong(503)));
    assert_eq!([0, 3].map(Period::try_new), [0, 3].map(|bad| Err(PlanError::Period(bad))));

    let second = connection(2, 3, 2, 2);
    for (other, clash) in [
        (connection(1, 3, 2, 2), Clash::Repeated),
        (connection(2, 3, 4, 2), Clash::Sizes),
        (second, Clash::TwoOwners),
        (second.inputs_only().multicast().every(Period::new(2)), Clash::Periods),
    ] {
        let expected = PlanError::Clash { target: MacId::new(3), point: 1, clash };
        assert_eq!(error(&[connection(1, 3, 2, 2).multicast(), other]), expected);
    }
}

#[test]
fn a_plan_holds_256_connections() {
    let mut plan = Plan::new(link(5000, 3, 3));
    let slow = |number| {
        Connection::new(MacId::new(1), MacId::new(2), Point::new(number, 2, 2))
            .every(Period::new(128))
    };
    (0..=255).for_each(|number| _ = plan.add(slow(number)).unwrap());
    assert_eq!(plan.add(connection(1, 3, 2, 2)).err(), Some(PlanError::Full));
    // Two Lpackets of 10 bytes from each of nodes 1 and 2 would be an even spread.
    assert!(plan.schedule().unwrap().scheduled_time() <= Duration::from_nanos(142_400));
}

proptest! {
    #![proptest_config(crate::seeded(100))]

    #[test]
    fn a_schedule_fits_in_every_interval_whatever_the_order_of_its_connections(
        wanted in vec((1..=3_u8, 4..=8_u8, 0..200_usize, 0..100_usize, 0..8_u8), 1..14),
    ) {
        let mut connections = Vec::from_iter(wanted.iter().zip(0..).map(|(wanted, number)| {
            let &(from, to, inputs, outputs, power) = wanted;
            Connection::new(MacId::new(from), MacId::new(to), Point::new(number, inputs, outputs))
                .every(Period::new(1 << power))
        }));
        let outcome = schedule(link(2500, 8, 8), &connections);
        connections.reverse();
        prop_assert_eq!(&outcome, &schedule(link(2500, 8, 8), &connections));
        prop_assume!(outcome.is_ok());
        let schedule = outcome.unwrap();

        let mut longest = 0;
        for interval in 0..128 {
            let mut frames = HashMap::new();
            for place in schedule.reservations() {
                let (c, point) = (place.connection, place.connection.point());
                for (node, phase, len) in [
                    (c.target(), place.input_phase, point.input_len()),
                    (c.originator(), place.output_phase, point.output_len()),
                ] {
                    if interval % c.period().get() == phase {
                        *frames.entry(node).or_insert(0) += 8 + len.next_multiple_of(2) as u64;
                    }
                }
            }
            prop_assert!(frames.values().all(|&bytes| bytes <= 510));
            longest = longest.max(10_000 + 8 * 22_800 + 1600 * frames.values().sum::<u64>());
        }
        prop_assert_eq!(schedule.scheduled_time(), Duration::from_nanos(longest));
        prop_assert!(longest + 827_200 + 80_000 <= 2_500_000);
    }
}
