//! The tasks that read and write memory.

use cunet_mky43::registers::INT1SR;
use cunet_mky43::{Error, Events};

use super::Task;
use crate::checked::{Fallible, Inlet, status_in};
use crate::cpu::Board;
use crate::findings::Check;
use crate::wires::Wires;

impl Task<'_, '_> {
    /// For after a write that succeeded. Its task must know of the last outage.
    fn check_right_to_write(&self) {
        if Some(self.board.station.made_safe.get()) > self.acknowledged {
            self.board.fail(Check::UnsafeRestart, "a task writes without knowing of an outage");
        }
    }

    pub(super) async fn control(self) {
        let board @ Board { world, station, .. } = self.board;
        let (mut inlet, mut wires) = (Inlet::default(), Wires::new(board));
        let round = async |task: &mut Self| {
            board
                .beat(|counter| task.handle.beat(counter))
                .inspect_err(|_| station.cpu.booted.set(false))?;
            task.check_right_to_write();
            // The runner leaves #INT1 alone.
            if INT1SR.read(&mut wires)?.contains(Events::PINGED) {
                INT1SR.write(&mut wires, Events::PINGED)?;
            }
            if station.report_due.get() {
                task.write_report().await?;
            }
            station.cpu.booted.set(true);
            if world.one_in(4) || world.ending.get() {
                task.try_receive()?;
            }
            inlet.copy(board, &mut task.handle).await?;
            if world.one_in(64) {
                task.stream_reports().await?;
            }
            Ok(())
        };
        self.repeat(1, round).await;
    }

    async fn write_report(&self) -> Fallible {
        let (board, handle) = (self.board, self.handle);
        (board.write_report(async |record, report| {
            board.call("write_record", board.longest(2), handle.write_record(record, report)).await
        }))
        .await
    }

    /// Writes the record in each cycle for a while, which is the hardest case for its readers.
    async fn stream_reports(&self) -> Fallible {
        let board = self.board;
        for _ in 0..board.world.pick(1..=16) {
            board
                .call("next_cycle", board.longest(8), self.handle.next_cycle())
                .await
                .transpose()?;
            self.write_report().await?;
        }
        Ok(())
    }

    pub(super) async fn use_memory(&mut self) -> Fallible {
        let (board, world, mut handle) = (self.board, self.board.world, self.handle);
        match world.pick(..16) {
            0..3 => {
                board.write_status(|status, value| handle.write(status, value))?;
                self.check_right_to_write();
                Ok(())
            }
            3..5 => {
                board.read_status(|owner| handle.read_block_fresh(owner.block()).map(status_in))
            }
            5..8 => {
                let bound = board.longest(8);
                let read =
                    async |at| board.call("read_record", bound, handle.read_record(at)).await;
                board.read_report(read).await
            }
            8..11 => board.drive_outputs(&handle).await,
            11 => board.set_signal(&mut handle),
            12 => board.get_signal(&mut handle),
            13 => board.read_relayed(&mut handle),
            14 if world.stormy.get() => self.make_safe(),
            _ => Ok(()),
        }
    }

    /// This must work whatever the other tasks are waiting for.
    fn make_safe(&self) -> Fallible {
        let board @ Board { world, station, .. } = self.board;
        let began = world.now();
        station.cpu.disturbing.set(true);
        let made_safe = self.handle.make_safe();
        station.cpu.disturbing.set(false);
        match made_safe {
            Ok(()) if !station.is_safe() && station.is_intact_since(began) => {
                board.fail(Check::UnsafeRestart, "make_safe leaves the outputs as they are");
            }
            Err(error @ (Error::Busy | Error::TooManyWaits)) => {
                board.fail(Check::TaskBlocked, error)
            }
            _ => {}
        }
        made_safe
    }
}
