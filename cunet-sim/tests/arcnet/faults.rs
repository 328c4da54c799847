//! One fault at a time.

use cunet_arcnet::timing::{DataRate, Timing};
use cunet_arcnet::{Config, CountError, Delivery, Destination, Link, Micros, NakLimit};
use cunet_sim::arcnet::{Kind, Part};

use crate::rig::{BusFault, Error, Mishap, Rig, data, id, ms, quick, take};

#[test]
fn a_lone_node_says_so_within_its_bound_and_its_packet_never_goes_out() {
    let rig = Rig::new(1);
    let mut lone = rig.started(quick(1));
    let began = rig.sim.now();
    assert_eq!(lone.driver.send(id(2), b"stale"), Err(Error::Alone));
    assert!((ms(1680)..ms(1800)).contains(&(rig.sim.now() - began)));
    assert_eq!(lone.driver.health().unwrap().link, Link::NoTokens);

    let mut peer = rig.started(quick(2));
    lone.driver.send(id(2), b"fresh").unwrap();
    assert_eq!(take(&mut peer.driver).unwrap(), b"fresh");
    assert!(take(&mut peer.driver).is_err());
}

#[test]
fn a_monitor_on_a_dead_cable_hears_silence() {
    let rig = Rig::new(1);
    let mut monitor = rig.started(Config::monitor());
    rig.sim.run_for(ms(100));
    assert_eq!(monitor.driver.health().unwrap().link, Link::Silent);
}

#[test]
fn an_unplugged_node_is_alone_and_gets_back_in_by_itself() {
    let hasty = quick(1).with_send_timeout(Micros(1000));
    let (rig, [mut a, mut b, _c]) = Rig::settled([hasty, quick(2), quick(3)]);
    a.chip.unplug();
    for to in [id(2).into(), Destination::Broadcast] {
        assert_eq!(a.driver.send(to, b"x"), Err(Error::Alone));
    }
    assert_eq!(b.driver.send(id(1), b"x"), Err(Error::NoAnswer(id(1))));
    a.chip.plug();
    rig.await_ring(3, ms(840 + 61));
    a.driver.send(id(2), b"back").unwrap();
    assert_eq!(take(&mut b.driver).unwrap(), b"back");
}

#[test]
fn a_node_at_another_rate_is_alone() {
    let rig = Rig::new(1);
    let _slow = rig.started(quick(2).with_timing(Timing::new(DataRate::Mbps1_25)));
    let mut host = rig.started(quick(1).with_send_timeout(Micros(100_000)));
    assert_eq!(host.driver.send(id(2), b"x"), Err(Error::Alone));
}

#[test]
fn an_absent_destination_does_not_answer() {
    let (_rig, [mut a, _b]) = Rig::settled([quick(1), quick(2)]);
    assert_eq!(a.driver.send(id(9), b"x"), Err(Error::NoAnswer(id(9))));
    assert_eq!(a.driver.send(id(2), b"x"), Ok(Delivery::Acknowledged));
    // TMA from the last packet must not speak for this one.
    assert_eq!(a.driver.send(id(9), b"x"), Err(Error::NoAnswer(id(9))));
}

#[test]
fn damage_to_each_transmission_has_its_true_outcome() {
    let no_answer = Err(Error::NoAnswer(id(2)));
    for (kind, spare, outcome, arrives) in [
        (Kind::Token, 0, Ok(Delivery::Acknowledged), true),
        (Kind::Enquiry, 0, no_answer, false),
        (Kind::Ack, 0, Ok(Delivery::Acknowledged), true),
        (Kind::Packet, 0, no_answer, false),
        (Kind::Ack, 1, no_answer, true),
    ] {
        let (rig, [mut a, mut b]) = Rig::settled([quick(1), quick(2)]);
        rig.network.damage(kind, spare);
        assert_eq!(a.driver.send(id(2), b"once"), outcome, "{kind:?} {spare}");
        assert_eq!(take(&mut b.driver).is_ok(), arrives, "{kind:?} {spare}");
        rig.sim.run_for(ms(70));
        assert!(take(&mut b.driver).is_err());
    }
}

#[test]
fn a_send_outlasts_a_jam() {
    let (rig, [mut a, mut b]) = Rig::settled([quick(1), quick(2)]);
    rig.network.jam(ms(900));
    assert_eq!(a.driver.send(id(2), b"patient"), Ok(Delivery::Acknowledged));
    assert_eq!(take(&mut b.driver).unwrap(), b"patient");
}

#[test]
fn a_corrupt_header_costs_one_packet_only() {
    for (length, offset, byte, error) in [
        (10, 2, 0x02, Error::CorruptCount(CountError::Short(2))),
        (300, 3, 0x03, Error::CorruptCount(CountError::Long(3))),
        (10, 0, 0, Error::CorruptAddress { from: 0, to: 2 }),
        (10, 1, 7, Error::CorruptAddress { from: 1, to: 7 }),
    ] {
        let (_rig, [mut a, mut b]) = Rig::settled([quick(1), quick(2)]);
        a.driver.send(id(2), &data(length)).unwrap();
        b.chip.corrupt_ram(offset, byte);
        assert_eq!(take(&mut b.driver), Err(error));
        a.driver.send(id(2), b"next").unwrap();
        assert_eq!(take(&mut b.driver).unwrap(), b"next");
    }
}

#[test]
fn recovery_after_a_power_cut_restores_the_whole_set_up() {
    let timing = Timing::new(DataRate::Mbps5);
    let (_rig, [mut a, mut b]) = Rig::settled([1, 2].map(|n| quick(n).with_timing(timing)));
    a.chip.power_off();
    assert_eq!(take(&mut a.driver), Err(Error::ChipReset));
    assert!(matches!(a.driver.recover(), Err(Error::NoChip { .. })));
    a.chip.power_on();
    a.driver.recover().unwrap();
    a.driver.send(id(2), &data(508)).unwrap();
    b.driver.send(id(1), &data(508)).unwrap();
    assert_eq!([take(&mut a.driver), take(&mut b.driver)], [Ok(data(508)), Ok(data(508))]);
}

#[test]
fn a_reset_at_any_access_of_a_start_is_never_taken_for_success() {
    let config = |number| quick(number).with_timing(Timing::new(DataRate::Mbps5));
    for access in 0.. {
        let rig = Rig::new(1);
        let (_peer, mut host) = (rig.started(config(255)), rig.host(Part::Com20020));
        host.fuse.set(Some((Mishap::ChipReset, access)));
        let started = host.driver.start(config(254));
        if host.fuse.take().is_some() {
            return assert!(access > 50);
        }
        match started.and_then(|()| host.driver.send(id(255), &data(257))) {
            Ok(_) => continue,
            Err(error) => assert!(started.is_err() || error == Error::ChipReset, "{access}"),
        }
        host.driver.recover().unwrap();
        host.driver.send(id(255), &data(257)).unwrap();
    }
}

#[test]
fn a_reset_at_any_access_of_a_refused_send_is_noticed() {
    for access in 0.. {
        let (_rig, [mut a, mut b]) =
            Rig::settled([quick(255).with_nak_limit(NakLimit::Naks4), quick(254)]);
        a.driver.send(id(254), b"fills the page").unwrap();
        a.fuse.set(Some((Mishap::ChipReset, access)));
        let outcome = a.driver.send(id(254), b"x");
        if a.fuse.take().is_some() {
            return assert_eq!(outcome, Err(Error::Refused(id(254))));
        }
        assert_eq!(outcome, Err(Error::ChipReset), "{access}");
        assert_eq!(take(&mut a.driver), Err(Error::ChipReset));
        take(&mut b.driver).unwrap();
        a.driver.recover().unwrap();
        a.driver.send(id(254), b"again").unwrap();
    }
}

#[test]
fn a_bus_error_at_any_access_of_a_receive_loses_nothing() {
    let (_rig, [mut a, mut b]) = Rig::settled([quick(1), quick(2)]);
    for access in 0..20 {
        a.driver.send(id(2), b"first").unwrap();
        assert!(matches!(b.driver.receive(&mut [], Micros::ZERO), Err(Error::BufferTooSmall(_))));
        a.driver.send(id(2), b"second").unwrap();
        b.fuse.set(Some((Mishap::BusFault, access)));
        let mut outcomes = vec![take(&mut b.driver), take(&mut b.driver), take(&mut b.driver)];
        outcomes.retain(|outcome| *outcome != Err(Error::Bus(BusFault)));
        assert_eq!(outcomes, [Ok(b"first".to_vec()), Ok(b"second".to_vec())], "{access}");
    }
}

#[test]
fn a_write_that_failed_but_got_through_loses_no_packet() {
    for (waiting, access) in (1..=2).flat_map(|waiting| (0..20).map(move |at| (waiting, at))) {
        let hasty = quick(1).with_nak_limit(NakLimit::Naks4);
        let (_rig, [mut a, mut b]) = Rig::settled([hasty, quick(2)]);
        let mut acknowledged = Vec::new();
        let mut send = |number: u8| {
            if a.driver.send(id(2), &[number; 5]).is_ok() {
                acknowledged.push(vec![number; 5]);
            }
        };
        send(1);
        if waiting == 2 {
            b.driver.receive(&mut [], Micros::ZERO).unwrap_err();
            send(2);
        }
        b.fuse.set(Some((Mishap::UnconfirmedWrite, access)));
        let mut received = Vec::from_iter(take(&mut b.driver));
        b.fuse.set(None);
        send(3);
        received.extend(std::iter::from_fn(|| take(&mut b.driver).ok()));
        assert_eq!(received, acknowledged, "{waiting} waiting, access {access}");
    }
}
