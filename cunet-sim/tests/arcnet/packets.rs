//! Sending and receiving on a sound network.

use cunet_arcnet::{Config, Delivery, Destination, LengthError, Micros, NakLimit, Wait};
use cunet_sim::arcnet::Kind;

use crate::rig::{Error, Rig, data, id, ms, quick, take};

#[test]
fn every_length_arrives_unchanged() {
    let (_rig, [mut a, mut b]) = Rig::settled([quick(0xBE), quick(0x50)]);
    let mut buffer = [0; 508];
    for length in (1..=253).chain(257..=508) {
        assert_eq!(a.driver.send(id(0x50), &data(length)), Ok(Delivery::Acknowledged));
        let packet = b.driver.receive(&mut buffer, Micros::ZERO).unwrap();
        assert_eq!((packet.source(), packet.destination()), (id(0xBE), id(0x50).into()));
        assert_eq!(packet.data(), data(length));
    }
}

#[test]
fn a_508_byte_send_and_receive_each_take_at_most_525_accesses() {
    use cunet_arcnet::Operation;

    let (rig, [mut a, mut b]) = Rig::settled([quick(1), quick(2)]);
    let before = (a.chip.accesses(), b.chip.accesses());
    let mut sending = a.driver.begin_send(id(2), &data(508)).unwrap();
    rig.sim.run_for(ms(3));
    assert_eq!(sending.poll(&mut a.driver, Micros(3000)), Ok(Delivery::Acknowledged));
    assert_eq!(take(&mut b.driver), Ok(data(508)));
    assert_eq!([a.chip.accesses() - before.0, b.chip.accesses() - before.1], [520, 519]);
}

#[test]
fn what_cannot_be_sent_never_reaches_the_chip() {
    let (_rig, [mut a, _b]) = Rig::settled([quick(1), quick(2)]);
    let before = a.chip.accesses();
    for (length, error) in [
        (0, LengthError::Empty),
        (254, LengthError::BetweenShortAndLong(254)),
        (256, LengthError::BetweenShortAndLong(256)),
        (509, LengthError::TooLong(509)),
    ] {
        assert_eq!(a.driver.send(id(2), &data(length)), Err(Error::Length(error)));
    }
    assert_eq!(a.driver.send(id(1), b"me"), Err(Error::OwnId));
    assert_eq!(a.chip.accesses(), before);
}

#[test]
fn a_broadcast_reaches_those_who_take_broadcasts() {
    let (_rig, [mut a, mut b, mut deaf]) =
        Rig::settled([quick(1), quick(2), quick(3).with_broadcasts(false)]);
    assert_eq!(a.driver.send(Destination::Broadcast, b"all"), Ok(Delivery::Broadcast));
    let mut buffer = [0; 3];
    let packet = b.driver.try_receive(&mut buffer).unwrap().unwrap();
    assert_eq!((packet.destination(), packet.data()), (Destination::Broadcast, &b"all"[..]));
    for host in [&mut a, &mut deaf] {
        assert_eq!(host.driver.try_receive(&mut buffer), Ok(None));
    }
}

#[test]
fn two_pages_hold_two_packets_in_order_and_a_third_is_refused() {
    for (limit, naks) in [(NakLimit::Naks4, 4), (NakLimit::Naks128, 128)] {
        let (rig, [mut a, mut b]) = Rig::settled([quick(1).with_nak_limit(limit), quick(2)]);
        a.driver.send(id(2), b"first").unwrap();
        // Any operation arms the second page.
        b.driver.send(id(1), b"busy").unwrap();
        a.driver.send(id(2), b"second").unwrap();
        let signals = rig.network.record(|| {
            assert_eq!(a.driver.send(id(2), b"third"), Err(Error::Refused(id(2))));
        });
        assert_eq!(signals.iter().filter(|signal| signal.kind == Kind::Nak).count(), naks);

        assert_eq!(take(&mut b.driver).unwrap(), b"first");
        rig.sim.run_for(ms(5));
        a.driver.send(id(2), b"fourth").unwrap();
        assert_eq!(take(&mut b.driver).unwrap(), b"second");
        assert_eq!(take(&mut b.driver).unwrap(), b"fourth");
        assert!(take(&mut b.driver).is_err());
    }
}

#[test]
fn a_send_time_out_withdraws_a_packet_that_is_being_refused() {
    let (rig, [mut a, mut b]) = Rig::settled([quick(1).with_send_timeout(Micros(1000)), quick(2)]);
    a.driver.send(id(2), b"fills the page").unwrap();
    assert!(matches!(a.driver.send(id(2), b"late"), Err(Error::Timeout { wait: Wait::Send, .. })));
    take(&mut b.driver).unwrap();
    rig.sim.run_for(ms(5));
    assert!(take(&mut b.driver).is_err());
}

#[test]
fn a_packet_that_is_under_way_at_the_time_out_is_reported_as_delivered() {
    let (_rig, [mut a, mut b]) = Rig::settled([quick(1).with_send_timeout(Micros(500)), quick(2)]);
    assert_eq!(a.driver.send(id(2), &data(508)), Ok(Delivery::Acknowledged));
    assert_eq!(take(&mut b.driver), Ok(data(508)));
}

#[test]
fn a_packet_that_is_too_long_for_the_buffer_waits() {
    let (_rig, [mut a, mut b]) = Rig::settled([quick(1), quick(2)]);
    for discard in [false, true] {
        a.driver.send(id(2), &data(20)).unwrap();
        let error = b.driver.receive(&mut [0; 19], Micros::ZERO).unwrap_err();
        assert_eq!(error.to_string(), "the next packet has 20 bytes, more than the buffer holds");
        if discard {
            assert_eq!(b.driver.discard_packet(), Ok(true));
        } else {
            assert_eq!(take(&mut b.driver), Ok(data(20)));
        }
        assert_eq!(b.driver.discard_packet(), Ok(false));
    }
}

#[test]
fn a_receive_ends_at_its_bound() {
    let (rig, [mut a, _b]) = Rig::settled([quick(1), quick(2)]);
    let began = rig.sim.now();
    let error = a.driver.receive(&mut [0; 508], Micros(10_000)).unwrap_err();
    assert!(matches!(error, Error::Timeout { wait: Wait::Receive, .. }));
    assert!((ms(10)..ms(11)).contains(&(rig.sim.now() - began)));
}

#[test]
fn a_monitor_sees_all_packets_and_never_transmits() {
    let (rig, [mut a, mut b]) = Rig::settled([quick(1), quick(255)]);
    let signals = rig.network.record(|| {
        let mut monitor = rig.started(Config::monitor());
        for to in [id(255).into(), Destination::Broadcast] {
            a.driver.send(to, &data(300)).unwrap();
            take(&mut b.driver).unwrap();
            let mut buffer = [0; 508];
            let seen = monitor.driver.try_receive(&mut buffer).unwrap().unwrap();
            assert_eq!((seen.source(), seen.destination(), seen.data()), (id(1), to, &*data(300)));
        }
        b.driver.send(id(1), b"back").unwrap();
        assert_eq!(take(&mut monitor.driver).unwrap(), b"back");
        assert_eq!(monitor.driver.send(id(1), b"x"), Err(Error::ListenOnly));
    });
    assert!(signals.iter().all(|signal| signal.kind != Kind::Burst));
    assert!(signals.is_sorted_by(|earlier, later| earlier.start + earlier.length < later.start));
}

#[test]
fn a_stopped_node_keeps_what_it_received() {
    let (_rig, [mut a, mut b, _c]) = Rig::settled([quick(1), quick(2), quick(3)]);
    a.driver.send(id(2), b"last").unwrap();
    b.driver.stop().unwrap();
    assert_eq!(take(&mut b.driver).unwrap(), b"last");
    assert_eq!(b.driver.send(id(1), b"x"), Err(Error::ListenOnly));
    assert_eq!(a.driver.send(id(2), b"x"), Err(Error::NoAnswer(id(2))));
}
