//! How long frames, cycles and mail take.

use core::fmt;
use core::time::Duration;

use crate::range::ranged;
use crate::{MailSize, StationAddress, StationSet};

/// The two frames after the final station's, which carry mail.
pub(crate) const PUBLIC_FRAMES: u8 = 2;

ranged! {
    /// The last address that has a frame in the cycle (FS), 1 to 63.
    FinalStation(u8), "a final station", 1..=63
}

impl FinalStation {
    /// The smallest final station that includes all of `stations`.
    pub const fn covering(stations: StationSet) -> Self {
        match stations.last() {
            Some(last) if last.get() > 0 => Self(last.get()),
            _ => Self::MIN,
        }
    }

    /// The addresses that have a frame.
    #[inline]
    pub const fn stations(self) -> StationSet {
        StationSet::from_bits(u64::MAX >> (63 - self.0))
    }
}

/// 63, as after a reset.
impl Default for FinalStation {
    fn default() -> Self {
        Self::MAX
    }
}

ranged! {
    /// The frame that is on the cable (ST): an address, or one of the two public frames after
    /// the final station.
    StationTime(u8), "a station time", 0..=65
}

impl From<StationAddress> for StationTime {
    fn from(address: StationAddress) -> Self {
        Self(address.get())
    }
}

ranged! {
    /// A baud rate from an external clock, in bits per second.
    BitRate(u32), "a baud rate", 1_000..=100_000_000
}

/// The rate of pulses on the cable. A data bit takes two pulses.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Baud {
    /// 12 Mbps, as after a reset.
    #[default]
    M12,
    /// 6 Mbps.
    M6,
    /// 3 Mbps.
    M3,
    /// The rate that an external clock gives.
    External(BitRate),
}

impl Baud {
    /// The rate.
    #[inline]
    pub const fn rate(self) -> BitRate {
        match self {
            Self::M12 => BitRate(12_000_000),
            Self::M6 => BitRate(6_000_000),
            Self::M3 => BitRate(3_000_000),
            Self::External(rate) => rate,
        }
    }

    /// The recommended longest cable, with up to 32 stations on it. An external clock gets the
    /// figure of the next standard rate up, and none above 12 Mbps.
    pub const fn max_cable(self) -> Option<Metres> {
        match self.rate().0 {
            ..=3_000_000 => Some(Metres(300)),
            3_000_001..=6_000_000 => Some(Metres(200)),
            6_000_001..=12_000_000 => Some(Metres(100)),
            _ => None,
        }
    }
}

impl fmt::Display for Baud {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::External(rate) => write!(f, "{rate} bps (external clock)"),
            _ => write!(f, "{} Mbps", self.rate().0 / 1_000_000),
        }
    }
}

/// A length of cable.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Metres(pub u16);

impl fmt::Display for Metres {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} m", self.0)
    }
}

/// A number of cycles.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Cycles(pub u16);

impl fmt::Display for Cycles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} cycle{}", self.0, if self.0 == 1 { "" } else { "s" })
    }
}

/// An exact time on the cable, as a number of pulses (TBPS).
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Tbps(pub u32);

impl Tbps {
    /// The time at this baud rate, to the nearest nanosecond.
    pub const fn duration(self, baud: Baud) -> Duration {
        let rate = baud.rate().0 as u64;
        Duration::from_nanos((self.0 as u64 * 1_000_000_000 + rate / 2) / rate)
    }

    /// The time in microseconds, rounded up and saturating, for time-outs. It needs no 64-bit
    /// division, and takes an external clock's rate down to whole kilobits.
    #[inline]
    pub const fn micros(self, baud: Baud) -> u32 {
        let kilobits = baud.rate().0 / 1000;
        // A `BitRate` is at least 1000; saying so again spares firmware a panic branch.
        let kilobits = if kilobits == 0 { 1 } else { kilobits };
        let rest = (self.0 % kilobits * 1000).div_ceil(kilobits);
        (self.0 / kilobits).saturating_mul(1000).saturating_add(rest)
    }
}

/// The three settings that fix every time on a network.
///
/// ```
/// use cunet_proto::{Baud, FinalStation, Timing};
///
/// let timing = Timing::new(Baud::M12, FinalStation::new(5));
/// assert_eq!(timing.cycle_time().as_nanos(), 209_333);
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Timing {
    /// The baud rate.
    pub baud: Baud,
    /// The final station.
    pub final_station: FinalStation,
    /// Whether frames are long (LOF is 256, not 151), as hubs need.
    pub long_frames: bool,
}

impl Timing {
    /// A network with frames of the normal length.
    #[inline]
    pub const fn new(baud: Baud, final_station: FinalStation) -> Self {
        Self { baud, final_station, long_frames: false }
    }

    /// Chooses long or normal frames.
    #[inline]
    #[must_use]
    pub const fn with_long_frames(mut self, long_frames: bool) -> Self {
        self.long_frames = long_frames;
        self
    }

    /// The frames in a cycle, the public ones included.
    #[inline]
    pub const fn frames(self) -> u8 {
        self.final_station.0 + 1 + PUBLIC_FRAMES
    }

    /// One frame: (LOF + FS + 1) × 2 pulses.
    #[inline]
    pub const fn frame(self) -> Tbps {
        let length = if self.long_frames { 256 } else { 151 };
        Tbps((length + self.final_station.0 as u32 + 1) * 2)
    }

    /// One cycle: FS + 3 frames.
    #[inline]
    pub const fn cycle(self) -> Tbps {
        Tbps(self.frame().0 * self.frames() as u32)
    }

    /// A number of cycles.
    #[inline]
    pub const fn cycles(self, count: Cycles) -> Tbps {
        Tbps(self.cycle().0 * count.0 as u32)
    }

    /// One frame, to the nearest nanosecond.
    pub const fn frame_time(self) -> Duration {
        self.frame().duration(self.baud)
    }

    /// One cycle, to the nearest nanosecond.
    pub const fn cycle_time(self) -> Duration {
        self.cycle().duration(self.baud)
    }

    /// A mail on a quiet network, to the nearest nanosecond.
    pub const fn mail_time(self, size: MailSize) -> Duration {
        self.cycles(size.cycles()).duration(self.baud)
    }
}
