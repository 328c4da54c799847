//! What a node does for its own device: scanning, forced loads and parallel commands.

use cunet_cy233::message::ParallelCommand;
use cunet_cy233::node::{Config, Direction};
use cunet_cy233::straps::{Addressing, Role};
use cunet_cy233::{Address, Chars, Echo, HandshakeTimeout, Period};

use crate::rig::{MS, Rig, bytes, config};

fn load(rig: &Rig, lines: u8, direction: Direction, data: &str) -> String {
    rig.device(0, |device| device.force_load(Address(lines), direction, &bytes(data)));
    rig.say("")
}

#[test]
fn a_master_reads_its_valid_addresses_in_turn() {
    let master = config(Chars::Hex, Echo::None).with_role(Role::Master);
    let rig = Rig::ring(master, &["10-11,80"]);
    assert!(rig.listen(40 * MS).starts_with("R1000\rR1100\rR8000\rR1000\r"));
    let rig = Rig::ring(master.with_addressing(Addressing::Decoded), &["FD,7F"]);
    assert!(rig.listen(40 * MS).starts_with("R0100\rR0700\rR0100\r"));
}

#[test]
fn a_binary_master_skips_the_address_that_is_the_terminator() {
    let rig = Rig::ring(config(Chars::Binary, Echo::None).with_role(Role::Master), &["B2-B4"]);
    assert_eq!(rig.listen(10 * MS).get(..10), Some("\u{B2}\0\u{B3}\u{B4}\0\u{B3}"));
}

#[test]
fn a_device_that_holds_rw_low_writes_to_another_node() {
    let rig = Rig::ring(config(Chars::Hex, Echo::Invalid), &["05", "05-06"]);
    rig.device(0, |device| device.offer(b"m", Direction::Write));
    rig.nodes[0].with(|node| node.set_mode(Config::default().with_role(Role::Master).mode));
    rig.sim.run_for(20 * MS);
    assert_eq!(load(&rig, 0x06, Direction::Write, "f\r"), "");
    assert_eq!(rig.log(1), ["W 05 6D", "W 06 66", "W 06 0D"]);
}

#[test]
fn a_period_rests_the_master_about_72_ms_a_step() {
    let rig = Rig::ring(config(Chars::Hex, Echo::None), &["01"]);
    rig.say("P010002\r");
    rig.nodes[0].with(|node| node.set_mode(node.config().with_role(Role::Master).mode));
    assert_eq!(rig.listen(140 * MS), "R0100\r");
    assert_eq!(rig.listen(1400 * MS), "R0100\r".repeat(10));
    rig.device(0, |device| device.command(ParallelCommand::Period(Period::OFF)));
    assert!(rig.listen(100 * MS).len() > 60);
}

#[test]
fn a_master_whose_device_is_dead_sends_nothing() {
    let rig = Rig::ring(Config::default(), &["01"]);
    rig.device(0, |device| device.set_dead(true));
    rig.nodes[0].with(|node| node.set_mode(node.config().with_role(Role::Master).mode));
    assert_eq!(rig.listen(20 * MS), "");
    assert_eq!(rig.nodes[0].with(|node| node.errors()).bits(), 0x10);
}

#[test]
fn a_forced_load_ends_at_a_terminator_except_in_hex() {
    for (chars, data, sent) in [
        (Chars::Ascii, "a\rb", "R07a\r"),
        (Chars::Hex, "a\rb", "R07610D62\r"),
        (Chars::Binary, "\u{B3}a\u{B3}b", "\x07\u{B3}a\u{B3}"),
    ] {
        let rig = Rig::ring(config(chars, Echo::None), &["01"]);
        assert_eq!(load(&rig, 0x07, Direction::Read, data), sent);
    }
}

#[test]
fn a_forced_load_that_times_out_is_terminated_and_sets_bit_5() {
    let rig = Rig::ring(Config::default(), &["01"]);
    rig.device(0, |device| device.force_load(Address(1), Direction::Read, b"abc"));
    rig.device(0, |device| device.set_dead(true));
    assert_eq!(rig.say("Q01\r"), "R01a\rQ0120\r");
}

#[test]
fn a_forced_load_waits_for_the_message_that_is_passing() {
    let rig = Rig::ring(Config::default(), &["01"]);
    assert_eq!(rig.say("W09half"), "W09half");
    assert_eq!(load(&rig, 0x01, Direction::Read, "x"), "");
    assert_eq!(rig.say("\r"), "\rR01x\r");
}

#[test]
fn a_long_forced_load_overflows_a_busy_ring() {
    let rig = Rig::ring(Config::default(), &["01"]);
    rig.device(0, |device| device.force_load(Address(1), Direction::Read, &[b'.'; 40]));
    let heard = rig.say("W09this message is longer than twenty\r");
    assert_eq!(heard, format!("R01{}\rW09this message is l", ".".repeat(40)));
    assert_eq!(rig.say("\rQ01\r"), "\rQ0102\r");
}

#[test]
fn an_unknown_parallel_command_goes_out_as_data_for_ff() {
    let rig = Rig::ring(Config::default(), &["01"]);
    assert_eq!(load(&rig, 0xFF, Direction::Read, "Hi\r"), "RFFHi\r");
    assert_eq!(rig.say("Q01\r"), "Q0104\r");
}

#[test]
fn parallel_commands_do_what_their_serial_twins_do() {
    let rig = Rig::ring(Config::default(), &["01"]);
    let command = |command| rig.device(0, |device| device.command(command));
    command(ParallelCommand::EchoAll);
    command(ParallelCommand::LoadStatus(0x12));
    command(ParallelCommand::Timeout(HandshakeTimeout(0x8000)));
    assert_eq!(rig.say("Yes\rQ01\r"), "Yes\rQ010012\r");
    rig.device(0, |device| device.set_dead(true));
    rig.terminal.send(b"R01");
    assert_eq!(rig.listen(38 * MS), "R01");
    assert_eq!(rig.say(""), "\r");
    rig.device(0, |device| device.set_dead(false));
    command(ParallelCommand::Initialize);
    assert_eq!(rig.say("Q01\rYes\r"), "Q0100\r");
}
