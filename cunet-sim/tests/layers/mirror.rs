use std::time::Duration;

use cunet_mky43::{
    Area, Block, Config, Error, Group, Interrupts, Line, Micros, Mirror, Share, StationSet,
    StationTime, Var,
};
use cunet_sim::BusFault;
use embedded_hal::digital::OutputPin;

use crate::rig::{FAR, NEAR, Rig, each_rig, each_rig_with};

const WATCHED: StationSet = StationSet::new(&[1, 3, 4, 5]);
const WATCHER: Config = Config::new(FAR).with_group(Group::Renewal, WATCHED);
const LEVEL: Var<u16> = NEAR.var(3 * 8 + 2);

fn each_mirror(config: Config, test: impl Fn(Rig, Mirror<4>)) {
    each_rig_with(Config::new(NEAR), config, 7, |mut rig| {
        let mut mirror = Mirror::new(WATCHED);
        assert_eq!(mirror.read(LEVEL), None);
        assert_eq!(mirror.update(&mut rig.far), Ok(WATCHED));
        test(rig, mirror);
    });
}

/// Lets time pass until the chip flags a change.
fn await_flags(rig: &mut Rig) {
    let flagged = (0..500).any(|_| {
        rig.sim.run_for(Duration::from_micros(10));
        !rig.far.renewed().unwrap().is_empty()
    });
    assert!(flagged);
}

#[test]
fn a_change_is_read_and_reported_once() {
    each_mirror(WATCHER, |mut rig, mut mirror| {
        rig.near.write(LEVEL, 0x1234).unwrap();
        rig.near.write_block(Block::new(2), [1; 8]).unwrap();
        await_flags(&mut rig);
        assert_eq!(mirror.update(&mut rig.far), Ok(StationSet::new(&[4])));
        assert_eq!(mirror.read(LEVEL), Some(0x1234));
        assert_eq!(mirror.block(Block::new(4)), Some([0, 0, 0x34, 0x12, 0, 0, 0, 0]));
        assert_eq!(mirror.block(Block::new(2)), None);
        assert_eq!(mirror.update(&mut rig.far), Ok(StationSet::EMPTY));
    });
}

#[test]
fn sixty_four_blocks_with_one_changed_cost_sixteen_words() {
    let watcher = Config::new(FAR).with_group(Group::Renewal, StationSet::ALL);
    each_rig_with(Config::new(Area::new(1, 62)), watcher, 63, |mut rig| {
        let mut mirror: Mirror = Mirror::new(StationSet::ALL);
        assert_eq!(mirror.update(&mut rig.far), Ok(StationSet::ALL));
        rig.near.write_block(Block::new(40), [4; 8]).unwrap();
        await_flags(&mut rig);
        let before = rig.far_chip.accesses();
        assert_eq!(mirror.update(&mut rig.far), Ok(StationSet::new(&[40])));
        assert_eq!(rig.far_chip.accesses() - before, 16 * rig.accesses_per_word());
    });
}

#[test]
fn changes_whose_flags_were_missed_are_found_within_one_round() {
    each_mirror(WATCHER, |mut rig, mut mirror| {
        // Five updates to a pass, so that each begins at another place in the round.
        for value in 1..=4 {
            rig.near.write_bytes(NEAR.offset(), &[value; 40]).unwrap();
            rig.cycles(4);
            let found = [(); 5].map(|()| mirror.update(&mut rig.far).unwrap().len());
            assert_eq!(found, [1, 1, 1, 1, 0]);
            assert!(WATCHED.iter().all(|at| mirror.block(at.block()) == Some([value; 8])));
        }
    });
}

#[test]
fn a_handler_can_update_from_the_renewal_event() {
    let renewals = Interrupts::NONE.with_renewal_at(StationTime::new(8));
    each_mirror(WATCHER.with_interrupts(Line::Int1, renewals), |mut rig, mut mirror| {
        let mut handler = rig.far.split(Share::new()).unwrap();
        rig.near.write(LEVEL, 77).unwrap();
        let taken = rig.far.wait_for_events(Line::Int1, Micros(1_000)).unwrap();
        assert_eq!(mirror.update_from(&mut handler, taken.renewed), Ok(StationSet::new(&[4])));
        assert_eq!(mirror.read(LEVEL), Some(77));
    });
}

#[test]
fn a_bus_error_at_any_access_loses_no_change() {
    each_mirror(WATCHER, |mut rig, mut mirror| {
        for spared in 0..21 * rig.accesses_per_word() {
            let value = spared as u8 + 1;
            rig.near.write_bytes(NEAR.offset(), &[value; 40]).unwrap();
            rig.cycles(4);
            rig.far_chip.fail_access(spared, BusFault::Unconfirmed);
            let failed = mirror.update_from(&mut rig.far, WATCHED);
            assert_eq!(failed, Err(Error::Bus(BusFault::Unconfirmed)));
            assert_eq!(mirror.update(&mut rig.far), Ok(WATCHED));
            assert!(WATCHED.iter().all(|at| mirror.block(at.block()) == Some([value; 8])));
        }
    });
}

#[test]
fn power_on_garbage_is_not_copied_and_everything_is_read_afterwards() {
    each_mirror(WATCHER, |mut rig, mut mirror| {
        rig.far_chip.power_off();
        rig.far_chip.power_on();
        assert!(matches!(mirror.update(&mut rig.far), Err(Error::NotRunning(_))));
        assert_eq!(mirror.read(LEVEL), Some(0));
        rig.near.write_bytes(NEAR.offset(), &[9; 40]).unwrap();
        rig.far.start(WATCHER).unwrap();
        rig.cycles(6);
        assert_eq!(mirror.update(&mut rig.far), Ok(WATCHED));
    });
}

#[test]
fn power_lost_during_an_update_leaves_no_ones_in_the_copy() {
    for micros in [55, 75, 95] {
        each_mirror(WATCHER, |rig, mut mirror| {
            let mut chip = rig.attach_slow(&rig.far_chip, Duration::from_micros(10));
            let updater = rig.sim.spawn("updater", move || (mirror.update(&mut chip), mirror));
            rig.sim.run_for(Duration::from_micros(micros));
            rig.far_chip.power_off();
            let (update, mirror) = updater.join();
            assert!(matches!(update, Err(Error::Implausible { .. })), "{update:?}");
            assert!(WATCHED.iter().all(|at| mirror.block(at.block()) == Some([0; 8])));
        });
    }
}

#[test]
fn a_mirror_that_cannot_work_says_why() {
    let error = Mirror::<3>::try_new(WATCHED).unwrap_err();
    assert_eq!(error.to_string(), "the mirror needs room for 4 blocks");
    each_rig(|mut rig| {
        let update = Mirror::<4>::new(WATCHED).update(&mut rig.far);
        assert_eq!(update, Err(Error::NotWatched(Block::new(1))));
    });
}

#[test]
fn a_chip_that_dies_before_or_during_an_update_fails_it() {
    each_mirror(WATCHER, |mut rig, mut mirror| {
        let (chip, clock) = (rig.far_chip.clone(), rig.sim.clone());
        // After the flags and the phase, and within the block.
        let wait = Duration::from_nanos(89 * 7 * rig.accesses_per_word());
        rig.sim.spawn("power", move || {
            clock.run_for(wait);
            chip.power_off();
        });
        for _ in 0..5 {
            assert!(matches!(mirror.update(&mut rig.far), Err(Error::Implausible { .. })));
        }
        assert_eq!(mirror.read(LEVEL), Some(0));
    });
}

#[test]
fn a_chip_that_is_reset_during_an_update_fails_it_and_no_garbage_reaches_the_copy() {
    // From after the flags and the phase, through each of the four blocks.
    for words in 5..25 {
        each_mirror(WATCHER, |mut rig, _| {
            let (mut pin, clock) = (rig.far_chip.reset_pin(), rig.sim.clone());
            let wait = Duration::from_nanos(89 * words * rig.accesses_per_word() + 40);
            rig.sim.spawn("reset", move || {
                clock.run_for(wait);
                pin.set_low().and_then(|()| pin.set_high())
            });
            let mut mirror = Mirror::<4>::new(WATCHED);
            assert!(matches!(mirror.update(&mut rig.far), Err(Error::NotRunning(_))));
            let mut copies = WATCHED.iter().filter_map(|address| mirror.block(address.block()));
            assert!(copies.all(|copy| copy == [0; 8]), "after {words} words");
        });
    }
}
