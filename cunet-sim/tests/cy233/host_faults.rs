//! The host against broken lines and nodes that misbehave. After each fault a good call works.

use cunet_cy233::host::{Config, Error, Host, Topology};
use cunet_cy233::message::{DecodeError, Message};
use cunet_cy233::node::{self, Direction};
use cunet_cy233::{Address, Chars, Echo, Line, Micros};
use cunet_sim::cy233::{Network, Port, PortError};
use cunet_sim::{Delay, Probability, Sim};
use embassy_futures::select::{Either, select};
use embedded_io::Read;

use crate::rig::{MS, Rig, bytes, config, text};

const NODE: Address = Address(1);

/// Makes `call` against a far end that sends `reply` once it has heard three characters. The far
/// end then answers a query properly, and that must work.
fn against<T>(
    echo: Echo,
    reply: &str,
    call: impl FnOnce(&mut Host<Port, Delay>) -> Result<T, Error<PortError>>,
) -> Result<T, Error<PortError>> {
    let sim = Sim::new(1);
    let ring = Network::ring(&sim);
    let (near, mut far) = (ring.add_port(Line::default()), ring.add_port(Line::default()));
    let reply = bytes(reply);
    sim.spawn("far end", move || {
        let mut heard = [0; 3];
        far.read_exact(&mut heard).unwrap();
        far.send(&reply);
        loop {
            heard.rotate_left(1);
            far.read_exact(&mut heard[2..]).unwrap();
            if &heard == b"Q09" {
                far.send(b"Q0942\r");
            }
        }
    });
    let config = Config::new(Topology::Ring { nodes: 1 }).with_chars(Chars::Hex).with_echo(echo);
    let mut host = Host::new(near, sim.delay(), config);
    let outcome = call(&mut host);
    assert_eq!(host.query(Address(9)).map(|report| report.status.bits()), Ok(0x42));
    outcome
}

fn read_against(reply: &str) -> Result<u8, Error<PortError>> {
    against(Echo::Invalid, reply, |host| host.read(NODE))
}

#[test]
fn each_bad_reply_has_its_own_error() {
    assert_eq!(read_against("R014"), Err(Error::CutShort(4)));
    assert_eq!(read_against("R014\r"), Err(Error::Garbled(DecodeError::BadLength)));
    assert_eq!(read_against("R014x\r"), Err(Error::Garbled(DecodeError::NotHex(b'x'))));
    assert_eq!(read_against("\u{FE}\0"), Err(Error::Garbled(DecodeError::Noise(0xFE))));
    assert_eq!(read_against("H0141\r"), Err(Error::Garbled(DecodeError::UndefinedLetter(b'H'))));
    assert_eq!(read_against(&format!("R01{}", "4".repeat(2000))), Err(Error::Endless));
    assert!(matches!(read_against(""), Err(Error::RingBroken(_))));
}

#[test]
fn noise_before_a_good_reply_does_no_harm() {
    assert_eq!(read_against("\u{FF}\0\r\nR0141\r"), Ok(0x41));
}

#[test]
fn a_changed_echo_is_an_error_and_not_an_unasked_message() {
    let outcome = against(Echo::All, "W0143\r", |host| {
        assert_eq!(host.write(NODE, &[0x41]), Err(Error::EchoDiffers));
        host.receive(&mut [0; 8], Micros::ZERO).map(|message| message.is_some())
    });
    assert_eq!(outcome, Ok(false));
}

#[test]
fn a_display_that_stops_early_gives_what_was_read() {
    let mut buffer = [0; 3];
    let outcome = against(Echo::Invalid, "N01031122\r", |host| host.display(NODE, &mut buffer));
    assert_eq!(outcome, Err(Error::ReadTimedOut { address: Address(3), read: 2 }));
    assert_eq!(buffer, [0x11, 0x22, 0]);
}

#[test]
fn an_empty_ascii_read_without_a_status_is_ambiguous() {
    let rig = Rig::ring(node::Config::default(), &["01"]);
    rig.say("W01\r");
    let (node, timeline) = (rig.nodes[0].clone(), rig.sim.clone());
    rig.sim.spawn("device", move || {
        timeline.run_for(5 * MS);
        node.with(|node| node.device_mut().set_busy(true));
    });
    assert_eq!(rig.host().read(NODE), Err(Error::AmbiguousRead(NODE)));
}

#[test]
fn a_broken_ring_fails_even_a_write_and_works_once_mended() {
    let rig = Rig::ring(node::Config::default(), &["01", "02", "03"]);
    let mut host = rig.host();
    rig.nodes[1].cut_cable_after();
    assert!(matches!(host.test_ring(), Err(Error::RingBroken(_))));
    assert!(matches!(host.write(Address(3), b"lost"), Err(Error::RingBroken(_))));
    assert!(rig.sim.now() < 250 * MS);
    rig.network.mend();
    host.write(Address(3), b"found").unwrap();
    assert_eq!(rig.written(2), "found\r");
}

#[test]
fn resynchronising_frees_a_node_that_another_program_left_in_a_message() {
    let rig = Rig::ring(config(Chars::Hex, Echo::Invalid), &["01", "02"]);
    rig.say("W02");
    let mut host = rig.host();
    host.resynchronise().unwrap();
    host.write(Address(2), &[0x41]).unwrap();
    assert_eq!(rig.log(1), ["W 02 41"]);
}

#[test]
fn a_future_dropped_in_a_fill_is_closed_with_a_mark_that_a_bridge_refuses() {
    let sim = Sim::new(1);
    let line = Network::ring(&sim);
    let (near, far) = (line.add_port(Line::default()), line.add_port(Line::default()));
    let mut host = Host::new(near, sim.delay(), Config::new(Topology::DualBus));
    let outcome = sim.block_on(select(host.fill_async(NODE, &[0x11; 40]), sim.sleep(2 * MS)));
    assert!(matches!(outcome, Either::Second(())));
    host.initialize(NODE).unwrap();
    assert!(text(&far.take_received()).ends_with("111!\r\rI01\r"));
}

#[test]
fn a_closed_port_is_named() {
    let rig = Rig::ring(node::Config::default(), &["01"]);
    rig.terminal.close();
    assert_eq!(rig.host().read(NODE), Err(Error::Closed));
}

#[test]
fn a_full_store_keeps_the_oldest_and_counts_the_rest() {
    let rig = Rig::ring(node::Config::default(), &["01"]);
    let mut host: Host<_, _, 12> =
        Host::with_capacity(rig.terminal.clone(), rig.sim.delay(), rig.host_config);
    for byte in *b"abcde" {
        rig.device(0, |device| device.force_load(NODE, Direction::Read, &[byte]));
    }
    host.test_ring().unwrap();
    rig.sim.run_for(50 * MS);
    host.test_ring().unwrap();
    let buffer = &mut [0; 8];
    assert_eq!(host.receive(buffer, Micros::ZERO), Err(Error::UnaskedLost(3)));
    for data in [b"a", b"b"] {
        let expected = Message::Read { address: NODE, data };
        assert_eq!(host.receive(buffer, Micros::ZERO), Ok(Some(expected)));
    }
}

#[test]
fn every_call_ends_under_noise_and_the_ring_works_after_it() {
    let rig = Rig::ring(config(Chars::Hex, Echo::Invalid), &["01", "02", "03"]);
    let mut host = rig.host();
    rig.network.set_noise(Probability::new(0.02));
    let failures =
        (0..100).filter(|&b| host.fill(NODE, &[b]).and(host.read(NODE)).is_err()).count();
    assert!((10..100).contains(&failures), "{failures}");
    rig.network.set_noise(Probability::NEVER);
    host.resynchronise().unwrap();
    host.fill(Address(3), &[0xA5]).unwrap();
    assert_eq!(host.read(Address(3)), Ok(0xA5));
}
