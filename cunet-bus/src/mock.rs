//! A bus that follows a script, for testing code that talks to a chip.

use crate::{Address, Bus, ByteBus, ErrorType, Width};

/// One step of a script: a byte address, and the value that goes over the bus.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Access {
    /// A word is read, and the mock answers with this value.
    Read(u16, u16),
    /// This word is written.
    Write(u16, u16),
    /// A byte is read, and the mock answers with this value.
    ReadByte(u16, u8),
    /// This byte is written.
    WriteByte(u16, u8),
    /// Any access to this address fails with [`MockError::Scripted`].
    Fail(u16),
}

/// Why the mock refused an access.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum MockError {
    /// The script said [`Access::Fail`].
    #[error("a scripted bus error")]
    Scripted,
    /// The code and the script disagree.
    #[error("step {step}: the script has {expected:x?}, but the code did {actual:x?}")]
    Mismatch {
        /// The index in the script.
        step: usize,
        /// What the script has there; `None` past its end.
        expected: Option<Access>,
        /// What the code did, a read showing the value 0; `None` if it stopped early.
        actual: Option<Access>,
    },
}

/// A bus that checks each access against a script. Call [`done`](Self::done) at the end.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct MockBus<'a> {
    script: &'a [Access],
    step: usize,
    width: Width,
    mismatch: Option<MockError>,
}

impl<'a> MockBus<'a> {
    /// A 16-bit bus that expects exactly `script`.
    pub const fn new(script: &'a [Access]) -> Self {
        Self { script, step: 0, width: Width::Bits16, mismatch: None }
    }

    /// Sets the width that the bus reports. The script stays in words.
    #[must_use]
    pub const fn with_width(mut self, width: Width) -> Self {
        self.width = width;
        self
    }

    /// Fails if the script is unfinished, or was ever departed from, even where the code under
    /// test swallowed that error.
    pub fn done(&self) -> Result<(), MockError> {
        match (self.mismatch, self.script.get(self.step)) {
            (Some(mismatch), _) => Err(mismatch),
            (None, None) => Ok(()),
            (None, expected) => Err(MockError::Mismatch {
                step: self.step,
                expected: expected.copied(),
                actual: None,
            }),
        }
    }

    fn play(&mut self, address: Address, actual: Access) -> Result<u16, MockError> {
        if let Some(mismatch) = self.mismatch {
            return Err(mismatch);
        }
        let expected = self.script.get(self.step).copied();
        let answer = match (expected, actual) {
            (Some(Access::Read(at, word)), Access::Read(to, _)) if at == to => Ok(word),
            (Some(Access::ReadByte(at, byte)), Access::ReadByte(to, _)) if at == to => {
                Ok(byte.into())
            }
            (Some(Access::Fail(at)), _) if at == address.get() => Err(MockError::Scripted),
            (Some(write), _) if write == actual => Ok(0),
            _ => {
                let step = self.step;
                let mismatch = MockError::Mismatch { step, expected, actual: Some(actual) };
                return Err(*self.mismatch.insert(mismatch));
            }
        };
        self.step += 1;
        answer
    }
}

impl ErrorType for MockBus<'_> {
    type Error = MockError;
}

impl Bus for MockBus<'_> {
    fn width(&self) -> Width {
        self.width
    }

    fn read(&mut self, address: Address) -> Result<u16, MockError> {
        self.play(address, Access::Read(address.get(), 0))
    }

    fn write(&mut self, address: Address, word: u16) -> Result<(), MockError> {
        self.play(address, Access::Write(address.get(), word)).map(drop)
    }
}

impl ByteBus for MockBus<'_> {
    fn read_byte(&mut self, address: Address) -> Result<u8, MockError> {
        self.play(address, Access::ReadByte(address.get(), 0)).map(|byte| byte as u8)
    }

    fn write_byte(&mut self, address: Address, byte: u8) -> Result<(), MockError> {
        self.play(address, Access::WriteByte(address.get(), byte)).map(drop)
    }
}
