//! The link is lost, the CPU restarts, or the chip is reset.

use std::time::Duration;

use cunet_bus::{Address, Bus};
use cunet_mky43::{
    Area, Block, Config, Events, FinalStation, Group, Interrupts, Line, MailLimit, Micros, Phase,
    StationTime, UtilityPin, UtilitySignal, Wait,
};
use cunet_sim::{BusFault, Mky43Model, SimDriver};

use crate::bench::{Bench, Error, SECOND, at, every_way, set, station};
use crate::mail::take;

const FULL_SET_UP: Config = Config::new(Area::new(0, 1))
    .with_group(Group::Members, cunet_mky43::StationSet::new(&[0, 1]))
    .with_interrupts(Line::Int0, Interrupts::new(Events::PINGED))
    .with_mail_limit(MailLimit::new(99))
    .with_utility(UtilityPin::Uty1, UtilitySignal::Ping);
const SET_UP_REGISTERS: [u16; 4] = [0x328, 0x358, 0x340, 0x34E];

fn set_up(model: &Mky43Model) -> [u16; 4] {
    SET_UP_REGISTERS.map(|address| model.bus().read(Address::wrapping(address)).unwrap())
}

#[test]
fn a_restart_restores_the_set_up_the_size_and_mail_and_keeps_the_data() {
    every_way(|mut bench| {
        let ([model, _], [mut chip, mut other]) = bench.running([FULL_SET_UP, station(1)], 1);
        chip.write_block(Block::MIN, *b"kept....").unwrap();
        model.unplug();
        bench.cycles(40);
        for address in SET_UP_REGISTERS {
            model.bus().write(Address::wrapping(address), 0).unwrap();
        }
        assert_eq!(chip.restart(), Ok(Phase::Call));

        assert!(
            matches!(chip.wait_for_run(Micros(1000)), Err(Error::Timeout { wait: Wait::Run, status }) if status.phase == Phase::Call)
        );

        model.plug();
        assert_eq!(other.restart(), Ok(Phase::Run));
        assert_eq!(other.final_station().unwrap().get(), 63);
        chip.wait_for_run(SECOND).unwrap();
        assert_eq!(other.final_station().unwrap().get(), 1);
        assert_eq!(other.read_block_fresh(Block::MIN), Ok(*b"kept...."));
        other.send(at(0), b"x").and_then(|_| chip.send(at(1), b"x")).unwrap();
        assert_eq!(set_up(&model), [0x0003, 0x4000, 99, 0x0002]);

        // The size is restored once, and is not forced on the network after that.
        other.resize(FinalStation::MAX).unwrap();
        assert_eq!((chip.restart(), chip.final_station()), (Ok(Phase::Run), Ok(FinalStation::MAX)));
    });
}

/// Station 0, which had resized to 1, after the whole network stopped and station 1 restarted.
fn stopped_with_a_size_to_restore() -> (Bench, SimDriver) {
    let mut bench = Bench::new(1);
    let ([model, _], [chip, mut other]) = bench.running([0, 1].map(station), 1);
    model.unplug();
    bench.cycles(40);
    model.plug();
    other.restart().unwrap();
    (bench, chip)
}

#[test]
fn a_restart_does_not_resize_a_newcomer_out() {
    let (bench, mut chip) = stopped_with_a_size_to_restore();
    bench.add().1.start(station(9)).unwrap();
    assert_eq!(chip.restart(), Ok(Phase::Run));
    assert_eq!((chip.final_station().unwrap().get(), chip.members()), (63, Ok(set(&[0, 1, 9]))));
}

#[test]
fn a_restart_does_not_resize_out_a_newcomer_that_is_heard_but_no_member_yet() {
    let (bench, mut chip) = stopped_with_a_size_to_restore();
    let (clock, mut newcomer) = (bench.sim.clone(), bench.add().1);
    let late = bench.sim.spawn("newcomer", move || {
        clock.run_for(Duration::from_micros(4 * 2365));
        // Its frame comes soon after ours, so that one look hears it.
        newcomer.start(station(2))
    });
    assert_eq!(chip.restart(), Ok(Phase::Run));
    assert_eq!((chip.final_station().unwrap().get(), chip.members()), (63, Ok(set(&[0, 1]))));
    assert_eq!(late.join(), Ok(Phase::Run));
}

#[test]
fn a_restarted_cpu_takes_a_running_chip_over_without_a_lost_cycle() {
    every_way(|mut bench| {
        let watcher = station(1).with_group(Group::Links, set(&[0]));
        let ([model, _], [mut chip, mut other]) = bench.running([FULL_SET_UP, watcher], 1);
        other.set_interrupts(Line::Int0, Interrupts::new(Events::LINKS_FAILED)).unwrap();
        chip.write_block(Block::MIN, *b"kept....").and_then(|()| other.ping(at(0))).unwrap();
        bench.cycles(1);

        let mut chip = bench.attach(&model);
        assert_eq!(chip.resume(FULL_SET_UP), Ok(true));
        bench.cycles(3);
        assert_eq!(chip.take_events(Line::Int0).unwrap().events, Events::PINGED);
        assert_eq!(other.take_events(Line::Int0).unwrap().events, Events::empty());
        assert_eq!(other.read_block_fresh(Block::MIN), Ok(*b"kept...."));
    });
}

#[test]
fn a_restarted_cpu_gets_each_mail_once_and_in_order() {
    every_way(|mut bench| {
        let ([_, model], [mut sender, _]) = bench.running([0, 1].map(station), 1);
        for number in 0..5 {
            sender.send(at(1), &[number; 8]).unwrap();
            assert_eq!(take(&mut bench.attach(&model)), Some((0, vec![number; 8])));
            assert_eq!(take(&mut bench.attach(&model)), None);
        }

        // It dies while reading one mail, and another arrives before it is back.
        sender.send(at(1), &[8; 64]).unwrap();
        let mut dying = bench.attach(&model);
        model.fail_access(20, BusFault::Lost);
        dying.try_receive(&mut [0; 64]).unwrap_err();
        sender.send(at(1), &[9; 8]).unwrap();
        let mut chip = bench.attach(&model);
        assert_eq!(chip.resume(station(1)), Ok(true));
        assert_eq!(
            [(); 3].map(|()| take(&mut chip)),
            [Some((0, vec![8; 64])), Some((0, vec![9; 8])), None]
        );
    });
}

#[test]
fn starting_afresh_forgets_old_mail_and_events() {
    every_way(|mut bench| {
        let ([model, _], [mut chip, mut other]) = bench.running([FULL_SET_UP, station(1)], 1);
        for _ in 0..2 {
            take(&mut chip);
            other.send(at(0), b"old").and_then(|_| other.ping(at(0))).unwrap();
        }
        chip.start(FULL_SET_UP).and_then(|_| chip.wait_for_run(SECOND)).unwrap();
        assert_eq!([take(&mut chip), take(&mut bench.attach(&model))], [None, None]);
        assert_eq!(chip.take_events(Line::Int0).unwrap().events, Events::empty());
    });
}

#[test]
fn a_hardware_reset_gives_a_chip_as_after_power_on() {
    every_way(|mut bench| {
        let ([_, model], [_, mut chip]) =
            bench.running([station(0), station(1).with_long_frames(true)], 1);
        chip.reset(&mut model.reset_pin()).unwrap();
        assert_eq!(
            (chip.owned(), chip.final_station()),
            (Some(Area::new(0, 1)), Ok(FinalStation::MAX))
        );
        assert_eq!(chip.join(), Err(Error::NotConfigured));
    });
}

#[test]
fn a_bus_error_anywhere_in_a_start_never_lets_garbage_out() {
    for fault in [BusFault::Lost, BusFault::Unconfirmed] {
        let mut bench = Bench::new(1);
        let ([watcher, _], _) = bench.running([0, 1].map(station), 2);
        let (model, mut chip) = bench.add();
        for spared in (0..20).chain(250..300) {
            chip.reset(&mut model.reset_pin()).unwrap();
            model.fail_access(spared, fault);
            if chip.start_with(station(2), b"initial.").is_err() && chip.join().is_err() {
                chip.start_with(station(2), b"initial.").unwrap();
            }
            model.fail_access(0, None);
            bench.cycles(2);
            assert_eq!(watcher.block(Block::new(2)), *b"initial.", "{fault:?} after {spared}");
        }
    }
}

#[test]
fn station_0_is_not_started_on_garbage_though_a_reset_leaves_its_bcr_as_it_was() {
    let alarm = Interrupts::NONE.with_alarm_at(StationTime::MIN);
    // With this one, IT1CR and INT1CR both hold 0001H.
    let twin = Interrupts::new(Events::ALARM).with_alarm_at(StationTime::new(1));
    for line in [Interrupts::NONE, alarm, twin] {
        let config = station(0).with_interrupts(Line::Int1, line);
        every_way(|mut bench| {
            let ([model, ..], [mut chip, ..]) = bench.running([config, station(1), station(2)], 2);
            assert_eq!(chip.stop().and_then(|()| chip.restart()), Ok(Phase::Run));

            chip.stop().unwrap();
            model.power_off();
            model.power_on();
            assert_eq!(chip.restart(), Err(Error::NotConfigured));

            chip.configure(config).unwrap();
            model.power_off();
            model.power_on();
            assert_eq!(chip.join(), Err(Error::NotConfigured));
        });
    }
}

#[test]
fn a_set_up_that_failed_halfway_is_not_started_though_snf_still_shows() {
    // In clearing memory, in setting up, and in writing the first data.
    for spared in [20, 270, 285] {
        let mut bench = Bench::new(1);
        let ([_, model], [_, mut chip]) = bench.running([0, 1].map(station), 1);
        model.unplug();
        bench.cycles(40);
        model.fail_access(spared, BusFault::Lost);
        assert_eq!(chip.start_with(station(1), b"initial."), Err(Error::Bus(BusFault::Lost)));
        assert_eq!(chip.restart(), Err(Error::NotConfigured), "after {spared}");
        assert_eq!(chip.start_with(station(1), b"initial."), Ok(Phase::Call));
    }
}

#[test]
fn a_restart_is_quick_and_leaves_the_size_alone_unless_the_network_lost_it() {
    let mut bench = Bench::new(1);
    let ([model, ..], [mut chip, mut other, _]) = bench.running([0, 1, 2].map(station), 3);
    model.unplug();
    bench.cycles(40);
    other.resize(FinalStation::new(5)).unwrap();
    model.plug();
    let (phase, cycles) = bench.timed(|| chip.restart());
    assert_eq!((phase, chip.final_station().unwrap().get()), (Ok(Phase::Run), 5));
    assert!(cycles < 5.0, "{cycles}");

    // A station that asked for 63 has nothing to restore, and does not wait for members.
    chip.resize(FinalStation::MAX).and_then(|()| chip.stop()).unwrap();
    let began = bench.sim.now();
    chip.restart().unwrap();
    assert!((bench.sim.now() - began).as_micros() < 4 * 2365);
}
