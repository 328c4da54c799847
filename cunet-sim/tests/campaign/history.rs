//! Values that show when they are torn, and the times at which they were written.

use std::time::Duration;

use fastrand::Rng;

/// The number of the safe value. No write has it.
pub const SAFE: u16 = u16::MAX;

/// Fills `bytes` with `number`, and then with what follows from it and from its `owner`.
pub fn stamp(bytes: &mut [u8], owner: usize, number: u16) {
    Rng::with_seed((owner as u64) << 16 | u64::from(number)).fill(bytes);
    bytes[..2].copy_from_slice(&number.to_le_bytes());
}

pub fn stamped<const N: usize>(owner: usize, number: u16) -> [u8; N] {
    let mut bytes = [0; N];
    stamp(&mut bytes, owner, number);
    bytes
}

/// The number in a value that is whole.
pub fn number_in<const N: usize>(bytes: [u8; N], owner: usize) -> Option<u16> {
    let number = u16::from_le_bytes([bytes[0], bytes[1]]);
    (bytes == stamped(owner, number)).then_some(number)
}

/// The writes of one value. A write that failed may still have taken, so each has a number.
#[derive(Debug, Default)]
pub struct History {
    /// When each write that is known to have taken was over.
    taken: Vec<(u16, Duration)>,
    begun: u16,
}

impl History {
    pub fn begin(&mut self) -> u16 {
        self.begun += 1;
        self.begun
    }

    pub fn confirm(&mut self, number: u16, now: Duration) {
        self.taken.push((number, now));
    }

    /// When a later write is known to have replaced this one.
    pub fn replaced(&self, number: u16) -> Option<Duration> {
        let later = self.taken.iter().rev().take_while(|(taken, _)| *taken > number);
        later.last().map(|&(_, at)| at)
    }

    /// The first write that was over after `time`.
    pub fn first_after(&self, time: Duration) -> Option<Duration> {
        self.taken.iter().rev().map(|&(_, at)| at).take_while(|&at| at > time).last()
    }
}
