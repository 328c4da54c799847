//! The keeper, and how its parameters and schedule reach the link.

use std::time::Duration;

use cunet_controlnet::ctdma::Status;
use cunet_controlnet::plan::{Connection, Point, Schedule};
use cunet_controlnet::{Config, Error, KeeperState, LinkParameters, Nut};
use cunet_sim::controlnet::Link;

use crate::rig::{Rig, id, parameters, schedule};

const POINT: Point = Point::new(1, 2, 2);
const CONNECTION: Connection = Connection::new(id(1), id(2), POINT);
const SLOWER: LinkParameters = LinkParameters::new(Nut::new(Duration::from_millis(3)), 2, 6);

/// Nodes 1 and 2 as they come from the factory, and a keeper at 3.
fn cold_start(schedule: &Schedule) -> Rig {
    let configs =
        [Config::new(id(1)), Config::new(id(2)).with_points(&[POINT]), Config::new(id(3))];
    let rig = Rig::of(Link::new, [configs[0], configs[1], configs[2].with_schedule(schedule)]);
    rig.until(500, || all_hold(&rig, schedule.parameters()));
    rig.run(3);
    rig
}

fn all_hold(rig: &Rig, parameters: LinkParameters) -> bool {
    rig.all_online() && rig.stations.iter().all(|s| s.with(|n| n.mac().parameters()) == parameters)
}

fn open(rig: &Rig) -> Result<cunet_controlnet::Handle, Error> {
    let handle = rig.at(1).with(|node| node.open(CONNECTION))?;
    rig.at(1).wait(|node| node.opened(handle)).map(|()| handle)
}

#[test]
fn a_keeper_configures_a_new_link_and_hands_out_the_schedule() {
    let rig = cold_start(&schedule(parameters(2, 5), &[CONNECTION]));
    assert_eq!(rig.at(3).with(|node| node.keeper_state()), Some(KeeperState::Active));
    assert_eq!(rig.at(2).with(|node| node.active_keeper()), Some(id(3)));
    open(&rig).unwrap();
    assert_eq!(rig.link.collisions(), 0);
}

#[test]
fn the_keeper_still_has_its_schedule_after_a_power_failure() {
    let rig = cold_start(&schedule(parameters(2, 5), &[CONNECTION]));
    rig.stations.iter().for_each(|station| station.restart());
    assert!(!all_hold(&rig, parameters(2, 5)));
    open(&rig).unwrap();
    assert!(all_hold(&rig, parameters(2, 5)));
}

#[test]
fn a_new_schedule_changes_every_node_at_once_and_ends_the_old_connections() {
    let rig = cold_start(&schedule(parameters(2, 5), &[CONNECTION]));
    let handle = open(&rig).unwrap();
    rig.at(3).with(|node| node.set_schedule(&schedule(SLOWER, &[CONNECTION]))).unwrap();
    rig.until(8, || {
        assert!(rig.all_online());
        all_hold(&rig, SLOWER)
    });
    assert_eq!(rig.at(1).with(|node| node.read_inputs(handle)), Err(Error::Rescheduled));
    assert_eq!(rig.at(2).with(|node| node.read_outputs(POINT)), Err(Error::Rescheduled));
    rig.at(1).with(|node| node.close(handle));
    open(&rig).unwrap();
    assert_eq!(rig.link.collisions(), 0);
}

#[test]
fn a_connection_that_is_asked_for_while_the_keeper_restarts_opens_afterwards() {
    let rig = cold_start(&schedule(parameters(2, 5), &[CONNECTION]));
    rig.at(3).restart();
    open(&rig).unwrap();
    assert_eq!(rig.at(3).with(|node| node.keeper_state()), Some(KeeperState::Active));
}

#[test]
fn a_node_that_missed_the_change_is_a_rogue_until_the_keeper_mends_it() {
    let rig = cold_start(&schedule(parameters(2, 5), &[]));
    rig.at(2).unplug();
    rig.at(3).with(|node| node.set_schedule(&schedule(SLOWER, &[]))).unwrap();
    rig.run(12);
    rig.at(2).plug();
    rig.until(3, || rig.at(2).status() == Some(Status::Rogue));
    rig.until(30, || all_hold(&rig, SLOWER));
}

#[test]
fn a_keeper_that_comes_back_to_a_restarted_link_configures_it_again() {
    let rig = cold_start(&schedule(parameters(2, 5), &[]));
    rig.at(3).unplug();
    [1, 2].iter().for_each(|&address| rig.at(address).restart());
    rig.run(150);
    rig.at(3).plug();
    rig.until(1000, || all_hold(&rig, parameters(2, 5)));
}

#[test]
fn a_standby_keeper_takes_over_and_one_with_another_schedule_does_not() {
    let table = schedule(parameters(2, 5), &[CONNECTION]);
    let rig = cold_start(&table);
    let stale = rig.link.add(Config::new(id(4)).with_schedule(&schedule(SLOWER, &[]))).unwrap();
    let spare = rig.link.add(Config::new(id(5)).with_schedule(&table)).unwrap();
    let states = || [&stale, &spare].map(|s| s.with(|node| node.keeper_state().unwrap()));
    rig.run(80);
    assert_eq!(states(), [KeeperState::Mismatched, KeeperState::Standby]);

    rig.at(3).power_off();
    open(&rig).unwrap();
    assert_eq!(states(), [KeeperState::Mismatched, KeeperState::Active]);
    assert_eq!(spare.with(|node| node.mac().parameters()), parameters(2, 5));
}

#[test]
fn of_two_keepers_that_start_together_the_lower_address_configures_the_link() {
    let (lower, higher) = (schedule(parameters(2, 5), &[]), schedule(SLOWER, &[]));
    let configs =
        [Config::new(id(4)).with_schedule(&higher), Config::new(id(3)).with_schedule(&lower)];
    let rig = Rig::of(Link::new, configs.into_iter().chain([Config::new(id(1))]));
    rig.until(1000, || all_hold(&rig, parameters(2, 5)));
    rig.run(80);
    assert!(all_hold(&rig, parameters(2, 5)));
    assert_eq!(rig.at(4).with(|node| node.keeper_state()), Some(KeeperState::Mismatched));
}

#[test]
fn a_link_without_a_keeper_has_no_scheduled_connections() {
    assert_eq!(open(&Rig::new(&[1, 2], parameters(2, 2))), Err(Error::NoKeeper));
}
