//! The nINTR pin: a handler's use of it, and the async waits that sleep on it.

use std::time::Duration;

use cunet_arcnet::registers::InterruptMask;
use cunet_arcnet::{Com20020, Config, Error, Micros};
use cunet_bus::wait::WithInterrupt;
use cunet_sim::Delay;
use cunet_sim::arcnet::{Com20020Model, InterruptPin, SimBus};
use embassy_futures::join::join;
use embassy_futures::select::{Either, select};
use embedded_hal::digital::InputPin;

use crate::rig::{Driver, Rig, data, id, ms, quick, take};

type Sleeper = Com20020<SimBus, WithInterrupt<Delay, InterruptPin>>;

/// Node 1, which sleeps on the pin of `wired`, or else on its own; and node 2.
fn sleeper_and_peer(rig: &Rig, wired: Option<InterruptPin>) -> (Com20020Model, Sleeper, Driver) {
    let (peer, chip) = (rig.started(quick(2)).driver, rig.network.add_com20020());
    let sleep = WithInterrupt::new(rig.sim.delay(), wired.unwrap_or(chip.interrupt_pin()));
    let mut driver = Com20020::new(chip.bus(), sleep).unwrap();
    rig.sim.block_on(driver.start_async(quick(1))).unwrap();
    rig.await_ring(2, ms(100));
    (chip, driver, peer)
}

fn drop_after(rig: &Rig, time: Duration, future: impl Future) {
    assert!(matches!(rig.sim.block_on(select(future, rig.sim.sleep(time))), Either::Second(())));
}

#[test]
fn full_pages_do_not_keep_an_async_send_awake() {
    let rig = Rig::new(1);
    let (chip, mut driver, mut peer) = sleeper_and_peer(&rig, None);
    for _ in 0..2 {
        peer.send(id(1), b"unread").unwrap();
        assert!(driver.try_receive(&mut []).is_err());
    }
    let before = chip.accesses();
    rig.sim.block_on(driver.send_async(id(2), &data(508))).unwrap();
    assert!(chip.accesses() - before < 550);
}

#[test]
fn a_handler_can_have_the_pin_for_received_packets() {
    let (_rig, [mut a, mut b]) = Rig::settled([quick(1), quick(2)]);
    let mut pin = b.chip.interrupt_pin();
    b.driver.set_interrupts(InterruptMask::RI).unwrap();
    b.driver.recover().unwrap();
    assert_eq!(pin.is_low(), Ok(false));
    a.driver.send(id(2), b"x").unwrap();
    assert_eq!(pin.is_low(), Ok(true));
    take(&mut b.driver).unwrap();
    assert_eq!(pin.is_low(), Ok(false));
}

#[test]
fn a_loop_that_polls_the_pin_lets_time_pass() {
    let (_rig, [mut a, mut b]) = Rig::settled([quick(1), quick(2)]);
    let mut pin = b.chip.interrupt_pin();
    b.driver.set_interrupts(InterruptMask::RI).unwrap();
    let _sending = a.driver.begin_send(id(2), b"x").unwrap();
    assert!((0..100_000).any(|_| pin.is_low() == Ok(true)));
    assert_eq!(take(&mut b.driver).unwrap(), b"x");
}

#[test]
fn a_dropped_wait_gives_the_pin_back() {
    let rig = Rig::new(1);
    let (chip, mut driver, mut peer) = sleeper_and_peer(&rig, None);
    let mut pin = chip.interrupt_pin();
    drop_after(&rig, Duration::ZERO, driver.send_async(id(2), b"sent"));
    rig.sim.run_for(ms(1));
    assert_eq!((take(&mut peer).unwrap(), pin.is_high()), (b"sent".to_vec(), Ok(true)));

    drop_after(&rig, ms(1), driver.receive_async(&mut [0; 8], Micros(1_000_000)));
    peer.send(id(1), b"x").unwrap();
    assert_eq!(pin.is_high(), Ok(true));
    driver.discard_packet().unwrap();

    driver.set_interrupts(InterruptMask::TA).unwrap();
    drop_after(&rig, ms(1), driver.is_id_taken_async(id(9)));
    assert_eq!(pin.is_low(), Ok(true));
}

#[test]
fn a_chip_that_does_not_run_leaves_a_handlers_pin_high() {
    let rig = Rig::new(1);
    let (chip, mut driver, mut peer) = sleeper_and_peer(&rig, None);
    let mut pin = chip.interrupt_pin();
    driver.set_interrupts(InterruptMask::RI).unwrap();
    let _third = rig.started(quick(3));
    rig.sim.run_for(ms(100));
    let twin = rig.sim.block_on(driver.start_async(Config::new(id(2))));
    assert_eq!((twin, pin.is_high()), (Err(Error::DuplicateId(id(2))), Ok(true)));
    driver.set_interrupts(InterruptMask::RI).unwrap();
    assert_eq!(pin.is_high(), Ok(true));

    rig.sim.block_on(driver.start_async(quick(1))).unwrap();
    peer.send(id(1), b"x").unwrap();
    assert_eq!(pin.is_low(), Ok(true));
}

#[test]
fn a_call_that_finds_a_reset_leaves_a_handlers_pin_high() {
    let rig = Rig::new(1);
    let (chip, mut driver, _peer) = sleeper_and_peer(&rig, None);
    let mut pin = chip.interrupt_pin();
    // A reset sets RI, and the driver cannot lower it before the next start.
    chip.reset();
    assert_eq!(driver.set_interrupts(InterruptMask::RI), Err(Error::ChipReset));
    assert_eq!(pin.is_high(), Ok(true));

    // A wait that is dropped puts the mask back without knowing of the reset.
    rig.sim.block_on(driver.recover_async()).unwrap();
    let reset = async { chip.reset() };
    rig.sim.block_on(select(driver.receive_async(&mut [0; 8], Micros(1_000_000)), reset));
    assert_eq!(driver.try_receive(&mut [0; 8]), Err(Error::ChipReset));
    assert_eq!(pin.is_high(), Ok(true));
}

#[test]
fn a_start_that_is_dropped_at_any_moment_can_be_begun_again() {
    for micros in (0..1400).step_by(200) {
        let rig = Rig::new(1);
        let (chip, mut driver, mut peer) = sleeper_and_peer(&rig, None);
        driver.set_interrupts(InterruptMask::RI).unwrap();
        drop_after(&rig, Duration::from_micros(micros), driver.recover_async());
        assert_eq!(chip.interrupt_pin().is_high(), Ok(true));
        assert_eq!(driver.health(), Err(Error::NotStarted));
        rig.sim.block_on(driver.recover_async()).unwrap();
        peer.send(id(1), b"x").unwrap();
    }
}

#[test]
fn a_long_wait_notices_a_reset_within_one_reconfiguration_time() {
    let rig = Rig::new(1);
    let (chip, mut driver, _peer) = sleeper_and_peer(&rig, None);
    let reset = async {
        rig.sim.sleep(ms(600)).await;
        chip.reset();
        rig.sim.now()
    };
    let mut buffer = [0; 8];
    let waiting = driver.receive_async(&mut buffer, Micros(60_000_000));
    let (outcome, reset_at) = rig.sim.block_on(join(waiting, reset));
    assert_eq!(outcome, Err(Error::ChipReset));
    assert!(rig.sim.now() - reset_at <= ms(67));
}

#[test]
fn a_pin_that_stays_high_slows_each_send_alike() {
    let rig = Rig::new(1);
    let unwired = rig.network.add_com20020().interrupt_pin();
    let (_chip, mut driver, mut peer) = sleeper_and_peer(&rig, Some(unwired));
    for send in 0..16 {
        let began = rig.sim.now();
        rig.sim.block_on(driver.send_async(id(2), b"x")).unwrap();
        assert!(rig.sim.now() - began < ms(1), "{send}");
        take(&mut peer).unwrap();
    }
}
