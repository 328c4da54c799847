//! What the two ends of a mail see of it.

use crate::range::ranged;
use crate::{Cycles, RangeError, StationAddress};

/// The most bytes that a mail holds.
pub const MAX_MAIL: usize = 256;

ranged! {
    /// The size of a mail as the chips count it: 1 to 32 pieces of 8 bytes.
    MailSize(u8), "a number of mail pieces", 1..=32
}

impl MailSize {
    /// The bytes in a piece.
    pub const PIECE: usize = 8;

    /// The size that holds `bytes`, which must be 1 to 256.
    #[inline]
    pub const fn holding(bytes: usize) -> Result<Self, RangeError> {
        let value = if bytes > u32::MAX as usize { u32::MAX } else { bytes as u32 };
        match RangeError::check("the length of a mail", value, 1, MAX_MAIL as u32) {
            None => Ok(Self(bytes.div_ceil(Self::PIECE) as u8)),
            Some(error) => Err(error),
        }
    }

    /// The length in bytes, padding included.
    #[inline(always)]
    pub const fn bytes(self) -> usize {
        self.0 as usize * Self::PIECE
    }

    /// The time that it takes on a quiet network: a cycle for each piece, and three more.
    #[inline(always)]
    pub const fn cycles(self) -> Cycles {
        Cycles(self.0 as u16 + 3)
    }
}

ranged! {
    /// The cycles after which a chip gives a mail up, waiting for its turn included: 4 to 8191.
    MailLimit(u16), "a mail time limit", 4..=8191
}

impl From<MailLimit> for Cycles {
    fn from(limit: MailLimit) -> Self {
        Self(limit.0)
    }
}

/// Who sent a mail, and how long it is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Envelope {
    /// The sender.
    pub source: StationAddress,
    /// The size. The sender's exact length is not sent.
    pub size: MailSize,
}

impl Envelope {
    /// An envelope.
    #[inline(always)]
    pub const fn new(source: StationAddress, size: MailSize) -> Self {
        Self { source, size }
    }

    /// The length in bytes: a multiple of 8.
    #[inline(always)]
    pub const fn bytes(self) -> usize {
        self.size.bytes()
    }
}

/// Why a chip gave up on a mail.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum MailFailure {
    /// NORDY.
    #[error("the destination has no receive buffer ready")]
    NotReady,
    /// NOEX. An expanded address and an I/O chip take no mail either.
    #[error("no station that takes mail answers at that address")]
    NoDestination,
    /// TOUT.
    #[error("the mail's time limit ran out")]
    TimedOut,
    /// SZFLT.
    #[error("the chip refused the mail's size")]
    BadSize,
    /// LMFLT.
    #[error("the chip refused the mail's time limit: it must be at least 4 cycles")]
    BadTimeLimit,
    /// STOP.
    #[error("this station is not running, or stopped during the mail")]
    Stopped,
}

impl MailFailure {
    /// Whether the mail may have arrived all the same, with only its last acknowledgement lost.
    /// Sending it again could then deliver it twice.
    pub const fn may_have_arrived(self) -> bool {
        matches!(self, Self::NoDestination | Self::TimedOut | Self::Stopped)
    }
}
