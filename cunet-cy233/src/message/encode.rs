use core::iter::FusedIterator;

use super::{MAX_DATA, Message, ParallelCommand};
use crate::{Address, CR, Chars, Format, hex};

/// Why a message cannot be sent as it is. Nothing of it has been sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum EncodeError {
    /// The data byte at this index is the terminator.
    #[error(
        "data byte {0} is the terminator, and would end the message; \
         send it first in a transfer or binary write of its own, or send it in hex"
    )]
    Terminator(usize),
    /// The line has 7 data bits, and this byte needs 8.
    #[error("{0:02X}h needs 8 data bits and the line has 7; send it in hex")]
    EighthBit(u8),
    /// A transfer or binary write has no data, so its terminator would count as data.
    #[error("a transfer or a binary write needs at least one data byte")]
    Empty,
    /// Binary has no command but write.
    #[error("binary characters carry only writes")]
    NotInBinary,
    /// The address is the binary terminator.
    #[error("address B3 is the terminator in binary")]
    ReservedAddress,
    /// A display is not of 1 to 256 bytes, or holds more than its count.
    #[error("a display is of 1 to 256 bytes")]
    Count,
}

/// The characters of one message, terminator included.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Encoded<'a> {
    head: heapless::Vec<u8, 7>,
    body: &'a [u8],
    hex: bool,
    terminator: u8,
    next: usize,
}

impl<'a> Encoded<'a> {
    fn new(letters: &[u8], fields: &[u8]) -> Self {
        let digits = fields.iter().flat_map(|&field| hex::digits(field));
        let head = letters.iter().copied().chain(digits).take(7).collect();
        Self { head, body: &[], hex: false, terminator: CR, next: 0 }
    }

    fn with_hex(self, body: &'a [u8]) -> Self {
        Self { body, hex: true, ..self }
    }

    /// The first `exempt` bytes are data whatever their value.
    fn with_characters(self, body: &'a [u8], exempt: usize) -> Result<Self, EncodeError> {
        let rest = body.get(exempt..).ok_or(EncodeError::Empty)?;
        match rest.iter().position(|&byte| byte == self.terminator) {
            Some(index) => Err(EncodeError::Terminator(index + exempt)),
            None => Ok(Self { body, ..self }),
        }
    }

    fn with_data(self, body: &'a [u8], chars: Chars) -> Result<Self, EncodeError> {
        if chars == Chars::Hex { Ok(self.with_hex(body)) } else { self.with_characters(body, 0) }
    }

    /// Checks that a line of `format` loses no bit of the message.
    pub fn fitting(self, format: Format) -> Result<Self, EncodeError> {
        match self.clone().find(|&character| format.carried(character) != character) {
            Some(character) => Err(EncodeError::EighthBit(character)),
            None => Ok(self),
        }
    }

    pub(crate) fn has_hex_data(&self) -> bool {
        self.hex
    }

    /// The character at `index` of the whole message, wherever the iterator stands.
    pub(crate) fn get(&self, index: usize) -> Option<u8> {
        let Some(offset) = index.checked_sub(self.head.len()) else {
            return self.head.get(index).copied();
        };
        let data = match self.hex {
            true => self.body.get(offset / 2).map(|&byte| hex::digits(byte)[offset % 2]),
            false => self.body.get(offset).copied(),
        };
        data.or((index + 1 == self.total()).then_some(self.terminator))
    }

    fn total(&self) -> usize {
        self.head.len() + self.body.len() * (1 + usize::from(self.hex)) + 1
    }
}

impl Iterator for Encoded<'_> {
    type Item = u8;

    fn next(&mut self) -> Option<u8> {
        self.get(self.next).inspect(|_| self.next += 1)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = self.total() - self.next;
        (left, Some(left))
    }
}

impl ExactSizeIterator for Encoded<'_> {}
impl FusedIterator for Encoded<'_> {}

impl<'a> Message<'a> {
    /// Spells the message, or refuses one that a node would read as something else.
    pub fn encode(&self, chars: Chars) -> Result<Encoded<'a>, EncodeError> {
        if chars == Chars::Binary {
            return self.encode_binary();
        }
        let header = |letter, address: Address| Encoded::new(&[letter], &[address.0]);
        let timed = |letter, address: Address, steps: u16| {
            let [high, low] = steps.to_be_bytes();
            Encoded::new(&[letter], &[address.0, high, low])
        };
        let text = |letter, text| Encoded::new(&[letter], &[]).with_characters(text, 0);
        Ok(match *self {
            Self::Test(body) => text(b'@', body)?,
            Self::Initialize(address) => header(b'I', address),
            Self::EchoAll(address) => header(b'J', address),
            Self::EnableErrors(address) => header(b'K', address),
            Self::Fill { address, data } => header(b'M', address).with_hex(data),
            Self::Display { address, count, data } => {
                if !(data.len().max(1)..=MAX_DATA).contains(&count.into()) {
                    return Err(EncodeError::Count);
                }
                // 256 is spelt 00.
                Encoded::new(b"N", &[address.0, count as u8]).with_hex(data)
            }
            Self::Period(address, period) => timed(b'P', address, period.0),
            Self::Query(address, None) => header(b'Q', address),
            Self::Query(address, Some(report)) => match report.second {
                0 => Encoded::new(b"Q", &[address.0, report.status.bits()]),
                second => Encoded::new(b"Q", &[address.0, report.status.bits(), second]),
            },
            Self::Read { address, data } => header(b'R', address).with_data(data, chars)?,
            Self::Sense { origin, found } => header(b'S', origin).with_hex(found),
            Self::Timeout(address, timeout) => timed(b'T', address, timeout.0),
            Self::Token(body) => text(b'U', body)?,
            Self::Write { address, data } => header(b'W', address).with_data(data, chars)?,
            Self::Transfer { address, data } => header(b'X', address).with_characters(data, 1)?,
            Self::User(letter, body) => text(letter.get(), body)?,
            Self::Pass(command) => {
                let passed = command.encode();
                Encoded { head: [b'P'].into_iter().chain(passed.head).take(7).collect(), ..passed }
            }
        })
    }

    fn encode_binary(&self) -> Result<Encoded<'a>, EncodeError> {
        let terminator = Chars::Binary.terminator();
        match *self {
            Self::Write { address, .. } if Chars::Binary.reserves(address) => {
                Err(EncodeError::ReservedAddress)
            }
            Self::Write { address, data } => {
                Encoded { terminator, ..Encoded::new(&[address.0], &[]) }.with_characters(data, 1)
            }
            _ => Err(EncodeError::NotInBinary),
        }
    }
}

impl ParallelCommand {
    /// The bytes to load. They are ASCII in every character mode.
    pub fn encode(self) -> Encoded<'static> {
        match self {
            Self::Initialize => Encoded::new(b"I", &[]),
            Self::EchoAll => Encoded::new(b"J", &[]),
            Self::EnableErrors => Encoded::new(b"K", &[]),
            Self::LoadStatus(value) => Encoded::new(b"L", &[value]),
            Self::Period(period) => Encoded::new(b"P", &period.0.to_be_bytes()),
            Self::Sense => Encoded::new(b"S", &[]),
            Self::Timeout(timeout) => Encoded::new(b"T", &timeout.0.to_be_bytes()),
            Self::Token(value) => Encoded::new(b"U", &[value]),
        }
    }
}
