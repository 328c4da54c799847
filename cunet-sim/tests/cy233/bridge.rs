//! The bridge, on the MKY43 driver and a simulated CUnet.

use std::collections::BTreeSet;
use std::time::Duration;

use cunet_cy233::bridge::{Bridge, Fault, Faults, Map, MapError, Register};
use cunet_cy233::host::{self, Host, Topology};
use cunet_cy233::node::{Config, Node, ServeError};
use cunet_cy233::straps::Role;
use cunet_cy233::{Address, Chars, Echo};
use cunet_mky43::{Area, Block, StationAddress};
use cunet_mky46::{Level, PinSet, Straps};
use cunet_sim::cy233::{Latches, Network};
use cunet_sim::{BusFault, Sim};

use crate::plant::{BRIDGE, FAST, Plant};
use crate::rig::{MS, bytes, config, text};

impl Plant {
    fn usual() -> Self {
        Self::new(Config::default(), Map::default())
    }

    fn say(&self, characters: &str) -> String {
        self.pc.send(&bytes(characters));
        self.sim.run_for(FAST.character_time() * characters.len() as u32 + 20 * MS);
        text(&self.pc.take_received())
    }

    /// What the other station sees of the bridge's three blocks.
    fn shared(&self) -> Vec<u8> {
        BRIDGE.blocks().flat_map(|block| self.other_chip.block(block)).collect()
    }

    fn mail(&mut self) -> Option<Vec<u8>> {
        let mut buffer = [0; 256];
        self.other.try_receive(&mut buffer).unwrap().map(|mail| buffer[..mail.bytes()].to_vec())
    }
}

#[test]
fn every_kind_of_write_reaches_the_other_station() {
    let plant = Plant::usual();
    assert_eq!(plant.say("M0E 11 22 33\rX08ab\rW09c\rW0A\rQ00\r"), "Q0000\r");
    assert_eq!(plant.shared()[..10], [b'b', b'c', 0, 0, 0, 0, 0x11, 0x22, 0x33, 0]);
    assert_eq!(plant.say("R09\rN0D04\r"), "R09c\rN0D0400112233\r");

    let plant = Plant::new(config(Chars::Binary, Echo::Invalid), Map::default());
    plant.say("\x08\u{B3}\u{B3}\x09\r\u{B3}");
    assert_eq!(plant.shared()[..2], [0xB3, 0x0D]);
}

#[test]
fn each_bad_write_changes_nothing_and_has_its_own_status() {
    let endless = format!("M08{}\r", "11".repeat(1000));
    for (bad, status, code) in [
        ("M0711\r", "0801", "01"),
        ("M1F1122\r", "0801", "01"),
        ("M7F1122\r", "0801", "02"),
        ("MC103\r", "0801", "02"),
        ("MC004\r", "0801", "02"),
        ("M0811x22\r", "0404", "03"),
        ("M08112\r", "0404", "03"),
        ("M0811M0922\r", "0404", "03"),
        (&endless, "0210", "05"),
        ("\u{FE}?", "0020", "07"),
        ("H0811\r", "04", "00"),
        ("\r\n \n", "00", "00"),
    ] {
        let plant = Plant::usual();
        assert_eq!(plant.say(bad), "");
        assert_eq!(plant.shared(), [0; 24], "{bad}");
        assert_eq!(plant.say("Q00\rNC201\r"), format!("Q00{status}\rNC201{code}\r"), "{bad}");
        assert_eq!(plant.say("M0877\rMC200\rNC201\rQ00\r"), "NC20100\rQ0000\r");
        assert_eq!(plant.shared()[0], 0x77);
    }
}

#[test]
fn a_fill_that_stalls_writes_nothing_even_if_its_rest_comes() {
    let plant = Plant::usual();
    plant.say("M0811");
    plant.sim.run_for(900 * MS);
    plant.say("22\rM0A33");
    plant.sim.run_for(1100 * MS);
    assert_eq!(plant.say("Q00\r44\rNC201\r"), "Q000408\rNC20104\r");
    assert_eq!(plant.shared()[..4], [0x11, 0x22, 0, 0]);
}

#[test]
fn a_read_for_another_node_may_keep_its_terminator_past_the_stall_limit() {
    let plant = Plant::usual();
    assert_eq!(plant.say("RE0"), "RE0");
    plant.sim.run_for(1100 * MS);
    assert_eq!(plant.say("\rQ00\r"), "\rQ0000\r");
}

#[test]
fn a_node_after_the_bridge_still_gets_the_end_of_a_message_that_stalled() {
    // The second is a host's resynchronisation, whose first CR is data.
    for (start, rest, written, status) in
        [("W01N 12", "34\r", "N 1234\r", "0428"), ("X01", "\r\r", "\r", "0408")]
    {
        let plant = Plant::new(Config::default(), Map::new(0x40..=0x4F, None, 0x60));
        let next = Node::new(Config::default().with_line(FAST), Latches::new(Address(1)));
        let next = plant.serial.add_node(next);
        plant.say(start);
        plant.sim.run_for(1100 * MS);
        assert_eq!(plant.say(&format!("{rest}Q40\r")), format!("Q40{status}\r"));
        let transfers = next.with(|node| node.device_mut().take_transfers());
        assert_eq!(text(&transfers.iter().map(|t| t.byte).collect::<Vec<_>>()), written);
    }
}

#[test]
fn a_fill_that_loses_characters_to_an_overrun_writes_nothing() {
    let plant = Plant::usual();
    // The fill arrives while the bridge sends the display, and what gets through is good hex.
    plant.say(&format!("N0020\rM08{}", "11".repeat(24)));
    assert_ne!(plant.uart.overruns(), 0);
    assert_eq!(plant.say("\rQ00\r"), "Q000120\r");
    assert_eq!(plant.shared(), [0; 24]);
}

#[test]
fn a_port_that_closes_in_a_fill_ends_the_service_and_writes_nothing() {
    let sim = Sim::new(1);
    let chip = cunet_sim::Network::new(&sim).add_mky43();
    let mut station = chip.driver().unwrap();
    station.configure(cunet_mky43::Config::new(Area::new(0, 1))).unwrap();
    let line = Network::ring(&sim);
    let (pc, mut port) = (line.add_port(FAST), line.add_port(FAST));
    pc.send(b"M0011\rQ00\rM0122");
    sim.run_for(5 * MS);
    port.close();
    let mut node = Node::new(Config::default(), Bridge::new(station, Map::default()));
    assert_eq!(node.serve(&mut port, &mut sim.delay()), Err(ServeError::Closed));
    assert_eq!(text(&pc.take_received()), "Q0000\r");
    assert_eq!(chip.block(Block::new(0))[..2], [0x11, 0]);
    assert_eq!(node.device().last_fault(), Some(Fault::Stalled));
}

#[test]
fn a_display_never_tears_a_block_that_keeps_changing() {
    let Plant { pc, mut other, sim, .. } = Plant::usual();
    let timeline = sim.clone();
    sim.spawn("counter", move || {
        for count in (0..=u8::MAX).cycle() {
            other.write(Area::new(0, 1).var(0), [count; 8]).unwrap();
            timeline.run_for(Duration::from_micros(200));
        }
    });
    let settings = host::Config::new(Topology::Ring { nodes: 1 }).with_line(FAST);
    let (mut host, mut seen) = (Host::new(pc, sim.delay(), settings), BTreeSet::new());
    for _ in 0..20 {
        let mut block = [0; 8];
        host.display(Address(0), &mut block).unwrap();
        assert_eq!(block, [block[0]; 8]);
        seen.insert(block[0]);
    }
    assert!(seen.len() > 15);
}

#[test]
fn the_registers_tell_of_the_station_and_page_the_window() {
    let plant = Plant::usual();
    assert_eq!(plant.say("NC010\r"), "NC010000300FF000103050F00000000000000\r");
    plant.say("M0855\rMC001\r");
    assert_eq!(plant.say("M0866\rQ00\rRC0\r"), "Q000801\rRC0\x01\r");
    assert_eq!(plant.say("I00\rN0801\r"), "N080155\r");
    // A display ends with its part of the map, and so takes no mail by accident.
    assert_eq!(plant.say("N7F02\rNCF02\rQ00\r").len(), "N7F02hh\rNCF02hh\rQ0010\r".len());
}

#[test]
fn mail_goes_out_whole_in_any_spelling() {
    let mut plant = Plant::usual();
    assert_eq!(plant.say("W80hello\rQ00\r"), "Q0000\r");
    assert_eq!(plant.mail().unwrap(), b"hello\r\0\0");
    assert_eq!(plant.say("M800DB3\rQ00\r"), "Q0000\r");
    assert_eq!(plant.mail().unwrap(), b"\r\xB3\0\0\0\0\0\0");
    assert_eq!(plant.say(&format!("X80{}\rQ00\r", "m".repeat(256))), "Q0000\r");
    assert_eq!(plant.mail().unwrap(), [b'm'; 256]);
    assert_eq!(plant.say(&format!("X80{}\rQ00\r", "m".repeat(257))), "Q000210\r");
    assert_eq!(plant.mail(), None);
}

#[test]
fn a_query_waits_for_the_mail_before_it_and_tells_of_its_failure() {
    let plant = Plant::usual();
    for (mail, code) in [("X85x\r", "12"), ("X81x\r", "10"), ("X80a\rX80b\rX80c\r", "11")] {
        assert_eq!(plant.say(&format!("{mail}Q00\r")), "Q000802\r", "{mail}");
        assert_eq!(plant.say("NC201\r"), format!("NC201{code}\r"));
    }
}

#[test]
fn incoming_mail_is_read_by_sender_one_mail_to_a_display() {
    let mut plant = Plant::usual();
    assert_eq!(plant.say("R80\rQ00\r"), "R80\rQ0010\r");
    for mail in [&b"first"[..], b"second", b"third"] {
        plant.other.send(BRIDGE.address(), mail).unwrap();
        plant.sim.run_for(6 * MS);
    }
    assert_eq!(plant.say("NC302\r"), "NC3020008\r");
    assert_eq!(plant.say("R85\rR80\rRC4\r"), "R85\rR80f\rRC4\x07\r");
    assert_eq!(plant.say("N8010\r"), "N801069727374000000\r");
    assert_eq!(plant.say("MC300\rN8005\r"), "N80057468697264\r");
}

#[test]
fn a_master_bridge_sends_mail_unasked_even_in_binary() {
    let master = config(Chars::Binary, Echo::Invalid).with_role(Role::Master);
    let mut plant = Plant::new(master, Map::default());
    assert_eq!(plant.say(""), "");
    plant.other.send(BRIDGE.address(), b"\xB3bcdefgh").unwrap();
    let heard = plant.say("") + &plant.say("");
    assert_eq!(
        heard,
        "\u{B3}bcdefgh".chars().flat_map(|c| ['\u{80}', c, '\u{B3}']).collect::<String>()
    );
}

#[test]
fn a_failing_bus_shows_in_the_status_and_no_byte_is_invented() {
    let plant = Plant::usual();
    // Reading a register makes the bridge look for mail, and so not again for 5 ms.
    plant.pc.send(b"RC1\r");
    plant.sim.run_for(2 * MS);
    plant.chip.fail_access(0, BusFault::Lost);
    assert_eq!(plant.say("N0008\rQ00\r"), "RC1\x03\rN0008\rQ001840\r");
    assert_eq!(plant.say("N0801\r"), "N080100\r");
}

#[test]
fn a_host_works_an_mky46_through_a_bridge_that_shares_its_ring() {
    const MAP: Map = Map::new(0x40..=0x4F, Some(0x50..=0x57), 0x60);
    let plant = Plant::new(Config::default(), MAP);
    let panel = plant.cunet.add_mky46(Straps::new(4).with_outputs(16).with_dosa(2, Level::High));
    plant.serial.add_node(Node::new(Config::default().with_line(FAST), Latches::new(Address(1))));
    let settings = host::Config::new(Topology::Ring { nodes: 2 }).with_line(FAST);
    let mut host = Host::new(plant.pc.clone(), plant.sim.delay(), settings);
    assert_eq!(host.sense(&mut [Address(0); 2]), Ok(&[Address(0x40), Address(1)][..]));
    host.fill(Address(1), &[0x42]).unwrap();
    assert_eq!(host.read(Address(1)), Ok(0x42));

    panel.set_inputs(PinSet::from_bits(0x5A));
    plant.sim.run_for(20 * MS);
    let (page, outputs) = MAP.block(Block::new(2));
    host.fill(MAP.register(Register::Page), &[page]).unwrap();
    host.fill(outputs, &[0, 0, 0x01, 0x80]).unwrap();
    let (page, inputs) = MAP.block(Block::new(4));
    host.fill(MAP.register(Register::Page), &[page]).unwrap();
    assert_eq!((host.read(inputs), panel.outputs().bits()), (Ok(0x5A), 0x8001_0000));

    host.transfer(MAP.mail(StationAddress::new(4)).unwrap(), b"to an I/O chip").unwrap();
    assert_eq!(host.query(inputs).map(|report| report.second), Ok(Faults::MAIL.bits()));
    let code = host.read(MAP.register(Register::LastError)).unwrap();
    assert_eq!(Fault::from_code(code), Some(Fault::MailNoDestination));
}

#[test]
fn a_bad_map_says_why() {
    assert_eq!(Map::try_new(0..=9, None, 0xC0), Err(MapError::WindowSize));
    assert_eq!(Map::try_new(0..=7, Some(0x10..=0x50), 0xC0), Err(MapError::MailSize));
    assert_eq!(Map::try_new(0..=7, None, 0xF0), Err(MapError::TooHigh));
    assert_eq!(Map::try_new(0..=0x7F, Some(0x7F..=0x80), 0xC0), Err(MapError::Overlap));
}

#[test]
fn the_bridge_keeps_up_with_a_full_line() {
    for echo in [Echo::Invalid, Echo::All] {
        let mut plant = Plant::new(config(Chars::Ascii, echo), Map::default());
        assert_eq!((plant.flood(200), plant.uart.overruns()), (200, 0));
        assert_eq!(plant.say("Q00\r"), "Q0000\r");
    }
}
