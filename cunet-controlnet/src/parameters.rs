//! The link parameters, on which all nodes must agree.

use core::fmt;
use core::time::Duration;

use crate::ctdma::Moderation;
use crate::time::BYTE_NS;
use crate::{AddressError, MacId, frame};

/// The unit of the NUT and of the guardband's times.
const TICK_NS: u64 = 10_000;
/// The least gap between frames, in byte times.
const BLANKING: u8 = 6;
/// The interval count wraps after this value.
pub(crate) const INTERVAL_MODULUS: u8 = 127;
/// The part of a slot time that a node needs to notice a frame.
const DETECTION_US: u8 = 6;

/// A link parameter is out of range.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ParameterError {
    /// The NUT is too short or too long.
    #[error("a NUT of {0:?} is out of range; it is from 2 ms to 655.35 ms")]
    NutRange(Duration),
    /// The NUT is not a whole number of its units.
    #[error("a NUT of {0:?} is not a multiple of 10 µs")]
    NutStep(Duration),
    /// UMAX is not an address.
    #[error("UMAX {0} is out of range; it is from 1 to 99")]
    Umax(u8),
    /// SMAX is above UMAX.
    #[error("SMAX {smax} is above UMAX {umax}; every scheduled node needs unscheduled turns too")]
    SmaxAboveUmax {
        /// The highest scheduled address.
        smax: u8,
        /// The highest address.
        umax: u8,
    },
    /// The slot time is out of range, or the cable so long that it would be.
    #[error("a slot time of {0:?} is out of range; it is a whole number from 6 µs to 255 µs")]
    SlotTime(Duration),
}

/// The network update time: the length of every interval. 2 ms to 655.35 ms, in steps of 10 µs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Nut(u16);

impl Nut {
    /// The NUT, for a constant.
    ///
    /// # Panics
    ///
    /// Where [`try_new`](Self::try_new) fails.
    pub const fn new(length: Duration) -> Self {
        match Self::try_new(length) {
            Ok(nut) => nut,
            Err(_) => panic!("a NUT is from 2 ms to 655.35 ms, in steps of 10 µs"),
        }
    }

    /// The NUT, if a link can have it.
    pub const fn try_new(length: Duration) -> Result<Self, ParameterError> {
        match length.as_nanos() {
            ..2_000_000 | 655_350_001.. => Err(ParameterError::NutRange(length)),
            nanos if !(nanos as u64).is_multiple_of(TICK_NS) => {
                Err(ParameterError::NutStep(length))
            }
            nanos => Ok(Self((nanos as u64 / TICK_NS) as u16)),
        }
    }

    /// The length of an interval.
    pub const fn get(self) -> Duration {
        Duration::from_nanos(self.0 as u64 * TICK_NS)
    }
}

impl TryFrom<Duration> for Nut {
    type Error = ParameterError;

    fn try_from(length: Duration) -> Result<Self, ParameterError> {
        Self::try_new(length)
    }
}

impl From<Nut> for Duration {
    fn from(nut: Nut) -> Self {
        nut.get()
    }
}

impl fmt::Display for Nut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.get(), f)
    }
}

/// How long the others wait for a node that is missing: 6 µs and the cable's round trip.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct SlotTime(u8);

impl SlotTime {
    /// 10 µs, which covers 400 m of cable.
    pub const DEFAULT: Self = Self(10);

    /// The slot time, for a constant.
    ///
    /// # Panics
    ///
    /// Where [`try_new`](Self::try_new) fails.
    pub const fn new(length: Duration) -> Self {
        match Self::try_new(length) {
            Ok(slot) => slot,
            Err(_) => panic!("a slot time is a whole number from 6 µs to 255 µs"),
        }
    }

    /// The slot time, if it is a whole number from 6 µs to 255 µs.
    pub const fn try_new(length: Duration) -> Result<Self, ParameterError> {
        match length.as_nanos() {
            nanos @ 6_000..=255_000 if nanos.is_multiple_of(1000) => Ok(Self((nanos / 1000) as u8)),
            _ => Err(ParameterError::SlotTime(length)),
        }
    }

    /// The slot time for the longest path between two nodes, at 5 ns a metre and 1 µs a repeater.
    pub const fn for_cable(metres: u32, repeaters: u8) -> Result<Self, ParameterError> {
        let one_way_ns = metres as u64 * 5 + repeaters as u64 * 1000;
        Self::try_new(Duration::from_micros(DETECTION_US as u64 + (2 * one_way_ns).div_ceil(1000)))
    }

    /// The length of a slot.
    pub const fn get(self) -> Duration {
        Duration::from_micros(self.0 as u64)
    }
}

impl TryFrom<Duration> for SlotTime {
    type Error = ParameterError;

    fn try_from(length: Duration) -> Result<Self, ParameterError> {
        Self::try_new(length)
    }
}

impl From<SlotTime> for Duration {
    fn from(slot: SlotTime) -> Self {
        slot.get()
    }
}

impl fmt::Display for SlotTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.get(), f)
    }
}

impl Default for SlotTime {
    fn default() -> Self {
        Self::DEFAULT
    }
}

/// The NUT, SMAX, UMAX and the slot time. The guardband follows from them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct LinkParameters {
    nut: Nut,
    smax: u8,
    umax: u8,
    slot: SlotTime,
}

/// The parameters in nanoseconds. The guardband's three times count back from the interval's end.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Timing {
    pub nut: u64,
    pub slot: u64,
    pub gap: u64,
    /// No turn begins after this.
    pub prestart: u64,
    /// Every frame but the moderator's has ended.
    pub start: u64,
    /// The moderator sends.
    pub centre: u64,
}

impl LinkParameters {
    pub(crate) const LEN: usize = 10;

    /// A link that no keeper has configured: 100 ms, UMAX 99, no scheduled turns, and a slot time
    /// that suits any cable.
    pub const UNCONFIGURED: Self =
        Self { nut: Nut(10_000), smax: 0, umax: 99, slot: SlotTime(255) };

    /// The parameters, for a constant.
    ///
    /// # Panics
    ///
    /// Where [`try_new`](Self::try_new) fails.
    pub const fn new(nut: Nut, smax: u8, umax: u8) -> Self {
        match Self::try_new(nut, smax, umax) {
            Ok(parameters) => parameters,
            Err(_) => panic!("UMAX is from 1 to 99, and SMAX is not above it"),
        }
    }

    /// Addresses up to `smax` get a scheduled turn, and those up to `umax` unscheduled turns. An
    /// SMAX of 0 means no scheduled traffic. The slot time is [`SlotTime::DEFAULT`].
    pub const fn try_new(nut: Nut, smax: u8, umax: u8) -> Result<Self, ParameterError> {
        if MacId::try_new(umax).is_err() {
            Err(ParameterError::Umax(umax))
        } else if smax > umax {
            Err(ParameterError::SmaxAboveUmax { smax, umax })
        } else {
            Ok(Self { nut, smax, umax, slot: SlotTime::DEFAULT })
        }
    }

    /// The customary UMAX: 8 above SMAX, and at most 99.
    pub const fn default_umax(smax: u8) -> u8 {
        if smax < MacId::MAX.get() - 8 { smax + 8 } else { MacId::MAX.get() }
    }

    /// The same, with another slot time.
    #[must_use]
    pub const fn with_slot_time(self, slot: SlotTime) -> Self {
        Self { slot, ..self }
    }

    /// The length of an interval.
    pub const fn nut(self) -> Nut {
        self.nut
    }

    /// The highest address with a scheduled turn.
    pub const fn smax(self) -> u8 {
        self.smax
    }

    /// The highest address that may send.
    pub const fn umax(self) -> u8 {
        self.umax
    }

    /// The wait for a missing node.
    pub const fn slot_time(self) -> SlotTime {
        self.slot
    }

    /// From the end of a frame to the next turn: 9.6 µs of blanking, and the cable's one-way delay.
    pub const fn gap(self) -> Duration {
        Duration::from_nanos(self.timing().gap)
    }

    /// The end of each interval, which belongs to the moderator.
    pub const fn guardband(self) -> Duration {
        Duration::from_nanos(self.timing().start)
    }

    /// How long before the end of an interval the moderator's frame begins.
    pub const fn guardband_centre(self) -> Duration {
        Duration::from_nanos(self.timing().centre)
    }

    /// Checks that a node with this address gets turns.
    pub const fn admit(self, address: MacId) -> Result<(), AddressError> {
        if address.get() > self.umax {
            return Err(AddressError::AboveUmax { address, umax: self.umax });
        }
        Ok(())
    }

    /// How many intervals a message waits for its answer. A saturated link may give a node one
    /// turn in UMAX + 1 intervals, so this allows eight tries there.
    pub const fn patience(self) -> u16 {
        64 + 8 * (self.umax as u16 + 1)
    }

    pub(crate) const fn timing(self) -> Timing {
        let slot = self.slot.0 as u64 * 1000;
        let gap = BLANKING as u64 * BYTE_NS + (slot - DETECTION_US as u64 * 1000) / 2;
        let centre = (frame::nanos(Moderation::LPACKET_LEN) + gap).next_multiple_of(TICK_NS);
        let start = centre + (2 * slot).next_multiple_of(TICK_NS);
        let prestart = start + frame::nanos(0).next_multiple_of(TICK_NS);
        Timing { nut: self.nut.0 as u64 * TICK_NS, slot, gap, prestart, start, centre }
    }

    pub(crate) fn encode(self) -> [u8; Self::LEN] {
        let Timing { start, centre, prestart, .. } = self.timing();
        let [start, centre, prestart] = [start, centre, prestart].map(|ns| (ns / TICK_NS) as u8);
        let [low, high] = self.nut.0.to_le_bytes();
        let Self { smax, umax, slot, .. } = self;
        [low, high, smax, umax, slot.0, BLANKING, start, centre, prestart, INTERVAL_MODULUS]
    }

    pub(crate) fn decode(bytes: &[u8]) -> Option<Self> {
        let &[low, high, smax, umax, slot, ..] = bytes else { return None };
        let nut = Nut::try_new(Nut(u16::from_le_bytes([low, high])).get()).ok()?;
        let slot = SlotTime::try_new(SlotTime(slot).get()).ok()?;
        let parameters = Self::try_new(nut, smax, umax).ok()?.with_slot_time(slot);
        (parameters.encode() == bytes).then_some(parameters)
    }
}

impl Default for LinkParameters {
    fn default() -> Self {
        Self::UNCONFIGURED
    }
}
