//! The manual's examples, by section.

use cunet_cy233::message::ParallelCommand;
use cunet_cy233::node::{Config, Direction, Node};
use cunet_cy233::straps::{Addressing, Crystal, Level, Levels, Mode, Role, Straps};
use cunet_cy233::{Address, AddressSet, Chars, Echo, Format};
use cunet_sim::Sim;
use cunet_sim::cy233::{Latches, Network};

use crate::rig::{MS, Rig, config, text};

fn small_ring() -> Rig {
    Rig::ring(Config::default(), &["01", "02", "03"])
}

#[test]
fn s4_tied_lines_choose_the_valid_addresses() {
    let valid = |addressing: Addressing, set: AddressSet, count| -> Vec<u8> {
        (0..count).filter(|&a| set.contains(addressing.lines(Address(a)))).collect()
    };
    let (encoded, decoded) = (Addressing::Encoded, Addressing::Decoded);
    assert_eq!(valid(encoded, AddressSet::tied(0xFC, 0), 255), [0, 1, 2, 3]);
    assert_eq!(valid(encoded, AddressSet::tied(0xF1, 0x01), 255), [1, 3, 5, 7, 9, 11, 13, 15]);
    assert_eq!(valid(decoded, AddressSet::tied(0xFC, 0xFF), 8), [0, 1]);
    assert_eq!(valid(decoded, AddressSet::tied(0xF1, 0xFF), 8), [1, 2, 3]);
}

#[test]
fn s4_decoded_addresses_count_modulo_8() {
    let config = config(Chars::Hex, Echo::None).with_addressing(Addressing::Decoded);
    let rig = Rig::ring(config, &["00-FE"]);
    rig.say("W0001\rW0402\rW0703\rW0F04\r");
    assert_eq!(rig.log(0), ["W FE 01", "W EF 02", "W 7F 03", "W 7F 04"]);
}

#[test]
fn s5_hex_write() {
    let rig = Rig::ring(config(Chars::Hex, Echo::Invalid), &["A2"]);
    assert_eq!(rig.say("WA24F\r"), "");
    assert_eq!(rig.log(0), ["W A2 4F"]);
}

#[test]
fn s5_binary_write() {
    let rig = Rig::ring(config(Chars::Binary, Echo::Invalid), &["F0"]);
    assert_eq!(rig.say("\u{F0}\x31\x02\u{B3}"), "");
    assert_eq!(rig.log(0), ["W F0 31", "W F0 02"]);
}

#[test]
fn s5_ascii_write_and_read() {
    let rig = Rig::ring(Config::default(), &["20"]);
    rig.say("W20The Quick Brown Fox\r");
    assert_eq!(rig.written(0), "The Quick Brown Fox\r");
    rig.device(0, |device| device.set(Address(0x20), b'x'));
    assert_eq!(rig.say("R20"), "R20x\r");
    assert_eq!(rig.say("R20\r"), "R20x\r");
}

#[test]
fn s8_fill_and_display() {
    let rig = small_ring();
    assert_eq!(rig.say("M02215A7F\r"), "");
    assert_eq!(rig.log(1), ["W 02 21", "W 03 5A", "W 04 7F"]);
    assert_eq!(rig.say("N0203\r"), "N0203215A7F\r");
    // A count of zero is 256, and the addresses wrap.
    assert_eq!(rig.say("N0200\r"), format!("N0200215A7F{}\r", "00".repeat(253)));
}

#[test]
fn s9_loaded_status_shows_in_the_query() {
    let rig = small_ring();
    assert_eq!(rig.say("Q03\r"), "Q0300\r");
    rig.device(2, |device| device.force_load(Address(0xFF), Direction::Read, b"L5A\r"));
    assert_eq!(rig.say("Q03\r"), "Q03005A\r");
    assert_eq!(rig.say("Q03\r"), "Q03005A\r");
}

#[test]
fn s9_sense_from_node_02_lists_03_and_01() {
    let sim = Sim::new(1);
    let ring = Network::ring(&sim);
    let nodes =
        [1, 2, 3].map(|a| ring.add_node(Node::new(Config::default(), Latches::new(Address(a)))));
    nodes[1].with(|node| node.device_mut().force_load(Address(0xFF), Direction::Read, b"S\r"));
    assert!(ring.run_until_quiet(100 * MS));
    let transfers = nodes[1].with(|node| node.device_mut().take_transfers());
    assert_eq!(text(&transfers.iter().map(|t| t.byte).collect::<Vec<_>>()), "S020301\r");
}

#[test]
fn s9_token_stops_only_where_sense_was_loaded() {
    let rig = small_ring();
    assert_eq!(rig.say("U07\r"), "U07\r");
    rig.device(1, |device| device.command(ParallelCommand::Sense));
    assert_eq!(rig.say(""), "S0203\r");
    assert_eq!(rig.say("U07\r"), "");
    assert_eq!(rig.written(1), "U07\r");
    assert_eq!(rig.say("Q02\rQ02\r"), "Q0280\rQ0280\r");
    rig.device(1, |device| device.force_load(Address(0xFF), Direction::Read, b"U09\r"));
    assert_eq!(rig.say(""), "U09\r");
}

#[test]
fn s11_console_at_1200_baud_odd_parity_mode_h() {
    let levels =
        Levels { bdr1: Level::Low, par0: Level::Low, net: Level::High, ..Levels::default() };
    let config = Config::from_straps(Straps::from(levels), Crystal::Standard);
    assert_eq!((config.line.baud.get(), config.line.format), (1200, Format::Odd7));
    let rig = Rig::ring(config, &["01"]);
    assert_eq!(rig.say("W01A\rW02B\r"), "W01A\r");
}

#[test]
fn s11_demonstration_lights_a1_and_five_data_lamps() {
    let config = config(Chars::Hex, Echo::Valid).with_addressing(Addressing::Decoded);
    let rig = Rig::ring(config, &["00-FE"]);
    rig.say("W01A2\r");
    // A 0 lights a lamp: A1, and D6, D4, D3, D2 and D0.
    assert_eq!(rig.device(0, |device| device.get(Address(!0b10))), !0b0101_1101);
}

#[test]
fn s12_two_binary_masters_mirror_their_switches() {
    let sim = Sim::new(1);
    let line = Network::ring(&sim);
    let config = config(Chars::Binary, Echo::None).with_role(Role::Master);
    let ends = [0x5A, 0xB3].map(|switches| {
        let mut device = Latches::new(Address(1));
        device.offer(&[switches], Direction::Read);
        line.add_node(Node::new(config, device))
    });
    sim.run_for(10 * MS);
    assert_eq!(ends.map(|end| end.with(|node| node.device().get(Address(1)))), [0xB3, 0x5A]);
}

#[test]
fn s14_adaptive_ring_wakes_on_two_crs_and_returns_a_test() {
    let rig = Rig::ring(Config::default().with_adaptive(true), &["01", "02", "03"]);
    assert_eq!(rig.say("\r"), "");
    assert_eq!(rig.say("\r"), "\r\r");
    assert_eq!(rig.say("W07Test\r"), "W07Test\r");
    assert_eq!(rig.say("@FF\r"), "@FF\r");
}

#[test]
fn s14_write_leaves_the_ring_at_its_node_and_a_query_comes_round() {
    let rig = small_ring();
    assert_eq!(rig.say("W02Message Content\r"), "");
    assert_eq!([0, 1, 2].map(|node| rig.written(node)), ["", "Message Content\r", ""]);
    assert_eq!(rig.say("Q01\r"), "Q0100\r");
}

#[test]
fn s14_master_sends_a_message_a_byte_and_a_forced_load_sends_one() {
    let rig = small_ring();
    rig.device(2, |device| device.offer(b"123", Direction::Read));
    rig.nodes[2].with(|node| node.set_mode(Config::default().with_role(Role::Master).mode));
    assert_eq!(rig.listen(50 * MS), "R031\rR032\rR033\r");
    rig.device(2, |device| device.force_load(Address(3), Direction::Read, b"123"));
    assert_eq!(rig.listen(50 * MS), "R03123\r");
}

#[test]
fn s16_converter_is_started_by_a_transfer_and_then_read() {
    let rig = Rig::ring(config(Chars::Ascii, Echo::None), &["40-47"]);
    assert_eq!(rig.say("X43*\r"), "");
    assert_eq!(rig.log(0), ["W 43 2A"]);
    rig.device(0, |device| device.set(Address(0x43), 0x9C));
    assert_eq!(rig.say("R43"), "\u{9C}\r");
}

#[test]
fn s17_stepper_gets_its_command_with_the_cr() {
    let rig = small_ring();
    rig.say("W02N 1234\r");
    assert_eq!(rig.written(1), "N 1234\r");
}

#[test]
fn s20_step_24_a_new_echo_mode_starts_with_the_next_message() {
    let rig = Rig::ring(config(Chars::Ascii, Echo::All), &["02"]);
    assert_eq!(rig.say("W02"), "W02");
    rig.nodes[0].with(|node| node.set_mode(Mode::from_levels(Level::Floating, Level::Low)));
    assert_eq!(rig.say("A\rW02A\rW03A\r"), "A\rW03A\r");
}
