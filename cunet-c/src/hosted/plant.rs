//! A network file's simulated stations, some of which C firmware has taken over.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::Path;
use std::thread::{self, ThreadId};
use std::time::Duration;

use anyhow::{Context, ensure};
use cunet_config::Network;
use cunet_host::{Absent, Clock, Command, Setup, Snapshot, StationBus, Target};
use cunet_mky43::{Config, Micros, Operation, Phase, StopReason, op};
use cunet_sim::{Mky43Model, Timeline};
use embassy_futures::select::{select, select_slice};
use embedded_hal_async::digital::Wait;

use super::Failure;
use super::callbacks::Callbacks;
use crate::error::{
    CUNET_ERROR_ARGUMENT, CUNET_ERROR_BUS, CUNET_ERROR_BUSY, CUNET_ERROR_CONTEXT,
    CUNET_ERROR_SILENT, Result,
};

/// How often the stations without firmware are checked for a stop.
const RESTART_INTERVAL: Duration = Duration::from_millis(1);
/// Three cycles make a member. The rest is margin.
const LISTENER_CYCLES: u32 = 8;
/// Enough to find the cause, without filling memory in a long run.
const MOST_MISUSE: usize = 100;

/// No cell is borrowed while a callback runs, since that may make any call.
pub(super) struct SimulatedPlant {
    thread: ThreadId,
    timeline: Timeline,
    /// A monitor of the plant's own. Signals are read through it, so that no firmware's chip is
    /// touched.
    listener: StationBus,
    /// The chips that firmware has, by the station's index.
    taken: RefCell<BTreeMap<usize, Mky43Model>>,
    pub callbacks: Callbacks,
    next_restart: Cell<Duration>,
    misuse: RefCell<Vec<String>>,
    target: RefCell<Target>,
}

impl SimulatedPlant {
    pub fn open(file: &Path, seed: u64) -> anyhow::Result<Self> {
        let mut setup = Setup::default();
        setup.seed = seed;
        let target = Target::open(Network::read(file)?, &setup)?;
        let simulation = target.simulation().context("the network is not simulated")?;
        let (timeline, timing) = (simulation.timeline().clone(), target.network().timing);
        let monitor = simulation.cable().add_mky43();
        let config = Config::monitor().with_baud(timing.baud).with_long_frames(timing.long_frames);
        monitor.driver()?.start(config)?;
        timeline.run_for(simulation.cycles(target.index(), LISTENER_CYCLES));
        Ok(Self {
            thread: thread::current().id(),
            listener: StationBus::new(monitor.bus(), target.clock().clone()),
            timeline,
            taken: RefCell::default(),
            callbacks: Callbacks::default(),
            next_restart: Cell::default(),
            misuse: RefCell::default(),
            target: RefCell::new(target),
        })
    }

    pub fn check_thread(&self) -> Result {
        let message = "a plant and its boards work only in the thread that opened the plant";
        let is_own = thread::current().id() == self.thread;
        is_own.then_some(()).ok_or_else(|| Failure::new(CUNET_ERROR_CONTEXT, message))
    }

    /// The call that a callback has interrupted still uses its plant and its board.
    pub fn check_closing(&self) -> Result {
        let message = "a callback cannot close a plant or a board";
        let is_free = !self.callbacks.is_running();
        is_free.then_some(()).ok_or_else(|| Failure::new(CUNET_ERROR_CONTEXT, message))
    }

    /// Gives a station's index and its bus. The chip is as after power-on.
    pub fn take_station(&self, name: &str) -> anyhow::Result<(usize, StationBus)> {
        let (mut target, mut taken) = (self.target.borrow_mut(), self.taken.borrow_mut());
        let index = target.network().find(name)?;
        let station = &target.network().stations[index];
        let model = target.simulation().and_then(|all| all.mky43(index)).cloned();
        let model = model.with_context(|| format!("{station} is an MKY46, which has no bus"))?;
        ensure!(!taken.contains_key(&index), "{station} has an open board already");
        model.power_off();
        model.power_on();
        let bus = StationBus::new(model.bus(), Clock::Simulated(self.timeline.clone()));
        taken.insert(index, model);
        // Commands should act as a station without firmware, if there is one.
        for other in (0..target.network().stations.len()).filter(|it| !taken.contains_key(it)) {
            if !taken.contains_key(&target.index()) || target.select(other).is_ok() {
                break;
            }
        }
        Ok((index, bus))
    }

    pub fn release_station(&self, index: usize) {
        self.taken.borrow_mut().remove(&index);
        self.callbacks.forget_station(index);
    }

    pub fn model(&self, index: usize) -> Mky43Model {
        self.taken.borrow()[&index].clone()
    }

    pub fn now(&self) -> Duration {
        self.timeline.now()
    }

    pub fn after_access(&self, index: usize) {
        for misuse in self.model(index).take_misuse() {
            self.note_misuse(index, misuse);
        }
        self.restart_others();
        self.callbacks.run_one(self.now());
    }

    pub fn run_for(&self, length: Duration) {
        let end = self.now() + length;
        loop {
            self.restart_others();
            let ran = self.callbacks.run_one(self.now());
            if self.now() >= end {
                return;
            }
            if !ran {
                let timer = self.callbacks.next_timer().unwrap_or(end);
                self.sleep_until(end.min(timer).min(self.next_restart.get()));
            }
        }
    }

    /// It wakes early if an interrupt pin falls.
    fn sleep_until(&self, time: Duration) {
        let mut pins = self.callbacks.high_pins();
        let mut falls =
            Box::into_pin(pins.iter_mut().map(Wait::wait_for_low).collect::<Box<[_]>>());
        let sleep = self.timeline.sleep(time.saturating_sub(self.now()));
        self.timeline.block_on(select(sleep, select_slice(falls.as_mut())));
    }

    /// A chip stops when it has been alone for 32 cycles, for instance while the firmware boots. On
    /// a real station a program would start it again, so the plant does.
    fn restart_others(&self) {
        if self.now() < self.next_restart.get() {
            return;
        }
        self.next_restart.set(self.now() + RESTART_INTERVAL);
        let (mut target, taken) = (self.target.borrow_mut(), self.taken.borrow());
        for index in (0..target.network().stations.len()).filter(|it| !taken.contains_key(it)) {
            let model = target.simulation().and_then(|all| all.mky43(index));
            if model.is_some_and(|model| model.phase() == Phase::Stopped)
                && let Ok(driver) = target.driver_of(index)
                && driver.status().is_ok_and(|it| it.stop_reason == Some(StopReason::Alone))
            {
                // One step sets START. If it fails, the next check tries again.
                let _ = op::Restart::new().step(driver, Micros::ZERO);
            }
        }
    }

    /// Runs a console command, and gives what the console would print.
    pub fn execute(&self, command: &Command) -> anyhow::Result<String> {
        let mut target = self.target.borrow_mut();
        let reply = target.execute(command);
        let warnings = target.take_warnings().into_iter().map(|it| format!("warning: {it}\n"));
        Ok([reply?.to_string()].into_iter().chain(warnings).collect())
    }

    pub fn signal(&self, name: &str) -> Result<f64> {
        let target = self.target.borrow();
        let network = target.network();
        let signal = network
            .signals
            .find(name)
            .map_err(|error| Failure::new(CUNET_ERROR_ARGUMENT, error))?;
        let snapshot = Snapshot::read(&mut self.listener.clone(), signal.blocks().stations())
            .map_err(|error| Failure::new(CUNET_ERROR_BUS, error))?;
        let raw = snapshot.raw(network, signal).map_err(|absent| {
            let is_record = matches!(absent, Absent::Record(_));
            let code = if is_record { CUNET_ERROR_BUSY } else { CUNET_ERROR_SILENT };
            Failure::new(code, format_args!("{signal} has no value: {absent}"))
        })?;
        Ok(signal.coding.number(raw).to_f64())
    }

    pub fn note_misuse(&self, index: usize, misuse: impl Display) {
        let (mut list, target) = (self.misuse.borrow_mut(), self.target.borrow());
        if list.len() < MOST_MISUSE {
            let station = &target.network().stations[index];
            list.push(format!("at {:.3?}, on {station}: {misuse}\n", self.now()));
        }
    }

    /// A line for each misuse since the last call.
    pub fn take_misuse(&self) -> Vec<String> {
        self.misuse.take()
    }
}
