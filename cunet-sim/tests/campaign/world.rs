//! The simulated network, and the truth about it that programs are judged by.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::fmt::Arguments;
use std::ops::RangeBounds;
use std::time::Duration;

use cunet_mky43::{FinalStation, StationAddress};
use cunet_sim::{Mky43Model, Mky46Model, Network, Node, Timeline};
use embedded_hal::digital::OutputPin;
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
    /// The inlet of its relay.
    pub monitor: Option<Mky43Model>,
    pub cpu: Cpu,
    pub statuses: RefCell<History>,
    pub reports: RefCell<History>,
    pub beats: RefCell<History>,
    pub signals: [RefCell<History>; 3],
    /// The end of the last beat that may have taken.
    pub last_beat: Cell<Duration>,
    /// When its chip's memory and events were last wiped, or it was started or stopped unasked.
    pub upset: Cell<Duration>,
    /// When its chip last lost power or was reset.
    pub wiped: Cell<Duration>,
    /// Whether its chip has been given its address since then.
    pub is_set_up: Cell<bool>,
    /// When its driver last began to write the safe values.
    pub made_safe: Cell<Duration>,
    /// When its program last acknowledged a PING.
    pub ping_taken: Cell<Duration>,
    /// Whether its record has yet to be written whole, after a failed write or the safe values.
    pub report_due: Cell<bool>,
    /// Whether its program met a bus error while it was taking a mail, and has not tried since.
    pub taking_mail: Cell<bool>,
    /// Whether its driver could not learn if it had armed a buffer, and has armed none since.
    pub arming_unknown: Cell<bool>,
    /// Whether its program is to send the message that ends the run.
    pub last_word: Cell<bool>,
    /// A resize that its program is to make.
    pub order: Cell<Option<FinalStation>>,
    /// What strikes its chip alone, after this many more words.
    pub strike: Cell<Option<(usize, Strike)>>,
    pub in_reset: Cell<bool>,
}

impl Station {
    /// Whether its chip has worked ever since `time`.
    pub fn is_intact_since(&self, time: Duration) -> bool {
        self.wiped.get() < time && self.chip.is_powered() && !self.in_reset.get()
    }

    /// Whether its chip holds the safe value in its first block.
    pub fn is_safe(&self) -> bool {
        self.chip.block(self.plan.block()) == *self.plan.safe_block
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Strike {
    PowerLoss,
    /// It lasts for so many words.
    Reset(usize),
    EndOfReset,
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
    /// The stations' chips, the panels', and then the monitors.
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
    pub sim: Timeline,
    tracing: bool,
    rng: RefCell<Rng>,
}

impl World {
    pub fn new(sim: &Timeline, scenario: Scenario, trap: Option<Trap>, tracing: bool) -> Self {
        let network = Network::new(sim);
        let station = |plan: &HostPlan| Station {
            plan: plan.clone(),
            chip: network.add_mky43_with(plan.readings),
            monitor: plan.relay.as_ref().map(|_| network.add_mky43_with(plan.readings)),
            cpu: Cpu::default(),
            statuses: RefCell::default(),
            reports: RefCell::default(),
            beats: RefCell::default(),
            signals: Default::default(),
            last_beat: Cell::default(),
            upset: Cell::default(),
            wiped: Cell::default(),
            is_set_up: Cell::default(),
            made_safe: Cell::default(),
            ping_taken: Cell::default(),
            report_due: Cell::default(),
            taking_mail: Cell::default(),
            arming_unknown: Cell::default(),
            last_word: Cell::default(),
            order: Cell::default(),
            strike: Cell::default(),
            in_reset: Cell::default(),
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
            .chain(stations.iter().flat_map(|station| station.monitor.as_deref().cloned()))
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
            sim: sim.clone(),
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
        let (node, station) = (&self.nodes[chip], self.stations.get(chip));
        station.inspect(|station| station.strike.set(None));
        if node.is_powered() == on {
            return;
        }
        self.look();
        self.trace(format_args!("chip {chip} has power: {on}"));
        if on {
            node.power_on()
        } else {
            node.power_off()
        }
        if let Some(station) = station {
            // The model forgets its reset pin with its power.
            station.in_reset.set(false);
            self.note_wipe(chip);
        }
    }

    pub fn set_reset(&self, host: usize, held: bool) {
        let station = &self.stations[host];
        if station.in_reset.replace(held) != held {
            self.look();
            self.trace(format_args!("chip {host} is in reset: {held}"));
            let Ok(()) = station.chip.reset_pin().set_state((!held).into());
            self.note_wipe(host);
        }
    }

    /// For when a host's chip loses its memory, its events and the plain mail that it had confirmed.
    fn note_wipe(&self, host: usize) {
        let station = &self.stations[host];
        self.judge_misuse(station);
        station.is_set_up.set(false);
        station.upset.set(self.now());
        station.wiped.set(self.now());
        self.ledger.borrow_mut().excuse(host);
    }

    /// For when a driver begins to give its chip an address, and for when it is `done`.
    pub fn note_set_up(&self, host: usize, done: bool) {
        let station = &self.stations[host];
        self.judge_misuse(station);
        station.is_set_up.set(done);
        station.upset.set(self.now());
    }

    /// A driver cannot know of a reset between two of its accesses. What it then does to the
    /// stopped chip is no misuse, and the referee checks that the chip is not left to send.
    pub fn judge_misuse(&self, station: &Station) {
        let misuse = station.chip.take_misuse();
        if let Some(misuse) = misuse.first().filter(|_| station.is_set_up.get()) {
            self.fail(Check::Misuse, format!("{misuse}, at {}", station.plan.area));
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
