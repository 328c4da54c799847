//! Changing the final station.

use cunet_bus::Bus;
use cunet_bus::wait::{Micros, Operation, Step};
use cunet_proto::{FinalStation, StationSet};

use super::pace::{Stepped, Waited, finish};
use crate::error::implausible;
use crate::registers::{FSR, Fsr, NFSR};
use crate::{Conditions, Error, Mky43, Wait};

/// A resize is announced in four cycles, and may first have to wait out an earlier one.
const RESIZE_CYCLES: u32 = 16;
/// A newcomer needs a cycle to join and three to become a member; noise adds some.
const ADMIT_CYCLES: u32 = 12;

/// [`Mky43::resize`].
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Resize {
    to: FinalStation,
    asked: bool,
    waited: Waited,
}

impl Resize {
    /// The operation, not yet begun.
    pub const fn new(to: FinalStation) -> Self {
        Self { to, asked: false, waited: Waited::new() }
    }
}

impl<B: Bus, D> Operation<Mky43<B, D>> for Resize {
    type Output = ();
    type Error = Error<B::Error>;

    fn step(&mut self, chip: &mut Mky43<B, D>, elapsed: Micros) -> Stepped<(), B> {
        if chip.config.area().is_some_and(|area| !area.fits(self.to)) {
            return Err(Error::ResizeExcludesSelf(self.to));
        }
        let announcing = NFSR.read(&mut chip.bus)?.fs() != 0;
        let fsr = FSR.read(&mut chip.bus)?;
        // The phase comes last, because a reset leaves what looks like a finished resize to 63.
        let status = chip.running()?;
        let present = FinalStation::try_new(fsr.fs()).map_err(|_| implausible(FSR, fsr))?;
        if !announcing && self.asked && present == self.to {
            chip.own_resize.set_final_station(self.to);
            return Ok(Step::Done(()));
        }
        let (bound, cycle) = (chip.longest_cycle().times(RESIZE_CYCLES), chip.cycle(status)?);
        if !announcing && !self.asked {
            NFSR.write(&mut chip.bus, Fsr::new().with_fs(self.to.get() & 0x3F))?;
            (self.asked, self.waited) = (true, Waited::new());
        }
        match self.waited.pause(elapsed, bound, Micros(cycle.0 / 2)) {
            None if !announcing => Err(Error::ResizeOverruled(present)),
            pause => chip.wait_on(pause, Wait::Resize),
        }
    }
}

/// [`Mky43::admit`].
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Admit {
    /// The members, and the addresses that had a frame, before the resize.
    before: Option<(StationSet, StationSet)>,
    resize: Option<Resize>,
    waited: Waited,
}

impl Admit {
    /// The operation, not yet begun.
    pub const fn new() -> Self {
        Self { before: None, resize: Some(Resize::new(FinalStation::MAX)), waited: Waited::new() }
    }
}

impl Default for Admit {
    fn default() -> Self {
        Self::new()
    }
}

impl<B: Bus, D> Operation<Mky43<B, D>> for Admit {
    type Output = StationSet;
    type Error = Error<B::Error>;

    fn step(&mut self, chip: &mut Mky43<B, D>, elapsed: Micros) -> Stepped<StationSet, B> {
        let status = chip.running()?;
        let (members, in_cycle) = match self.before {
            Some(before) => before,
            None => *self.before.insert((chip.members()?, chip.final_station()?.stations())),
        };
        if let Some(resize) = &mut self.resize {
            finish!(resize.step(chip, elapsed));
            self.resize = None;
            // Nobody can be in BREAK now.
            chip.clear_conditions(Conditions::NEWCOMER)?;
        }
        let now = chip.members()?;
        let all_in = !in_cycle.contains_all(now) && now.contains_all(chip.heard()?);
        let cycle = chip.cycle(status)?;
        match self.waited.pause(elapsed, cycle.times(ADMIT_CYCLES), Micros(cycle.0 / 3)) {
            Some(pause) if !all_in => Ok(Step::Wait(pause)),
            _ => Ok(Step::Done(now - members)),
        }
    }
}
