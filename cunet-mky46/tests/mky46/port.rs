use std::cell::RefCell;

use cunet_mky46::{ConfigError, Error, Half, IoMap, Layout, Level, Straps};
use cunet_proto::{Area, Block, ErrorKind, Phase, StationAddress, StationSet};

use crate::fake::{Fake, HOST, LAMPS, VALVES, attach, pins};

#[test]
fn inputs_are_the_little_endian_first_half_without_the_outputs() {
    let chip = RefCell::new(Fake::running());
    chip.borrow_mut().memory[2] = [0x34, 0x12, 0xFF, 0xFF, 0x55, 0x55, 0x55, 0x55];
    assert_eq!(attach(&chip, VALVES).read(), Ok(pins(0x1234)));
}

#[test]
fn writes_leave_the_other_half_and_the_bits_under_the_inputs_alone() {
    let chip = RefCell::new(Fake::running());
    chip.borrow_mut().memory[0] = [0xAA, 0xBB, 0, 0, 0, 0, 0, 0];
    let [mut valves, mut lamps] = IoMap::new(HOST, [VALVES, LAMPS]).attach(&chip).unwrap();
    lamps.write(pins(0x8765_4321)).unwrap();
    valves.write(pins(0x1234_0000)).unwrap();
    assert_eq!(chip.borrow().memory[0], [0xAA, 0xBB, 0x34, 0x12, 0x21, 0x43, 0x65, 0x87]);

    valves.set(pins(0x8001_0000), pins(0x0200_0000)).unwrap();
    lamps.modify(|levels| levels ^ pins(0xFF)).unwrap();
    assert_eq!(chip.borrow().memory[0], [0xAA, 0xBB, 0x35, 0x90, 0xDE, 0x43, 0x65, 0x87]);
    assert_eq!(valves.output_levels(), Ok(pins(0x9035_0000)));
    assert_eq!(chip.borrow().writes, 4);
}

#[test]
fn a_board_can_give_its_own_mask_and_halves() {
    let layout = Layout::new(StationAddress::new(2), pins(0x0F0F), Block::new(1), Half::Second);
    let chip = RefCell::new(Fake::running());
    chip.borrow_mut().memory[2] = [0, 0, 0, 0, 0xFF, 0xFF, 0x01, 0];
    let mut port = attach(&chip, layout.with_input_half(Half::Second));
    port.write(pins(0x0903)).unwrap();
    assert_eq!(chip.borrow().memory[1], [0, 0, 0, 0, 0x03, 0x09, 0, 0]);
    assert_eq!(port.read(), Ok(pins(0x0001_F0F0)));
}

#[test]
fn driving_an_input_is_refused_and_writes_nothing() {
    let chip = RefCell::new(Fake::running());
    let mut port = attach(&chip, VALVES);
    let expected = "cannot drive pin 0 of station 2: this port drives pins 16-31";
    assert_eq!(port.write(pins(0x1_0001)).unwrap_err().to_string(), expected);
    assert_eq!(port.set(pins(0x1_0000), pins(1)).unwrap_err().to_string(), expected);
    assert_eq!(port.modify(|levels| levels | pins(1)).unwrap_err().to_string(), expected);
    assert_eq!(chip.borrow().writes, 0);
}

#[test]
fn edges_compare_with_the_last_good_read() {
    let chip = RefCell::new(Fake::running());
    let mut port = attach(&chip, VALVES);
    let mut edges_at = |inputs| {
        chip.borrow_mut().memory[2][0] = inputs;
        port.edges().map(|edges| (edges.rising.bits(), edges.falling.bits()))
    };
    assert_eq!(edges_at(0b0011), Ok((0, 0)));
    assert_eq!(edges_at(0b0110), Ok((0b0100, 0b0001)));
    assert_eq!(edges_at(0b0110), Ok((0, 0)));
    chip.borrow_mut().members = StationSet::new(&[0, 1]);
    assert_eq!(edges_at(0b1000), Err(Error::Silent(StationAddress::new(2))));
    chip.borrow_mut().members = StationSet::new(&[0, 1, 2]);
    assert_eq!(edges_at(0b1000), Ok((0b1000, 0b0110)));
}

#[test]
fn each_reason_for_not_reading_has_its_own_error() {
    let chip = RefCell::new(Fake::running());
    let mut port = attach(&chip, VALVES);
    let borrow = chip.borrow();
    assert_eq!(port.read(), Err(Error::Borrowed));
    drop(borrow);
    chip.borrow_mut().broken = true;
    let error = port.read().unwrap_err();
    assert_eq!(error.to_string(), "the fake chip says Bus");
    assert_eq!(cunet_proto::Error::kind(&error), ErrorKind::Bus);
    chip.borrow_mut().phase = Phase::Stopped;
    assert_eq!(port.read(), Err(Error::NotRunning));
}

const BRAKED: Layout = VALVES.with_safe_levels(cunet_mky46::PinSet::from_bits(0x0001_0000));

#[test]
fn attaching_outside_run_replaces_garbage_with_the_safe_levels() {
    for phase in [Phase::Stopped, Phase::Start, Phase::Call, Phase::Break] {
        let chip = RefCell::new(Fake { phase, memory: [[0xEE; 8]; 64], ..Fake::running() });
        let [valves, _] = IoMap::new(HOST, [BRAKED, LAMPS]).attach(&chip).unwrap();
        assert_eq!(chip.borrow().memory[0], [0xEE, 0xEE, 0x01, 0, 0, 0, 0, 0]);
        assert!(!valves.took_over());
    }
}

#[test]
fn attaching_in_run_writes_nothing() {
    let chip = RefCell::new(Fake { memory: [[0xEE; 8]; 64], ..Fake::running() });
    let mut port = attach(&chip, BRAKED);
    assert!(port.took_over());
    assert_eq!((port.output_levels(), chip.borrow().writes), (Ok(pins(0xEEEE_0000)), 0));
    port.make_safe().unwrap();
    assert_eq!(port.output_levels(), Ok(pins(0x0001_0000)));
}

#[test]
fn attaching_checks_the_area_that_the_chip_really_has() {
    let far = Straps::new(9).with_outputs(4).with_dosa(7, Level::High).layout();
    let chip = RefCell::new(Fake { phase: Phase::Stopped, ..Fake::running() });
    let error = IoMap::new(Area::new(7, 1), [far]).attach(&chip).unwrap_err();
    let (address, dosa) = (StationAddress::new(9), Block::new(7));
    assert_eq!(error, Error::Config(ConfigError::NotOwned { address, dosa }));
    assert_eq!(attach(&chip, far.read_only()).make_safe(), Ok(()));
    assert_eq!(chip.borrow().writes, 0);
}

#[test]
fn a_split_port_keeps_to_its_own_outputs() {
    let chip = RefCell::new(Fake::running());
    let mut rest = attach(&chip, BRAKED);
    let mut byte = rest.split_off(pins(0x00FF_0000)).unwrap();
    byte.write(pins(0x00A4_0000)).unwrap();
    rest.write(pins(0xFF00_0000)).unwrap();
    rest.make_safe().unwrap();
    assert_eq!(chip.borrow().memory[0][2..4], [0xA4, 0x00]);
    byte.make_safe().unwrap();
    assert_eq!(chip.borrow().memory[0][2..4], [0x01, 0x00]);
    assert!(rest.write(pins(0x0001_0000)).is_err());
    assert!(rest.split_off(pins(0x0180_0000)).is_err());
}
