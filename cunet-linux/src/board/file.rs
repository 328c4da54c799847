use std::fmt;
use std::path::Path;

use cunet_bus::Width;

use super::wiring::{ChipName, GpioWiring, MappedWiring};
use super::{Board, BoardError};
use crate::settings::{self, Document, Printable};

/// The format that this crate reads, and that a file without `version` has.
const VERSION: u32 = 1;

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

#[derive(Debug, Clone, PartialEq, Eq)]
enum Wiring {
    Gpio(GpioWiring),
    Mapped(MappedWiring),
}

impl BoardFile {
    /// The text of a board file for the 40-pin header of a Raspberry Pi:
    ///
    /// ```toml
    #[doc = include_str!("../../boards/raspberry-pi.toml")]
    /// ```
    pub const RASPBERRY_PI: &str = include_str!("../../boards/raspberry-pi.toml");

    /// The text of a board file for a memory-mapped chip:
    ///
    /// ```toml
    #[doc = include_str!("../../boards/mapped.toml")]
    /// ```
    pub const MAPPED: &str = include_str!("../../boards/mapped.toml");

    /// Reads the file at `path`. Paths in it are relative to its folder.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, BoardError> {
        let folder = path.as_ref().parent().unwrap_or(Path::new(""));
        (Document::read(&path).and_then(|document| Self::check(&document, folder)))
            .map_err(BoardError::in_file)
    }

    /// Reads `contents`, which messages call `name`.
    pub fn parse(name: &str, contents: impl AsRef<[u8]>) -> Result<Self, BoardError> {
        Document::parse(name, contents.as_ref())
            .and_then(|document| Self::check(&document, Path::new("")))
            .map_err(BoardError::in_file)
    }

    fn check(document: &Document, folder: &Path) -> Result<Self, settings::Error> {
        if let Some(value) = document.peek("version") {
            let version = value.number(1..=u32::MAX)?;
            if version != VERSION {
                let error = value.error(format_args!("the file is in format version {version}"));
                return Err(error.with_hint(format_args!("this cunet reads {VERSION}; update it")));
            }
        }
        let root = document.root(&["version", "gpio", "mapped"])?;
        Ok(Self(match (root.get("gpio"), root.get("mapped")) {
            (Some(section), None) => Wiring::Gpio(GpioWiring::parse(section, folder)?),
            (None, Some(section)) => Wiring::Mapped(MappedWiring::parse(section, folder)?),
            (Some(_), Some(section)) => {
                let error = section.error("the file has both [gpio] and [mapped]");
                return Err(error.with_hint("a board has one bus; remove the other section"));
            }
            (None, None) => {
                let error = document.error("the file describes no bus");
                return Err(error.with_hint("add a [gpio] or a [mapped] section"));
            }
        }))
    }

    /// The GPIO line that carries `signal`: `A0` to `A10`, `D0` to `D7`, `#RD`, `#WR`, `#CS`,
    /// `#INT0` or `reset`.
    pub fn gpio_line(&self, signal: &str) -> Option<u32> {
        let Wiring::Gpio(wiring) = &self.0 else { return None };
        wiring.signals.iter().find(|(name, _)| name == signal).map(|&(_, line)| line)
    }

    /// Opens what the file describes, as [`Board::open`] does.
    pub fn open(&self) -> Result<Board, BoardError> {
        #[cfg(target_os = "linux")]
        return match &self.0 {
            Wiring::Gpio(wiring) => crate::gpio::open(wiring),
            Wiring::Mapped(wiring) => crate::mapped::open(wiring),
        };
        #[cfg(not(target_os = "linux"))]
        Err(BoardError::Unsupported)
    }
}

impl fmt::Display for BoardFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Wiring::Gpio(GpioWiring { chip, timing, .. }) => {
                let chip = match chip {
                    ChipName::RaspberryPi => "the Raspberry Pi".into(),
                    ChipName::Label(label) => label.into(),
                    ChipName::Path(path) => path.to_string_lossy(),
                };
                write!(f, "8 bits on the GPIO lines of {}; ", Printable(chip))?;
                write!(f, "set-up {}, strobe {}, hold {}", timing.setup, timing.strobe, timing.hold)
            }
            Wiring::Mapped(MappedWiring { path, map, offset, width, .. }) => {
                let bits = if *width == Width::Bits8 { 8 } else { 16 };
                let path = Printable(path.display());
                write!(f, "{bits} bits mapped from {path}; map {map}, offset {offset:#x}")
            }
        }
    }
}
