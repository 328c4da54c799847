//! MAC frames: what a node sends in one turn.
//!
//! | Bytes | Field |
//! | --- | --- |
//! | 2 | preamble, `aa aa` |
//! | 1 | start delimiter, `7e` |
//! | 1 | source address |
//! | 0 to 510 | Lpackets |
//! | 2 | CRC-16/IBM-SDLC of the source and the Lpackets, low byte first |
//! | 1 | end delimiter, `7f` |

use core::time::Duration;

use crc::{CRC_16_IBM_SDLC, Crc};

use crate::lpacket::{Lpacket, LpacketError, Tag};
use crate::time::BYTE_NS;
use crate::{AddressError, MacId};

/// The most bytes of Lpackets in a frame.
pub const MAX_DATA: usize = 510;
/// The bytes of a frame beside its Lpackets.
pub const OVERHEAD: usize = 7;

const OPENING: [u8; 3] = [0xAA, 0xAA, 0x7E];
const END_DELIMITER: u8 = 0x7F;
const DATA_START: usize = OPENING.len() + 1;
static CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_SDLC);

/// How long a frame with `data` bytes of Lpackets is on the cable.
pub(crate) const fn nanos(data: usize) -> u64 {
    (data + OVERHEAD) as u64 * BYTE_NS
}

/// A frame could not be built or read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum FrameError {
    /// More Lpackets than a frame holds.
    #[error("the frame is oversized: {0} bytes of Lpackets, and 510 is the most")]
    Oversized(usize),
    /// The frame would run into the guardband.
    #[error("the Lpacket takes {needed} bytes, and this turn has time for only {room} more")]
    NoTime {
        /// The Lpacket's length.
        needed: usize,
        /// What is left of the turn.
        room: usize,
    },
    /// Fewer bytes than an empty frame.
    #[error("the frame is cut off: {0} bytes, and an empty frame has 7")]
    CutOff(usize),
    /// The preamble or a delimiter is wrong.
    #[error("the frame's preamble or one of its delimiters is wrong")]
    Delimiter,
    /// The frame was damaged.
    #[error("the frame's CRC does not match")]
    Crc,
    /// The source is no node's address.
    #[error("the frame's source is wrong: {0}")]
    Source(AddressError),
    /// One of the Lpackets is malformed.
    #[error("the Lpacket at byte {offset} of the frame's data is malformed: {cause}")]
    Lpacket {
        /// Where it begins, counted from the first Lpacket.
        offset: usize,
        /// What is wrong with it.
        cause: LpacketError,
    },
}

/// A frame whose CRC and every Lpacket have been checked.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Frame<'a> {
    source: MacId,
    data: &'a [u8],
}

impl<'a> Frame<'a> {
    /// Checks `bytes`, from the preamble to the end delimiter.
    pub fn decode(bytes: &'a [u8]) -> Result<Self, FrameError> {
        let &[a, b, c, source, ref data @ .., low, high, end] = bytes else {
            return Err(FrameError::CutOff(bytes.len()));
        };
        if data.len() > MAX_DATA {
            return Err(FrameError::Oversized(data.len()));
        }
        if [a, b, c] != OPENING || end != END_DELIMITER {
            return Err(FrameError::Delimiter);
        }
        if CRC.checksum(&bytes[OPENING.len()..DATA_START + data.len()]).to_le_bytes() != [low, high]
        {
            return Err(FrameError::Crc);
        }
        let source = MacId::try_new(source).map_err(FrameError::Source)?;
        let mut rest = data;
        while !rest.is_empty() {
            let offset = data.len() - rest.len();
            rest = Lpacket::decode(rest).map_err(|cause| FrameError::Lpacket { offset, cause })?.1;
        }
        Ok(Self { source, data })
    }

    /// The sender.
    pub const fn source(&self) -> MacId {
        self.source
    }

    /// The bytes that the Lpackets take.
    pub const fn data_len(&self) -> usize {
        self.data.len()
    }

    /// The Lpackets, in order.
    #[inline]
    pub fn lpackets(&self) -> impl Iterator<Item = Lpacket<'a>> + Clone + use<'a> {
        let mut rest = self.data;
        core::iter::from_fn(move || {
            let (lpacket, after) = Lpacket::decode(rest).ok()?;
            rest = after;
            Some(lpacket)
        })
    }
}

/// A frame being put together. One builder serves frame after frame.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct FrameBuilder {
    bytes: [u8; MAX_DATA + OVERHEAD],
    len: usize,
    limit: usize,
    overflowed: bool,
}

impl FrameBuilder {
    /// An empty frame from `source`.
    pub const fn new(source: MacId) -> Self {
        let mut bytes = [0; MAX_DATA + OVERHEAD];
        [bytes[0], bytes[1], bytes[2]] = OPENING;
        bytes[OPENING.len()] = source.get();
        Self { bytes, len: 0, limit: MAX_DATA, overflowed: false }
    }

    pub(crate) fn restart(&mut self, source: MacId, limit: usize) {
        self.bytes[OPENING.len()] = source.get();
        (self.len, self.limit, self.overflowed) = (0, limit.min(MAX_DATA), false);
    }

    /// The bytes of Lpackets that may still be added.
    pub const fn room(&self) -> usize {
        self.limit - self.len
    }

    /// How long the frame is on the cable.
    pub const fn duration(&self) -> Duration {
        Duration::from_nanos(self.nanos())
    }

    pub(crate) const fn nanos(&self) -> u64 {
        nanos(self.len)
    }

    /// Whether an Lpacket was turned away.
    pub(crate) const fn overflowed(&self) -> bool {
        self.overflowed
    }

    /// Adds an Lpacket. After an error the frame is as it was.
    pub fn push(&mut self, lpacket: Lpacket<'_>) -> Result<(), FrameError> {
        if self.offer(lpacket.tag, &[lpacket.data]) {
            return Ok(());
        }
        let needed = lpacket.tag.lpacket_len(lpacket.data.len());
        Err(match self.len + needed {
            total if total > MAX_DATA => FrameError::Oversized(total),
            _ => FrameError::NoTime { needed, room: self.room() },
        })
    }

    /// Adds an Lpacket whose data is `parts` end to end, and says whether it fitted.
    pub(crate) fn offer(&mut self, tag: Tag, parts: &[&[u8]]) -> bool {
        let needed = tag.lpacket_len(parts.iter().map(|part| part.len()).sum());
        if needed > self.room() {
            self.overflowed = true;
            return false;
        }
        tag.encode(parts, &mut self.bytes[DATA_START + self.len..][..needed]);
        self.len += needed;
        true
    }

    /// The frame as it goes on the cable.
    pub fn finish(&mut self) -> &[u8] {
        let end = DATA_START + self.len;
        let [low, high] = CRC.checksum(&self.bytes[OPENING.len()..end]).to_le_bytes();
        self.bytes[end..end + 3].copy_from_slice(&[low, high, END_DELIMITER]);
        &self.bytes[..end + 3]
    }
}
