//! The chip's mode pins: settings to pin levels, and back.
//!
//! ```
//! use cunet_cy233::straps::{Format, Level, Rate, Straps};
//!
//! let levels = Straps { rate: Rate::B1200, format: Format::Odd7, ..Straps::default() }.levels();
//! assert_eq!((levels.bdr1, levels.bdr0), (Level::Low, Level::Floating));
//! assert_eq!(Straps::from(levels).format, Format::Odd7);
//! ```

use core::fmt;

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{InputPin, OutputPin};

use crate::{Address, Baud};

/// The three states that the chip tells apart on a mode pin.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Level {
    /// Left open: `F`.
    #[default]
    Floating,
    /// Tied to Vcc: `1`.
    High,
    /// Tied to ground: `0`.
    Low,
}

impl Level {
    /// Finds how an open-drain pin with a pull-up is strapped, by trying to drive it both ways.
    /// A strap to Vcc needs a series resistor that the pin can pull against without harm, yet
    /// not down to a low level.
    pub fn probe<P>(pin: &mut P, delay: &mut impl DelayNs) -> Result<Self, P::Error>
    where
        P: InputPin + OutputPin,
    {
        const SETTLING_US: u32 = 2;
        pin.set_low()?;
        delay.delay_us(SETTLING_US);
        let held_high = pin.is_high();
        pin.set_high()?;
        delay.delay_us(SETTLING_US);
        Ok(match (held_high?, pin.is_low()?) {
            (true, _) => Self::High,
            (false, true) => Self::Low,
            (false, false) => Self::Floating,
        })
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Floating => "F",
            Self::High => "1",
            Self::Low => "0",
        })
    }
}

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
            const fn levels(self) -> $levels {
                match self {
                    $(Self::$variant => ($(Level::$level),+),)+
                }
            }

            const fn from_levels(levels: $levels) -> Self {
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

/// Which messages a node repeats.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Echo {
    /// Every message.
    All,
    /// None, and answers have no header.
    None,
    /// Those for this node.
    Valid,
    /// Those for other nodes, and the headers of its own answers. Rings use this.
    #[default]
    Invalid,
}

impl Echo {
    pub(crate) const fn repeats(self, valid: bool) -> bool {
        match self {
            Self::All => true,
            Self::None => false,
            Self::Valid => valid,
            Self::Invalid => !valid,
        }
    }
}

/// Whether a node speaks unasked.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Role {
    /// Only when its device forces a load.
    #[default]
    Slave,
    /// Whenever it is idle, it reads its next valid address and sends the byte.
    Master,
}

/// NET and DUP. Of their nine combinations two, `1 F` and `1 1`, mean the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Mode {
    /// Which messages the node repeats.
    pub echo: Echo,
    /// Whether it speaks unasked.
    pub role: Role,
}

impl Mode {
    /// The mode that two levels choose. The chip looks at them between messages.
    pub const fn from_levels(net: Level, dup: Level) -> Self {
        let (echo, role_pin) = match (net, dup) {
            (Level::High, _) => (Echo::Valid, dup),
            (_, Level::Low) => (Echo::Invalid, net),
            (_, Level::Floating) => (Echo::None, net),
            (_, Level::High) => (Echo::All, net),
        };
        Self { echo, role: if matches!(role_pin, Level::Low) { Role::Master } else { Role::Slave } }
    }

    /// The levels of NET and DUP.
    pub const fn levels(self) -> (Level, Level) {
        let role_pin = if matches!(self.role, Role::Master) { Level::Low } else { Level::Floating };
        match self.echo {
            Echo::Valid => (Level::High, role_pin),
            Echo::Invalid => (role_pin, Level::Low),
            Echo::None => (role_pin, Level::Floating),
            Echo::All => (role_pin, Level::High),
        }
    }
}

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
