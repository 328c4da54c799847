use cunet_arcnet::registers::{
    Command, Configuration, Diagnostic, InterruptMask, Page, Pointer, Setup1, Setup2, Status,
};
use cunet_arcnet::timing::{DataRate, NetworkSize, Timeouts, Timing};
use cunet_arcnet::{Com20020, Error};
use cunet_bus::mock::{Access, MockBus, MockError};

#[test]
fn commands_have_their_bytes() {
    let receive = |page, broadcasts| Command::EnableReceive { page: Page::new(page), broadcasts };
    for (command, byte) in [
        (Command::ClearTransmitInterrupt, 0x00),
        (Command::DisableTransmitter, 0x01),
        (Command::DisableReceiver, 0x02),
        (Command::EnableTransmit(Page::new(0)), 0x03),
        (Command::EnableTransmit(Page::new(3)), 0x1B),
        (Command::EnableTransmit(Page::new(1).upper_half()), 0x2B),
        (receive(2, false), 0x14),
        (receive(1, true), 0x8C),
        (Command::DefineConfiguration { long_packets: false }, 0x05),
        (Command::DefineConfiguration { long_packets: true }, 0x0D),
        (Command::ClearFlags { por: true, recon: false }, 0x0E),
        (Command::ClearFlags { por: false, recon: true }, 0x16),
        (Command::ClearFlags { por: true, recon: true }, 0x1E),
        (Command::LoadTestFlag(true), 0x0F),
        (Command::ClearReceiveInterrupt, 0x08),
        (Command::StartInternalOperation, 0x18),
    ] {
        assert_eq!(command.into_bits(), byte);
        assert_eq!(Command::from_bits(byte), Some(command));
    }
    // Eight ways to transmit, sixteen to receive, and thirteen others.
    assert_eq!((0..=255).filter_map(Command::from_bits).count(), 37);
    assert_eq!(Page::new(3).upper_half().base(), 0x700);
    assert!(Page::try_new(4).is_err());
}

#[test]
fn flags_have_their_bits() {
    assert_eq!(Status::RESET_VALUE.bits(), 0x91);
    assert_eq!([Status::TMA, Status::RECON, Status::TEST].map(|flag| flag.bits()), [2, 4, 8]);
    let names = |bits| Diagnostic::from_bits_truncate(bits).iter_names().map(|(name, _)| name);
    assert!([0x80, 0x40, 0x20, 0x10, 0x08, 0x04, 0x02].into_iter().flat_map(names).eq([
        "MYRECON",
        "DUPID",
        "RCVACT",
        "TOKEN",
        "EXCNAK",
        "TENTID",
        "NEW_NEXT_ID"
    ]));
    assert!(InterruptMask::all().iter_names().map(|(name, flag)| (name, flag.bits())).eq([
        ("TA", 0x01),
        ("NEW_NEXT_ID", 0x02),
        ("RECON", 0x04),
        ("EXCNAK", 0x08),
        ("RI", 0x80)
    ]));
}

#[test]
fn fields_have_their_places() {
    let pointer = Pointer::new().with_address(0x7AB).with_autoinc(true);
    assert_eq!([pointer, pointer.with_rddata(true)].map(u16::from), [0x47AB, 0xC7AB]);

    let reset = Configuration::RESET_VALUE;
    let changed = [reset.with_reset(true), reset.with_cchen(true), reset.with_backplane(true)];
    assert_eq!(changed.map(u8::from), [0x98, 0x58, 0x1C]);
    let extended = [Timeouts::Times4, Timeouts::Times8, Timeouts::Times16];
    assert_eq!(extended.map(|timeouts| reset.with_timeouts(timeouts).into_bits()), [0x10, 8, 0]);

    let setup = Setup1::new();
    let changed = [setup.with_p1mode(true), setup.with_fournaks(true), setup.with_rcvall(true)];
    assert_eq!(changed.map(u8::from), [0x80, 0x40, 0x10]);
    let small = Timing::STANDARD.with_size(NetworkSize::UpTo16);
    assert_eq!(Setup2::for_timing(small).into_bits(), 0x0B);
}

#[test]
fn every_rate_has_its_prescaler_and_multiplier() {
    for (rate, setup1, setup2) in [
        (DataRate::Mbps10, 0x01, 0x38),
        (DataRate::Mbps5, 0x01, 0x18),
        (DataRate::Mbps2_5, 0x00, 0x00),
        (DataRate::Mbps1_25, 0x02, 0x00),
        (DataRate::Kbps625, 0x04, 0x00),
        (DataRate::Kbps312_5, 0x06, 0x00),
        (DataRate::Kbps156_25, 0x08, 0x00),
    ] {
        assert_eq!(Setup1::new().with_rate(rate).into_bits(), setup1);
        assert_eq!(Setup2::for_timing(Timing::new(rate)).into_bits(), setup2);
        let read_back = Timing::from_registers(0x18.into(), setup1.into(), setup2.into());
        assert_eq!(read_back, Some(Timing::new(rate)));
    }
    for (setup1, setup2) in [(0x0A, 0x00), (0x00, 0x20)] {
        assert_eq!(Timing::from_registers(0x18.into(), setup1.into(), setup2.into()), None);
    }
}

#[test]
fn a_probe_lets_the_chip_detect_its_bus_and_is_not_fooled_by_floating_lines() {
    let script = [
        Access::WriteByte(1, 0x00),
        Access::ReadByte(1, 0x00),
        Access::ReadByte(6, 0x00),
        Access::WriteByte(6, 0x00),
        Access::WriteByte(7, 0xA5),
        Access::WriteByte(6, 0x00),
        Access::ReadByte(7, 0x00),
    ];
    let mut bus = MockBus::new(&script);
    assert_eq!(Com20020::new(&mut bus, ()).err(), Some(Error::NoChip { wrote: 0xA5, read: 0 }));
    assert_eq!(bus.done(), Ok(()));
}

#[test]
fn a_bus_error_is_passed_on() {
    let bus = MockBus::new(&[Access::Fail(1)]);
    assert_eq!(Com20020::new(bus, ()).err(), Some(Error::Bus(MockError::Scripted)));
}
