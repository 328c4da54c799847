//! Lpackets: the labelled pieces of data inside a frame.
//!
//! | Tag | Bytes |
//! | --- | --- |
//! | fixed | size, control, service, destination, data |
//! | general | size, control, 3 bytes of connection ID, a zero, data |
//!
//! The size counts the whole Lpacket in 16-bit words. Data of odd length is followed by a zero.

use core::fmt;

use crate::{AddressError, MacId, frame};

bitflags::bitflags! {
    #[derive(Clone, Copy, PartialEq, Eq)]
    struct Control: u8 {
        const FIXED = 1 << 0;
        const ODD_TAG = 1 << 1;
        const ODD_DATA = 1 << 2;
        const NOT_FIXED = 1 << 4;
        const GENERAL = Self::NOT_FIXED.bits() | Self::ODD_TAG.bits();
    }
}

const BROADCAST: u8 = 255;
pub(crate) const FIXED_HEADER: usize = 4;
pub(crate) const GENERAL_HEADER: usize = 6;

/// What an Lpacket with a fixed tag is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct LinkService(pub u8);

impl LinkService {
    /// The moderator's Lpacket in the guardband.
    pub const MODERATOR: Self = Self(0x00);
    /// Asks the moderator to count down to new link parameters.
    pub const T_MINUS: Self = Self(0x15);
    /// A node's first words on the link.
    pub const I_AM_ALIVE: Self = Self(0x80);
    /// The keeper's link parameters.
    pub const LINK_PARAMETERS: Self = Self(0x81);
    /// An unconnected message.
    pub const UCMM: Self = Self(0x83);
    /// Names the keeper's schedule.
    pub const TABLE_IDENTIFIER: Self = Self(0x84);
    /// An unconnected message to or from the keeper.
    pub const KEEPER_UCMM: Self = Self(0x88);
}

/// Whom an Lpacket with a fixed tag is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Destination {
    /// One node.
    Node(MacId),
    /// Every node.
    Broadcast,
}

impl From<MacId> for Destination {
    fn from(address: MacId) -> Self {
        Self::Node(address)
    }
}

impl fmt::Display for Destination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Node(address) => address.fmt(f),
            Self::Broadcast => f.pad("broadcast"),
        }
    }
}

/// A general connection ID: the name of one producer's data, unique on the link.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct ConnectionId(pub [u8; 3]);

impl fmt::Display for ConnectionId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

/// An Lpacket's connection ID.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Tag {
    /// Two bytes that name a service and whom it is for.
    Fixed(LinkService, Destination),
    /// Three bytes that name the data. Any node may consume it.
    General(ConnectionId),
}

impl Tag {
    /// The bytes of a frame that an Lpacket with this tag and `data` bytes takes.
    #[inline]
    pub const fn lpacket_len(self, data: usize) -> usize {
        let header = if let Self::Fixed(..) = self { FIXED_HEADER } else { GENERAL_HEADER };
        header.saturating_add(data).saturating_add(data % 2)
    }

    /// Fills `out`, which is [`lpacket_len`](Self::lpacket_len) of the parts long.
    pub(crate) fn encode(self, parts: &[&[u8]], out: &mut [u8]) {
        let (mut control, mut end) = match self {
            Self::Fixed(service, destination) => {
                out[2] = service.0;
                out[3] = match destination {
                    Destination::Node(node) => node.get(),
                    Destination::Broadcast => BROADCAST,
                };
                (Control::FIXED, FIXED_HEADER)
            }
            Self::General(ConnectionId([a, b, c])) => {
                out[2..GENERAL_HEADER].copy_from_slice(&[a, b, c, 0]);
                (Control::GENERAL, GENERAL_HEADER)
            }
        };
        for part in parts {
            out[end..end + part.len()].copy_from_slice(part);
            end += part.len();
        }
        control.set(Control::ODD_DATA, end < out.len());
        out[end..].fill(0);
        out[0] = (out.len() / 2) as u8;
        out[1] = control.bits();
    }
}

/// A tag and its data.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Lpacket<'a> {
    /// The connection ID.
    pub tag: Tag,
    /// Up to 506 bytes under a fixed tag, and 504 under a general one.
    pub data: &'a [u8],
}

/// Bytes are not an Lpacket.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum LpacketError {
    /// The bytes end before the Lpacket does.
    #[error("it needs {needed} bytes and only {left} are left")]
    CutOff {
        /// The bytes that the Lpacket takes.
        needed: usize,
        /// The bytes that there are.
        left: usize,
    },
    /// The size byte leaves no room for the tag, or for the odd data that is announced.
    #[error("its size of {0} words is less than its control byte calls for")]
    Size(u8),
    /// The control byte contradicts itself, or sets a reserved bit.
    #[error("its control byte {0:#04x} is neither a fixed tag's nor a general tag's")]
    Control(u8),
    /// A fixed tag names no node.
    #[error("its destination is wrong: {0}")]
    Destination(AddressError),
    /// A pad byte is not zero.
    #[error("a pad byte is not zero")]
    Padding,
}

impl<'a> Lpacket<'a> {
    /// The most data under a general tag.
    pub const MAX_GENERAL_DATA: usize = frame::MAX_DATA - GENERAL_HEADER;

    /// Reads the first Lpacket of `bytes`, and returns it with the bytes after it.
    #[inline]
    pub fn decode(bytes: &'a [u8]) -> Result<(Self, &'a [u8]), LpacketError> {
        let cut_off = |needed| LpacketError::CutOff { needed, left: bytes.len() };
        let &[words, control_byte, ..] = bytes else { return Err(cut_off(FIXED_HEADER)) };
        let control = Control::from_bits_retain(control_byte);
        let kind = control.difference(Control::ODD_DATA);
        if kind != Control::FIXED && kind != Control::GENERAL {
            return Err(LpacketError::Control(control_byte));
        }
        let size = usize::from(words) * 2;
        let (whole, rest) = bytes.split_at_checked(size).ok_or(cut_off(size))?;
        let (tag, padded) = match (kind == Control::FIXED, whole) {
            (true, &[_, _, service, to, ref data @ ..]) => {
                let destination = match to {
                    BROADCAST => Destination::Broadcast,
                    _ => Destination::Node(MacId::try_new(to).map_err(LpacketError::Destination)?),
                };
                (Tag::Fixed(LinkService(service), destination), data)
            }
            (false, &[_, _, a, b, c, 0, ref data @ ..]) => {
                (Tag::General(ConnectionId([a, b, c])), data)
            }
            (false, [_, _, _, _, _, _, ..]) => return Err(LpacketError::Padding),
            _ => return Err(LpacketError::Size(words)),
        };
        let data = match (control.contains(Control::ODD_DATA), padded) {
            (false, data) | (true, [data @ .., 0]) => data,
            (true, []) => return Err(LpacketError::Size(words)),
            (true, _) => return Err(LpacketError::Padding),
        };
        Ok((Self { tag, data }, rest))
    }
}
