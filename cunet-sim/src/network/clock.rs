//! A station's own crystal.

use cunet_proto::BitRate;
use cunet_proto::station::Ticks;

use crate::timeline::Instant;

/// Times are kept in nanoseconds with this many binary places, so that a pulse of 83⅓ ns adds up.
const PLACES: u32 = 32;

/// A clock's error in parts per million. Above zero it runs fast.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
pub struct Ppm(pub i16);

#[derive(Debug, Clone)]
pub(crate) struct Clock {
    rate: BitRate,
    error: Ppm,
    /// When tick 0 was.
    origin: i128,
    period: u64,
}

impl Clock {
    /// `phase` is where within a pulse this crystal's edges fall.
    pub fn new(rate: BitRate, phase: u32) -> Self {
        let period = period(rate, Ppm(0));
        Self {
            rate,
            error: Ppm(0),
            origin: -((i128::from(period) * i128::from(phase)) >> 32),
            period,
        }
    }

    pub fn rate(&self) -> BitRate {
        self.rate
    }

    pub fn error(&self) -> Ppm {
        self.error
    }

    /// Changes the speed from the present tick on.
    pub fn tune(&mut self, rate: BitRate, error: Ppm, now: Instant) {
        let (tick, period) = (i128::from(self.ticks(now).0), period(rate, error));
        self.origin += tick * (i128::from(self.period) - i128::from(period));
        (self.rate, self.error, self.period) = (rate, error, period);
    }

    /// The first nanosecond at which `tick` has come.
    #[inline]
    pub fn instant(&self, tick: Ticks) -> Instant {
        let exact = self.origin + i128::from(tick.0) * i128::from(self.period);
        Instant(((exact + (1 << PLACES) - 1) >> PLACES).max(0) as u64)
    }

    /// The last tick that has come by `now`.
    #[inline]
    pub fn ticks(&self, now: Instant) -> Ticks {
        self.count(now, 0)
    }

    #[inline]
    pub fn nearest_tick(&self, now: Instant) -> Ticks {
        self.count(now, self.period / 2)
    }

    #[inline]
    fn count(&self, now: Instant, bias: u64) -> Ticks {
        let since = (i128::from(now.0) << PLACES) - self.origin + i128::from(bias);
        Ticks((since.max(0) as u128 / u128::from(self.period)) as u64)
    }
}

fn period(rate: BitRate, error: Ppm) -> u64 {
    let pulses_per_megasecond = u128::from(rate.get()) * (1_000_000 + i32::from(error.0)) as u128;
    ((1_000_000_000_000_000 << PLACES) / pulses_per_megasecond) as u64
}
