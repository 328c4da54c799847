//! The model against literal bytes, with no MKY46 driver in between.

use std::time::Duration;

use cunet_mky43::{
    Baud, Block, Config, Error, FinalStation, Phase, StationAddress, UtilityPin, UtilitySignal,
};
use cunet_mky46::Level::{High, Low};
use cunet_mky46::{PinNumber, Straps};
use cunet_sim::{Mky43Pin, Mky46Pin, Network, SignalPin, Sim};
use embassy_futures::join::{join, join3};
use embedded_hal_async::digital::Wait;

use crate::rig::{HOST, Rig, SETTLING, pins};

/// The chip's own block and its outputs, with 89ABCDEF on its pins and 01 to 08 in block DOSA.
fn exchange(straps: Straps) -> (u64, u32) {
    let sim = Sim::new(1);
    let network = Network::new(&sim);
    let chip = network.add_mky46(straps);
    let mut host = network.add_mky43().driver().unwrap();
    host.start_with(Config::new(HOST).with_baud(straps.baud), &[1, 2, 3, 4, 5, 6, 7, 8]).unwrap();
    chip.set_inputs(pins(0x89AB_CDEF));
    sim.run_for(SETTLING * 3);
    (u64::from_le_bytes(host.read_block_fresh(Block::new(0)).unwrap()), chip.outputs().bits())
}

#[test]
fn every_ios_divides_the_pins_with_ioswap_and_inv() {
    let inputs =
        [0xFFFF_FFFF, 0x0FFF_FFFF, 0x00FF_FFFF, 0x000F_FFFF, 0xFFFF, 0x0FFF, 0x00FF, 0x0000u32];
    for (ios, mask) in (0..).zip(inputs) {
        for (ioswap, mask) in [(High, mask), (Low, !mask)] {
            let straps = Straps::new(0).with_ios(ios, ioswap).with_dosa(1, High);
            assert_eq!(exchange(straps), ((0x89AB_CDEF & mask).into(), 0x0403_0201 & !mask));
            let inverted = ((0x7654_3210 & mask).into(), 0xFBFC_FDFE & !mask);
            assert_eq!(exchange(straps.with_inv(true)), inverted);
        }
    }
}

#[test]
fn dohl_low_takes_the_last_four_bytes_at_every_baud_rate() {
    for baud in [Baud::M12, Baud::M6, Baud::M3] {
        let straps = Straps::new(0).with_ios(7, High).with_dosa(1, Low).with_baud(baud);
        assert_eq!(exchange(straps), (0, 0x0807_0605));
    }
}

#[test]
fn it_answers_queries_with_type_2_or_with_type_3_and_long_frames() {
    let rig = Rig::running();
    let code = |sa| rig.driver.borrow_mut().query(StationAddress::new(sa)).unwrap().code();
    let cycle = || rig.driver.borrow_mut().timing().unwrap().cycle_time().as_micros();
    assert_eq!((code(2), cycle()), (2, 155));
    rig.network.add_mky46(Straps::new(3).with_long_frames(true));
    rig.sim.run_for(SETTLING);
    assert_eq!((code(3), code(2), cycle()), (3, 2, 260));
}

#[test]
fn it_takes_no_mail() {
    let rig = Rig::running();
    let sent = rig.driver.borrow_mut().send(StationAddress::new(2), b"anybody?");
    assert_eq!(sent, Err(Error::IoStation(StationAddress::new(2))));
}

/// When the next pulse begins and how long it lasts, in nanoseconds.
async fn pulse(sim: &Sim, mut pin: SignalPin) -> (i128, i128) {
    pin.wait_for_any_edge().await.unwrap();
    let began = sim.now();
    pin.wait_for_any_edge().await.unwrap();
    (began.as_nanos() as i128, (sim.now() - began).as_nanos() as i128)
}

/// Crystals differ by up to a pulse of 83 ns.
fn assert_near(time: i128, expected: i128) {
    assert!((time - expected).abs() <= 84, "{time} ns is not {expected} ns");
}

#[test]
fn cyct_pulses_with_the_hosts_and_the_strobes_keep_their_places() {
    let rig = Rig::running();
    let config = Config::new(HOST).with_utility(UtilityPin::Uty1, UtilitySignal::CycleStart);
    assert!(rig.driver.borrow_mut().resume(config).unwrap());
    let (sim, pin) = (&rig.sim, |pin| rig.valves.pin(pin));
    sim.block_on(pulse(sim, pin(Mky46Pin::Cyct)));
    sim.run_for(Duration::from_micros(100));

    let strobes = join(pulse(sim, pin(Mky46Pin::Stb1)), pulse(sim, pin(Mky46Pin::Stb2)));
    let (host, cyct) = (pulse(sim, rig.host.pin(Mky43Pin::Uty1)), pulse(sim, pin(Mky46Pin::Cyct)));
    let (host, cyct, (stb1, stb2)) = sim.block_on(join3(host, cyct, strobes));
    assert_near(cyct.0, host.0);
    assert_eq!(stb1, (cyct.0, 2000));
    // Station 2's frame begins two frames of 25.83 µs into the cycle.
    assert_near(stb2.0 - cyct.0, 51_667);
    assert_near(sim.block_on(pulse(sim, pin(Mky46Pin::Cyct))).0 - cyct.0, 155_000);
}

#[test]
fn a_ping_raises_the_pin_of_its_target_alone() {
    let rig = Rig::running();
    let watch = |mut pin: SignalPin| {
        let timeline = (*rig.sim).clone();
        rig.sim.spawn("watch", move || timeline.block_on(pin.wait_for_rising_edge()))
    };
    let [lamps, valves] = [&rig.lamps, &rig.valves].map(|chip| watch(chip.pin(Mky46Pin::Ping)));
    rig.run(1);
    rig.driver.borrow_mut().ping(StationAddress::new(2)).unwrap();
    rig.run(2);
    assert_eq!((lamps.is_finished(), valves.is_finished()), (false, true));
    assert!(!rig.valves.pin(Mky46Pin::Ping).level());
}

#[test]
fn a_resize_that_leaves_it_out_resets_its_outputs_until_it_is_let_in() {
    let rig = Rig::running();
    let mut host = rig.driver.borrow_mut();
    host.write_block(Block::new(1), [0xFF; 8]).unwrap();
    host.resize(FinalStation::new(1)).unwrap();
    rig.sim.run_for(SETTLING);
    assert_eq!((rig.valves.phase(), rig.valves.outputs()), (Phase::Break, pins(0)));
    host.resize(FinalStation::new(2)).unwrap();
    rig.sim.run_for(SETTLING);
    assert_eq!((rig.valves.phase(), rig.valves.outputs()), (Phase::Run, pins(0xFFFF_0000)));
}

#[test]
fn the_board_cannot_drive_an_output() {
    let rig = Rig::running();
    assert!(rig.valves.drive_pin(PinNumber::new(15)).is_ok());
    assert!(rig.valves.drive_pin(PinNumber::new(16)).is_err());
}
