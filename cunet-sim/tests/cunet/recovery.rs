//! `recover`, and the two halves of a split driver through it.

use std::time::Duration;

use cunet_mky43::{Area, Block, Config, Handler, Mky43, Outage, Phase, Share};
use cunet_sim::{BusFault, Mky43Model, SimBus, SimDriver};

use crate::bench::{Bench, Error, accesses, at, every_way, station};

const US: Config = Config::new(Area::new(0, 2)).with_safe_values(b"safe....also");
const SAFE: [[u8; 8]; 2] = [*b"safe....", *b"also\0\0\0\0"];

fn seen_by(model: &Mky43Model) -> [[u8; 8]; 2] {
    [0, 1].map(|block| model.block(Block::new(block)))
}

fn number(handler: &mut Handler<SimBus>) -> Option<u8> {
    let mut mail = [0; 8];
    handler.try_receive(&mut mail).unwrap().map(|_| mail[0])
}

#[test]
fn a_healthy_station_is_left_alone_after_two_accesses() {
    let mut bench = Bench::new(1);
    let ([model, other], [mut chip, _]) = bench.running([US, station(2)], 2);
    assert_eq!(seen_by(&other), SAFE);
    chip.write_block(Block::MIN, *b"running!").unwrap();
    assert_eq!(accesses(&model, || chip.recover().inspect(|outage| assert_eq!(*outage, None))), 2);
    assert_eq!(model.block(Block::MIN), *b"running!");
}

#[test]
fn the_first_packet_after_each_outage_has_the_safe_values_of_both_halves() {
    type Fault = fn(&Bench, &Mky43Model);
    let unplug: Fault = |bench, model| {
        model.unplug();
        bench.cycles(40);
        model.plug();
    };
    let lose_power: Fault = |_, model| {
        model.power_off();
        model.power_on();
    };
    for (fault, outage) in
        [(unplug, Outage::Stopped), (Bench::reset, Outage::Reset), (lose_power, Outage::Reset)]
    {
        every_way(|mut bench| {
            let ([model, watcher, _], [mut chip, ..]) =
                bench.running([US, station(2), station(3)], 3);
            let mut handler = chip.split(Share::new().with_last_blocks(1)).unwrap();
            chip.write_block(Block::new(0), *b"running!").unwrap();
            handler.write_block(Block::new(1), *b"running!").unwrap();
            bench.cycles(2);
            fault(&bench, &model);
            bench.cycles_until(|| !watcher.members().contains(at(0)));

            let main = bench.sim.spawn("main", move || (chip.recover(), chip.owned()));
            bench.cycles_until(|| seen_by(&watcher)[1] != *b"running!");
            assert_eq!(seen_by(&watcher), SAFE);
            assert_eq!(main.join(), (Ok(Some(outage)), Some(Area::new(0, 1))));
        });
    }
}

#[test]
fn a_chip_that_is_away_is_an_error_until_it_is_back_and_the_resize_follows_later() {
    let mut bench = Bench::new(1);
    let ([model, _], [mut chip, mut other]) = bench.running([US, station(2)], 2);
    model.power_off();
    assert!(matches!(chip.recover(), Err(Error::Implausible { .. })));
    bench.cycles(40);
    model.power_on();
    assert_eq!((chip.recover(), model.phase()), (Ok(Some(Outage::Reset)), Phase::Call));
    assert_eq!(other.recover(), Ok(Some(Outage::Stopped)));
    bench.cycles_until(|| model.phase() == Phase::Run);
    assert_eq!((chip.recover(), model.final_station().get()), (Ok(None), 2));
}

#[test]
fn a_driver_without_a_set_up_does_not_join_as_station_0() {
    let bench = Bench::new(1);
    let (model, mut chip) = bench.add();
    assert_eq!((chip.recover(), model.phase()), (Err(Error::NotConfigured), Phase::Stopped));
}

#[test]
fn safe_values_that_do_not_fit_are_refused() {
    let bench = Bench::new(1);
    let too_many = station(1).with_safe_values(&[1; 9]);
    assert_eq!(bench.add().1.start(too_many), Err(Error::AreaTooSmall { owned: 1 }));
}

#[test]
fn a_handler_gets_each_mail_once_and_in_order_through_resets_and_stops() {
    for proven in [false, true] {
        every_way(|mut bench| {
            let ([model, ..], [mut chip, mut other, _]) =
                bench.running([US.with_proven_sequences(proven), station(2), station(3)], 3);
            let mut handler = chip.split(Share::new().with_mail()).unwrap();
            // Each buffer has its turn at a reset and at a stop. The handler looks only after a
            // mail has come, as one does that an interrupt calls.
            let mut count = 0;
            for mails in [1, 1, 2, 2, 1, 1] {
                for _ in 0..mails {
                    count += 1;
                    other.send(at(0), &[count]).unwrap();
                    assert_eq!([number(&mut handler), number(&mut handler)], [Some(count), None]);
                }
                if count % 3 == 2 {
                    chip.stop().unwrap()
                } else {
                    bench.reset(&model)
                }
                assert!(chip.recover().unwrap().is_some());
                bench.cycles(4);
            }
        });
    }
}

#[test]
fn a_driver_that_is_unsplit_right_after_a_recovery_gets_the_next_mail() {
    let mut bench = Bench::new(1);
    let ([model, ..], [mut chip, mut other, _]) = bench.running([US, station(2), station(3)], 3);
    let mut handler = chip.split(Share::new().with_mail()).unwrap();
    other.send(at(0), &[1]).unwrap();
    assert_eq!(number(&mut handler), Some(1));
    bench.reset(&model);
    chip.recover().unwrap();
    bench.cycles(4);
    other.send(at(0), &[2]).unwrap();
    chip.unsplit(handler);
    assert_eq!(crate::mail::take(&mut chip).map(|mail| mail.1[0]), Some(2));
}

#[test]
fn a_restart_never_makes_the_handler_take_a_mail_twice() {
    // The handler strikes after each of the restart's accesses in turn.
    for accesses_before in 0..40 {
        let mut bench = Bench::new(1);
        let ([model, _], [_, mut other]) = bench.running([US, station(2)], 2);
        let slow = model.bus().with_access_time(Duration::from_micros(100));
        let mut chip: SimDriver = Mky43::new(slow, bench.sim.delay()).unwrap();
        chip.resume(US).unwrap();
        let mut handler = chip.split(Share::new().with_mail()).unwrap();
        *handler.bus() = model.bus();
        other.send(at(0), &[1]).unwrap();

        let main = bench.sim.spawn("main", move || chip.restart());
        bench.sim.run_for(Duration::from_micros(50 + 100 * accesses_before));
        assert_eq!(number(&mut handler), Some(1));
        main.join().unwrap();
        assert_eq!(number(&mut handler), None);
        assert_eq!(bench.attach(&model).try_receive(&mut [0; 8]), Ok(None), "{accesses_before}");
    }
}

#[test]
fn another_chips_handler_changes_nothing() {
    let mut bench = Bench::new(1);
    let (_, [mut chip, mut other]) = bench.running([US, station(2)], 2);
    let mut handler = chip.split(Share::new().with_last_blocks(1).with_mail()).unwrap();
    other.send(at(0), &[1]).unwrap();
    assert_eq!(number(&mut handler), Some(1));

    chip.unsplit(other.split(Share::new().with_mail()).unwrap());
    assert_eq!(chip.try_receive(&mut [0; 8]), Err(Error::MailElsewhere));
    assert_eq!(chip.owned(), Some(Area::new(0, 1)));
    chip.unsplit(handler);
    assert_eq!((chip.try_receive(&mut [0; 8]), chip.owned()), (Ok(None), Some(Area::new(0, 2))));
}

#[test]
fn a_mail_that_a_bus_error_kept_from_the_handler_is_still_there_after_unsplit() {
    for spared in 0..9 {
        let mut bench = Bench::new(1);
        let ([model, _], [mut chip, mut other]) = bench.running([US, station(2)], 2);
        let mut handler = chip.split(Share::new().with_mail()).unwrap();
        other.send(at(0), &[1]).unwrap();
        assert_eq!(number(&mut handler), Some(1));
        other.send(at(0), &[2]).unwrap();
        model.fail_access(spared, BusFault::Unconfirmed);
        let mut mail = [0; 8];
        assert!(handler.try_receive(&mut mail).is_err());
        chip.unsplit(handler);
        assert!(chip.try_receive(&mut mail).unwrap().is_some() && mail[0] == 2, "after {spared}");
    }
}

#[test]
fn no_two_splits_in_a_row_are_taken_for_each_other() {
    let bench = Bench::new(1);
    let (mut chip, mut other) = (bench.add().1, bench.add().1);
    // The third split moves the pairs along, so that each number gets its turn in the first.
    for _ in 0..256 {
        let handler = chip.split(Share::new()).unwrap();
        chip.unsplit(other.split(Share::new()).unwrap());
        assert_eq!(chip.split(Share::new()).err(), Some(Error::Split));
        chip.unsplit(handler);
        let third = chip.split(Share::new()).unwrap();
        chip.unsplit(third);
        other = bench.add().1;
    }
}

#[test]
fn an_outage_is_still_reported_after_a_recovery_was_dropped() {
    let mut bench = Bench::new(1);
    let ([model, ..], [mut chip, ..]) = bench.running([US, station(2), station(3)], 3);
    bench.reset(&model);
    assert_eq!(crate::faces::drop_after(&bench, 0, chip.recover_async()), None);
    bench.cycles(10);
    assert_eq!([chip.recover(), chip.recover()], [Ok(Some(Outage::Reset)), Ok(None)]);
}
