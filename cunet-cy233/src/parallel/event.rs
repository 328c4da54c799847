//! What a CPU beside a chip is told.

use crate::{Address, Status};

/// What the chip has done.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Event {
    /// It wrote a byte.
    Written {
        /// The pattern on A0–A7: [`Address::IDLE`] for a token, and in UART mode.
        lines: Address,
        /// The byte.
        byte: u8,
    },
    /// It reads at this pattern. Call [`answer`](super::Peripheral::answer) before its handshake times out.
    Read(Address),
    /// It has taken all of a forced load.
    Loaded,
    /// It has handed over its error status, as `K` allows.
    Errors(Status),
}

/// Why a [`Peripheral`](super::Peripheral)'s call failed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum PeripheralError<E> {
    /// A pin's own.
    #[error("a pin failed: {0:?}")]
    Pin(E),
    /// The chip did not finish a handshake. The CPU's lines are free again.
    #[error("the chip did not finish a handshake in 100 ms; check DAV/, ACK/ and its power")]
    Stuck,
    /// The chip stopped reading with this many bytes of a load left, which are dropped.
    #[error("the chip ended a forced load with {0} bytes left: it met a terminator or timed out")]
    LoadCut(usize),
    /// No read is waiting for an answer.
    #[error("the chip is not reading: it has timed out, or never asked")]
    TooLate,
    /// A load is still waiting.
    #[error("the chip has not taken the last forced load yet")]
    Busy,
    /// The load is empty, or over [`MAX_LOAD`](super::MAX_LOAD).
    #[error("a forced load is of 1 to 64 bytes")]
    LoadSize,
    /// The load's byte at this index is the terminator. Nothing was sent.
    #[error("byte {0} of the load is the terminator, and would end it; split the load, or use hex")]
    Terminator(usize),
    /// The load is for FFh, which makes it a command, or for B3h in binary. Nothing was sent.
    #[error("a forced load cannot be for address {0}: FF is for commands, and B3 ends binary")]
    ReservedAddress(Address),
}

impl<E> From<E> for PeripheralError<E> {
    fn from(error: E) -> Self {
        Self::Pin(error)
    }
}
