//! Decides who runs next, and moves the networks up to that moment.

use std::any::Any;
use std::collections::BTreeMap;
use std::panic;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::task::{Wake, Waker};
use std::time::Duration;

use super::Instant;
use super::medium::{Medium, Watch};

pub(super) type TaskId = u64;
pub(super) type Locked<'a> = MutexGuard<'a, State>;

/// The thread that made the simulation.
pub(super) const MAIN: TaskId = 0;

/// The payload that unwinds a cancelled program.
pub(super) struct Cancelled;

#[derive(Default)]
pub(super) struct Signal {
    woken: AtomicBool,
    turn: Condvar,
}

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        self.woken.store(true, Ordering::Relaxed);
    }
}

pub(super) struct Slot {
    pub id: TaskId,
    pub signal: Arc<Signal>,
    pub joiner: Option<Waker>,
    wake_at: Instant,
    wakeable: bool,
    /// Breaks ties in time: first come, first served.
    ticket: u64,
    cancelled_by: Option<TaskId>,
}

pub(super) struct State {
    pub now: Instant,
    pub patience: Duration,
    pub rng: fastrand::Rng,
    pub media: Vec<Box<dyn Medium>>,
    pub watches: Vec<Watch>,
    pub timers: BTreeMap<(Instant, u64), Waker>,
    pub running: TaskId,
    tasks: Vec<Slot>,
    tickets: u64,
    failure: Option<Box<dyn Any + Send>>,
}

impl State {
    /// A number that was never given out before.
    pub fn ticket(&mut self) -> u64 {
        self.tickets += 1;
        self.tickets - 1
    }

    pub fn add_task(&mut self) -> TaskId {
        let id = self.ticket();
        self.tasks.push(Slot {
            id,
            signal: Arc::default(),
            joiner: None,
            wake_at: self.now,
            wakeable: false,
            ticket: id,
            cancelled_by: None,
        });
        id
    }

    pub fn task(&mut self, id: TaskId) -> Option<&mut Slot> {
        let index = self.tasks.binary_search_by_key(&id, |slot| slot.id).ok()?;
        self.tasks.get_mut(index)
    }

    pub fn current(&mut self) -> &mut Slot {
        self.task(self.running).expect("the running task has a slot")
    }

    /// Runs the networks up to `limit`, or to the first moment at which a watched signal changes.
    pub fn advance(&mut self, mut limit: Instant) {
        let watched = !self.watches.is_empty();
        if watched && self.media.len() > 1 {
            // A network that ran ahead could not come back to another's early stop.
            let events = self.media.iter().map(|medium| medium.next_event());
            limit = events.fold(limit, Instant::min).max(self.now);
        }
        for medium in &mut self.media {
            limit = medium.run_until(limit, watched);
        }
        self.now = limit;
        self.check_watches();
    }

    pub fn check_watches(&mut self) {
        for watch in &mut self.watches {
            watch.check(&self.media, self.now);
        }
    }

    /// Moves time on until some task is due, and names it.
    fn next_task(&mut self) -> TaskId {
        loop {
            while let Some(timer) = self.timers.first_entry().filter(|t| t.key().0 <= self.now) {
                timer.remove().wake();
            }
            let due = self.tasks.iter().map(|slot| {
                let woken = slot.wakeable && slot.signal.woken.load(Ordering::Relaxed);
                (if woken { self.now } else { slot.wake_at }, slot.ticket, slot.id)
            });
            let (time, _, id) = due.min().expect("the main task never ends");
            if time <= self.now {
                return id;
            }
            let timer = self.timers.first_key_value().map_or(Instant::NEVER, |(key, _)| key.0);
            self.advance(time.min(timer));
        }
    }

    fn hand_to(&mut self, id: TaskId) {
        self.running = id;
        self.current().signal.turn.notify_one();
    }
}

pub(super) struct Scheduler(Mutex<State>);

impl Scheduler {
    pub fn new(seed: u64) -> Self {
        let mut state = State {
            now: Instant(0),
            patience: Duration::from_secs(600),
            rng: fastrand::Rng::with_seed(seed),
            media: Vec::new(),
            watches: Vec::new(),
            timers: BTreeMap::new(),
            running: MAIN,
            tasks: Vec::new(),
            tickets: MAIN,
            failure: None,
        };
        state.add_task();
        Self(Mutex::new(state))
    }

    pub fn lock(&self) -> Locked<'_> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Suspends the running task until `wake_at` or, if `wakeable`, until its waker is called.
    pub fn pause<'a>(&self, mut state: Locked<'a>, wake_at: Instant, wakeable: bool) -> Locked<'a> {
        if std::thread::panicking() {
            // A destructor is using the bus. Others must not run in the middle of an unwind.
            return state;
        }
        let ticket = state.ticket();
        let slot = state.current();
        (slot.wake_at, slot.wakeable, slot.ticket) = (wake_at, wakeable, ticket);
        let me = slot.id;
        let next = state.next_task();
        if next != me {
            state.hand_to(next);
            state = Self::resume(state, me);
        }
        if wakeable {
            state.current().signal.woken.store(false, Ordering::Relaxed);
        }
        state
    }

    /// Waits for `me`'s turn, and unwinds if that turn is its end.
    pub fn resume(state: Locked<'_>, me: TaskId) -> Locked<'_> {
        let mut state = Self::await_turn(state, me);
        let payload = match state.current().cancelled_by {
            Some(_) => Some(Box::new(Cancelled) as _),
            None => state.failure.take_if(|_| me == MAIN),
        };
        if let Some(payload) = payload {
            drop(state);
            panic::resume_unwind(payload);
        }
        state
    }

    fn await_turn(mut state: Locked<'_>, me: TaskId) -> Locked<'_> {
        let signal = Arc::clone(&state.task(me).expect("a waiting task has a slot").signal);
        let turn = signal.turn.wait_while(state, |state| state.running != me);
        turn.unwrap_or_else(PoisonError::into_inner)
    }

    /// Removes the running task, and passes its panic, if any, to the main thread.
    pub fn finish(&self, failure: Option<Box<dyn Any + Send>>) {
        let mut state = self.lock();
        let slot = state.current();
        let (me, cancelled_by) = (slot.id, slot.cancelled_by);
        if let Some(joiner) = slot.joiner.take() {
            joiner.wake();
        }
        state.tasks.retain(|slot| slot.id != me);
        state.failure = state.failure.take().or(failure);
        let next = match cancelled_by {
            Some(canceller) => canceller,
            None if state.failure.is_some() => MAIN,
            None => state.next_task(),
        };
        state.hand_to(next);
    }

    /// Unwinds a task where it stands. No virtual time passes.
    pub fn cancel(&self, id: TaskId) {
        let mut state = self.lock();
        let me = state.running;
        if let Some(slot) = state.task(id).filter(|_| id != me) {
            slot.cancelled_by = Some(me);
            state.hand_to(id);
            drop(Self::await_turn(state, me));
        }
    }

    pub fn cancel_all(&self) {
        let spawned: Vec<_> = self.lock().tasks.iter().skip(1).map(|slot| slot.id).collect();
        spawned.into_iter().for_each(|id| self.cancel(id));
    }
}
