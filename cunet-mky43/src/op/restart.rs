//! Coming back after the link was lost.

use cunet_bus::Bus;
use cunet_bus::wait::{Micros, Operation, Step};
use cunet_proto::{FinalStation, Phase};

use super::pace::{Stepped, Waited, finish};
use super::resize::Resize;
use super::start::Join;
use crate::{Error, Mky43, Wait};

/// Long enough for every station that is there to have become a member.
const SETTLING_CYCLES: u32 = 6;

/// [`Mky43::restart`].
#[derive(Debug, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Restart {
    join: Option<Join>,
    size: Option<RestoreSize>,
}

impl Restart {
    /// The operation, not yet begun.
    pub const fn new() -> Self {
        Self { join: None, size: None }
    }
}

impl<B: Bus, D> Operation<Mky43<B, D>> for Restart {
    type Output = Phase;
    type Error = Error<B::Error>;

    fn step(&mut self, chip: &mut Mky43<B, D>, elapsed: Micros) -> Stepped<Phase, B> {
        if self.join.is_none() {
            if !chip.check_set_up()?.is_running() {
                chip.own_resize.set_due(true);
            }
            chip.restore_settings()?;
        }
        if self.size.is_none() {
            let phase = finish!(self.join.get_or_insert_default().step(chip, elapsed));
            if phase != Phase::Run {
                return Ok(Step::Done(phase));
            }
        }
        finish!(self.size.get_or_insert_default().step(chip, elapsed));
        Ok(Step::Done(Phase::Run))
    }
}

/// [`Mky43::wait_for_run`].
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct WaitForRun {
    timeout: Micros,
    waited: Waited,
    size: Option<RestoreSize>,
}

impl WaitForRun {
    /// The operation, not yet begun.
    pub const fn new(timeout: Micros) -> Self {
        Self { timeout, waited: Waited::new(), size: None }
    }
}

impl<B: Bus, D> Operation<Mky43<B, D>> for WaitForRun {
    type Output = ();
    type Error = Error<B::Error>;

    fn step(&mut self, chip: &mut Mky43<B, D>, elapsed: Micros) -> Stepped<(), B> {
        let status = chip.status()?;
        match status.phase {
            Phase::Run => self.size.get_or_insert_default().step(chip, elapsed),
            Phase::Stopped | Phase::Monitor => Err(Error::NotRunning(status)),
            _ => {
                let interval = Micros(chip.longest_cycle().0 / 8);
                let pause = self.waited.pause_for_interrupt(elapsed, self.timeout, interval);
                chip.wait_on(pause, Wait::Run)
            }
        }
    }
}

/// A network that stopped altogether comes back with its final station at 63. This repeats the
/// station's own last resize, unless that would now put somebody out.
#[derive(Debug, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) struct RestoreSize {
    waited: Waited,
    resize: Option<Resize>,
}

impl RestoreSize {
    pub fn step<B: Bus, D>(&mut self, chip: &mut Mky43<B, D>, elapsed: Micros) -> Stepped<(), B> {
        let wanted = chip.own_resize.final_station();
        let due = chip.own_resize.due() && wanted != FinalStation::MAX;
        if self.resize.is_none() && due && chip.final_station()? == FinalStation::MAX {
            let status = chip.running()?;
            let settling = chip.cycle(status)?.times(SETTLING_CYCLES);
            if let Some(pause) = self.waited.pause(elapsed, settling, settling) {
                return Ok(Step::Wait(pause));
            }
            let present = chip.members()? | chip.heard()?;
            self.resize = wanted.stations().contains_all(present).then(|| Resize::new(wanted));
        }
        if let Some(resize) = &mut self.resize {
            finish!(resize.step(chip, elapsed));
        }
        chip.own_resize.set_due(false);
        Ok(Step::Done(()))
    }
}
