//! The settings that each have a table of levels.

use super::Level;
use crate::{Address, Baud};

/// Declares a setting with the levels that choose each value, so that one table serves both ways.
macro_rules! strapped {
    ($(#[$attribute:meta])* $name:ident: $levels:ty {
        $($(#[$doc:meta])* $variant:ident = ($($level:ident),+),)+
    }) => {
        $(#[$attribute])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        pub enum $name {
            $($(#[$doc])* $variant,)+
        }

        #[allow(unused_parens)] // One pin has one level; two have a pair.
        impl $name {
            pub(super) const fn levels(self) -> $levels {
                match self {
                    $(Self::$variant => ($(Level::$level),+),)+
                }
            }

            pub(super) const fn from_levels(levels: $levels) -> Self {
                match levels {
                    $(($(Level::$level),+) => Self::$variant,)+
                }
            }
        }
    };
}

strapped! {
    /// BDR1 and BDR0: the speed, named as it is with the standard crystal.
    Rate: (Level, Level) {
        /// Learnt from two CRs after each restart.
        Adaptive = (Floating, Floating),
        /// 57,600 baud.
        B57600 = (Floating, High),
        /// 19,200 baud.
        B19200 = (Floating, Low),
        /// 9600 baud.
        #[default]
        B9600 = (High, Floating),
        /// 4800 baud.
        B4800 = (High, High),
        /// 2400 baud.
        B2400 = (High, Low),
        /// 1200 baud.
        B1200 = (Low, Floating),
        /// 600 baud.
        B600 = (Low, High),
        /// 300 baud.
        B300 = (Low, Low),
    }
}

/// The two crystals that give standard speeds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Crystal {
    /// 11.059 MHz.
    #[default]
    Standard,
    /// 7.3728 MHz, which makes the top speed 38,400 baud.
    For38400,
}

impl Rate {
    const DIVIDERS: [(Self, u32); 8] = [
        (Self::B57600, 1),
        (Self::B19200, 3),
        (Self::B9600, 6),
        (Self::B4800, 12),
        (Self::B2400, 24),
        (Self::B1200, 48),
        (Self::B600, 96),
        (Self::B300, 192),
    ];

    /// The speed with `crystal`; `None` if it is adaptive.
    pub fn baud(self, crystal: Crystal) -> Option<Baud> {
        let top = match crystal {
            Crystal::Standard => 57_600,
            Crystal::For38400 => 38_400,
        };
        let (_, divider) = Self::DIVIDERS.into_iter().find(|&(rate, _)| rate == self)?;
        Baud::try_new(top / divider).ok()
    }

    /// The strap that gives `baud` with `crystal`, if one does.
    pub fn for_baud(baud: Baud, crystal: Crystal) -> Option<Self> {
        Self::DIVIDERS.iter().map(|&(rate, _)| rate).find(|rate| rate.baud(crystal) == Some(baud))
    }
}

strapped! {
    /// PAR1 and PAR0: parity and data bits. There is always one stop bit.
    Format: (Level, Level) {
        /// 7 bits, and a parity bit of 1.
        Mark7 = (Floating, Floating),
        /// 7 bits, even parity.
        Even7 = (Floating, High),
        /// 7 bits, odd parity.
        Odd7 = (Floating, Low),
        /// 7 bits, and a parity bit of 0.
        Space7 = (High, Floating),
        /// 8 bits, no parity bit.
        #[default]
        None8 = (High, High),
        /// 8 bits, and a parity bit of 0.
        Space8 = (High, Low),
        /// 8 bits, and a parity bit of 1.
        Mark8 = (Low, Floating),
        /// 8 bits, even parity.
        Even8 = (Low, High),
        /// 8 bits, odd parity.
        Odd8 = (Low, Low),
    }
}

impl Format {
    /// 7 or 8.
    pub const fn data_bits(self) -> u32 {
        match self {
            Self::Mark7 | Self::Even7 | Self::Odd7 | Self::Space7 => 7,
            _ => 8,
        }
    }

    /// The bits of a whole character, start and stop included: 10 or 11.
    pub const fn total_bits(self) -> u32 {
        2 + self.data_bits() + self.parity_bit(0).is_some() as u32
    }

    /// The parity bit that goes with `byte`, if the format has one.
    pub const fn parity_bit(self, byte: u8) -> Option<bool> {
        let odd_ones = self.carried(byte).count_ones() % 2 == 1;
        match self {
            Self::None8 => None,
            Self::Mark7 | Self::Mark8 => Some(true),
            Self::Space7 | Self::Space8 => Some(false),
            Self::Even7 | Self::Even8 => Some(odd_ones),
            Self::Odd7 | Self::Odd8 => Some(!odd_ones),
        }
    }

    /// What is left of `byte` after a trip over the line.
    pub const fn carried(self, byte: u8) -> u8 {
        if self.data_bits() == 7 { byte & 0x7F } else { byte }
    }
}

strapped! {
    /// CHAR: how a message spells its data.
    Chars: Level {
        /// A character for each byte; CR ends the message.
        #[default]
        Ascii = (Floating),
        /// Two hex digits for each byte; CR ends the message.
        Hex = (High),
        /// An address byte, data and B3h. Every message is a write.
        Binary = (Low),
    }
}

impl Chars {
    /// The character that ends a message.
    pub const fn terminator(self) -> u8 {
        if matches!(self, Self::Binary) { 0xB3 } else { crate::CR }
    }

    /// Whether `address` would be spelt as the terminator.
    pub(crate) const fn reserves(self, address: Address) -> bool {
        matches!(self, Self::Binary) && address.0 == self.terminator()
    }
}

strapped! {
    /// U-E-D/: what the address lines carry.
    Addressing: Level {
        /// The address as a binary number.
        #[default]
        Encoded = (Floating),
        /// Nothing. There are no messages either: only data passes.
        Uart = (High),
        /// One low line of eight, for the address modulo 8.
        Decoded = (Low),
    }
}

impl Addressing {
    /// The pattern on A0–A7 for a message's `address`.
    pub const fn lines(self, address: Address) -> Address {
        match self {
            Self::Encoded => address,
            Self::Uart => Address::IDLE,
            Self::Decoded => Address(!(1 << (address.0 % 8))),
        }
    }

    /// The address that a pattern on A0–A7 stands for.
    pub const fn address(self, lines: Address) -> Address {
        match self {
            Self::Decoded if lines.0 != Address::IDLE.0 => Address(lines.0.trailing_ones() as u8),
            _ => lines,
        }
    }
}

strapped! {
    /// RD/: how the parallel side works.
    Transfers: Level {
        /// RD/ and WR/ are strobes.
        #[default]
        Strobed = (Floating),
        /// The chip is the LAN half of a pair.
        Lan = (High),
        /// There are no strobes, and WR/ is the bus-enable input.
        Unstrobed = (Low),
    }
}
