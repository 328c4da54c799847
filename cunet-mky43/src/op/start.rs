//! Setting a chip up, starting it and stopping it.

use cunet_bus::Bus;
use cunet_bus::wait::{Micros, Operation, Step};
use cunet_proto::{Block, FinalStation, Phase};

use super::{Stepped, Waited, finish};
use crate::driver::{Fallible, Parked};
use crate::inbox::Inbox;
use crate::registers::{BCR, GM, INT0SR, INT1CR, IT1CR, MSLR, SCR, SSR, Scr};
use crate::writable::Writable;
use crate::{Conditions, Config, Error, Events, Mky43, Wait};

/// The START phase lasts about three cycles, and longer on a noisy line.
const START_CYCLES: u32 = 16;
/// A stop may have to wait for the end of a cycle.
const STOP_CYCLES: u32 = 8;
/// BCR after a reset: address 0, one block, 12 Mbps.
const RESET_BASICS: u16 = 0x01C0;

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
}

impl<B: Bus, D> Operation<Mky43<B, D>> for Configure {
    type Output = ();
    type Error = Error<B::Error>;

    fn step(&mut self, chip: &mut Mky43<B, D>, elapsed: Micros) -> Stepped<(), B> {
        chip.check_whole()?;
        finish!(self.stop.step(chip, elapsed));
        chip.half_set_up = true;
        let bus = &mut chip.bus;
        for word in 0..GM.size() / 2 {
            bus.write(GM.address().offset(2 * word), 0)?;
        }
        SCR.write(bus, Scr::new().with_gmm(true))?;
        BCR.write(bus, self.config.basic)?;
        SCR.write(bus, Scr::new())?;
        if !chip.basics_match(self.config.basic)? {
            return Err(Error::WriteIgnored);
        }
        (chip.config, chip.writable) = (self.config, Writable::of(&self.config));
        (chip.final_station, chip.restore_size) = (FinalStation::MAX, false);
        chip.reset_inbox()?;
        chip.write_set_up(Inbox::FRESH)?;
        MSLR.write(&mut chip.bus, self.config.mail_limit)?;
        (chip.unreported, chip.limit_due) = ([Events::empty(); 2], false);
        INT0SR.write(&mut chip.bus, Events::all())?;
        INT0SR.sibling(1).write(&mut chip.bus, Events::all())?;
        SSR.write(&mut chip.bus, Conditions::LATCHING)?;
        chip.park()?;
        chip.half_set_up = false;
        Ok(Step::Done(()))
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
        if chip.parked != Parked::No {
            // A stop that was abandoned may still be under way, and would undo the start.
            finish!(self.stop.step(chip, elapsed));
        }
        if !self.begun && chip.check_set_up()?.is_stopped() {
            let monitor = chip.config.is_monitor();
            SCR.write(&mut chip.bus, Scr::new().with_start(!monitor).with_gmm(monitor))?;
        }
        (self.begun, chip.parked) = (true, Parked::No);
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
    /// The operation, not yet begun. The owned area starts with `initial`, and then zeros.
    pub const fn new(config: Config, initial: &'a [u8]) -> Self {
        Self { configure: Configure::new(config), initial, join: None }
    }
}

impl<B: Bus, D> Operation<Mky43<B, D>> for Start<'_> {
    type Output = Phase;
    type Error = Error<B::Error>;

    fn step(&mut self, chip: &mut Mky43<B, D>, elapsed: Micros) -> Stepped<Phase, B> {
        if self.join.is_none() {
            let area = Writable::of(&self.configure.config);
            let (first, blocks) = (area.first(), area.blocks());
            if self.initial.len() > usize::from(blocks) * Block::SIZE {
                return Err(Error::AreaTooSmall { owned: blocks });
            }
            finish!(self.configure.step(chip, elapsed));
            // Nothing is sent yet, so nothing can tear.
            let start = GM.address().offset(first.block().offset().get().into());
            chip.bus.write_bytes(start, self.initial).inspect_err(|_| chip.half_set_up = true)?;
        }
        self.join.get_or_insert_default().step(chip, elapsed)
    }
}

impl<B: Bus, D> Mky43<B, D> {
    fn step_to_stop(&mut self, waited: Micros) -> Stepped<(), B> {
        if !self.system_control()?.is_stopped() {
            self.park()?;
            SCR.write(&mut self.bus, Scr::new())?;
            if !self.system_control()?.is_stopped() {
                return self.wait_on(self.phase_pause(waited, STOP_CYCLES), Wait::Stop);
            }
        }
        Ok(Step::Done(()))
    }

    fn park(&mut self) -> Fallible<(), B> {
        self.parked = if self.bears_mark()? { Parked::Marked } else { Parked::Yes };
        Ok(())
    }

    /// BCR betrays a reset of any station but one. For that one, #INT1's set-up must: it holds
    /// the inbox's note, or else an alarm.
    fn bears_mark(&mut self) -> Result<bool, B::Error> {
        let bus = &mut self.bus;
        Ok(u16::from(self.config.basic) == RESET_BASICS
            && u16::from(IT1CR.read(bus)?) | INT1CR.read(bus)?.bits() != 0)
    }

    /// Fails if starting the chip could send garbage: only a reset stops one without a reason.
    pub(super) fn check_set_up(&mut self) -> Fallible<Scr, B> {
        let scr = self.system_control()?;
        let reset = scr.is_stopped_without_reason()
            && (self.parked == Parked::No
                || self.parked == Parked::Marked && !self.bears_mark()?);
        if reset || self.half_set_up || !self.basics_match(self.config.basic)? {
            return Err(Error::NotConfigured);
        }
        Ok(scr)
    }

    /// Takes over a chip that is already started with this area and rate, as after a restart of
    /// the CPU alone. Memory, waiting mail and pending events are kept, the station never leaves
    /// the cycle, and the rest of `config` is applied.
    ///
    /// Returns false, having changed nothing, for any other chip: [`start`](Self::start) it.
    pub fn resume(&mut self, config: Config) -> Fallible<bool, B> {
        self.check_whole()?;
        let phase = self.status()?.phase;
        let same_mode = phase != Phase::Stopped && (phase == Phase::Monitor) == config.is_monitor();
        if !same_mode || !self.basics_match(config.basic)? {
            return Ok(false);
        }
        for (index, (old, new)) in self.config.lines.iter().zip(config.lines).enumerate() {
            INT0SR.sibling(index).write(&mut self.bus, !(old.events & new.events))?;
        }
        (self.config, self.writable) = (config, Writable::of(&config));
        self.restore_set_up()?;
        Ok(true)
    }
}
