//! What a program runs on: a timer, and a bus on which the CPU can die at any access.

use std::cell::Cell;
use std::pin::pin;
use std::task::Poll;
use std::time::Duration;

use cunet_bus::wait::{Micros, Pause, Sleep};
use cunet_bus::{Address, Bus, ErrorType, Width};
use cunet_sim::{BusFault, SimBus};

use crate::findings::Check;
use crate::world::{Station, World};

/// No call of the driver makes this many accesses without a pause.
const MOST_ACCESSES: u32 = 10_000;

#[derive(Debug, Default)]
pub struct Cpu {
    pub wake_at: Cell<Duration>,
    /// It does not run. What it was doing may yet go on, unless it is `dead`.
    pub halted: Cell<bool>,
    /// Its program is gone, and begins anew when it next runs.
    pub dead: Cell<bool>,
    /// The next bus error is its death.
    pub doomed: Cell<bool>,
    /// Its chip alone loses power after this many more words.
    pub blackout: Cell<Option<usize>>,
    /// Its bus keeps failing.
    pub flaky: Cell<bool>,
    /// Its program has brought the chip up.
    pub booted: Cell<bool>,
    /// Its program is sending a mail or a message.
    pub sending: Cell<bool>,
    /// The call that is waiting, and how long it has slept and may sleep.
    wait: Cell<Option<(&'static str, Duration, Duration)>>,
    accesses: Cell<u32>,
}

impl Cpu {
    pub fn kill(&self) {
        self.halted.set(true);
        self.dead.set(true);
        self.booted.set(false);
        self.doomed.set(false);
        self.sending.set(false);
        self.wait.set(None);
    }
}

/// Returns to the executor, which polls again at `wake_at`.
pub async fn sleep(world: &World, wake_at: &Cell<Duration>, length: Duration) {
    wake_at.set(world.now() + length);
    embassy_futures::yield_now().await;
}

/// One host's view of the world. It is the driver's timer too.
#[derive(Clone, Copy)]
pub struct Board<'w> {
    pub world: &'w World,
    pub station: &'w Station,
    pub index: usize,
}

impl<'w> Board<'w> {
    pub fn bus(self) -> Wires<'w> {
        let Station { chip, plan, .. } = self.station;
        let bus = chip.bus().with_width(plan.width).with_access_time(plan.access_time);
        Wires { board: self, bus }
    }

    pub async fn nap(self, length: Duration) {
        let cpu = &self.station.cpu;
        cpu.accesses.set(0);
        if let Some((call, slept, bound)) = cpu.wait.get() {
            cpu.wait.set(Some((call, slept + length, bound)));
            if slept + length > bound {
                self.fail(Check::WaitPastBound, format!("{call} outlasts {bound:?}"));
            }
        }
        sleep(self.world, &cpu.wake_at, length).await;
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
        cpu.wait.set(Some((name, Duration::ZERO, bound + bound / 64)));
        let drops = world.stormy.get() && world.one_in(4);
        let mut polls = 0..if drops { world.pick(1..=2 << world.pick(..7)) } else { usize::MAX };
        let mut future = pin!(future);
        let output = std::future::poll_fn(|context| match polls.next() {
            Some(_) => future.as_mut().poll(context).map(Some),
            None => Poll::Ready(None),
        })
        .await;
        cpu.wait.set(None);
        world.count(if output.is_some() { "waits that ended" } else { "faults: dropped futures" });
        if output.is_none() {
            world.trace(format_args!("host {} drops {name}", self.index));
        }
        output
    }

    pub fn fail(self, check: Check, detail: String) {
        self.world.fail(check, format!("host {}: {detail}", self.index));
    }
}

/// It claims a pin, which never falls, so that the driver routes its events as for a real one.
impl Sleep for Board<'_> {
    const WATCHES_INTERRUPT: bool = true;

    async fn sleep(&mut self, pause: Pause) -> Micros {
        self.nap(pause.length().into()).await;
        pause.length()
    }
}

pub struct Wires<'w> {
    board: Board<'w>,
    bus: SimBus,
}

impl Wires<'_> {
    fn access<T>(
        &mut self,
        access: impl FnOnce(&mut SimBus) -> Result<T, BusFault>,
    ) -> Result<T, BusFault> {
        let Board { world, station: Station { cpu, .. }, index } = self.board;
        cpu.accesses.set(cpu.accesses.get() + 1);
        if cpu.accesses.get().is_multiple_of(32) {
            world.look_if_due();
        }
        if cpu.accesses.get() > MOST_ACCESSES {
            self.board.fail(Check::WaitPastBound, "the driver spins".into());
            cpu.kill();
        }
        if let Some(words) = cpu.blackout.get() {
            cpu.blackout.set(words.checked_sub(1));
            if words == 0 {
                world.set_power(index, false);
            }
        }
        if cpu.dead.get() {
            return Err(BusFault::Lost);
        }
        access(&mut self.bus).inspect_err(|fault| {
            world.trace(format_args!("host {index} meets {fault:?}; dies: {}", cpu.doomed.get()));
            world.count("faults: bus errors");
            if cpu.doomed.get() {
                cpu.kill();
            }
        })
    }
}

impl ErrorType for Wires<'_> {
    type Error = BusFault;
}

impl Bus for Wires<'_> {
    fn width(&self) -> Width {
        self.bus.width()
    }

    fn read(&mut self, address: Address) -> Result<u16, BusFault> {
        self.access(|bus| bus.read(address))
    }

    fn write(&mut self, address: Address, word: u16) -> Result<(), BusFault> {
        let trap = self.board.world.trap;
        match trap.map_or(Some(word), |trap| trap.tamper(self.board.station, address, word)) {
            Some(word) => self.access(|bus| bus.write(address, word)),
            None => Ok(()),
        }
    }
}
