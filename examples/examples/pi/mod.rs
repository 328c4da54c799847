//! What the Pi programs share: stopping in good order, and a simulator that keeps real time.

use std::fmt::Display;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use cunet_sim::Sim;

static STOP: AtomicBool = AtomicBool::new(false);

/// From here on Ctrl-C, SIGTERM and a hang-up only make [`running`] false, so that the program
/// can make its outputs safe.
pub fn catch_signals() -> anyhow::Result<()> {
    Ok(ctrlc::set_handler(|| STOP.store(true, Ordering::Relaxed))?)
}

pub fn running() -> bool {
    !STOP.load(Ordering::Relaxed)
}

/// Prints a line. On a closed pipe `println!` would panic with the outputs still on.
pub fn say(line: impl Display) {
    if writeln!(std::io::stdout(), "{line}").is_err() {
        STOP.store(true, Ordering::Relaxed);
    }
}

/// A simulation that runs no faster than the clock on the wall.
pub fn simulator() -> Sim {
    say("No --board, so this runs on the simulator. Ctrl-C ends it.");
    let sim = Sim::new(1);
    let (timeline, began) = (sim.clone(), Instant::now());
    sim.spawn("pace", move || {
        loop {
            timeline.run_for(Duration::from_millis(10));
            std::thread::sleep(timeline.now().saturating_sub(began.elapsed()));
        }
    });
    sim
}
