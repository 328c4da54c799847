//! The order and the timing of an access.

use core::fmt;

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::PinState;

use crate::{Address, Bus, ByteBus, ErrorType, Width};

/// A span of whole nanoseconds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Nanos(pub u32);

impl fmt::Display for Nanos {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ns", self.0)
    }
}

/// The three waits of an access. A wait of zero makes no call to the delay.
///
/// ```text
/// address, data  ==X=========================X==
/// #RD or #WR     ‾‾‾‾‾‾‾‾‾‾\________/‾‾‾‾‾‾‾‾‾‾‾
///                  | setup | strobe |  hold  |
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Timing {
    /// From steady lines to the strobe's fall.
    pub setup: Nanos,
    /// How long the strobe is low. A read samples the data at its end.
    pub strobe: Nanos,
    /// From the strobe's rise to the next change. After a read, the chip lets go of the data lines
    /// in this time.
    pub hold: Nanos,
}

impl Timing {
    /// The default: 200, 500 and 200 ns, ten times the MKY43's access time of 89 ns in all.
    pub const SLOW: Self = Self::new(Nanos(200), Nanos(500), Nanos(200));

    /// These three waits.
    pub const fn new(setup: Nanos, strobe: Nanos, hold: Nanos) -> Self {
        Self { setup, strobe, hold }
    }
}

impl Default for Timing {
    fn default() -> Self {
        Self::SLOW
    }
}

/// One of the two active-low strobes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Strobe {
    /// #RD.
    Read,
    /// #WR: on an MKY43, #WRL and #WRH joined.
    Write,
}

/// All the lines of a bus, without order or timing: [`GpioBus`] adds those.
///
/// [`Pins`](super::Pins) implements it. Implement it yourself where address and data can move in
/// one step.
pub trait Lines: ErrorType {
    /// The number of data lines.
    const WIDTH: Width;

    /// Puts out the address, drives `data` or else floats the data lines, and selects the chip.
    /// Both strobes are high meanwhile. On 16 bits the address is even.
    fn set_up(&mut self, address: Address, data: Option<u16>) -> Result<(), Self::Error>;

    /// Moves one strobe and nothing else.
    fn set_strobe(&mut self, strobe: Strobe, level: PinState) -> Result<(), Self::Error>;

    /// Reads the data lines.
    fn sample(&mut self) -> Result<u16, Self::Error>;

    /// Ends an access, by raising #CS where the chip is not always selected.
    fn deselect(&mut self) -> Result<(), Self::Error> {
        Ok(())
    }
}

/// A bus on GPIO lines. On 8 bits it is also a [`ByteBus`]; using 16 bits as one fails the build.
///
/// The data lines float before #RD falls, and no line moves while a strobe is low.
///
/// # After an error
///
/// A strobe that may have fallen still gets its full length and is then raised, at a second try if
/// need be. While one may be low nothing else moves: each later access first raises both, or
/// fails. So a write that failed has either stored the right value at the right address or stored
/// nothing; on 8 bits that holds for each byte of the word.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct GpioBus<L, D> {
    lines: L,
    delay: D,
    timing: Timing,
    strobes_known_high: bool,
}

impl<L, D> GpioBus<L, D> {
    /// A bus with [`Timing::SLOW`]. No line moves until the first access.
    pub const fn new(lines: L, delay: D) -> Self {
        Self { lines, delay, timing: Timing::SLOW, strobes_known_high: false }
    }

    /// Sets the timing.
    #[must_use]
    pub const fn with_timing(mut self, timing: Timing) -> Self {
        self.timing = timing;
        self
    }

    /// Gives the lines and the delay back.
    pub fn release(self) -> (L, D) {
        (self.lines, self.delay)
    }
}

impl<L: Lines, D: DelayNs> GpioBus<L, D> {
    fn wait(&mut self, length: Nanos) {
        if length.0 != 0 {
            self.delay.delay_ns(length.0);
        }
    }

    fn raise_both_strobes(&mut self) -> Result<(), L::Error> {
        let read = self.lines.set_strobe(Strobe::Read, PinState::High);
        let write = self.lines.set_strobe(Strobe::Write, PinState::High);
        self.wait(self.timing.hold);
        self.strobes_known_high = read.is_ok() && write.is_ok();
        read.and(write)
    }

    fn pulse(&mut self, strobe: Strobe) -> Result<u16, L::Error> {
        self.wait(self.timing.setup);
        let fell = self.lines.set_strobe(strobe, PinState::Low);
        // A pin that reports an error may have moved all the same.
        self.wait(self.timing.strobe);
        let data = fell.and_then(|()| match strobe {
            Strobe::Read => self.lines.sample(),
            Strobe::Write => Ok(0),
        });
        let rose = self.lines.set_strobe(strobe, PinState::High);
        self.strobes_known_high =
            rose.is_ok() || self.lines.set_strobe(strobe, PinState::High).is_ok();
        self.wait(self.timing.hold);
        data.and_then(|data| rose.map(|()| data))
    }

    /// One access: a write of `data`, or else a read.
    fn access(&mut self, address: Address, data: Option<u16>) -> Result<u16, L::Error> {
        if !self.strobes_known_high {
            self.raise_both_strobes()?;
        }
        let strobe = if data.is_some() { Strobe::Write } else { Strobe::Read };
        let outcome = self.lines.set_up(address, data).and_then(|()| self.pulse(strobe));
        let deselected = if self.strobes_known_high { self.lines.deselect() } else { Ok(()) };
        outcome.and_then(|data| deselected.map(|()| data))
    }
}

impl<L: ErrorType, D> ErrorType for GpioBus<L, D> {
    type Error = L::Error;
}

impl<L: Lines, D: DelayNs> Bus for GpioBus<L, D> {
    fn width(&self) -> Width {
        L::WIDTH
    }

    fn read(&mut self, address: Address) -> Result<u16, L::Error> {
        let first = self.access(address.word(), None)?;
        if L::WIDTH == Width::Bits16 {
            return Ok(first);
        }
        let high = self.access(address.word().offset(1), None)?;
        Ok(u16::from_le_bytes([first as u8, high as u8]))
    }

    fn write(&mut self, address: Address, word: u16) -> Result<(), L::Error> {
        if L::WIDTH == Width::Bits16 {
            return self.access(address.word(), Some(word)).map(drop);
        }
        let [low, high] = word.to_le_bytes();
        self.access(address.word(), Some(low.into()))?;
        self.access(address.word().offset(1), Some(high.into())).map(drop)
    }
}

impl<L: Lines, D: DelayNs> ByteBus for GpioBus<L, D> {
    fn read_byte(&mut self, address: Address) -> Result<u8, L::Error> {
        const { assert!(matches!(L::WIDTH, Width::Bits8), "a byte bus has 8 data lines") };
        self.access(address, None).map(|byte| byte as u8)
    }

    fn write_byte(&mut self, address: Address, byte: u8) -> Result<(), L::Error> {
        const { assert!(matches!(L::WIDTH, Width::Bits8), "a byte bus has 8 data lines") };
        self.access(address, Some(byte.into())).map(drop)
    }
}
