//! The simulated network, and the truth about it that programs are judged by.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::fmt::Arguments;
use std::ops::RangeBounds;
use std::time::Duration;

use cunet_mky43::{FinalStation, StationAddress};
use cunet_sim::{Mky43Model, Mky46Model, Network, Node, Sim};
use fastrand::Rng;

use crate::cpu::Cpu;
use crate::findings::{Check, Figures, Violation};
use crate::history::History;
use crate::ledger::{Breach, Ledger};
use crate::referee::Referee;
use crate::scenario::{HostPlan, Scenario};
use crate::traps::Trap;

pub struct Station {
    pub plan: HostPlan,
    pub chip: Mky43Model,
    pub cpu: Cpu,
    pub statuses: RefCell<History>,
    pub reports: RefCell<History>,
    pub beats: RefCell<History>,
    /// The end of the last beat that may have taken.
    pub last_beat: Cell<Duration>,
    /// When its chip's memory and events were last wiped, or it was started behind its back.
    pub upset: Cell<Duration>,
    /// Whether its program met a bus error while it was taking a mail, and has not tried since.
    pub taking_mail: Cell<bool>,
    /// Whether its program is to send the message that ends the run.
    pub last_word: Cell<bool>,
    /// A resize that its program is to make.
    pub order: Cell<Option<FinalStation>>,
}

pub struct Panel {
    pub chip: Mky46Model,
    /// The levels that its host has asked for, from those that it last showed on.
    pub commanded: RefCell<VecDeque<u32>>,
    /// Whether it has had cause to reset its outputs since the referee's last look but one.
    pub may_reset: Cell<bool>,
}

pub struct World {
    pub scenario: Scenario,
    pub trap: Option<Trap>,
    pub stations: Vec<Station>,
    pub panels: Vec<Panel>,
    /// The stations' chips, and then the panels'.
    pub nodes: Vec<Node>,
    pub referee: RefCell<Referee>,
    pub ledger: RefCell<Ledger>,
    pub figures: RefCell<Figures>,
    pub violation: RefCell<Option<Violation>>,
    pub stormy: Cell<bool>,
    /// Since when the network has been sound and whole, so that nothing may fail.
    pub settled: Cell<Option<Duration>>,
    /// Whether the run is ending, so that no more mail is to be sent.
    pub ending: Cell<bool>,
    pub network: Network,
    pub sim: Sim,
    tracing: bool,
    rng: RefCell<Rng>,
}

impl World {
    pub fn new(scenario: Scenario, trap: Option<Trap>, tracing: bool) -> Self {
        let sim = Sim::new(scenario.seed);
        let network = Network::new(&sim);
        let station = |plan: &HostPlan| Station {
            plan: plan.clone(),
            chip: network.add_mky43_with(plan.readings),
            cpu: Cpu::default(),
            statuses: RefCell::default(),
            reports: RefCell::default(),
            beats: RefCell::default(),
            last_beat: Cell::default(),
            upset: Cell::default(),
            taking_mail: Cell::default(),
            last_word: Cell::default(),
            order: Cell::default(),
        };
        let stations: Vec<_> = scenario.hosts.iter().map(station).collect();
        let panels: Vec<_> = (scenario.panels.iter())
            .map(|plan| Panel {
                chip: network.add_mky46_with(plan.straps, plan.readings),
                commanded: RefCell::default(),
                may_reset: Cell::new(true),
            })
            .collect();
        // A trap must be caught by what it does, not by the model's frowning on it.
        let refereed = matches!(trap, None | Some(Trap::ReservedAddress));
        stations.iter().for_each(|station| station.chip.set_referee(refereed));
        let nodes: Vec<_> = (stations.iter().map(|station| Node::clone(&station.chip)))
            .chain(panels.iter().map(|panel| Node::clone(&panel.chip)))
            .collect();
        Self {
            referee: RefCell::new(Referee::new(&scenario, nodes.len())),
            rng: RefCell::new(Rng::with_seed(scenario.seed.rotate_left(32))),
            ledger: RefCell::default(),
            figures: RefCell::default(),
            violation: RefCell::default(),
            stormy: Cell::default(),
            settled: Cell::default(),
            ending: Cell::default(),
            scenario,
            trap,
            stations,
            panels,
            nodes,
            network,
            sim,
            tracing,
        }
    }

    pub fn now(&self) -> Duration {
        self.sim.now()
    }

    pub fn pick(&self, range: impl RangeBounds<usize>) -> usize {
        self.rng.borrow_mut().usize(range)
    }

    pub fn one_in(&self, count: usize) -> bool {
        self.pick(..count) == 0
    }

    /// A random time of up to `most` of the present cycles.
    pub fn up_to_cycles(&self, most: u32) -> Duration {
        let most = self.referee.borrow().cycle() * most;
        Duration::from_nanos(self.rng.borrow_mut().u64(1..=most.as_nanos() as u64))
    }

    pub fn host_at(&self, address: StationAddress) -> Option<usize> {
        self.stations.iter().position(|station| station.plan.area.address() == address)
    }

    pub fn set_power(&self, chip: usize, on: bool) {
        self.look();
        self.trace(format_args!("chip {chip} has power: {on}"));
        let node = &self.nodes[chip];
        if on {
            node.power_on()
        } else {
            node.power_off()
        }
        if let Some(station) = self.stations.get(chip) {
            station.cpu.blackout.set(None);
            station.upset.set(self.now());
            self.excuse_mail(chip);
        }
    }

    pub fn settled_since(&self, time: Duration) -> bool {
        self.settled.get().is_some_and(|since| since <= time)
    }

    pub fn count(&self, what: &'static str) {
        self.figures.borrow_mut().count(what, 1);
    }

    pub fn measure(&self, what: &'static str, value: f64) {
        self.figures.borrow_mut().measure(what, value);
    }

    pub fn trace(&self, line: Arguments<'_>) {
        if self.tracing {
            println!("{:>12.3} ms  {line}", self.now().as_secs_f64() * 1e3);
        }
    }

    pub fn judge(&self, verdict: Result<(), Breach>) {
        if let Err((check, detail)) = verdict {
            self.fail(check, detail);
        }
    }

    /// Ends the run. Only the first violation counts.
    pub fn fail(&self, check: Check, detail: String) {
        self.violation.borrow_mut().get_or_insert(Violation { check, at: self.now(), detail });
    }
}
