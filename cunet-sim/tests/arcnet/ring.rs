//! What happens on the cable.

use std::time::Duration;

use cunet_arcnet::timing::{DataRate, NetworkSize, Timeouts, Timing};
use cunet_arcnet::{Destination, Link};
use cunet_sim::arcnet::{Kind, Signal};

use crate::rig::{Rig, data, id, ms, quick, take};

fn gap(before: &Signal, after: &Signal) -> Duration {
    after.start - before.start - before.length
}

#[test]
fn a_token_takes_15_6_us_and_goes_round_in_order_of_id() {
    let (rig, _hosts) = Rig::settled([quick(200), quick(7), quick(90)]);
    let signals = rig.network.record(|| rig.sim.run_for(ms(1)));
    assert!(signals.len() > 30);
    for signal in signals {
        let to = [(7, 90), (90, 200), (200, 7)].iter().find(|link| id(link.0) == signal.sender);
        assert_eq!(signal.bytes, [0x04, to.unwrap().1, to.unwrap().1]);
        assert_eq!(signal.length, Duration::from_nanos(15_600));
    }
}

#[test]
fn a_packet_is_enquiry_ack_packet_ack_and_a_byte_takes_4_4_us() {
    let (rig, [mut a, mut b]) = Rig::settled([quick(1), quick(2)]);
    for (length, nanos) in [(1, 37_600), (2, 42_000), (253, 1_146_400), (508, 2_272_800)] {
        let mut signals = rig.network.record(|| {
            a.driver.send(id(2), &data(length)).unwrap();
        });
        signals.retain(|signal| signal.kind != Kind::Token);
        let seen: Vec<_> = signals.iter().map(|s| (s.bytes[0], s.length.as_nanos())).collect();
        assert_eq!(seen, [(0x85, 15_600), (0x86, 6_800), (0x01, nanos), (0x86, 6_800)]);
        // The answer waits for the last bit, so the time passes as well as being reported.
        assert_eq!((signals[3].start - signals[2].start).as_nanos(), nanos + 12_600);
        take(&mut b.driver).unwrap();
    }
}

#[test]
fn a_broadcast_has_no_enquiry_and_no_answer() {
    let (rig, [mut a, _b]) = Rig::settled([quick(1), quick(2)]);
    let signals = rig.network.record(|| {
        a.driver.send(Destination::Broadcast, b"all").unwrap();
        rig.sim.run_for(ms(1));
    });
    assert!(signals.iter().map(|s| s.kind).filter(|&kind| kind != Kind::Token).eq([Kind::Packet]));
}

#[test]
fn joining_sends_a_burst_and_the_highest_id_starts_the_search() {
    let (rig, [mut old, _other]) = Rig::settled([quick(250), quick(20)]);
    old.driver.health().unwrap();
    let mut joiner = None;
    let mut signals = rig.network.record(|| {
        joiner = Some(rig.started(quick(10)));
        rig.sim.run_for(ms(61));
    });
    signals.drain(..signals.iter().position(|signal| signal.kind == Kind::Burst).unwrap());
    assert_eq!(signals[0].length, Duration::from_micros(2754));
    let burst_end = signals[0].start + signals[0].length;
    let search: Vec<_> = signals.iter().filter(|signal| signal.start > burst_end).collect();
    assert_eq!(gap(&signals[0], search[0]), Duration::from_micros(82 + 5 * 146));
    assert!(
        search[..8].iter().map(|signal| signal.bytes[1]).eq([250, 251, 252, 253, 254, 255, 1, 2])
    );
    assert!((74_700..=82_000).contains(&gap(search[0], search[1]).as_nanos()));
    assert_eq!(rig.network.ring(), Some(vec![id(10), id(20), id(250)]));

    let (old, new) = (old.driver.health().unwrap(), joiner.unwrap().driver.health().unwrap());
    assert!(old.reconfigured && !old.caused_reconfiguration && new.caused_reconfiguration);
    assert_eq!((old.successor, old.link), (Some(id(10)), Link::Tokens));
}

#[test]
fn a_ring_of_255_forms_and_heals_when_one_leaves() {
    let rig = Rig::new(1);
    let mut hosts: Vec<_> = (1..=255).map(|number| rig.started(quick(number))).collect();
    rig.await_ring(255, ms(61));
    hosts[0].driver.send(id(255), &data(508)).unwrap();
    assert_eq!(take(&mut hosts[254].driver), Ok(data(508)));

    // Nodes leave while they do not hold the token, and so need no reconfiguration.
    let signals = rig.network.record(|| {
        hosts[99].chip.power_off();
        rig.await_ring(254, ms(9));
    });
    assert!(signals.iter().all(|signal| signal.kind == Kind::Token));
    assert_eq!(hosts[98].driver.health().unwrap().successor, Some(id(101)));
    hosts[98].driver.send(id(101), b"over the gap").unwrap();
    assert_eq!(take(&mut hosts[100].driver).unwrap(), b"over the gap");
}

#[test]
fn the_ring_heals_whenever_a_node_leaves_even_with_the_token() {
    for micros in (0..90).step_by(5) {
        let (rig, [mut a, mut b, _c]) = Rig::settled([quick(253), quick(254), quick(255)]);
        rig.sim.run_for(Duration::from_micros(micros));
        b.driver.stop().unwrap();
        rig.await_ring(2, ms(61));
        a.driver.send(id(255), b"x").unwrap();
    }
}

#[test]
fn a_lone_node_bursts_at_each_lost_token_time() {
    for (size, micros) in [(NetworkSize::UpTo255, 840_000), (NetworkSize::UpTo16, 52_500)] {
        let rig = Rig::new(1);
        let signals = rig.network.record(|| {
            rig.started(quick(255).with_timing(Timing::STANDARD.with_size(size)));
            rig.sim.run_for(Duration::from_micros(2 * micros + 1000));
        });
        let bursts: Vec<_> = signals.iter().filter(|signal| signal.kind == Kind::Burst).collect();
        assert_eq!(bursts.len(), 3);
        // A token that is going out is finished first.
        let period = (bursts[2].start - bursts[1].start).as_micros() as u64;
        assert!((micros..=micros + 16).contains(&period), "{period}");
    }
}

#[test]
fn every_rate_and_extension_carries_packets() {
    let token_nanos = [3_900, 7_800, 15_600, 31_200, 62_400, 124_800, 249_600];
    for (&rate, nanos) in DataRate::ALL.iter().zip(token_nanos) {
        for timeouts in [Timeouts::Standard, Timeouts::Times4, Timeouts::Times8, Timeouts::Times16]
        {
            let timing = Timing::new(rate).with_timeouts(timeouts);
            let (rig, [mut a, mut b]) = Rig::settled([1, 2].map(|n| quick(n).with_timing(timing)));
            let signals = rig.network.record(|| {
                a.driver.send(id(2), &data(508)).unwrap();
            });
            assert_eq!(take(&mut b.driver), Ok(data(508)));
            assert_eq!(signals[0].length.as_nanos(), nanos, "{timing:?}");
        }
    }
}
