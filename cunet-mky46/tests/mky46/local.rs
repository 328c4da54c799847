use std::convert::Infallible;

use cunet_bus::gpio::PinPort;
use cunet_mky46::local::{Error, LocalPort, Polled, StrobeName};
use cunet_proto::Timing;
use embedded_hal::digital::{ErrorType, InputPin, OutputPin, PinState};

use crate::fake::Script;

/// A pin that shows these levels in turn and then stays low.
struct Replay(std::str::Chars<'static>);

impl ErrorType for Replay {
    type Error = Infallible;
}

impl InputPin for Replay {
    fn is_high(&mut self) -> Result<bool, Infallible> {
        Ok(self.0.next() == Some('1'))
    }

    fn is_low(&mut self) -> Result<bool, Infallible> {
        self.is_high().map(|high| !high)
    }
}

/// As an output it is only there to fill the port.
impl OutputPin for Replay {
    fn set_low(&mut self) -> Result<(), Infallible> {
        unreachable!("a read drives nothing")
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        self.set_low()
    }
}

/// The outcome of a read, and the microseconds that it took.
fn read(
    line: &'static str,
    stb1: &'static str,
    active: PinState,
) -> (Result<u32, Error<Infallible>>, u32) {
    let lines = |levels: &'static str| PinPort::new([Replay(levels.chars())]);
    let strobe = |levels: &'static str| Polled::new(Replay(levels.chars()), active);
    let mut port =
        LocalPort::new(lines(line), strobe(stb1), lines(""), strobe(""), Timing::default());
    let mut delay = Script::new(|_| {});
    (port.read(&mut delay), delay.micros)
}

#[test]
fn a_polled_strobe_counts_at_the_end_of_its_pulse() {
    assert_eq!(read("11", "00110", PinState::High), (Ok(1), 36));
    assert_eq!(read("11", "1011", PinState::Low), (Ok(1), 18));
}

#[test]
fn lines_that_change_under_a_read_give_no_word() {
    assert_eq!(read("10", "010", PinState::High).0, Err(Error::Overrun(StrobeName::Stb1)));
}

#[test]
fn a_strobe_that_never_pulses_is_named_after_four_cycles() {
    let message = read("", "", PinState::High).0.unwrap_err().to_string();
    assert_eq!(
        message,
        "no pulse on STB1 in 9468 µs: the MKY46 is not in RUN, or STB1 is not wired"
    );
}
