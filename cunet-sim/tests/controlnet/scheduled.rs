//! Class 1 connections.

use cunet_controlnet::ctdma::Part;
use cunet_controlnet::message::Refusal;
use cunet_controlnet::plan::{Connection, Period, Point};
use cunet_controlnet::{Config, Error, Handle};
use cunet_sim::controlnet::{Link, Sent};

use crate::rig::{Rig, id, parameters, schedule};

const RACK: Point = Point::new(1, 4, 3);
const BIG: Point = Point::new(2, 502, 0);
const OWNER: Connection = Connection::new(id(1), id(3), RACK);
const WATCHER: Connection = Connection::new(id(2), id(3), RACK).inputs_only();

/// Scanners at 1, the keeper, and at 2; an adapter at 3; nobody at 4.
fn plant(connections: &[Connection]) -> Rig {
    let schedule = schedule(parameters(4, 5), connections);
    let [a, b, c] =
        [1, 2, 3].map(|address| Config::new(id(address)).with_parameters(parameters(4, 5)));
    Rig::of(Link::new, [a.with_schedule(&schedule), b, c.with_points(&[RACK, BIG])])
}

fn open(rig: &Rig, connection: Connection) -> Result<Handle, Error> {
    let scanner = rig.at(connection.originator().get());
    let handle = scanner.with(|node| node.open(connection))?;
    scanner.wait(|node| node.opened(handle)).map(|()| handle)
}

fn inputs(rig: &Rig, scanner: u8, handle: Handle) -> Result<(Vec<u8>, bool), Error> {
    rig.at(scanner).with(|node| node.read_inputs(handle)).map(|s| (s.data.to_vec(), s.is_new))
}

fn outputs(rig: &Rig) -> Result<Vec<u8>, Error> {
    rig.at(3).with(|node| node.read_outputs(RACK)).map(|sample| sample.data.to_vec())
}

fn write(rig: &Rig, handle: Handle) {
    rig.align();
    rig.at(1).with(|node| node.write_outputs(handle, b"out")).unwrap();
    rig.at(3).with(|node| node.write_inputs(RACK, b"in 1")).unwrap();
    rig.run(1);
}

fn scheduled_lpackets(interval: &[Sent], source: u8) -> usize {
    let mut frames = interval.iter().filter(|sent| sent.turn.part == Part::Scheduled);
    frames.find(|sent| sent.source == id(source)).unwrap().frame().lpackets().count()
}

#[test]
fn data_flows_both_ways_within_a_nut_and_none_is_invented_before() {
    let rig = plant(&[OWNER]);
    assert_eq!(outputs(&rig), Err(Error::NotConnected));
    let handle = open(&rig, OWNER).unwrap();
    rig.run(40);
    assert_eq!((inputs(&rig, 1, handle), outputs(&rig)), (Err(Error::NoData), Err(Error::NoData)));
    write(&rig, handle);
    assert_eq!(inputs(&rig, 1, handle), Ok((b"in 1".to_vec(), true)));
    assert_eq!(outputs(&rig).unwrap(), b"out");
}

#[test]
fn repeated_data_is_detected_as_a_duplicate() {
    let rig = plant(&[OWNER]);
    let handle = open(&rig, OWNER).unwrap();
    write(&rig, handle);
    let first = rig.at(1).with(|node| node.read_inputs(handle)).unwrap();
    rig.run(3);
    let repeated = rig.at(1).with(|node| node.read_inputs(handle)).unwrap();
    assert!(first.is_new && !repeated.is_new);
    assert_eq!(repeated.arrived.as_nanos() - first.arrived.as_nanos(), 6_000_000);

    write(&rig, handle);
    rig.run(3);
    assert_eq!(inputs(&rig, 1, handle), Ok((b"in 1".to_vec(), true)), "equal data, written anew");
}

#[test]
fn multicast_inputs_are_sent_once_for_two_consumers_and_point_to_point_twice() {
    for (owner, watcher, lpackets) in
        [(OWNER.multicast(), WATCHER.multicast(), 1), (OWNER, WATCHER, 2)]
    {
        let rig = plant(&[owner, watcher]);
        let (owner, watcher) = (open(&rig, owner).unwrap(), open(&rig, watcher).unwrap());
        write(&rig, owner);
        assert_eq!(scheduled_lpackets(&rig.intervals(1)[0], 3), lpackets);
        assert_eq!(inputs(&rig, 1, owner).unwrap().0, b"in 1");

        rig.at(1).power_off();
        rig.run(40);
        assert_eq!(outputs(&rig), Err(Error::Silent(id(1))));
        assert_eq!(inputs(&rig, 2, watcher).unwrap().0, b"in 1");
    }
}

#[test]
fn multicast_inputs_do_not_hide_that_the_adapter_has_dropped_the_owner() {
    let [owner, watcher] = [OWNER, WATCHER].map(|c| c.multicast().every(Period::new(4)));
    let mut outcomes = Vec::new();
    // Around the time-out, one end of the connection can give up an interval before the other.
    for outage in 8..17 {
        let rig = plant(&[owner, watcher]);
        let (owner, watcher) = (open(&rig, owner).unwrap(), open(&rig, watcher).unwrap());
        write(&rig, owner);
        rig.at(1).unplug();
        rig.run(outage);
        rig.at(1).plug();
        rig.run(40);
        let accepted = rig.at(1).with(|node| node.write_outputs(owner, b"new"));
        rig.run(4);
        assert_eq!(accepted.is_ok(), outputs(&rig) == Ok(b"new".to_vec()), "{outage}");
        assert!(inputs(&rig, 2, watcher).is_ok());
        outcomes.push(accepted);
    }
    assert_eq!([outcomes[0], outcomes[8]], [Ok(()), Err(Error::Silent(id(3)))]);
    assert!(outcomes.contains(&Err(Error::Dropped(id(3)))), "{outcomes:?}");
}

#[test]
fn multicast_inputs_do_not_hide_that_the_adapter_has_restarted() {
    let (owner, watcher) = (OWNER.multicast(), WATCHER.multicast());
    let rig = plant(&[owner, watcher]);
    let owner = open(&rig, owner).unwrap();
    write(&rig, owner);
    rig.at(3).restart();
    open(&rig, watcher).unwrap();
    rig.run(40);
    assert_eq!(outputs(&rig), Err(Error::NotConnected));
    assert_eq!(inputs(&rig, 1, owner), Err(Error::Dropped(id(3))));

    rig.at(1).with(|node| node.close(owner));
    write(&rig, open(&rig, OWNER.multicast()).unwrap());
    assert_eq!(outputs(&rig).unwrap(), b"out");
}

#[test]
fn data_with_a_period_of_8_is_sent_in_its_phase_only() {
    let slow = OWNER.every(Period::new(8));
    let rig = plant(&[slow]);
    open(&rig, slow).unwrap();
    let place = schedule(parameters(4, 5), &[slow]).reservations()[0];
    assert_ne!(place.input_phase, place.output_phase, "the plan spreads the load");
    for interval in rig.intervals(16) {
        let due =
            [place.output_phase, place.input_phase].map(|p| interval[0].turn.interval % 8 == p);
        assert_eq!([1, 3].map(|node| scheduled_lpackets(&interval, node) == 1), due);
    }
}

#[test]
fn the_scheduled_part_takes_the_time_that_the_plan_says() {
    let big = Connection::new(id(2), id(3), BIG);
    let rig = plant(&[big]);
    rig.link.add(Config::new(id(4))).unwrap();
    let handle = open(&rig, big).unwrap();
    rig.at(3).with(|node| node.write_inputs(BIG, &[7; 502])).unwrap();
    let interval = rig.intervals(1).remove(0);
    let last = interval.iter().rfind(|sent| sent.turn.part == Part::Scheduled).unwrap();
    let planned = schedule(parameters(4, 5), &[big]).scheduled_time();
    assert_eq!(last.end + parameters(4, 5).gap(), planned);
    assert_eq!(inputs(&rig, 2, handle).unwrap().0, [7; 502]);
}

#[test]
fn a_silent_peer_ends_the_connection_after_16_intervals_and_it_stays_ended() {
    let rig = plant(&[OWNER]);
    let handle = open(&rig, OWNER).unwrap();
    write(&rig, handle);
    rig.align();
    rig.at(3).unplug();
    rig.run(15);
    assert!(inputs(&rig, 1, handle).is_ok() && outputs(&rig).is_ok());
    rig.run(1);
    assert_eq!(inputs(&rig, 1, handle), Err(Error::Silent(id(3))));
    assert_eq!(outputs(&rig), Err(Error::Silent(id(1))));

    rig.at(3).plug();
    rig.run(10);
    assert_eq!(outputs(&rig), Err(Error::Silent(id(1))));
    rig.at(1).with(|node| node.close(handle));
    open(&rig, OWNER).unwrap();
    assert_eq!(outputs(&rig), Err(Error::NoData), "the old outputs do not come back");
}

#[test]
fn closing_tells_the_target_and_the_connection_can_be_opened_at_once_again() {
    let rig = plant(&[OWNER]);
    let old = open(&rig, OWNER).unwrap();
    write(&rig, old);
    rig.at(1).with(|node| node.close(old));
    rig.run(2);
    assert_eq!(
        (inputs(&rig, 1, old), outputs(&rig)),
        (Err(Error::Unknown), Err(Error::NotConnected))
    );

    let second = open(&rig, OWNER).unwrap();
    rig.at(1).with(|node| node.close(second));
    let third = open(&rig, OWNER).unwrap();
    rig.run(20);
    write(&rig, third);
    assert_eq!(outputs(&rig).unwrap(), b"out");
}

#[test]
fn each_reason_not_to_open_has_its_own_error() {
    let unknown = Connection::new(id(2), id(3), Point::new(9, 1, 1));
    let resized = Connection::new(id(2), id(3), Point::new(2, 8, 0));
    let absent = Connection::new(id(2), id(4), RACK);
    let rig = plant(&[OWNER, unknown, resized, absent]);
    assert_eq!(open(&rig, WATCHER), Err(Error::Refused(Refusal::NotScheduled)));
    assert_eq!(open(&rig, unknown), Err(Error::Refused(Refusal::NoSuchPoint)));
    assert_eq!(open(&rig, resized), Err(Error::Refused(Refusal::WrongSize)));
    assert_eq!(open(&rig, absent), Err(Error::NoAnswer(id(4))));
    assert_eq!(rig.at(2).with(|node| node.open(OWNER)), Err(Error::NotOriginator(id(1))));

    let handle = open(&rig, OWNER).unwrap();
    assert_eq!(open(&rig, OWNER), Err(Error::AlreadyOpen));
    let short = rig.at(1).with(|node| node.write_outputs(handle, b"x"));
    assert_eq!(short, Err(Error::WrongSize { given: 1, expected: 3 }));
}

#[test]
fn the_loss_of_the_moderator_and_keeper_delays_no_data() {
    let rig = plant(&[WATCHER]);
    let handle = open(&rig, WATCHER).unwrap();
    rig.align();
    rig.at(1).power_off();
    for count in 0..20_u32 {
        rig.at(3).with(|node| node.write_inputs(RACK, &count.to_le_bytes())).unwrap();
        rig.run(1);
        assert_eq!(inputs(&rig, 2, handle), Ok((count.to_le_bytes().to_vec(), true)));
    }
}
