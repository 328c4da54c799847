//! What a run found: a broken promise, or figures.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

/// The ways in which a run can fail.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Check {
    TornBlock,
    TornRecord,
    StaleData,
    SilentChipPassed,
    HungProgramPassed,
    MirrorBehind,
    TornFlags,
    MailDamaged,
    MailLost,
    MailDoubled,
    MailReordered,
    RefusedMailArrived,
    /// A result that is true of another operation, or of none.
    ForeignResult,
    LostEvent,
    /// A wait went on although its chip had been reset.
    DeadChipPassed,
    /// #INT0 is low with no event to take, or #RST is low after its call.
    LineLeftActive,
    /// A result was due, and the driver slept on.
    LateResult,
    /// One task kept the CPU or the chip from the others.
    TaskBlocked,
    /// An output left its safe value without the program's knowledge of the outage.
    UnsafeRestart,
    /// A write changed bits that were not its own, or a relay's copy is not what it must be.
    WrongWrite,
    WaitPastBound,
    OutputGlitch,
    FlushTooEarly,
    NoRecovery,
    /// An error or a bad verdict that nothing wrong explains.
    FalseAlarm,
    Misuse,
}

#[derive(Debug)]
pub struct Violation {
    pub check: Check,
    pub at: Duration,
    pub detail: String,
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} at {:?}: {}", self.check, self.at, self.detail)
    }
}

/// How often things happened, which shows that the checks had work, and the worst cases.
#[derive(Debug, Default)]
pub struct Figures {
    pub cycles: f64,
    counts: BTreeMap<&'static str, u64>,
    worst: BTreeMap<&'static str, f64>,
}

impl Figures {
    pub fn count(&mut self, what: &'static str, times: u64) {
        *self.counts.entry(what).or_default() += times;
    }

    pub fn measure(&mut self, what: &'static str, value: f64) {
        let worst = self.worst.entry(what).or_default();
        *worst = worst.max(value);
    }

    /// How many of the things that happened have names that begin so.
    pub fn kinds(&self, prefix: &str) -> usize {
        self.counts.keys().filter(|what| what.starts_with(prefix)).count()
    }

    pub fn add(&mut self, other: Self) {
        self.cycles += other.cycles;
        other.counts.into_iter().for_each(|(what, times)| self.count(what, times));
        other.worst.into_iter().for_each(|(what, value)| self.measure(what, value));
    }
}

impl fmt::Display for Figures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{:>12.0}  cycles", self.cycles)?;
        self.counts.iter().try_for_each(|(what, times)| writeln!(f, "{times:>12}  {what}"))?;
        self.worst.iter().try_for_each(|(what, value)| writeln!(f, "{value:>12.2}  worst {what}"))
    }
}
