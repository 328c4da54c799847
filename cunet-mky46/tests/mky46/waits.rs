use std::cell::RefCell;

use cunet_bus::wait::{Micros, Operation};
use cunet_mky46::op::Flush;
use cunet_mky46::{Error, Wait};
use cunet_proto::{FinalStation, Phase, StationAddress, StationKind, StationSet};
use embassy_futures::block_on;
use embedded_hal::digital::OutputPin;

use crate::fake::{Fake, Script, VALVES, attach};

const CHIP: StationAddress = StationAddress::new(2);

fn linked() -> RefCell<Fake> {
    RefCell::new(Fake { linked: CHIP.into(), ..Fake::running() })
}

#[test]
fn a_link_flag_counts_only_after_two_cycles() {
    let chip = linked();
    let mut port = attach(&chip, VALVES);
    let mut flush = Flush::new();
    assert_eq!(flush.poll(&mut port, Micros(0)), Err(nb::Error::WouldBlock));
    assert_eq!(flush.poll(&mut port, Micros(309)), Err(nb::Error::WouldBlock));
    assert_eq!(flush.poll(&mut port, Micros(1)), Ok(()));

    let mut timer = Script::new(|_| {});
    assert_eq!((block_on(port.flush_async(&mut timer)), timer.micros), (Ok(()), 310));
}

#[test]
fn a_member_flag_counts_only_after_five_cycles() {
    let chip = RefCell::new(Fake::running());
    let mut delay = Script::new(|_| {});
    attach(&chip, VALVES).flush(&mut delay).unwrap();
    assert!((775..815).contains(&delay.micros), "{}", delay.micros);
}

#[test]
fn a_chip_that_left_at_the_write_is_not_taken_to_confirm_it() {
    let chip = RefCell::new(Fake::running());
    let mut delay = Script::new(|micros| {
        if micros >= 4 * 155 {
            chip.borrow_mut().members = StationSet::new(&[0, 1, 3]);
        }
    });
    let pin = attach(&chip, VALVES).output(VALVES.output(16)).unwrap();
    let error = pin.confirmed(&mut delay).set_high().unwrap_err();
    assert!(matches!(error, Error::Timeout { address: CHIP, wait: Wait::Confirmation, .. }));
    assert!((2480..2520).contains(&delay.micros), "{}", delay.micros);
}

#[test]
fn a_resize_cannot_shorten_a_flush() {
    let chip = linked();
    chip.borrow_mut().timing.final_station = FinalStation::new(63);
    let mut port = attach(&chip, VALVES);
    let mut flush = Flush::new();
    assert_eq!(flush.poll(&mut port, Micros(0)), Err(nb::Error::WouldBlock));
    chip.borrow_mut().timing.final_station = FinalStation::new(3);
    assert_eq!(flush.poll(&mut port, Micros(4729)), Err(nb::Error::WouldBlock));
    assert_eq!(flush.poll(&mut port, Micros(1)), Ok(()));
}

#[test]
fn flags_left_over_from_run_confirm_nothing() {
    let chip = linked();
    let mut port = attach(&chip, VALVES);
    let mut delay = Script::new(|_| chip.borrow_mut().phase = Phase::Stopped);
    assert_eq!(port.flush(&mut delay), Err(Error::NotRunning));
    assert_eq!(port.connect(&mut delay), Err(Error::NotRunning));
}

#[test]
fn connect_waits_for_run_and_gives_up_a_query_left_pending() {
    let chip = RefCell::new(Fake {
        phase: Phase::Start,
        query: Some(StationAddress::new(9)),
        answer: Some(StationKind::Io { long_frames: true }),
        ..Fake::running()
    });
    let mut timer = Script::new(|micros| {
        chip.borrow_mut().phase = if micros < 9000 { Phase::Call } else { Phase::Run };
    });
    assert_eq!(block_on(attach(&chip, VALVES).connect_async(&mut timer)), Ok(()));
    assert!(timer.micros > 9000);
}

#[test]
fn connect_says_what_it_found_instead() {
    let complaint = |fake| {
        let chip = RefCell::new(fake);
        let error = attach(&chip, VALVES).connect(&mut Script::new(|_| {})).unwrap_err();
        assert_eq!(chip.borrow().query, None);
        error.to_string()
    };
    let answer = Some(StationKind::Memory { long_frames: false });
    assert_eq!(
        complaint(Fake { answer, ..Fake::running() }),
        "station 2 is not an I/O chip: it answers as `mem`; check the SA straps"
    );
    assert_eq!(complaint(Fake::running()), "in 75795 µs, station 2 did not answer a query");
    let absent = complaint(Fake { members: StationSet::new(&[0, 1]), ..Fake::running() });
    assert!(absent.contains("station 2 did not join the network"), "{absent}");
}
