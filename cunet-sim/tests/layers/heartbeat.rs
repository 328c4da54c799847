use std::time::Duration;

use cunet_mky43::Liveness::{Alive, Hung, Silent, Unknown};
use cunet_mky43::{
    Config, Error, Events, Heartbeat, Liveness, Micros, Share, UtilityPin, UtilitySignal, Var,
};
use cunet_sim::{BusFault, Mky43Pin};
use embassy_futures::join::join;
use embedded_hal_async::digital::Wait;

use crate::rig::{FAR, NEAR, Rig, drop_at, each_rig, each_rig_with};

const COUNTER: Var<u16> = NEAR.var(2);
const PERIOD: Micros = Micros(1_000);
const WATCH: Heartbeat = Heartbeat::new(COUNTER, Micros(5_000));

/// One look a millisecond, each after a beat if `beating`.
fn watch(rig: &mut Rig, heartbeat: &mut Heartbeat, looks: usize, beating: bool) -> Vec<Liveness> {
    let look = |_| {
        if beating {
            rig.near.beat(COUNTER).unwrap();
        }
        rig.sim.run_for(PERIOD.into());
        heartbeat.look(&mut rig.far, PERIOD).unwrap()
    };
    (0..looks).map(look).collect()
}

fn alive(rig: &mut Rig) -> Heartbeat {
    let mut heartbeat = WATCH;
    assert_eq!(watch(rig, &mut heartbeat, 3, true), [Unknown, Alive, Alive]);
    heartbeat
}

#[test]
fn a_hung_program_is_told_from_its_live_chip_at_the_timeout() {
    each_rig(|mut rig| {
        let mut heartbeat = alive(&mut rig);
        let verdicts = watch(&mut rig, &mut heartbeat, 6, false);
        assert_eq!(verdicts, [Alive, Alive, Alive, Unknown, Hung, Hung]);
        assert_eq!(rig.far.is_member(NEAR.address()), Ok(true));
        assert_eq!(watch(&mut rig, &mut heartbeat, 1, true), [Alive]);
    });
}

#[test]
fn a_first_look_at_an_old_count_proves_nothing() {
    each_rig(|mut rig| {
        alive(&mut rig);
        let verdicts = watch(&mut rig, &mut { WATCH }, 6, false);
        assert_eq!(verdicts, [Unknown, Unknown, Unknown, Unknown, Unknown, Hung]);
    });
}

#[test]
fn the_count_is_little_endian_skips_zero_and_leaves_its_neighbours() {
    each_rig(|mut rig| {
        rig.near.write_block(COUNTER.block(), [1, 2, 0xFC, 0xFF, 5, 6, 7, 8]).unwrap();
        let mut heartbeat = alive(&mut rig);
        assert_eq!(rig.far_chip.block(COUNTER.block()), [1, 2, 0xFF, 0xFF, 5, 6, 7, 8]);
        assert_eq!(watch(&mut rig, &mut heartbeat, 1, true), [Alive]);
        assert_eq!(rig.far_chip.block(COUNTER.block()), [1, 2, 1, 0, 5, 6, 7, 8]);
    });
}

#[test]
fn a_restarted_cpu_carries_the_count_on() {
    each_rig(|mut rig| {
        let mut heartbeat = alive(&mut rig);
        for _ in 0..10 {
            rig.near = rig.attach(&rig.near_chip);
            assert_eq!(watch(&mut rig, &mut heartbeat, 1, true), [Alive]);
        }
        assert_eq!(rig.far.read(COUNTER), Ok(13));
    });
}

#[test]
fn a_count_that_comes_back_between_two_looks_is_not_a_hang() {
    each_rig(|mut rig| {
        let mut heartbeat = alive(&mut rig);
        assert_eq!(watch(&mut rig, &mut heartbeat, 8, false).last(), Some(&Hung));
        rig.near.start(Config::new(NEAR)).unwrap();
        (0..3).for_each(|_| rig.near.beat(COUNTER).unwrap());
        rig.sim.run_for(Duration::from_millis(20));
        assert_eq!(heartbeat.look(&mut rig.far, Micros(20_000)), Ok(Unknown));
        assert_eq!(watch(&mut rig, &mut heartbeat, 1, true), [Alive]);
    });
}

#[test]
fn a_cleared_memory_is_not_a_beat() {
    each_rig(|mut rig| {
        let mut heartbeat = alive(&mut rig);
        watch(&mut rig, &mut heartbeat, 6, false);
        rig.near.start(Config::new(NEAR)).unwrap();
        let verdicts = watch(&mut rig, &mut heartbeat, 12, false);
        assert!(!verdicts.contains(&Alive) && verdicts.ends_with(&[Hung]), "{verdicts:?}");
    });
}

#[test]
fn a_watcher_that_restarts_its_chip_is_not_fooled_by_the_count_arriving() {
    each_rig(|mut rig| {
        let mut heartbeat = alive(&mut rig);
        watch(&mut rig, &mut heartbeat, 6, false);
        rig.far.configure(Config::new(FAR)).unwrap();
        assert!(matches!(heartbeat.look(&mut rig.far, PERIOD), Err(Error::NotRunning(_))));
        rig.far.join().unwrap();
        let verdicts = watch(&mut rig, &mut heartbeat, 12, false);
        assert!(!verdicts.contains(&Alive) && verdicts.ends_with(&[Hung]), "{verdicts:?}");
    });
}

#[test]
fn beats_made_while_unplugged_do_not_pass_for_new_ones() {
    for looks_meanwhile in [true, false] {
        each_rig(|mut rig| {
            let mut heartbeat = alive(&mut rig);
            rig.near_chip.unplug();
            rig.near.beat(COUNTER).unwrap();
            rig.sim.run_for(Duration::from_millis(4));
            if looks_meanwhile {
                assert_eq!(heartbeat.look(&mut rig.far, Micros(4_000)), Ok(Silent));
            }
            rig.near_chip.plug();
            rig.sim.run_for(Duration::from_millis(2));
            let elapsed = Micros(if looks_meanwhile { 2_000 } else { 6_000 });
            assert_eq!(heartbeat.look(&mut rig.far, elapsed), Ok(Unknown));
            assert_eq!(rig.far.read(COUNTER), Ok(4));
        });
    }
}

#[test]
fn time_counts_through_a_bus_error_at_any_access() {
    each_rig(|mut rig| {
        let before = rig.far_chip.accesses();
        { WATCH }.look(&mut rig.far, PERIOD).unwrap();
        for spared in 0..rig.far_chip.accesses() - before {
            let mut heartbeat = alive(&mut rig);
            rig.far_chip.fail_access(spared, BusFault::Lost);
            let failed = heartbeat.look(&mut rig.far, Micros(5_000));
            assert_eq!(failed, Err(Error::Bus(BusFault::Lost)));
            assert_eq!(heartbeat.look(&mut rig.far, Micros::ZERO), Ok(Unknown));
        }
    });
}

#[test]
fn either_half_can_beat_and_look() {
    each_rig(|mut rig| {
        let mut beater = rig.near.split(Share::new().with_last_blocks(5)).unwrap();
        let mut looker = rig.far.split(Share::new()).unwrap();
        assert_eq!(rig.near.beat(COUNTER), Err(Error::NotOwned(COUNTER.block())));
        let mut heartbeat = WATCH;
        assert_eq!(heartbeat.look(&mut looker, PERIOD), Ok(Unknown));
        beater.beat(COUNTER).unwrap();
        rig.cycles(2);
        assert_eq!(heartbeat.look(&mut looker, PERIOD), Ok(Alive));
    });
}

const RESETTABLE: Config = Config::new(NEAR).with_utility(UtilityPin::Uty1, UtilitySignal::Ping);

#[test]
fn a_reset_pulses_the_ping_pin_and_allows_time_to_boot() {
    each_rig_with(RESETTABLE, Config::new(FAR), 7, |mut rig| {
        let mut heartbeat = alive(&mut rig);
        let mut pin = rig.near_chip.pin(Mky43Pin::Uty1);
        let reset = heartbeat.reset(NEAR.address(), Micros(10_000));
        let sending = rig.far.run_async(reset, Events::empty());
        assert_eq!(rig.sim.block_on(join(pin.wait_for_rising_edge(), sending)), (Ok(()), Ok(())));
        assert_eq!(watch(&mut rig, &mut heartbeat, 9, false), [Unknown; 9]);
        assert_eq!(watch(&mut rig, &mut heartbeat, 1, false), [Hung]);
        assert_eq!(watch(&mut rig, &mut heartbeat, 1, true), [Alive]);
    });
}

#[test]
fn a_reset_can_be_dropped_at_every_await() {
    each_rig(|mut rig| {
        let dropped = (0..).take_while(|&limit| {
            let mut heartbeat = alive(&mut rig);
            let reset = heartbeat.reset(NEAR.address(), Micros::ZERO);
            let outcome = drop_at(&rig.sim, limit, rig.far.run_async(reset, Events::empty()));
            assert_eq!(watch(&mut rig, &mut heartbeat, 2, true), [Unknown, Alive]);
            outcome.map(Result::unwrap).is_none()
        });
        assert!(dropped.count() > 0);
    });
}
