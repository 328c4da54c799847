//! Blocks, records, heartbeats and the mirror, against the history of their writes.

use std::cell::RefCell;
use std::time::Duration;

use cunet_mky43::{Heartbeat, Liveness, Micros, Mirror, StationSet};

use super::{Fallible, Host, other_host};
use crate::cpu::Board;
use crate::findings::Check;
use crate::history::{History, number_in, stamped};
use crate::scenario::Status;
use crate::traps::{Trap, wrong};

/// The heartbeat of one other host.
pub struct Watch {
    host: usize,
    heartbeat: Heartbeat,
    timeout: Duration,
    /// In whole microseconds, so that the times between looks add up exactly.
    looked: u64,
}

impl Watch {
    pub fn new(board: Board<'_>) -> Option<Self> {
        let (world, host) = (board.world, other_host(board)?);
        let timeout = Micros::from(world.scenario.timing.cycle_time() * world.pick(20..200) as u32);
        let heartbeat = Heartbeat::new(world.stations[host].plan.heartbeat(), timeout);
        Some(Self { host, heartbeat, timeout: timeout.into(), looked: 0 })
    }
}

/// A mirror of some hosts' first blocks.
pub struct Mirrored {
    mirror: Mirror<4>,
    /// A host, its status number in this chip, and the updates left for the mirror to reach it.
    goal: Option<(usize, u16, usize)>,
}

impl Mirrored {
    /// A program watches the same blocks after each restart.
    pub fn new(Board { world, index, .. }: Board<'_>) -> Self {
        let hosts = world.stations.iter().cycle().skip(index + 1).take(4);
        Self {
            mirror: Mirror::new(hosts.map(|host| host.plan.area.address()).collect()),
            goal: None,
        }
    }

    pub fn watched(&self) -> StationSet {
        self.mirror.watched()
    }

    pub fn forget(&mut self) {
        self.goal = None;
    }
}

fn status_in([_, _, status @ ..]: [u8; 8]) -> Status {
    status
}

impl Host<'_> {
    pub(super) fn write_status(&mut self) -> Fallible {
        let Board { world, station, index } = self.board;
        let number = station.statuses.borrow_mut().begin();
        self.chip.write(station.plan.status(), stamped(index, number))?;
        station.statuses.borrow_mut().confirm(number, world.now());
        Ok(())
    }

    pub(super) fn read_status(&mut self) -> Fallible {
        let Some(host) = self.peer() else { return Ok(()) };
        let (owner, began) = (&self.world.stations[host], self.world.now());
        let status = match self.world.trap {
            Some(Trap::UncheckedAge) => self.chip.read(owner.plan.status())?,
            Some(Trap::OneLookAtLinks) => {
                wrong::read_if_linked(&mut self.chip, owner.plan.status())?
            }
            _ if self.world.one_in(2) => self.chip.read_fresh(owner.plan.status())?,
            _ => status_in(self.chip.read_block_fresh(owner.plan.block())?),
        };
        self.world.count("fresh blocks read");
        self.check_value(Check::TornBlock, status, host, &owner.statuses, began);
        Ok(())
    }

    pub(super) async fn write_report(&mut self, timed: bool) -> Fallible {
        let Board { world, station, index } = self.board;
        let Some(record) = station.plan.report else { return Ok(()) };
        let number = station.reports.borrow_mut().begin();
        let report = stamped(index, number);
        let written = if timed {
            let writing = self.chip.write_record_async(record, &report);
            self.board.call("write_record", self.longest_cycle * 2, writing).await
        } else {
            Some(self.chip.write_record_now(record, &report))
        };
        // Half a record is busy until the next write, so that must not be left to chance.
        self.report_torn = written.map_or(self.report_torn, |result| result.is_err());
        if written.transpose()?.is_some() {
            station.reports.borrow_mut().confirm(number, world.now());
        }
        Ok(())
    }

    pub(super) async fn read_report(&mut self) -> Fallible {
        let Some(host) = self.peer() else { return Ok(()) };
        let (owner, began) = (&self.world.stations[host], self.world.now());
        let Some(record) = owner.plan.report else { return Ok(()) };
        let report = if self.is_trap(Trap::UncheckedRecord) {
            Some(wrong::read_record(&mut self.chip, record))
        } else {
            let reading = self.chip.read_record_async(record);
            self.board.call("read_record", self.longest_cycle * 8, reading).await
        };
        if let Some(report) = report.transpose()? {
            self.world.count("records read");
            self.check_value(Check::TornRecord, report, host, &owner.reports, began);
        }
        Ok(())
    }

    /// A value that passed as fresh is whole, recent, and from a chip that sends.
    fn check_value<const N: usize>(
        &self,
        torn: Check,
        value: [u8; N],
        host: usize,
        history: &RefCell<History>,
        began: Duration,
    ) {
        let Some(number) = number_in(value, host) else {
            return self.board.fail(torn, format!("{value:02x?} from host {host}"));
        };
        self.world.check_heard(host, began);
        let replaced = history.borrow().replaced(number);
        if let Some(replaced) = replaced {
            let what = format_args!("host {} read a value that {host} replaced", self.board.index);
            self.world.check_age(Check::StaleData, replaced, began, what);
        }
    }

    pub(super) fn beat(&mut self) -> Fallible {
        let Board { world, station, .. } = self.board;
        let number = station.beats.borrow_mut().begin();
        let beaten = self.chip.beat(station.plan.heartbeat());
        station.last_beat.set(world.now());
        beaten.map(|()| station.beats.borrow_mut().confirm(number, world.now()))
    }

    pub(super) async fn look_at_heartbeat(&mut self) -> Fallible {
        let (world, may_order) = (self.world, self.may_order());
        let Some(watch) = &mut self.watch else { return Ok(()) };
        let (host, owner, began) = (watch.host, &world.stations[watch.host], world.now());
        let micros = began.as_micros() as u64;
        let elapsed = Micros((micros - std::mem::replace(&mut watch.looked, micros)) as u32);
        let verdict = if world.trap == Some(Trap::FlagsForHeartbeat) {
            wrong::liveness(&mut self.chip, owner.plan.block())?
        } else {
            watch.heartbeat.look(&mut self.chip, elapsed)?
        };
        let horizon = began.saturating_sub(watch.timeout);
        match verdict {
            Liveness::Alive => {
                world.count("verdicts: alive");
                let what = format_args!("host {host} last beat");
                world.check_age(Check::HungProgramPassed, owner.last_beat.get(), horizon, what);
            }
            Liveness::Hung => {
                world.count("verdicts: hung");
                // A look takes time, and a count that was cleared can come back to what it was.
                let after = horizon + (world.now() - began) * 2;
                let beat = owner.beats.borrow().first_after(after);
                if let Some(beat) = beat.filter(|_| owner.upset.get() + watch.timeout < horizon) {
                    let what = format_args!("host {host} passes for hung, but beat");
                    world.check_age(Check::FalseAlarm, beat, began, what);
                }
                if may_order {
                    let reset = watch.heartbeat.reset(owner.plan.area.address(), Micros::ZERO);
                    let ping = self.chip.run_async(reset, cunet_mky43::Events::empty());
                    self.board.call("ping", self.longest_cycle * 8, ping).await.transpose()?;
                }
            }
            Liveness::Silent => return Err(cunet_mky43::Error::Silent(owner.plan.block())),
            _ => {}
        }
        Ok(())
    }

    /// Copies are whole, and catch up with the chip within as many updates as there are blocks.
    pub(super) fn update_mirror(&mut self) -> Fallible {
        let (world, Mirrored { mirror, goal }) = (self.world, &mut self.mirror);
        let filled = mirror.watched().iter().all(|at| mirror.block(at.block()).is_some());
        if !(filled && world.trap == Some(Trap::MirrorNotUpdated)) {
            mirror.update(&mut self.chip)?;
        }
        world.count("mirror updates");
        let number = |host: usize, data| number_in(status_in(data), host);
        for address in mirror.watched() {
            let (host, copy) = (world.host_at(address).unwrap(), mirror.block(address.block()));
            // A block that has never been heard holds the zeros that the start left.
            if copy.is_none_or(|copy| copy != [0; 8] && number(host, copy).is_none()) {
                self.board.fail(Check::TornBlock, format!("the mirror has {copy:02x?} of {host}"));
            }
        }
        *goal = match *goal {
            Some((host, least, 1)) => {
                let copy = mirror.block(world.stations[host].plan.block());
                if copy.and_then(|copy| number(host, copy)) < Some(least) {
                    self.board.fail(Check::MirrorBehind, format!("it lacks {least} of {host}"));
                }
                None
            }
            Some((host, least, updates)) => Some((host, least, updates - 1)),
            None => {
                let blocks = mirror.watched().len();
                let address = mirror.watched().iter().nth(world.pick(..blocks)).unwrap();
                let host = world.host_at(address).unwrap();
                let held = self.board.station.chip.block(address.block());
                number(host, held).map(|least| (host, least, blocks))
            }
        };
        Ok(())
    }
}
