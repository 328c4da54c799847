//! Setting a chip up, starting it and stopping it.

use cunet_bus::Bus;
use cunet_bus::wait::{Micros, Operation, Step};
use cunet_proto::Phase;

use super::pace::{Stepped, Waited, finish};
use crate::driver::Fallible;
use crate::registers::{SCR, Scr};
use crate::set_up::check_fit;
use crate::state::{Life, Order};
use crate::{Config, Error, Mky43, Wait};

/// The START phase lasts about three cycles, and longer on a noisy line.
const START_CYCLES: u32 = 16;
/// A stop may have to wait for the end of a cycle.
const STOP_CYCLES: u32 = 8;

/// [`Mky43::stop`].
#[derive(Debug, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Stop(Waited);

impl Stop {
    /// The operation, not yet begun.
    pub const fn new() -> Self {
        Self(Waited::new())
    }
}

impl<B: Bus, D> Operation<Mky43<B, D>> for Stop {
    type Output = ();
    type Error = Error<B::Error>;

    // Inlined, so that a constant `Config` in the operation round it stays a constant.
    #[inline(always)]
    fn step(&mut self, chip: &mut Mky43<B, D>, elapsed: Micros) -> Stepped<(), B> {
        chip.step_to_stop(self.0.add(elapsed))
    }
}

/// [`Mky43::configure`].
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Configure {
    config: Config,
    stop: Stop,
}

impl Configure {
    /// The operation, not yet begun.
    pub const fn new(config: Config) -> Self {
        Self { config, stop: Stop::new() }
    }

    /// A step that puts `values` at the start of the owned area.
    #[inline(always)]
    fn step_with<B: Bus, D>(
        &mut self,
        chip: &mut Mky43<B, D>,
        elapsed: Micros,
        values: &[u8],
    ) -> Stepped<(), B> {
        check_fit(&self.config, values)?;
        chip.check_whole()?;
        finish!(self.stop.step(chip, elapsed));
        chip.choose_set_up(self.config);
        chip.set_up_chip(values).map(Step::Done)
    }
}

impl<B: Bus, D> Operation<Mky43<B, D>> for Configure {
    type Output = ();
    type Error = Error<B::Error>;

    fn step(&mut self, chip: &mut Mky43<B, D>, elapsed: Micros) -> Stepped<(), B> {
        self.step_with(chip, elapsed, self.config.safe_values.0)
    }
}

/// [`Mky43::join`].
#[derive(Debug, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Join {
    stop: Stop,
    begun: bool,
    waited: Waited,
}

impl Join {
    /// The operation, not yet begun.
    pub const fn new() -> Self {
        Self { stop: Stop::new(), begun: false, waited: Waited::new() }
    }
}

impl<B: Bus, D> Operation<Mky43<B, D>> for Join {
    type Output = Phase;
    type Error = Error<B::Error>;

    fn step(&mut self, chip: &mut Mky43<B, D>, elapsed: Micros) -> Stepped<Phase, B> {
        if chip.life == Life::Stopped && !self.begun {
            // A stop that was abandoned may still be under way, and would undo the start.
            finish!(self.stop.step(chip, elapsed));
        }
        if !core::mem::replace(&mut self.begun, true) {
            chip.start_if_stopped()?;
        }
        let status = chip.status()?;
        match status.phase {
            _ if status.stop_reason.is_some() => Err(Error::NotRunning(status)),
            Phase::Stopped | Phase::Start => {
                let pause = chip.phase_pause(self.waited.add(elapsed), START_CYCLES);
                chip.wait_on(pause, Wait::Start)
            }
            phase => Ok(Step::Done(phase)),
        }
    }
}

/// [`Mky43::start`] and [`Mky43::start_with`].
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Start<'a> {
    configure: Configure,
    initial: &'a [u8],
    join: Option<Join>,
}

impl<'a> Start<'a> {
    /// The operation, not yet begun. The owned area starts with `initial`, and then zeros. If
    /// `initial` is empty, the area starts with the safe values.
    pub const fn new(config: Config, initial: &'a [u8]) -> Self {
        Self { configure: Configure::new(config), initial, join: None }
    }
}

impl<B: Bus, D> Operation<Mky43<B, D>> for Start<'_> {
    type Output = Phase;
    type Error = Error<B::Error>;

    fn step(&mut self, chip: &mut Mky43<B, D>, elapsed: Micros) -> Stepped<Phase, B> {
        if self.join.is_none() {
            let safe = self.configure.config.safe_values.0;
            let values = if self.initial.is_empty() { safe } else { self.initial };
            finish!(self.configure.step_with(chip, elapsed, values));
        }
        self.join.get_or_insert_default().step(chip, elapsed)
    }
}

impl<B: Bus, D> Mky43<B, D> {
    fn start_if_stopped(&mut self) -> Fallible<(), B> {
        // Other software may have set the chip up, without the marker.
        let marked = !self.lacks_reset_marker()?;
        if self.check_set_up()?.is_stopped() {
            let monitor = self.config.is_monitor();
            // The stop ended any query or PING, which must not pass for its success in RUN.
            self.order = Order::None;
            SCR.write(&mut self.bus, Scr::new().with_start(!monitor).with_gmm(monitor))?;
        }
        self.life = Life::Started;
        // A reset may have come since the check. A chip listens before it first sends, so there is
        // time to stop it before it sends garbage as station 0.
        if self.shows_reset(marked)? {
            SCR.write(&mut self.bus, Scr::new())?;
            return Err(Error::NotConfigured);
        }
        Ok(())
    }

    fn step_to_stop(&mut self, waited: Micros) -> Stepped<(), B> {
        if !self.system_control()?.is_stopped() {
            self.expect_stop()?;
            SCR.write(&mut self.bus, Scr::new())?;
            if !self.system_control()?.is_stopped() {
                return self.wait_on(self.phase_pause(waited, STOP_CYCLES), Wait::Stop);
            }
        }
        Ok(Step::Done(()))
    }
}
