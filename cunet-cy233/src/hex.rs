//! Bytes as pairs of hex digits.

pub(crate) fn value(digit: u8) -> Option<u8> {
    char::from(digit).to_digit(16).map(|value| value as u8)
}

pub(crate) fn byte(high: u8, low: u8) -> Option<u8> {
    Some(value(high)? << 4 | value(low)?)
}

pub(crate) fn digits(byte: u8) -> [u8; 2] {
    [byte >> 4, byte & 0xF].map(|nibble| b"0123456789ABCDEF"[usize::from(nibble)])
}

/// Joins a stream of digit values into bytes.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Pairs(Option<u8>);

impl Pairs {
    pub fn push(&mut self, value: u8) -> Option<u8> {
        let byte = self.0.take().map(|high| high << 4 | value);
        if byte.is_none() {
            self.0 = Some(value);
        }
        byte
    }

    pub fn is_half_way(self) -> bool {
        self.0.is_some()
    }
}
