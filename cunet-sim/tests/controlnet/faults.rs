//! Nodes that come, go and misbehave, and cables that fail.

use cunet_controlnet::Config;
use cunet_controlnet::ctdma::{Cable, Counters, Part, Status};
use cunet_sim::controlnet::{Link, Station};
use cunet_sim::{Probability, Sim};

use crate::rig::{NUT, Rig, id, parameters, sources};

fn counters(station: &Station) -> Counters {
    station.with(|node| node.mac().counters())
}

fn redundant() -> Rig {
    Rig::of(
        Link::redundant,
        [1, 2, 3].map(|a| Config::new(id(a)).with_parameters(parameters(3, 5))),
    )
}

#[test]
fn the_next_higher_address_moderates_after_two_empty_guardbands() {
    let rig = Rig::new(&[2, 5, 6], parameters(6, 8));
    rig.align();
    rig.at(2).power_off();
    let intervals = [(); 4].map(|()| rig.link.record(NUT));
    let moderators = intervals.each_ref().map(|frames| sources(frames, Part::Guardband));
    assert_eq!(moderators, [vec![], vec![], vec![5], vec![5]]);
    assert!(intervals.iter().all(|frames| sources(frames, Part::Scheduled) == [5, 6]));
    assert_eq!(rig.at(6).with(|node| node.mac().moderator()), Some(id(5)));
    assert_eq!(counters(rig.at(6)).missed_moderators, 2);
}

#[test]
fn a_lower_address_that_joins_takes_the_moderators_place_without_a_gap() {
    let rig = Rig::new(&[5, 6], parameters(6, 8));
    rig.link.add(Config::new(id(2))).unwrap();
    let moderators: Vec<_> = rig.intervals(4).iter().map(|i| sources(i, Part::Guardband)).collect();
    assert_eq!(moderators.last().unwrap(), &[2]);
    assert_eq!((counters(rig.at(6)).missed_moderators, rig.link.collisions()), (0, 0));
}

#[test]
fn takeover_on_a_saturated_link_with_no_scheduled_turns_has_no_collision() {
    let rig = Rig::new(&[1, 2, 3, 4, 5, 6, 7, 8, 9], parameters(0, 9));
    rig.stations.iter().for_each(|station| station.set_unscheduled_filler(Some(504)));
    rig.at(1).power_off();
    rig.run(14);
    assert_eq!(sources(&rig.intervals(10).concat(), Part::Guardband), [2; 10]);
    assert_eq!(rig.link.collisions(), 0);
}

#[test]
fn a_newcomer_with_a_taken_address_stays_off_line_until_it_is_restarted() {
    let rig = Rig::new(&[1, 2, 3], parameters(3, 5));
    let twin = rig.link.add(Config::new(id(3))).unwrap();
    rig.run(5);
    assert_eq!(twin.status(), Some(Status::Duplicate));
    assert!(rig.all_online());

    rig.at(3).power_off();
    rig.run(30);
    assert_eq!((twin.status(), counters(&twin).sent), (Some(Status::Duplicate), 0));
    twin.restart();
    rig.until(4, || twin.status() == Some(Status::Online));
}

#[test]
fn of_twins_switched_on_together_exactly_one_goes_on_line() {
    for (seed, addresses) in (0..8).zip([[3, 3, 1], [1, 1, 3]].into_iter().cycle()) {
        let sim = Sim::new(seed);
        let link = Link::new(&sim);
        let config = |address| Config::new(id(address)).with_parameters(parameters(3, 5));
        let stations = addresses.map(|address| link.add(config(address)).unwrap());
        sim.run_for(20 * NUT);
        let [a, b, other] = stations.map(|station| station.status().unwrap());
        assert_eq!(other, Status::Online);
        assert!([a, b].contains(&Status::Online) && [a, b].contains(&Status::Duplicate), "{seed}");
    }
}

#[test]
fn a_rogue_is_silent_until_its_parameters_agree() {
    let rig = Rig::new(&[2, 3], parameters(3, 5));
    let rogue = rig.link.add(Config::new(id(1)).with_parameters(parameters(3, 6))).unwrap();
    rig.run(40);
    assert_eq!((rogue.status(), counters(&rogue).sent), (Some(Status::Rogue), 0));
    rogue.with(|node| node.set_parameters(parameters(3, 5))).unwrap();
    rig.until(3, || rogue.status() == Some(Status::Online));
}

#[test]
fn a_node_is_lonely_after_8_silent_nuts_and_rejoins_without_a_collision() {
    let rig = Rig::new(&[1, 2, 3], parameters(3, 5));
    rig.align();
    rig.at(3).unplug();
    rig.sim.run_for(8 * NUT - NUT / 100);
    assert_eq!(rig.at(3).status(), Some(Status::Online));
    rig.sim.run_for(NUT / 50);
    assert_eq!(rig.at(3).status(), Some(Status::Lonely));

    rig.run(40);
    assert_eq!(rig.at(3).status(), Some(Status::Lonely));
    rig.at(3).plug();
    rig.until(3, || rig.all_online());
    assert_eq!(rig.link.collisions(), 0);
}

#[test]
fn a_lonely_node_finds_a_companion() {
    let rig = Rig::new(&[4, 5], parameters(5, 5));
    rig.at(4).power_off();
    rig.run(40);
    assert_eq!(rig.at(5).status(), Some(Status::Lonely));
    rig.at(4).power_on();
    rig.until(4, || rig.all_online());
}

#[test]
fn halves_that_ran_out_of_step_merge_when_the_cable_is_mended() {
    let rig = Rig::new(&[1, 2, 3, 4], parameters(4, 6));
    rig.at(2).cut_cable_after(Cable::A);
    rig.sim.run_for(NUT / 3);
    [3, 4].iter().for_each(|&address| rig.at(address).restart());
    rig.run(25);
    assert!(rig.all_online());
    assert_eq!(rig.at(4).with(|node| node.mac().moderator()), Some(id(3)));

    rig.at(2).mend_cable_after(Cable::A);
    rig.run(40);
    assert!(counters(rig.at(1)).non_concurrences > 0);
    let collisions = rig.link.collisions();
    for interval in rig.intervals(7) {
        assert_eq!(sources(&interval, Part::Scheduled), [1, 2, 3, 4]);
        assert_eq!(sources(&interval, Part::Guardband), [1]);
    }
    assert_eq!(rig.link.collisions(), collisions);
}

#[test]
fn damaged_frames_do_not_upset_the_order_of_turns() {
    let rig = Rig::new(&[1, 2, 4], parameters(4, 6));
    rig.at(4).set_noise(Probability::new(0.2));
    for interval in rig.intervals(30) {
        assert_eq!(sources(&interval, Part::Scheduled), [1, 2, 4]);
    }
    assert!(counters(rig.at(4)).damaged > 100);
    assert_eq!(counters(rig.at(2)).non_concurrences, 0);
}

#[test]
fn a_scheduled_part_that_fills_the_nut_is_counted_as_an_overload() {
    let rig = Rig::new(&[1, 2, 3], parameters(3, 5));
    rig.align();
    for (address, len) in [(1, 504), (2, 504), (3, 126)] {
        rig.at(address).set_scheduled_filler(Some(len));
    }
    assert_eq!(sources(&rig.link.record(5 * NUT), Part::Unscheduled), []);
    assert_eq!((counters(rig.at(3)).nut_overloads, counters(rig.at(3)).slot_overloads), (5, 0));

    rig.at(3).set_scheduled_filler(Some(504));
    rig.run(2);
    assert_eq!((counters(rig.at(3)).slot_overloads, counters(rig.at(1)).slot_overloads), (2, 0));
}

#[test]
fn a_cut_in_one_of_two_cables_loses_no_frame() {
    let rig = redundant();
    rig.at(1).cut_cable_after(Cable::A);
    rig.run(20);
    assert!(rig.all_online());
    for station in &rig.stations {
        assert_eq!((counters(station).damaged, counters(station).missed_moderators), (0, 0));
        assert_eq!(station.with(|node| node.mac().active_cable()), Cable::B);
    }
}

#[test]
fn noise_on_one_cable_costs_one_frame_and_then_the_other_is_used() {
    let rig = redundant();
    rig.link.set_cable_noise(Cable::A, Probability::new(0.5));
    rig.run(20);
    let seen = counters(rig.at(2));
    assert_eq!((seen.damaged, seen.cable_switches), (1, 1));

    rig.link.set_cable_noise(Cable::A, Probability::NEVER);
    rig.at(2).unplug_cable(Cable::B);
    rig.run(20);
    assert_eq!(rig.at(2).with(|node| node.mac().active_cable()), Cable::A);
    assert_eq!(counters(rig.at(2)).damaged, 1);
}
