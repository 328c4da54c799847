//! Ports and pins over the real MKY43 driver.

use std::cell::RefCell;
use std::time::Duration;

use cunet_mky43::{Area, Block, Config, Phase, StationAddress, StationKind};
use cunet_mky46::{Error, Half, IoMap, Layout, Output};
use cunet_sim::Mky46Readings;
use embassy_futures::join::join3;
use embedded_hal::digital::{OutputPin, PinState, StatefulOutputPin};
use embedded_hal_async::digital::Wait;

use crate::rig::{CYCLE, HOST, IO, LAMPS, Rig, SETTLING, VALVES, history, pins};

#[test]
fn two_chips_and_other_data_share_one_block() {
    let rig = Rig::running();
    let [mut lamps, mut valves] = rig.ports();
    rig.valves.set_inputs(pins(0x5AA5));
    lamps.write(pins(0x8765_4321)).unwrap();
    valves.write(pins(0x1234_0000)).unwrap();
    rig.driver.borrow_mut().write(HOST.var::<u16>(0), 0xBEEF).unwrap();
    valves.set(pins(0x8000_0000), pins(0)).unwrap();
    rig.run(2);
    assert_eq!((rig.lamps.outputs(), rig.valves.outputs()), (pins(0x8765_4321), pins(0x9234_0000)));
    assert_eq!(rig.lamps.block(Block::new(1)), [0xEF, 0xBE, 0x34, 0x92, 0x21, 0x43, 0x65, 0x87]);
    assert_eq!(valves.read(), Ok(pins(0x5AA5)));
}

#[test]
fn the_first_levels_out_are_the_safe_ones() {
    let io = IoMap::new(HOST, [LAMPS, VALVES.with_safe_levels(pins(0x0101_0000))]);
    for seed in 0..10 {
        let rig = Rig::cold(seed, Mky46Readings::empty());
        let _ = (history(&rig.lamps), history(&rig.valves));
        // The host is first on some runs, and last on others.
        rig.sim.run_for(Duration::from_millis(4 * seed));
        rig.driver.borrow_mut().configure(Config::new(HOST)).unwrap();
        let mut ports = io.attach(&rig.driver).unwrap();
        assert_eq!(rig.host.block(Block::new(1)), [0, 0, 1, 1, 0, 0, 0, 0]);
        rig.driver.borrow_mut().join().unwrap();
        for port in &mut ports {
            port.connect(&mut rig.sim.delay()).unwrap();
            assert!(!port.took_over());
        }
        assert_eq!((history(&rig.lamps), history(&rig.valves)), (vec![], vec![0x0101_0000]));
    }
}

#[test]
fn a_restarted_cpu_takes_the_outputs_over_without_a_glitch() {
    let rig = Rig::running();
    history(&rig.valves);
    rig.ports()[1].write(pins(0x00F0_0000)).unwrap();
    rig.run(100);

    let reborn = RefCell::new(rig.host.driver().unwrap());
    assert!(reborn.borrow_mut().resume(Config::new(HOST)).unwrap());
    let [_, mut valves] = IO.attach(&reborn).unwrap();
    valves.connect(&mut rig.sim.delay()).unwrap();
    assert!(valves.took_over());
    valves.output(VALVES.output(20)).unwrap().toggle().unwrap();
    rig.run(2);
    assert_eq!(history(&rig.valves), [0x00F0_0000, 0x00E0_0000]);
}

#[test]
fn a_board_with_another_layout_works_once_it_is_described() {
    let readings = Mky46Readings::HALVES_SWAPPED | Mky46Readings::INPUTS_HIGHEST;
    let rig = Rig::running_with(1, readings);
    let layout = Layout::new(StationAddress::new(2), pins(0xFFFF), Block::new(1), Half::Second);
    let io = IoMap::new(HOST, [layout.with_input_half(Half::Second)]);
    let [mut valves] = io.attach(&rig.driver).unwrap();
    rig.valves.set_inputs(pins(0xABCD_0000));
    valves.write(pins(0x1234)).unwrap();
    rig.run(2);
    assert_eq!((valves.read(), rig.valves.outputs()), (Ok(pins(0xABCD_0000)), pins(0x1234)));
}

#[test]
fn connect_finds_out_a_station_that_is_no_io_chip() {
    let rig = Rig::running();
    let mut other = rig.network.add_mky43().driver().unwrap();
    assert_eq!(other.start(Config::new(Area::new(3, 1))), Ok(Phase::Run));
    let address = StationAddress::new(3);
    let io = IoMap::new(HOST, [cunet_mky46::Straps::at(address).layout()]);
    let [mut port] = io.attach(&rig.driver).unwrap();
    let kind = StationKind::Memory { long_frames: false };
    assert_eq!(port.connect(&mut rig.sim.delay()), Err(Error::NotIo { address, kind }));
}

#[test]
fn tasks_share_the_chip_through_their_pins() {
    let rig = Rig::running();
    let [mut lamps, mut valves] = rig.ports();
    let mut button = valves.input(VALVES.input(0)).unwrap().with_timer(rig.sim.delay());
    let mut valve = valves.output(VALVES.output(16)).unwrap();
    let mut lamp = lamps.output(LAMPS.output(0)).unwrap();
    let _ = (history(&rig.lamps), history(&rig.valves));

    let toggle_at_each_press = async {
        for _ in 0..3 {
            button.wait_for_rising_edge().await.unwrap();
            valve.toggle().unwrap();
        }
    };
    let blink = async {
        for _ in 0..4 {
            lamp.toggle().unwrap();
            lamp.as_port().flush_async(&mut rig.sim.delay()).await.unwrap();
        }
    };
    let press = async {
        for level in [1, 0, 1, 0, 1, 0] {
            rig.sim.sleep(CYCLE + Duration::from_micros(1)).await;
            rig.valves.set_inputs(pins(level));
        }
    };
    rig.sim.set_patience(SETTLING);
    rig.sim.block_on(join3(toggle_at_each_press, blink, press));
    rig.run(2);
    assert_eq!(history(&rig.valves), [0x1_0000, 0, 0x1_0000]);
    assert_eq!(history(&rig.lamps), [1, 0, 1, 0]);
}

#[test]
fn pins_set_together_never_show_a_state_between() {
    let rig = Rig::running();
    let [_, mut valves] = rig.ports();
    let [mut left, mut right] = [16, 31].map(|pin| valves.output(VALVES.output(pin)).unwrap());
    left.set_high().unwrap();
    rig.run(2);
    history(&rig.valves);
    // Back to back, so that every packet leaves in the middle of some write.
    for round in 0..5000 {
        let state = PinState::from(round % 2 == 0);
        Output::set_together([(&mut left, state), (&mut right, !state)]).unwrap();
    }
    let mut seen = history(&rig.valves);
    seen.sort_unstable();
    seen.dedup();
    assert_eq!(seen, [0x0001_0000, 0x8000_0000]);
}
