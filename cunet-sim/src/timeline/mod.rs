//! Virtual time, and the programs that run in it.
//!
//! Each program has a thread, but only one runs at any moment: the one that is earliest in virtual
//! time. That makes a run repeatable, and lets programs block as they would on a microcontroller.

mod delay;
mod medium;
mod probability;
mod scheduler;
mod task;

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

pub use delay::Delay;
pub(crate) use medium::{Attached, Medium};
pub use probability::{Probability, ProbabilityError};
use scheduler::Scheduler;
pub use task::Task;

/// Nanoseconds since the simulation began.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
pub(crate) struct Instant(pub u64);

impl Instant {
    pub const NEVER: Self = Self(u64::MAX);

    /// Stops short of [`NEVER`](Self::NEVER), which no wait may reach.
    pub fn after(self, duration: Duration) -> Self {
        let nanos = u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX);
        Self(self.0.saturating_add(nanos).min(u64::MAX / 2))
    }
}

impl From<Instant> for Duration {
    fn from(instant: Instant) -> Self {
        Self::from_nanos(instant.0)
    }
}

/// A simulation. It owns the [`Timeline`], and dropping it ends every program.
///
/// # Panics
///
/// When dropped, if a chip model saw misuse that nobody took. That is how a test fails on it.
#[derive(Debug)]
pub struct Sim(Timeline);

impl Sim {
    /// A simulation whose every chance event follows from `seed`.
    pub fn new(seed: u64) -> Self {
        Self(Timeline(Arc::new(Scheduler::new(seed))))
    }
}

impl Deref for Sim {
    type Target = Timeline;

    fn deref(&self) -> &Timeline {
        &self.0
    }
}

impl Drop for Sim {
    fn drop(&mut self) {
        let scheduler = &self.0.0;
        scheduler.cancel_all();
        let misuse: Vec<_> = scheduler.lock().media.iter().flat_map(|m| m.misuse()).collect();
        if !std::thread::panicking() {
            assert!(misuse.is_empty(), "the chip models saw misuse:\n{}", misuse.join("\n"));
        }
    }
}

/// A handle to a simulation's time. Use it from the thread that made the [`Sim`], and from
/// programs started with [`spawn`](Self::spawn).
#[derive(Clone)]
pub struct Timeline(Arc<Scheduler>);

impl Timeline {
    /// The virtual time since the simulation began.
    pub fn now(&self) -> Duration {
        self.0.lock().now.into()
    }

    /// Lets virtual time pass, while networks and other programs run.
    ///
    /// # Panics
    ///
    /// If a program panics meanwhile.
    pub fn run_for(&self, duration: Duration) {
        let state = self.0.lock();
        let until = state.now.after(duration);
        drop(self.0.pause(state, until, false));
    }

    /// An embedded-hal delay, blocking and async, in virtual time.
    pub fn delay(&self) -> Delay {
        Delay::new(self.clone())
    }

    /// Sets how much virtual time [`block_on`](Self::block_on) and [`Task::join`] allow the main
    /// thread before they call the simulation stuck. The default is ten minutes.
    pub fn set_patience(&self, patience: Duration) {
        self.0.lock().patience = patience;
    }

    /// A generator of its own for one part of the simulation, fixed by the seed.
    pub(crate) fn rng(&self) -> fastrand::Rng {
        self.0.lock().rng.fork()
    }
}

impl fmt::Debug for Timeline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Timeline").finish_non_exhaustive()
    }
}
