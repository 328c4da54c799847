//! From a board file to the open board.

use std::fmt;
use std::path::Path;

use cunet_config::board::{ServedWiring, Wiring};

use crate::board::{Board, BoardError};

/// A checked board file. Reading one touches no device.
///
/// It displays as one line that sums up the wiring.
///
/// ```
/// use cunet_linux::BoardFile;
///
/// let file = BoardFile::parse("built in", BoardFile::RASPBERRY_PI)?;
/// assert_eq!(file.gpio_line("D0"), Some(20));
/// # Ok::<(), cunet_linux::BoardError>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct BoardFile(Wiring);

impl BoardFile {
    /// The text of a board file for the 40-pin header of a Raspberry Pi:
    ///
    /// ```toml
    #[doc = include_str!("../boards/raspberry-pi.toml")]
    /// ```
    pub const RASPBERRY_PI: &str = include_str!("../boards/raspberry-pi.toml");

    /// The text of a board file for a memory-mapped chip:
    ///
    /// ```toml
    #[doc = include_str!("../boards/mapped.toml")]
    /// ```
    pub const MAPPED: &str = include_str!("../boards/mapped.toml");

    /// Reads the file at `path`. Paths in it are relative to its folder.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, BoardError> {
        Wiring::read(path).map(Self).map_err(BoardError::in_file)
    }

    /// Reads `contents`, which messages call `name`.
    pub fn parse(name: &str, contents: impl AsRef<[u8]>) -> Result<Self, BoardError> {
        Wiring::parse(name, contents).map(Self).map_err(BoardError::in_file)
    }

    /// What a `[served]` file with these two keys describes.
    pub fn served(socket: &Path, station: &str) -> Self {
        Self(Wiring::Served(ServedWiring::new(socket, station)))
    }

    /// The GPIO line that carries `signal`: `A0` to `A10`, `D0` to `D7`, `#RD`, `#WR`, `#CS`,
    /// `#INT0` or `reset`.
    pub fn gpio_line(&self, signal: &str) -> Option<u32> {
        let Wiring::Gpio(wiring) = &self.0 else { return None };
        wiring.signals.iter().find(|(name, _)| name == signal).map(|&(_, line)| line)
    }

    /// The file that the chip is mapped from, if it is a mapped one.
    pub fn device(&self) -> Option<&Path> {
        if let Wiring::Mapped(wiring) = &self.0 { Some(&wiring.path) } else { None }
    }

    /// Whether the chip is one that a server simulates.
    pub fn is_served(&self) -> bool {
        matches!(self.0, Wiring::Served(_))
    }

    /// Opens what the file describes, as [`Board::open`] does.
    pub fn open(&self) -> Result<Board, BoardError> {
        match &self.0 {
            #[cfg(target_os = "linux")]
            Wiring::Gpio(wiring) => crate::gpio::open(wiring),
            #[cfg(target_os = "linux")]
            Wiring::Mapped(wiring) => crate::mapped::open(wiring),
            #[cfg(unix)]
            Wiring::Served(wiring) => crate::served::open(wiring),
            _ => Err(BoardError::Unsupported),
        }
    }
}

impl Board {
    /// Reads the board file at `path`, and opens what it describes.
    ///
    /// It makes no bus access and keeps reset high, so a running chip is not disturbed.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, BoardError> {
        BoardFile::read(path)?.open()
    }
}

impl fmt::Display for BoardFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
