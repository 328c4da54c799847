//! A chip that was reset, or has no power, does not pass for a live one.

use std::time::Duration;

use cunet_mky43::{
    Area, Block, Config, Events, FinalStation, Interrupts, Line, Micros, Operation, Phase, Record,
    Share, op,
};
use cunet_sim::{Mky43Model, Mky43Pin};
use embassy_futures::join::join;
use embedded_hal::digital::OutputPin;

use crate::bench::{Bench, Error, SECOND, at, station};
use crate::faces::woken_by;

const US: Config =
    Config::new(Area::new(2, 2)).with_interrupts(Line::Int0, Interrupts::new(Events::PINGED));

const DEATHS: [fn(&Bench, &Mky43Model); 3] =
    [Bench::reset, |_, model| model.power_off(), |_, model| model.reset_pin().set_low().unwrap()];

fn says_dead<T>(result: Result<T, Error>) -> bool {
    matches!(result, Err(Error::NotConfigured | Error::Implausible { .. }))
}

#[test]
fn every_call_that_reports_on_the_network_fails() {
    for die in DEATHS {
        let mut bench = Bench::new(1);
        let ([model, _], [mut chip, _]) = bench.running([US, station(1)], 3);
        die(&bench, &model);
        assert!(says_dead(chip.try_receive(&mut [0; 256])) && says_dead(chip.discard_mail()));
        assert!(says_dead(chip.receive(&mut [0; 256], SECOND)));
        assert!(says_dead(chip.wait_for_events(Line::Int0, SECOND)));
        assert!(says_dead(chip.conditions()) && says_dead(chip.care_counts()));
        let mut handler = chip.split(Share::new().with_mail()).unwrap();
        assert!(says_dead(handler.try_receive(&mut [0; 256])));
    }
}

#[test]
fn a_chip_without_power_shows_no_events_and_no_flags() {
    let mut bench = Bench::new(1);
    let ([model, _], [mut chip, _]) = bench.running([US, station(1)], 3);
    model.power_off();
    assert!(says_dead(chip.take_events(Line::Int0)) && says_dead(chip.renewed()));
    assert!(says_dead(chip.final_station()) && says_dead(chip.last_mail_time()));
}

#[test]
fn a_wait_on_the_pin_ends_within_four_longest_cycles() {
    for (die, after) in DEATHS.into_iter().zip([5, 300, 700].map(Duration::from_millis)) {
        let mut bench = Bench::new(1);
        let ([model, _], _) = bench.running([US, station(1)], 3);
        let mut chip = woken_by(Mky43Pin::Int0, &bench, &model);
        let fault = async {
            bench.sim.sleep(after).await;
            die(&bench, &model);
            bench.sim.now()
        };
        let (taken, died) =
            bench.sim.block_on(join(chip.wait_for_events_async(Line::Int0, SECOND), fault));
        assert!(says_dead(taken) && bench.sim.now() - died < Duration::from_micros(4 * 3520 + 10));
    }
}

#[test]
fn a_mail_that_dies_while_it_is_read_is_not_delivered() {
    for die in DEATHS {
        let mut bench = Bench::new(1);
        let ([model, _], [mut chip, mut other]) = bench.running([US, station(1)], 3);
        other.send(at(2), &[7; 256]).unwrap();
        let reader = bench.sim.spawn("reader", move || chip.try_receive(&mut [0; 256]));
        bench.sim.run_for(Duration::from_micros(5));
        die(&bench, &model);
        assert!(says_dead(reader.join()));
    }
}

#[test]
fn a_record_whose_chip_dies_during_the_wait_is_not_reported_as_written() {
    const RECORD: Record<[u8; 10]> = Record::new(Area::new(2, 2), 0);
    for die in DEATHS {
        let mut bench = Bench::new(1);
        let ([model, _], [mut chip, _]) = bench.running([US, station(1)], 3);
        bench.cycles_until(|| chip.station_time().unwrap().get() == 0);
        let writer = bench.sim.spawn("writer", move || chip.write_record(RECORD, &[1; 10]));
        bench.sim.run_for(Duration::from_micros(5));
        die(&bench, &model);
        assert!(says_dead(writer.join()));
    }
}

#[test]
fn a_start_on_a_chip_that_is_held_in_reset_names_the_reset_pin() {
    let bench = Bench::new(1);
    let (model, mut chip) = bench.add();
    model.reset_pin().set_low().unwrap();
    let error = chip.start(US).unwrap_err();
    assert!(error.to_string().ends_with("check power and #RST"), "{error}");
}

#[test]
fn the_handler_of_the_station_whose_set_up_equals_the_default_notices_a_reset_too() {
    let mut bench = Bench::new(1);
    let ([model, _], [mut chip, _]) = bench.running([0, 1].map(station), 3);
    let mut handler = chip.split(Share::new().with_mail()).unwrap();
    chip.stop().unwrap();
    assert!(handler.conditions().is_ok());
    bench.reset(&model);
    assert!(says_dead(handler.conditions()) && says_dead(chip.conditions()));
}

/// After so many more bus accesses, holds the chip in reset for `length` of them.
fn reset_after(bench: &Bench, model: &Mky43Model, accesses: u32, length: u32) {
    let (mut pin, clock) = (model.reset_pin(), bench.sim.clone());
    bench.sim.spawn("reset", move || {
        clock.run_for(Duration::from_nanos(89) * accesses + Duration::from_nanos(40));
        pin.set_low()?;
        clock.run_for(Duration::from_nanos(89) * length);
        pin.set_high()
    });
}

#[test]
fn a_reset_at_any_access_of_a_start_puts_no_garbage_on_the_cable() {
    // Station 0 with one block has the very BCR that a reset leaves.
    let cases = [(0, 0), (2, 0), (2, 30)].into_iter();
    for ((address, length), accesses) in cases.flat_map(|case| (0..320).map(move |n| (case, n))) {
        let mut bench = Bench::new(1);
        let ([peer, _], _) = bench.running([station(3), station(4)], 4);
        let (model, mut chip) = bench.add();
        reset_after(&bench, &model, accesses, length);
        let started = chip.start(station(address));
        bench.cycles(20);
        assert_eq!(started.is_ok(), model.phase() == Phase::Run, "{accesses}: {started:?}");
        assert_eq!([0, 2].map(|block| peer.block(Block::new(block))), [[0; 8]; 2], "{accesses}");
        // What a driver does to a chip before it can know of the reset is harmless.
        model.take_misuse();
    }
}

#[test]
fn a_reset_during_a_resume_does_not_pass_for_a_chip_that_needs_the_proven_sequences() {
    for accesses in 0..32 {
        let mut bench = Bench::new(1);
        let ([model, _], _) = bench.running([US, station(1)], 3);
        let mut chip = bench.attach(&model);
        reset_after(&bench, &model, accesses, 0);
        chip.resume(US).ok();
        bench.cycles(1);
        assert_eq!(chip.try_receive(&mut [0; 8]), Err(Error::NotConfigured), "{accesses}");
    }
}

#[test]
fn a_reset_does_not_pass_for_a_finished_resize_to_63() {
    for accesses in 0..2 {
        let mut bench = Bench::new(1);
        let ([model, _], [mut chip, _]) = bench.running([US, station(1)], 3);
        let mut resize = op::Resize::new(FinalStation::new(63));
        assert_eq!(resize.poll(&mut chip, Micros(0)), Err(nb::Error::WouldBlock));
        reset_after(&bench, &model, accesses, 0);
        let result = resize.poll(&mut chip, Micros(0));
        assert!(matches!(result, Err(nb::Error::Other(Error::NotRunning(_)))), "{result:?}");
    }
}
