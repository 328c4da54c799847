//! What a node does with the characters that it receives.

use std::time::Duration;

use cunet_cy233::node::{Config, Direction, Node};
use cunet_cy233::straps::{Addressing, Level, Mode, Role};
use cunet_cy233::{Address, Baud, Chars, Echo, Format, Line, Status};
use cunet_sim::Sim;
use cunet_sim::cy233::{Latches, Network};
use embedded_io::Read;

use crate::rig::{MS, Rig, config, text};

fn alone(chars: Chars, echo: Echo) -> Rig {
    Rig::ring(config(chars, echo), &["01"])
}

#[test]
fn each_of_the_nine_modes_echoes_and_speaks_as_its_row_says() {
    use Level::{Floating as F, High as H, Low as L};
    let (invalid, none, all, valid) = ("W02b\rR01x\r", "x\r", "W01a\rW02b\rR01x\r", "W01a\rR01x\r");
    for (net, dup, echoed, master) in [
        (L, L, invalid, true),
        (L, F, none, true),
        (L, H, all, true),
        (F, L, invalid, false),
        (F, F, none, false),
        (F, H, all, false),
        (H, L, valid, true),
        (H, F, valid, false),
        (H, H, valid, false),
    ] {
        let rig = alone(Chars::Ascii, Echo::None);
        rig.device(0, |device| device.offer(b"", Direction::Read));
        rig.nodes[0].with(|node| node.set_mode(Mode::from_levels(net, dup)));
        let mut heard = rig.say("W01a\rW02b\r");
        rig.device(0, |device| device.set(Address(1), b'x'));
        heard += &rig.say("R01\r");
        assert_eq!(heard, echoed, "{net} {dup}");
        rig.device(0, |device| device.offer(b"m", Direction::Read));
        assert_eq!(rig.listen(20 * MS), if master { "R01m\r" } else { "" }, "{net} {dup}");
    }
}

#[test]
fn without_echo_answers_have_no_header_but_tests_and_senses_pass() {
    let rig = alone(Chars::Hex, Echo::None);
    assert_eq!(rig.say("M011234\rR01\rN0102\rQ01\r"), "12\r1234\r00\r");
    assert_eq!(rig.say("@FF\rSFF\r"), "@FF\rSFF01\r");
}

#[test]
fn hex_skips_other_characters_but_echoes_them() {
    let rig = Rig::ring(config(Chars::Hex, Echo::All), &["0A"]);
    assert_eq!(rig.say("W0a4 1x0d5\r"), "W0a4 1x0d5\r");
    assert_eq!(rig.log(0), ["W 0A 41", "W 0A 0D"]);
}

#[test]
fn transfer_takes_a_leading_cr_as_data_even_through_another_node() {
    let rig = Rig::ring(config(Chars::Hex, Echo::Invalid), &["01", "02"]);
    assert_eq!(rig.say("X02\rAB\r"), "");
    assert_eq!(rig.written(1), "\rAB");
}

#[test]
fn binary_terminator_is_data_only_when_first_and_ff_is_always_data() {
    let rig = Rig::ring(config(Chars::Binary, Echo::Invalid), &["01", "02"]);
    assert_eq!(rig.say("\x02\u{B3}\u{FF}\u{B3}\x09A\u{B3}"), "\x09A\u{B3}");
    assert_eq!(rig.log(1), ["W 02 B3", "W 02 FF"]);
}

#[test]
fn an_ascii_read_of_cr_has_one_cr() {
    let rig = alone(Chars::Ascii, Echo::Invalid);
    assert_eq!(rig.say("W01A\rR01\rQ01\r"), "R01\rQ0100\r");
}

#[test]
fn undefined_letters_and_bad_addresses_are_taken_off_the_ring() {
    for bad in ["A", "F", "G", "H", "L", "O", "V", "Y", "_", "W0G", "Wx"] {
        let rig = alone(Chars::Ascii, Echo::All);
        assert_eq!(rig.say(&format!("{bad}01 W01A\r")), "", "{bad}");
        assert_eq!(rig.written(0), "");
        assert_eq!(rig.say("Q01\rQ01\r"), "Q0104\rQ0100\r", "{bad}");
    }
}

#[test]
fn echo_all_passes_user_messages_and_stray_characters_until_a_restart() {
    let rig = alone(Chars::Ascii, Echo::Invalid);
    assert_eq!(rig.say("noise\n"), "");
    rig.say("J01\r");
    assert_eq!(rig.say("noise\nZ01W01A\rH01\rQ01\r"), "noise\nZ01W01A\rQ0104\r");
    assert_eq!(rig.written(0), "");
    assert_eq!(rig.say("I01\rnoiseZ01\r"), "");
}

#[test]
fn a_lost_terminator_makes_the_next_message_data() {
    let rig = alone(Chars::Ascii, Echo::Invalid);
    rig.say("W01one");
    rig.sim.run_for(5000 * MS);
    rig.say("W01two\r");
    assert_eq!(rig.written(0), "oneW01two\r");
}

#[test]
fn the_21st_waiting_character_overflows() {
    for (waiting, status) in [(20, "Q0100\r"), (21, "Q0102\r")] {
        let rig = alone(Chars::Ascii, Echo::Invalid);
        rig.say(&format!("N0100{}", "\n".repeat(waiting)));
        assert_eq!(rig.say("Q01\r"), status);
    }
}

#[test]
fn a_dead_device_times_out_after_eleven_bits() {
    let rig = alone(Chars::Ascii, Echo::Invalid);
    rig.device(0, |device| device.set_dead(true));
    rig.terminal.send(b"X01A");
    // Four characters of 1041.7 µs, and then 1145.8 µs.
    rig.sim.run_for(Duration::from_micros(5300));
    assert_eq!(rig.nodes[0].with(|node| node.errors()), Status::empty());
    rig.sim.run_for(Duration::from_micros(25));
    assert_eq!(rig.nodes[0].with(|node| node.errors()).bits(), 0x08);
    assert_eq!(rig.say("\rR01\rN0105\rQ01\r"), "R01\rN0105\rQ0118\r");
}

#[test]
fn timeout_command_lengthens_the_wait_and_zero_lets_a_dead_device_hang_the_ring() {
    let rig = alone(Chars::Ascii, Echo::None);
    rig.device(0, |device| device.set_dead(true));
    rig.say("T01FFFF\r");
    rig.terminal.send(b"R01");
    assert_eq!(rig.listen(74 * MS), "");
    assert_eq!(rig.listen(2 * MS), "\r");
    rig.say("T010000\r");
    rig.terminal.send(b"R01\r@FF\r");
    assert_eq!(rig.listen(300 * MS), "");
    rig.device(0, |device| device.set_dead(false));
    assert_eq!(rig.say(""), "\0\r@FF\r");
}

#[test]
fn a_parameter_with_too_few_digits_is_a_format_error() {
    let rig = alone(Chars::Ascii, Echo::Invalid);
    assert_eq!(rig.say("T01FF\rQ01\r"), "Q0104\r");
}

#[test]
fn seven_bits_lose_the_eighth() {
    let line = Line { format: Format::Even7, ..Line::default() };
    let rig = Rig::ring(Config::default().with_line(line), &["01"]);
    rig.say("X01\u{C1}\r");
    assert_eq!(rig.log(0), ["W 01 41"]);
    rig.device(0, |device| device.set(Address(1), 0xE2));
    assert_eq!(rig.say("R01\r"), "R01b\r");
}

#[test]
fn a_parity_mismatch_sets_bit_0() {
    let sim = Sim::new(1);
    let ring = Network::ring(&sim);
    let line = |format| Line { format, ..Line::default() };
    let terminal = ring.add_port(line(Format::Odd7));
    let config = Config::default().with_line(line(Format::Even7));
    let node = ring.add_node(Node::new(config, Latches::new(Address(1))));
    terminal.send(b"\r");
    ring.run_until_quiet(10 * MS);
    assert_eq!(node.with(|node| node.errors()).bits(), 0x01);
}

#[test]
fn an_adaptive_node_takes_the_hosts_speed_and_notes_what_was_not_cr() {
    let sim = Sim::new(1);
    let ring = Network::ring(&sim);
    let terminal = ring.add_port(Line::new(Baud::new(2400)));
    let node =
        ring.add_node(Node::new(Config::default().with_adaptive(true), Latches::new(Address(1))));
    terminal.send(b"Q01\r\rQ01\rI01\rQ01\r");
    ring.run_until_quiet(500 * MS);
    assert_eq!(text(&terminal.take_received()), "\r\rQ0140\r");
    assert!(node.with(|node| node.is_adapting()));
}

#[test]
fn a_uart_passes_bare_data_and_counts_all_of_it_valid() {
    for (chars, echo, echoed, written) in [
        (Chars::Ascii, Echo::Valid, "W4 1\r", "W4 1\r"),
        (Chars::Binary, Echo::Invalid, "", "W4 1\r"),
        (Chars::Hex, Echo::All, "W4 1\r", "A"),
        (Chars::Hex, Echo::None, "", "A"),
    ] {
        let rig = Rig::ring(config(chars, echo).with_addressing(Addressing::Uart), &["00"]);
        assert_eq!((&*rig.say("W4 1\r"), &*rig.written(0)), (echoed, written));
    }
}

#[test]
fn a_uart_sends_bare_data_as_a_master_and_when_forced() {
    for (chars, sent) in [(Chars::Ascii, "ab1\r2"), (Chars::Hex, "6162310D32")] {
        let uart = config(chars, Echo::None).with_addressing(Addressing::Uart);
        let rig = Rig::ring(uart, &["00"]);
        rig.device(0, |device| device.offer(b"ab", Direction::Read));
        rig.nodes[0].with(|node| node.set_mode(uart.with_role(Role::Master).mode));
        let mut heard = rig.listen(10 * MS);
        rig.device(0, |device| device.force_load(Address(0xFF), Direction::Read, b"1\r2"));
        heard += &rig.listen(20 * MS);
        assert_eq!(heard, sent);
    }
}

#[test]
fn a_ring_of_255_nodes_delays_a_message_by_three_characters_a_node() {
    let names: Vec<_> = (0..255).map(|address| format!("{address:02X}")).collect();
    let config = Config::default().with_line(Line::new(Baud::new(57_600)));
    let mut rig = Rig::ring(config, &names.iter().map(String::as_str).collect::<Vec<_>>());
    rig.terminal.send(b"WFFTest\r");
    let mut back = [0; 8];
    rig.terminal.read_exact(&mut back).unwrap();
    assert_eq!(&back, b"WFFTest\r");
    let characters = rig.sim.now().as_secs_f64() * 5760.0;
    assert!((characters - (8.0 + 765.0)).abs() < 0.01, "{characters}");
}
