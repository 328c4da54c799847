//! The five transmissions, as bytes and as bits.
//!
//! A transmission is an alert burst of six ones and then its bytes, each sent as `110` and eight
//! bits from the lowest up. The idle line is 0.
//!
//! The CRC's polynomial is the data sheet's, but its start value, its bit order and the bytes that
//! it covers are assumed: CRC-16/ARC from the source to the end of the data. A COM20020 makes and
//! checks its own, so the doubt touches only code that meets a real line through this module.
//!
//! ```
//! use cunet_arcnet::NodeId;
//! use cunet_arcnet::line::{MAX_BYTES, Transmission};
//!
//! let enquiry = Transmission::Enquiry(NodeId::new(7));
//! assert!(enquiry.bytes().eq([0x85, 7, 7]));
//! assert_eq!(Transmission::decode(enquiry.bits(), &mut [0; MAX_BYTES]), Ok(enquiry));
//! ```

mod decode;

use core::iter::repeat_n;

use crc::{CRC_16_ARC, Crc};
pub use decode::DecodeError;

use crate::{Length, NodeId, Packet};

/// The bytes of the longest transmission.
pub const MAX_BYTES: usize = LONG_HEADER + Length::MAX_BYTES + CRC_BYTES;
/// The bits of a reconfiguration burst.
pub const BURST_BITS: u32 = 765 * 9;

const ALERT_BITS: usize = 6;
const BYTE_PREFIX: [bool; 3] = [true, true, false];
const SHORT_HEADER: usize = 5;
const LONG_HEADER: usize = 6;
const CRC_BYTES: usize = 2;

const SOH: u8 = 0x01;
const EOT: u8 = 0x04;
const NAK: u8 = 0x15;
const ENQ: u8 = 0x85;
const ACK: u8 = 0x86;

static CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_ARC);

/// What one node puts on the line in one go.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Transmission<'a> {
    /// An invitation to transmit (ITT). `None` is ID 0, which a search may pass through.
    Token(Option<NodeId>),
    /// A free buffer enquiry (FBE).
    Enquiry(NodeId),
    /// Yes, to an enquiry or a packet.
    Ack,
    /// No, to an enquiry.
    Nak,
    /// A data packet (PAC).
    Packet(Packet<'a>),
}

impl<'a> Transmission<'a> {
    /// The bytes that follow the alert burst.
    pub fn bytes(self) -> impl Iterator<Item = u8> + use<'a> {
        let (header, header_len) = self.header();
        let (data, crc) = match self {
            Self::Packet(packet) => {
                let mut digest = CRC.digest();
                digest.update(header.get(1..header_len).unwrap_or_default());
                digest.update(packet.data());
                (packet.data(), Some(digest.finalize().to_le_bytes()))
            }
            _ => (&[][..], None),
        };
        (header.into_iter().take(header_len))
            .chain(data.iter().copied())
            .chain(crc.into_iter().flatten())
    }

    /// The bits in the order sent, from the alert burst on.
    pub fn bits(self) -> impl Iterator<Item = bool> + use<'a> {
        let symbol = |byte: u8| {
            BYTE_PREFIX.into_iter().chain((0..8).map(move |place| byte >> place & 1 == 1))
        };
        repeat_n(true, ALERT_BITS).chain(self.bytes().flat_map(symbol))
    }

    /// How many [`bits`](Self::bits) there are.
    pub fn bit_count(self) -> u32 {
        let body = match self {
            Self::Packet(packet) => packet.length().get() + CRC_BYTES,
            _ => 0,
        };
        (ALERT_BITS + (BYTE_PREFIX.len() + 8) * (self.header().1 + body)) as u32
    }

    fn header(self) -> ([u8; LONG_HEADER], usize) {
        let addressed = |kind, id| ([kind, id, id, 0, 0, 0], 3);
        match self {
            Self::Token(id) => addressed(EOT, id.map_or(0, NodeId::get)),
            Self::Enquiry(id) => addressed(ENQ, id.get()),
            Self::Ack => ([ACK, 0, 0, 0, 0, 0], 1),
            Self::Nak => ([NAK, 0, 0, 0, 0, 0], 1),
            Self::Packet(packet) => {
                let (to, [first, second]) = (packet.destination().get(), packet.length().count());
                ([SOH, packet.source().get(), to, to, first, second], header_len(packet.length()))
            }
        }
    }
}

/// The bits of a reconfiguration burst: it outlasts any transmission, and so destroys the token.
pub fn burst() -> impl Iterator<Item = bool> {
    (0..BURST_BITS).map(|place| place % 9 != 8)
}

fn header_len(length: Length) -> usize {
    if length.is_long() { LONG_HEADER } else { SHORT_HEADER }
}
