//! Bytes that are handed to the application.

use core::ops::Deref;

use crate::message::Refusal;

/// Up to 502 bytes, held in place. It dereferences to a slice.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Data(heapless::Vec<u8, { Data::CAPACITY }>);

impl Data {
    /// The most bytes: what an Lpacket holds beside its general tag and a sequence count.
    pub const CAPACITY: usize = 502;

    /// No bytes.
    pub const fn new() -> Self {
        Self(heapless::Vec::new())
    }

    /// Adds `bytes` at the end, or none of them. The error suits an object that builds a reply.
    pub fn append(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        self.0.extend_from_slice(bytes).map_err(|_| Refusal::ReplyTooLong)
    }

    /// Replaces the contents with `parts`, whose length the caller has checked.
    pub(crate) fn set(&mut self, parts: &[&[u8]]) {
        self.0.clear();
        for part in parts {
            let fitted = self.append(part);
            debug_assert!(fitted.is_ok());
        }
    }
}

impl Deref for Data {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl AsRef<[u8]> for Data {
    fn as_ref(&self) -> &[u8] {
        self
    }
}
