use cunet_bus::mock::Access::{Fail, Read, Write};
use cunet_mky43::{Events, Group, Interrupts, Line, StationSet, StationTime};

use crate::script::{Found, STATION_3, reads, writes};

const MAIL_AND_RENEWAL: Found = Found { int1cr: 0x0006, ..STATION_3 };

#[test]
fn only_the_events_that_were_read_and_chosen_are_acknowledged() {
    let script = [Read(0x362, 0x0104), Write(0x362, 0x0004), Read(0x362, 0x0100)];
    let taken = MAIL_AND_RENEWAL
        .expect(&script, |chip| [(); 2].map(|()| chip.take_events(Line::Int1).unwrap().events));
    assert_eq!(taken, [Events::MAIL_RECEIVED, Events::empty()]);
}

#[test]
fn renewal_flags_are_read_while_they_are_still_frozen() {
    let script =
        [vec![Read(0x362, 0x0002)], reads(0x318, &[0x0010, 0, 0, 0]), vec![Write(0x362, 0x0002)]];
    let taken =
        MAIL_AND_RENEWAL.expect(&script.concat(), |chip| chip.take_events(Line::Int1).unwrap());
    assert_eq!((taken.events, taken.renewed), (Events::DATA_RENEWED, StationSet::new(&[4])));
}

#[test]
fn events_whose_acknowledgement_failed_are_reported_by_the_next_call() {
    let script = [
        vec![Read(0x362, 0x0006)],
        reads(0x318, &[0x0010, 0, 0, 0]),
        vec![Fail(0x362), Read(0x362, 0)],
        reads(0x330, &[0x0030, 0, 0, 0]),
        vec![Read(0x362, 0)],
    ];
    MAIL_AND_RENEWAL.expect(&script.concat(), |chip| {
        chip.take_events(Line::Int1).unwrap_err();
        let taken = chip.take_events(Line::Int1).unwrap();
        assert_eq!((taken.events.bits(), taken.renewed), (0x0006, StationSet::new(&[4, 5])));
        assert_eq!(chip.take_events(Line::Int1).unwrap().events, Events::empty());
    });
}

#[test]
fn changing_a_lines_events_keeps_those_that_stay_and_the_mail_note() {
    let interrupts = Interrupts::new(Events::MAIL_RECEIVED | Events::JAMMER);
    let script =
        [Write(0x35A, 0x0004), Write(0x35E, 0x007C), Write(0x362, 0xFFFB), Write(0x35A, 0x8004)];
    MAIL_AND_RENEWAL.expect(&script, |chip| chip.set_interrupts(Line::Int1, interrupts).unwrap());

    let alarm = Interrupts::NONE.with_alarm_at(StationTime::new(7));
    let script =
        [Write(0x358, 0), Write(0x35C, 0x0007), Write(0x360, 0xFFFF), Write(0x358, 0x0001)];
    STATION_3.expect(&script, |chip| {
        chip.set_interrupts(Line::Int0, alarm).unwrap();
        assert_eq!(chip.config().interrupts(Line::Int0).events(), Events::ALARM);
    });
}

#[test]
fn each_group_has_its_register() {
    for (group, address) in
        [(Group::Links, 0x320), (Group::Members, 0x328), (Group::Renewal, 0x330)]
    {
        let stations = StationSet::new(&[1, 48]);
        let kept = STATION_3.expect(&writes(address, &[2, 0, 0, 1]), |chip| {
            chip.set_group(group, stations).unwrap();
            chip.config().group(group)
        });
        assert_eq!(kept, stations);
    }
}

#[test]
fn an_event_whose_acknowledgement_was_lost_is_still_reported() {
    let script = [Read(0x362, 0x0004), Fail(0x362), Read(0x362, 0x0004), Write(0x362, 0x0004)];
    let taken = MAIL_AND_RENEWAL.expect(&script, |chip| {
        [(); 2].map(|()| chip.take_events(Line::Int1).ok().map(|taken| taken.events))
    });
    assert_eq!(taken, [None, Some(Events::MAIL_RECEIVED)]);
}
