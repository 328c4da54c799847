use cunet_bus::mock::Access::{self, Read, Write};
use cunet_bus::wait::Step;
use cunet_mky43::{
    Area, Baud, Config, Events, FinalStation, Group, Interrupts, Line, MailLimit, Micros,
    Operation, Phase, StationAddress, StationKind, StationSet, StationTime, UtilityPin,
    UtilitySignal, Wait, op,
};
use cunet_proto::BitRate;

use crate::script::{AFTER_RESET, Error, Found, RUNNING, STATION_3, STOPPED, reads, writes};

const CONFIG: Config = Config::new(Area::new(3, 1));

fn unlock_and_write(bcr: u16) -> Vec<Access> {
    let marker = Read(0x346, 0x3F00);
    [
        vec![Write(0x346, 0x3F00), marker],
        reads(0x368, &[0x4B4D, 0x3459, 0x5F33, 0x3076]),
        writes(0x000, &[0; 256]),
        vec![Write(0x366, 0x8000), Write(0x356, bcr), Write(0x366, 0), marker],
    ]
    .concat()
}

/// Everything from clearing memory to just before START, for a plain config.
fn set_up(bcr: u16) -> Vec<Access> {
    [
        unlock_and_write(bcr),
        vec![Read(0x356, bcr)],
        writes(0x320, &[0; 12]),
        vec![Write(0x34E, 0), Write(0x35C, 0), Write(0x35E, 0x007C), Read(0x35E, 0x007C)],
        vec![
            Write(0x358, 0),
            Write(0x35A, 0),
            Write(0x34A, 0),
            Write(0x348, 0x0040),
            Write(0x340, 0x1FFF),
            Write(0x360, 0xFFFF),
            Write(0x362, 0xFFFF),
            Write(0x364, 0x0700),
        ],
    ]
    .concat()
}

#[test]
fn start_clears_memory_unlocks_bcr_writes_the_first_data_and_then_starts() {
    let script = [
        vec![STOPPED],
        set_up(0x01C3),
        writes(0x018, &[0x0201, 0x0003]),
        vec![
            STOPPED,
            STOPPED,
            Read(0x356, 0x01C3),
            Write(0x366, 0x0100),
            Read(0x356, 0x01C3),
            Read(0x366, 0x0100),
            RUNNING,
        ],
    ];
    assert_eq!(
        AFTER_RESET.expect(&script.concat(), |chip| chip.start_with(CONFIG, &[1, 2, 3])),
        Ok(Phase::Run)
    );
}

#[test]
fn a_running_chip_is_stopped_before_it_is_set_up() {
    let script = [vec![RUNNING, Write(0x366, 0), RUNNING, STOPPED], set_up(0x01C3)];
    assert_eq!(STATION_3.expect(&script.concat(), |chip| chip.configure(CONFIG)), Ok(()));
}

#[test]
fn bcr_holds_address_rate_width_and_long_frames() {
    let wide = Config::new(Area::new(0x10, 0x28));
    let cases = [
        (wide.with_baud(Baud::M3).with_baud(Baud::M12).with_long_frames(true), 0xA8D0),
        (wide.with_baud(Baud::M6), 0x2890),
        (wide.with_baud(Baud::M3), 0x2850),
        (wide.with_baud(Baud::External(BitRate::new(1_000_000))), 0x2810),
    ];
    for (config, bcr) in cases {
        AFTER_RESET
            .expect(&[vec![STOPPED], set_up(bcr)].concat(), |chip| chip.configure(config).unwrap());
    }
}

#[test]
fn resuming_writes_the_whole_set_up_and_never_scr() {
    let timed = Interrupts::new(Events::JAMMER)
        .with_alarm_at(StationTime::new(65))
        .with_renewal_at(StationTime::new(2));
    let config = CONFIG
        .with_group(Group::Links, StationSet::new(&[0]))
        .with_group(Group::Members, StationSet::new(&[17]))
        .with_group(Group::Renewal, StationSet::new(&[63]))
        .with_mail_limit(MailLimit::new(100))
        .with_utility(UtilityPin::Uty1, UtilitySignal::Ping)
        .with_utility(UtilityPin::Uty2, UtilitySignal::CycleStart)
        .with_interrupts(Line::Int0, timed)
        .with_interrupts(Line::Int1, Interrupts::new(Events::MAIL_RECEIVED));
    let script = [
        vec![
            RUNNING,
            Read(0x356, 0x41C3),
            Write(0x360, 0x7FFF),
            Write(0x362, 0xFFFF),
            Read(0x34A, 0x0040),
        ],
        writes(0x320, &[1, 0, 0, 0, 0, 2, 0, 0, 0, 0, 0, 0x8000]),
        vec![Write(0x34E, 0x0302), Write(0x35C, 0x0241), Write(0x35E, 0x007D), Read(0x35E, 0x007D)],
        vec![Write(0x358, 0x8003), Write(0x35A, 0x0004)],
    ];
    let found = Found { int0cr: 0x8008, it1cr: 0x007D, ..STATION_3 };
    assert_eq!(found.expect(&script.concat(), |chip| chip.resume(config)), Ok(true));
}

#[test]
fn a_stopped_or_different_chip_is_not_resumed() {
    for script in [&[STOPPED][..], &[Read(0x366, 0x8000)], &[RUNNING, Read(0x356, 0x01C4)]] {
        assert_eq!(STATION_3.expect(script, |chip| chip.resume(CONFIG)), Ok(false));
    }
}

#[test]
fn a_chip_that_ignores_writes_is_not_started() {
    let script =
        [vec![STOPPED], unlock_and_write(0x01C3), vec![Read(0x356, 0x01C0), STOPPED]].concat();
    let errors = AFTER_RESET.expect(&script, |chip| [chip.start(CONFIG), chip.join()]);
    assert_eq!(errors, [Err(Error::WriteIgnored), Err(Error::NotConfigured)]);
}

#[test]
fn first_data_longer_than_the_area_is_refused_before_any_access() {
    let result = STATION_3.expect(&[], |chip| chip.start_with(CONFIG, &[0; 9]));
    assert_eq!(result, Err(Error::AreaTooSmall { owned: 1 }));
}

/// Polls twice, with `bound` less a microsecond and then the rest, and returns the error.
fn run_out<C, O: Operation<C, Error = Error>>(chip: &mut C, mut operation: O, bound: u32) -> Error {
    for elapsed in [0, bound - 1] {
        assert!(matches!(operation.poll(chip, Micros(elapsed)), Err(nb::Error::WouldBlock)));
    }
    match operation.poll(chip, Micros(1)) {
        Err(nb::Error::Other(error)) => error,
        _ => panic!("the bound did not run out"),
    }
}

/// The longest cycle at 12 Mbps: 66 long frames.
const CYCLE: u32 = 3520;

#[test]
fn a_chip_that_never_leaves_start_times_out_by_name() {
    let script =
        [vec![Read(0x366, 0x0100)], vec![Read(0x356, 0x01C3); 2], vec![Read(0x366, 0x0100); 4]];
    let error =
        STATION_3.expect(&script.concat(), |chip| run_out(chip, op::Join::new(), 16 * CYCLE));
    assert_eq!(
        error.to_string(),
        "timed out waiting for the chip to leave the START phase; the station's phase is start"
    );
}

#[test]
fn a_chip_that_never_stops_times_out_by_name() {
    let script = [[RUNNING, Write(0x366, 0), RUNNING].repeat(3), vec![RUNNING]];
    let error =
        STATION_3.expect(&script.concat(), |chip| run_out(chip, op::Stop::new(), 8 * CYCLE));
    assert!(
        matches!(error, Error::Timeout { wait: Wait::Stop, status } if status.phase == Phase::Run)
    );
}

#[test]
fn a_chip_that_stops_while_starting_says_why() {
    let alone = Read(0x366, 0x2000);
    let error = STATION_3.expect(
        &[alone, Read(0x356, 0x01C3), Write(0x366, 0x0100), Read(0x356, 0x01C3), alone],
        |chip| chip.join(),
    );
    assert_eq!(
        error.unwrap_err().to_string(),
        "this station is not running: its phase is stopped (no other station answered for 32 cycles)"
    );
}

fn resize_look(nfsr: u16, fsr: u16) -> Vec<Access> {
    vec![Read(0x352, nfsr), Read(0x354, fsr), RUNNING, Read(0x354, fsr)]
}

#[test]
fn a_resize_waits_out_an_earlier_one_and_ends_when_fsr_has_changed() {
    let script = [
        resize_look(9, 63),
        resize_look(0, 63),
        vec![Write(0x352, 5)],
        resize_look(5, 5),
        resize_look(0, 63),
        vec![Read(0x352, 0), Read(0x354, 5), RUNNING],
    ];
    assert_eq!(
        STATION_3.expect(&script.concat(), |chip| chip.resize(FinalStation::new(5))),
        Ok(())
    );
}

#[test]
fn a_resize_that_is_never_announced_times_out_by_name() {
    let script =
        [resize_look(0, 63), vec![Write(0x352, 5)], resize_look(5, 63).repeat(2), vec![RUNNING]];
    let resize = op::Resize::new(FinalStation::new(5));
    let error = STATION_3.expect(&script.concat(), |chip| run_out(chip, resize, 16 * CYCLE));
    assert!(matches!(error, Error::Timeout { wait: Wait::Resize, .. }));
}

#[test]
fn a_station_does_not_resize_itself_out() {
    let two = FinalStation::new(2);
    assert_eq!(STATION_3.expect(&[], |chip| chip.resize(two)), Err(Error::ResizeExcludesSelf(two)));
}

fn order(qcr: u16) -> Vec<Access> {
    vec![RUNNING, Write(0x350, 0), Write(0x350, qcr), RUNNING, Read(0x354, 3)]
}

#[test]
fn a_query_returns_the_type_code_and_refuses_a_reserved_one() {
    let query = |answer| {
        let script =
            [order(0x0045), vec![Read(0x350, 0x0045), RUNNING, Read(0x350, answer), RUNNING]];
        STATION_3.expect(&script.concat(), |chip| chip.query(StationAddress::new(5)))
    };
    assert_eq!(query(0x0305), Ok(StationKind::Io { long_frames: true }));
    assert!(matches!(query(0x0505), Err(Error::Implausible { value: 0x0505, .. })));
}

#[test]
fn an_unanswered_query_is_withdrawn_after_eight_cycles() {
    let script = [order(0x0045), [Read(0x350, 0x0045), RUNNING].repeat(2), vec![Write(0x350, 0)]];
    let five = StationAddress::new(5);
    // An eighth of the 155 µs cycle, in whole microseconds, 64 times.
    assert_eq!(
        STATION_3.expect(&script.concat(), |chip| run_out(chip, op::Query::new(five), 19 * 64)),
        Error::NoStation(five)
    );
}

#[test]
fn a_ping_that_never_leaves_is_withdrawn() {
    let script =
        [order(0x0085), [Read(0x350, 0x0085), RUNNING].repeat(2), vec![Write(0x350, 0), RUNNING]];
    let ping = op::Ping::new(StationAddress::new(5));
    let error = STATION_3.expect(&script.concat(), |chip| run_out(chip, ping, 8 * CYCLE));
    assert!(matches!(error, Error::Timeout { wait: Wait::Ping, .. }));
}

#[test]
fn a_mail_that_never_ends_times_out_four_cycles_after_the_chips_limit() {
    let begin = [RUNNING, Read(0x346, 0), Write(0x344, 0)];
    let go = [
        Write(0x346, 0x0501),
        Write(0x346, 0x4501),
        Read(0x354, 3),
        Read(0x346, 0x4501),
        Read(0x346, 0x4501),
        RUNNING,
    ];
    let script = [&begin[..], &writes(0x200, &[1, 0, 0, 0]), &go].concat();
    let send = op::SendMail::new(StationAddress::new(5), &[1]);
    let error = STATION_3.expect(&script, |chip| run_out(chip, send, (4 + 4) * CYCLE));
    assert!(matches!(error, Error::Timeout { wait: Wait::Send, .. }));
}

fn first_pause<C, O: Operation<C, Error = Error>>(chip: &mut C, mut operation: O) -> u32 {
    match operation.step(chip, Micros::ZERO) {
        Ok(Step::Wait(pause)) => pause.length().0,
        _ => panic!("it did not wait"),
    }
}

#[test]
fn each_wait_looks_several_times_a_cycle_and_never_spins() {
    let calling = Read(0x366, 0x0500);
    let script = [
        vec![RUNNING, Write(0x366, 0), RUNNING, calling, RUNNING, Read(0x346, 0x4501)],
        resize_look(9, 3),
    ];
    let pauses = STATION_3.expect(&script.concat(), |chip| {
        [
            first_pause(chip, op::Stop::new()),
            first_pause(chip, op::WaitForRun::new(Micros(1_000_000))),
            first_pause(chip, op::SendMail::new(StationAddress::new(5), b"x")),
            first_pause(chip, op::Resize::new(FinalStation::new(5))),
        ]
    });
    assert_eq!(pauses, [CYCLE / 16, CYCLE / 8, CYCLE / 16, 155 / 2]);
}

#[test]
fn a_chip_that_is_slow_to_show_start_is_waited_for() {
    let bcr = Read(0x356, 0x01C3);
    let script = [Read(0x366, 0x2000), bcr, Write(0x366, 0x0100), bcr, STOPPED];
    assert_eq!(STATION_3.expect(&script, |chip| first_pause(chip, op::Join::new())), CYCLE / 16);
}
