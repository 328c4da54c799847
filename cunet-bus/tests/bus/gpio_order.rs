//! The order of the steps of an access, with and without errors.

use std::cell::RefCell;
use std::ops::Range;

use cunet_bus::gpio::{GpioBus, Lines, Strobe};
use cunet_bus::{Address, Bus, ErrorType, Width};
use embedded_hal::delay::DelayNs;
use embedded_hal::digital::PinState;

use crate::at;

/// Lines and a delay that log each call. The calls to the lines numbered in `failing` fail.
struct Logger<'a> {
    log: &'a RefCell<Vec<String>>,
    calls: usize,
    failing: Range<usize>,
}

impl Logger<'_> {
    fn call(&mut self, step: String) -> Result<(), usize> {
        let number = self.calls;
        self.calls += 1;
        let fails = self.failing.contains(&number);
        self.log.borrow_mut().push(if fails { step + "!" } else { step });
        if fails { Err(number) } else { Ok(()) }
    }
}

impl ErrorType for Logger<'_> {
    type Error = usize;
}

impl Lines for Logger<'_> {
    const WIDTH: Width = Width::Bits16;

    fn set_up(&mut self, address: Address, data: Option<u16>) -> Result<(), usize> {
        let data = data.map_or("float".into(), |data| format!("{data:x}"));
        self.call(format!("{address}={data}"))
    }

    fn set_strobe(&mut self, strobe: Strobe, level: PinState) -> Result<(), usize> {
        let name = if strobe == Strobe::Read { "RD" } else { "WR" };
        self.call(format!("{name}{}", u8::from(level == PinState::High)))
    }

    fn sample(&mut self) -> Result<u16, usize> {
        self.call("sample".into()).map(|()| 0x4B4D)
    }

    fn deselect(&mut self) -> Result<(), usize> {
        self.call("CS1".into())
    }
}

impl DelayNs for Logger<'_> {
    fn delay_ns(&mut self, ns: u32) {
        self.log.borrow_mut().push(ns.to_string());
    }
}

/// The steps and the results of a write and two reads.
fn run(failing: Range<usize>) -> Vec<(String, Result<u16, usize>)> {
    let log = RefCell::default();
    let logger = |failing| Logger { log: &log, calls: 0, failing };
    let mut bus = GpioBus::new(logger(failing), logger(0..0));
    let mut access = |write| {
        let result = if write { bus.write(at(2), 0xAB).map(|()| 0) } else { bus.read(at(4)) };
        (log.take().join(" "), result)
    };
    vec![access(true), access(false), access(false)]
}

const READ: &str = "0x004=float 200 RD0 500 sample RD1 200 CS1";

#[test]
fn strobes_move_alone_and_data_floats_before_a_read() {
    let steps = run(0..0);
    assert_eq!(steps[0], ("RD1 WR1 200 0x002=ab 200 WR0 500 WR1 200 CS1".into(), Ok(0)));
    assert_eq!(steps[1], (READ.into(), Ok(0x4B4D)));
}

#[test]
fn a_failed_set_up_gives_no_strobe() {
    assert_eq!(run(2..3)[0], ("RD1 WR1 200 0x002=ab! CS1".into(), Err(2)));
}

#[test]
fn a_strobe_that_may_have_fallen_gets_its_full_length() {
    assert_eq!(run(3..4)[0], ("RD1 WR1 200 0x002=ab 200 WR0! 500 WR1 200 CS1".into(), Err(3)));
}

#[test]
fn a_failed_sample_still_ends_the_read() {
    assert_eq!(run(8..9)[1], ("0x004=float 200 RD0 500 sample! RD1 200 CS1".into(), Err(8)));
}

#[test]
fn a_strobe_that_fails_to_rise_is_tried_again() {
    assert_eq!(run(4..5)[0], ("RD1 WR1 200 0x002=ab 200 WR0 500 WR1! WR1 200 CS1".into(), Err(4)));
}

#[test]
fn nothing_else_moves_while_a_strobe_may_be_low() {
    let steps = run(4..7);
    assert_eq!(steps[0], ("RD1 WR1 200 0x002=ab 200 WR0 500 WR1! WR1! 200".into(), Err(4)));
    assert_eq!(steps[1], ("RD1! WR1 200".into(), Err(6)));
    assert_eq!(steps[2], (format!("RD1 WR1 200 {READ}"), Ok(0x4B4D)));
}

#[test]
fn every_error_is_reported_once_and_the_bus_recovers() {
    for call in 0..11 {
        let results: Vec<_> = run(call..call + 1).into_iter().map(|(_, result)| result).collect();
        let errors: Vec<_> = results.iter().filter_map(|result| result.err()).collect();
        assert_eq!((errors, results[2]), (vec![call], Ok(0x4B4D)));
    }
}
