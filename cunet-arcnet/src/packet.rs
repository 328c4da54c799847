use crate::{Destination, Length, LengthError, NodeId};

/// Addresses, and data of a length that can be sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Packet<'a> {
    source: NodeId,
    destination: Destination,
    length: Length,
    data: &'a [u8],
}

impl<'a> Packet<'a> {
    /// The packet, if `data` can be sent. By convention its first byte is a protocol ID.
    pub fn try_new(
        source: NodeId,
        destination: impl Into<Destination>,
        data: &'a [u8],
    ) -> Result<Self, LengthError> {
        let length = Length::try_new(data.len())?;
        Ok(Self { source, destination: destination.into(), length, data })
    }

    /// The sender.
    pub const fn source(&self) -> NodeId {
        self.source
    }

    /// Whom it is for.
    pub const fn destination(&self) -> Destination {
        self.destination
    }

    /// The length of the data.
    pub const fn length(&self) -> Length {
        self.length
    }

    /// The data, from the protocol ID on.
    pub const fn data(&self) -> &'a [u8] {
        self.data
    }
}
