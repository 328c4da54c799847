use cunet_bus::mock::Access::{Fail, Read, Write};
use cunet_bus::mock::{MockBus, MockError};
use cunet_mky43::{
    Absence, Area, Baud, ChipCode, Conditions, FinalStation, Mky43, Phase, StationSet, StopReason,
    Timing,
};
use cunet_proto::{Error as _, ErrorKind};
use embedded_hal_mock::eh1::digital::{Mock as Pin, State, Transaction};

use crate::script::{AFTER_RESET, Clock, Error, Found, RUNNING, STATION_3, reads};

fn attach_to(code: [u16; 4]) -> Error {
    let script = reads(0x368, &code);
    Mky43::new(MockBus::new(&script), ()).unwrap_err()
}

#[test]
fn attaching_only_reads_and_learns_the_set_up() {
    let found = Found { bcr: 0x0490, ..STATION_3 };
    assert!(found.script().iter().all(|access| matches!(access, Read(..))));
    let (area, baud) = found.expect(&[], |chip| (chip.owned(), chip.config().baud()));
    assert_eq!((area, baud), (Some(Area::new(0x10, 4)), Some(Baud::M6)));
    assert_eq!(Found { scr: 0x8000, ..STATION_3 }.expect(&[], |chip| chip.owned()), None);
}

#[test]
fn each_kind_of_missing_chip_has_its_own_error() {
    let cases = [
        ([0xFFFF; 4], Absence::AllOnes, "check power, #CS and #RD"),
        ([0; 4], Absence::AllZeros, "#RST"),
        ([0x4141; 4], Absence::Floating, "float"),
        ([0x0368, 0x036A, 0x036C, 0x036E], Absence::Floating, "float"),
        ([0xFFFF, 0x1234, 0xFFFF, 0xFFFF], Absence::Floating, "float"),
        ([0x0000, 0x1234, 0x0000, 0x0000], Absence::Floating, "float"),
        ([0x4D4B, 0x5934, 0x335F, 0x7630], Absence::SwappedBytes, "#SWAP"),
        ([0x7630, 0x335F, 0x5934, 0x4D4B], Absence::SwappedBytes, "#SWAP"),
        ([0x4B4D, 0x3459, 0x5F30, 0x3176], Absence::OtherChip, "something else"),
    ];
    for (words, absence, advice) in cases {
        let error = attach_to(words);
        assert!(
            matches!(error, Error::NoChip(code) if code.absence() == Some(absence)),
            "{error:?}"
        );
        assert!(error.to_string().contains(advice), "{error}");
        assert_eq!(error.kind(), ErrorKind::Chip);
    }
    let message = attach_to([0xFFFF; 4]).to_string();
    assert!(message.starts_with("no MKY43 answers: chip code read ff ff ff ff ff ff ff ff;"));
}

#[test]
fn any_revision_is_accepted() {
    assert_eq!(ChipCode(*b"MKY43_v7").absence(), None);
    let code =
        STATION_3.expect(&reads(0x368, &[0x4B4D, 0x3459, 0x5F33, 0x3176]), |chip| chip.identify());
    assert_eq!(code, Ok(ChipCode(*b"MKY43_v1")));
}

#[test]
fn a_bus_error_is_passed_on() {
    let error = Mky43::new(MockBus::new(&[Fail(0x368)]), ()).unwrap_err();
    assert_eq!((error, error.kind()), (Error::Bus(MockError::Scripted), ErrorKind::Bus));
}

#[test]
fn a_reset_pulses_the_pin_and_waits_for_the_chip() {
    let attach = AFTER_RESET.script();
    let script = [&reads(0x368, &[0; 4]), &attach[..4], &attach].concat();
    let mut pin = Pin::new(&[Transaction::set(State::Low), Transaction::set(State::High)]);
    let chip = Mky43::new_with_reset(MockBus::new(&script), Clock::default(), &mut pin).unwrap();
    let (bus, clock) = chip.release();
    assert_eq!((bus.done(), clock.0), (Ok(()), 3_000_000));
    pin.done();
}

#[test]
fn a_chip_that_never_comes_out_of_reset_is_given_up() {
    let script = reads(0x368, &[0; 4]).repeat(100);
    let mut pin = Pin::new(&[Transaction::set(State::Low), Transaction::set(State::High)]);
    let outcome = STATION_3.expect(&script, |chip| (chip.reset(&mut pin), chip.delay().0));
    assert_eq!(outcome, (Err(Error::NoChip(ChipCode([0; 8]))), 101_000_000));
    pin.done();
}

#[test]
fn status_names_the_phase_and_the_reason_for_a_stop() {
    let cases = [
        (0x0000, Phase::Stopped, None),
        (0x2000, Phase::Stopped, Some(StopReason::Alone)),
        (0x1000, Phase::Stopped, Some(StopReason::OutOfCycle)),
        (0x0100, Phase::Start, None),
        (0x0500, Phase::Call, None),
        (0x0341, Phase::Run, None),
        (0x0900, Phase::Break, None),
        (0xB000, Phase::Monitor, None),
    ];
    for (scr, phase, reason) in cases {
        let status = STATION_3.expect(&[Read(0x366, scr)], |chip| chip.status().unwrap());
        assert_eq!((status.phase, status.stop_reason), (phase, reason));
    }
}

#[test]
fn impossible_registers_are_errors() {
    let script = [Read(0x366, 0xFFFF), Read(0x366, 0x0342), Read(0x354, 0)];
    let errors = STATION_3.expect(&script, |chip| {
        [
            chip.status().unwrap_err(),
            chip.station_time().unwrap_err(),
            chip.final_station().unwrap_err(),
        ]
    });
    let shown = errors.map(|error| error.to_string()[..26].to_owned());
    assert_eq!(
        shown,
        ["register 0x366 read 0xffff", "register 0x366 read 0x0342", "register 0x354 read 0x0000"]
    );
}

#[test]
fn timing_comes_from_the_chip_unless_its_clock_is_unknown() {
    let timing = STATION_3.expect(&[Read(0x366, 0x4300), Read(0x354, 5)], |chip| chip.timing());
    assert_eq!(timing, Ok(Timing::new(Baud::M12, FinalStation::new(5)).with_long_frames(true)));
    assert_eq!(
        Found { bcr: 0x0103, ..STATION_3 }.expect(&[], |chip| chip.timing()),
        Err(Error::UnknownClock)
    );
}

#[test]
fn members_are_read_until_two_readings_agree() {
    let (torn, whole) = (reads(0x310, &[0x0009, 0, 0, 0]), reads(0x310, &[0x000B, 0, 0, 0x8000]));
    let members = STATION_3.expect(&[&torn[..], &whole, &whole].concat(), |chip| chip.members());
    assert_eq!(members, Ok(StationSet::new(&[0, 1, 3, 63])));
    let never_agreeing = [&torn[..], &whole, &torn, &whole].concat();
    assert_eq!(STATION_3.expect(&never_agreeing, |chip| chip.members()), members);
}

#[test]
fn flags_and_counters_are_where_the_map_says() {
    let script = [
        reads(0x300, &[1, 0, 0, 0]),
        reads(0x308, &[2, 0, 0, 0]),
        reads(0x318, &[0, 1, 0, 0]),
        vec![
            Read(0x364, 0x0630),
            Write(0x364, 0x0600),
            Read(0x34C, 0x02FF),
            Write(0x34C, 1),
            Write(0x34C, 0x0100),
            RUNNING,
        ],
    ];
    STATION_3.expect(&script.concat(), |chip| {
        let sets = [chip.heard(), chip.linked(), chip.renewed()];
        assert_eq!(sets.map(|set| set.unwrap().to_string()), ["0", "1", "16"]);
        let conditions = chip.conditions().unwrap();
        assert!(conditions.contains(Conditions::JAMMER | Conditions::MEMBER_MISSING));
        chip.clear_conditions(conditions).unwrap();
        let counts = chip.care_counts().unwrap();
        assert_eq!((counts.link, counts.member), (255, 2));
        chip.clear_link_care().and_then(|()| chip.clear_member_care()).unwrap();
        assert_eq!(chip.station_time().unwrap().get(), 0);
    });
}
