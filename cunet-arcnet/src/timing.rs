//! Data rates and timers. Every node of a network needs the same [`Timing`].
//!
//! ```
//! use cunet_arcnet::timing::{DataRate, Nanos, Timing};
//!
//! assert_eq!(Timing::STANDARD.bits(11), Nanos(4_400));
//! assert_eq!(Timing::new(DataRate::Kbps625).idle(), Nanos(328_000));
//! ```

use core::ops::Add;
use core::time::Duration;

use crate::{Micros, NodeId};

/// Nanoseconds: a span, or a moment counted from any origin. Sums saturate.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Nanos(pub u64);

impl Nanos {
    /// A moment that does not come.
    pub const NEVER: Self = Self(u64::MAX);
}

impl Add for Nanos {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl From<Nanos> for Duration {
    fn from(nanos: Nanos) -> Self {
        Self::from_nanos(nanos.0)
    }
}

/// The speed of the line, with a 20 MHz crystal. Every timer scales with it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum DataRate {
    /// 10 Mbit/s: only the COM20022.
    Mbps10 = 0,
    /// 5 Mbit/s: only parts with a Setup 2 register.
    Mbps5 = 1,
    /// 2.5 Mbit/s, the standard.
    #[default]
    Mbps2_5 = 2,
    /// 1.25 Mbit/s.
    Mbps1_25 = 3,
    /// 625 kbit/s.
    Kbps625 = 4,
    /// 312.5 kbit/s.
    Kbps312_5 = 5,
    /// 156.25 kbit/s.
    Kbps156_25 = 6,
}

impl DataRate {
    /// Every rate, from the fastest down.
    pub const ALL: &[Self] = &[
        Self::Mbps10,
        Self::Mbps5,
        Self::Mbps2_5,
        Self::Mbps1_25,
        Self::Kbps625,
        Self::Kbps312_5,
        Self::Kbps156_25,
    ];

    /// The rate as a number.
    pub const fn bits_per_second(self) -> u32 {
        10_000_000 >> self as u32
    }
}

/// How much longer than standard the response and idle times are, for long cables.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Timeouts {
    /// 74.7 µs and 82 µs at 2.5 Mbit/s.
    #[default]
    Standard = 1,
    /// Four times as long.
    Times4 = 4,
    /// Eight times as long.
    Times8 = 8,
    /// Sixteen times as long.
    Times16 = 16,
}

/// The most nodes that a network will have. A smaller one can notice a lost token sooner, on parts
/// with a Setup 2 register.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum NetworkSize {
    /// A lost-token time of 840 ms at 2.5 Mbit/s.
    #[default]
    UpTo255 = 0,
    /// 210 ms.
    UpTo64 = 1,
    /// 105 ms.
    UpTo32 = 2,
    /// 52.5 ms. A reconfiguration among low IDs outlasts that, so give one node the ID 255.
    UpTo16 = 3,
}

/// A network's data rate and timer settings.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Timing {
    rate: DataRate,
    timeouts: Timeouts,
    size: NetworkSize,
}

impl Timing {
    /// 2.5 Mbit/s with the timers as after reset.
    pub const STANDARD: Self = Self::new(DataRate::Mbps2_5);

    /// `rate`, with the timers as after reset.
    pub const fn new(rate: DataRate) -> Self {
        Self { rate, timeouts: Timeouts::Standard, size: NetworkSize::UpTo255 }
    }

    /// Extends the timeouts. Any extension doubles the lost-token time.
    #[must_use]
    pub const fn with_timeouts(mut self, timeouts: Timeouts) -> Self {
        self.timeouts = timeouts;
        self
    }

    /// Shortens the lost-token time.
    #[must_use]
    pub const fn with_size(mut self, size: NetworkSize) -> Self {
        self.size = size;
        self
    }

    /// The data rate.
    pub const fn rate(self) -> DataRate {
        self.rate
    }

    /// The extension of the timeouts.
    pub const fn timeouts(self) -> Timeouts {
        self.timeouts
    }

    /// The most nodes.
    pub const fn size(self) -> NetworkSize {
        self.size
    }

    /// The time that `count` bits take on the line.
    #[inline]
    pub const fn bits(self, count: u32) -> Nanos {
        self.scaled(400 * count as u64)
    }

    /// How long a sender waits for an answer to begin.
    #[inline]
    pub const fn response(self) -> Nanos {
        self.scaled(if self.is_extended() { 74_600 * self.timeouts as u64 } else { 74_700 })
    }

    /// The silence after which the token counts as gone.
    #[inline]
    pub const fn idle(self) -> Nanos {
        self.scaled(82_000 * self.timeouts as u64)
    }

    /// How long after the idle time `id` starts a new token. The highest ID is the first.
    pub const fn node_timeout(self, id: NodeId) -> Nanos {
        self.scaled(146_000 * (255 - id.get() as u64))
    }

    /// How long a node goes without the token before it forces a reconfiguration.
    #[inline]
    pub const fn lost_token(self) -> Nanos {
        Nanos(self.lost_token_micros().0 as u64 * 1000)
    }

    /// The gap between a transmission and its answer. The value is assumed.
    #[inline]
    pub const fn turnaround(self) -> Nanos {
        self.scaled(12_600)
    }

    /// The gap between the end of the response time and the next try. The two together stay just
    /// inside the idle time, or a search for a successor would look like a dead line.
    pub(crate) const fn recovery(self) -> Nanos {
        self.bits(18)
    }

    // The driver's bounds stay in 32 bits: a 64-bit division costs a small CPU much flash.

    pub(crate) const fn lost_token_micros(self) -> Micros {
        let standard = match self.size {
            NetworkSize::UpTo255 => 840_000,
            NetworkSize::UpTo64 => 210_000,
            NetworkSize::UpTo32 => 105_000,
            NetworkSize::UpTo16 => 52_500,
        };
        self.scaled_micros(standard << self.is_extended() as u32)
    }

    /// At least a burst, the longest node timeout and a search through every ID. It holds whichever
    /// factor an extension has, and whether or not the node timeout grows with it.
    pub(crate) const fn reconfiguration_bound(self) -> Micros {
        self.scaled_micros(if self.is_extended() { 16 * 66_000 } else { 66_000 })
    }

    /// Less than the gap between two packets, so that a polling receiver misses none.
    pub(crate) const fn poll_interval(self) -> Micros {
        self.scaled_micros(32)
    }

    const fn is_extended(self) -> bool {
        !matches!(self.timeouts, Timeouts::Standard)
    }

    /// A time that is given for 2.5 Mbit/s.
    #[inline]
    const fn scaled(self, nanos: u64) -> Nanos {
        Nanos((nanos << self.rate as u32) / 4)
    }

    const fn scaled_micros(self, micros: u32) -> Micros {
        Micros((micros << self.rate as u32) / 4)
    }
}
