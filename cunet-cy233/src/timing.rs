use core::fmt;
use core::num::NonZeroU32;
use core::time::Duration;

use cunet_bus::wait::Micros;

use crate::straps::Format;

/// The chip's timer counts once in 12 periods of an 11.0592 MHz crystal.
const TICKS_PER_SECOND: u64 = 921_600;
const TICKS_PER_PERIOD_STEP: u64 = 1 << 16;

/// A line speed in bits a second.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Baud(NonZeroU32);

/// A number is no [`Baud`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("{0} baud is not between 50 and 4000000")]
pub struct BaudError(u32);

impl Baud {
    /// For constants.
    ///
    /// # Panics
    ///
    /// Where [`try_new`](Self::try_new) fails.
    pub const fn new(rate: u32) -> Self {
        match Self::try_new(rate) {
            Ok(baud) => baud,
            Err(_) => panic!("a baud rate is between 50 and 4000000"),
        }
    }

    /// Checks `rate`. A CY233 runs at 200 to 57,600 baud; what replaces one may run at others.
    pub const fn try_new(rate: u32) -> Result<Self, BaudError> {
        match NonZeroU32::new(rate) {
            Some(checked) if rate >= 50 && rate <= 4_000_000 => Ok(Self(checked)),
            _ => Err(BaudError(rate)),
        }
    }

    /// Bits a second.
    pub const fn get(self) -> u32 {
        self.0.get()
    }

    const fn time_of(self, bits: u32) -> Duration {
        Duration::from_nanos((bits as u64 * 1_000_000_000).div_ceil(self.0.get() as u64))
    }
}

impl fmt::Display for Baud {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} baud", self.0)
    }
}

/// How characters travel. The default is 9600 baud, 8 bits, no parity.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Line {
    /// The speed.
    pub baud: Baud,
    /// The data bits and parity.
    pub format: Format,
}

impl Line {
    pub(crate) const DEFAULT: Self = Self::new(Baud::new(9600));

    /// 8 bits and no parity at `baud`.
    pub const fn new(baud: Baud) -> Self {
        Self { baud, format: Format::None8 }
    }

    /// The time of one character, start and stop bits included.
    pub const fn character_time(self) -> Duration {
        self.baud.time_of(self.format.total_bits())
    }

    /// How long a node waits for its device until `T` says otherwise: a character and a bit, at
    /// 9600 baud if the line is faster.
    pub fn default_handshake_timeout(self) -> Micros {
        self.baud.min(Baud::new(9600)).time_of(self.format.total_bits() + 1).into()
    }

    pub(crate) fn characters(self, count: u32) -> Micros {
        Micros::from_duration(self.character_time()).times(count)
    }
}

impl Default for Line {
    fn default() -> Self {
        Self::DEFAULT
    }
}

fn duration_of(ticks: u64) -> Option<Duration> {
    (ticks != 0).then(|| Duration::from_nanos(ticks * 1_000_000_000 / TICKS_PER_SECOND))
}

fn steps_in(duration: Duration, ticks_per_step: u64) -> Option<u16> {
    let ticks = (duration.as_nanos() * u128::from(TICKS_PER_SECOND)).div_ceil(1_000_000_000);
    u16::try_from(ticks.div_ceil(ticks_per_step.into()).max(1)).ok()
}

/// The parameter of `T`: how long a node waits for its device, in steps of 1.085 µs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct HandshakeTimeout(pub u16);

impl HandshakeTimeout {
    /// The node waits for ever, so a dead device hangs the whole ring.
    pub const NEVER: Self = Self(0);

    /// The shortest time-out of at least `duration`; `None` beyond 71 ms.
    pub fn at_least(duration: Duration) -> Option<Self> {
        steps_in(duration, 1).map(Self)
    }

    /// The time with the standard crystal; `None` for [`NEVER`](Self::NEVER).
    pub fn duration(self) -> Option<Duration> {
        duration_of(self.0.into())
    }
}

/// The parameter of `P`: a master's rest after each read, in steps of 71.1 ms.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Period(pub u16);

impl Period {
    /// No rest, as after a restart.
    pub const OFF: Self = Self(0);

    /// The shortest period of at least `duration`; `None` beyond 77 minutes.
    pub fn at_least(duration: Duration) -> Option<Self> {
        steps_in(duration, TICKS_PER_PERIOD_STEP).map(Self)
    }

    /// The time with the standard crystal; `None` for [`OFF`](Self::OFF).
    pub fn duration(self) -> Option<Duration> {
        duration_of(u64::from(self.0) * TICKS_PER_PERIOD_STEP)
    }
}
