//! Packets, as the simulator puts them on its cable.
//!
//! The silicon's layout is not published, so this one is ours. It carries what the protocol
//! requires and fits every frame, but it will not decode a capture from real chips. No driver
//! depends on it.
//!
//! ```
//! use cunet_proto::StationAddress;
//! use cunet_proto::packet::{Packet, Reject};
//!
//! let packet = Packet::Break { source: StationAddress::new(32) };
//! let mut pulses = packet.encode();
//! assert_eq!(Packet::decode(&pulses), Ok(packet));
//!
//! pulses.flip(20);
//! assert_eq!(Packet::decode(&pulses), Err(Reject::Rz));
//! ```

mod layout;
mod pulses;

pub use pulses::Pulses;

use crate::{BlockData, FinalStation, StationAddress, StationKind, StationSet};

/// Which of the three tests a packet failed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Reject {
    /// A pair of pulses was neither `01` nor `10`.
    #[error("the packet failed the RZ test")]
    Rz,
    /// The start pattern, the length or a field was wrong.
    #[error("the packet failed the format test")]
    Format,
    /// The CRC-16 did not match.
    #[error("the packet failed the CRC-16 test")]
    Crc,
}

/// One transmission.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Packet {
    /// A block of global memory, in its owner's frame.
    Data(Data),
    /// A step of a mail, in a public frame.
    Mail(Mail),
    /// A lone station looks for a second.
    Call {
        /// The caller.
        source: StationAddress,
        /// Whether it asks for long frames.
        long_frames: bool,
    },
    /// A station past the final station asks to be let in, at the end of a public frame.
    Break {
        /// The station that waits.
        source: StationAddress,
    },
}

/// A block of global memory, and all that travels with it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Data {
    /// The block's address.
    pub source: StationAddress,
    /// The block.
    pub block: BlockData,
    /// The receive status: whom the sender heard in its last cycle. Only addresses up to the
    /// final station are sent.
    pub heard: StationSet,
    /// The sender's final station.
    pub final_station: FinalStation,
    /// Whether the sender's frames are long now.
    pub long_frames: bool,
    /// What a query of this address answers.
    pub kind: StationKind,
    /// An order to other stations.
    pub command: Option<Command>,
    /// The sender wants, or holds, a public frame.
    pub claim: Option<Claim>,
    /// The answer to a mail packet of the last cycle.
    pub reply: Option<Reply>,
}

/// An order to other stations.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Command {
    /// Raise the PING signal of this station.
    Ping(StationAddress),
    /// Change the final station.
    Resize {
        /// The new final station.
        to: FinalStation,
        /// How many whole cycles, 0 to 3, come between this one and the change.
        countdown: u8,
    },
}

/// One of the two public frames.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Lane {
    /// The frame after the final station's.
    First,
    /// The last frame of the cycle.
    Second,
}

/// A station's bid for a public frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Claim {
    /// Where its mail goes.
    pub destination: StationAddress,
    /// How far it has come.
    pub hold: Hold,
}

/// How far a bid for a public frame has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Hold {
    /// It has no frame yet.
    Waiting {
        /// Whether it has had a turn in this round, and so ranks after those who have not.
        served: bool,
    },
    /// It has a frame, and its request is unanswered.
    Requesting(Lane),
    /// It has a frame, and is sending pieces.
    Sending(Lane),
}

/// A destination's answer to a mail packet.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Reply {
    /// The mail's sender.
    pub to: StationAddress,
    /// The answer.
    pub answer: Answer,
}

/// What a destination says.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Answer {
    /// ACK: go on.
    Ack,
    /// NAK: no buffer is ready.
    Nak,
    /// Another sender's mail is arriving.
    Busy,
}

/// A step of a mail.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Mail {
    /// The sender.
    pub source: StationAddress,
    /// The destination.
    pub destination: StationAddress,
    /// A piece of the mail; `None` in the request (REQ) that opens it.
    pub piece: Option<Piece>,
}

/// Eight bytes of a mail.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Piece {
    /// Its place in the mail, 0 to 31.
    pub index: u8,
    /// Whether it ends the mail (EOT).
    pub last: bool,
    /// The bytes.
    pub bytes: [u8; 8],
}
