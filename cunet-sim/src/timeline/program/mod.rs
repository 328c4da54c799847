//! A program that can be suspended anywhere: on a coroutine, or on a thread of its own.

#[cfg(not(all(windows, target_arch = "aarch64")))]
mod coroutine;
#[cfg(unix)]
mod overflow;
mod thread;

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

#[cfg(all(windows, target_arch = "aarch64"))]
use thread as coroutine;

use super::agenda::TaskId;
use super::scheduler::Scheduler;

const FOREIGN: &str = "a program lets time pass only in its own simulation, and on its own thread";

/// It is boxed because a coroutine can be given only a small closure.
type Body = Box<dyn FnOnce() + Send>;

/// What the programs of a simulation run on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Runner {
    Coroutines,
    Threads,
}

impl Runner {
    /// `corosensei` cannot switch stacks on Windows on Arm.
    pub const FASTEST: Self =
        if cfg!(all(windows, target_arch = "aarch64")) { Self::Threads } else { Self::Coroutines };
}

/// Why a program is resumed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    Run,
    /// It is to unwind where it stands.
    End,
}

/// Why a program gave the processor back.
pub(super) enum Outcome {
    /// It is this other task's turn.
    Suspended(TaskId),
    Finished,
    Panicked(Box<dyn Any + Send>),
}

/// The payload that unwinds a cancelled program.
struct Cancelled;

pub(super) trait Program: Send {
    fn name(&self) -> &str;

    /// Runs the program until it suspends itself or ends.
    fn resume(&mut self, order: Order) -> Outcome;
}

/// A program that has not begun. It keeps `scheduler` alive until it ends.
pub(super) fn new(name: &str, scheduler: Arc<Scheduler>, body: Body) -> Box<dyn Program> {
    match scheduler.runner {
        Runner::Coroutines => coroutine::new(name, scheduler, body),
        Runner::Threads => thread::new(name, scheduler, body),
    }
}

/// Suspends the running program, so that `next` can run. It unwinds if the program is cancelled
/// meanwhile.
#[inline(always)]
pub(super) fn suspend(scheduler: &Scheduler, next: TaskId) {
    obey(match scheduler.runner {
        Runner::Coroutines => coroutine::suspend(scheduler, next),
        Runner::Threads => thread::suspend(scheduler, next),
    });
}

#[inline]
pub(super) fn obey(order: Order) {
    if order == Order::End {
        panic::resume_unwind(Box::new(Cancelled));
    }
}

/// A program's whole life, from its first order on.
fn live(first: Order, body: Body) -> Outcome {
    let run = move || {
        obey(first);
        body();
    };
    match panic::catch_unwind(AssertUnwindSafe(run)) {
        Err(payload) if !payload.is::<Cancelled>() => Outcome::Panicked(payload),
        _ => Outcome::Finished,
    }
}
