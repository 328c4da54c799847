//! Events and member flags, against what the chip really went through.

use std::time::Duration;

use cunet_mky43::registers::MFR;
use cunet_mky43::{Error, Events, FinalStation, Line, Phase, StationSet, Wait};

use super::{Fallible, Host};
use crate::findings::Check;
use crate::traps::{Trap, wrong};
use crate::world::Station;

pub const WANTED: Events = Events::MEMBERS_CHANGED
    .union(Events::RUNNING)
    .union(Events::STOPPED)
    .union(Events::RESIZED)
    .union(Events::MAIL_RECEIVED)
    .union(Events::NEWCOMER);

#[derive(Debug, Clone, Copy)]
struct Truth {
    at: Duration,
    phase: Phase,
    final_station: FinalStation,
    others: StationSet,
}

#[derive(Debug, Default)]
pub struct Account {
    /// The truth just before the last take, and the events reported since then.
    before: Option<Truth>,
    reported: Events,
    pub newcomer: bool,
}

impl Host<'_> {
    /// Every change between two takes must show in one of the two.
    pub(super) fn take_events(&mut self) -> Fallible {
        let station = self.board.station;
        let now = Truth {
            at: self.world.now(),
            phase: station.chip.phase(),
            final_station: station.chip.final_station(),
            others: station.chip.members() - station.plan.area.stations(),
        };
        let events = if self.is_trap(Trap::ReadModifyWriteEvents) {
            wrong::take_events(&mut self.chip)?
        } else {
            self.chip.take_events(Line::Int0)?.events
        };
        let reported = std::mem::replace(&mut self.events.reported, events) | events;
        self.events.newcomer |= events.contains(Events::NEWCOMER);
        let before = self.events.before.replace(now);
        if let Some(before) = before.filter(|before| before.at > station.upset.get()) {
            let [ran, runs] = [before, now].map(|truth| truth.phase == Phase::Run);
            let resized = before.final_station != now.final_station;
            let mut due = Events::empty();
            due.set(Events::RUNNING, !ran && runs);
            due.set(Events::STOPPED, ran && !runs);
            due.set(Events::RESIZED, ran && runs && resized && !reported.contains(Events::STOPPED));
            due.set(Events::MEMBERS_CHANGED, before.others != now.others);
            if !due.is_empty() {
                self.world.count("events that were due");
            }
            if !reported.contains(due) {
                self.board.fail(Check::LostEvent, format!("{due:?}: {before:?}, then {now:?}"));
            }
        }
        self.chip.take_events(Line::Int1).map(drop)
    }

    pub(super) async fn wait_for_events(&mut self) -> Fallible {
        let timeout = self.world.up_to_cycles(4) + Duration::from_micros(64);
        let waiting = self.chip.wait_for_events_async(Line::Int0, timeout.into());
        match self.board.call("wait_for_events", timeout, waiting).await {
            Some(Ok(taken)) => {
                self.events.reported |= taken.events;
                self.events.newcomer |= taken.events.contains(Events::NEWCOMER);
            }
            None | Some(Err(Error::Timeout { wait: Wait::Event, .. })) => {}
            Some(Err(error)) => return Err(error),
        }
        Ok(())
    }

    /// A chip that has just been unplugged is about to lose all its members at one moment, which
    /// is the best chance to read the flags torn.
    pub(super) fn watch_members_leave(&mut self) -> Fallible {
        let Station { chip, plan, .. } = self.board.station;
        let leaving = || !(chip.is_plugged() || plan.area.stations().contains_all(chip.members()));
        (0..400).take_while(|_| leaving()).try_for_each(|_| self.read_members())
    }

    /// The flags change once a cycle at most, so they are those from before or from after.
    pub(super) fn read_members(&mut self) -> Fallible {
        let chip = &self.board.station.chip;
        let before = chip.members();
        let read = if self.is_trap(Trap::FlagsReadOnce) {
            MFR.read(self.chip.bus())?
        } else {
            self.chip.members()?
        };
        if ![before, chip.members()].contains(&read) && chip.is_powered() {
            self.board.fail(Check::TornFlags, format!("{read:?}, after {before:?}"));
        }
        Ok(())
    }
}
