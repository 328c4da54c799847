//! A program that is one main loop. It is written as a careful user would, and uses the blocking,
//! the async and the `nb` calls.

/// Makes the blocking or the async form of a call, which may sleep for `bound`.
macro_rules! either {
    ($host:expr, $bound:expr, $blocking:ident | $async:ident($($argument:expr),*)) => {{
        let (board, bound, chip) = ($host.board, $host.stretched($bound), &mut $host.chip);
        board.call(stringify!($blocking), bound, async {
            if board.world.one_in(3) {
                board.world.count("blocking calls");
                chip.$blocking($($argument),*)
            } else {
                chip.$async($($argument),*).await
            }
        })
    }};
}

mod events;
mod handler;
mod jobs;
mod life;
mod mail;
mod messages;
mod mirror;

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use cunet_mky43::messages::Messages;
use cunet_mky43::{Error, Events, Mky43};
use embassy_futures::select::select;
pub use handler::Interrupt;

use crate::checked::{Fallible, Inlet, Watch, status_in};
use crate::cpu::Board;
use crate::pins::Timer;
use crate::scenario::Program;
use crate::traps::{Trap, wrong};
use crate::wires::Wires;
use crate::world::World;

pub type Driver<'w> = Mky43<Wires<'w>, Timer<'w>>;

pub struct Host<'w> {
    board: Board<'w>,
    world: &'w World,
    chip: Driver<'w>,
    /// Its handler, while the driver is split.
    interrupt: Rc<RefCell<Option<Interrupt<'w>>>>,
    events: Rc<events::Account>,
    watch: Option<Watch>,
    mirror: mirror::Mirrored,
    inlet: Inlet<'w>,
    /// When it last learnt from `recover` whether there had been an outage.
    told_of_outage: Duration,
}

pub async fn run(board: Board<'_>) {
    let (world, interrupt) = (board.world, Rc::default());
    let chip = loop {
        board.nap(world.up_to_cycles(2)).await;
        let mut wires = Wires::new(board);
        if board.station.plan.splits {
            wires = wires.interrupted_by(Rc::downgrade(&interrupt));
        }
        if let Ok(chip) = Mky43::new(wires, Timer::new(board)) {
            break chip;
        }
    };
    let mut host = Host {
        board,
        world,
        chip,
        interrupt: Rc::clone(&interrupt),
        events: Rc::default(),
        watch: Watch::new(board),
        mirror: mirror::Mirrored::new(board),
        inlet: Inlet::default(),
        told_of_outage: Duration::ZERO,
    };
    select(host.main_loop(), Interrupt::strike_during_sleeps(board, &interrupt)).await;
}

impl Host<'_> {
    async fn main_loop(&mut self) {
        let Board { world, station, .. } = self.board;
        let mut messages = Messages::new();
        loop {
            self.round().await;
            if !station.cpu.booted.get() {
                continue;
            }
            let odds = if world.scenario.messages { 2 } else { 6 } * world.stations.len();
            let eager = world.one_in(odds) && !world.ending.get() || station.last_word.get();
            match self.board.peer().filter(|_| eager) {
                Some(to) if world.scenario.messages => self.send_message(&mut messages, to).await,
                None if world.scenario.messages => self.receive_message(&mut messages).await,
                Some(_) if world.trap.is_none() && world.one_in(4) => self.run_jobs().await,
                Some(to) => self.send_mail(to).await,
                None => {}
            }
        }
    }

    fn is_trap(&self, trap: Trap) -> bool {
        self.world.trap == Some(trap)
    }

    /// A sleep that the pin cuts short cannot be measured, which can make a wait three times longer.
    fn stretched(&self, bound: Duration) -> Duration {
        bound * if self.board.station.plan.wired { 3 } else { 1 }
    }

    /// One pass of the main loop, with the pause before it.
    async fn round(&mut self) {
        let station = self.board.station;
        self.board.rest().await;
        let began = self.world.now();
        let result = if station.cpu.booted.get() { self.work().await } else { self.boot().await };
        if let Err(error) = result {
            if error == Error::NotConfigured && station.plan.program == Program::Restarting {
                station.cpu.booted.set(false);
            }
            self.board.complain(error, began);
        }
    }

    async fn work(&mut self) -> Fallible {
        let board @ Board { world, station, .. } = self.board;
        self.take_events()?;
        if !self.keep_running().await? {
            return Ok(());
        }
        board.beat(|counter| self.chip.beat(counter))?;
        if world.stormy.get() && world.one_in(2) {
            self.watch_members_leave()?;
        }
        if station.report_due.get() {
            self.write_report_now().await?;
        }
        if !world.scenario.messages && !self.handler_has(Interrupt::takes_mail) {
            self.receive_mail().await?;
        }
        self.inlet.copy(board, &mut self.chip).await?;
        self.keep_size().await?;
        self.do_something().await
    }

    async fn do_something(&mut self) -> Fallible {
        let (board, world) = (self.board, self.world);
        match world.pick(..40) {
            0..6 => board.write_status(|status, value| self.chip.write(status, value)),
            6..12 => self.read_status(),
            12..18 => self.look_at_heartbeat().await,
            18..20 => self.write_report_now().await,
            20 => {
                let bound = board.longest(2);
                (board.write_report(async |record, report| {
                    either!(self, bound, write_record | write_record_async(record, report)).await
                }))
                .await
            }
            21..24 => self.read_report().await,
            24..26 => self.update_mirror(),
            26..29 => board.drive_outputs(&RefCell::new(&mut self.chip)).await,
            29 => self.read_members(),
            30 if world.one_in(4) => self.wait_for_events().await,
            31 if world.one_in(4) => self.query().await,
            32..34 if !self.handler_has(Interrupt::sets_signals) => {
                board.set_signal(&mut self.chip)
            }
            34..36 => board.get_signal(&mut self.chip),
            36 => board.read_relayed(&mut self.chip),
            37..40 if world.trap.is_none() => self.restart_and_split_anew().await,
            _ => Ok(()),
        }
    }

    fn read_status(&mut self) -> Fallible {
        let (world, chip) = (self.world, &mut self.chip);
        self.board.read_status(|owner| match world.trap {
            Some(Trap::UncheckedAge) => chip.read(owner.status()),
            Some(Trap::OneLookAtLinks) => wrong::read_if_linked(chip, owner.status()),
            _ if world.one_in(2) => chip.read_fresh(owner.status()),
            _ => chip.read_block_fresh(owner.block()).map(status_in),
        })
    }

    async fn write_report_now(&mut self) -> Fallible {
        let chip = &mut self.chip;
        self.board.write_report(async |record, new| Some(chip.write_record_now(record, new))).await
    }

    async fn read_report(&mut self) -> Fallible {
        let board = self.board;
        let read = async |record| {
            if self.is_trap(Trap::UncheckedRecord) {
                return Some(wrong::read_record(&mut self.chip, record));
            }
            either!(self, board.longest(8), read_record | read_record_async(record)).await
        };
        board.read_report(read).await
    }

    async fn look_at_heartbeat(&mut self) -> Fallible {
        let (board, bound) = (self.board, self.stretched(self.board.longest(24)));
        let Some(watch) = &mut self.watch else { return Ok(()) };
        let block = board.world.stations[watch.host].plan.block();
        let reset = watch.look(board, |heartbeat, elapsed| match board.world.trap {
            Some(Trap::FlagsForHeartbeat) => wrong::liveness(&mut self.chip, block),
            _ => heartbeat.look(&mut self.chip, elapsed),
        })?;
        let Some(ping) = reset else { return Ok(()) };
        let pinging = self.chip.run_async(ping, Events::empty());
        board.call("ping", bound, pinging).await.transpose().map(drop)
    }

    async fn query(&mut self) -> Fallible {
        // A mail that failed may have begun a query of its own, which has 16 cycles to end.
        let (board, bound) = (self.board, self.board.longest(16 + 8));
        let query = async |address| {
            if self.is_trap(Trap::EndlessQuery) {
                return board.call("query", bound, wrong::query(&mut self.chip, address)).await;
            }
            either!(self, bound, query | query_async(address)).await
        };
        board.query(query).await
    }

    /// Any host lets newcomers in.
    async fn keep_size(&mut self) -> Fallible {
        let board = self.board;
        let mut look = None;
        if self.events.newcomer.take() {
            either!(self, board.longest(44), admit | admit_async()).await.transpose()?;
        } else if board.index == 0 && board.world.one_in(4) {
            look = Some((self.chip.final_station()?, self.chip.members()?));
        }
        let resize = async |to| either!(self, board.longest(32), resize | resize_async(to)).await;
        board.keep_size(look, resize).await
    }
}
