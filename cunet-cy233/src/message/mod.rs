//! Messages, and their spelling in ASCII, hex and binary.
//!
//! ```
//! use cunet_cy233::message::{Decoder, Message};
//! use cunet_cy233::{Address, Chars};
//!
//! let message = Message::Write { address: Address(0xA2), data: &[0x4F] };
//! assert!(message.encode(Chars::Hex)?.eq(*b"WA24F\r"));
//!
//! let mut decoder = Decoder::new(Chars::Hex);
//! b"WA2 4f".iter().for_each(|&character| assert_eq!(decoder.push(character), None));
//! assert_eq!(decoder.push(b'\r'), Some(Ok(message)));
//! # Ok::<(), cunet_cy233::message::EncodeError>(())
//! ```

mod command;
mod decode;
mod encode;
mod frame;

pub(crate) use command::Command;
pub use command::{UserLetter, UserLetterError};
pub use decode::{DecodeError, Decoder};
pub(crate) use decode::{parse, unhex};
pub use encode::{EncodeError, Encoded};
pub(crate) use frame::{FRAME_CAPACITY, Framed, Framer};

use crate::{Address, HandshakeTimeout, Period, Report};

/// The most data bytes that one display asks for, and that a [`Decoder`] is sure to hold.
pub const MAX_DATA: usize = 256;

/// A message on a serial line: a request, or the answer that a node made of it.
///
/// A local system speaks to its LAN node with the same messages, and [`Pass`](Self::Pass).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Message<'a> {
    /// `@` and any text. Every node repeats it; a LAN node answers `@FF` with its address.
    Test(&'a [u8]),
    /// `I`: restart.
    Initialize(Address),
    /// `J`: repeat user messages, and whatever lies between messages.
    EchoAll(Address),
    /// `K`: tell the parallel device of errors.
    EnableErrors(Address),
    /// `M`: write to consecutive addresses. Always in hex.
    Fill {
        /// The first address.
        address: Address,
        /// A byte for each address.
        data: &'a [u8],
    },
    /// `N`: read consecutive addresses. Always in hex.
    Display {
        /// The first address.
        address: Address,
        /// How many to read: 1 to 256.
        count: u16,
        /// What was read; empty in a request.
        data: &'a [u8],
    },
    /// `P`: set a master's rest between reads.
    Period(Address, Period),
    /// `Q`: the status, which a request lacks.
    Query(Address, Option<Report>),
    /// `R`: read a byte. A forced load sends several unasked.
    Read {
        /// The address read.
        address: Address,
        /// What was read; empty in a request.
        data: &'a [u8],
    },
    /// `S`: each node adds its address, until one for which `origin` is valid takes the message.
    Sense {
        /// Where the message ends.
        origin: Address,
        /// The addresses added so far.
        found: &'a [u8],
    },
    /// `T`: set the handshake time-out.
    Timeout(Address, HandshakeTimeout),
    /// `U` and any text, by custom two hex digits: the token.
    Token(&'a [u8]),
    /// `W`, and the only binary message. In ASCII the device gets the terminator too.
    Write {
        /// The address to which every byte goes.
        address: Address,
        /// The bytes, without the terminator.
        data: &'a [u8],
    },
    /// `X`: a write with a character for each byte, even in hex, and without the terminator.
    Transfer {
        /// The address to which every byte goes.
        address: Address,
        /// The bytes.
        data: &'a [u8],
    },
    /// A message for other equipment, which nodes repeat after [`EchoAll`](Self::EchoAll).
    User(UserLetter, &'a [u8]),
    /// `P` and a parallel command, which a LAN node passes to its network chip.
    Pass(ParallelCommand),
}

impl Message<'_> {
    /// `@FF`: the ring test, and a LAN node's "who am I?".
    pub const TEST: Self = Self::Test(b"FF");
}

/// A command that a parallel device loads into its own node.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ParallelCommand {
    /// `I`: restart.
    Initialize,
    /// `J`: as [`Message::EchoAll`].
    EchoAll,
    /// `K`: as [`Message::EnableErrors`].
    EnableErrors,
    /// `L`: set the second status byte.
    LoadStatus(u8),
    /// `P`: set a master's rest between reads.
    Period(Period),
    /// `S`: send a sense message round the ring, and take tokens from now on.
    Sense,
    /// `T`: set the handshake time-out.
    Timeout(HandshakeTimeout),
    /// `U`: send the token on, with any value.
    Token(u8),
}

impl ParallelCommand {
    pub(crate) const LETTERS: &[u8] = b"IJKLPSTU";
}
