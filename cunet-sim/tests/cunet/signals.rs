//! Steps 3, 13, 14 and 24: the LED pins, the care counters and PING.

use std::time::Duration;

use cunet_mky43::{UtilityPin, UtilitySignal};
use cunet_sim::{Mky43Pin, Probability};
use embedded_hal_async::digital::Wait;

use crate::bench::{Bench, Error, at, every_way, station};

#[test]
fn step_3_mon_is_low_while_memory_is_shared() {
    let bench = Bench::new(1);
    let (model, mut chip) = bench.add();
    chip.start(station(0)).unwrap();
    assert!(model.pin(Mky43Pin::Mon).level());
    bench.add().1.start(station(1)).unwrap();
    bench.sim.block_on(model.pin(Mky43Pin::Mon).wait_for_falling_edge()).unwrap();
    model.unplug();
    assert!(bench.cycles_until(|| model.pin(Mky43Pin::Mon).level()) < 4.1);
}

#[test]
fn step_13_noise_lights_lcare_and_a_lost_member_mcare_for_50_ms() {
    let mut bench = Bench::new(1);
    let ([model, other, _], _) = bench.running([0, 1, 2].map(station), 2);
    let lit_for = |pin, end_fault: &dyn Fn()| {
        let mut pin = model.pin(pin);
        bench.sim.block_on(pin.wait_for_falling_edge()).unwrap();
        end_fault();
        let began = bench.sim.now();
        bench.sim.block_on(pin.wait_for_any_edge()).unwrap();
        bench.sim.now() - began
    };
    model.set_noise(Probability::ALWAYS);
    assert_eq!(
        lit_for(Mky43Pin::Lcare, &|| model.set_noise(Probability::NEVER)),
        Duration::from_millis(50)
    );
    assert!(model.pin(Mky43Pin::Mcare).level() && other.pin(Mky43Pin::Lcare).level());
    other.power_off();
    assert_eq!(lit_for(Mky43Pin::Mcare, &|| {}), Duration::from_millis(50));
}

#[test]
fn step_14_care_counts_stop_at_255_and_clear_one_by_one() {
    every_way(|mut bench| {
        let ([_, _, leaver], [mut chip, ..]) = bench.running([0, 1, 2].map(station), 2);
        let counts = |chip: &mut cunet_sim::SimDriver| {
            chip.care_counts().map(|counts| (counts.link, counts.member)).unwrap()
        };
        leaver.power_off();
        bench.cycles(5);
        chip.clear_link_care().unwrap();
        assert_eq!(counts(&mut chip), (0, 1));
        bench.network.set_noise(Probability::new(0.3));
        bench.cycles(1500);
        bench.network.set_noise(Probability::NEVER);
        bench.cycles(5);
        chip.clear_member_care().unwrap();
        assert_eq!(counts(&mut chip), (255, 0));
    });
}

#[test]
fn step_24_ping_pulses_a_pin_of_that_station_alone_with_no_cpu_there() {
    every_way(|mut bench| {
        let configs = [0, 1, 2]
            .map(|address| station(address).with_utility(UtilityPin::Uty1, UtilitySignal::Ping));
        let ([_, target, bystander], [mut chip, ..]) = bench.running(configs, 2);
        assert_eq!(chip.ping(at(0)), Err(Error::OwnAddress(at(0))));
        let pinger = bench.sim.spawn("pinger", move || chip.ping(at(1)));
        let mut pin = target.pin(Mky43Pin::Uty1);
        bench.sim.block_on(pin.wait_for_rising_edge()).unwrap();
        assert!(!bystander.pin(Mky43Pin::Uty1).level());
        let (_, cycles) = bench.timed(|| bench.sim.block_on(pin.wait_for_low()));
        assert!(
            (0.39..0.41).contains(&cycles),
            "station 2's packet is two frames of five later: {cycles}"
        );
        assert_eq!(pinger.join(), Ok(()));
    });
}
