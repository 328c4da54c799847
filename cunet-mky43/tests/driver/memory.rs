use cunet_bus::Width;
use cunet_bus::mock::Access::{Read, Write};
use cunet_mky43::{Block, Offset, Phase, Var};

use crate::script::{Error, Found, STATION_3, reads, writes};

const ON_8_BITS: Found = Found { width: Width::Bits8, ..STATION_3 };
const BLOCKS_3_AND_4: Found = Found { bcr: 0x02C3, ..STATION_3 };

#[test]
fn a_block_is_read_as_in_the_booklets_step_18() {
    let script =
        [vec![Write(0x338, 0x0002)], reads(0x370, &[0x1122, 0x3344, 0x5566, 0x7788])].concat();
    let words = STATION_3.expect(&script, |chip| chip.read(Var::<[u16; 4]>::new(0x010)));
    assert_eq!(words, Ok([0x1122, 0x3344, 0x5566, 0x7788]));
    let bytes = STATION_3.expect(&script, |chip| chip.read_block(Block::new(2)));
    assert_eq!(bytes, Ok([0x22, 0x11, 0x44, 0x33, 0x66, 0x55, 0x88, 0x77]));
}

#[test]
fn a_block_is_written_as_in_the_booklets_step_18() {
    let words = [0x5678, 0x9A11, 0x22BB, 0xCC33];
    let script = [writes(0x380, &words), vec![Write(0x33C, 0x0003)]].concat();
    STATION_3.expect(&script, |chip| chip.write(Var::new(0x018), words).unwrap());
    let bytes = [0x78, 0x56, 0x11, 0x9A, 0xBB, 0x22, 0x33, 0xCC];
    STATION_3.expect(&script, |chip| chip.write_block(Block::new(3), bytes).unwrap());
}

#[test]
fn a_word_takes_one_access_on_16_bits() {
    assert_eq!(
        STATION_3.expect(&[Read(0x00A, 0xFFFE)], |chip| chip.read(Var::<i16>::new(0x00A))),
        Ok(-2)
    );
    assert_eq!(
        STATION_3.expect(&[Read(0x00A, 0x1234)], |chip| chip.read(Var::<u8>::new(0x00B))),
        Ok(0x12)
    );
    STATION_3
        .expect(&[Write(0x01A, 0x1234)], |chip| chip.write(Var::new(0x01A), 0x1234u16).unwrap());
    STATION_3.expect(&[Read(0x01A, 0x1234), Write(0x01A, 0x5634)], |chip| {
        chip.write(Var::new(0x01B), 0x56u8).unwrap()
    });
}

#[test]
fn a_word_goes_through_the_hazard_buffers_on_8_bits_or_when_it_straddles_two() {
    let value = ON_8_BITS
        .expect(&[Write(0x338, 1), Read(0x372, 0x1234)], |chip| chip.read(Var::<u16>::new(0x00A)));
    assert_eq!(value, Ok(0x1234));
    let script = [Write(0x338, 1), Read(0x372, 0x34FF), Read(0x374, 0xFF12)];
    assert_eq!(STATION_3.expect(&script, |chip| chip.read(Var::<u16>::new(0x00B))), Ok(0x1234));
    let script =
        [reads(0x018, &[1, 2, 3, 4]), writes(0x380, &[1, 0x1234, 3, 4]), vec![Write(0x33C, 3)]];
    ON_8_BITS.expect(&script.concat(), |chip| chip.write(Var::new(0x01A), 0x1234u16).unwrap());
}

#[test]
fn bytes_across_blocks_move_a_block_at_a_time_and_keep_their_neighbours() {
    let script = [
        reads(0x018, &[1, 2, 3, 4]),
        writes(0x380, &[1, 2, 0xA003, 0xA2A1]),
        vec![Write(0x33C, 3), Write(0x020, 0xA4A3)],
    ];
    let bytes = [0xA0, 0xA1, 0xA2, 0xA3, 0xA4];
    BLOCKS_3_AND_4
        .expect(&script.concat(), |chip| chip.write_bytes(Offset::new(0x01D), &bytes).unwrap());

    let script = [Write(0x338, 3), Read(0x374, 0xA003), Read(0x376, 0xA2A1), Read(0x020, 0xA4A3)];
    let mut read = [0; 5];
    STATION_3.expect(&script, |chip| chip.read_bytes(Offset::new(0x01D), &mut read).unwrap());
    assert_eq!(read, bytes);
}

#[test]
fn a_write_outside_the_area_is_refused_before_any_access() {
    BLOCKS_3_AND_4.expect(&[], |chip| {
        let refused = |block| Err(Error::NotOwned(Block::new(block)));
        assert_eq!(chip.write(Var::new(0x016), 1u16), refused(2));
        assert_eq!(chip.write_block(Block::new(5), [0; 8]), refused(5));
        assert_eq!(chip.write_bytes(Offset::new(0x018), &[0; 17]), refused(5));
    });
}

#[test]
fn bytes_past_the_end_are_refused_and_none_at_all_are_fine() {
    STATION_3.expect(&[Read(0x1FE, 0x0700)], |chip| {
        assert_eq!(chip.read_bytes(Offset::MAX, &mut [0; 2]), Err(Error::PastEnd));
        assert_eq!(chip.write_bytes(Offset::MIN, &[0; 513]), Err(Error::PastEnd));
        assert_eq!(chip.write_bytes(Offset::MIN, &[]), Ok(()));
        assert_eq!(chip.read_bytes(Offset::MAX, &mut [0]), Ok(()));
    });
}

#[test]
fn a_fresh_read_checks_the_member_flag_before_the_data_and_the_phase_after() {
    let var = Var::<u16>::new(0x108);
    let read = |mfr, scr| {
        let script = [Read(0x314, mfr), Read(0x108, 77), Read(0x366, scr)];
        STATION_3.expect(&script, |chip| chip.read_fresh(var))
    };
    assert_eq!(read(0x0002, 0x0300), Ok(77));
    assert_eq!(read(0xFFFD, 0x0300), Err(Error::Silent(Block::new(0x21))));
    assert!(
        matches!(read(0, 0x0500), Err(Error::NotRunning(status)) if status.phase == Phase::Call)
    );
    assert!(matches!(read(0xFFFF, 0xFFFF), Err(Error::Implausible { .. })));
}
