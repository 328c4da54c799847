use std::fmt;

use cunet_bus::Width;

/// One line between the host and the chip.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Line {
    /// A0 to A10.
    Address(u8),
    /// D0 to D15.
    Data(u8),
    /// #RD.
    Read,
    /// #WRL and #WRH, joined.
    Write,
    /// #CS. It is low until the host drives it.
    Select,
}

/// Masks over a word that has one bit for each line.
pub(super) mod mask {
    pub const ADDRESS: u32 = 0x7FF;
    pub const READ: u32 = 1 << 11;
    pub const WRITE: u32 = 1 << 12;
    pub const SELECT: u32 = 1 << 13;
    pub const DATA_SHIFT: u32 = 16;

    pub const fn data(width: cunet_bus::Width) -> u32 {
        match width {
            cunet_bus::Width::Bits8 => 0xFF << DATA_SHIFT,
            cunet_bus::Width::Bits16 => 0xFFFF << DATA_SHIFT,
        }
    }
}

impl Line {
    /// The address lines of a bus: 16 bits have no A0.
    pub fn addresses(width: Width) -> impl Iterator<Item = Self> + Clone {
        (u8::from(width == Width::Bits16)..11).map(Self::Address)
    }

    /// The data lines of a bus.
    pub fn data(width: Width) -> impl Iterator<Item = Self> + Clone {
        (0..mask::data(width).count_ones() as u8).map(Self::Data)
    }

    pub(super) fn mask(self) -> u32 {
        match self {
            Self::Address(number @ 0..11) => 1 << number,
            Self::Data(number @ 0..16) => 1 << mask::DATA_SHIFT << number,
            Self::Read => mask::READ,
            Self::Write => mask::WRITE,
            Self::Select => mask::SELECT,
            _ => panic!("the chip has no line {self}"),
        }
    }

    /// The lowest line of a mask.
    pub(super) fn first_of(lines: u32) -> Option<Self> {
        let buses = Self::addresses(Width::Bits8).chain(Self::data(Width::Bits16));
        buses.chain([Self::Read, Self::Write, Self::Select]).find(|line| line.mask() & lines != 0)
    }
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Address(number) => write!(f, "A{number}"),
            Self::Data(number) => write!(f, "D{number}"),
            Self::Read => f.write_str("#RD"),
            Self::Write => f.write_str("#WR"),
            Self::Select => f.write_str("#CS"),
        }
    }
}
