//! Steps 5 and 23: the cycle, measured on the #CYCT pin.

use cunet_mky43::{Baud, Config, Phase, UtilityPin, UtilitySignal, Var};
use cunet_proto::BitRate;
use cunet_sim::{Mky43Model, Mky43Pin, Ppm};
use embedded_hal_async::digital::Wait;

use crate::bench::{Bench, Error, SECOND, at, set, station};

fn with_cycle_pin(address: u8) -> Config {
    station(address).with_utility(UtilityPin::Uty2, UtilitySignal::CycleStart)
}

fn next_cycle_start(bench: &Bench, model: &Mky43Model) -> u128 {
    bench.sim.block_on(model.pin(Mky43Pin::Uty2).wait_for_falling_edge()).unwrap();
    bench.sim.now().as_nanos()
}

/// Nanoseconds for three cycles, which is a whole number even where one is not.
fn three_cycles(bench: &Bench, model: &Mky43Model) -> u128 {
    let [first, _, _, last] = [(); 4].map(|()| next_cycle_start(bench, model));
    last - first
}

#[test]
fn the_booklets_21_cycle_times_are_measured() {
    let table = [
        (1, [102_000, 204_000, 408_000]),
        (3, [155_000, 310_000, 620_000]),
        (7, [265_000, 530_000, 1_060_000]),
        (15, [501_000, 1_002_000, 2_004_000]),
        (31, [1_037_000, 2_074_000, 4_148_000]),
        (47, [1_658_333, 3_316_666, 6_633_333]),
        (63, [2_365_000, 4_730_000, 9_460_000]),
    ];
    for (final_station, row) in table {
        for (baud, nanos) in [Baud::M12, Baud::M6, Baud::M3].into_iter().zip(row) {
            let mut bench = Bench::new(1);
            let configs = [0, final_station].map(|address| with_cycle_pin(address).with_baud(baud));
            let ([_, follower], _) = bench.running(configs, final_station);
            assert_eq!(three_cycles(&bench, &follower) / 3, nanos, "FS {final_station} at {baud}");
        }
    }
}

#[test]
fn one_stations_wish_makes_every_frame_long() {
    for long in 0..3 {
        let mut bench = Bench::new(1);
        let configs =
            [0, 1, 2].map(|address| with_cycle_pin(address).with_long_frames(address == long));
        let (models, mut chips) = bench.running(configs, 3);
        // (256 + 3 + 1) × 2 pulses, six times.
        assert_eq!(three_cycles(&bench, &models[1]) / 3, 260_000);
        assert!(chips.iter_mut().all(|chip| chip.status().unwrap().long_frames));
        assert_eq!(models[0].members(), set(&[0, 1, 2]));
    }
}

#[test]
fn an_external_clock_sets_the_pulse() {
    let rate = BitRate::new(10_000_000);
    let bench = Bench::new(1);
    let [(model, mut chip), _] = [0, 1].map(|address| {
        let (model, mut chip) = bench.add();
        model.set_external_clock(rate);
        chip.start(with_cycle_pin(address).with_baud(Baud::External(rate))).unwrap();
        (model, chip)
    });
    chip.wait_for_run(SECOND).unwrap();
    assert_eq!(three_cycles(&bench, &model) / 3, 2_838_000);
    assert_eq!(chip.timing().unwrap().cycle_time().as_nanos(), 2_838_000);

    // Waits follow that rate too: a query of an empty address ends after eight cycles.
    let began = bench.sim.now();
    assert_eq!(chip.query(at(9)), Err(Error::NoStation(at(9))));
    assert_eq!(((bench.sim.now() - began).as_micros() + 1419) / 2838, 8);
}

#[test]
fn stations_on_different_rates_never_meet() {
    let bench = Bench::new(1);
    let [(_, mut fast), (_, mut slow)] = [bench.add(), bench.add()];
    fast.start(station(0)).unwrap();
    assert_eq!(slow.start(station(1).with_baud(Baud::M6)), Ok(Phase::Call));
    bench.cycles(50);
    assert_eq!(fast.status().unwrap().phase, Phase::Call);
    assert!(fast.care_counts().unwrap().link > 0);
}

#[test]
fn calibration_keeps_crystals_of_100_ppm_in_step() {
    let mut bench = Bench::new(1);
    let (models, _) = bench.running([0, 1, 62, 63].map(with_cycle_pin), 63);
    for (model, error) in models.iter().zip([100, -100, -100, 100]) {
        model.set_clock_error(Ppm(error));
    }
    // Left alone, they would be a whole frame apart within 80 cycles.
    bench.cycles(500);
    assert_eq!(bench.network.traffic().collided, 0);
    let [leader, follower] = [0, 1].map(|index| next_cycle_start(&bench, &models[index]));
    assert!((300..700).contains(&(follower - leader)), "{}", follower - leader);
    assert!(three_cycles(&bench, &models[1]).abs_diff(3 * 2_364_764) < 100);
}

#[test]
fn a_write_reaches_everyone_within_a_cycle_and_a_frame() {
    let mut bench = Bench::new(1);
    let (_, [mut reader, mut writer]) = bench.running([0, 5].map(station), 5);
    let var = Var::<u16>::new(0x28);
    for value in 1..30 {
        bench.sim.run_for(bench.cycle / 7);
        writer.write(var, value).unwrap();
        assert!(bench.cycles_until(|| reader.read(var) == Ok(value)) <= 1.0 + 1.0 / 8.0 + 0.05);
    }
}

#[test]
fn station_time_counts_every_frame_of_the_cycle() {
    let mut bench = Bench::new(1);
    let ([model, _], [mut chip, _]) = bench.running([1, 2].map(with_cycle_pin), 3);
    next_cycle_start(&bench, &model);
    let times = [(); 8].map(|()| {
        let time = chip.station_time().unwrap().get();
        bench.sim.run_for(bench.cycle / 6);
        time
    });
    assert_eq!(times, [0, 1, 2, 3, 4, 5, 0, 1]);
}
