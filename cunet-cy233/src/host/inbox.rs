//! The messages that nobody asked for.

use core::mem;

use crate::Chars;
use crate::message::{DecodeError, Message, parse};

/// Each message is kept as it came, after its length.
#[derive(Debug, Default)]
pub(super) struct Inbox<const N: usize> {
    records: heapless::Vec<u8, N>,
    lost: u32,
}

impl<const N: usize> Inbox<N> {
    /// Keeps `frame`, unless it is bad or the late answer to an earlier call. `None` stands for
    /// one that was too long.
    pub fn keep(&mut self, frame: Option<&mut [u8]>, chars: Chars) -> Result<(), DecodeError> {
        let frame = frame.ok_or(DecodeError::TooLong)?;
        let start = self.records.len();
        // Parsing overwrites hex, so the copy comes first.
        let stored = (self.records.extend_from_slice(&(frame.len() as u16).to_le_bytes()))
            .and_then(|()| self.records.extend_from_slice(frame));
        let wanted = parse(frame, chars).map(|message| {
            !matches!(message, Message::Query(..) | Message::Display { .. } | Message::Test(_))
        });
        if stored.is_err() || wanted != Ok(true) {
            self.records.truncate(start);
        }
        if wanted? && stored.is_err() {
            self.count_loss();
        }
        Ok(())
    }

    pub fn count_loss(&mut self) {
        self.lost = self.lost.saturating_add(1);
    }

    pub fn take_losses(&mut self) -> u32 {
        mem::take(&mut self.lost)
    }

    pub fn oldest(&self) -> Option<&[u8]> {
        let (&length, rest) = self.records.split_first_chunk()?;
        rest.get(..u16::from_le_bytes(length).into())
    }

    /// Where the next message will be kept.
    pub fn end(&self) -> usize {
        self.records.len()
    }

    /// Drops the message that is kept at `start`, if there is one.
    pub fn remove(&mut self, start: usize) {
        if let Some(&[low, high]) = self.records.get(start..start + 2) {
            self.records.drain(start..start + 2 + usize::from(u16::from_le_bytes([low, high])));
        }
    }
}
