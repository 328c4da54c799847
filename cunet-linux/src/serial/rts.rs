//! Switches an RS-485 line driver by RTS, from this program.

use std::time::{Duration, Instant};
use std::{io, thread};

use serialport::SerialPort;

/// What the switching needs of a port.
pub(super) trait Uart {
    fn set_rts(&mut self, asserted: bool) -> io::Result<()>;

    /// Waits until the system says that all has been sent.
    fn drain(&mut self) -> io::Result<()>;
}

impl Uart for Box<dyn SerialPort> {
    fn set_rts(&mut self, asserted: bool) -> io::Result<()> {
        Ok(self.write_request_to_send(asserted)?)
    }

    fn drain(&mut self) -> io::Result<()> {
        io::Write::flush(self)
    }
}

#[derive(Debug)]
pub(super) struct RtsDriver {
    /// The state of RTS that turns the driver on.
    on: bool,
    character_time: Duration,
    /// While the driver is on: when the last stop bit is due to have left.
    busy_until: Option<Instant>,
}

impl RtsDriver {
    /// Frees the line, since opening a port asserts RTS.
    pub fn new(uart: &mut impl Uart, on: bool, character_time: Duration) -> io::Result<Self> {
        uart.set_rts(!on).map(|()| Self { on, character_time, busy_until: None })
    }

    pub fn hold(&mut self, uart: &mut impl Uart) -> io::Result<()> {
        if self.busy_until.is_none() {
            self.busy_until = Some(Instant::now());
            uart.set_rts(self.on)?;
        }
        Ok(())
    }

    /// Notes that the port has just taken `count` characters. A time from before the write would
    /// free the line too early if the program was held up in between.
    pub fn note_written(&mut self, count: usize) {
        let time = self.character_time * count as u32;
        self.busy_until = self.busy_until.map(|until| until.max(Instant::now()) + time);
    }

    /// Waits for the last stop bit and frees the line, even if the wait fails.
    pub fn release(&mut self, uart: &mut impl Uart) -> io::Result<()> {
        let Some(busy_until) = self.busy_until.take() else { return Ok(()) };
        let drained = uart.drain();
        // A USB adapter may report that it has drained while characters are still in its FIFO.
        thread::sleep(busy_until.saturating_duration_since(Instant::now()));
        drained.and(uart.set_rts(!self.on))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Default)]
    struct Recorder {
        events: Vec<&'static str>,
        drain_fails: bool,
    }

    impl Uart for Recorder {
        fn set_rts(&mut self, asserted: bool) -> io::Result<()> {
            self.events.push(if asserted { "assert" } else { "clear" });
            Ok(())
        }

        fn drain(&mut self) -> io::Result<()> {
            self.events.push("drain");
            if self.drain_fails { Err(io::ErrorKind::Other.into()) } else { Ok(()) }
        }
    }

    #[test]
    fn the_line_is_held_from_the_first_write_to_the_last_stop_bit() {
        for (on, expected) in [
            (true, ["clear", "assert", "drain", "clear"]),
            (false, ["assert", "clear", "drain", "assert"]),
        ] {
            let (mut uart, began) = (Recorder::default(), Instant::now());
            let mut driver = RtsDriver::new(&mut uart, on, Duration::from_millis(5)).unwrap();
            for count in [1, 3] {
                driver.hold(&mut uart).unwrap();
                driver.note_written(count);
            }
            driver.release(&mut uart).unwrap();
            assert!(began.elapsed() >= Duration::from_millis(20));
            driver.release(&mut uart).unwrap();
            assert_eq!(uart.events, expected);
        }
    }

    #[test]
    fn a_write_that_was_held_up_still_gets_its_whole_time() {
        // A character of 10 bits at 300 baud.
        let (mut uart, character) = (Recorder::default(), Duration::from_micros(33_333));
        let mut driver = RtsDriver::new(&mut uart, true, character).unwrap();
        driver.hold(&mut uart).unwrap();
        thread::sleep(character);
        let written = Instant::now();
        driver.note_written(1);
        driver.release(&mut uart).unwrap();
        assert!(written.elapsed() >= character);
    }

    #[test]
    fn a_drain_that_fails_still_frees_the_line() {
        let mut uart = Recorder { drain_fails: true, ..Recorder::default() };
        let mut driver = RtsDriver::new(&mut uart, true, Duration::ZERO).unwrap();
        driver.hold(&mut uart).unwrap();
        assert!(driver.release(&mut uart).is_err());
        assert_eq!(uart.events.last(), Some(&"clear"));
    }
}
