//! Steps 1 to 3, 9, 17 to 20, 26 and 27.

use std::cell::RefCell;
use std::time::Duration;

use critical_section::Mutex;
use cunet_bus::{Address, Bus, Shared};
use cunet_mky43::{
    Area, Block, ChipCode, Config, Interrupts, Line, Mky43, Offset, Phase, Share, StationTime, Var,
};

use crate::bench::{Bench, Error, SECOND, accesses, at, every_way, set, station};

#[test]
fn step_1_sixty_four_stations_share_512_bytes() {
    let mut bench = Bench::new(1);
    let (_, mut chips) = bench.running(std::array::from_fn::<_, 64, _>(|n| station(n as u8)), 63);
    for (address, chip) in (0..).zip(&mut chips) {
        chip.write_block(Block::new(address), [address; 8]).unwrap();
    }
    bench.cycles(2);
    for chip in &mut chips {
        let mut memory = [0; 512];
        chip.read_bytes(Offset::MIN, &mut memory).unwrap();
        assert!(memory.iter().enumerate().all(|(offset, &byte)| usize::from(byte) == offset / 8));
        assert_eq!(chip.members().unwrap().bits(), u64::MAX);
    }
}

#[test]
fn step_2_two_stations_own_half_each() {
    every_way(|mut bench| {
        let (_, [mut a, mut b]) =
            bench.running([0x00, 0x20].map(|sa| Config::new(Area::new(sa, 0x20))), 63);
        let bytes: [u8; 256] = std::array::from_fn(|n| n as u8);
        b.write_bytes(Offset::new(0x100), &bytes).unwrap();
        bench.cycles(2);
        let mut seen = [0; 256];
        a.read_bytes(Offset::new(0x100), &mut seen).unwrap();
        assert_eq!(seen, bytes);
        assert_eq!(a.write_block(Block::new(0x20), [0; 8]), Err(Error::NotOwned(Block::new(0x20))));
    });
}

#[test]
fn steps_26_and_27_a_new_chip_shows_its_code_and_its_reset_values() {
    let (model, mut chip) = Bench::new(1).add();
    assert_eq!(chip.identify(), Ok(ChipCode(*b"MKY43_v0")));
    assert_eq!(
        (chip.owned(), chip.status().unwrap().phase),
        (Some(Area::new(0, 1)), Phase::Stopped)
    );
    assert_eq!(
        [0x356, 0x354, 0x366].map(|at| model.bus().read(Address::wrapping(at)).unwrap()),
        [0x01C0, 63, 0]
    );
    assert!((0..64).all(|block| model.block(Block::new(block)) != [0; 8]), "memory holds garbage");
}

#[test]
fn step_9_memory_is_shared_only_among_started_stations() {
    let bench = Bench::new(1);
    let (models, mut chips): (Vec<_>, Vec<_>) = (0..3).map(|_| bench.add()).unzip();
    for ((address, chip), letter) in (0..).zip(&mut chips).zip(*b"ABC") {
        chip.configure(station(address)).unwrap();
        // Before START all of memory can be written, though not through the driver.
        chip.bus().write_bytes(Address::wrapping(0), &[letter; 32]).unwrap();
    }
    let picture = || {
        bench.cycles(6);
        let letters = |model: &cunet_sim::Mky43Model| {
            (0..4).map(|n| char::from(model.block(Block::new(n))[0])).collect()
        };
        models.iter().map(letters).collect::<Vec<String>>()
    };
    assert_eq!(chips[0].join(), Ok(Phase::Call));
    assert_eq!(picture(), ["AAAA", "BBBB", "CCCC"]);
    assert_eq!(chips[2].join(), Ok(Phase::Run));
    assert_eq!(picture(), ["AACA", "BBBB", "ACCC"]);
    assert_eq!(chips[1].join(), Ok(Phase::Run));
    assert_eq!(picture(), ["ABCA", "ABCB", "ABCC"]);
    chips[0].write(Var::new(0), b'D').unwrap();
    assert_eq!(picture(), ["DBCA", "DBCB", "DBCC"]);
}

#[test]
fn the_first_packet_holds_the_first_data() {
    every_way(|mut bench| {
        let ([watcher, _], _) = bench.running([0, 1].map(station), 3);
        let (_, mut chip) = bench.add();
        let start = bench.sim.spawn("newcomer", move || chip.start_with(station(2), b"safe"));
        bench.cycles_until(|| watcher.block(Block::new(2)) != [0; 8]);
        assert_eq!(watcher.block(Block::new(2)), *b"safe\0\0\0\0");
        assert_eq!(start.join(), Ok(Phase::Run));
    });
}

#[test]
fn step_18_the_booklets_words_cross_the_hazard_buffers() {
    every_way(|mut bench| {
        let (_, [mut two, mut three]) = bench.running([2, 3].map(station), 3);
        two.write(Var::new(0x010), [0x1122u16, 0x3344, 0x5566, 0x7788]).unwrap();
        let mut raw = |address, word: Option<u16>| match word {
            Some(word) => {
                three.bus().write(Address::wrapping(address), word).map(|()| word).unwrap()
            }
            None => three.bus().read(Address::wrapping(address)).unwrap(),
        };
        for (address, word) in
            [(0x380, 0x5678), (0x382, 0x9A11), (0x384, 0x22BB), (0x386, 0xCC33), (0x33C, 3)]
        {
            raw(address, Some(word));
        }
        bench.cycles(2);
        raw(0x338, Some(2));
        assert_eq!(
            [0x370, 0x372, 0x374, 0x376].map(|address| raw(address, None)),
            [0x1122, 0x3344, 0x5566, 0x7788]
        );
        assert_eq!(two.read(Var::new(0x018)), Ok([0x5678u16, 0x9A11, 0x22BB, 0xCC33]));
    });
}

#[test]
fn step_17_a_slow_bus_tears_plain_reads_and_never_the_drivers() {
    every_way(|mut bench| {
        let (models, _) = bench.running([0, 1].map(station), 1);
        let slow = |index: usize| {
            let bus = models[index]
                .bus()
                .with_width(bench.width)
                .with_access_time(Duration::from_micros(7));
            Mky43::new(bus, ()).unwrap()
        };
        let (mut writer, mut reader) = (slow(0), slow(1));
        bench.sim.spawn("writer", move || {
            (0..=u8::MAX).cycle().try_for_each(|n| writer.write(Var::new(0), [n; 8]))
        });
        let whole = |bytes: &[u8]| bytes.iter().all(|&byte| byte == bytes[0]);
        let mut torn = 0;
        for _ in 0..60 {
            assert!(whole(&reader.read_block(Block::MIN).unwrap()));
            assert!(whole(&reader.read(Var::<[u8; 2]>::new(2)).unwrap()));
            let mut plain = [0; 8];
            reader.bus().read_bytes(Address::wrapping(0), &mut plain).unwrap();
            torn += u32::from(!whole(&plain));
        }
        assert!(torn > 0);
    });
}

/// The handler breaks in at every point of the main loop's accesses, as the two periods differ.
fn halves_keep_apart<B: Bus + Clone + Send + 'static>(bench: &Bench, bus: B)
where
    B::Error: PartialEq,
{
    let mut main = Mky43::new(bus, ()).unwrap();
    let mut handler = main.split(Share::new().with_last_blocks(1)).unwrap();
    assert_eq!([main.owned(), handler.owned()], [Some(Area::new(0, 1)), Some(Area::new(1, 1))]);
    let clock = bench.sim.clone();
    let interrupts = bench.sim.spawn("handler", move || {
        for round in 0..100 {
            handler.write_block(Block::new(1), [round; 8]).unwrap();
            assert_eq!(handler.read_block(Block::new(1)), Ok([round; 8]));
            clock.run_for(Duration::from_nanos(130));
        }
        handler
    });
    for round in 100..=255 {
        main.write_block(Block::new(0), [round; 8]).unwrap();
        assert_eq!(main.read_block(Block::new(0)), Ok([round; 8]));
        bench.sim.run_for(Duration::from_nanos(7));
    }
    main.unsplit(interrupts.join());
    assert_eq!(main.owned(), Some(Area::new(0, 2)));
}

#[test]
fn step_19_each_half_has_its_own_hazard_buffers() {
    every_way(|mut bench| {
        let ([model, _], _) = bench.running([Config::new(Area::new(0, 2)), station(2)], 2);
        let bus = model.bus().with_width(bench.width);
        halves_keep_apart(&bench, bus.clone());
        let cell = Box::leak(Box::new(Mutex::new(RefCell::new(bus.under_lock()))));
        halves_keep_apart(&bench, Shared::new(cell));
    });
}

#[test]
fn a_split_driver_keeps_each_block_and_the_mail_to_one_half() {
    let mut bench = Bench::new(1);
    let (_, [mut main, mut other]) = bench.running([0, 1].map(station), 1);
    assert_eq!(
        main.split(Share::new().with_last_blocks(2)).err(),
        Some(Error::AreaTooSmall { owned: 1 })
    );
    let mut handler = main.split(Share::new().with_mail()).unwrap();
    assert_eq!(handler.write_block(Block::MIN, [0; 8]), Err(Error::NotOwned(Block::MIN)));
    assert_eq!(main.split(Share::new()).err(), Some(Error::Split));
    assert_eq!(main.start(station(0)), Err(Error::Split));
    let mut buffer = [0; 8];
    for text in [b"first", b"other", b"third"] {
        other.send(at(0), text).unwrap();
        assert_eq!(main.try_receive(&mut buffer), Err(Error::MailElsewhere));
        assert_eq!(main.restart(), Ok(Phase::Run));
        handler.try_receive(&mut buffer).unwrap().unwrap();
        assert_eq!(&buffer[..5], text);
    }
    main.unsplit(handler);
    assert_eq!(main.try_receive(&mut buffer), Ok(None));
}

#[test]
fn a_handler_takes_mail_only_where_a_restart_can_learn_its_turn() {
    let alarm = Interrupts::NONE.with_alarm_at(StationTime::MIN);
    every_way(|mut bench| {
        let config = station(0).with_interrupts(Line::Int1, alarm);
        let ([model, _], [mut main, mut other]) = bench.running([config, station(1)], 1);
        assert_eq!(main.split(Share::new().with_mail()).err(), Some(Error::AlarmOnInt1));

        main.set_interrupts(Line::Int1, Interrupts::NONE).unwrap();
        main.set_interrupts(Line::Int0, alarm).unwrap();
        let mut handler = main.split(Share::new().with_mail()).unwrap();
        let mut buffer = [0; 8];
        for number in 0..4 {
            other.send(at(0), &[number; 8]).unwrap();
            handler.try_receive(&mut buffer).unwrap().unwrap();
            assert_eq!(buffer, [number; 8]);
            model.unplug();
            bench.cycles(40);
            model.plug();
            other.restart().unwrap();
            assert_eq!(main.restart(), Ok(Phase::Run));
            bench.cycles(5);
        }
    });
}

#[test]
fn step_20_any_number_of_monitors_follow_memory_unseen() {
    every_way(|mut bench| {
        let (_, [mut first, _]) = bench.running([0, 1].map(station), 1);
        first.write(Var::new(2), 0xBEEFu16).unwrap();
        for _ in 0..3 {
            let (_, mut monitor) = bench.add();
            assert_eq!(monitor.start(Config::monitor()), Ok(Phase::Monitor));
            bench.cycles(6);
            assert_eq!(monitor.read_fresh(Var::new(2)), Ok(0xBEEFu16));
            assert_eq!(monitor.write(Var::new(2), 0u16), Err(Error::NotOwned(Block::MIN)));
            assert!(matches!(monitor.send(at(0), b"x"), Err(Error::NotRunning(_))));
            assert!(matches!(monitor.wait_for_run(SECOND), Err(Error::NotRunning(_))));
            assert_eq!(monitor.try_receive(&mut [0; 8]), Ok(None));
        }
        assert_eq!((first.members(), bench.network.traffic().collided), (Ok(set(&[0, 1])), 0));
    });
}

#[test]
fn a_word_and_a_block_take_1_and_5_accesses() {
    let mut bench = Bench::new(1);
    let ([model, _], [mut chip, _]) = bench.running([0, 1].map(station), 1);
    assert_eq!(accesses(&model, || chip.read(Var::<u16>::new(8))), 1);
    assert_eq!(accesses(&model, || chip.write(Var::new(0), 1u16)), 1);
    assert_eq!(accesses(&model, || chip.read_block(Block::new(1))), 5);
    assert_eq!(accesses(&model, || chip.write_block(Block::new(0), [1; 8])), 5);
    assert_eq!(accesses(&model, || chip.read_block_fresh(Block::new(1))), 7);
}
