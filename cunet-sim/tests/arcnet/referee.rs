//! The model through raw accesses, with the data sheet's numbers and no driver.

use cunet_bus::{Address, ByteBus};
use cunet_sim::arcnet::{Com20020Model, Misuse, Part};

use crate::rig::{Rig, data, id, ms, quick};

fn write(chip: &Com20020Model, writes: &[(u16, u8)]) {
    for &(address, byte) in writes {
        let Ok(()) = chip.bus().write_byte(Address::wrapping(address), byte);
    }
}

fn read(chip: &Com20020Model, address: u16) -> u8 {
    let Ok(byte) = chip.bus().read_byte(Address::wrapping(address));
    byte
}

/// A chip that knows its bus type.
fn fresh(rig: &Rig) -> Com20020Model {
    let chip = rig.network.add_com20020_with(Part::Com20020);
    write(&chip, &[(1, 0x00)]);
    read(&chip, 1);
    chip
}

/// Node 42h, listening.
fn awake(rig: &Rig) -> Com20020Model {
    let chip = fresh(rig);
    write(&chip, &[(6, 0x19), (7, 0x42)]);
    rig.sim.run_for(ms(1));
    chip
}

#[test]
fn the_reset_values_and_the_signature_are_the_data_sheets() {
    let rig = Rig::new(1);
    let chip = fresh(&rig);
    assert_eq!([read(&chip, 0) & 0x9F, read(&chip, 1) & 0xFE, read(&chip, 6)], [0x91, 0, 0x18]);
    let chip = awake(&rig);
    write(&chip, &[(2, 0xC0), (3, 0x00)]);
    assert_eq!([read(&chip, 4), read(&chip, 4)], [0xD1, 0x42]);
    write(&chip, &[(1, 0x1E), (1, 0x0F)]);
    assert_eq!(read(&chip, 0) & 0x9F, 0x89);
}

#[test]
fn packets_lie_in_their_pages_as_the_data_sheet_says() {
    let rig = Rig::new(1);
    let (chip, mut peer) = (awake(&rig), rig.started(quick(7)).driver);
    let ram = |address: u16, length| {
        write(&chip, &[(2, 0xC0 | (address >> 8) as u8), (3, address as u8)]);
        (0..length).map(|_| read(&chip, 4)).collect::<Vec<_>>()
    };
    write(&chip, &[(1, 0x1E), (1, 0x2C), (6, 0x39)]);
    // Long packets are not defined yet.
    assert!(peer.send(id(0x42), &data(257)).is_err());
    peer.send(id(0x42), b"hi").unwrap();
    assert_eq!([ram(0x300, 3), ram(0x3FE, 2)], [&[7, 0x42, 0xFE][..], b"hi"]);

    write(&chip, &[(1, 0x0D), (1, 0x14)]);
    peer.send(id(0x42), &data(257)).unwrap();
    assert_eq!([ram(0x400, 4), ram(0x4FF, 257)], [vec![7, 0x42, 0x00, 0xFF], data(257)]);

    write(&chip, &[(2, 0x40), (3, 1), (4, 7), (4, 0xFF), (2, 0x40), (3, 0xFF), (4, 0xCD), (1, 3)]);
    assert_eq!(read(&chip, 0) & 0x03, 0x00);
    let mut buffer = [0; 1];
    assert_eq!(peer.receive(&mut buffer, ms(100).into()).unwrap().source(), id(0x42));
    rig.sim.run_for(ms(1));
    assert_eq!((buffer, read(&chip, 0) & 0x03), ([0xCD], 0x03));

    write(&chip, &[(1, 0x04), (1, 0x02)]);
    assert_eq!(read(&chip, 0) & 0x80, 0x00);
    rig.sim.run_for(ms(1));
    assert_eq!(read(&chip, 0) & 0x80, 0x80);
}

#[test]
fn each_misuse_of_an_awake_chip_is_recorded() {
    const LOAD: [(u16, u8); 4] = [(2, 0x40), (3, 0x01), (4, 0x07), (4, 0xFF)];
    let cases: &[(&[(u16, u8)], Misuse)] = &[
        (&[(8, 0)], Misuse::NoSuchRegister(8)),
        (&[(5, 7), (7, 0)], Misuse::NoSuchSubAddress(7)),
        (&[(0, 0x10)], Misuse::UndefinedBit("Interrupt Mask")),
        (&[(1, 0x09)], Misuse::NoSuchCommand(0x09)),
        (&[(6, 0x1B), (7, 0)], Misuse::TestRegisterWritten),
        (&[(6, 0x58)], Misuse::ChainingNotModelled),
        (&[(6, 0x1A), (7, 0x02)], Misuse::TimingChangedWhileAwake),
        (&[(6, 0x98), (1, 0x1E)], Misuse::CommandWhileAsleep(0x1E)),
        (&[(3, 0x00), (2, 0x40), (4, 0)], Misuse::PointerNotReady),
        (&[(2, 0xC0), (3, 0x00), (4, 0)], Misuse::PointerNotReady),
        (&[(1, 0x03), (1, 0x03)], Misuse::TransmitterBusy),
        (&[(1, 0x04), (1, 0x0C)], Misuse::ReceiverArmed),
        (&[(1, 0x03), (4, 0)], Misuse::PageInUse),
        (&[(1, 0x04), (4, 0)], Misuse::PageInUse),
        (&[(1, 0x04), (1, 0x03)], Misuse::PageInUse),
        (&[(1, 0x0D), (1, 0x3C)], Misuse::PagePastEnd),
        (&[(3, 0x02), (4, 0x02), (4, 9), (1, 0x03)], Misuse::BadCount([2, 9])),
        (&[(3, 0x02), (4, 0x00), (4, 9), (1, 0x03)], Misuse::BadCount([0, 9])),
    ];
    for &(writes, misuse) in cases {
        let rig = Rig::new(1);
        let chip = awake(&rig);
        write(&chip, &LOAD);
        write(&chip, writes);
        assert_eq!(chip.take_misuse(), [misuse]);
    }
}

#[test]
fn each_misuse_of_the_clock_is_recorded() {
    let cases: &[(&[(u16, u8)], Misuse)] = &[
        (&[(6, 0x1A), (7, 0x0A), (6, 0x19), (7, 1)], Misuse::BadRate),
        (&[(5, 4), (7, 0x18), (1, 0x18)], Misuse::ClockNotSettled),
        (&[(5, 4), (7, 0x18), (7, 0x00)], Misuse::ClockChangedTwice),
    ];
    for &(writes, misuse) in cases {
        let rig = Rig::new(1);
        let chip = fresh(&rig);
        write(&chip, writes);
        rig.sim.run_for(ms(1));
        assert_eq!(chip.take_misuse(), [misuse]);
    }
}

#[test]
#[should_panic = "COM20020 #0: the node ID was set before the chip could detect its bus type"]
fn misuse_that_nobody_takes_fails_the_test() {
    let rig = Rig::new(1);
    write(&rig.network.add_com20020(), &[(6, 0x19), (7, 1)]);
}

#[test]
fn a_referee_that_is_switched_off_records_nothing() {
    let rig = Rig::new(1);
    let chip = rig.network.add_com20020();
    for (on, misuse) in [(false, vec![]), (true, vec![Misuse::NoSuchSubAddress(7)])] {
        chip.set_referee(on);
        write(&chip, &[(5, 7), (7, 0)]);
        assert_eq!(chip.take_misuse(), misuse);
    }
}
