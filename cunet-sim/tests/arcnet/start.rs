//! Probing, starting and checking IDs.

use std::convert::Infallible;

use cunet_arcnet::registers::Register;
use cunet_arcnet::timing::{DataRate, NetworkSize, Timing};
use cunet_arcnet::{Com20020, Config, Signalling};
use cunet_bus::{Address, ByteBus, ErrorType};
use cunet_sim::arcnet::{Kind, Part, SimBus};

use crate::rig::{Error, Rig, id, ms, quick, take};

const FAST: Timing = Timing::new(DataRate::Mbps5);

#[test]
fn a_chip_without_power_is_not_found() {
    let rig = Rig::new(1);
    let chip = rig.network.add_com20020();
    chip.power_off();
    let error = Com20020::new(chip.bus(), ()).unwrap_err();
    assert_eq!(error, cunet_arcnet::Error::NoChip { wrote: 0xA5, read: 0xFF });
}

#[test]
fn nothing_works_before_a_start() {
    let rig = Rig::new(1);
    let mut driver = rig.host(Part::Com20020).driver;
    assert_eq!(driver.send(id(2), b"x"), Err(Error::NotStarted));
    assert_eq!(take(&mut driver), Err(Error::NotStarted));
    assert_eq!(driver.recover(), Err(Error::NotStarted));
}

#[test]
fn probing_a_running_chip_leaves_it_in_the_ring() {
    let (rig, [a, mut b]) = Rig::settled([quick(1), quick(2)]);
    b.driver.health().unwrap();
    Com20020::new(a.chip.bus(), ()).unwrap();
    rig.sim.run_for(ms(5));
    assert!(!b.driver.health().unwrap().reconfigured);
    b.driver.send(id(1), b"x").unwrap();
}

#[test]
fn the_signalling_reaches_the_registers() {
    for (signalling, configuration, setup1) in [
        (Signalling::Dipulse, 0x38, 0x80),
        (Signalling::BackplanePushPull, 0x3C, 0x80),
        (Signalling::BackplaneOpenDrain, 0x3C, 0x00),
    ] {
        let rig = Rig::new(1);
        let mut driver = rig.started(quick(1).with_signalling(signalling)).driver;
        driver.write_register(Register::SubAddress, 2).unwrap();
        assert_eq!(driver.read_register(Register::Selected).unwrap() & 0xDF, setup1);
        assert_eq!(driver.read_register(Register::Configuration), Ok(configuration | 2));
    }
}

#[test]
fn a_part_without_setup_2_runs_but_not_with_settings_that_need_it() {
    let rig = Rig::new(1);
    let _peer = rig.started(quick(2));
    let mut early = rig.host(Part::EarlyCom20020).driver;
    for timing in [FAST, Timing::STANDARD.with_size(NetworkSize::UpTo64)] {
        assert_eq!(early.start(quick(1).with_timing(timing)), Err(Error::NoSetup2));
    }
    early.start(quick(1)).unwrap();
    early.send(id(2), b"x").unwrap();
}

#[test]
fn the_clock_multiplier_changes_once_for_each_hardware_reset() {
    let rig = Rig::new(1);
    let mut host = rig.started(quick(1));
    host.driver.start(quick(1).with_timing(FAST)).unwrap();
    host.driver.start(quick(3).with_timing(FAST)).unwrap();
    assert_eq!(host.driver.start(quick(1)), Err(Error::ClockLocked));
    host.chip.reset();
    host.driver.start(quick(1)).unwrap();
}

#[test]
fn a_duplicate_id_is_refused_without_disturbing_the_ring() {
    let (rig, [mut a, _b]) = Rig::settled([quick(1), quick(2)]);
    let mut late = rig.host(Part::Com20020).driver;
    let signals = rig.network.record(|| {
        assert_eq!(late.start(Config::new(id(2))), Err(Error::DuplicateId(id(2))));
    });
    assert!(signals.iter().all(|signal| signal.kind == Kind::Token));
    assert_eq!(late.send(id(1), b"x"), Err(Error::NotStarted));

    let began = rig.sim.now();
    late.start(Config::new(id(3))).unwrap();
    assert!((ms(840)..ms(845)).contains(&(rig.sim.now() - began)));
    a.driver.send(id(3), b"welcome").unwrap();
}

#[test]
fn a_burst_right_after_a_token_is_no_duplicate() {
    // A lone node's search is cut short by its own burst at the same ID each time.
    let timing = Timing::STANDARD.with_size(NetworkSize::UpTo16);
    let rig = Rig::new(1);
    let signals = rig.network.record(|| {
        rig.started(quick(255).with_timing(timing));
        rig.sim.run_for(ms(60));
    });
    let burst = signals.iter().rposition(|signal| signal.kind == Kind::Burst).unwrap();
    let unlucky = id(signals[burst - 1].bytes[1]);
    rig.started(Config::new(unlucky).with_timing(timing));
    rig.await_ring(2, ms(61));
}

#[test]
fn a_member_finds_out_which_ids_are_taken() {
    let (_rig, [mut a, _b, _c]) = Rig::settled([quick(10), quick(20), quick(30)]);
    for (number, taken) in [(10, true), (20, true), (30, true), (25, false)] {
        assert_eq!(a.driver.is_id_taken(id(number)), Ok(taken), "{number}");
    }
}

#[test]
fn undefined_bits_of_the_setup_registers_do_not_fail_a_start() {
    // The model reads them as noise.
    for seed in 0..16 {
        let rig = Rig::new(seed);
        let mut driver = rig.host(Part::Com20020).driver;
        assert_eq!(driver.start(quick(1).with_timing(FAST)), Ok(()), "{seed}");
    }
}

/// A part on which only a write to Sub-address clears that register's bit 2.
struct StickySub2 {
    port: SimBus,
    sub2: u8,
}

impl ErrorType for StickySub2 {
    type Error = Infallible;
}

impl ByteBus for StickySub2 {
    fn read_byte(&mut self, address: Address) -> Result<u8, Infallible> {
        self.port.read_byte(address)
    }

    fn write_byte(&mut self, address: Address, byte: u8) -> Result<(), Infallible> {
        self.port.write_byte(address, byte)?;
        match address.get() {
            5 => self.sub2 = byte & 4,
            6 => self.port.write_byte(Address::wrapping(5), self.sub2 | byte & 3)?,
            _ => {}
        }
        Ok(())
    }
}

#[test]
fn a_start_does_not_need_a_configuration_write_to_deselect_setup_2() {
    let rig = Rig::new(1);
    let _peer = rig.started(quick(2).with_timing(FAST));
    let bus = StickySub2 { port: rig.network.add_com20020().bus(), sub2: 0 };
    let mut driver = Com20020::new(bus, rig.sim.delay()).unwrap();
    driver.start(quick(1).with_timing(FAST)).unwrap();
    driver.send(id(2), b"x").unwrap();
    rig.await_ring(2, ms(61));
    assert_eq!(driver.health().unwrap().successor, Some(id(2)));
}
