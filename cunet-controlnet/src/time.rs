//! The caller's clock.

use core::time::Duration;

/// One byte on the cable at 5 Mbit/s.
pub(crate) const BYTE_NS: u64 = 1600;

/// A moment on the caller's clock, in nanoseconds from any origin.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Instant(u64);

impl Instant {
    /// The clock's origin.
    pub const ZERO: Self = Self(0);

    /// `nanos` after the origin. The clock stops after 292 years, so that deadlines cannot wrap.
    #[inline]
    pub const fn from_nanos(nanos: u64) -> Self {
        Self(if nanos > u64::MAX / 2 { u64::MAX / 2 } else { nanos })
    }

    /// Nanoseconds since the origin.
    #[inline]
    pub const fn as_nanos(self) -> u64 {
        self.0
    }
}

impl From<Instant> for Duration {
    fn from(instant: Instant) -> Self {
        Self::from_nanos(instant.0)
    }
}

impl core::ops::Add<Duration> for Instant {
    type Output = Self;

    fn add(self, span: Duration) -> Self {
        Self::from_nanos(self.0.saturating_add(span.as_nanos().try_into().unwrap_or(u64::MAX)))
    }
}
