//! What a program runs on: a CPU that can hang, stall or die, and the clock that bounds its waits.

use std::cell::{Cell, RefCell};
use std::fmt::Display;
use std::pin::pin;
use std::task::{Poll, Waker};
use std::time::Duration;

use embedded_hal_async::delay::DelayNs;

use crate::findings::Check;
use crate::world::{Station, World};

/// A call that is waiting.
#[derive(Debug, Clone, Copy)]
pub struct Call {
    name: &'static str,
    pub began: Duration,
    /// By the clock of [`Board::time_asleep`].
    deadline: Duration,
}

#[derive(Debug, Default)]
pub struct Cpu {
    /// It stops at its next bus access. It may yet go on from there, unless it is `dead`.
    pub halted: Cell<bool>,
    /// Its program is gone, and begins anew when the CPU is no longer `halted`.
    pub dead: Cell<bool>,
    /// The next bus error is its death.
    pub doomed: Cell<bool>,
    /// Its bus keeps failing.
    pub flaky: Cell<bool>,
    /// The level at which its #INT0 input is stuck.
    pub stuck_pin: Cell<Option<bool>>,
    /// Its program has brought the chip up.
    pub booted: Cell<bool>,
    /// How many mails and messages its program is sending.
    pub sending: Cell<u8>,
    /// Its program is making a resize or a `make_safe` that is part of a storm.
    pub disturbing: Cell<bool>,
    /// The time that it has spent in bus accesses, stalls and hangs.
    pub busy: Cell<Duration>,
    /// The end of its last stall.
    pub stalled_until: Cell<Duration>,
    pub last_bus_error: Cell<Duration>,
    /// Its bus accesses since it last slept or changed to another task.
    pub accesses: Cell<u32>,
    /// The call that is being polled.
    pub call: Cell<Option<Call>>,
    death: RefCell<Option<Waker>>,
}

impl Cpu {
    pub fn kill(&self) {
        self.halted.set(true);
        self.dead.set(true);
        self.doomed.set(false);
        self.forget_program();
        self.death.take().into_iter().for_each(Waker::wake);
    }

    pub fn forget_program(&self) {
        self.booted.set(false);
        self.sending.set(0);
        self.disturbing.set(false);
        self.call.set(None);
    }

    pub async fn death(&self) {
        std::future::poll_fn(|context| {
            self.death.replace(Some(context.waker().clone()));
            if self.dead.get() { Poll::Ready(()) } else { Poll::Pending }
        })
        .await;
    }
}

/// One host's view of the world. It is an async delay too.
#[derive(Clone, Copy)]
pub struct Board<'w> {
    pub world: &'w World,
    pub station: &'w Station,
    pub index: usize,
}

impl Board<'_> {
    pub async fn nap(self, length: Duration) {
        self.station.cpu.accesses.set(0);
        self.world.sim.sleep(length).await;
    }

    /// The pause before the next round of a loop.
    pub async fn rest(self) {
        self.nap(self.world.up_to_cycles(self.station.plan.period)).await;
    }

    /// A clock that stands still while the CPU is busy. The driver's bounds count only this time.
    pub fn time_asleep(self) -> Duration {
        self.world.now().saturating_sub(self.station.cpu.busy.get())
    }

    /// Awaits a call that may sleep for `bound`. In a storm it may drop it instead, at any await.
    pub async fn call<F: Future>(
        self,
        name: &'static str,
        bound: Duration,
        future: F,
    ) -> Option<F::Output> {
        let (world, cpu) = (self.world, &self.station.cpu);
        // The driver rounds each cycle up to whole microseconds.
        let deadline = self.time_asleep() + bound + bound / 64;
        let call = Call { name, began: world.now(), deadline };
        let drops = world.stormy.get() && world.one_in(4);
        let mut polls = 0..if drops { world.pick(1..=2 << world.pick(..7)) } else { usize::MAX };
        let mut future = pin!(future);
        let output = std::future::poll_fn(|context| {
            cpu.call.set(Some(call));
            let polled = polls.next().map(|_| future.as_mut().poll(context));
            self.check_bound();
            cpu.call.set(None);
            polled.map_or(Poll::Ready(None), |polled| polled.map(Some))
        })
        .await;
        world.count(if output.is_some() { "waits that ended" } else { "faults: dropped futures" });
        if output.is_none() {
            self.trace(format_args!("drops {name}"));
        }
        output
    }

    pub fn check_bound(self) {
        if let Some(Call { name, began, deadline }) = self.station.cpu.call.get()
            && self.time_asleep() > deadline
        {
            self.fail(Check::WaitPastBound, format_args!("{name} has waited since {began:?}"));
        }
    }

    pub fn trace(self, line: impl Display) {
        self.world.trace(format_args!("host {} {line}", self.index));
    }

    pub fn fail(self, check: Check, detail: impl Display) {
        self.world.fail(check, format!("host {}: {detail}", self.index));
    }
}

impl DelayNs for Board<'_> {
    async fn delay_ns(&mut self, ns: u32) {
        self.nap(Duration::from_nanos(ns.into())).await;
    }
}
