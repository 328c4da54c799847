use core::fmt;

use crate::registers::Status;
use crate::{CountError, Length, LengthError, NodeId};

/// Why the driver failed. `E` is the bus's error.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error<E> {
    /// An access failed. A packet that was being read is still there; one that was being sent may
    /// still go out.
    #[error("the bus failed: {0:?}")]
    Bus(E),
    /// A register did not keep what was written to it.
    #[error(
        "no COM20020 answers: a register set to {wrote:#04x} reads {read:#04x}; \
         check power, nCS, nRD and nWR"
    )]
    NoChip {
        /// The value written.
        wrote: u8,
        /// The value read back.
        read: u8,
    },
    /// The timing needs a register that this part lacks.
    #[error("this part has no Setup 2: it runs at up to 2.5 Mbit/s, with the full lost-token time")]
    NoSetup2,
    /// The rate needs another clock multiplier than the one already chosen.
    #[error("the clock multiplier is set for another rate, and only a hardware reset frees it")]
    ClockLocked,
    /// Another node has this ID. The chip has not joined.
    #[error("another node already has the ID {0}; choose a free one")]
    DuplicateId(NodeId),
    /// No start has succeeded.
    #[error("the chip is not started; call start")]
    NotStarted,
    /// The chip was reset. Packets in it are lost, and the fate of a send is unknown.
    #[error("the chip was reset and has left the ring; call recover")]
    ChipReset,
    /// A monitor or a stopped node was asked to send.
    #[error("this node only listens; start it with an ID in order to send")]
    ListenOnly,
    /// No packet has that length. Nothing was sent.
    #[error(transparent)]
    Length(#[from] LengthError),
    /// The destination is this node. Nothing was sent.
    #[error("a node cannot send to itself")]
    OwnId,
    /// No other node passes tokens. The packet is withdrawn.
    #[error("this node is alone: no other passes tokens; check the cable and the data rate")]
    Alone,
    /// The destination did not answer. It may have the packet even so, if only its ACK was lost.
    #[error("node {0} did not answer: it is absent, or the packet or its ACK was damaged")]
    NoAnswer(NodeId),
    /// The destination kept saying that it has no room. The packet is withdrawn.
    #[error("node {0} keeps refusing the packet: its program is not receiving")]
    Refused(NodeId),
    /// A later call took the place of this operation. The fate of a send's packet is unknown.
    #[error("a later call took the place of this operation")]
    Superseded,
    /// A received packet's count gives no legal length. The packet is dropped.
    #[error(transparent)]
    CorruptCount(#[from] CountError),
    /// A received packet is from 0, or for another node. It is dropped.
    #[error("corrupt addresses: a received packet claims to be from {from} to {to}")]
    CorruptAddress {
        /// The SID byte.
        from: u8,
        /// The DID byte.
        to: u8,
    },
    /// The next packet has this length, which the buffer cannot hold. It is still there.
    #[error("the next packet has {0} bytes, more than the buffer holds")]
    BufferTooSmall(Length),
    /// A wait ran out.
    #[error("timed out waiting for {wait}; the status register reads {:#04x}", status.bits())]
    Timeout {
        /// Which one.
        wait: Wait,
        /// What the chip last showed.
        status: Status,
    },
}

/// A wait that can run out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Wait {
    /// For the core to write its signature.
    Wake,
    /// For a packet to go out, on a network where others pass tokens. The packet is withdrawn,
    /// though it may have left at the last moment.
    Send,
    /// For a packet to come.
    Receive,
}

impl fmt::Display for Wait {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Wake => "the chip to wake (check its crystal)",
            Self::Send => "the token, or for room at the destination",
            Self::Receive => "a packet",
        })
    }
}
