//! Stations, one by one and as a set.

use core::fmt;
use core::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, BitXor, Not, Sub};

use crate::Block;
use crate::range::ranged;

ranged! {
    /// A station address (SA), 0 to 63.
    StationAddress(u8), "a station address", 0..=63
}

impl StationAddress {
    /// The address in the low six bits, as a register holds it.
    #[inline(always)]
    pub const fn from_bits(bits: u8) -> Self {
        Self(bits & 0x3F)
    }

    /// The same as [`get`](Self::get), under the name that register types use.
    #[inline(always)]
    pub const fn into_bits(self) -> u8 {
        // The mask changes nothing, but lets the compiler drop a register field's range check.
        self.0 & 0x3F
    }

    /// The block that is sent from this address.
    #[inline(always)]
    pub const fn block(self) -> Block {
        Block::from_bits(self.0)
    }

    /// Every address, ascending.
    pub fn all() -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator + Clone {
        (0..64).map(Self)
    }
}

/// A set of the 64 addresses, laid out as the chips' flag registers are: bit 0 is station 0.
///
/// A station that owns several blocks has an address for each, so this is a set of blocks too.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct StationSet(u64);

impl StationSet {
    /// No station.
    pub const EMPTY: Self = Self(0);
    /// All 64.
    pub const ALL: Self = Self(u64::MAX);

    /// For constants: a bad address fails the build.
    ///
    /// # Panics
    ///
    /// On an address above 63.
    pub const fn new(mut addresses: &[u8]) -> Self {
        let mut set = Self::EMPTY;
        while let [first, rest @ ..] = addresses {
            set = set.with(StationAddress::new(*first));
            addresses = rest;
        }
        set
    }

    /// The set whose bit n says whether station n is in it.
    #[inline(always)]
    pub const fn from_bits(bits: u64) -> Self {
        Self(bits)
    }

    /// The set as a number.
    #[inline(always)]
    pub const fn bits(self) -> u64 {
        self.0
    }

    /// This set and `address`.
    #[inline]
    #[must_use]
    pub const fn with(self, address: StationAddress) -> Self {
        Self(self.0 | 1 << (address.0 & 0x3F))
    }

    /// This set less `address`.
    #[inline]
    #[must_use]
    pub const fn without(self, address: StationAddress) -> Self {
        self.difference(Self::EMPTY.with(address))
    }

    /// The stations in either set.
    #[inline]
    #[must_use]
    pub const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// The stations in both sets.
    #[inline]
    #[must_use]
    pub const fn intersection(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    /// The stations in this set and not in `other`.
    #[inline]
    #[must_use]
    pub const fn difference(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// Whether `address` is in the set.
    #[inline]
    pub const fn contains(self, address: StationAddress) -> bool {
        self.0 >> (address.0 & 0x3F) & 1 != 0
    }

    /// Whether every station of `other` is in this set.
    #[inline]
    pub const fn contains_all(self, other: Self) -> bool {
        other.difference(self).is_empty()
    }

    /// Whether the set has no station.
    #[inline]
    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// How many stations it has.
    pub const fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    /// The lowest address.
    #[inline]
    pub const fn first(self) -> Option<StationAddress> {
        if self.is_empty() { None } else { Some(StationAddress(self.0.trailing_zeros() as u8)) }
    }

    /// The highest address.
    #[inline]
    pub const fn last(self) -> Option<StationAddress> {
        if self.is_empty() { None } else { Some(StationAddress(63 - self.0.leading_zeros() as u8)) }
    }

    /// The addresses, ascending.
    pub const fn iter(self) -> Stations {
        Stations(self)
    }
}

/// The addresses of a [`StationSet`], ascending.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Stations(StationSet);

impl Iterator for Stations {
    type Item = StationAddress;

    #[inline]
    fn next(&mut self) -> Option<StationAddress> {
        let first = self.0.first()?;
        self.0 = self.0.without(first);
        Some(first)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.0.len(), Some(self.0.len()))
    }
}

impl ExactSizeIterator for Stations {}

impl IntoIterator for StationSet {
    type Item = StationAddress;
    type IntoIter = Stations;

    fn into_iter(self) -> Stations {
        self.iter()
    }
}

impl FromIterator<StationAddress> for StationSet {
    fn from_iter<I: IntoIterator<Item = StationAddress>>(addresses: I) -> Self {
        addresses.into_iter().fold(Self::EMPTY, Self::with)
    }
}

impl From<StationAddress> for StationSet {
    #[inline]
    fn from(address: StationAddress) -> Self {
        Self::EMPTY.with(address)
    }
}

macro_rules! set_operator {
    ($operator:ident::$method:ident, |$left:ident, $right:ident| $result:expr) => {
        impl $operator for StationSet {
            type Output = Self;

            #[inline]
            fn $method(self, $right: Self) -> Self {
                let $left = self;
                $result
            }
        }
    };
}

set_operator!(BitOr::bitor, |left, right| left.union(right));
set_operator!(BitAnd::bitand, |left, right| left.intersection(right));
set_operator!(Sub::sub, |left, right| left.difference(right));
set_operator!(BitXor::bitxor, |left, right| Self(left.0 ^ right.0));

impl BitOrAssign for StationSet {
    #[inline]
    fn bitor_assign(&mut self, other: Self) {
        *self = *self | other;
    }
}

impl BitAndAssign for StationSet {
    #[inline]
    fn bitand_assign(&mut self, other: Self) {
        *self = *self & other;
    }
}

impl Not for StationSet {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self(!self.0)
    }
}

impl fmt::Debug for StationSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter().map(StationAddress::get)).finish()
    }
}

/// The addresses in decimal, separated by spaces.
impl fmt::Display for StationSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut separator = "";
        self.iter().try_for_each(|address| {
            write!(f, "{}{address}", core::mem::replace(&mut separator, " "))
        })
    }
}
