//! A program of several tasks that share one chip through a runner.

mod events;
mod mail;
mod memory;

use std::pin::Pin;
use std::time::Duration;

use cunet_mky43::tasks::{self, NoopRawMutex, Resources};
use cunet_mky43::{Error, Mky43};
use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;

use crate::checked::Fallible;
use crate::cpu::Board;
use crate::findings::Check;
use crate::ledger::Queue;
use crate::pins::Int0;
use crate::wires::Wires;

type Handle<'a, 'w> = tasks::Station<'a, NoopRawMutex, Wires<'w>, Board<'w>>;

/// How many can wait for the send buffer: the tasks, the runner's replies and its posted mail.
const MOST_AHEAD: u32 = 5;
/// A task that is polled this often without a sleep of the CPU is spinning.
const MOST_POLLS: u32 = 100;

pub async fn run(board: Board<'_>) {
    loop {
        board.nap(board.world.up_to_cycles(2)).await;
        let began = board.world.now();
        if let Err(error) = run_tasks(board).await {
            board.complain(error, began);
        }
    }
}

async fn run_tasks(board: Board<'_>) -> Fallible {
    let Board { world, station, index } = board;
    let mut resources = Resources::<_, _, _, 2>::new();
    let chip = Mky43::new(Wires::new(board), board)?;
    let (handle, mut runner) = tasks::new(chip, board.config(), &mut resources)?;
    // The last program's queue of mail has died with it.
    world.ledger.borrow_mut().excuse(index);
    if index == 0 {
        runner = runner.with_final_station(world.scenario.timing.final_station);
    }
    let task = || Task { board, handle, acknowledged: None };
    let tasks: [Pin<Box<dyn Future<Output = ()>>>; _] = [
        Box::pin(async {
            if station.plan.wired {
                runner.run_with_interrupt(Int0(board)).await
            } else {
                runner.run().await
            }
        }),
        Box::pin(task().control()),
        Box::pin(task().repeat(4, Task::use_memory)),
        Box::pin(task().repeat(4, Task::receive)),
        Box::pin(task().repeat(32, async |task: &mut Task<'_, '_>| task.ask(Queue(1)).await)),
        Box::pin(task().repeat(32, async |task: &mut Task<'_, '_>| task.ask(Queue(2)).await)),
        Box::pin(task().follow_events()),
    ];
    // Each task has a waker of its own, so a wake-up that is lost shows.
    let counted = tasks.map(|mut task| {
        let (mut slept, mut polls) = (Duration::ZERO, 0);
        std::future::poll_fn(move |context| {
            let same_run = std::mem::replace(&mut slept, board.time_asleep()) == slept;
            polls = if same_run { polls + 1 } else { 0 };
            // A slow CPU can be busy all the time without any fault.
            if polls > MOST_POLLS && station.plan.word_time() < Duration::from_nanos(200) {
                board.fail(Check::WaitPastBound, "a task never lets the CPU sleep");
            }
            station.cpu.accesses.set(0);
            task.as_mut().poll(context)
        })
    });
    FuturesUnordered::from_iter(counted).next().await;
    unreachable!("no task ends")
}

struct Task<'a, 'w> {
    board: Board<'w>,
    handle: Handle<'a, 'w>,
    /// When its handle last got the right to write; `None` if it must ask for that again.
    acknowledged: Option<Duration>,
}

impl Task<'_, '_> {
    /// For a query, a PING or a resize, with the wait for its turn.
    fn order_bound(&self) -> Duration {
        self.board.longest(32 * MOST_AHEAD)
    }

    /// Does `work` again and again, with pauses of up to `slowness` of the host's periods.
    async fn repeat(mut self, slowness: u32, mut work: impl AsyncFnMut(&mut Self) -> Fallible) {
        let board @ Board { world, station, .. } = self.board;
        loop {
            board.nap(world.up_to_cycles(station.plan.period * slowness)).await;
            let (began, timeout) = (world.now(), board.longest(8));
            let Some(acknowledged) = self.acknowledged else {
                let waiting = self.handle.wait_for_run(timeout.into());
                match board.call("wait_for_run", timeout, waiting).await {
                    Some(Ok(())) => self.acknowledged = Some(world.now()),
                    // Its error is that of the runner's last try, which may be from long ago.
                    Some(Err(error)) if world.settled_since(began) => board.complain(error, began),
                    _ => {}
                }
                continue;
            };
            match work(&mut self).await {
                Err(error @ Error::Interrupted(_)) => {
                    self.acknowledged = None;
                    board.complain(error, acknowledged);
                }
                Err(error) => board.complain(error, began),
                Ok(()) => {}
            }
        }
    }
}
