//! Faults that real serial lines have: held drivers, busy neighbours, stray characters, adapters
//! that hear themselves, and what the last command left behind.

use std::time::Duration;

use cunet_cy233::host::{Config, Error, Host, Topology};
use cunet_cy233::message::Message;
use cunet_cy233::node::{Direction, Node};
use cunet_cy233::serial::HalfDuplex;
use cunet_cy233::straps::Role;
use cunet_cy233::{Address, AddressSet, Chars, Echo, Line, Micros};
use cunet_sim::cy233::{Latches, Network, Port, PortError};
use cunet_sim::{Delay, Probability, Sim};
use embassy_futures::select::select;
use embedded_io::{ErrorKind, Read};

use crate::rig::{MS, Rig, bytes, config, text};

const NODE: Address = Address(1);

fn two_wire(chars: Chars, echo: Echo, nodes: &[&str]) -> Rig {
    Rig::new(Topology::HalfDuplex, config(chars, echo), nodes)
}

/// The settings of `cunet cy233 host`.
fn as_the_tool(topology: Topology) -> Config {
    Config::new(topology).with_latency(Micros(400_000))
}

#[test]
fn a_framing_error_in_a_write_frees_the_line_after_the_last_stop_bit() {
    for blocking in [true, false] {
        let rig = two_wire(Chars::Hex, Echo::None, &["01"]);
        let (pin, port, timeline) =
            (rig.terminal.driver_pin(), rig.terminal.clone(), rig.sim.clone());
        rig.sim.spawn("noise", move || {
            timeline.run_for(MS);
            port.inject_line_error();
        });
        let port = HalfDuplex::new(rig.terminal.clone(), pin.clone()).unwrap();
        let mut host = Host::new(port, rig.sim.delay(), rig.host_config);
        let outcome = match blocking {
            true => host.fill(NODE, &[0x41; 20]),
            false => rig.sim.block_on(host.fill_async(NODE, &[0x41; 20])),
        };
        assert!(matches!(outcome, Err(Error::Port(_))), "{outcome:?}");
        assert_eq!((pin.holds_line(), rig.network.cut_characters()), (false, 0));
        assert_eq!(rig.written(0), "A".repeat(20));
    }
}

#[test]
fn a_port_that_closes_in_a_write_leaves_the_line_free() {
    let rig = two_wire(Chars::Hex, Echo::None, &["01"]);
    let (pin, port, timeline) = (rig.terminal.driver_pin(), rig.terminal.clone(), rig.sim.clone());
    rig.sim.spawn("unplugging", move || {
        timeline.run_for(MS);
        port.close();
    });
    let port = HalfDuplex::new(rig.terminal.clone(), pin.clone()).unwrap();
    let outcome = Host::new(port, rig.sim.delay(), rig.host_config).fill(NODE, &[0x41; 20]);
    assert_eq!(outcome, Err(Error::Closed));
    assert_eq!((pin.holds_line(), rig.network.cut_characters()), (false, 0));
}

#[test]
fn a_node_that_is_dropped_while_it_answers_frees_the_line() {
    for (blocking_flush, heard) in [(true, "Q0100\r"), (false, "Q\u{FC}")] {
        let rig = two_wire(Chars::Hex, Echo::Valid, &[]);
        let uart = rig.network.add_port(Line::default());
        let pin = uart.driver_pin();
        let port = HalfDuplex::new(uart, pin.clone()).unwrap();
        let mut port = if blocking_flush { port.with_blocking_flush() } else { port };
        let mut node = Node::new(config(Chars::Hex, Echo::Valid), Latches::new(NODE));
        rig.terminal.send(b"Q01");
        let mut delay = rig.sim.delay();
        // The request takes 3.1 ms, so this is in the answer's second character.
        rig.sim
            .block_on(select(node.serve_async(&mut port, &mut delay), rig.sim.sleep(9 * MS / 2)));
        assert!(!pin.holds_line());
        assert_eq!(rig.listen(20 * MS), heard);
    }
}

#[test]
fn a_master_with_endless_data_still_returns_from_serve_for() {
    let rig = Rig::ring(config(Chars::Hex, Echo::Invalid), &[]);
    let mut port = rig.network.add_port(Line::default());
    let master = config(Chars::Hex, Echo::Invalid).with_role(Role::Master);
    let mut node = Node::new(master, Latches::new("00-FF".parse::<AddressSet>().unwrap()));
    node.serve_for(&mut port, &mut rig.sim.delay(), Micros(50_000)).unwrap();
    assert!(rig.sim.now() < 70 * MS);
    assert!(rig.listen(MS).ends_with('\r'));
}

/// Makes a call, blocking and then async, while a neighbour sends `R20x` every `period`. Gives
/// each outcome and the milliseconds that it took.
fn beside_a_master(
    config: Config,
    period: Duration,
    call: impl Fn(&Sim, &mut Host<Port, Delay>, bool) -> Result<(), Error<PortError>>,
) -> [(Result<(), Error<PortError>>, u128); 2] {
    [true, false].map(|blocking| {
        let sim = Sim::new(1);
        let line = Network::dual_bus(&sim);
        let (near, far) = (line.add_port(Line::default()), line.add_port(Line::default()));
        let timeline = sim.clone();
        sim.spawn("master", move || {
            loop {
                timeline.run_for(period);
                far.send(b"R20x\r");
            }
        });
        let outcome = call(&sim, &mut Host::new(near, sim.delay(), config), blocking);
        (outcome, sim.now().as_millis())
    })
}

#[test]
fn a_master_does_not_put_off_the_time_out_of_a_read() {
    // On a quiet line: 430 ms for the answer, and as long again after the terminator.
    for period in [284 * MS, 20 * MS, 5209 * MS / 1000] {
        for echo in [Echo::Valid, Echo::None] {
            let config = as_the_tool(Topology::DualBus).with_echo(echo);
            for (outcome, time) in beside_a_master(config, period, |sim, host, blocking| {
                if blocking { host.read(NODE) } else { sim.block_on(host.read_async(NODE)) }
                    .map(drop)
            }) {
                assert!(matches!(outcome, Err(Error::NoAnswer(_))), "{outcome:?}");
                assert!((860..1100).contains(&time), "{time} ms at {period:?}");
            }
        }
    }
}

#[test]
fn a_master_does_not_hide_a_cut_ring() {
    let config = as_the_tool(Topology::Ring { nodes: 255 });
    for (outcome, time) in beside_a_master(config, 284 * MS, |sim, host, blocking| {
        if blocking { host.test_ring() } else { sim.block_on(host.test_ring_async()) }
    }) {
        assert!(matches!(outcome, Err(Error::RingBroken(_))), "{outcome:?}");
        assert!((1240..1400).contains(&time), "{time} ms");
    }
}

#[test]
fn a_masters_message_that_is_under_way_at_the_deadline_is_kept() {
    let outcomes =
        beside_a_master(Config::new(Topology::DualBus), 5209 * MS / 1000, |_, host, _| {
            assert!(matches!(host.query(NODE), Err(Error::NoAnswer(_))));
            (0..40).try_for_each(|_| {
                let buffer = &mut [0; 8];
                let message = host.receive(buffer, Micros(10_000))?;
                assert_eq!(message, Some(Message::Read { address: Address(0x20), data: b"x" }));
                Ok(())
            })
        });
    assert_eq!(outcomes.map(|(outcome, _)| outcome), [Ok(()), Ok(())]);
}

#[test]
fn one_long_forced_load_may_hold_an_answer_back() {
    let rig = Rig::ring(config(Chars::Hex, Echo::Invalid), &["01", "20"]);
    rig.device(0, |device| device.set(NODE, 0x41));
    rig.device(1, |device| device.force_load(Address(0x20), Direction::Read, &[7; 200]));
    assert_eq!(rig.host().read(NODE), Ok(0x41));
}

/// Reads from a far end without echo that gives `answer`.
fn read_answered(chars: Chars, answer: &str) -> Result<u8, Error<PortError>> {
    let rig = two_wire(chars, Echo::None, &[]);
    let (mut far, answer) = (rig.network.add_port(Line::default()), bytes(answer));
    rig.sim.spawn("far end", move || {
        far.read_exact(&mut [0; 3]).unwrap();
        far.send(&answer);
    });
    rig.host().read(NODE)
}

#[test]
fn a_stray_character_is_skipped_or_named() {
    assert_eq!(read_answered(Chars::Hex, "\x0041\r"), Ok(0x41));
    assert_eq!(read_answered(Chars::Hex, "\u{FF}\x0041\r"), Ok(0x41));
    assert_eq!(read_answered(Chars::Hex, "4\x001\r"), Err(Error::Turnaround));
    assert_eq!(read_answered(Chars::Ascii, "\0A\r"), Err(Error::Turnaround));
    assert_eq!(read_answered(Chars::Ascii, "\0\r"), Ok(0));
    assert!(matches!(read_answered(Chars::Hex, "\0"), Err(Error::NoAnswer(_))));
}

#[test]
fn once_a_line_has_had_strays_a_cr_does_not_pass_for_a_zero() {
    let rig = two_wire(Chars::Ascii, Echo::None, &["01-02"]);
    rig.device(0, |device| device.set(NODE, b'\r'));
    let mut host = rig.host();
    rig.network.set_turnaround_noise(Probability::new(1.0));
    host.query(NODE).unwrap();
    assert_eq!(host.read(NODE), Err(Error::Turnaround));
    rig.network.set_turnaround_noise(Probability::NEVER);
    assert_eq!([2, 1].map(|address| host.read(Address(address))), [Ok(0), Ok(0x0D)]);
}

#[test]
fn with_local_echo_the_hosts_own_characters_confirm_nothing() {
    for echo in [Echo::None, Echo::Valid] {
        let rig = two_wire(Chars::Hex, echo, &["20"]);
        let port = rig.terminal.clone().with_local_echo();
        let mut host = Host::new(port, rig.sim.delay(), rig.host_config.with_local_echo(true));
        host.fill(Address(0x20), &[0x41]).unwrap();
        assert_eq!(host.read(Address(0x20)), Ok(0x41));
        assert!(matches!(host.read(NODE), Err(Error::NoAnswer(_))));
        assert!(echo == Echo::None || matches!(host.fill(NODE, &[1]), Err(Error::NoAnswer(_))));
        assert_eq!(host.receive(&mut [0; 8], Micros(10_000)), Ok(None));
    }
}

#[test]
fn a_wrong_local_echo_setting_is_named() {
    for (echo, address) in [Echo::None, Echo::Valid].into_iter().flat_map(|e| [(e, 1), (e, 9)]) {
        let rig = two_wire(Chars::Hex, echo, &["01"]);
        let mut deaf =
            Host::new(rig.terminal.clone(), rig.sim.delay(), rig.host_config.with_local_echo(true));
        assert_eq!(deaf.fill(Address(address), &[0x41]), Err(Error::Collision));
        rig.host().resynchronise().unwrap();

        let mut host =
            Host::new(rig.terminal.clone().with_local_echo(), rig.sim.delay(), rig.host_config);
        assert_eq!(host.read(Address(address)), Err(Error::OwnEcho), "{echo:?} {address}");
        assert_eq!(host.query(Address(address)), Err(Error::OwnEcho), "{echo:?} {address}");
    }
}

#[test]
fn a_node_with_local_echo_does_not_answer_itself_and_counts_other_as_a_line_error() {
    let rig = two_wire(Chars::Hex, Echo::Valid, &[]);
    let uart =
        rig.network.add_port(Line::default()).with_local_echo().with_error_kind(ErrorKind::Other);
    let mut node =
        Node::new(config(Chars::Hex, Echo::Valid).with_local_echo(true), Latches::new(NODE));
    let (mut port, mut delay) = (uart.clone(), rig.sim.delay());
    rig.sim.spawn("node", move || node.serve(&mut port, &mut delay));
    let mut host = rig.host();
    host.fill(NODE, &[0x41]).unwrap();
    assert_eq!(host.read(NODE), Ok(0x41));
    assert_eq!(rig.listen(50 * MS), "");
    uart.inject_line_error();
    assert_eq!(host.query(NODE).map(|report| report.status.bits()), Ok(0x01));
}

#[test]
fn a_node_whose_own_echo_began_damaged_does_not_take_later_data_for_it() {
    let settings = config(Chars::Hex, Echo::None).with_local_echo(true);
    let mut node = Node::new(settings, Latches::new("01-02".parse::<AddressSet>().unwrap()));
    node.device_mut().set(NODE, 0x41);
    let mut hear = |characters: &str| {
        let mut sent = Vec::new();
        for character in bytes(characters) {
            node.receive(character);
            while !node.is_settled() {
                let Ok(_) = node.step(Micros(100));
                sent.extend(node.transmit());
            }
        }
        text(&sent)
    };
    assert_eq!(hear("R01"), "41\r");
    // A spike as the driver switches on changes the first character.
    hear("\u{F4}1\r");
    hear("W0142\rW0255\r");
    let log = Vec::from_iter(node.device_mut().take_transfers().iter().map(ToString::to_string));
    assert_eq!(log, ["R 01 41", "W 01 42", "W 02 55"]);
}

#[test]
fn a_garbled_echo_does_not_cost_a_masters_message() {
    let rig = Rig::new(Topology::DualBus, config(Chars::Hex, Echo::Valid), &[]);
    let mut far = rig.network.add_port(Line::default());
    rig.sim.spawn("far end", move || {
        far.read_exact(&mut [0; 6]).unwrap();
        far.send(b"W014\rR2055\r");
    });
    let mut host = rig.host();
    assert_eq!(host.write(NODE, &[0x41]), Err(Error::EchoDiffers));
    let kept = Message::Read { address: Address(0x20), data: &[0x55] };
    assert_eq!(host.receive(&mut [0; 8], Micros(10_000)), Ok(Some(kept)));
}

#[test]
fn a_message_that_a_killed_program_left_open_is_ended_without_a_wait() {
    for left_open in ["R55", "M02", "X02", "M0"] {
        let rig = Rig::ring(config(Chars::Ascii, Echo::Invalid), &["02", "01"]);
        rig.say(left_open);
        let (mut host, began) = (rig.host(), rig.sim.now());
        host.end_open_message().unwrap();
        host.fill(NODE, &[0x41]).unwrap();
        assert_eq!(rig.written(1), "A", "{left_open}");
        assert!(rig.sim.now() - began < 20 * MS);
    }
}

#[test]
fn the_rest_of_a_dropped_display_is_not_the_next_answer() {
    for topology in [Topology::DualBus, Topology::HalfDuplex] {
        let rig = Rig::new(topology, config(Chars::Hex, Echo::None), &["01", "02"]);
        rig.device(1, |device| device.set(Address(2), 0x41));
        let mut host = rig.host();
        rig.sim.block_on(select(host.display_async(NODE, &mut [0; 256]), rig.sim.sleep(20 * MS)));
        assert_eq!(host.read(Address(2)), Ok(0x41));
        assert_eq!(rig.network.collisions(), 0);
    }
}

#[test]
fn a_late_ring_test_does_not_confirm_the_next_write() {
    let rig = Rig::ring(config(Chars::Hex, Echo::Invalid), &["01", "02"]);
    rig.nodes[1].pause_for(150 * MS);
    let mut host = rig.host();
    assert!(matches!(host.test_ring(), Err(Error::RingBroken(_))));
    assert_eq!(host.fill(Address(9), &[0x41]), Err(Error::NoNode(Address(9))));
}

#[test]
fn a_node_that_a_cut_left_in_a_fill_does_not_take_the_next_message_as_data() {
    let rig = Rig::ring(config(Chars::Hex, Echo::Invalid), &["01", "20"]);
    let (first, timeline) = (rig.nodes[0].clone(), rig.sim.clone());
    rig.sim.spawn("cut", move || {
        timeline.run_for(9 * MS);
        first.cut_cable_after();
    });
    let mut host = rig.host();
    assert!(matches!(host.fill(Address(0x20), &[0x11; 8]), Err(Error::RingBroken(_))));
    rig.network.mend();
    host.fill(Address(0x20), &[0x41]).unwrap();
    assert_eq!(rig.log(1), ["W 20 11", "W 20 41"]);
}

/// The manual warns of this. No host can tell whose an answer is when it carries no address.
#[test]
fn only_an_echo_tells_a_very_late_answer_from_the_next() {
    for (echo, expected) in [(Echo::None, 0x11), (Echo::Valid, 0x22)] {
        let rig = Rig::new(Topology::DualBus, config(Chars::Hex, echo), &["01", "02"]);
        rig.device(0, |device| device.set(NODE, 0x11));
        rig.device(1, |device| device.set(Address(2), 0x22));
        rig.nodes[0].pause_for(2000 * MS);
        rig.nodes[1].pause_for(2010 * MS);
        let mut host = rig.host();
        assert!(matches!(host.read(NODE), Err(Error::NoAnswer(_))));
        host.resynchronise().unwrap();
        rig.sim.run_for(1990 * MS - rig.sim.now());
        assert_eq!(host.read(Address(2)), Ok(expected), "{}", text(&rig.terminal.take_received()));
    }
}
