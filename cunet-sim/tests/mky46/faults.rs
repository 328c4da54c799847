//! What the outputs and the driver do when a cable is pulled.

use cunet_bus::wait::{Micros, Operation, Step};
use cunet_mky43::{Phase, StationAddress};
use cunet_mky46::op::Connect;
use cunet_mky46::{Error, Wait};
use cunet_sim::Mky46Readings;

use crate::rig::{Rig, SETTLING, history, pins};

const OPEN: u32 = 0x00FF_0000;

fn with_valves_open(readings: Mky46Readings) -> Rig {
    let rig = Rig::running_with(1, readings);
    rig.ports()[1].write(pins(OPEN)).unwrap();
    rig.run(2);
    history(&rig.valves);
    rig
}

#[test]
fn an_unplugged_chip_is_an_error_within_four_cycles_and_resets_after_32() {
    let rig = with_valves_open(Mky46Readings::empty());
    let [mut lamps, mut valves] = rig.ports();
    rig.valves.unplug();
    rig.run(4);
    assert_eq!(valves.read(), Err(Error::Silent(StationAddress::new(2))));
    let error = valves.flush(&mut rig.sim.delay()).unwrap_err();
    assert!(matches!(error, Error::Timeout { wait: Wait::Confirmation, .. }));
    assert_eq!(lamps.read(), Ok(pins(0)));
    rig.run(10);
    assert_eq!(rig.valves.outputs(), pins(OPEN));
    rig.run(4);
    assert_eq!(history(&rig.valves), [0]);
}

#[test]
fn a_chip_that_returns_takes_up_whatever_the_host_sends_by_then() {
    for (made_safe, expected) in [(false, &[0, OPEN][..]), (true, &[0])] {
        let rig = with_valves_open(Mky46Readings::empty());
        let [_, mut valves] = rig.ports();
        rig.valves.unplug();
        rig.sim.run_for(SETTLING);
        if made_safe {
            valves.make_safe().unwrap();
        }
        rig.valves.plug();
        valves.connect(&mut rig.sim.delay()).unwrap();
        assert_eq!(history(&rig.valves), expected);
    }
}

#[test]
fn chips_that_still_hear_each_other_hold_their_outputs_without_the_host() {
    let rig = with_valves_open(Mky46Readings::empty());
    let [_, mut valves] = rig.ports();
    rig.host.unplug();
    rig.sim.run_for(SETTLING);
    assert_eq!(valves.read(), Err(Error::NotRunning));
    assert_eq!(valves.flush(&mut rig.sim.delay()), Err(Error::NotRunning));
    assert_eq!((rig.valves.phase(), rig.valves.outputs()), (Phase::Run, pins(OPEN)));

    rig.lamps.power_off();
    rig.run(34);
    assert_eq!(history(&rig.valves), [0]);
}

#[test]
fn under_the_other_reading_they_reset_without_the_host() {
    let rig = with_valves_open(Mky46Readings::RESET_WITHOUT_SOURCE);
    rig.host.unplug();
    rig.run(6);
    assert_eq!((rig.valves.phase(), history(&rig.valves)), (Phase::Run, vec![0]));
}

#[test]
fn where_the_reset_is_not_wired_an_unplugged_chip_holds_until_it_is_back() {
    let rig = with_valves_open(Mky46Readings::NO_OUTPUT_RESET);
    let [_, mut valves] = rig.ports();
    rig.valves.unplug();
    rig.sim.run_for(SETTLING);
    assert_eq!((rig.valves.phase(), rig.valves.outputs()), (Phase::Call, pins(OPEN)));

    valves.make_safe().unwrap();
    rig.valves.plug();
    valves.connect(&mut rig.sim.delay()).unwrap();
    assert_eq!(history(&rig.valves), [0]);
}

#[test]
fn with_inv_the_reset_level_is_high() {
    let rig = Rig::running();
    let straps = cunet_mky46::Straps::new(3).with_outputs(4).with_inv(true);
    let chip = rig.network.add_mky46(straps.with_dosa(1, cunet_mky46::Level::Low));
    assert_eq!(chip.outputs(), pins(0xF000_0000));
    rig.ports()[0].write(pins(0x3000_0000)).unwrap();
    rig.run(10);
    assert_eq!(chip.outputs(), pins(0xC000_0000));
    chip.unplug();
    rig.run(34);
    assert_eq!(chip.outputs(), pins(0xF000_0000));
}

#[test]
fn a_jamming_chip_resets_and_is_silent_until_mended() {
    let rig = with_valves_open(Mky46Readings::empty());
    let [_, mut valves] = rig.ports();
    rig.valves.jam();
    rig.sim.run_for(SETTLING);
    assert_eq!(valves.read(), Err(Error::Silent(StationAddress::new(2))));
    rig.valves.set_deaf(false);
    valves.connect(&mut rig.sim.delay()).unwrap();
    assert_eq!(history(&rig.valves), [0, OPEN]);
}

#[test]
fn a_host_that_stops_during_the_query_is_not_running_like_any_other() {
    let rig = Rig::running();
    let ([_, mut valves], mut connect) = (rig.ports(), Connect::new());
    assert!(matches!(connect.step(&mut valves, Micros::ZERO), Ok(Step::Wait(_))));
    rig.driver.borrow_mut().stop().unwrap();
    assert_eq!(connect.step(&mut valves, Micros::ZERO), Err(Error::NotRunning));
}
