//! The letters that open a message.

use super::DecodeError;

/// One of the seven characters, `Y` to `_`, that are left for other equipment on the line.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct UserLetter(u8);

/// A character is no [`UserLetter`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("'{}' is no user letter; they are Y Z [ \\ ] ^ _", .0.escape_ascii())]
pub struct UserLetterError(u8);

impl UserLetter {
    /// For constants.
    ///
    /// # Panics
    ///
    /// Where [`try_new`](Self::try_new) fails.
    pub const fn new(letter: u8) -> Self {
        match Self::try_new(letter) {
            Ok(letter) => letter,
            Err(_) => panic!("a user letter is one of Y Z [ \\ ] ^ _"),
        }
    }

    /// Checks that `letter` is from 59h to 5Fh.
    pub const fn try_new(letter: u8) -> Result<Self, UserLetterError> {
        if matches!(letter, b'Y'..=b'_') { Ok(Self(letter)) } else { Err(UserLetterError(letter)) }
    }

    /// The character.
    pub const fn get(self) -> u8 {
        self.0
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Command {
    Test,
    Initialize,
    EchoAll,
    EnableErrors,
    Fill,
    Display,
    Period,
    Query,
    Read,
    Sense,
    Timeout,
    Token,
    Write,
    Transfer,
    User(UserLetter),
}

impl Command {
    /// Whether `character` opens a message, defined or not.
    pub fn is_letter(character: u8) -> bool {
        matches!(character, b'@'..=b'_')
    }

    pub fn from_letter(letter: u8) -> Result<Self, DecodeError> {
        Ok(match letter {
            b'@' => Self::Test,
            b'I' => Self::Initialize,
            b'J' => Self::EchoAll,
            b'K' => Self::EnableErrors,
            b'M' => Self::Fill,
            b'N' => Self::Display,
            b'P' => Self::Period,
            b'Q' => Self::Query,
            b'R' => Self::Read,
            b'S' => Self::Sense,
            b'T' => Self::Timeout,
            b'U' => Self::Token,
            b'W' => Self::Write,
            b'X' => Self::Transfer,
            b'A'..=b'_' => Self::User(
                UserLetter::try_new(letter).map_err(|_| DecodeError::UndefinedLetter(letter))?,
            ),
            _ => return Err(DecodeError::Noise(letter)),
        })
    }
}
