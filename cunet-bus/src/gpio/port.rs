//! Groups of lines that move as one word.

use crate::ErrorType;

/// Up to 32 lines. In a word of levels, bit `n` is line `n` and 1 is high.
pub trait Port: ErrorType {
    /// How many lines there are. Higher bits are ignored when set, and read as 0.
    const LINES: u32;
}

/// Lines that can be set together.
pub trait OutputPort: Port {
    /// Sets every line. After an error, each is at its old level or its new one.
    fn set_levels(&mut self, levels: u32) -> Result<(), Self::Error>;
}

/// Lines that can be read together.
pub trait InputPort: Port {
    /// Reads every line.
    fn levels(&mut self) -> Result<u32, Self::Error>;
}

/// Lines that either side may drive.
///
/// A bus calls one of these methods before every access, so a port that is slow to turn round
/// should remember its direction, and forget it after an error.
pub trait DataPort: InputPort {
    /// Makes every line an output at these levels.
    fn drive(&mut self, levels: u32) -> Result<(), Self::Error>;

    /// Stops driving every line.
    fn float(&mut self) -> Result<(), Self::Error>;
}

impl<P: Port + ?Sized> Port for &mut P {
    const LINES: u32 = P::LINES;
}

impl<P: OutputPort + ?Sized> OutputPort for &mut P {
    fn set_levels(&mut self, levels: u32) -> Result<(), Self::Error> {
        P::set_levels(self, levels)
    }
}

impl<P: InputPort + ?Sized> InputPort for &mut P {
    fn levels(&mut self) -> Result<u32, Self::Error> {
        P::levels(self)
    }
}

impl<P: DataPort + ?Sized> DataPort for &mut P {
    fn drive(&mut self, levels: u32) -> Result<(), Self::Error> {
        P::drive(self, levels)
    }

    fn float(&mut self) -> Result<(), Self::Error> {
        P::float(self)
    }
}
