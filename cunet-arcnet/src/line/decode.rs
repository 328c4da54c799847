use super::{
    ACK, ALERT_BITS, BYTE_PREFIX, CRC, CRC_BYTES, ENQ, EOT, MAX_BYTES, NAK, SOH, Transmission,
    header_len,
};
use crate::{CountError, Destination, Length, NodeId, Packet};

/// Why bytes or bits are no transmission.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum DecodeError {
    /// There were no bits but zeros.
    #[error("the line is idle")]
    Idle,
    /// The input ended early.
    #[error("the transmission is cut off")]
    CutOff,
    /// Bytes follow the end.
    #[error("more bytes follow the end of the transmission")]
    Trailing,
    /// The alert burst or a byte's prefix is wrong.
    #[error("the alert burst or the 110 before a byte is damaged")]
    Framing,
    /// It begins as a reconfiguration burst does.
    #[error("a reconfiguration burst")]
    Burst,
    /// The first byte names none of the five.
    #[error("no transmission begins with {0:#04x}")]
    UnknownType(u8),
    /// The destination's two copies differ.
    #[error("the destination is sent twice, but reads {0} and {1}")]
    DestinationsDiffer(u8, u8),
    /// A packet is from 0, or an enquiry to 0.
    #[error("0 stands where a node's ID must")]
    ZeroId,
    /// The count gives no legal length.
    #[error(transparent)]
    Count(#[from] CountError),
    /// The packet is damaged.
    #[error("the packet's CRC is wrong")]
    Crc,
}

impl<'a> Transmission<'a> {
    /// The transmission that is exactly `bytes`, as they follow the alert burst.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, DecodeError> {
        match expected_len(bytes)? {
            Some(expected) if bytes.len() > expected => return Err(DecodeError::Trailing),
            Some(expected) if bytes.len() == expected => {}
            _ => return Err(DecodeError::CutOff),
        }
        let node = |id| NodeId::try_new(id).map_err(|_| DecodeError::ZeroId);
        match *bytes {
            [ACK] => Ok(Self::Ack),
            [NAK] => Ok(Self::Nak),
            [EOT, to, again] => Ok(Self::Token(NodeId::try_new(repeated(to, again)?).ok())),
            [ENQ, to, again] => Ok(Self::Enquiry(node(repeated(to, again)?)?)),
            [SOH, ref covered @ .., low, high] => {
                let ([from, to, again, 0, _, data @ ..] | [from, to, again, _, data @ ..]) =
                    covered
                else {
                    return Err(DecodeError::CutOff);
                };
                let destination = Destination::new(repeated(*to, *again)?);
                if CRC.checksum(covered) != u16::from_le_bytes([low, high]) {
                    return Err(DecodeError::Crc);
                }
                let packet = Packet::try_new(node(*from)?, destination, data);
                packet.map(Self::Packet).map_err(|_| DecodeError::CutOff)
            }
            _ => Err(DecodeError::CutOff),
        }
    }

    /// The next transmission in `bits`, after any idle time. It takes no bit past the
    /// transmission's end, so pass `&mut bits` again for the one after.
    pub fn decode(
        bits: impl IntoIterator<Item = bool>,
        buffer: &'a mut [u8; MAX_BYTES],
    ) -> Result<Self, DecodeError> {
        let mut bits = bits.into_iter();
        bits.find(|&bit| bit).ok_or(DecodeError::Idle)?;
        expect(&mut bits, &[true; ALERT_BITS - 1])?;
        let mut filled = 0;
        while expected_len(buffer.get(..filled).unwrap_or_default())? != Some(filled) {
            expect(&mut bits, &BYTE_PREFIX)?;
            let byte =
                (0..8).try_fold(0, |byte, place| Some(byte | u8::from(bits.next()?) << place));
            *buffer.get_mut(filled).ok_or(DecodeError::Trailing)? =
                byte.ok_or(DecodeError::CutOff)?;
            filled += 1;
        }
        Self::parse(buffer.get(..filled).unwrap_or_default())
    }
}

/// The length of the transmission that begins with `start`, once that tells.
fn expected_len(start: &[u8]) -> Result<Option<usize>, DecodeError> {
    let count = match *start {
        [ACK | NAK, ..] => return Ok(Some(1)),
        [EOT | ENQ, ..] => return Ok(Some(3)),
        [SOH, _, _, _, first, second, ..] => [first, second],
        [] | [SOH, ..] => return Ok(None),
        [0xFF, ..] => return Err(DecodeError::Burst),
        [other, ..] => return Err(DecodeError::UnknownType(other)),
    };
    let length = Length::from_count(count)?;
    Ok(Some(header_len(length) + length.get() + CRC_BYTES))
}

fn repeated(first: u8, second: u8) -> Result<u8, DecodeError> {
    if first == second { Ok(first) } else { Err(DecodeError::DestinationsDiffer(first, second)) }
}

fn expect(bits: &mut impl Iterator<Item = bool>, pattern: &[bool]) -> Result<(), DecodeError> {
    pattern.iter().try_for_each(|&wanted| match bits.next() {
        Some(bit) if bit == wanted => Ok(()),
        Some(_) => Err(DecodeError::Framing),
        None => Err(DecodeError::CutOff),
    })
}
