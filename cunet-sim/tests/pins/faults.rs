//! What each wiring fault does, seen from both ends.

use cunet_bus::{Address, Bus, Width};
use cunet_mky43::{Absence, ChipCode};
use cunet_sim::pins::Line::{self, Data};
use cunet_sim::pins::WiringFault::{self, *};

use crate::socket;

const WIDTHS: [Width; 2] = [Width::Bits8, Width::Bits16];

/// Writes `word` at `address` of cleared memory. Gives the words that the chip then holds, and what
/// the host reads back.
fn write_through(
    width: Width,
    fault: WiringFault,
    address: u16,
    word: u16,
) -> (Vec<(u16, u16)>, u16) {
    let (_sim, chip, socket) = socket(width);
    chip.bus().write_bytes(Address::wrapping(0), &[0; 512]).unwrap();
    let mut bus = socket.bus();
    bus.write(Address::wrapping(0), 0).unwrap();
    socket.inject(fault);
    bus.write(Address::wrapping(address), word).unwrap();
    let read_back = bus.read(Address::wrapping(address)).unwrap();
    let held = (0..512).step_by(2).map(|at| (at, chip.bus().read(Address::wrapping(at)).unwrap()));
    (held.filter(|&(_, word)| word != 0).collect(), read_back)
}

#[test]
fn a_data_fault_changes_the_word() {
    let cases = [
        (StuckHigh(Data(15)), 0x9234, 0x9234),
        (StuckLow(Data(2)), 0x1230, 0x1230),
        (Open(Data(4)), 0x1224, 0x1234),
        (Crossed(Data(0), Data(9)), 0x1035, 0x1234),
        (Shorted(Data(2), Data(3)), 0x1230, 0x1230),
        (SwappedBytes, 0x3412, 0x1234),
        (WrongWidth, 0x0034, 0x1234),
    ];
    for (fault, held, read_back) in cases {
        let (mut words, read) = write_through(Width::Bits16, fault, 6, 0x1234);
        // The level at which the chip's open pin drifts is the seed's.
        if fault == Open(Data(4)) {
            words[0].1 &= !0x10;
        }
        assert_eq!((words, read), (vec![(6, held)], read_back), "{fault}");
    }
}

#[test]
fn an_address_fault_moves_the_word() {
    let a = Line::Address;
    let cases = [
        (StuckHigh(a(8)), 0x106),
        (StuckLow(a(2)), 2),
        (Crossed(a(1), a(5)), 0x24),
        (Shorted(a(1), a(3)), 4),
    ];
    for (width, (fault, address)) in WIDTHS.into_iter().flat_map(|w| cases.map(|case| (w, case))) {
        let expected = (vec![(address, 0x1234)], 0x1234);
        assert_eq!(write_through(width, fault, 6, 0x1234), expected, "{fault}");
    }
}

#[test]
fn an_open_address_line_makes_two_addresses_one() {
    let held = |address| write_through(Width::Bits16, Open(Line::Address(4)), address, 1).0;
    assert_eq!(held(0x06), held(0x16));
}

fn code(width: Width, fault: WiringFault) -> ChipCode {
    let (_sim, _, socket) = socket(width);
    let mut bus = socket.bus();
    socket.inject(fault);
    bus.write(Address::wrapping(0), 0x2E2E).unwrap();
    let code = ChipCode::read(&mut bus).unwrap();
    socket.repair();
    assert_eq!(&ChipCode::read(&mut bus).unwrap().0, b"MKY43_v0");
    code
}

#[test]
fn a_wrong_strap_shows_in_the_chip_code() {
    assert_eq!(&code(Width::Bits8, WrongWidth).0, b"MMYY33vv");
    assert_eq!(&code(Width::Bits16, WrongWidth).0, b"M.Y.3.v.");
    for width in WIDTHS {
        assert_eq!(&code(width, SwappedBytes).0, b"KM4Y_30v");
        assert_eq!(code(width, SwappedBytes).absence(), Some(Absence::SwappedBytes));
    }
}

#[test]
fn a_chip_that_never_answers_leaves_the_last_write_on_the_bus() {
    for fault in [NoChip, Open(Line::Read), StuckHigh(Line::Select)] {
        for width in WIDTHS {
            assert_eq!(&code(width, fault).0, b"........", "{fault}");
        }
    }
}

#[test]
fn every_fault_is_listed_once_and_has_an_effect() {
    // Two straps; three faults for each line, and two for each pair of one kind.
    for (width, count) in [(Width::Bits8, 225), (Width::Bits16, 410)] {
        let faults = WiringFault::all(width);
        assert_eq!(faults.len(), count);
        let healthy = fingerprint(width, None);
        for fault in faults {
            assert_ne!(fingerprint(width, Some(fault)), healthy, "{fault}");
        }
    }
}

/// What the host reads with each address line raised in turn, and from a word of walking ones.
fn fingerprint(width: Width, fault: Option<WiringFault>) -> Vec<u16> {
    let (_sim, chip, socket) = socket(width);
    chip.set_referee(false);
    fault.inspect(|&fault| socket.inject(fault));
    let mut bus = socket.bus();
    let addresses = (0..11).map(|line| Address::wrapping(1 << line));
    let mut words: Vec<_> = addresses.map(|address| bus.read(address).unwrap()).collect();
    for line in 0..16 {
        chip.bus().write(Address::wrapping(0), 1 << line).unwrap();
        words.push(bus.read(Address::wrapping(0)).unwrap());
    }
    words
}
