//! No fault makes a record read torn.

use std::time::Duration;

use cunet_mky43::{Block, Config, Error, Micros, Offset, Operation, op};
use cunet_sim::{BusFault, Probability};

use crate::records::{FIRST, POSE};
use crate::rig::{NEAR, Rig, each_rig};

/// Looks about once a frame for `cycles`, and returns each different result.
fn results(rig: &mut Rig, cycles: u32) -> Vec<Result<[u32; 6], Error<BusFault>>> {
    let look = |_| {
        rig.sim.run_for(Duration::from_micros(23));
        rig.far.try_read_record(POSE)
    };
    let mut results: Vec<_> = (0..cycles * 10).map(look).collect();
    results.dedup();
    results
}

#[test]
fn lost_packets_mix_the_blocks_but_never_the_value() {
    each_rig(|mut rig| {
        rig.network.set_noise(Probability::new(0.15));
        let (mut whole, mut mixed) = (0, 0);
        for count in 1..600 {
            rig.near.write_record(POSE, &[count; 6]).unwrap();
            rig.cycles(1);
            let mut raw = [0; 32];
            rig.far.read_bytes(Offset::new(16), &mut raw).unwrap();
            mixed += u32::from(raw.iter().step_by(8).any(|&tag| tag != raw[0]));
            if let Ok(value) = rig.far.try_read_record(POSE) {
                assert!(value == [value[0]; 6] && count - value[0] < 5, "{value:?} at {count}");
                whole += 1;
            }
        }
        assert!(whole > 100 && mixed > 100, "{whole} whole, {mixed} mixed");
    });
}

#[test]
fn a_writer_that_dies_at_any_access_leaves_old_new_or_busy_and_mends_it_on_restart() {
    each_rig(|mut rig| {
        let mut left_busy = 0;
        for spared in 0..21 * rig.accesses_per_word() {
            for fault in [BusFault::Lost, BusFault::Unconfirmed] {
                rig.near.write_record(POSE, &[1; 6]).unwrap();
                rig.cycles(2);
                rig.near_chip.fail_access(spared, fault);
                assert_eq!(rig.near.write_record_now(POSE, &[2; 6]), Err(Error::Bus(fault)));
                let mut seen = results(&mut rig, 2);
                left_busy += u32::from(seen.ends_with(&[Err(Error::RecordBusy(FIRST))]));
                rig.near = rig.attach(&rig.near_chip);
                rig.near.write_record_now(POSE, &[3; 6]).unwrap();
                seen.extend(results(&mut rig, 3));
                assert_eq!(seen.last(), Some(&Ok([3; 6])));
                let allowed = [Ok([1; 6]), Ok([2; 6]), Ok([3; 6]), Err(Error::RecordBusy(FIRST))];
                assert!(seen.iter().all(|result| allowed.contains(result)), "{seen:?}");
            }
        }
        assert!(left_busy >= 28, "{left_busy}");
    });
}

#[test]
fn the_tag_wraps_past_zero() {
    each_rig(|mut rig| {
        (1..=255).for_each(|count| rig.near.write_record_now(POSE, &[count; 6]).unwrap());
        assert_eq!(rig.near_chip.block(FIRST)[0], 255);
        rig.near.write_record(POSE, &[256; 6]).unwrap();
        rig.cycles(2);
        assert_eq!(rig.far_chip.block(Block::new(5))[0], 1);
        assert_eq!(rig.far.read_record(POSE), Ok([256; 6]));
    });
}

#[test]
fn a_tag_that_comes_round_between_two_cycles_does_not_tear() {
    each_rig(|mut rig| {
        rig.near.write_record(POSE, &[1; 6]).unwrap();
        rig.cycles(2);
        rig.near.write_record(POSE, &[1; 6]).unwrap();
        rig.cycles(1);
        let mut writer = rig.attach_slow(&rig.near_chip, Duration::ZERO);
        (0..255).for_each(|_| writer.write_record_now(POSE, &[2; 6]).unwrap());
        // While the new blocks arrive, only the CRC tells them from the old.
        let seen = results(&mut rig, 4);
        assert_eq!(seen, [Ok([1; 6]), Err(Error::RecordMismatch(FIRST)), Ok([2; 6])]);
    });
}

#[test]
fn a_writer_that_starts_afresh_with_the_same_tag_does_not_tear() {
    each_rig(|mut rig| {
        rig.near.write_record(POSE, &[1; 6]).unwrap();
        rig.cycles(2);
        rig.near.configure(Config::new(NEAR)).unwrap();
        rig.near.write_record(POSE, &[2; 6]).unwrap();
        assert_eq!(op::Join::new().poll(&mut rig.near, Micros::ZERO), Err(nb::Error::WouldBlock));
        let seen = results(&mut rig, 12);
        assert_eq!(seen.last(), Some(&Ok([2; 6])));
        assert!(seen.iter().flatten().all(|value| [[1; 6], [2; 6]].contains(value)), "{seen:?}");
    });
}
