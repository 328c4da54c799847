//! A conveyor with a start and a stop button, on the simulator. The controller's program is in
//! `src/conveyor.rs`; this is the operator, and the bad luck.

use std::time::Duration;

use cunet_examples::conveyor::{self, DRIVE, MOTOR, NOT_STOP, PANEL, START};
use cunet_mky46::PinSet;
use cunet_sim::{Network, Sim};

fn main() {
    let sim = Sim::new(1);
    let network = Network::new(&sim);
    let controller = network.add_mky43();
    let panel = network.add_mky46(PANEL);
    let drive = network.add_mky46(DRIVE);

    let (bus, timeline) = (controller.bus(), sim.clone());
    let program = sim.spawn("controller", move || {
        let report =
            |state| println!("{:5} ms    controller: {state:?}", timeline.now().as_millis());
        let Err(error) = conveyor::run(bus, timeline.delay(), report);
        eprintln!("error: {error}");
    });

    let story = |event: &str| {
        println!("{:5} ms  {event}", sim.now().as_millis());
        sim.run_for(Duration::from_millis(200));
        let motor = if drive.outputs().contains(MOTOR) { "on" } else { "off" };
        println!("{:5} ms    the motor is {motor}", sim.now().as_millis());
    };
    let at_rest = PinSet::from(NOT_STOP);
    let press = |buttons, event| {
        panel.set_inputs(buttons);
        story(event);
        panel.set_inputs(at_rest);
        sim.run_for(Duration::from_millis(50));
    };
    let press_start = || press(at_rest.with(START), "start is pressed");
    let press_stop = || press(PinSet::EMPTY, "stop is pressed");

    panel.set_inputs(at_rest);
    story("power comes on");
    press_start();
    press_stop();

    press_start();
    panel.unplug();
    story("the panel's cable is pulled");
    panel.plug();
    story("it is plugged in again");

    press_start();
    program.cancel();
    story("the controller hangs");
    press_stop();
    println!("The heartbeat has stopped. Only a watchdog relay on it can stop this motor.");
}
