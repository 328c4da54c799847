//! Packets as the records of a pcap file.
//!
//! A record is a short header and then the packet's data. Tokens, enquiries, answers and the CRC
//! are not captured.
//!
//! ```
//! use cunet_arcnet::capture::LinkType;
//!
//! let packet = LinkType::Bsd.parse(&[0x01, 0x02, 0xCD, 0x82, 0x82, 0x03])?;
//! assert_eq!((packet.source().get(), packet.data().len()), (1, 4));
//! assert!(LinkType::Linux.record(packet).eq([0x01, 0x02, 0xFC, 0x00, 0xCD, 0x82, 0x82, 0x03]));
//! # Ok::<(), cunet_arcnet::capture::RecordError>(())
//! ```

use crate::{Destination, LengthError, NodeId, Packet};

/// The layout of a file's records.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum LinkType {
    /// Link type 7: source, destination, data.
    Bsd,
    /// Link type 129: source, destination, two offset bytes, data.
    Linux,
}

/// A capture is of some other network.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("link type {0} is not ARCNET, which is 7 or 129")]
#[non_exhaustive]
pub struct LinkTypeError(pub u32);

/// Why a record is no packet.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum RecordError {
    /// The record, of this many bytes, ends inside its header.
    #[error("the record ends inside the ARCNET header, at length {0}")]
    NoHeader(usize),
    /// The source is 0.
    #[error("its source is 0, which is the broadcast address and no node's ID")]
    ZeroSource,
    /// No packet has data of that length.
    #[error(transparent)]
    Length(#[from] LengthError),
}

impl LinkType {
    /// The layout that a pcap header's number names.
    pub const fn try_new(number: u32) -> Result<Self, LinkTypeError> {
        match number {
            7 => Ok(Self::Bsd),
            129 => Ok(Self::Linux),
            _ => Err(LinkTypeError(number)),
        }
    }

    /// The number for a pcap header.
    pub const fn get(self) -> u32 {
        match self {
            Self::Bsd => 7,
            Self::Linux => 129,
        }
    }

    /// The bytes of a record that come before the data.
    pub const fn header_len(self) -> usize {
        match self {
            Self::Bsd => 2,
            Self::Linux => 4,
        }
    }

    /// The packet in `record`. Offset bytes are ignored, since Linux often leaves stale ones.
    pub fn parse(self, record: &[u8]) -> Result<Packet<'_>, RecordError> {
        let Some((&[source, destination, ..], data)) = record.split_at_checked(self.header_len())
        else {
            return Err(RecordError::NoHeader(record.len()));
        };
        let source = NodeId::try_new(source).map_err(|_| RecordError::ZeroSource)?;
        Ok(Packet::try_new(source, Destination::new(destination), data)?)
    }

    /// The bytes of the record for `packet`.
    pub fn record(self, packet: Packet<'_>) -> impl Iterator<Item = u8> {
        let [first, second] = packet.length().count();
        let header = [packet.source().get(), packet.destination().get(), first, second];
        header.into_iter().take(self.header_len()).chain(packet.data().iter().copied())
    }
}
