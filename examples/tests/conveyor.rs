//! The conveyor's controller, with each cable pulled in turn and with a CPU that hangs.

use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Duration;

use cunet_examples::conveyor::State::{self, CutOff, Running, Stopped};
use cunet_examples::conveyor::{self, DRIVE, HEARTBEAT, LAMP, MOTOR, NOT_STOP, PANEL, START};
use cunet_mky46::PinSet;
use cunet_sim::{Mky43Model, Mky46Model, Network, Node, Sim, Task};
use embedded_hal::digital::OutputPin;

const CYCLE: Duration = Duration::from_micros(2365);
const SCAN: Duration = Duration::from_millis(5);
const A_WHILE: Duration = Duration::from_millis(200);

struct Plant {
    program: Option<Task<()>>,
    reports: (Sender<State>, Receiver<State>),
    controller: Mky43Model,
    panel: Mky46Model,
    drive: Mky46Model,
    network: Network,
    sim: Sim,
}

impl Plant {
    /// A belt that has run for a time that differs with the seed.
    fn running(seed: u64) -> Self {
        let sim = Sim::new(seed);
        let network = Network::new(&sim);
        let controller = network.add_mky43();
        let [panel, drive] = [PANEL, DRIVE].map(|straps| network.add_mky46(straps));
        let reports = mpsc::channel();
        let mut plant = Self { program: None, reports, controller, panel, drive, network, sim };
        plant.drive.take_changes();
        plant.panel.set_inputs(NOT_STOP.into());
        plant.boot();
        assert_eq!(plant.watch(), Seen { motor: vec![], heartbeat: true });
        plant.press_start();
        plant.sim.run_for(Duration::from_micros(617 * seed));
        assert_eq!(plant.states().last(), Some(&Running));
        plant
    }

    fn boot(&mut self) {
        let (bus, delay, reports) =
            (self.controller.bus(), self.sim.delay(), self.reports.0.clone());
        self.program = Some(self.sim.spawn("controller", move || {
            let Err(error) = conveyor::run(bus, delay, |state| reports.send(state).unwrap());
            panic!("{error}");
        }));
    }

    fn hang(&mut self) {
        self.program.take().unwrap().cancel();
    }

    fn press_start(&self) {
        self.panel.set_inputs(PinSet::new(&[NOT_STOP, START]));
        assert_eq!(self.watch().motor.len(), 1);
        self.panel.set_inputs(NOT_STOP.into());
        assert!(self.motor_is_on() && self.panel.outputs().contains(LAMP));
    }

    fn motor_is_on(&self) -> bool {
        self.drive.outputs().contains(MOTOR)
    }

    fn states(&self) -> Vec<State> {
        self.reports.1.try_iter().collect()
    }

    /// Lets a while pass.
    fn watch(&self) -> Seen {
        let (began, mut before) = (self.sim.now(), self.drive.outputs());
        self.drive.take_changes();
        self.sim.run_for(A_WHILE);
        let mut seen = Seen { motor: vec![], heartbeat: false };
        for change in self.drive.take_changes() {
            let changed = std::mem::replace(&mut before, change.levels) ^ change.levels;
            if changed.contains(MOTOR) {
                seen.motor.push(change.at - began);
            }
            seen.heartbeat |= changed.contains(HEARTBEAT) && change.at > self.sim.now() - SCAN * 2;
        }
        seen
    }

    /// The motor must stop within `bound`, and stay stopped.
    fn stops_within(&self, bound: Duration) {
        let seen = self.watch();
        assert!(matches!(seen.motor[..], [after] if after <= bound), "{seen:?}");
    }

    /// After a repair the motor must wait for the start button, and then obey it.
    fn recovers(&self) {
        assert_eq!(self.watch(), Seen { motor: vec![], heartbeat: true });
        assert_eq!(self.states(), [CutOff, Stopped]);
        self.press_start();
    }
}

#[derive(Debug, PartialEq)]
struct Seen {
    /// When the motor's output changed.
    motor: Vec<Duration>,
    /// Whether the heartbeat was still going at the end.
    heartbeat: bool,
}

fn each_plant(test: impl Fn(Plant)) {
    (0..8).map(Plant::running).for_each(test);
}

#[test]
fn the_stop_button_stops_the_motor_within_a_scan_and_three_cycles() {
    each_plant(|plant| {
        plant.panel.set_inputs(PinSet::EMPTY);
        plant.stops_within(SCAN + CYCLE * 3);
        plant.panel.set_inputs(START.into());
        assert_eq!(plant.watch().motor, []);
        assert_eq!(plant.states(), [Stopped]);
    });
}

#[test]
fn without_the_panel_the_controller_stops_the_motor() {
    each_plant(|plant| {
        plant.panel.unplug();
        plant.stops_within(SCAN + CYCLE * 7);
        assert_eq!(plant.panel.outputs(), PinSet::EMPTY);
        plant.panel.plug();
        plant.recovers();
    });
}

#[test]
fn a_start_button_that_is_held_as_the_panel_returns_starts_nothing() {
    let plant = Plant::running(0);
    plant.watch();
    plant.panel.unplug();
    plant.watch();
    plant.panel.set_inputs(PinSet::new(&[NOT_STOP, START]));
    plant.panel.plug();
    assert_eq!(plant.watch().motor, []);
    assert_eq!(plant.states(), [CutOff, Stopped]);
}

#[test]
fn without_the_network_the_drive_stops_the_motor_itself() {
    for pull in [Node::unplug, Node::cut_cable_before] {
        each_plant(|plant| {
            pull(&plant.drive);
            plant.stops_within(CYCLE * 34);
            plant.drive.plug();
            plant.network.mend();
            plant.recovers();
        });
    }
}

#[test]
fn without_the_controller_the_motor_runs_on_and_only_the_heartbeat_tells() {
    let pulls =
        [|plant: &Plant| plant.controller.unplug(), |plant: &Plant| plant.panel.cut_cable_before()];
    for pull in pulls {
        each_plant(|plant| {
            pull(&plant);
            plant.panel.set_inputs(PinSet::EMPTY);
            assert_eq!(plant.watch(), Seen { motor: vec![], heartbeat: false });
            assert!(plant.motor_is_on());
            plant.controller.plug();
            plant.network.mend();
            plant.stops_within(CYCLE * 10);
            assert_eq!(plant.states(), [CutOff, Stopped]);
        });
    }
}

#[test]
fn with_a_hung_controller_the_motor_runs_on_and_only_the_heartbeat_tells() {
    each_plant(|mut plant| {
        plant.hang();
        plant.panel.set_inputs(PinSet::EMPTY);
        assert_eq!(plant.watch(), Seen { motor: vec![], heartbeat: false });
        assert!(plant.motor_is_on());
        plant.boot();
        plant.stops_within(CYCLE * 2);
    });
}

#[test]
fn a_controller_that_restarts_keeps_the_belt_running() {
    each_plant(|mut plant| {
        plant.hang();
        plant.boot();
        assert_eq!(plant.watch(), Seen { motor: vec![], heartbeat: true });
        assert_eq!(plant.states(), [Running]);
    });
}

#[test]
fn a_controller_that_loses_power_comes_back_with_the_motor_off() {
    each_plant(|mut plant| {
        plant.hang();
        plant.controller.power_off();
        assert_eq!(plant.watch(), Seen { motor: vec![], heartbeat: false });
        plant.controller.power_on();
        plant.boot();
        plant.stops_within(CYCLE * 6);
    });
}

#[test]
fn after_a_reset_of_its_chip_the_controller_stops_the_motor_and_waits_for_the_button() {
    each_plant(|plant| {
        let mut reset = plant.controller.reset_pin();
        reset.set_low().unwrap();
        reset.set_high().unwrap();
        plant.stops_within(SCAN + CYCLE * 6);
        plant.recovers();
    });
}

#[test]
fn the_controller_waits_for_a_chip_that_has_no_power() {
    each_plant(|plant| {
        plant.controller.power_off();
        assert_eq!(plant.watch(), Seen { motor: vec![], heartbeat: false });
        plant.controller.power_on();
        plant.stops_within(SCAN + CYCLE * 6);
        plant.recovers();
    });
}
