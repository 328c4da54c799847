//! Steps 6, 11 and 12: the 16 causes, on both pins.

use std::time::Duration;

use cunet_mky43::{
    Conditions, Events, FinalStation, Group, Interrupts, Line, Micros, StationTime, Var,
    Wait as Waiting,
};
use cunet_sim::{BusFault, Mky43Model, Mky43Pin, SimDriver};
use embedded_hal_async::digital::Wait;

use crate::bench::{Bench, Error, SECOND, at, every_way, set, station};

/// Makes `event` happen at station 0 of three.
fn cause(event: Events, bench: &Bench, models: &[Mky43Model; 3], chips: &mut [SimDriver; 3]) {
    let [chip, other, _] = chips;
    match event {
        Events::ALARM => {}
        Events::DATA_RENEWED => chip
            .set_group(Group::Renewal, set(&[1]))
            .and_then(|()| other.write(Var::new(8), 1u16))
            .unwrap(),
        Events::MAIL_RECEIVED => other.send(at(0), b"x").map(drop).unwrap(),
        Events::MAIL_SENT => chip.send(at(1), b"x").map(drop).unwrap(),
        Events::MEMBERS_DIFFER => bench.add().1.start(station(3)).map(drop).unwrap(),
        Events::MEMBER_MISSING | Events::MEMBERS_CHANGED | Events::LINKS_FAILED => {
            models[1].unplug()
        }
        Events::RESIZED => chip.resize(FinalStation::new(4)).unwrap(),
        Events::STOPPED => models[0].unplug(),
        Events::RUNNING => chip.stop().and_then(|()| chip.join()).map(drop).unwrap(),
        Events::LINKS_OK => chip.set_group(Group::Links, set(&[1])).unwrap(),
        Events::NEWCOMER => bench.add().1.start(station(9)).map(drop).unwrap(),
        Events::RESIZE_OVERLAP => {
            cunet_mky43::registers::NFSR.write(other.bus(), 5.into()).unwrap();
            bench.cycles(2);
            chip.resize(FinalStation::new(4)).unwrap_err();
        }
        Events::PINGED => other.ping(at(0)).unwrap(),
        Events::JAMMER => models[2].jam(),
        _ => unreachable!("there are 16"),
    }
}

#[test]
fn each_of_the_16_causes_lowers_either_pin_and_only_that_one() {
    assert_eq!(Events::all().iter().count(), 16);
    for event in Events::all() {
        for (line, pin, other_pin) in [
            (Line::Int0, Mky43Pin::Int0, Mky43Pin::Int1),
            (Line::Int1, Mky43Pin::Int1, Mky43Pin::Int0),
        ] {
            every_way(|mut bench| {
                let (models, mut chips) = bench.running([0, 1, 2].map(station), 3);
                chips[0].set_group(Group::Members, set(&[0, 1, 2])).unwrap();
                chips[0]
                    .set_group(
                        Group::Links,
                        set(if event == Events::LINKS_OK { &[3] } else { &[1] }),
                    )
                    .unwrap();
                chips[0].set_interrupts(line, Interrupts::new(event)).unwrap();
                if event != Events::ALARM {
                    bench.cycles(5);
                    assert!(models[0].pin(pin).level(), "{event:?} came with no cause");
                }
                cause(event, &bench, &models, &mut chips);
                bench.sim.set_patience(Duration::from_secs(1));
                bench.sim.block_on(models[0].pin(pin).wait_for_low()).unwrap();
                assert!(models[0].pin(other_pin).level());
                assert_eq!(chips[0].take_events(line).unwrap().events, event);
                assert!(models[0].pin(pin).level(), "{event:?}");
            });
        }
    }
}

#[test]
fn each_line_has_its_own_times() {
    let mut bench = Bench::new(1);
    let alarm = |time| Interrupts::NONE.with_alarm_at(StationTime::new(time));
    let config =
        station(1).with_interrupts(Line::Int0, alarm(2)).with_interrupts(Line::Int1, alarm(5));
    let ([model, _], [mut chip, _]) = bench.running([config, station(0)], 3);
    for (line, pin, time) in [(Line::Int0, Mky43Pin::Int0, 2), (Line::Int1, Mky43Pin::Int1, 5)] {
        chip.take_events(line).unwrap();
        bench.sim.block_on(model.pin(pin).wait_for_falling_edge()).unwrap();
        assert_eq!(chip.station_time().unwrap().get(), time);
    }
    chip.set_interrupts(Line::Int0, alarm(6)).unwrap();
    chip.take_events(Line::Int0).unwrap();
    assert!(matches!(
        chip.wait_for_events(Line::Int0, Micros(2000)),
        Err(Error::Timeout { wait: Waiting::Event, .. })
    ));
}

#[test]
fn step_6_the_pin_falls_again_for_an_event_that_came_during_another() {
    let mut bench = Bench::new(1);
    let config = station(0)
        .with_interrupts(Line::Int0, Interrupts::new(Events::PINGED | Events::MAIL_RECEIVED));
    let ([model, _], [mut chip, mut other]) = bench.running([config, station(1)], 1);
    other.ping(at(0)).and_then(|()| other.send(at(0), b"x")).unwrap();
    cunet_mky43::registers::INT0SR.write(chip.bus(), Events::PINGED).unwrap();
    let mut pin = model.pin(Mky43Pin::Int0);
    assert!(pin.level());
    bench.sim.block_on(pin.wait_for_falling_edge()).unwrap();
    assert_eq!(chip.take_events(Line::Int0).unwrap().events, Events::MAIL_RECEIVED);
}

#[test]
fn no_event_is_lost_between_the_read_and_the_acknowledgement() {
    every_way(|mut bench| {
        let interrupts = Interrupts::new(Events::PINGED | Events::ALARM);
        let ([model, _], [_, mut other]) =
            bench.running([station(0).with_interrupts(Line::Int1, interrupts), station(1)], 1);
        // So slow that the alarm is always pending, and half the PINGs fall inside a handler.
        let bus = model.bus().with_width(bench.width).with_access_time(bench.cycle * 13 / 10);
        let mut chip = cunet_mky43::Mky43::new(bus, ()).unwrap();
        let (clock, cycle) = (bench.sim.clone(), bench.cycle);
        let pings = bench.sim.spawn("pinger", move || {
            for _ in 0..40 {
                other.ping(at(0)).unwrap();
                clock.run_for(cycle * 12);
            }
        });
        let (mut seen, mut rounds) = (0, 0);
        while !pings.is_finished() {
            rounds += 1;
            model.fail_access(rounds % 4, (rounds % 3 == 0).then_some(BusFault::Unconfirmed));
            seen += u32::from(
                chip.take_events(Line::Int1)
                    .is_ok_and(|taken| taken.events.contains(Events::PINGED)),
            );
        }
        // An acknowledgement that failed halfway can report one twice, but none is missed.
        assert!((40..=50).contains(&seen), "{seen}");
    });
}

#[test]
fn step_12_renewal_names_the_block_at_the_chosen_time_and_freezes_until_taken() {
    every_way(|mut bench| {
        let interrupts = Interrupts::NONE.with_renewal_at(StationTime::new(6));
        let watcher = station(0)
            .with_group(Group::Renewal, set(&[1, 2, 3, 4]))
            .with_interrupts(Line::Int1, interrupts);
        let wide = cunet_mky43::Config::new(cunet_mky43::Area::new(1, 4));
        let ([model, ..], [mut chip, mut writer, mut unwatched]) =
            bench.running([watcher, wide, station(5)], 5);
        unwatched
            .write(Var::new(0x28), 1u16)
            .and_then(|()| writer.write(Var::new(0x18), 0u16))
            .unwrap();
        bench.cycles(3);
        assert!(
            model.pin(Mky43Pin::Int1).level(),
            "neither an unwatched block nor the same data counts"
        );

        writer.write(Var::new(0x18), 7u16).unwrap();
        bench.sim.block_on(model.pin(Mky43Pin::Int1).wait_for_low()).unwrap();
        assert_eq!(chip.station_time().unwrap().get(), 6);
        writer.write(Var::new(0x08), 7u16).unwrap();
        bench.cycles(3);
        assert!(chip.conditions().unwrap().contains(Conditions::DATA_RENEWED));
        assert_eq!(chip.wait_for_events(Line::Int1, SECOND).unwrap().renewed, set(&[3]));

        bench.cycles(2);
        let meanwhile = if bench.readings.is_empty() { set(&[]) } else { set(&[1]) };
        assert_eq!(chip.take_events(Line::Int1).unwrap().renewed, meanwhile);
    });
}

#[test]
fn step_12_without_an_event_a_renewal_flag_lasts_at_most_a_cycle() {
    every_way(|mut bench| {
        let (_, [mut chip, mut writer]) =
            bench.running([station(0).with_group(Group::Renewal, set(&[1])), station(1)], 3);
        writer.write(Var::new(8), 7u16).unwrap();
        assert!(bench.cycles_until(|| chip.renewed() == Ok(set(&[1]))) < 2.1);
        assert!(bench.cycles_until(|| chip.renewed() == Ok(set(&[]))) < 1.1);
    });
}

#[test]
fn the_link_group_fails_in_the_first_cycle_that_a_link_is_missed() {
    let mut bench = Bench::new(1);
    let ([_, model, _], [mut chip, ..]) = bench
        .running([station(0).with_group(Group::Links, set(&[1, 2])), station(1), station(2)], 2);
    let mut links = || {
        chip.conditions().unwrap()
            & (Conditions::LINKS_OK | Conditions::LINKS_FAILED | Conditions::MEMBERS_CHANGED)
    };
    assert_eq!(links(), Conditions::LINKS_OK);
    model.unplug();
    assert!(bench.cycles_until(|| links() == Conditions::LINKS_FAILED) < 2.1);
    assert!(bench.cycles_until(|| links().contains(Conditions::MEMBERS_CHANGED)) > 1.9);
}

#[test]
fn a_second_departure_changes_the_members_but_may_not_repeat_member_missing() {
    let mut bench = Bench::new(1);
    let watcher = (station(0).with_group(Group::Members, set(&[2, 3]))).with_interrupts(
        Line::Int0,
        Interrupts::new(Events::MEMBER_MISSING | Events::MEMBERS_CHANGED),
    );
    let ([.., second, first], [mut chip, ..]) =
        bench.running([watcher, station(1), station(2), station(3)], 3);
    chip.take_events(Line::Int0).unwrap();
    let events = [first, second].map(|model| {
        model.unplug();
        bench.cycles(5);
        chip.take_events(Line::Int0).unwrap().events.bits()
    });
    assert_eq!(events, [0x0220, 0x0200]);
}
