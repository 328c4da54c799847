//! Each rule, broken by hand.

use std::time::Duration;

use cunet_bus::gpio::{DataPort, InputPort, Nanos, OutputPort, Timing};
use cunet_bus::{Address, Bus, Width};
use cunet_sim::pins::{Line, Violation};
use embedded_hal::digital::OutputPin;

use crate::socket;

/// Plays steps such as `RD0`, `drive` or `89` (a wait in ns) at address 2 of an 8-bit bus.
fn violations(least: Option<Timing>, script: &str) -> Vec<Violation> {
    let (sim, _, socket) = socket(Width::Bits8);
    socket.port::<11>(Line::Address(0)).set_levels(2).unwrap();
    least.inspect(|&least| socket.require(least));
    let mut data = socket.port::<8>(Line::Data(0));
    for step in script.split(' ') {
        let set = |line| socket.pin(line).set_state(step.ends_with('1').into());
        let Ok(()) = match step {
            "RD0" | "RD1" => set(Line::Read),
            "WR0" | "WR1" => set(Line::Write),
            "CS0" | "CS1" => set(Line::Select),
            "A3=0" | "A3=1" => set(Line::Address(3)),
            "D5=1" => set(Line::Data(5)),
            "drive" => data.drive(0),
            "float" => data.float(),
            "sample" => data.levels().map(drop),
            nanos => {
                sim.run_for(Duration::from_nanos(nanos.parse().unwrap()));
                Ok(())
            }
        };
    }
    socket.take_violations()
}

#[test]
fn clean_accesses_break_no_rule() {
    assert_eq!(violations(None, "drive WR0 89 A3=0 WR1 float A3=1 RD0 89 sample RD1"), []);
}

#[test]
fn each_broken_rule_is_named() {
    use Violation::*;
    let cases: [(&str, &[Violation]); 10] = [
        ("drive RD0 89 RD1", &[Contention(Line::Data(0))]),
        ("RD0 89 D5=1 RD1", &[MovedDuringStrobe(Line::Data(5)), Contention(Line::Data(5))]),
        ("RD0 88 RD1", &[ShortStrobe(Nanos(88))]),
        ("drive WR0 WR1", &[ShortStrobe(Nanos(0))]),
        ("RD0 50 sample 50 RD1", &[EarlySample(Nanos(50))]),
        ("RD0 89 A3=1 RD1", &[MovedDuringStrobe(Line::Address(3))]),
        ("drive WR0 89 D5=1 WR1", &[MovedDuringStrobe(Line::Data(5))]),
        ("drive WR0 89 CS1 WR1", &[MovedDuringStrobe(Line::Select)]),
        ("WR0 89 WR1", &[Undriven(Line::Data(0))]),
        ("RD0 WR0 89 WR1 RD1", &[BothStrobes]),
    ];
    for (script, expected) in cases {
        assert_eq!(violations(None, script), expected, "{script}");
    }
}

#[test]
fn set_up_and_hold_are_judged_when_required() {
    let least = Some(Timing::new(Nanos(20), Nanos(89), Nanos(30)));
    assert_eq!(violations(least, "20 RD0 89 RD1 30 drive"), []);
    assert_eq!(
        violations(least, "19 RD0 89 RD1 29 drive"),
        [Violation::ShortSetup(Nanos(19)), Violation::ShortHold(Nanos(29))]
    );
}

#[test]
fn traffic_for_another_chip_is_not_judged() {
    assert_eq!(violations(None, "CS1 drive RD0 A3=1 RD1"), []);
}

#[test]
#[should_panic(expected = "on the pins: a strobe lasted only 60 ns")]
fn a_violation_that_nobody_takes_fails_the_test() {
    let (_sim, _, socket) = socket(Width::Bits16);
    let mut bus = socket.bus_with(Timing::new(Nanos(0), Nanos(60), Nanos(0)));
    bus.write(Address::wrapping(0), 0).unwrap();
}
