//! What a chip model adds to the protocol's station.

use std::any::Any;

use cunet_proto::BitRate;
use cunet_proto::station::{Signals, Station, Ticks};

use super::clock::Clock;
use crate::timeline::Instant;

/// A chip's station and crystal, at the present moment.
pub(crate) struct Core<'a> {
    pub station: &'a mut Station,
    pub clock: &'a mut Clock,
    pub rng: &'a mut fastrand::Rng,
    pub now: Instant,
}

impl Core<'_> {
    /// The present on the chip's own clock.
    pub fn ticks(&self) -> Ticks {
        self.clock.ticks(self.now)
    }

    pub fn set_rate(&mut self, rate: BitRate) {
        self.clock.tune(rate, self.clock.error(), self.now);
    }
}

/// The registers and pins round a station.
pub(crate) trait Chip: Any + Send {
    /// Power has come. The station is stopped, and its memory holds garbage.
    fn power_on(&mut self, core: &mut Core<'_>);

    /// Power has gone, and the station has been stopped.
    fn power_off(&mut self, _core: &mut Core<'_>) {}

    /// The station is about to tick, and so perhaps to send.
    fn before_tick(&mut self, _core: &mut Core<'_>) {}

    /// The station has ticked, heard a packet that was not routine, or been accessed. Routine
    /// packets change memory unannounced.
    ///
    /// Returns a later time at which it must be called in any case, as to end a pulse.
    fn react(&mut self, signals: Signals, core: &mut Core<'_>) -> Instant;

    /// A packet failed a test.
    fn discard(&mut self, _core: &mut Core<'_>) {}

    /// The levels of its output pins, a bit for each.
    fn levels(&self, station: &Station) -> u64;

    /// Misuse that nobody has taken.
    fn misuse(&self) -> Vec<String> {
        Vec::new()
    }
}
