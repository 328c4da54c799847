//! The chip's mode pins: settings to pin levels, and back.
//!
//! ```
//! use cunet_cy233::straps::{Format, Level, Rate, Straps};
//!
//! let levels = Straps { rate: Rate::B1200, format: Format::Odd7, ..Straps::default() }.levels();
//! assert_eq!((levels.bdr1, levels.bdr0), (Level::Low, Level::Floating));
//! assert_eq!(Straps::from(levels).format, Format::Odd7);
//! ```

mod level;
mod mode;
mod tables;

pub use level::Level;
pub use mode::{Echo, Mode, Role};
pub use tables::{Addressing, Chars, Crystal, Format, Rate, Transfers};

/// Everything that the mode pins choose.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Straps {
    /// The speed.
    pub rate: Rate,
    /// Parity and data bits.
    pub format: Format,
    /// How messages spell their data.
    pub chars: Chars,
    /// Echo and role.
    pub mode: Mode,
    /// What the address lines carry.
    pub addressing: Addressing,
    /// How the parallel side works.
    pub transfers: Transfers,
}

/// The levels on the mode pins.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Levels {
    /// BDR1, pin 28.
    pub bdr1: Level,
    /// BDR0, pin 27.
    pub bdr0: Level,
    /// PAR1, pin 26.
    pub par1: Level,
    /// PAR0, pin 25.
    pub par0: Level,
    /// CHAR, pin 24.
    pub char: Level,
    /// U-E-D/, pin 23.
    pub ued: Level,
    /// NET, pin 22.
    pub net: Level,
    /// DUP, pin 21.
    pub dup: Level,
    /// RD/, pin 17.
    pub rd: Level,
}

impl Straps {
    /// How to wire the pins.
    pub const fn levels(self) -> Levels {
        let ((bdr1, bdr0), (par1, par0)) = (self.rate.levels(), self.format.levels());
        let (net, dup) = self.mode.levels();
        let (char, ued) = (self.chars.levels(), self.addressing.levels());
        Levels { bdr1, bdr0, par1, par0, char, ued, net, dup, rd: self.transfers.levels() }
    }
}

impl From<Levels> for Straps {
    fn from(levels: Levels) -> Self {
        Self {
            rate: Rate::from_levels((levels.bdr1, levels.bdr0)),
            format: Format::from_levels((levels.par1, levels.par0)),
            chars: Chars::from_levels(levels.char),
            mode: Mode::from_levels(levels.net, levels.dup),
            addressing: Addressing::from_levels(levels.ued),
            transfers: Transfers::from_levels(levels.rd),
        }
    }
}
