//! Steps 13 and 25, and what else can go wrong on a cable.

use std::time::Duration;

use cunet_mky43::{Absence, Block, Conditions, Mky43, Phase, StopReason, Var};
use cunet_sim::Probability;

use crate::bench::{Bench, Error, SECOND, at, every_way, set, station};

#[test]
fn stations_that_start_at_the_same_instant_collide_once_and_then_run() {
    for seed in 0..10 {
        let bench = Bench::new(seed);
        let programs = [1, 7].map(|address| {
            let (_, mut chip) = bench.add();
            bench.sim.spawn("station", move || {
                chip.start(station(address)).and_then(|_| chip.wait_for_run(SECOND))
            })
        });
        assert_eq!(programs.map(|program| program.join()), [Ok(()); 2]);
        assert_eq!(bench.network.traffic().collided, 2);
    }
}

#[test]
fn stations_that_start_at_any_instants_end_up_in_one_network() {
    for seed in 0..20 {
        let (bench, mut rng) = (Bench::new(seed), fastrand::Rng::with_seed(seed));
        let models = [0, 1, 2, 17, 40, 63].map(|address| {
            let ((model, mut chip), clock, wait) =
                (bench.add(), bench.sim.clone(), rng.u64(..8_000_000));
            bench.sim.spawn("station", move || {
                clock.run_for(Duration::from_nanos(wait));
                chip.start(station(address)).unwrap();
            });
            model
        });
        bench.cycles(20);
        assert!(
            models.iter().all(|model| model.members() == set(&[0, 1, 2, 17, 40, 63])),
            "seed {seed}"
        );
    }
}

#[test]
fn step_25_noise_delays_data_and_never_changes_it() {
    let mut bench = Bench::new(1);
    let (_, [mut reader, mut writer]) = bench.running([0, 1].map(station), 1);
    bench.network.set_noise(Probability::new(0.2));
    let (var, mut late) = (Var::<[u16; 4]>::new(8), 0);
    for value in 1..=2000 {
        writer.write(var, [value; 4]).unwrap();
        bench.sim.run_for(bench.cycle * 5 / 4);
        let seen = reader.read(var).unwrap();
        assert!(seen == [seen[0]; 4] && seen[0] <= value);
        late += u32::from(seen[0] != value);
    }
    let traffic = bench.network.traffic();
    assert!(late > 0 && (0.18..0.22).contains(&(traffic.damaged as f64 / traffic.packets as f64)));
}

#[test]
fn a_cut_cable_makes_two_networks_that_merge_when_it_is_mended() {
    for seed in 0..8 {
        let mut bench = Bench::new(seed);
        let (models, mut chips) = bench.running([0, 1, 2, 3].map(station), 7);
        models[2].cut_cable_before();
        models[2].set_clock_error(cunet_sim::Ppm(100));
        bench.cycles(300 * (1 + seed as u32));
        assert_eq!(
            models.each_ref().map(|model| model.members().bits()),
            [0b0011, 0b0011, 0b1100, 0b1100]
        );
        bench.network.mend();
        bench.cycles_until(|| {
            for chip in &mut chips {
                if chip.status().unwrap().phase == Phase::Stopped {
                    chip.restart().unwrap();
                }
            }
            models.iter().all(|model| model.members().bits() == 0b1111)
        });
    }
}

#[test]
fn a_chip_without_power_is_an_error_on_its_own_bus_and_silent_to_others() {
    every_way(|mut bench| {
        let ([model, ..], [mut chip, mut other, _]) = bench.running([0, 1, 2].map(station), 2);
        model.power_off();
        assert!(
            matches!(chip.identify(), Err(Error::NoChip(code)) if code.absence() == Some(Absence::AllOnes))
        );
        assert!(matches!(chip.read_block_fresh(Block::new(1)), Err(Error::Implausible { .. })));
        bench.cycles(4);
        assert_eq!(other.read_block_fresh(Block::MIN), Err(Error::Silent(Block::MIN)));

        model.power_on();
        assert_eq!([chip.restart(), chip.join()], [Err(Error::NotConfigured); 2]);
        assert_eq!(chip.start(station(0)), Ok(Phase::Run));
    });
}

#[test]
fn step_13_a_jammer_is_detected_and_the_rest_keep_running() {
    for (jammer, final_station) in [(0, 2), (1, 5), (2, 63)] {
        let mut bench = Bench::new(1);
        let (models, mut chips) = bench.running([0, 1, 2].map(station), final_station);
        let watcher = &mut chips[(jammer + 1) % 3];
        models[jammer].jam();
        bench.sim.run_for(Duration::from_millis(500));
        assert!(watcher.conditions().unwrap().contains(Conditions::JAMMER));
        assert_eq!((models[jammer].phase(), watcher.members().unwrap().len()), (Phase::Call, 2));

        models[jammer].set_deaf(false);
        bench.cycles(10);
        watcher.clear_conditions(Conditions::JAMMER).unwrap();
        bench.cycles(200);
        assert!(!watcher.conditions().unwrap().contains(Conditions::JAMMER));
        assert_eq!(watcher.members().unwrap().len(), 3);
    }
}

#[test]
fn two_stations_on_one_address_collide_until_they_stop() {
    let mut bench = Bench::new(1);
    let (_, [mut bystander, mut original, _]) = bench.running([0, 1, 2].map(station), 2);
    let (_, mut double) = bench.add();
    double.start(station(1)).unwrap();
    bench.cycles(5);
    assert_eq!(bystander.read_block_fresh(Block::new(1)), Err(Error::Silent(Block::new(1))));
    bench.cycles(35);
    let reasons = [&mut original, &mut double].map(|chip| chip.status().unwrap().stop_reason);
    assert!(reasons.contains(&Some(StopReason::Alone)));
    assert!(bystander.care_counts().unwrap().link >= 28);
}

#[test]
fn a_seed_fixes_the_whole_run() {
    let run = |seed| {
        let mut bench = Bench::new(seed);
        let (_, [mut chip, _]) = bench.running([0, 1].map(station), 1);
        bench.network.set_noise(Probability::new(0.1));
        bench.cycles(500);
        (bench.network.traffic(), chip.care_counts(), bench.sim.now())
    };
    assert_eq!(run(7), run(7));
    assert_ne!(run(7), run(8));
}

#[test]
fn power_lost_during_a_fresh_read_never_passes_all_ones_for_data() {
    for micros in (5..80).step_by(10) {
        let mut bench = Bench::new(1);
        let ([model, _], _) = bench.running([0, 1].map(station), 1);
        let slow = model.bus().with_access_time(Duration::from_micros(10));
        let mut chip = Mky43::new(slow, ()).unwrap();
        let reader = bench.sim.spawn("reader", move || chip.read_block_fresh(Block::new(1)));
        bench.sim.run_for(Duration::from_micros(micros));
        model.power_off();
        let read = reader.join();
        assert!(matches!(read, Ok([0, 0, 0, 0, 0, 0, 0, 0]) | Err(_)), "{read:?} at {micros} µs");
    }
}

#[test]
fn a_chip_without_power_has_no_members_and_no_endless_mail() {
    let mut bench = Bench::new(1);
    let ([model, _], [mut chip, _]) = bench.running([0, 1].map(station), 1);
    model.power_off();
    let answers = [chip.members().map(|_| true), chip.is_member(at(9)), chip.discard_mail()];
    assert!(answers.iter().all(|a| matches!(a, Err(Error::Implausible { .. }))), "{answers:?}");
}

#[test]
fn power_lost_while_a_mail_or_the_link_flags_are_read_never_passes_all_ones_for_them() {
    for micros in (5..160).step_by(10) {
        let mut bench = Bench::new(1);
        let ([model, _], [_, mut sender]) = bench.running([0, 1].map(station), 1);
        sender.send(at(0), &[7; 16]).unwrap();
        let slow = model.bus().with_access_time(Duration::from_micros(10));
        let mut chip = Mky43::new(slow, ()).unwrap();
        let reader = bench.sim.spawn("reader", move || {
            let (links, mut mail) = (chip.linked(), [0; 16]);
            (links, chip.try_receive(&mut mail).map(|_| mail))
        });
        bench.sim.run_for(Duration::from_micros(micros));
        model.power_off();
        let (links, mail) = reader.join();
        assert!(links.map_or(true, |links| links.len() <= 2), "{links:?} at {micros} µs");
        assert!(mail.map_or(true, |mail| mail == [7; 16]), "{mail:?} at {micros} µs");
    }
}

#[test]
fn a_cpu_that_dies_while_receiving_loses_no_mail_that_comes_after_it_resumes() {
    every_way(|mut bench| {
        let ([model, _], [mut chip, mut sender]) = bench.running([0, 1].map(station), 1);
        let mut mail = [0; 8];
        for spared in 0..7 {
            sender.send(at(0), &[1; 8]).unwrap();
            model.fail_access(spared, cunet_sim::BusFault::Lost);
            chip.try_receive(&mut mail).unwrap_err();
            chip = bench.attach(&model);
            assert_eq!(chip.resume(station(0)), Ok(true));
            let second = sender.send(at(0), &[2; 8]).is_ok().then_some(2);
            let take = || chip.try_receive(&mut mail).unwrap().map(|_| mail[0]);
            let taken: Vec<_> = std::iter::from_fn(take).collect();
            assert_eq!(taken, Vec::from_iter([1].into_iter().chain(second)), "{spared}");
        }
    });
}
