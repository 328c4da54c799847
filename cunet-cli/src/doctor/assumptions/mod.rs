//! Tries the project's assumptions about the silicon on a chip whose wiring is sound.

mod neighbour;
mod running;
mod stopped;
#[cfg(test)]
mod tests;
mod waiting;

use std::time::Duration;

use anyhow::Result;
use cunet_mky43::Config;

pub use self::neighbour::Neighbour;
use crate::progress::Progress;
use crate::target::Driver;

#[derive(Debug, Clone, PartialEq)]
pub enum Verdict {
    Holds,
    /// What the chip does instead.
    Differs(String),
    /// Why not.
    NotTried(String),
}

impl Verdict {
    fn unless(differs: bool, instead: impl Into<String>) -> Self {
        if differs { Self::Differs(instead.into()) } else { Self::Holds }
    }

    fn not_tried(why: &str) -> Self {
        Self::NotTried(why.to_owned())
    }
}

/// What an experiment does to the chip, which the user must allow.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Needs {
    StoppedChip,
    Reset,
    Network,
}

#[derive(Debug)]
pub struct Assumption {
    pub claim: &'static str,
    /// Whether the driver goes wrong if it does not hold.
    pub vital: bool,
    needs: Needs,
    experiment: fn(&mut Bench<'_>) -> Result<Verdict>,
}

const fn vital(
    claim: &'static str,
    needs: Needs,
    experiment: fn(&mut Bench<'_>) -> Result<Verdict>,
) -> Assumption {
    Assumption { claim, vital: true, needs, experiment }
}

/// The driver is right either way.
const fn minor(
    claim: &'static str,
    needs: Needs,
    experiment: fn(&mut Bench<'_>) -> Result<Verdict>,
) -> Assumption {
    Assumption { claim, vital: false, needs, experiment }
}

static ASSUMPTIONS: [Assumption; 18] = [
    vital("set-up registers read back", Needs::StoppedChip, stopped::set_up_reads_back),
    vital("IT1CR holds times 7C to 7F", Needs::StoppedChip, stopped::holds_late_times),
    vital("#RST needs 1 ms low and 1 ms high", Needs::Reset, stopped::resets_in_time),
    minor("MSLR resets to 1FFF", Needs::Reset, stopped::mail_limit_resets),
    vital("a monitor keeps member flags", Needs::Network, running::monitor_has_members),
    vital("BPS 2 is 6M, and BPS 1 is 3M", Needs::Network, running::rate_code),
    vital("RUN, CALL, BRK are never all set", Needs::Network, running::phases_exclude),
    minor("disabled events are not recorded", Needs::Network, running::disabled_events),
    vital("LOK and LNG follow the group", Needs::Network, running::link_events),
    vital("PING reads 0 once it is sent", Needs::Network, running::ping_clears),
    vital("MSLR takes 4 to 8191 cycles", Needs::Network, running::mail_limits),
    vital("MSRR counts a mail's cycles", Needs::Network, running::mail_cycles),
    minor("MRB0 fills before MRB1", Needs::Network, waiting::first_buffer),
    minor("DRFR waits for the renewal time", Needs::Network, waiting::renewal_time),
    minor("a frozen DRFR loses changes", Needs::Network, waiting::frozen_renewals),
    minor("JD and BD latch until cleared", Needs::Network, waiting::conditions_latch),
    minor("buffers stay armed after a stop", Needs::Network, running::stay_armed),
    minor("clearing START acts at once", Needs::Network, running::stops_at_once),
];

/// Drives #RST high or low.
pub type Reset<'a> = Box<dyn FnMut(bool) -> Result<()> + 'a>;

/// A chip, and what may be done with it.
pub struct Bench<'a> {
    pub driver: Driver,
    /// The chip's #RST, or why it may not be used.
    pub reset: Result<Reset<'a>, &'static str>,
    /// The station to join the network as, or why it may not.
    pub station: Result<Config, &'static str>,
    pub neighbour: Neighbour<'a>,
    /// How long to wait for something that only another station can do.
    pub patience: Duration,
    /// Says that the user wants to stop.
    pub interrupted: &'a dyn Fn() -> bool,
}

pub type Results = Vec<(&'static Assumption, Verdict)>;

/// Every assumption, none of them tried.
pub fn skip_all(why: &str) -> Results {
    ASSUMPTIONS.iter().map(|assumption| (assumption, Verdict::not_tried(why))).collect()
}

/// Tries each assumption on a stopped chip, and leaves it stopped.
pub fn try_all(bench: &mut Bench<'_>) -> Result<Results> {
    let progress = Progress::new("trying assumptions", ASSUMPTIONS.len() as u64);
    let mut obstacle = None;
    let results = (0..).zip(&ASSUMPTIONS).map(|(done, assumption)| {
        progress.set(done);
        anyhow::ensure!(!(bench.interrupted)(), "interrupted; the station is stopped");
        let refusal = match assumption.needs {
            Needs::StoppedChip => None,
            Needs::Reset => bench.reset.as_ref().err().map(|why| why.to_string()),
            Needs::Network => {
                if obstacle.is_none() {
                    obstacle = bench.join()?.err();
                }
                obstacle.clone()
            }
        };
        Ok(match refusal {
            Some(why) => (assumption, Verdict::NotTried(why)),
            None => (assumption, (assumption.experiment)(bench)?),
        })
    });
    let results: Result<Results> = results.collect();
    let stopped = bench.driver.stop();
    let results = results?;
    stopped?;
    Ok(results)
}
