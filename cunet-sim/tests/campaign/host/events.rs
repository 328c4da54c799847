//! Events and member flags, against what the chip really went through.

use std::cell::Cell;
use std::time::Duration;

use cunet_mky43::registers::MFR;
use cunet_mky43::{Error, Events, FinalStation, Line, Phase, StationSet, Wait};
use cunet_sim::Mky43Pin;

use super::Host;
use crate::checked::Fallible;
use crate::cpu::Board;
use crate::findings::Check;
use crate::traps::{Trap, wrong};
use crate::world::Station;

/// Mail is left out, so that its event is one that the driver routes for itself.
pub const WANTED: Events = Events::MEMBERS_CHANGED
    .union(Events::RUNNING)
    .union(Events::STOPPED)
    .union(Events::RESIZED)
    .union(Events::NEWCOMER);

#[derive(Debug, Clone, Copy)]
struct Truth {
    at: Duration,
    phase: Phase,
    final_station: FinalStation,
    others: StationSet,
}

/// The events of #INT0, whether the main loop or its handler takes them.
#[derive(Debug, Default)]
pub struct Account {
    /// The truth just before the last take, and the events reported since then.
    before: Cell<Option<Truth>>,
    reported: Cell<Events>,
    pub newcomer: Cell<bool>,
}

impl Account {
    pub fn forget(&self) {
        self.before.set(None);
    }

    fn report(&self, events: Events) {
        self.reported.set(self.reported.get() | events);
        self.newcomer.set(self.newcomer.get() || events.contains(Events::NEWCOMER));
    }

    /// Every change between two takes must show in one of the two.
    pub fn take(
        &self,
        board @ Board { world, station, .. }: Board<'_>,
        take: impl FnOnce() -> Fallible<Events>,
    ) -> Fallible<Events> {
        let now = Truth {
            at: world.now(),
            phase: station.chip.phase(),
            final_station: station.chip.final_station(),
            others: station.chip.members() - station.plan.area.stations(),
        };
        let events = take()?;
        self.report(events);
        let reported = self.reported.replace(events);
        let before = self.before.replace(Some(now));
        // A chip is a monitor only in the middle of its set-up.
        let comparable = |before: &Truth| {
            before.at > station.upset.get() && ![before.phase, now.phase].contains(&Phase::Monitor)
        };
        if let Some(before) = before.filter(comparable) {
            let [ran, runs] = [before, now].map(|truth| truth.phase == Phase::Run);
            let resized = before.final_station != now.final_station;
            let mut due = Events::empty();
            due.set(Events::RUNNING, !ran && runs);
            due.set(Events::STOPPED, ran && !runs);
            due.set(Events::RESIZED, ran && runs && resized && !reported.contains(Events::STOPPED));
            due.set(Events::MEMBERS_CHANGED, before.others != now.others);
            if !due.is_empty() {
                world.count("events that were due");
            }
            if !reported.contains(due) {
                board.fail(Check::LostEvent, format_args!("{due:?}: {before:?}, then {now:?}"));
            }
        }
        Ok(events)
    }
}

impl Host<'_> {
    pub(super) fn take_events(&mut self) -> Fallible {
        let board @ Board { world, station, .. } = self.board;
        if self.interrupt.borrow().is_none() {
            let (began, was_low) = (world.now(), !station.chip.pin(Mky43Pin::Int0).level());
            let events = self.events.take(board, || match world.trap {
                Some(Trap::ReadModifyWriteEvents) => wrong::take_events(&mut self.chip),
                _ => Ok(self.chip.take_events(Line::Int0)?.events),
            })?;
            // A bus error can keep a call from undoing its routing, until the next one sleeps.
            let unrouted = station.cpu.last_bus_error.get() < self.chip.delay().last_sleep;
            if was_low && events.is_empty() && unrouted && station.is_intact_since(began) {
                board.fail(Check::LineLeftActive, "#INT0 is low, with no event to take");
            }
        }
        self.chip.take_events(Line::Int1).map(drop)
    }

    pub(super) async fn wait_for_events(&mut self) -> Fallible {
        let board @ Board { world, station, .. } = self.board;
        if self.interrupt.borrow().is_some() {
            return Ok(());
        }
        let timeout = match world.stormy.get() && world.one_in(4) {
            true => board.longest(6),
            false => world.up_to_cycles(4) + Duration::from_micros(64),
        };
        let (began, busy) = (world.now(), station.cpu.busy.get());
        let (line, limit) = (Line::Int0, timeout.into());
        let result = either!(self, timeout, wait_for_events | wait_for_events_async(line, limit));
        let result = result.await;
        let since_wipe =
            (world.now() - station.wiped.get()).saturating_sub(station.cpu.busy.get() - busy);
        if station.wiped.get() > began && since_wipe > board.longest(4) + board.longest(1) / 16 {
            board.fail(Check::DeadChipPassed, format_args!("it waits on for {since_wipe:?}"));
        }
        match result {
            Some(Ok(taken)) => self.events.report(taken.events),
            None | Some(Err(Error::Timeout { wait: Wait::Event, .. })) => {}
            Some(Err(error)) => return Err(error),
        }
        Ok(())
    }

    /// A chip that has just been unplugged is about to lose all its members at one moment, which
    /// is the best chance to read the flags torn.
    pub(super) fn watch_members_leave(&mut self) -> Fallible {
        let Station { chip, plan, cpu, .. } = self.board.station;
        let leaving = || !(chip.is_plugged() || plan.area.stations().contains_all(chip.members()));
        (0..400).take_while(|_| leaving()).try_for_each(|_| {
            cpu.accesses.set(0);
            self.read_members()
        })
    }

    /// The flags change once a cycle at most, so a shorter call gives those from before or after.
    pub(super) fn read_members(&mut self) -> Fallible {
        let board @ Board { world, station, .. } = self.board;
        let (began, before) = (world.now(), station.chip.members());
        let read = if self.is_trap(Trap::FlagsReadOnce) {
            MFR.read(self.chip.bus())?
        } else {
            self.chip.members()?
        };
        if ![before, station.chip.members()].contains(&read)
            && world.now() - began < world.scenario.cycle_at(FinalStation::MIN)
            && station.is_intact_since(began)
        {
            board.fail(Check::TornFlags, format_args!("{read:?}, after {before:?}"));
        }
        Ok(())
    }
}
