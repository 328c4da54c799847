//! Several tasks on one driver, with no runner: each borrows it for one step of its operation.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use cunet_bus::wait::Step;
use cunet_mky43::{Error, Operation, op};
use cunet_sim::BusFault;
use embassy_futures::join::join_array;

use super::{Driver, Host};
use crate::checked::{Fallible, SEND_CYCLES};
use crate::cpu::Board;
use crate::ledger::Queue;

const JOBS: u32 = 3;

struct Jobs<'a, 'w> {
    board: Board<'w>,
    chip: RefCell<&'a mut Driver<'w>>,
    /// How many of them have begun to send a mail.
    senders: Cell<u32>,
}

impl Host<'_> {
    pub(super) async fn run_jobs(&mut self) {
        let jobs =
            Jobs { board: self.board, chip: RefCell::new(&mut self.chip), senders: Cell::new(0) };
        join_array::<_, { JOBS as usize }>(std::array::from_fn(|job| jobs.run(job as u8))).await;
    }
}

impl<'w> Jobs<'_, 'w> {
    async fn run(&self, job: u8) {
        let (board, world) = (self.board, self.board.world);
        board.nap(world.up_to_cycles(2)).await;
        let (send_bound, order_bound) = (JOBS * SEND_CYCLES, JOBS * 16 + 8);
        let send = async |to, data: &[u8]| {
            self.senders.update(|count| count + 1);
            match self.drive("send", send_bound, op::SendMail::new(to, data)).await {
                // The driver keeps one result for a late task, so a third mail can displace it.
                Some(Err(Error::Overtaken)) if self.senders.get() > 2 => None,
                result => result,
            }
        };
        let query = async |address| self.drive("query", order_bound, op::Query::new(address)).await;
        let ping = async |address| self.drive("ping", order_bound, op::Ping::new(address)).await;
        let began = world.now();
        let result = match (world.pick(..6), board.peer()) {
            (0 | 1, Some(to)) if !world.ending.get() => {
                return board.send_mail(to, Queue(1 + job), send).await;
            }
            (2, _) => board.send_astray(send).await,
            (3, _) => board.ping(ping).await,
            _ => board.query(query).await,
        };
        if let Err(error) = result {
            board.complain(error, began);
        }
    }

    /// Steps an operation to its end, and is sometimes late. A job that is dropped does not cancel
    /// its operation, as a program that forgets to.
    async fn drive<O>(
        &self,
        name: &'static str,
        cycles: u32,
        mut operation: O,
    ) -> Option<Fallible<O::Output>>
    where
        O: Operation<Driver<'w>, Error = Error<BusFault>>,
    {
        let (board, world) = (self.board, self.board.world);
        let stepping = async {
            let mut elapsed = Duration::ZERO;
            loop {
                let stepped = operation.step(&mut self.chip.borrow_mut(), elapsed.into())?;
                match stepped {
                    Step::Done(output) => return Ok(output),
                    Step::Wait(pause) => elapsed = pause.length().into(),
                }
                if world.one_in(8) {
                    elapsed += world.up_to_cycles(2);
                }
                board.nap(elapsed).await;
            }
        };
        world.count("operations of tasks without a runner");
        board.call(name, board.longest(cycles + 8), stepping).await
    }
}
