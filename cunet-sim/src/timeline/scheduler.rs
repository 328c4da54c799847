//! Decides who runs next, and moves the networks up to that moment.
//!
//! The task that pauses works out whose turn comes next. If that is its own, it simply goes on.
//! Otherwise a program suspends itself, and the main task resumes programs until its own turn.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::task::Waker;
use std::time::Duration;
use std::{mem, panic, thread};

use super::Instant;
use super::agenda::{Agenda, MAIN, Signal, TaskId, Turn, WakeUps};
use super::exclusive::{Borrowed, Exclusive};
use super::medium::Media;
use super::program::{self, Order, Outcome, Program, Runner};

pub(super) type Locked<'a> = Borrowed<'a, State>;

const WRONG_THREAD: &str = "this simulation is in use on another thread. Use it from one thread at \
    a time, and only from the thread that runs its programs while it has any. To run code beside \
    the test, use `Timeline::spawn` in place of a thread";

pub(super) struct Slot {
    #[cfg(feature = "embassy-time")]
    pub clock_reads: super::embassy::ClockReads,
    pub signal: Arc<Signal>,
    pub joiner: Option<Waker>,
    /// `None` for the main task, and for a program while it runs.
    program: Option<Box<dyn Program>>,
    /// Its ticket, while it waits for its waker.
    waiting: Option<u64>,
}

pub(super) struct State {
    pub now: Instant,
    pub patience: Duration,
    pub rng: fastrand::Rng,
    pub media: Media,
    pub timers: BTreeMap<(Instant, u64), Waker>,
    pub running: TaskId,
    /// The name of the first program that panicked.
    pub failed_program: Option<String>,
    /// By [`TaskId`]; `None` once a program has ended.
    tasks: Vec<Option<Slot>>,
    /// How many programs have not ended.
    programs: usize,
    agenda: Agenda,
    wake_ups: Arc<WakeUps>,
    tickets: u64,
    /// What the running task was resumed for.
    order: Order,
    /// A program's panic, on its way to the main task.
    failure: Option<Box<dyn Any + Send>>,
}

impl State {
    /// A number that was never given out before.
    #[inline]
    pub fn ticket(&mut self) -> u64 {
        self.tickets += 1;
        self.tickets
    }

    /// Adds a program, whose first turn is now.
    pub fn add_program(&mut self, program: Box<dyn Program>) -> TaskId {
        let turn = Turn { at: self.now, ticket: self.ticket(), task: self.add_task(Some(program)) };
        self.agenda.add(turn);
        self.programs += 1;
        turn.task
    }

    fn add_task(&mut self, program: Option<Box<dyn Program>>) -> TaskId {
        let id = TaskId(self.tasks.len());
        let signal = Signal::new(id, &self.wake_ups);
        self.tasks.push(Some(Slot {
            #[cfg(feature = "embassy-time")]
            clock_reads: Default::default(),
            signal,
            joiner: None,
            program,
            waiting: None,
        }));
        id
    }

    #[inline]
    pub fn task(&mut self, id: TaskId) -> Option<&mut Slot> {
        self.tasks[id.0].as_mut()
    }

    pub fn current(&mut self) -> &mut Slot {
        self.task(self.running).expect("the running task has a slot")
    }

    /// Runs the networks up to `limit`, or to the first moment at which a watched signal changes.
    #[inline]
    pub fn advance(&mut self, limit: Instant) {
        self.now = self.media.run(self.now, limit);
    }

    /// Moves time on until some task is due, and names it. `own` is the caller's next turn, which
    /// joins the agenda only if another comes first.
    #[inline(never)]
    fn next_task(&mut self, own: Turn) -> TaskId {
        loop {
            let timer = if self.timers.is_empty() { Instant::NEVER } else { self.fire_timers() };
            if self.wake_ups.any() {
                self.note_wake_ups();
            }
            let first = self.agenda.first(self.now);
            let due = first.at.min(own.at);
            if due > self.now {
                self.advance(due.min(timer));
            } else if own.at < first.at {
                return own.task;
            } else {
                self.agenda.remove_first(first);
                if own.at != Instant::NEVER {
                    self.agenda.add(own);
                }
                return first.task;
            }
        }
    }

    /// Whether nothing at all happens up to and including `limit`, as in most bus accesses.
    #[inline]
    fn is_undisturbed_until(&self, limit: Instant) -> bool {
        limit < self.media.idle_until
            && self.agenda.is_free_until(limit)
            && self.timers.first_key_value().is_none_or(|(timer, _)| limit < timer.0)
            && !self.wake_ups.any()
    }

    /// Whether a pause until `limit` would do nothing but move the time.
    #[inline]
    pub fn may_skip_to(&self, limit: Instant) -> bool {
        self.is_undisturbed_until(limit) && self.order == Order::Run && !thread::panicking()
    }

    /// Returns when the next one is due.
    fn fire_timers(&mut self) -> Instant {
        while let Some(timer) = self.timers.first_entry() {
            if timer.key().0 > self.now {
                return timer.key().0;
            }
            timer.remove().wake();
        }
        Instant::NEVER
    }

    fn note_wake_ups(&mut self) {
        while self.wake_ups.any()
            && let Some(id) = self.wake_ups.pop()
        {
            if let Some(ticket) = self.task(id).and_then(|slot| slot.waiting.take()) {
                if id == MAIN {
                    // Only its waits have a time limit.
                    self.agenda.remove(id);
                }
                self.agenda.add_woken(ticket, id);
            }
        }
    }

    /// Whether the running task may pause. A cancelled program that goes on is unwound again.
    #[inline]
    fn may_pause(&self) -> bool {
        // A destructor is using the bus. Others must not run in the middle of an unwind.
        let unwinding = thread::panicking();
        if !unwinding {
            program::obey(self.order);
        }
        !unwinding
    }

    #[cold]
    fn remove_program(&mut self, id: TaskId, program: &dyn Program, outcome: Outcome) {
        if let Some(joiner) = self.tasks[id.0].take().and_then(|slot| slot.joiner) {
            joiner.wake();
        }
        self.agenda.remove(id);
        self.programs -= 1;
        if let Outcome::Panicked(payload) = outcome {
            self.failure.get_or_insert(payload);
            self.failed_program.get_or_insert_with(|| program.name().into());
        }
    }
}

pub(super) struct Scheduler {
    pub seed: u64,
    pub runner: Runner,
    state: Exclusive<State>,
}

impl Scheduler {
    pub fn new(seed: u64, runner: Runner) -> Self {
        let mut state = State {
            now: Instant(0),
            patience: Duration::from_secs(600),
            rng: fastrand::Rng::with_seed(seed),
            media: Media::default(),
            timers: BTreeMap::new(),
            running: MAIN,
            failed_program: None,
            tasks: Vec::new(),
            programs: 0,
            agenda: Agenda::default(),
            wake_ups: Arc::default(),
            tickets: 0,
            order: Order::Run,
            failure: None,
        };
        state.add_task(None);
        Self { seed, runner, state: Exclusive::new(state) }
    }

    #[inline]
    pub fn lock(&self) -> Locked<'_> {
        self.try_lock().expect(WRONG_THREAD)
    }

    /// For destructors, which must not panic a second time on the wrong thread.
    #[inline]
    pub fn try_lock(&self) -> Option<Locked<'_>> {
        self.state.try_borrow()
    }

    /// Suspends the running task until `wake_at`. It is inlined down to the switch, because the
    /// processor mispredicts each return that follows a change of stacks.
    #[inline(always)]
    pub fn pause<'a>(&'a self, mut state: Locked<'a>, wake_at: Instant) -> Locked<'a> {
        if !state.may_pause() {
            return state;
        }
        if state.is_undisturbed_until(wake_at) {
            state.now = wake_at;
            return state;
        }
        let own = Turn { at: wake_at, ticket: state.ticket(), task: state.running };
        let next = state.next_task(own);
        self.switch(state, next)
    }

    /// Suspends the running task until its waker is called. The main task waits until `limit` at
    /// most.
    pub fn wait<'a>(&'a self, mut state: Locked<'a>, limit: Instant) -> Locked<'a> {
        if !state.may_pause() {
            return state;
        }
        let (ticket, task) = (state.ticket(), state.running);
        if state.current().signal.woken.load(Ordering::Relaxed) {
            state.agenda.add_woken(ticket, task);
        } else {
            state.current().waiting = Some(ticket);
            if task == MAIN {
                state.agenda.add(Turn { at: limit, ticket, task });
            }
        }
        let next = state.next_task(Turn::NEVER);
        let mut state = self.switch(state, next);
        let slot = state.current();
        slot.waiting = None;
        slot.signal.woken.store(false, Ordering::Relaxed);
        state
    }

    /// Lets `next` run, and returns at the running task's own turn.
    #[inline(always)]
    fn switch<'a>(&'a self, state: Locked<'a>, next: TaskId) -> Locked<'a> {
        if next == state.running {
            state
        } else if state.running == MAIN {
            self.run_programs(state, next)
        } else {
            drop(state);
            program::suspend(self, next);
            self.lock()
        }
    }

    /// Resumes one program after another until it is the main task's turn. A program's panic goes
    /// on in the main task.
    #[inline(never)]
    fn run_programs<'a>(&'a self, mut state: Locked<'a>, mut next: TaskId) -> Locked<'a> {
        while next != MAIN {
            let wanted;
            (state, wanted) = self.resume(state, next, Order::Run);
            next = match wanted {
                Some(wanted) => wanted,
                None if state.failure.is_some() => MAIN,
                None => state.next_task(Turn::NEVER),
            };
        }
        if let Some(payload) = state.failure.take() {
            state.agenda.remove(MAIN);
            state.current().waiting = None;
            drop(state);
            panic::resume_unwind(payload);
        }
        state
    }

    /// Runs a program until it names the next task, or ends.
    #[inline(always)]
    fn resume<'a>(
        &'a self,
        mut state: Locked<'a>,
        id: TaskId,
        order: Order,
    ) -> (Locked<'a>, Option<TaskId>) {
        let Some(mut program) = state.task(id).and_then(|slot| slot.program.take()) else {
            return (state, None);
        };
        let caller = (mem::replace(&mut state.running, id), mem::replace(&mut state.order, order));
        // What is on a coroutine's stack cannot move to another thread.
        let stays = self.runner == Runner::Coroutines;
        state.keep_for_this_thread(stays);
        drop(state);
        let outcome = program.resume(order);
        let mut state = self.lock();
        (state.running, state.order) = caller;
        if let Outcome::Suspended(next) = outcome {
            state.task(id).expect("a suspended program has a slot").program = Some(program);
            return (state, Some(next));
        }
        state.remove_program(id, &*program, outcome);
        state.keep_for_this_thread(stays && state.programs > 0);
        (state, None)
    }

    /// Unwinds a program where it stands. No virtual time passes.
    pub fn cancel(&self, id: TaskId) {
        drop(self.resume(self.lock(), id, Order::End));
    }

    pub fn cancel_all(&self) {
        let count = self.lock().tasks.len();
        (0..count).for_each(|id| self.cancel(TaskId(id)));
    }
}
