use std::time::Duration;

use cunet_proto::station::Station;
use cunet_proto::{Block, BlockData, FinalStation, Phase, StationSet};

use super::cable::{Cable, Tap};
use super::{Chip, Core, Ppm, SignalPin};
use crate::timeline::{Attached, Instant};
use crate::{Probability, Timeline};

/// Any chip on a [`Network`](super::Network): its faults, and a view of it that costs no bus
/// access and no time.
#[derive(Debug, Clone)]
pub struct Node {
    pub(super) cable: Attached<Cable>,
    pub(super) index: usize,
}

/// Faults.
impl Node {
    /// Pulls its plug. It goes on alone.
    pub fn unplug(&self) {
        self.rewire("is unplugged", |tap| tap.plugged = false);
    }

    /// Puts its plug back.
    pub fn plug(&self) {
        self.rewire("is plugged in", |tap| tap.plugged = true);
    }

    /// Cuts the cable between this chip and the one added before it. Each part goes on alone.
    pub fn cut_cable_before(&self) {
        self.rewire("has the cable cut before it", |tap| tap.cut_before = true);
    }

    /// Takes its power away.
    pub fn power_off(&self) {
        self.fault("loses power", |cable, now| cable.set_power(self.index, false, now));
    }

    /// Gives power back: it is as after a reset, with garbage in its memory.
    pub fn power_on(&self) {
        self.fault("has power", |cable, now| cable.set_power(self.index, true, now));
    }

    /// Breaks or mends its receiver. A deaf chip that is started calls for ever, and so is a
    /// jammer.
    pub fn set_deaf(&self, deaf: bool) {
        self.rewire(if deaf { "goes deaf" } else { "can hear" }, |tap| tap.deaf = deaf);
    }

    /// Damages each packet with this chance for this chip alone.
    pub fn set_noise(&self, chance: Probability) {
        self.rewire(super::noise_words(chance), |tap| tap.noise = chance);
    }

    /// Puts its crystal off. By default every crystal is exact, and differs only in phase.
    pub fn set_clock_error(&self, error: Ppm) {
        self.fault("has its crystal changed", |cable, now| {
            cable
                .operate(self.index, now, |_, core| core.clock.tune(core.clock.rate(), error, now));
        });
    }

    fn rewire(&self, words: &'static str, change: impl FnOnce(&mut Tap)) {
        self.fault(words, |cable, _| cable.rewire(|taps| change(&mut taps[self.index])));
    }

    /// `words` stand in the report of a failed test.
    fn fault(&self, words: &'static str, action: impl FnOnce(&mut Cable, Instant)) {
        self.cable.with(|cable, now| {
            cable.history.fault(now, Some(self.index), words);
            action(cable, now);
        });
    }
}

/// The truth, for tests to compare with.
impl Node {
    /// Whether its plug is in.
    pub fn is_plugged(&self) -> bool {
        self.cable.with(|cable, _| cable.tap(self.index).plugged)
    }

    /// Whether it has power.
    pub fn is_powered(&self) -> bool {
        self.cable.with(|cable, _| cable.tap(self.index).powered)
    }

    /// What it is doing.
    pub fn phase(&self) -> Phase {
        self.look(Station::phase)
    }

    /// Its members.
    pub fn members(&self) -> StationSet {
        self.look(Station::members)
    }

    /// Its final station.
    pub fn final_station(&self) -> FinalStation {
        self.look(Station::final_station)
    }

    /// Its copy of a block.
    pub fn block(&self, block: Block) -> BlockData {
        self.look(|station| station.memory().as_chunks().0[usize::from(block.get())])
    }

    /// The time that it runs in.
    pub fn timeline(&self) -> &Timeline {
        self.cable.timeline()
    }

    fn look<T>(&self, view: impl FnOnce(&Station) -> T) -> T {
        self.cable.with(|cable, _| view(cable.station(self.index)))
    }
}

/// For the handles of each kind of chip.
impl Node {
    pub(super) fn new(cable: Attached<Cable>, index: usize) -> Self {
        Self { cable, index }
    }

    /// Acts on the chip now.
    pub(crate) fn with<C: Chip, T>(&self, action: impl FnOnce(&mut C, &mut Core<'_>) -> T) -> T {
        self.cable.with(|cable, now| cable.operate_as(self.index, now, action))
    }

    /// Acts on the chip after `cost` has passed. Other programs run meanwhile, unless `alone`.
    pub(crate) fn access<C: Chip, T>(
        &self,
        cost: Duration,
        alone: bool,
        action: impl FnOnce(&mut C, &mut Core<'_>) -> T,
    ) -> T {
        let action = |cable: &mut Cable, now| cable.operate_as(self.index, now, action);
        if alone { self.cable.access_alone(cost, action) } else { self.cable.access(cost, action) }
    }

    /// A cheaper [`access`](Self::access), for an `action` that only reads, or that writes to a
    /// buffer. It must change no pin, no deadline and no phase.
    #[inline]
    pub(crate) fn access_passively<C: Chip, T>(
        &self,
        cost: Duration,
        alone: bool,
        action: impl FnOnce(&mut C, &mut Core<'_>) -> T,
    ) -> T {
        let action = |cable: &mut Cable, now| cable.operate_passively(self.index, now, action);
        self.cable.access_passively(cost, alone, action)
    }

    /// [`Attached::access_in_a_burst`], on this chip.
    #[inline]
    pub(crate) fn access_in_a_burst<C: Chip>(
        &self,
        cost: Duration,
        action: impl FnOnce(&mut C, &mut Core<'_>) -> bool,
    ) -> bool {
        let action = |cable: &mut Cable, now| cable.operate_passively(self.index, now, action);
        self.cable.access_in_a_burst(cost, action)
    }

    /// The chip's [`levels`](Chip::levels).
    pub(crate) fn levels(&self) -> u64 {
        self.cable.with(|cable, _| cable.levels(self.index))
    }

    /// One bit of the chip's [`levels`](Chip::levels), as a pin.
    pub(crate) fn signal_pin(&self, bit: u32) -> SignalPin {
        SignalPin::new(self.clone(), bit)
    }
}
