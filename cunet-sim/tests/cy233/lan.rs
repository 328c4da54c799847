//! LAN nodes: the host ring and the peer ring.

use cunet_cy233::host::{self, Host, Topology};
use cunet_cy233::message::{Message, ParallelCommand};
use cunet_cy233::node::{Config, Lan, Node};
use cunet_cy233::straps::Addressing;
use cunet_cy233::{Address, Chars, Echo, Micros};
use cunet_sim::Sim;
use cunet_sim::cy233::{Network, Port};

use crate::rig::{MS, bytes, config, text};

/// Nodes 03, 05 and 06, and the ports of their local systems.
struct Peers {
    systems: [Port; 3],
    sim: Sim,
}

impl Peers {
    fn new(network: Chars, local: Config) -> Self {
        let sim = Sim::new(1);
        let ring = Network::ring(&sim);
        let node = |a| Node::new(config(network, Echo::Invalid), Lan::new(local, Address(a)));
        Self { systems: [3, 5, 6].map(|address| ring.add_lan(node(address)).1), sim }
    }

    fn ascii() -> Self {
        Self::new(Chars::Ascii, config(Chars::Ascii, Echo::None))
    }

    /// What each system has heard, `time` milliseconds after one has spoken.
    fn say(&self, system: usize, characters: &str, time: u32) -> [String; 3] {
        self.systems[system].send(&bytes(characters));
        self.sim.run_for(time * MS);
        self.systems.each_ref().map(|port| text(&port.take_received()))
    }
}

#[test]
fn s15_host_ring_hides_messages_from_the_local_system() {
    let sim = Sim::new(1);
    let ring = Network::ring(&sim);
    let host = ring.add_port(Config::default().line);
    let uart = config(Chars::Ascii, Echo::None).with_addressing(Addressing::Uart);
    let (_, system) = ring.add_lan(Node::new(Config::default(), Lan::new(uart, Address(1))));

    host.send(b"W01Message to Number One\r");
    sim.run_for(50 * MS);
    assert_eq!(text(&system.take_received()), "Message to Number One\r");

    system.send(b"A Reply\r");
    sim.run_for(100 * MS);
    assert_eq!(text(&host.take_received()), "R01A\rR01 \rR01R\rR01e\rR01p\rR01l\rR01y\rR01\r");
}

#[test]
fn s15_peer_ring_adds_the_source() {
    let heard = Peers::ascii().say(0, "W06Message to Six\r", 100);
    assert_eq!(heard, ["", "", "W0603Message to Six\r"]);
}

#[test]
fn s10_hex_and_binary_writes_gain_the_source_too() {
    let peers = Peers::new(Chars::Hex, config(Chars::Hex, Echo::None));
    assert_eq!(peers.say(0, "W050D41\r", 100), ["", "W05030D41\r", ""]);
    let peers = Peers::new(Chars::Binary, config(Chars::Binary, Echo::None));
    assert_eq!(peers.say(0, "\x05AB\u{B3}", 100), ["", "\x05\x03AB\u{B3}", ""]);
}

#[test]
fn long_messages_cross_whole_even_between_character_types() {
    for (network, local, data) in [
        (Chars::Ascii, Chars::Ascii, "0123456789".repeat(20)),
        (Chars::Hex, Chars::Hex, "0123456789".repeat(20)),
        (Chars::Hex, Chars::Ascii, "short".into()),
    ] {
        let peers = Peers::new(network, config(local, Echo::None));
        assert_eq!(peers.say(2, &format!("W05{data}\r"), 400)[1], format!("W0506{data}\r"));
    }
}

#[test]
fn s10_a_read_message_carries_the_source_to_a_host() {
    let sim = Sim::new(1);
    let ring = Network::ring(&sim);
    let host = ring.add_port(Config::default().line);
    let lan = Lan::new(config(Chars::Ascii, Echo::None), Address(3));
    ring.add_lan(Node::new(Config::default(), lan)).1.send(b"R03hot\r");
    sim.run_for(50 * MS);
    assert_eq!(text(&host.take_received()), "R0303hot\r");
}

#[test]
fn s15_who_am_i_needs_ff() {
    let peers = Peers::ascii();
    assert_eq!(peers.say(1, "@FF\r", 20), ["", "@05\r", ""]);
    assert_eq!(peers.say(1, "@01\rQ05\r", 20), ["", "04\r", ""]);
    assert_eq!(peers.say(1, "@01\rI05\rQ05\r", 30), ["", "00\r", ""]);
}

#[test]
fn s10_passed_sense_lists_the_ring_and_a_passed_restart_undoes_it() {
    let peers = Peers::ascii();
    assert_eq!(peers.say(1, "PS\r", 100), ["", "S050603\r", ""]);
    assert_eq!(peers.say(0, "PS\r", 100)[0], "S030506\r");
    peers.say(1, "PI\r", 20);
    assert_eq!(peers.say(0, "PU01\r", 20), ["U01\r", "", ""]);
}

#[test]
fn s10_a_token_waits_for_a_system_that_answers_and_leaves_one_that_does_not() {
    let peers = Peers::ascii();
    for system in 0..3 {
        peers.say(system, "PS\r", 100);
    }
    // Node 06 gives its system five times 71 ms.
    peers.say(2, "T06FFFF\r", 20);
    assert_eq!(peers.say(0, "PU03\r", 300), ["", "U03\r", "U03\r"]);
    assert_eq!(peers.say(2, "W03mine\r", 600), ["W0306mine\r", "", ""]);
    assert_eq!(peers.say(1, "Q05\rQ05\r", 20)[1], "80\r00\r");
    assert_eq!(peers.say(2, "Q06\r", 20)[2], "00\r");
}

#[test]
fn s10_a_passed_timeout_is_the_network_chips() {
    let sim = Sim::new(1);
    let ring = Network::ring(&sim);
    let host = ring.add_port(Config::default().line);
    let lan = Lan::new(config(Chars::Ascii, Echo::None), Address(3));
    let (_, system) = ring.add_lan(Node::new(Config::default(), lan));
    // The network chip now waits 71 ms for each byte, and so outlasts the pause.
    for (characters, pause) in [("PTFFFF\r", 20), ("W06Message to", 50), (" Six\r", 50)] {
        system.send(characters.as_bytes());
        sim.run_for(pause * MS);
    }
    assert_eq!(text(&host.take_received()), "W0603Message to Six\r");
}

#[test]
fn a_system_that_pauses_in_a_message_loses_its_rest_and_is_told() {
    let peers = Peers::ascii();
    assert_eq!(peers.say(0, "W05a long start", 100)[1], "W0503a long star\r");
    assert_eq!(peers.say(0, " W06end\rQ03\r", 100), ["08\r", "", ""]);
    assert_eq!(peers.say(0, "W05again\r", 100)[1], "W0503again\r");
}

#[test]
fn a_host_works_as_the_local_system_in_every_echo_mode() {
    for echo in [Echo::All, Echo::None, Echo::Valid, Echo::Invalid] {
        let peers = Peers::new(Chars::Ascii, config(Chars::Ascii, echo));
        let settings = host::Config::new(Topology::DualBus).with_echo(echo);
        let [mut three, _, mut six] =
            peers.systems.clone().map(|port| Host::new(port, peers.sim.delay(), settings));
        let (buffer, patience) = (&mut [0; 32], Micros(100_000));
        assert_eq!(three.who_am_i(), Ok(Address(3)));
        three.write(Address(6), b"hello").unwrap();
        let expected = Message::Write { address: Address(6), data: b"03hello" };
        assert_eq!(six.receive(buffer, patience), Ok(Some(expected)));
        three.pass(ParallelCommand::Sense).unwrap();
        let expected = Message::Sense { origin: Address(3), found: &[5, 6] };
        assert_eq!(three.receive(buffer, patience), Ok(Some(expected)));
    }
}
