//! A station's place in the cycle.

use crate::packet::Lane;
use crate::{StationTime, Tbps, Timing};

/// A moment on a station's own clock, in pulses since any fixed start.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Ticks(pub u64);

impl Ticks {
    pub(super) const fn after(self, span: Tbps) -> Self {
        Self(self.0.saturating_add(span.0 as u64))
    }
}

/// A set of the frames in a cycle.
#[derive(Debug, Clone, Copy, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) struct Frames(pub u128);

impl Frames {
    pub const fn with(self, frame: u8) -> Self {
        Self(self.0 | 1 << frame)
    }
}

/// The frame that a station last knew to begin, and when.
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) struct Clock {
    pub timing: Timing,
    frame: u8,
    began: Ticks,
}

impl Clock {
    pub fn set(&mut self, frame: u8, began: Ticks) {
        (self.frame, self.began) = (frame, began);
    }

    #[inline]
    pub fn frame(&self) -> StationTime {
        StationTime::try_new(self.frame).unwrap_or(StationTime::MAX)
    }

    pub fn frame_of(&self, lane: Lane) -> u8 {
        self.timing.final_station.get() + 1 + lane as u8
    }

    /// The next of `wanted` in this cycle, or else frame 0 of the next cycle; and its start.
    pub fn next(&self, wanted: Frames) -> (u8, Ticks) {
        let later = (wanted.with(self.timing.frames()).0 >> (self.frame + 1)).trailing_zeros() + 1;
        let frame = self.frame + later as u8;
        let frame = if frame == self.timing.frames() { 0 } else { frame };
        (frame, self.began.after(Tbps(self.timing.frame().0 * later)))
    }

    pub fn station_time(&self, now: Ticks) -> StationTime {
        let passed = now.0.saturating_sub(self.began.0) / u64::from(self.timing.frame().0);
        let frame = passed.saturating_add(self.frame.into()).min((self.timing.frames() - 1).into());
        StationTime::try_new(frame as u8).unwrap_or(StationTime::MAX)
    }
}
