//! The host's calls on sound networks.

use cunet_cy233::host::{Error, Host, Topology};
use cunet_cy233::message::{EncodeError, Message, UserLetter};
use cunet_cy233::node::{Config, Direction};
use cunet_cy233::straps::Role;
use cunet_cy233::{Address, Baud, Chars, Echo, Format, HandshakeTimeout, Line, Micros, Period};

use crate::rig::{MS, Rig, config};

const NODE: Address = Address(0x20);

/// Every wiring with every echo, and as many nodes as the pair allows. The last node is 20–2F.
fn networks(chars: Chars) -> impl Iterator<Item = (Rig, usize)> {
    let echoes = [Echo::All, Echo::None, Echo::Valid, Echo::Invalid];
    let topologies = [Topology::Ring { nodes: 3 }, Topology::DualBus, Topology::HalfDuplex];
    topologies.into_iter().flat_map(move |topology| {
        echoes.map(|echo| {
            let passes_on = matches!(echo, Echo::All | Echo::Invalid);
            let several = passes_on == matches!(topology, Topology::Ring { .. });
            let nodes = if several { &["01", "02", "20-2F"][..] } else { &["20-2F"] };
            (Rig::new(topology, config(chars, echo), nodes), nodes.len() - 1)
        })
    })
}

#[test]
fn every_call_works_on_every_network() {
    for (rig, last) in networks(Chars::Ascii).chain(networks(Chars::Hex)) {
        println!("{:?}", rig.host_config);
        let mut host = rig.host();
        host.write(NODE, b"Hi").unwrap();
        host.transfer(NODE, b"\r").unwrap();
        host.transfer(NODE, b"RW").unwrap();
        host.fill(Address(0x21), &[0x0D, b'R', 0xFF]).unwrap();
        let line_end = if rig.host_config.chars == Chars::Ascii { "\r" } else { "" };
        assert_eq!(host.query(NODE).map(|report| report.status.bits()), Ok(0));
        assert_eq!(rig.written(last), format!("Hi{line_end}\rRW\rR\u{FF}"));

        assert_eq!([0x21, 0x22, 0x23].map(|a| host.read(Address(a))), [Ok(13), Ok(b'R'), Ok(255)]);
        let mut all = [1; 256];
        host.display(NODE, &mut all).unwrap();
        assert_eq!((&all[..4], &all[4..]), (&b"W\rR\xFF"[..], &[0; 252][..]));

        host.set_period(NODE, Period(1)).unwrap();
        host.set_timeout(NODE, HandshakeTimeout(2000)).unwrap();
        host.enable_errors(NODE).unwrap();
        host.echo_all(NODE).unwrap();
        assert_eq!(host.read(NODE), Ok(b'W'));
        host.initialize(NODE).unwrap();
        assert_eq!(host.read(NODE), Ok(b'W'));

        assert_eq!(host.receive(&mut [0; 32], Micros(20_000)), Ok(None));
        assert_eq!(rig.network.collisions(), 0);
        for node in &rig.nodes {
            assert_eq!(node.with(|node| node.errors()).bits(), 0);
        }
        assert!((0..last).all(|other| rig.log(other).is_empty()));
    }
}

#[test]
fn binary_writes_work_on_every_network() {
    for (rig, last) in networks(Chars::Binary) {
        let mut host = rig.host();
        host.write(NODE, b"\xB3").unwrap();
        host.write(NODE, b"\x01\r\xFF").unwrap();
        rig.sim.run_for(MS);
        assert_eq!(rig.written(last), "\u{B3}\x01\r\u{FF}", "{:?}", rig.host_config);
        assert_eq!(rig.network.collisions(), 0);
        assert!((0..last).all(|other| rig.log(other).is_empty()));
        assert_eq!(host.read(NODE), Err(Error::Encode(EncodeError::NotInBinary)));
    }
}

#[test]
fn an_absent_node_and_a_dead_device_are_told_apart_on_every_network() {
    for (rig, last) in networks(Chars::Ascii).chain(networks(Chars::Hex)) {
        println!("{:?}", rig.host_config);
        let (mut host, absent) = (rig.host(), Address(0x77));
        let comes_back = matches!(rig.host_config.echo, Echo::All | Echo::Invalid);
        let failures = [
            host.read(absent).err(),
            host.display(absent, &mut [0]).err(),
            host.query(absent).err(),
        ];
        for failure in failures {
            match failure {
                Some(Error::NoNode(address)) => assert!(comes_back && address == absent),
                Some(Error::NoAnswer(_)) => assert!(!comes_back),
                other => panic!("{other:?}"),
            }
        }
        match (rig.host_config.echo, host.write(absent, b"x")) {
            (Echo::Invalid, Err(Error::NoNode(_))) | (Echo::Valid, Err(Error::NoAnswer(_))) => {}
            (Echo::All | Echo::None, Ok(())) => {}
            other => panic!("{other:?}"),
        }
        rig.device(last, |device| device.set_dead(true));
        let timed_out = Some(Error::ReadTimedOut { address: NODE, read: 0 });
        assert_eq!(host.read(NODE).err(), timed_out);
        assert_eq!(host.display(NODE, &mut [0; 2]).err(), timed_out);
        assert_eq!(rig.network.collisions(), 0);
    }
}

#[test]
fn status_fetched_to_explain_a_cr_is_owed_to_the_next_query() {
    let rig = Rig::ring(Config::default(), &["20"]);
    rig.say("H\rW20\r");
    let mut host = rig.host();
    assert_eq!(host.read(NODE), Ok(0x0D));
    assert_eq!([(); 2].map(|()| host.query(NODE).unwrap().status.bits()), [0x04, 0x00]);
}

#[test]
fn data_that_the_mode_cannot_carry_is_refused_before_anything_is_sent() {
    let seven = Line { format: Format::Mark7, ..Line::default() };
    for (config, data, error) in [
        (Config::default(), &b"ab\rW01x"[..], EncodeError::Terminator(2)),
        (Config::default().with_line(seven), b"caf\xE9", EncodeError::EighthBit(0xE9)),
        (config(Chars::Binary, Echo::All), b"a\xB3\x01x", EncodeError::Terminator(1)),
        (config(Chars::Binary, Echo::All).with_line(seven), b"a", EncodeError::EighthBit(0xB3)),
    ] {
        let rig = Rig::ring(config, &["01", "20"]);
        assert_eq!(rig.host().write(NODE, data), Err(Error::Encode(error)));
        assert_eq!((rig.sim.now().as_nanos(), rig.say("")), (0, String::new()));
    }
    let rig = Rig::new(Topology::HalfDuplex, config(Chars::Ascii, Echo::Valid), &["01", "20"]);
    assert_eq!(
        rig.host().transfer(NODE, b"\rW01x"),
        Err(Error::Encode(EncodeError::Terminator(0)))
    );
}

#[test]
fn a_write_may_be_far_longer_than_any_buffer() {
    let rig = Rig::ring(config(Chars::Hex, Echo::All), &["01", "20"]);
    let port = rig.terminal.clone().with_capacity(24);
    Host::new(port, rig.sim.delay(), rig.host_config).write(NODE, &[b'z'; 1500]).unwrap();
    assert_eq!(rig.written(1), "z".repeat(1500));
}

#[test]
fn a_ring_of_255_slow_adaptive_nodes_is_woken_tested_and_sensed() {
    let names: Vec<_> = (0..255).rev().map(|address| format!("{address:02X}")).collect();
    let config = Config::default().with_line(Line::new(Baud::new(1200))).with_adaptive(true);
    let rig = Rig::ring(config, &names.iter().map(String::as_str).collect::<Vec<_>>());
    let mut host = rig.host();
    host.adapt().unwrap();
    let expected: Vec<_> = (0..255).rev().map(Address).collect();
    assert_eq!(host.sense(&mut [Address(0); 255]), Ok(&expected[..]));
    assert_eq!(host.read(Address(0xFE)), Ok(0));
}

#[test]
fn test_and_sense_work_with_one_node_on_any_wiring() {
    for (rig, _) in networks(Chars::Ascii).filter(|(_, last)| *last == 0) {
        let mut host = rig.host();
        host.test_ring().unwrap();
        assert_eq!(host.sense(&mut [Address(0); 4]), Ok(&[NODE][..]));
        assert_eq!(host.sense(&mut []), Err(Error::BufferTooSmall(1)));
        assert_eq!(rig.network.collisions(), 0);
    }
}

#[test]
fn tokens_and_user_messages_come_back_unasked() {
    let rig = Rig::ring(Config::default(), &["20"]);
    let (mut host, user) = (rig.host(), Message::User(UserLetter::new(b'Z'), b"ours"));
    host.echo_all(NODE).unwrap();
    host.send(user).unwrap();
    host.pass_token(0x42).unwrap();
    let (buffer, patience) = (&mut [0; 8], Micros(50_000));
    assert_eq!(host.receive(&mut [0; 4], patience), Err(Error::BufferTooSmall(5)));
    assert_eq!(host.receive(buffer, patience), Ok(Some(user)));
    assert_eq!(host.receive(buffer, patience), Ok(Some(Message::Token(b"42"))));
}

#[test]
fn a_masters_messages_are_kept_in_order_through_a_run_of_requests() {
    for (echo, nodes) in [
        (Echo::Invalid, &["01", "20-2F"][..]),
        (Echo::All, &["01", "20-2F"]),
        (Echo::None, &["01,20-2F"]),
        (Echo::Valid, &["01,20-2F"]),
    ] {
        let rig = Rig::ring(config(Chars::Hex, echo), nodes);
        let sent: Vec<u8> = (0..100).collect();
        rig.device(0, |device| device.offer(&sent, Direction::Write));
        rig.nodes[0].with(|node| node.set_mode(node.config().with_role(Role::Master).mode));
        let (mut host, mut kept) = (rig.host(), Vec::new());
        for byte in 0..30 {
            host.fill(NODE, &[byte]).unwrap();
            assert_eq!(host.read(NODE), Ok(byte), "{echo:?}");
        }
        assert!(rig.log(0).len() > 20, "the master has hardly spoken");
        let buffer = &mut [0; 8];
        while let Some(message) = host.receive(buffer, Micros(20_000)).unwrap() {
            let Message::Write { data: &[byte], .. } = message else { panic!("{message:?}") };
            kept.push(byte);
        }
        assert_eq!(kept, sent, "{echo:?}");
    }
}

#[test]
fn a_forced_load_for_the_address_being_read_is_not_its_answer() {
    let rig = Rig::ring(Config::default(), &["01", "20"]);
    rig.device(1, |device| device.set(NODE, b'x'));
    let mut host = rig.host();
    rig.device(1, |device| device.force_load(NODE, Direction::Read, b"123"));
    assert_eq!(host.read(NODE), Ok(b'x'));
    let unasked = Message::Read { address: NODE, data: b"123" };
    assert_eq!(host.receive(&mut [0; 8], Micros::ZERO), Ok(Some(unasked)));
}

#[test]
fn async_calls_do_as_the_blocking_ones() {
    for (rig, _) in networks(Chars::Ascii) {
        let (mut host, mut back) = (rig.host(), [0; 2]);
        rig.sim.block_on(async {
            host.fill_async(NODE, &[0x0D, 0x41]).await.unwrap();
            host.display_async(NODE, &mut back).await.unwrap();
            assert_eq!(host.read_async(NODE).await, Ok(0x0D));
            assert!(host.read_async(Address(0x77)).await.is_err());
            assert_eq!(host.read_async(Address(0x21)).await, Ok(0x41));
        });
        assert_eq!(back, [0x0D, 0x41]);
    }
}
