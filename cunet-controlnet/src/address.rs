//! Node addresses.

use core::fmt;

/// A node's address on its link, 1 to 99.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct MacId(u8);

/// A number is not a node's address.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum AddressError {
    /// Address 0.
    #[error("address 0 is reserved; nodes have addresses 1 to 99")]
    Reserved,
    /// An address above 99.
    #[error("address {0} is too high; nodes have addresses 1 to 99")]
    TooHigh(u8),
    /// An address that gets no turn on this link.
    #[error("address {address} is above UMAX {umax} and would never get a turn; raise UMAX")]
    AboveUmax {
        /// The node.
        address: MacId,
        /// The link's highest address.
        umax: u8,
    },
}

impl MacId {
    /// The highest address.
    pub const MAX: Self = Self(99);

    /// The address, for a constant.
    ///
    /// # Panics
    ///
    /// Outside 1 to 99. See [`try_new`](Self::try_new).
    pub const fn new(address: u8) -> Self {
        match Self::try_new(address) {
            Ok(address) => address,
            Err(_) => panic!("nodes have addresses 1 to 99"),
        }
    }

    /// The address, if it is from 1 to 99.
    pub const fn try_new(address: u8) -> Result<Self, AddressError> {
        match address {
            0 => Err(AddressError::Reserved),
            1..=99 => Ok(Self(address)),
            _ => Err(AddressError::TooHigh(address)),
        }
    }

    /// The address as a number.
    pub const fn get(self) -> u8 {
        self.0
    }
}

impl TryFrom<u8> for MacId {
    type Error = AddressError;

    fn try_from(address: u8) -> Result<Self, AddressError> {
        Self::try_new(address)
    }
}

impl From<MacId> for u8 {
    fn from(address: MacId) -> Self {
        address.0
    }
}

impl fmt::Display for MacId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
