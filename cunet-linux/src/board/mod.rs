//! A chip as a board file describes it.

mod bus;
mod error;
mod file;
mod interrupt;
mod reset;
pub(crate) mod wiring;

use std::path::Path;

pub use bus::BoardBus;
pub use error::{BoardError, GpioError};
pub use file::BoardFile;
#[cfg(target_os = "linux")]
pub(crate) use interrupt::EdgeLine;
pub use interrupt::InterruptPin;
pub use reset::ResetPin;

/// The way to a chip: its bus, and its other pins where they are wired.
///
/// Each part keeps other programs off its lines or its mapping until it is dropped.
#[derive(Debug)]
#[non_exhaustive]
pub struct Board {
    /// The bus.
    pub bus: BoardBus,
    /// The chip's #INT0.
    pub interrupt: Option<InterruptPin>,
    /// The chip's reset input.
    pub reset: Option<ResetPin>,
}

impl Board {
    /// Reads the board file at `path`, and opens what it describes.
    ///
    /// It makes no bus access and keeps reset high, so a running chip is not disturbed.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, BoardError> {
        BoardFile::read(path)?.open()
    }
}
