//! Lets a command put things in order before Ctrl-C, SIGTERM or SIGHUP ends it.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::{consts, flag};

/// The signals that ask the tool to end. They no longer do, for the rest of the process.
#[derive(Debug)]
pub struct Signals(Arc<AtomicBool>);

impl Signals {
    pub fn catch() -> io::Result<Self> {
        let caught = Arc::new(AtomicBool::new(false));
        for &signal in consts::TERM_SIGNALS {
            flag::register(signal, caught.clone())?;
        }
        #[cfg(unix)]
        flag::register(consts::SIGHUP, caught.clone())?;
        Ok(Self(caught))
    }

    /// Whether one has come.
    pub fn caught(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
