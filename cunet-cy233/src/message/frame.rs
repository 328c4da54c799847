//! Finds where messages start and end in a stream of characters.

use super::{Command, MAX_DATA};
use crate::Chars;

/// The longest answer: a display's header, its count and 256 bytes in hex.
pub(crate) const FRAME_CAPACITY: usize = 5 + 2 * MAX_DATA;

/// What a character came to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Framed {
    /// It lies between messages, and is spacing.
    Blank,
    /// It lies between messages, and means nothing.
    Noise,
    Inside,
    /// It ended a message, which [`Framer::frame`] holds until the next character.
    End,
}

#[derive(Debug, Clone)]
pub(crate) struct Framer {
    chars: Chars,
    frame: heapless::Vec<u8, FRAME_CAPACITY>,
    /// The characters of the message under way, kept or not.
    length: usize,
    overflowed: bool,
}

impl Framer {
    pub const fn new(chars: Chars) -> Self {
        Self { chars, frame: heapless::Vec::new(), length: 0, overflowed: false }
    }

    /// With `headerless`, any character may open a message, as in an answer without echo.
    pub fn push(&mut self, character: u8, headerless: bool) -> Framed {
        let terminator = character == self.chars.terminator();
        if self.length == 0 {
            self.frame.clear();
            self.overflowed = false;
            let opens = match self.chars {
                Chars::Binary => !terminator,
                _ => headerless || Command::is_letter(character),
            };
            if !opens {
                let blank = terminator || character.is_ascii_whitespace();
                return if blank { Framed::Blank } else { Framed::Noise };
            }
        }
        if terminator && !self.next_is_data() {
            self.length = 0;
            return Framed::End;
        }
        self.length = self.length.saturating_add(1);
        self.overflowed |= self.frame.push(character).is_err();
        Framed::Inside
    }

    /// The first data character of a binary message or a transfer is never the terminator.
    fn next_is_data(&self) -> bool {
        match self.chars {
            Chars::Binary => self.length == 1,
            _ => {
                matches!(self.frame[..], [b'X', high, low] if crate::hex::byte(high, low).is_some())
            }
        }
    }

    /// How far the message under way has come; zero between messages.
    pub fn length(&self) -> usize {
        self.length
    }

    /// Forgets the message under way.
    pub fn reset(&mut self) {
        self.length = 0;
    }

    /// The message that just ended, without its terminator; `None` if it was too long to keep.
    pub fn frame(&mut self) -> Option<&mut [u8]> {
        (!self.overflowed).then_some(&mut self.frame)
    }
}
