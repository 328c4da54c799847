use core::fmt;

/// The number of data bytes in a packet, its protocol ID included: 1 to 253 in a short packet,
/// 257 to 508 in a long one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Length(u16);

/// A number of bytes that no packet can have.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum LengthError {
    /// No bytes.
    #[error("an empty packet cannot be sent: it needs at least its protocol ID byte")]
    Empty,
    /// 254, 255 or 256 bytes.
    #[error("{0} bytes cannot be sent: 254 to 256 fit no short or long packet; pad them to 257")]
    BetweenShortAndLong(usize),
    /// More than 508 bytes.
    #[error("{0} bytes cannot be sent: a packet holds at most 508; split them")]
    TooLong(usize),
}

/// A count byte that would put the data over the packet's header.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum CountError {
    /// The count of a short packet.
    #[error("corrupt count byte {0:#04x}: a short packet's is at least 0x03")]
    Short(u8),
    /// The count of a long packet.
    #[error("corrupt count byte {0:#04x}: a long packet's is at least 0x04")]
    Long(u8),
}

impl Length {
    /// The most bytes in a packet, and so the size of a buffer that takes any.
    pub const MAX_BYTES: usize = 508;
    /// The most bytes in a short packet.
    pub const MAX_SHORT_BYTES: usize = 253;
    /// The fewest bytes in a long packet.
    pub const MIN_LONG_BYTES: usize = 257;

    /// The length, for a constant.
    ///
    /// # Panics
    ///
    /// If no packet can have it. See [`try_new`](Self::try_new).
    pub const fn new(bytes: usize) -> Self {
        match Self::try_new(bytes) {
            Ok(length) => length,
            Err(_) => panic!("a packet holds 1 to 253 or 257 to 508 bytes"),
        }
    }

    /// The length, if a packet can have it.
    pub const fn try_new(bytes: usize) -> Result<Self, LengthError> {
        match bytes {
            0 => Err(LengthError::Empty),
            1..=Self::MAX_SHORT_BYTES | Self::MIN_LONG_BYTES..=Self::MAX_BYTES => {
                Ok(Self(bytes as u16))
            }
            254..=256 => Err(LengthError::BetweenShortAndLong(bytes)),
            _ => Err(LengthError::TooLong(bytes)),
        }
    }

    /// The shortest length that holds `bytes`. The receiver sees any padding as data.
    pub const fn padded(bytes: usize) -> Result<Self, LengthError> {
        match Self::try_new(bytes) {
            Err(LengthError::BetweenShortAndLong(_)) => Self::try_new(Self::MIN_LONG_BYTES),
            other => other,
        }
    }

    /// The length that the two bytes after a packet's addresses give. The second counts only when
    /// the first is 0, which marks a long packet.
    pub const fn from_count(bytes: [u8; 2]) -> Result<Self, CountError> {
        match bytes {
            [0, count @ 4..=255] => Ok(Self(512 - count as u16)),
            [0, count] => Err(CountError::Long(count)),
            [count @ 3..=255, _] => Ok(Self(256 - count as u16)),
            [count, _] => Err(CountError::Short(count)),
        }
    }

    /// The inverse of [`from_count`](Self::from_count). A short packet's second byte is 0, and is
    /// not sent.
    pub const fn count(self) -> [u8; 2] {
        if self.is_long() { [0, self.offset()] } else { [self.offset(), 0] }
    }

    /// Where the data begins in a page of the chip. It ends with byte 255 or 511.
    pub const fn offset(self) -> u8 {
        (self.0 as u8).wrapping_neg()
    }

    /// Whether it takes a long packet.
    pub const fn is_long(self) -> bool {
        self.get() > Self::MAX_SHORT_BYTES
    }

    /// The length as a number.
    pub const fn get(self) -> usize {
        self.0 as usize
    }
}

impl TryFrom<usize> for Length {
    type Error = LengthError;

    fn try_from(bytes: usize) -> Result<Self, LengthError> {
        Self::try_new(bytes)
    }
}

impl From<Length> for usize {
    fn from(length: Length) -> Self {
        length.get()
    }
}

impl fmt::Display for Length {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
