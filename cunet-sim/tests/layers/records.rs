//! The format of a record, its errors and its faces.

use cunet_bus::wait::Operation;
use cunet_mky43::{Area, Block, Config, Error, Micros, Record, Share, StationTime, op};

use crate::rig::{NEAR, Rig, drop_at, each_rig};

/// Blocks 2 to 5.
pub const POSE: Record<[u32; 6]> = Record::new(NEAR, 1);
pub const FIRST: Block = Block::new(2);

/// Leaves the record as a writer does that dies after its first block.
fn tear(rig: &mut Rig) {
    let [tag, ..] = rig.near.read_block(FIRST).unwrap();
    rig.near.write_block(FIRST, [tag + 1; 8]).unwrap();
    rig.cycles(2);
}

#[test]
fn each_block_has_a_tag_and_seven_bytes_and_a_crc_32_ends_the_value() {
    const TEXT: Record<[u8; 12]> = Record::new(NEAR, 1);
    each_rig(|mut rig| {
        rig.near.write_record(TEXT, b"0123456789AB").unwrap();
        rig.cycles(2);
        let blocks = [2, 3, 4].map(|block| rig.far_chip.block(Block::new(block)));
        // zlib's crc32 of 02, then the text.
        let [a, b, c, d] = 0xBC34_F8FE_u32.to_le_bytes();
        let second = [1, b'7', b'8', b'9', b'A', b'B', a, b];
        assert_eq!(blocks, [*b"\x010123456", second, [1, c, d, 0, 0, 0, 0, 0]]);
        assert_eq!(rig.far.read_record(TEXT), Ok(*b"0123456789AB"));
    });
}

#[test]
fn a_record_knows_its_blocks_and_refuses_to_pass_the_end_of_memory() {
    assert_eq!((POSE.blocks(), POSE.quiet_time()), (Area::new(2, 4), StationTime::new(6)));
    assert_eq!(Record::<[u8; 10]>::try_new(Block::new(62)).unwrap().blocks(), Area::new(62, 2));
    assert!(Record::<[u8; 11]>::try_new(Block::new(62)).is_err());
    assert!(Record::<[u8; 437]>::try_new(Block::new(0)).is_ok());
    assert!(Record::<[u8; 1795]>::try_new(Block::new(0)).is_err());
}

#[test]
fn each_reason_for_having_no_value_has_its_own_error() {
    each_rig(|mut rig| {
        assert_eq!(rig.far.read_record(POSE), Err(Error::RecordUnwritten(FIRST)));
        assert_eq!(rig.far.write_record(POSE, &[1; 6]), Err(Error::NotOwned(FIRST)));
        rig.near.write_record(POSE, &[1; 6]).unwrap();
        rig.cycles(2);
        let shorter = Record::<[u32; 5]>::new(NEAR, 1);
        assert_eq!(rig.far.read_record(shorter), Err(Error::RecordMismatch(FIRST)));
        tear(&mut rig);
        assert_eq!(rig.far.read_record(POSE), Err(Error::RecordBusy(FIRST)));
        rig.near_chip.unplug();
        rig.cycles(5);
        assert_eq!(rig.far.read_record(POSE), Err(Error::Silent(FIRST)));
    });
}

#[test]
fn nothing_is_written_of_a_record_that_is_only_partly_owned() {
    each_rig(|mut rig| {
        let _handler = rig.near.split(Share::new().with_last_blocks(1)).unwrap();
        assert_eq!(rig.near.write_record_now(POSE, &[1; 6]), Err(Error::NotOwned(Block::new(5))));
        assert_eq!(rig.near_chip.block(FIRST), [0; 8]);
    });
}

#[test]
fn a_record_can_be_valid_before_start() {
    each_rig(|mut rig| {
        rig.near.configure(Config::new(NEAR)).unwrap();
        let before = rig.sim.now();
        rig.near.write_record(POSE, &[7; 6]).unwrap();
        assert!((rig.sim.now() - before).as_micros() < 10);
        rig.near.join().unwrap();
        rig.cycles(6);
        assert_eq!(rig.far.read_record(POSE), Ok([7; 6]));
    });
}

#[test]
fn handlers_write_and_read_without_waiting() {
    each_rig(|mut rig| {
        let mut writer = rig.near.split(Share::new().with_last_blocks(4)).unwrap();
        let mut reader = rig.far.split(Share::new()).unwrap();
        writer.write_record_now(POSE, &[9; 6]).unwrap();
        rig.cycles(2);
        let before = rig.far_chip.accesses();
        assert_eq!(reader.try_read_record(POSE), Ok([9; 6]));
        assert_eq!(rig.far_chip.accesses() - before, 22 * rig.accesses_per_word());
    });
}

#[test]
fn an_nb_writer_writes_within_three_cycles_however_it_is_polled() {
    each_rig(|mut rig| {
        for period in [3, 26, 100, 264, 265, 530, 1_000] {
            let (value, start) = ([period; 6], rig.sim.now());
            let mut writing = op::WriteRecord::new(POSE, &value);
            let mut elapsed = Micros::ZERO;
            while writing.poll(&mut rig.near, elapsed) == Err(nb::Error::WouldBlock) {
                elapsed = Micros(period);
                rig.sim.run_for(elapsed.into());
            }
            assert!((rig.sim.now() - start).as_micros() < u128::from(795 + period), "{period}");
            rig.cycles(2);
            assert_eq!(op::ReadRecord::new(POSE).poll(&mut rig.far, Micros::ZERO), Ok(value));
        }
    });
}

#[test]
fn a_write_that_is_dropped_at_any_await_leaves_the_old_value() {
    each_rig(|mut rig| {
        let dropped = (0..).take_while(|&limit| {
            rig.near.write_record(POSE, &[1; 6]).unwrap();
            rig.sim.run_for(Micros(50).into());
            let outcome = drop_at(&rig.sim, limit, rig.near.write_record_async(POSE, &[2; 6]));
            rig.cycles(2);
            assert_eq!(rig.far.read_record(POSE), Ok([if outcome.is_some() { 2 } else { 1 }; 6]));
            outcome.is_none()
        });
        assert!(dropped.count() > 0);
    });
}

#[test]
fn a_read_can_be_dropped_at_every_await() {
    each_rig(|mut rig| {
        let dropped = (0..).take_while(|&limit| {
            tear(&mut rig);
            let outcome = drop_at(&rig.sim, limit, rig.far.read_record_async(POSE));
            rig.near.write_record(POSE, &[limit as u32; 6]).unwrap();
            rig.cycles(2);
            assert_eq!(rig.sim.block_on(rig.far.read_record_async(POSE)), Ok([limit as u32; 6]));
            outcome.inspect(|result| assert_eq!(*result, Err(Error::RecordBusy(FIRST)))).is_none()
        });
        assert!(dropped.count() >= 8);
    });
}
