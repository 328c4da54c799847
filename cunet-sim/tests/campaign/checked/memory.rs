//! Blocks, records and heartbeats, against the history of their writes.

use std::time::Duration;

use cunet_mky43::{Error, Heartbeat, Liveness, Micros, Record, Var, op};

use super::Fallible;
use crate::cpu::Board;
use crate::findings::Check;
use crate::history::{SAFE, number_in, stamped};
use crate::scenario::{HostPlan, Program, Report, Status};
use crate::world::Station;

/// A record is read or written in fewer words than this.
const RECORD_WORDS: u32 = 32;

pub fn status_in([_, _, status @ ..]: [u8; 8]) -> Status {
    status
}

impl Board<'_> {
    pub fn write_status(self, write: impl FnOnce(Var<Status>, Status) -> Fallible) -> Fallible {
        let Board { world, station, index } = self;
        let number = station.statuses.borrow_mut().begin();
        write(station.plan.status(), stamped(index, number))?;
        station.statuses.borrow_mut().confirm(number, world.now());
        Ok(())
    }

    pub fn read_status(self, read: impl FnOnce(&HostPlan) -> Fallible<Status>) -> Fallible {
        let Some(host) = self.peer() else { return Ok(()) };
        let began = self.world.now();
        let status = read(&self.world.stations[host].plan)?;
        self.world.count("fresh blocks read");
        self.check_status(status, host, began);
        Ok(())
    }

    /// A status that passed as fresh is whole, recent, and from a chip that sends.
    pub(super) fn check_status(self, status: Status, host: usize, began: Duration) {
        let owner = &self.world.stations[host];
        let replaced = match number_in(status, host) {
            None => return self.fail(Check::TornBlock, format_args!("{status:02x?} of {host}")),
            Some(SAFE) => owner.statuses.borrow().first_after(last_cleared(owner)),
            Some(number) => owner.statuses.borrow().replaced(number),
        };
        self.check_recent(host, replaced, began);
    }

    pub(super) fn check_recent(self, host: usize, replaced: Option<Duration>, began: Duration) {
        self.world.check_heard(host, began);
        if let Some(replaced) = replaced {
            let what = format_args!("host {} read a value that {host} replaced", self.index);
            self.world.check_age(Check::StaleData, replaced, began, what);
        }
    }

    /// `write` gives `None` if its future was dropped.
    pub async fn write_report(
        self,
        write: impl AsyncFnOnce(Record<Report>, &Report) -> Option<Fallible>,
    ) -> Fallible {
        let Board { world, station, index } = self;
        let Some(record) = station.plan.report else { return Ok(()) };
        let number = station.reports.borrow_mut().begin();
        let Some(written) = write(record, &stamped(index, number)).await else { return Ok(()) };
        // Half a record is busy until the next write, so that must not be left to chance.
        station.report_due.set(written.is_err());
        written.map(|()| station.reports.borrow_mut().confirm(number, world.now()))
    }

    pub async fn read_report(
        self,
        read: impl AsyncFnOnce(Record<Report>) -> Option<Fallible<Report>>,
    ) -> Fallible {
        let Some(host) = self.peer() else { return Ok(()) };
        let (owner, began) = (&self.world.stations[host], self.world.now());
        let Some(record) = owner.plan.report else { return Ok(()) };
        let report = match read(record).await {
            None => return Ok(()),
            Some(Err(Error::RecordBusy(_))) if self.is_too_slow_for_records(owner, began) => {
                self.world.count("records that were busy for a slow host");
                return Ok(());
            }
            Some(report) => report?,
        };
        self.world.count("records read");
        match number_in(report, host) {
            None => self.fail(Check::TornRecord, format_args!("{report:02x?} of {host}")),
            Some(number) => {
                let replaced = owner.reports.borrow().replaced(number);
                self.check_recent(host, replaced, began);
            }
        }
        Ok(())
    }

    /// A record can be read whole if both sides can move it within one cycle.
    fn is_too_slow_for_records(self, owner: &Station, began: Duration) -> bool {
        let (world, timing) = (self.world, self.world.scenario.timing);
        let slack = world.referee.borrow().cycle() * 4;
        [self.station, owner].iter().any(|station| {
            station.plan.word_time() * RECORD_WORDS > timing.cycle_time()
                || station.cpu.stalled_until.get() + slack > began
        })
    }

    pub fn beat(self, beat: impl FnOnce(Var<u16>) -> Fallible) -> Fallible {
        let Board { world, station, .. } = self;
        let number = station.beats.borrow_mut().begin();
        let beaten = beat(station.plan.heartbeat());
        station.last_beat.set(world.now());
        beaten.map(|()| station.beats.borrow_mut().confirm(number, world.now()))
    }

    /// For when the driver writes the safe values, which a sound network gives it no cause to do.
    pub fn note_safe_values(self) {
        let Board { world, station, .. } = self;
        self.trace("writes its safe values");
        world.count("times that safe values were written");
        station.made_safe.set(world.now());
        station.report_due.set(station.plan.report.is_some());
        if station.plan.program == Program::Tasks {
            station.cpu.booted.set(false);
        }
        if let Some(panel) = station.plan.panel {
            world.panels[panel].commanded.borrow_mut().push_back(0);
        }
        if world.settled_since(world.now()) {
            self.fail(Check::FalseAlarm, "it falls back to its safe values");
        }
    }
}

fn last_cleared(station: &Station) -> Duration {
    station.upset.get().max(station.made_safe.get())
}

/// The heartbeat of one other host.
pub struct Watch {
    pub host: usize,
    heartbeat: Heartbeat,
    timeout: Duration,
    /// In whole microseconds, so that the times between looks add up exactly.
    looked: u64,
    /// The heartbeat cannot know when in a look the count was read.
    slowest_look: Duration,
}

impl Watch {
    pub fn new(board: Board<'_>) -> Option<Self> {
        let (world, host) = (board.world, board.peer()?);
        let timeout = Micros::from(world.scenario.timing.cycle_time() * world.pick(20..200) as u32);
        let heartbeat = Heartbeat::new(world.stations[host].plan.heartbeat(), timeout);
        let slowest_look = Duration::ZERO;
        Some(Self { host, heartbeat, timeout: timeout.into(), looked: 0, slowest_look })
    }

    /// Gives the PING that resets the host, if it has hung.
    pub fn look(
        &mut self,
        Board { world, .. }: Board<'_>,
        look: impl FnOnce(&mut Heartbeat, Micros) -> Fallible<Liveness>,
    ) -> Fallible<Option<op::Ping>> {
        let (host, owner, began) = (self.host, &world.stations[self.host], world.now());
        let micros = began.as_micros() as u64;
        let elapsed = Micros((micros - std::mem::replace(&mut self.looked, micros)) as u32);
        let verdict = look(&mut self.heartbeat, elapsed)?;
        self.slowest_look = self.slowest_look.max(world.now() - began);
        let horizon = began.saturating_sub(self.timeout);
        match verdict {
            Liveness::Alive => {
                world.count("verdicts: alive");
                let what = format_args!("host {host} last beat");
                world.check_age(Check::HungProgramPassed, owner.last_beat.get(), horizon, what);
            }
            Liveness::Hung => {
                world.count("verdicts: hung");
                let beat = owner.beats.borrow().first_after(horizon + self.slowest_look * 2);
                // A count that was cleared can come back to what it was.
                if let Some(beat) = beat.filter(|_| last_cleared(owner) + self.timeout < horizon) {
                    let what = format_args!("host {host} passes for hung, but beat");
                    world.check_age(Check::FalseAlarm, beat, began, what);
                }
                return Ok(Some(self.heartbeat.reset(owner.plan.area.address(), Micros::ZERO)));
            }
            Liveness::Silent => return Err(Error::Silent(owner.plan.block())),
            _ => {}
        }
        Ok(None)
    }
}
