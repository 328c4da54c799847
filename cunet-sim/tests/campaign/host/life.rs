//! Starting the chip, and bringing it back.

use std::cell::RefCell;
use std::time::Duration;

use cunet_mky43::{Group, Interrupts, Line, Phase};

use super::{Host, events};
use crate::checked::Fallible;
use crate::cpu::Board;
use crate::findings::Check;
use crate::pins::Reset;
use crate::scenario::Program;
use crate::traps::{Trap, wrong};

/// 16 to join, 6 to find the members, and twice 16 for a resize.
const RESTART_CYCLES: u32 = 54;
/// And twice 8 for a chip that must be stopped first.
const RECOVER_CYCLES: u32 = RESTART_CYCLES + 16;

impl Host<'_> {
    pub(super) async fn boot(&mut self) -> Fallible {
        let board @ Board { world, station, index } = self.board;
        let config = (board.config().with_group(Group::Renewal, self.mirror.watched()))
            .with_interrupts(Line::Int0, Interrupts::new(events::WANTED));
        self.unsplit();
        self.events.forget();
        if world.one_in(4) || !self.chip.resume(config)? {
            board.trace("starts its chip");
            world.look();
            if world.one_in(4) && !self.reset().await? {
                return Ok(());
            }
            let configured = either!(self, board.longest(8), configure | configure_async(config));
            let configured = configured.await;
            world.ledger.borrow_mut().excuse(index);
            station.upset.set(world.now());
            let Some(()) = configured.transpose()? else { return Ok(()) };
            if !self.is_trap(Trap::PowerOnGarbage) {
                board.write_status(|status, value| self.chip.write(status, value))?;
                self.write_report_now().await?;
                board.attach_outputs(&RefCell::new(&mut self.chip))?;
            }
            let joined = either!(self, board.longest(16), join | join_async()).await;
            let Some(_) = joined.transpose()? else { return Ok(()) };
        } else {
            if station.taking_mail.take() {
                // The one gap that the driver admits: a CPU that died inside `try_receive`.
                world.ledger.borrow_mut().excuse(index);
            }
            board.attach_outputs(&RefCell::new(&mut self.chip))?;
            // The last program may have died in the middle of it.
            self.write_report_now().await?;
        }
        if self.is_trap(Trap::ReservedAddress) {
            wrong::touch_reserved(&mut self.chip)?;
        }
        self.split_anew()?;
        self.told_of_outage = world.now();
        station.cpu.booted.set(true);
        Ok(())
    }

    /// Returns false if the call was dropped. Even then the chip must not stay in reset.
    async fn reset(&mut self) -> Fallible<bool> {
        let (board, mut pin) = (self.board, Reset::new(self.board));
        let bound = Duration::from_millis(101);
        let reset = either!(self, bound, reset | reset_async(&mut pin)).await;
        if pin.is_low {
            board.fail(Check::LineLeftActive, "the chip stays in reset");
        }
        reset.transpose().map(|done| done.is_some())
    }

    /// Returns false if the call was dropped, so that it is unknown whether the chip runs.
    pub(super) async fn keep_running(&mut self) -> Fallible<bool> {
        let board @ Board { world, station, .. } = self.board;
        if station.plan.program == Program::Restarting {
            if self.chip.status()?.phase == Phase::Stopped && !self.is_trap(Trap::NoRestart) {
                self.restart().await?;
            }
            return Ok(true);
        }
        let began = world.now();
        let recovering = either!(self, board.longest(RECOVER_CYCLES), recover | recover_async());
        let Some(outage) = recovering.await.transpose()? else { return Ok(false) };
        if let Some(outage) = outage {
            board.trace(format_args!("recovers: {outage}"));
            world.count("outages that a main loop was told of");
            if !station.is_safe() && station.is_intact_since(began) {
                let first = station.chip.block(station.plan.block());
                board.fail(Check::UnsafeRestart, format_args!("it comes back with {first:02x?}"));
            }
        } else if station.made_safe.get() > self.told_of_outage {
            board.fail(Check::UnsafeRestart, "it has its safe values, and is not told so");
        }
        self.told_of_outage = world.now();
        Ok(true)
    }

    /// A restart does no harm to a chip that runs, nor to a handler that takes mail meanwhile.
    pub(super) async fn restart_and_split_anew(&mut self) -> Fallible {
        let Board { world, station, .. } = self.board;
        if world.settled_since(world.now()) && (station.plan.splits || world.one_in(8)) {
            self.restart().await?;
        }
        if world.one_in(2) { self.split_anew() } else { Ok(()) }
    }

    async fn restart(&mut self) -> Fallible {
        let bound = self.board.longest(RESTART_CYCLES);
        either!(self, bound, restart | restart_async()).await.transpose().map(drop)
    }
}
