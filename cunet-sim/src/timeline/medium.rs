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

    /// The parts whose pins may have changed since the last call. A medium that does not keep
    /// track has every watch tried at every step.
    fn take_changed(&mut self) -> Parts {
        Parts::ALL
    }

    /// Misuse that nobody has taken. Any fails the test when the simulation is dropped.
    fn misuse(&self) -> Vec<String> {
        Vec::new()
    }

    /// The last things that happened, oldest first. They are printed when a test fails.
    fn history(&self) -> Vec<(Instant, String)> {
        Vec::new()
    }
}

/// A set of a medium's chips. Chips whose numbers differ by 64 count as one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) struct Parts(u64);

impl Parts {
    pub const ALL: Self = Self(u64::MAX);

    #[inline]
    pub fn only(index: usize) -> Self {
        Self(1 << (index % 64))
    }

    #[inline]
    pub fn add(&mut self, others: Self) {
        self.0 |= others.0;
    }

    #[inline]
    fn meets(self, others: Self) -> bool {
        self.0 & others.0 != 0
    }
}

type Condition = Box<dyn FnMut(&dyn Any, Instant) -> bool + Send>;

/// A condition on a medium that a future waits for.
struct Watch {
    id: u64,
    medium: usize,
    parts: Parts,
    condition: Condition,
    waker: Waker,
}

/// The media of a timeline, and the watches on them whose conditions have not held yet.
#[derive(Default)]
pub(super) struct Media {
    all: Vec<Box<dyn Medium>>,
    watches: Vec<Watch>,
    /// At least the parts that the watches look at.
    watched: Parts,
    /// No medium has an event before this. Most bus accesses end before the next event.
    pub idle_until: Instant,
}

impl Media {
    pub fn iter(&self) -> impl Iterator<Item = &dyn Medium> {
        self.all.iter().map(|medium| &**medium)
    }

    /// Runs from `now` up to `limit`, or to the first moment at which a watched signal may have
    /// changed, and returns the time reached.
    #[inline]
    pub fn run(&mut self, now: Instant, limit: Instant) -> Instant {
        if limit < self.idle_until { limit } else { self.play(now, limit) }
    }

    fn play(&mut self, now: Instant, mut limit: Instant) -> Instant {
        let watched = !self.watches.is_empty();
        if watched && self.all.len() > 1 {
            // A network that ran ahead could not come back to another's early stop.
            limit = self.iter().map(Medium::next_event).fold(limit, Instant::min).max(now);
        }
        for medium in &mut self.all {
            limit = medium.run_until(limit, watched);
        }
        if watched {
            (0..self.all.len()).for_each(|index| self.check_watches(index, limit));
        }
        self.idle_until = self.iter().map(Medium::next_event).fold(Instant::NEVER, Instant::min);
        limit
    }

    /// Wakes and removes the watches on one medium whose conditions hold.
    fn check_watches(&mut self, index: usize, now: Instant) {
        let changed = self.all[index].take_changed();
        if !changed.meets(self.watched) {
            return;
        }
        let (medium, mut watched) = (&*self.all[index] as &dyn Any, Parts::default());
        self.watches.retain_mut(|watch| {
            let met = watch.parts.meets(changed)
                && watch.medium == index
                && (watch.condition)(medium, now);
            if met {
                watch.waker.wake_by_ref();
            } else {
                watched.add(watch.parts);
            }
            !met
        });
        self.watched = watched;
    }

    /// The watches are in the order of their ids.
    fn find_watch(&self, id: u64) -> Option<usize> {
        self.watches.binary_search_by_key(&id, |watch| watch.id).ok()
    }
}

/// Ends a watch when its future is dropped.
struct Watching<'a>(&'a Timeline, u64);

impl Drop for Watching<'_> {
    fn drop(&mut self) {
        if let Some(mut state) = self.0.0.try_lock()
            && let Some(place) = state.media.find_watch(self.1)
        {
            state.media.watches.remove(place);
        }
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
        state.media.idle_until = state.now;
        state.media.all.push(Box::new(medium));
        Attached { timeline: self.clone(), index: state.media.all.len() - 1, medium: PhantomData }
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
        self.act(self.spend(cost, false), action)
    }

    /// As [`access`](Self::access), but only the networks run meanwhile: for a caller that holds
    /// a lock.
    pub fn access_alone<T>(&self, cost: Duration, action: impl FnOnce(&mut M, Instant) -> T) -> T {
        self.act(self.spend(cost, true), action)
    }

    /// A cheaper access, for an `action` that changes no pin and moves no event.
    #[inline]
    pub fn access_passively<T>(
        &self,
        cost: Duration,
        alone: bool,
        action: impl FnOnce(&mut M, Instant) -> T,
    ) -> T {
        let mut state = self.spend(cost, alone);
        let now = state.now;
        action(self.medium(&mut state), now)
    }

    /// Many passive accesses at once, if nothing else happens while their `cost` passes. `action`
    /// gets the time at which they begin, and may refuse. Returns whether they were made.
    #[inline]
    pub fn access_in_a_burst(
        &self,
        cost: Duration,
        action: impl FnOnce(&mut M, Instant) -> bool,
    ) -> bool {
        let mut state = self.timeline.0.lock();
        let now = state.now;
        let end = now.after(cost);
        let done = state.may_skip_to(end) && action(self.medium(&mut state), now);
        if done {
            state.now = end;
        }
        done
    }

    #[inline(always)]
    fn spend(&self, cost: Duration, alone: bool) -> Locked<'_> {
        let mut state = self.timeline.0.lock();
        let until = state.now.after(cost);
        if !alone {
            return self.timeline.0.pause(state, until);
        }
        while state.now < until {
            state.advance(until);
        }
        state
    }

    #[inline]
    fn medium<'a>(&self, state: &'a mut Locked<'_>) -> &'a mut M {
        let medium: &mut dyn Any = &mut *state.media.all[self.index];
        medium.downcast_mut().expect("a medium keeps its type")
    }

    fn act<T>(&self, mut state: Locked<'_>, action: impl FnOnce(&mut M, Instant) -> T) -> T {
        let now = state.now;
        state.media.idle_until = now;
        let result = action(self.medium(&mut state), now);
        if !state.media.watches.is_empty() {
            state.media.check_watches(self.index, now);
        }
        result
    }

    /// Waits until `condition` has held, however briefly. It is tried now, after each action and
    /// at each stop of [`Medium::run_until`].
    #[cfg(any(feature = "arcnet", feature = "cy233"))]
    pub async fn until(&self, condition: impl FnMut(&M, Instant) -> bool + Send + 'static) {
        self.until_on(Parts::ALL, condition).await;
    }

    /// As `until`, for a condition that depends only on `parts`.
    pub async fn until_on(
        &self,
        parts: Parts,
        mut condition: impl FnMut(&M, Instant) -> bool + Send + 'static,
    ) {
        if self.with(|medium, now| condition(medium, now)) {
            return;
        }
        let watching = {
            let mut state = self.timeline.0.lock();
            let id = state.ticket();
            let condition: Condition = Box::new(move |medium, now| {
                condition(medium.downcast_ref().expect("a medium keeps its type"), now)
            });
            let waker = Waker::noop().clone();
            state.media.watches.push(Watch { id, medium: self.index, parts, condition, waker });
            state.media.watched.add(parts);
            Watching(&self.timeline, id)
        };
        std::future::poll_fn(|context| {
            let media = &mut self.timeline.0.lock().media;
            let Some(place) = media.find_watch(watching.1) else { return Poll::Ready(()) };
            media.watches[place].waker.clone_from(context.waker());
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
