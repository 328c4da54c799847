//! How long a level must last and takes to arrive, at every place in the cycle.

use std::time::Duration;

use cunet_mky43::Block;
use cunet_mky46::Error;
use cunet_sim::{Mky46Readings, Probability};

use crate::rig::{CYCLE, Rig, history, pins};

const READINGS: [Mky46Readings; 2] = [Mky46Readings::empty(), Mky46Readings::EARLY_OUTPUTS];
/// A block's read and write on the simulated bus take about a microsecond.
const ACCESS: Duration = Duration::from_micros(2);

/// Runs `trial` starting at each microsecond of the cycle.
fn at_every_moment(rig: &Rig, mut trial: impl FnMut()) {
    for moment in 0..155 {
        let into_cycle = rig.sim.now().as_nanos() as u64 % 155_000;
        rig.sim.run_for(CYCLE * 3 + Duration::from_nanos(moment * 1000 + 155_000 - into_cycle));
        trial();
    }
}

#[test]
fn an_output_pulse_of_one_cycle_always_crosses_and_half_a_cycle_may_not() {
    for readings in READINGS {
        let rig = Rig::running_with(1, readings);
        let [mut lamps, _] = rig.ports();
        let mut pulses_seen = |length| {
            history(&rig.lamps);
            at_every_moment(&rig, || {
                lamps.write(pins(1)).unwrap();
                rig.sim.run_for(length);
                lamps.write(pins(0)).unwrap();
            });
            rig.run(2);
            history(&rig.lamps).len() / 2
        };
        assert_eq!(pulses_seen(CYCLE), 155);
        assert!((76..=80).contains(&pulses_seen(CYCLE / 2)));
    }
}

#[test]
fn an_output_takes_under_two_cycles_and_an_input_a_cycle_and_a_frame() {
    let rig = Rig::running();
    let [_, mut valves] = rig.ports();
    let mut word = 0;
    at_every_moment(&rig, || {
        word += 0x1_0001;
        rig.valves.set_inputs(pins(word));
        valves.write(pins(word & 0xFFFF_0000)).unwrap();
        rig.sim.run_for(Duration::from_micros(155 + 26) - ACCESS);
        assert_eq!(valves.read(), Ok(pins(word & 0xFFFF)));
        rig.sim.run_for(Duration::from_micros(155 - 26));
        assert_eq!(rig.valves.outputs(), pins(word & 0xFFFF_0000));
    });
}

#[test]
fn a_silence_is_an_error_within_four_cycles() {
    let rig = Rig::running();
    for (chip, mut port) in [&rig.lamps, &rig.valves].into_iter().zip(rig.ports()) {
        at_every_moment(&rig, || {
            port.read().unwrap();
            chip.unplug();
            rig.run(4);
            assert_eq!(port.read(), Err(Error::Silent(port.layout().address())));
            chip.plug();
            rig.run(2);
        });
    }
}

#[test]
fn a_flush_takes_two_to_five_and_a_half_cycles_on_either_side_of_the_host() {
    let rig = Rig::running();
    for mut port in rig.ports() {
        at_every_moment(&rig, || {
            let began = rig.sim.now();
            port.flush(&mut rig.sim.delay()).unwrap();
            let took = rig.sim.now() - began;
            assert!(CYCLE * 2 <= took && took < CYCLE * 11 / 2, "{took:?}");
        });
    }
}

#[test]
fn under_heavy_noise_a_flush_may_fail_but_never_lies() {
    for (seed, readings) in (0..).zip(READINGS) {
        let rig = Rig::running_with(seed, readings);
        let mut ports = rig.ports();
        let (mut confirmed, mut failed) = (0, 0);
        for round in 1..=1500u16 {
            let side = usize::from(round % 2);
            let (chip, bytes) = [(&rig.lamps, 6..8), (&rig.valves, 2..4)][side].clone();
            chip.set_noise(Probability::new(0.7));
            ports[side].write(pins(u32::from(round) << 16)).unwrap();
            if ports[side].flush(&mut rig.sim.delay()).is_ok() {
                assert_eq!(chip.block(Block::new(1))[bytes], round.to_le_bytes());
                confirmed += 1;
            } else {
                failed += 1;
            }
            chip.set_noise(Probability::NEVER);
            rig.sim.run_for(CYCLE * 4 + Duration::from_micros(7));
        }
        assert!(confirmed > 1000 && failed > 0, "{confirmed} confirmed, {failed} failed");
    }
}
