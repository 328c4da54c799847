//! Finds wiring faults by elimination.
//!
//! Every fault is a [`Theory`] of where each access really goes. Each access strikes out the
//! theories that cannot explain it, and those that are left are the suspects.

mod evidence;
mod fields;
mod reading;
#[cfg(test)]
mod tests;
mod theory;
mod writing;

use anyhow::{Result, ensure};
use cunet_bus::{Address, Bus};
use cunet_mky43::ChipCode;
use cunet_sim::pins::WiringFault;

use self::evidence::{Access, NAME, explain};
use self::reading::Activity;
use self::theory::Theory;
pub use self::theory::{known_faults, lines_of};
use crate::bus::{Clock, StationBus};

#[derive(Debug, Clone, PartialEq)]
pub enum Finding {
    /// Nothing on the bus looks like an MKY43.
    NoChip,
    /// No fault shows. These are not ruled out, for want of writing.
    Sound { unchecked: Vec<WiringFault> },
    /// Each of these explains all that was seen: one fault, or two if no single one does.
    Faulty { suspects: Vec<Vec<WiringFault>> },
    /// The chip code is right, but no fault that the doctor knows explains the rest.
    Unexplained,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Diagnosis {
    pub code: ChipCode,
    pub finding: Finding,
    /// Whether the station was found active, and then stopped.
    pub stopped: bool,
    pub wrote: bool,
}

/// Examines the wiring. It writes only to a chip that is stopped whichever suspect is the true
/// one, unless `force` lets it stop the station.
pub fn diagnose(bus: &StationBus, clock: &Clock, force: bool) -> Result<Diagnosis> {
    let mut case = Case::open(bus, clock)?;
    let mut stopped = false;
    if force && case.needs_writing() && case.stop_station()? {
        // What was read of a running station no longer holds.
        (case, stopped) = (Case::open(bus, clock)?, true);
        ensure!(
            !case.may_be_sound() || !matches!(case.activity, Activity::Active { .. }),
            "the station does not stop; check #WR, and that no other program starts it again"
        );
    }
    let may_write = match case.activity {
        Activity::Stopped => true,
        Activity::Unknown => force && case.code.is_mky43(),
        Activity::Active { .. } => false,
    };
    let writes = may_write && case.needs_writing();
    if writes {
        case.try_memory()?;
        case.try_fields()?;
    }
    Ok(Diagnosis { code: case.code, finding: case.finding(), stopped, wrote: stopped || writes })
}

/// An examination under way.
struct Case {
    bus: StationBus,
    clock: Clock,
    code: ChipCode,
    activity: Activity,
    accesses: Vec<Access>,
    /// Those that explain every access so far.
    theories: Vec<Theory>,
}

impl Case {
    /// Learns all that reading can tell.
    fn open(bus: &StationBus, clock: &Clock) -> Result<Self> {
        let mut case = Self {
            bus: bus.clone(),
            clock: clock.clone(),
            code: ChipCode::read(&mut bus.clone())?,
            activity: Activity::Unknown,
            accesses: Vec::new(),
            theories: Vec::new(),
        };
        case.survey()?;
        Ok(case)
    }

    fn may_be_sound(&self) -> bool {
        self.theories.first().is_some_and(Theory::is_sound)
    }

    /// Writing cannot tell an open address line from a stuck one, and is too bold with two faults.
    fn needs_writing(&self) -> bool {
        let can_tell = |theory: &Theory| theory.only_crosses() || !theory.moves_addresses();
        self.theories.len() > 1
            && self.theories.iter().all(|theory| theory.faults.len() < 2)
            && self.theories.iter().any(can_tell)
    }

    fn read(&mut self, address: Address) -> Result<u16> {
        let word = self.bus.read(address)?;
        self.accesses.push(Access::Read { address, word, unsteady: 0 });
        Ok(word)
    }

    fn eliminate(&mut self) {
        self.theories.retain(|theory| explain(theory, &self.accesses, NAME).is_some());
    }

    /// Keeps the theories that pass `test`, unless none does.
    fn prefer(&mut self, test: impl Fn(&Theory, &[Access]) -> bool) {
        if self.theories.iter().any(|theory| test(theory, &self.accesses)) {
            self.theories.retain(|theory| test(theory, &self.accesses));
        }
    }

    fn finding(&self) -> Finding {
        let mut suspects: Vec<Vec<WiringFault>> = Vec::new();
        for theory in &self.theories {
            if !suspects.contains(&theory.faults) {
                suspects.push(theory.faults.clone());
            }
        }
        match suspects.first() {
            None if self.code.is_mky43() => Finding::Unexplained,
            None => Finding::NoChip,
            Some(faults) if faults.is_empty() => Finding::Sound { unchecked: suspects.concat() },
            Some(_) => Finding::Faulty { suspects },
        }
    }
}
