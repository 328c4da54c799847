use super::{Command, Framed, Framer, MAX_DATA, Message, ParallelCommand};
use crate::{Address, CR, Chars, HandshakeTimeout, Period, Report, hex};

/// Why characters are no message.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum DecodeError {
    /// This character lies between messages.
    #[error("noise between messages: {0:02X}h")]
    Noise(u8),
    /// The message opens with this letter, which is no command.
    #[error("'{}' is no command", .0.escape_ascii())]
    UndefinedLetter(u8),
    /// Two hex digits do not follow the letter.
    #[error("the address is not two hex digits")]
    BadAddress,
    /// This character, neither a hex digit nor a space, stands where hex belongs.
    #[error("{0:02X}h is no hex digit")]
    NotHex(u8),
    /// The message has too few or too many digits for its command.
    #[error("the message has too few or too many digits")]
    BadLength,
    /// The message is longer than the longest answer.
    #[error("the message is too long")]
    TooLong,
}

/// Turns a stream of characters into messages, in fixed memory.
///
/// A bad message is reported when its terminator arrives, and the next one is read afresh. Spaces
/// may stand among hex data, and any white space between messages.
#[derive(Debug, Clone)]
pub struct Decoder {
    chars: Chars,
    framer: Framer,
}

impl Decoder {
    /// A decoder that stands between messages.
    pub const fn new(chars: Chars) -> Self {
        Self { chars, framer: Framer::new(chars) }
    }

    /// Takes the next character, and returns what it completes.
    pub fn push(&mut self, character: u8) -> Option<Result<Message<'_>, DecodeError>> {
        match self.framer.push(character, false) {
            Framed::Blank | Framed::Inside => None,
            Framed::Noise => Some(Err(DecodeError::Noise(character))),
            Framed::End => {
                let frame = self.framer.frame().ok_or(DecodeError::TooLong);
                Some(frame.and_then(|frame| parse(frame, self.chars)))
            }
        }
    }

    /// Whether a message has begun and not ended.
    pub fn is_inside_message(&self) -> bool {
        self.framer.length() != 0
    }

    /// Forgets the message under way, as after a silence.
    pub fn reset(&mut self) {
        self.framer.reset();
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for Decoder {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "Decoder {{ chars: {}, .. }}", self.chars);
    }
}

/// Replaces hex `text` with its bytes.
pub(crate) fn unhex(text: &mut [u8]) -> Result<&[u8], DecodeError> {
    let (mut pairs, mut length) = (hex::Pairs::default(), 0);
    for index in 0..text.len() {
        let character = text[index];
        if character == b' ' {
            continue;
        }
        if let Some(byte) = pairs.push(hex::value(character).ok_or(DecodeError::NotHex(character))?)
        {
            text[length] = byte;
            length += 1;
        }
    }
    if pairs.is_half_way() { Err(DecodeError::BadLength) } else { Ok(&text[..length]) }
}

fn fields<const N: usize>(text: &mut [u8]) -> Result<[u8; N], DecodeError> {
    unhex(text)?.try_into().map_err(|_| DecodeError::BadLength)
}

fn steps(text: &mut [u8]) -> Result<u16, DecodeError> {
    fields(text).map(u16::from_be_bytes)
}

fn data(text: &mut [u8], chars: Chars) -> Result<&[u8], DecodeError> {
    if chars == Chars::Hex { unhex(text) } else { Ok(text) }
}

/// Reads a message that lacks its terminator. Hex is decoded in place.
pub(crate) fn parse(frame: &mut [u8], chars: Chars) -> Result<Message<'_>, DecodeError> {
    let (&mut first, rest) = frame.split_first_mut().ok_or(DecodeError::BadLength)?;
    if chars == Chars::Binary {
        return Ok(Message::Write { address: Address(first), data: rest });
    }
    let command = Command::from_letter(first)?;
    // No parallel command's letter is a hex digit, so a pass cannot be taken for a period.
    let passes = rest.first().is_some_and(|letter| ParallelCommand::LETTERS.contains(letter));
    let address = match *rest {
        [high, low, ..] => hex::byte(high, low).map(Address),
        _ => None,
    };
    let address = match command {
        Command::Test => return Ok(Message::Test(rest)),
        Command::Token => return Ok(Message::Token(rest)),
        Command::User(letter) => return Ok(Message::User(letter, rest)),
        Command::Period if passes => return ParallelCommand::decode(rest).map(Message::Pass),
        _ => address.ok_or(DecodeError::BadAddress)?,
    };
    let body = rest.get_mut(2..).unwrap_or_default();
    Ok(match command {
        Command::Initialize => fields(body).map(|[]| Message::Initialize(address))?,
        Command::EchoAll => fields(body).map(|[]| Message::EchoAll(address))?,
        Command::EnableErrors => fields(body).map(|[]| Message::EnableErrors(address))?,
        Command::Fill => Message::Fill { address, data: unhex(body)? },
        Command::Display => {
            let (&count, data) = unhex(body)?.split_first().ok_or(DecodeError::BadLength)?;
            let count = if count == 0 { MAX_DATA as u16 } else { count.into() };
            if data.len() > count.into() {
                return Err(DecodeError::BadLength);
            }
            Message::Display { address, count, data }
        }
        Command::Period => Message::Period(address, Period(steps(body)?)),
        Command::Query => match unhex(body)? {
            [] => Message::Query(address, None),
            bytes => {
                let report = Report::from_bytes(bytes).ok_or(DecodeError::BadLength)?;
                Message::Query(address, Some(report))
            }
        },
        Command::Read => Message::Read { address, data: data(body, chars)? },
        Command::Sense => Message::Sense { origin: address, found: unhex(body)? },
        Command::Timeout => Message::Timeout(address, HandshakeTimeout(steps(body)?)),
        Command::Transfer => Message::Transfer { address, data: body },
        _ => Message::Write { address, data: data(body, chars)? },
    })
}

impl ParallelCommand {
    /// Reads a command, with or without its CR.
    pub fn decode(text: &[u8]) -> Result<Self, DecodeError> {
        let text = text.strip_suffix(&[CR]).unwrap_or(text);
        let (&letter, digits) = text.split_first().ok_or(DecodeError::BadLength)?;
        let digits = &mut heapless::Vec::<u8, 8>::from_slice(digits)
            .map_err(|_| DecodeError::BadLength)?[..];
        match letter {
            b'I' => fields(digits).map(|[]| Self::Initialize),
            b'J' => fields(digits).map(|[]| Self::EchoAll),
            b'K' => fields(digits).map(|[]| Self::EnableErrors),
            b'L' => fields(digits).map(|[value]| Self::LoadStatus(value)),
            b'P' => steps(digits).map(|steps| Self::Period(Period(steps))),
            b'S' => fields(digits).map(|[]| Self::Sense),
            b'T' => steps(digits).map(|steps| Self::Timeout(HandshakeTimeout(steps))),
            b'U' => fields(digits).map(|[value]| Self::Token(value)),
            _ => Err(DecodeError::UndefinedLetter(letter)),
        }
    }
}
