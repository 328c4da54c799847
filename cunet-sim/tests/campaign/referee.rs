//! Looks at every chip every other cycle, past the drivers: counts cycles, and checks outputs.

use std::fmt::Arguments;
use std::time::Duration;

use cunet_mky43::{FinalStation, Phase};
use cunet_sim::Mky43Pin;

use crate::findings::Check;
use crate::scenario::Scenario;
use crate::world::{Panel, World};

/// How long a chip can pass for a member after its last packet.
pub const FRESH_CYCLES: f64 = 4.0;
/// For the packet's own frame, and the crystals' errors.
const SLACK_CYCLES: f64 = 0.05;

pub struct Referee {
    /// Since when the slowest running chip has had each cycle time.
    paces: Vec<(Duration, Duration)>,
    cycles: [Duration; 64],
    /// The lowest final station at which an MKY46 can have its source. A resize to it must not
    /// fit a whole loss of that source between two looks.
    panel_size: FinalStation,
    looked: Duration,
    pub due: Duration,
    /// For each chip, since when it has been seen unable to send.
    mute: Vec<Option<Duration>>,
    phases: Vec<(Phase, FinalStation)>,
}

impl Referee {
    pub fn new(scenario: &Scenario, chips: usize) -> Self {
        let cycles =
            std::array::from_fn(|at| scenario.cycle_at(FinalStation::new(at.max(1) as u8)));
        let sizes = scenario.panels.iter().map(|panel| {
            FinalStation::new(panel.straps.address.get().max(panel.straps.dosa.get()))
        });
        Self {
            panel_size: sizes.min().unwrap_or(FinalStation::MAX),
            paces: vec![(Duration::ZERO, cycles[63])],
            cycles,
            looked: Duration::ZERO,
            due: Duration::ZERO,
            mute: vec![None; chips],
            phases: vec![(Phase::Stopped, FinalStation::MAX); chips],
        }
    }

    pub fn cycle(&self) -> Duration {
        self.paces.last().unwrap().1
    }

    /// No running chip has had fewer cycles than this between the two times.
    fn cycles_between(&self, start: Duration, mut end: Duration) -> f64 {
        let mut cycles = 0.0;
        for &(since, cycle) in self.paces.iter().rev() {
            cycles += end.saturating_sub(since.max(start)).div_duration_f64(cycle);
            end = end.min(since);
            if since <= start {
                break;
            }
        }
        cycles
    }
}

impl World {
    pub fn look(&self) {
        let (now, mut referee) = (self.now(), self.referee.borrow_mut());
        let (mut slowest, mut fastest, mut any_runs) = (None, referee.panel_size, false);
        for (index, node) in self.nodes.iter().enumerate() {
            let state @ (phase, last) = (node.phase(), node.final_station());
            let before = std::mem::replace(&mut referee.phases[index], state);
            if before != state {
                self.trace(format_args!("chip {index}: {phase}, final station {last}"));
            }
            any_runs |= phase == Phase::Run;
            // A monitor counts its own cycles until it drops a member.
            if matches!(phase, Phase::Run | Phase::Monitor) {
                (slowest, fastest) = (slowest.max(Some(last)), fastest.min(last));
            }
            let unset = self.stations.get(index).is_some_and(|station| !station.is_set_up.get());
            if unset && matches!(phase, Phase::Call | Phase::Run) {
                self.fail(Check::UnsafeRestart, format!("chip {index} sends without a set-up"));
            }
            if matches!(before.0, Phase::Start | Phase::Call) && before.0 != phase {
                // It may have been in RUN between the two looks.
                referee.mute[index] = None;
            }
            let sends = phase == Phase::Run && node.is_plugged();
            referee.mute[index] = if sends { None } else { referee.mute[index].or(Some(now)) };
        }
        let cycle = referee.cycles[usize::from(slowest.unwrap_or(FinalStation::MAX).get())];
        let looked = std::mem::replace(&mut referee.looked, now);
        if cycle != referee.cycle() {
            // The change came at some time since the last look. The slower pace is the safe one.
            let since = if cycle > referee.cycle() { looked } else { now };
            referee.paces.push((since, cycle));
        }
        if any_runs {
            self.figures.borrow_mut().cycles += referee.cycles_between(looked, now);
        }
        referee.due = now + referee.cycles[usize::from(fastest.get())] * 2;
        drop(referee);

        for (index, panel) in self.panels.iter().enumerate() {
            self.check_outputs(index, panel);
        }
        // #INT1 has only the PING event, and stands for the wire to the CPU's reset.
        for station in self.stations.iter().filter(|station| station.cpu.halted.get()) {
            if !station.chip.pin(Mky43Pin::Int1).level() && !station.cpu.dead.get() {
                self.count("hung programs reset by PING");
                station.cpu.kill();
                station.cpu.halted.set(false);
            }
        }
    }

    /// Outputs show only what was asked for, in that order, and reset only for a cause.
    fn check_outputs(&self, index: usize, panel: &Panel) {
        let source = self.scenario.panels[index].straps.dosa.address();
        let abandoned = !panel.chip.members().contains(source);
        let may_reset = panel.may_reset.replace(abandoned) || abandoned;
        let mut commanded = panel.commanded.borrow_mut();
        for change in panel.chip.take_changes() {
            self.count("output changes");
            let levels = change.levels.bits();
            match commanded.iter().position(|&asked| asked == levels) {
                _ if levels == 0 && may_reset => {}
                Some(place) => drop(commanded.drain(..place)),
                None => self.fail(Check::OutputGlitch, format!("panel {index}: {change:?}")),
            }
        }
    }

    /// Fails with `check` if `start` is too long before `end` for data that passed as fresh.
    pub fn check_age(&self, check: Check, start: Duration, end: Duration, what: Arguments<'_>) {
        let age = || self.referee.borrow().cycles_between(start, end);
        if age() < FRESH_CYCLES / 2.0 {
            return;
        }
        // The pace may have slowed since the last look.
        self.look();
        self.measure("age of what passed as fresh, in cycles", age());
        if age() > FRESH_CYCLES + SLACK_CYCLES {
            self.fail(check, format!("{what} at {start:?}, {:.2} cycles before {end:?}", age()));
        }
    }

    /// For a chip that passed as a member in a call that began at `began`.
    pub fn check_heard(&self, chip: usize, began: Duration) {
        let mute = || self.referee.borrow().mute[chip];
        if mute().is_some() {
            self.look();
        }
        if let Some(since) = mute() {
            self.check_age(
                Check::SilentChipPassed,
                since,
                began,
                format_args!("chip {chip} went mute"),
            );
        }
    }
}
