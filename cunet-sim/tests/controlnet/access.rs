//! Who sends when, on a healthy link.

use std::time::Duration;

use cunet_controlnet::ctdma::{Moderation, Part, Status};
use cunet_controlnet::{AddressError, Config, Error, LinkParameters};
use cunet_sim::controlnet::{Link, Sent};

use crate::rig::{NUT, Rig, id, parameters, sources};

const fn nanos(nanos: u64) -> Duration {
    Duration::from_nanos(nanos)
}

fn saturate(rig: &Rig) {
    rig.stations.iter().for_each(|station| station.set_unscheduled_filler(Some(504)));
}

fn first_unscheduled(interval: &[Sent]) -> u8 {
    Moderation::of(&interval.last().unwrap().frame()).unwrap().first_unscheduled
}

#[test]
fn an_interval_is_scheduled_then_unscheduled_then_guardband() {
    for interval in Rig::new(&[1, 3, 4], parameters(4, 12)).intervals(3) {
        let mut parts: Vec<_> = interval.iter().map(|sent| sent.turn.part).collect();
        parts.dedup();
        assert_eq!(parts, [Part::Scheduled, Part::Unscheduled, Part::Guardband]);
    }
}

#[test]
fn each_node_up_to_smax_has_exactly_one_scheduled_turn_and_those_above_have_none() {
    let rig = Rig::new(&[1, 3, 4, 5, 12], parameters(4, 12));
    saturate(&rig);
    for interval in rig.intervals(14) {
        assert_eq!(sources(&interval, Part::Scheduled), [1, 3, 4]);
    }
}

#[test]
fn a_missing_node_2_delays_node_3_by_one_slot() {
    let rig = Rig::new(&[1, 2, 3, 4], parameters(4, 12));
    let with = rig.intervals(1).remove(0);
    assert_eq!(with[0].start, nanos(10_000), "address 0 is always missing");
    assert_eq!(with[1].start - with[0].end, nanos(11_600));

    rig.at(2).power_off();
    let without = rig.intervals(1).remove(0);
    assert_eq!(sources(&without, Part::Scheduled), [1, 3, 4]);
    assert_eq!(without[1].start - without[0].end, nanos(11_600 + 10_000));
    assert_eq!(without[2].start - without[1].end, nanos(11_600));
}

#[test]
fn a_turn_carries_510_bytes_at_1_6_microseconds_each() {
    let rig = Rig::new(&[1, 2], parameters(2, 2));
    rig.at(1).set_scheduled_filler(Some(504));
    let sent = &rig.intervals(1)[0][0];
    assert_eq!(sent.frame().data_len(), 510);
    assert_eq!(sent.end - sent.start, nanos(517 * 1600));
}

#[test]
fn node_8_goes_first_after_node_7_whoever_finished_the_last_interval() {
    let rig = Rig::new(&[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11], parameters(3, 11));
    saturate(&rig);
    let intervals = rig.intervals(15);
    let turns: Vec<_> = intervals.iter().map(|i| sources(i, Part::Unscheduled)).collect();
    let seventh = turns.iter().position(|turns| turns[0] == 7).unwrap();
    assert_eq!(turns[seventh..][..3], [[7, 8, 9], [8, 9, 10], [9, 10, 11]]);
}

#[test]
fn the_ring_begins_one_address_later_each_interval_and_waits_for_the_missing() {
    let rig = Rig::new(&[1, 3], parameters(0, 4));
    let mut intervals = rig.intervals(5);
    let zero = intervals.iter().position(|interval| first_unscheduled(interval) == 0).unwrap();
    intervals.rotate_left(zero);
    let firsts = intervals.iter().map(|i| (first_unscheduled(i), i[0].source.get(), i[0].start));
    // The first 10 µs are the scheduled slot of address 0.
    let expected = [(0, 1, 20), (1, 1, 10), (2, 3, 20), (3, 3, 10), (4, 1, 30)];
    assert!(firsts.eq(expected.map(|(first, node, at)| (first, node, Duration::from_micros(at)))));
}

#[test]
fn a_node_may_have_many_unscheduled_turns_or_none() {
    let rig = Rig::new(&[1, 2, 3, 4, 5, 6], parameters(0, 6));
    let turns_of_6 = |interval: &Vec<Sent>| {
        sources(interval, Part::Unscheduled).iter().filter(|&&source| source == 6).count()
    };
    assert!(rig.intervals(7).iter().all(|interval| turns_of_6(interval) >= 12));
    saturate(&rig);
    let turns: Vec<_> = rig.intervals(7).iter().map(turns_of_6).collect();
    assert!(turns.contains(&0) && turns.contains(&1), "{turns:?}");
}

#[test]
fn the_lowest_address_moderates_once_a_nut_and_nobody_else_enters_the_guardband() {
    let rig = Rig::new(&[9, 4, 7], parameters(7, 12));
    saturate(&rig);
    for interval in rig.intervals(13) {
        let (moderator, others) = interval.split_last().unwrap();
        assert_eq!((moderator.source, moderator.start), (id(4), NUT - nanos(60_000)));
        assert!(others.iter().all(|sent| sent.end <= NUT - nanos(80_000)));
    }
    assert_eq!(rig.link.collisions(), 0);
    let counters = rig.at(9).with(|node| node.mac().counters());
    assert_eq!((counters.non_concurrences, counters.missed_moderators), (0, 0));
}

#[test]
fn the_interval_count_wraps_after_127() {
    let rig = Rig::new(&[1, 2], parameters(2, 2));
    saturate(&rig);
    let counts: Vec<_> = rig.intervals(130).iter().map(|frames| frames[0].turn.interval).collect();
    assert!(counts.windows(2).all(|pair| pair[1] == (pair[0] + 1) % 128), "{counts:?}");
}

#[test]
fn a_node_above_umax_never_sends() {
    let rig = Rig::new(&[1, 2], parameters(2, 10));
    let high = rig.link.add(Config::new(id(11))).unwrap();
    assert!(rig.intervals(40).concat().iter().all(|sent| sent.source != id(11)));
    assert_eq!(high.status(), Some(Status::AboveUmax));

    let refused = rig.link.add(Config::new(id(11)).with_parameters(parameters(2, 10))).unwrap_err();
    assert_eq!(refused, Error::Address(AddressError::AboveUmax { address: id(11), umax: 10 }));
}

#[test]
fn a_link_without_a_keeper_runs_unscheduled_at_100_ms() {
    let rig = Rig::of(Link::new, [Config::new(id(5)), Config::new(id(99))]);
    let frames = rig.link.record(Duration::from_millis(200));
    assert_eq!(sources(&frames, Part::Scheduled), []);
    assert!(sources(&frames, Part::Unscheduled).contains(&99));
    let guardbands: Vec<_> = frames.iter().filter(|f| f.turn.part == Part::Guardband).collect();
    assert_eq!(guardbands[1].start - guardbands[0].start, Duration::from_millis(100));
    assert_eq!(rig.at(99).with(|node| node.mac().parameters()), LinkParameters::UNCONFIGURED);
}

#[test]
fn the_same_seed_gives_the_same_frames() {
    let record = || {
        let rig = Rig::new(&[1, 2, 3], parameters(3, 5));
        rig.at(2).set_noise(cunet_sim::Probability::new(0.3));
        (rig.link.record(20 * NUT), rig.at(2).with(|node| node.mac().counters()))
    };
    assert_eq!(record(), record());
}
