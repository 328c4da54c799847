//! What each pin is told, on embedded-hal-mock's pins.

use std::io::ErrorKind;

use cunet_bus::gpio::{
    DataPort, Error, GpioBus, InputPort, Nanos, OpenDrain, OutputPort, PinPort, Pins, Signal,
    Timing,
};
use cunet_bus::{Bus, ByteBus, Width};
use embedded_hal_mock::eh1::MockError;
use embedded_hal_mock::eh1::delay::{CheckedDelay, NoopDelay, Transaction as Wait};
use embedded_hal_mock::eh1::digital::{Mock, State, Transaction};

use crate::at;

const BROKEN: MockError = MockError::Io(ErrorKind::NotConnected);

/// Mock pins, checked when this is dropped.
#[derive(Default)]
struct Scripts(Vec<Mock>);

impl Scripts {
    /// `0` and `1` set the pin, `l` and `h` read it, and `!` is a setting to 1 that fails.
    fn pin(&mut self, script: &str) -> Mock {
        let step = |step| match step {
            '0' => Transaction::set(State::Low),
            '1' => Transaction::set(State::High),
            'l' => Transaction::get(State::Low),
            'h' => Transaction::get(State::High),
            '!' => Transaction::set(State::High).with_error(BROKEN),
            other => panic!("{other} is no step"),
        };
        let pin = Mock::new(&script.chars().map(step).collect::<Vec<_>>());
        self.0.push(pin.clone());
        pin
    }

    fn port<const N: usize>(&mut self, scripts: [&str; N]) -> PinPort<Mock, N> {
        PinPort::new(scripts.map(|script| self.pin(script)))
    }

    fn data<const N: usize>(&mut self, scripts: [&str; N]) -> PinPort<OpenDrain<Mock>, N> {
        PinPort::new(scripts.map(|script| OpenDrain::new(self.pin(script))))
    }
}

impl Drop for Scripts {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.0.iter_mut().for_each(Mock::done);
        }
    }
}

#[test]
fn eight_bits_read_the_low_byte_first() {
    let mut s = Scripts::default();
    let address = s.port(["01", "0", "0", "1", "0", "1", "1", "0", "1", "1", "0"]);
    let data = s.data(["1hh", "1lh", "1hl", "1hh", "1ll", "1ll", "1hh", "1ll"]);
    let mut bus = GpioBus::new(Pins::new(address, data, s.pin("10101"), s.pin("1")), NoopDelay);
    assert_eq!(bus.width(), Width::Bits8);
    assert_eq!(bus.read(at(0x368)), Ok(0x4B4D));
}

#[test]
fn sixteen_bits_write_in_one_strobe_and_leave_a0_out() {
    let mut s = Scripts::default();
    let address = s.port(["1", "1", "0", "0", "1", "1", "0", "1", "1", "0"]);
    let data =
        s.data(["1", "0", "0", "0", "0", "0", "0", "0", "0", "1", "0", "0", "0", "0", "0", "1"]);
    let pins = Pins::new(address, data, s.pin("1"), s.pin("101")).with_chip_select(s.pin("01"));
    let mut bus = GpioBus::new(pins, NoopDelay);
    assert_eq!(bus.width(), Width::Bits16);
    assert_eq!(bus.write(at(0x367), 0x8201), Ok(()));
}

#[test]
fn the_waits_are_the_settings_and_zero_is_no_wait() {
    let cases: [(_, &[u32]); 2] = [
        (Timing::default(), &[200, 200, 500, 200]),
        (Timing::new(Nanos(0), Nanos(90), Nanos(30)), &[30, 90, 30]),
    ];
    for (timing, waits) in cases {
        let mut s = Scripts::default();
        let waits: Vec<_> = waits.iter().map(|&ns| Wait::delay_ns(ns)).collect();
        let pins = Pins::new(s.port(["1"]), s.data(["0"; 8]), s.pin("1"), s.pin("101"));
        let mut bus = GpioBus::new(pins, CheckedDelay::new(&waits)).with_timing(timing);
        assert_eq!(bus.write_byte(at(1), 0), Ok(()));
        bus.release().1.done();
    }
}

#[test]
fn an_address_past_the_lines_is_refused_without_a_strobe() {
    let mut s = Scripts::default();
    let pins = Pins::new(s.port([""; 3]), s.data([""; 8]), s.pin("1"), s.pin("1"));
    assert_eq!(GpioBus::new(pins, NoopDelay).write_byte(at(8), 0), Err(Error::OutOfReach(at(8))));
}

#[test]
fn a_pin_error_names_its_signal() {
    let mut s = Scripts::default();
    let pins = Pins::new(s.port(["!"]), s.data([""; 8]), s.pin("1"), s.pin("1"));
    let error = GpioBus::new(pins, NoopDelay).read_byte(at(1)).unwrap_err();
    assert_eq!(error, Error::Pin(Signal::Address, BROKEN));
    assert_eq!(error.to_string(), "a GPIO error on the address lines: Io(NotConnected)");
}

#[test]
fn a_port_touches_only_the_pins_that_change() {
    let mut s = Scripts::default();
    let mut port = s.port(["10", "01", "1"]);
    for levels in [0b101, 0b101, 0b110] {
        port.set_levels(levels).unwrap();
    }
}

#[test]
fn a_port_sets_every_pin_again_after_an_error() {
    let mut s = Scripts::default();
    let mut port = s.port(["010", "0!0", "00"]);
    port.set_levels(0b000).unwrap();
    assert_eq!(port.set_levels(0b111), Err(BROKEN));
    port.set_levels(0b000).unwrap();
}

#[test]
fn data_pins_turn_round_only_when_needed_or_in_doubt() {
    let mut s = Scripts::default();
    let mut port = s.data(["011h0", "0!1l0"]);
    port.drive(0).unwrap();
    assert_eq!(port.float(), Err(BROKEN));
    port.float().unwrap();
    port.float().unwrap();
    assert_eq!(port.levels(), Ok(0b01));
    port.drive(0).unwrap();
}
