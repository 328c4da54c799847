//! MKY46s from the console.

use crate::{VALVES, console_on, station};

#[test]
fn inputs_come_from_the_pins_and_outputs_read_as_zero() {
    let script = "pins valves ffff1234; run 2; io get valves; read 32 4";
    assert_eq!(console_on(VALVES, "", script).ok(), "00001234\n34120000\n");
}

#[test]
fn outputs_reach_the_pins_and_leave_the_other_half_alone() {
    let script =
        "pins valves; write 12 aabbccdd; io set valves 8001FFFF; run 2; pins valves; read 8 8";
    assert_eq!(console_on(VALVES, "", script).ok(), "00000000\n80010000\n00000180aabbccdd\n");
}

#[test]
fn two_chips_share_a_block() {
    let io = |name, address, dohl| {
        station(name, address, &format!("chip = 'mky46'; ios = 7; dosa = 0; dohl = '{dohl}'"))
    };
    let network = station("cpu", 0, "") + &io("a", 1, "high") + &io("b", 2, "low");
    let script = "io set a 01020304; io set b 0a0b0c0d; run 2; pins a; pins b";
    assert_eq!(console_on(&network, "", script).ok(), "01020304\n0a0b0c0d\n");
}

#[test]
fn a_silent_chip_is_an_error_and_its_outputs_fall() {
    let script = "io set valves ffff0000; run 2; unplug valves; run 40; pins valves; io get valves";
    let outcome = console_on(VALVES, "", script);
    outcome.assert_fails(1, &["line 6: "]);
    assert_eq!(outcome.out, "00000000\n");
}

#[test]
fn any_station_reads_the_inputs_and_only_the_source_sets_the_outputs() {
    let outcome = console_on(VALVES, "--as panel", "io get valves; io set valves ffff0000");
    outcome.assert_fails(1, &["line 2: ", "\"controller\""]);
    assert_eq!(outcome.out, "00000000\n");
}
