//! The `uln2003` stepper driver from crates.io, unchanged, on remote pins.

use cunet_sim::{Delay, Probability};
use embedded_hal::digital::OutputPin;
use uln2003::{StepperMotor, ULN2003};

use crate::rig::{LAMPS, Rig, history};

/// The eight half steps of a four-phase motor, with IN1 as bit 3.
const HALF_STEPS: [u32; 8] = [0b0001, 0b0011, 0b0010, 0b0110, 0b0100, 0b1100, 0b1000, 0b1001];

/// The coils' states as the driver makes 32 steps, `pause_ms` apart.
fn turn<P: OutputPin>(rig: &Rig, [in1, in2, in3, in4]: [P; 4], pause_ms: u32) -> Vec<u32> {
    history(&rig.lamps);
    let mut motor = ULN2003::<_, _, _, _, Delay>::new(in1, in2, in3, in4, Some(rig.sim.delay()));
    motor.step_for(32, pause_ms).unwrap();
    rig.run(2);
    history(&rig.lamps)
}

fn coils(rig: &Rig) -> [cunet_mky46::Output<'_, crate::rig::Cell>; 4] {
    let [mut lamps, _] = rig.ports();
    [3, 2, 1, 0].map(|pin| lamps.output(LAMPS.output(pin)).unwrap())
}

#[test]
fn plain_pins_carry_every_step_that_outlasts_a_cycle() {
    let rig = Rig::running();
    assert_eq!(turn(&rig, coils(&rig), 1), HALF_STEPS.repeat(4));
}

#[test]
fn with_no_pause_plain_pins_lose_steps_and_confirmed_pins_do_not() {
    let rig = Rig::running();
    assert!(turn(&rig, coils(&rig), 0).len() <= 2);

    let rig = Rig::running();
    rig.network.set_noise(Probability::new(0.05));
    let confirmed = coils(&rig).map(|pin| pin.confirmed(rig.sim.delay()));
    assert_eq!(turn(&rig, confirmed, 0), HALF_STEPS.repeat(4));
}
