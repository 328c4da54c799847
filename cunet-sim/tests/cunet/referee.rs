//! The model records what a real chip would take in silence.

use cunet_bus::{Address, Bus};
use cunet_mky43::Block;
use cunet_sim::{Misuse, Mky43Model};

use crate::bench::{Bench, station};

fn poke(model: &Mky43Model, writes: &[(u16, u16)]) -> Vec<Misuse> {
    for &(address, word) in writes {
        model.bus().write(Address::wrapping(address), word).unwrap();
    }
    model.take_misuse()
}

fn peek(model: &Mky43Model, address: u16) -> u16 {
    model.bus().read(Address::wrapping(address)).unwrap()
}

#[test]
fn each_misuse_is_recorded_and_has_the_chips_effect() {
    let mut bench = Bench::new(1);
    let ([model, _], _) = bench.running([0, 1].map(station), 1);
    let at = Address::wrapping;
    let cases: [(&[_], _); 9] = [
        (&[(0x390, 0)], Misuse::Reserved(at(0x390))),
        (&[(0x7FE, 0)], Misuse::Reserved(at(0x7FE))),
        (&[(0x310, 0)], Misuse::ReadOnly(at(0x310))),
        (&[(0x356, 0x01C5)], Misuse::BasicsLocked),
        (&[(0x366, 0x8100)], Misuse::MonitorWhileStarted),
        (&[(0x010, 1)], Misuse::ForeignBlock(Block::new(2))),
        (&[(0x33C, 2)], Misuse::ForeignBlock(Block::new(2))),
        (&[(0x388, 1), (0x33E, 0)], Misuse::StaleHazardBytes(Block::MIN)),
        (&[(0x346, 0x4101), (0x200, 1)], Misuse::ChangedWhileSending(at(0x200))),
    ];
    for (writes, misuse) in cases {
        assert_eq!(poke(&model, writes), [misuse]);
    }
    assert_eq!([0x356, 0x010, 0x000].map(|address| peek(&model, address)), [0x01C0, 0, 1]);
    peek(&model, 0x600);
    assert_eq!(model.take_misuse(), [Misuse::Reserved(at(0x600))]);
}

#[test]
fn starting_on_garbage_is_misuse() {
    let bench = Bench::new(1);
    let model = bench.network.add_mky43();
    assert_eq!(
        poke(&model, &[(0, 0), (2, 0), (4, 0), (0x366, 0x0100)]),
        [Misuse::StartedWithGarbage(Block::MIN)]
    );
    model.set_referee(false);
    assert_eq!(poke(&model, &[(0x390, 0)]), []);
}

#[test]
#[should_panic = "reserved address 0x390 was touched"]
fn misuse_that_nobody_takes_fails_the_test() {
    let bench = Bench::new(1);
    peek(&bench.network.add_mky43(), 0x390);
}

#[test]
fn step_27_bcr_takes_a_write_under_gmm_and_reads_own_0_as_1() {
    let bench = Bench::new(1);
    let model = bench.network.add_mky43();
    assert_eq!(poke(&model, &[(0x366, 0x8000), (0x356, 0x0085), (0x366, 0)]), []);
    assert_eq!(peek(&model, 0x356), 0x0185);
}

#[test]
fn the_chip_refuses_a_bad_size_a_bad_limit_and_a_send_while_stopped() {
    let mut bench = Bench::new(1);
    let ([model, _], _) = bench.running([0, 1].map(station), 1);
    let cases: [(&[_], _); 4] = [
        (&[(0x346, 0x4100)], 0x08),
        (&[(0x346, 0x4121)], 0x08),
        (&[(0x340, 3), (0x346, 0x4101)], 0x10),
        (&[(0x340, 4), (0x366, 0), (0x346, 0x4101)], 0x20),
    ];
    for (writes, error) in cases {
        assert_eq!(poke(&model, &[&[(0x344, 0)], writes].concat()), []);
        assert_eq!((peek(&model, 0x346) & 0xC000, peek(&model, 0x344)), (0x8000, error));
    }
}
