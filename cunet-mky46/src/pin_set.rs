//! The 32 I/O pins, one by one and as a set.

use core::fmt;
use core::ops::{BitAnd, BitOr, BitXor, Sub};

use crate::ConfigError;

/// One of the I/O pins, 0 to 31.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct PinNumber(u8);

impl PinNumber {
    /// For constants: a bad number fails the build. [`Layout::output`](crate::Layout::output)
    /// and [`Layout::input`](crate::Layout::input) also check the direction.
    ///
    /// # Panics
    ///
    /// Above 31.
    pub const fn new(number: u8) -> Self {
        match Self::try_new(number) {
            Ok(pin) => pin,
            Err(error) => error.fail_build(),
        }
    }

    /// Checks that `number` is 0 to 31.
    pub const fn try_new(number: u8) -> Result<Self, ConfigError> {
        if number < 32 { Ok(Self(number)) } else { Err(ConfigError::Pin(number)) }
    }

    /// The number.
    pub const fn get(self) -> u8 {
        self.0
    }
}

impl fmt::Display for PinNumber {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A set of I/O pins: bit n is pin n. As levels, it holds the pins that are high.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct PinSet(u32);

impl PinSet {
    /// No pin; as levels, all low.
    pub const EMPTY: Self = Self(0);
    /// All 32.
    pub const ALL: Self = Self(u32::MAX);

    /// The set of `pins`.
    pub const fn new(mut pins: &[PinNumber]) -> Self {
        let mut set = Self::EMPTY;
        while let [first, rest @ ..] = pins {
            set = set.with(*first);
            pins = rest;
        }
        set
    }

    /// The set whose bit n says whether pin n is in it.
    #[inline]
    pub const fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    /// The set as a number.
    #[inline]
    pub const fn bits(self) -> u32 {
        self.0
    }

    /// This set and `pin`.
    #[inline]
    #[must_use]
    pub const fn with(self, pin: PinNumber) -> Self {
        Self(self.0 | 1u32.wrapping_shl(pin.0 as u32))
    }

    /// This set less `pin`.
    #[inline]
    #[must_use]
    pub const fn without(self, pin: PinNumber) -> Self {
        self.difference(Self::EMPTY.with(pin))
    }

    /// The pins in this set and not in `other`.
    #[inline]
    #[must_use]
    pub const fn difference(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// Whether `pin` is in the set.
    #[inline]
    pub const fn contains(self, pin: PinNumber) -> bool {
        self.0 & Self::EMPTY.with(pin).0 != 0
    }

    /// Whether the set has no pin.
    #[inline]
    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// How many pins it has.
    pub const fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    /// The pins, ascending.
    pub fn iter(self) -> impl DoubleEndedIterator<Item = PinNumber> + Clone {
        (0..32).map(PinNumber).filter(move |&pin| self.contains(pin))
    }
}

impl From<PinNumber> for PinSet {
    #[inline]
    fn from(pin: PinNumber) -> Self {
        Self::EMPTY.with(pin)
    }
}

impl FromIterator<PinNumber> for PinSet {
    fn from_iter<I: IntoIterator<Item = PinNumber>>(pins: I) -> Self {
        pins.into_iter().fold(Self::EMPTY, Self::with)
    }
}

macro_rules! bitwise {
    ($($operator:ident::$method:ident),*) => {
        $(impl $operator for PinSet {
            type Output = Self;

            #[inline]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        })*
    };
}

bitwise!(BitOr::bitor, BitAnd::bitand, BitXor::bitxor);

impl Sub for PinSet {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self.difference(other)
    }
}

impl fmt::Debug for PinSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "PinSet({:#010x})", self.0)
    }
}

/// The pins in words: `no pin`, `pin 3` or `pins 0-15, 20`.
impl fmt::Display for PinSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.len() {
            0 => "no pin",
            1 => "pin",
            _ => "pins",
        })?;
        let firsts = Self(self.0 & !(self.0 << 1));
        let lasts = Self(self.0 & !(self.0 >> 1));
        for (index, (first, last)) in firsts.iter().zip(lasts.iter()).enumerate() {
            write!(f, "{} {first}", if index == 0 { "" } else { "," })?;
            if last != first {
                write!(f, "-{last}")?;
            }
        }
        Ok(())
    }
}

impl fmt::LowerHex for PinSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
