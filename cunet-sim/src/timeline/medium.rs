//! How a simulated network plugs into the timeline.

use std::any::Any;
use std::fmt;
use std::marker::PhantomData;
use std::task::{Poll, Waker};
use std::time::Duration;

use super::scheduler::Locked;
use super::{Instant, Timeline};

/// A cable with its chips: everything that happens without a program.
pub(crate) trait Medium: Any + Send {
    /// When something next happens; [`Instant::NEVER`] if nothing will.
    fn next_event(&self) -> Instant;

    /// Plays every event up to and including `limit`, and returns `limit`.
    ///
    /// If `watched`, a program is waiting on a pin: stop after any event that may have changed
    /// one, and return its time.
    fn run_until(&mut self, limit: Instant, watched: bool) -> Instant;

    /// Misuse that nobody has taken. Any fails the test when the simulation is dropped.
    fn misuse(&self) -> Vec<String> {
        Vec::new()
    }
}

type Condition = Box<dyn FnMut(&dyn Any, Instant) -> bool + Send>;

/// A condition on a medium that a future waits for.
pub(super) struct Watch {
    id: u64,
    medium: usize,
    condition: Condition,
    met: bool,
    waker: Waker,
}

impl Watch {
    pub fn check(&mut self, media: &[Box<dyn Medium>], now: Instant) {
        if !self.met && (self.condition)(&*media[self.medium] as &dyn Any, now) {
            self.met = true;
            self.waker.wake_by_ref();
        }
    }
}

/// Ends a watch when its future is dropped.
struct Watching<'a>(&'a Timeline, u64);

impl Drop for Watching<'_> {
    fn drop(&mut self) {
        self.0.0.lock().watches.retain(|watch| watch.id != self.1);
    }
}

/// A handle to a medium on a timeline.
pub(crate) struct Attached<M> {
    timeline: Timeline,
    index: usize,
    medium: PhantomData<fn() -> M>,
}

impl Timeline {
    pub(crate) fn attach<M: Medium>(&self, medium: M) -> Attached<M> {
        let mut state = self.0.lock();
        state.media.push(Box::new(medium));
        Attached { timeline: self.clone(), index: state.media.len() - 1, medium: PhantomData }
    }
}

impl<M: Medium> Attached<M> {
    pub fn timeline(&self) -> &Timeline {
        &self.timeline
    }

    /// Looks at or changes the medium now. `action` must not call back into the timeline.
    pub fn with<T>(&self, action: impl FnOnce(&mut M, Instant) -> T) -> T {
        self.act(self.timeline.0.lock(), action)
    }

    /// A bus access: `cost` passes, in which other programs may run, and then `action` happens.
    pub fn access<T>(&self, cost: Duration, action: impl FnOnce(&mut M, Instant) -> T) -> T {
        let state = self.timeline.0.lock();
        let until = state.now.after(cost);
        self.act(self.timeline.0.pause(state, until, false), action)
    }

    /// As [`access`](Self::access), but only the networks run meanwhile: for a caller that holds
    /// a lock.
    pub fn access_alone<T>(&self, cost: Duration, action: impl FnOnce(&mut M, Instant) -> T) -> T {
        let mut state = self.timeline.0.lock();
        let until = state.now.after(cost);
        while state.now < until {
            state.advance(until);
        }
        self.act(state, action)
    }

    fn act<T>(&self, mut state: Locked<'_>, action: impl FnOnce(&mut M, Instant) -> T) -> T {
        let now = state.now;
        let medium: &mut dyn Any = &mut *state.media[self.index];
        let result = action(medium.downcast_mut().expect("a medium keeps its type"), now);
        state.check_watches();
        result
    }

    /// Waits until `condition` has held, however briefly. It is tried now, after each action and
    /// at each stop of [`Medium::run_until`].
    pub async fn until(&self, mut condition: impl FnMut(&M, Instant) -> bool + Send + 'static) {
        let watching = {
            let mut state = self.timeline.0.lock();
            let id = state.ticket();
            let condition: Condition = Box::new(move |medium, now| {
                condition(medium.downcast_ref().expect("a medium keeps its type"), now)
            });
            let waker = Waker::noop().clone();
            state.watches.push(Watch { id, medium: self.index, condition, met: false, waker });
            state.check_watches();
            Watching(&self.timeline, id)
        };
        std::future::poll_fn(|context| {
            let mut state = self.timeline.0.lock();
            match state.watches.iter_mut().find(|watch| watch.id == watching.1 && !watch.met) {
                Some(watch) => watch.waker.clone_from(context.waker()),
                None => return Poll::Ready(()),
            }
            Poll::Pending
        })
        .await;
    }
}

impl<M> Clone for Attached<M> {
    fn clone(&self) -> Self {
        Self { timeline: self.timeline.clone(), index: self.index, medium: PhantomData }
    }
}

impl<M> fmt::Debug for Attached<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Attached").field("index", &self.index).finish_non_exhaustive()
    }
}
