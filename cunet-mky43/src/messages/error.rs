use core::fmt;

use cunet_proto::{Envelope, StationAddress};

use crate::Status;

/// Why a message was not sent or received. `E` is the bus's error.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error<E> {
    /// The driver failed. A send whose mails still fail at its time-out gives their
    /// [`Mail`](crate::Error::Mail) error.
    #[error(transparent)]
    Driver(#[from] crate::Error<E>),
    /// A mail that is no part of a message waits, and no message can pass it. Take it with
    /// [`try_receive`](crate::Mky43::try_receive), or [discard](crate::Mky43::discard_mail) it.
    #[error("a plain mail from station {} is in the way; receive or discard it", .0.source)]
    ForeignMail(Envelope),
    /// The next message does not fit. Its sender keeps it on offer until its own time-out.
    #[error("the message from station {sender} needs a buffer of {length} bytes")]
    BufferTooSmall {
        /// Who offers it.
        sender: StationAddress,
        /// Its length in bytes.
        length: usize,
    },
    /// The receiver's buffer was still too small at the time-out.
    #[error("the message is too long: the receiver has room for {room} bytes")]
    TooLong {
        /// The bytes that it has room for.
        room: usize,
    },
    /// The destination is itself waiting to send to this station, and goes first.
    #[error("the destination is sending to this station; receive its message, then send again")]
    Crossed,
    /// The receiver restarted after the last part was sent, and cannot tell what became of it.
    #[error("the receiver restarted")]
    ReceiverRestarted,
    /// A wait ran out.
    #[error("timed out waiting for {wait}; the station's phase is {status}")]
    Timeout {
        /// Which wait.
        wait: Wait,
        /// What the chip showed at its end.
        status: Status,
    },
}

/// A send that is not known to have succeeded.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error(
    "the message {}: {cause}",
    if *.may_have_arrived { "may have been taken" } else { "was not taken" }
)]
#[non_exhaustive]
pub struct SendError<E> {
    /// What went wrong.
    pub cause: Error<E>,
    /// If false, the receiving program has not taken the message and never will, so it is safe to
    /// send again. If true, it has, or will before any later one from this station, or never will.
    pub may_have_arrived: bool,
}

/// For a failure outside the operation, which knows nothing of its progress.
impl<E> From<crate::Error<E>> for SendError<E> {
    fn from(error: crate::Error<E>) -> Self {
        Self { cause: error.into(), may_have_arrived: true }
    }
}

/// The name of a wait.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Wait {
    /// For any station to offer a message.
    Offer,
    /// For the next part from a sender that fell silent.
    NextPart,
    /// For the destination's program to begin receiving this message.
    Turn,
    /// For the message's parts to go out.
    Parts,
    /// For word that the destination's program took the message.
    Receipt,
}

impl fmt::Display for Wait {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Offer => "a message",
            Self::NextPart => "the next part of a message",
            Self::Turn => "the destination's program to receive",
            Self::Parts => "the message's parts to go out",
            Self::Receipt => "the receipt",
        })
    }
}
