//! What every kind of program does, with a check of each result against the simulator's truth.
//!
//! The caller makes the call itself, in a closure, so the same check serves a driver, its handler
//! and a task's handle.

mod mail;
mod memory;
mod messages;
mod orders;
mod outputs;
mod relay;
mod signals;

use std::time::Duration;

use cunet_mky43::{Config, Error, Events, Interrupts, Line, MailLimit};
use cunet_proto::SharedMemory;
use cunet_sim::BusFault;
pub use mail::SEND_CYCLES;
pub use memory::{Watch, status_in};
pub use messages::LONGEST_MESSAGE;
pub use relay::Inlet;

use crate::cpu::Board;
use crate::findings::Check;

pub type Fallible<T = ()> = Result<T, Error<BusFault>>;

/// A driver, its handler, or a task's handle.
pub trait Memory: SharedMemory<Error = Error<BusFault>> {}

impl<M: SharedMemory<Error = Error<BusFault>>> Memory for M {}

const MAIL_LIMIT: u16 = 60;

impl Board<'_> {
    pub fn config(self) -> Config {
        let (plan, timing) = (&self.station.plan, self.world.scenario.timing);
        (Config::new(plan.area).with_baud(timing.baud))
            .with_long_frames(timing.long_frames)
            .with_mail_limit(MailLimit::new(MAIL_LIMIT))
            .with_proven_sequences(plan.proven_sequences)
            .with_safe_values(plan.safe_block)
            .with_interrupts(Line::Int1, Interrupts::new(Events::PINGED))
    }

    /// Another host, if there is one.
    pub fn peer(self) -> Option<usize> {
        let hosts = self.world.stations.len();
        (hosts > 1).then(|| (self.index + self.world.pick(1..hosts)) % hosts)
    }

    /// `count` of the longest cycles, which are the unit of the driver's bounds.
    pub fn longest(self, count: u32) -> Duration {
        self.world.scenario.longest_cycle() * count
    }

    /// Judges the error of a call that began at `began`.
    pub fn complain(self, error: Error<BusFault>, began: Duration) {
        self.trace(format_args!("gets: {error}"));
        let impossible = match error {
            // Two hosts may well resize at once.
            Error::ResizeOverruled(_) => return,
            Error::Implausible { .. }
            | Error::BadMailSize(_)
            | Error::BadMailSource(_)
            | Error::NeedsProvenSequences
            | Error::WriteIgnored => self.station.is_intact_since(began),
            _ => false,
        };
        if self.world.settled_since(began) || impossible {
            self.fail(Check::FalseAlarm, error);
        }
    }
}
