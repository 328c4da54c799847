//! The state machine by itself, fed packets by hand. Whole networks are tested in cunet-sim.

use cunet_proto::packet::{Command, Data, Packet};
use cunet_proto::station::{Signals, Station, Ticks};
use cunet_proto::{Area, FinalStation, Phase, StationKind, StationSet, StationTime, StopReason};

use crate::bench::{Bench, CYCLE, FRAME, MEMORY, at};
use crate::packets::plain;

/// The times of a lone station's first three calls.
fn calls(address: u8, long_frames: bool) -> [u64; 3] {
    let mut station = Station::default();
    station.start(Area::new(address, 1), StationKind::Memory { long_frames }, Ticks(0));
    [(); 3].map(|()| {
        let due = station.deadline().unwrap();
        assert_eq!(station.tick(), Some(Packet::Call { source: at(address), long_frames }));
        due.0
    })
}

#[test]
fn a_lone_station_listens_three_cycles_and_calls_every_two_to_three() {
    for address in 0..64 {
        let [first, second, third] = calls(address, false);
        assert_eq!(first, 3 * 28_380);
        assert!((2 * 28_380..=3 * 28_380).contains(&(second - first)));
        assert_eq!(third - second, second - first);
    }
}

/// Two calls collide if they begin less than a call's length apart. The next two then begin the
/// difference of the intervals further apart, so that must be twice a call's length.
#[test]
fn no_two_callers_collide_twice_running() {
    let length = Packet::Call { source: at(0), long_frames: false }.encode().length().0;
    let interval = |address, long| {
        let [first, second, _] = calls(address, long);
        second - first
    };
    let pairs: Vec<_> = (0..64).flat_map(|one| (0..one).map(move |other| (one, other))).collect();
    assert_eq!(pairs.len(), 2016);
    for (one, other) in pairs {
        for (long, other_long) in [(false, false), (true, true), (true, false), (false, true)] {
            assert!(
                interval(one, long).abs_diff(interval(other, other_long)) >= 2 * u64::from(length)
            );
        }
    }
}

#[test]
fn a_station_heard_but_not_hearing_is_received_and_never_linked() {
    let mut bench = Bench::new();
    let deaf = (2, Packet::Data(Data { heard: StationSet::new(&[0]), ..plain(2, 3) }));
    let reported = [(); 5].map(|()| bench.exchange(&[deaf]).0.heard);
    assert_eq!(reported[4], StationSet::new(&[0, 2]));
    assert_eq!(bench.station.received(), StationSet::new(&[1, 2]));
    assert_eq!(bench.station.linked(), StationSet::new(&[1]));
    assert_eq!(bench.station.last_linked(), StationSet::new(&[0, 1]));
    assert_eq!(bench.station.members(), StationSet::new(&[0, 1]));
}

#[test]
fn member_flag_changes_after_exactly_three_cycles_running() {
    let mut bench = Bench::new();
    let pattern = [1, 1, 0, 1, 1, 1, 0, 0, 1, 0, 0, 0, 0];
    let flags = pattern.map(|present| {
        bench.cycle(&[(2, Packet::Data(plain(2, 3)))][..present]);
        u8::from(bench.station.members().contains(at(2)))
    });
    // Frame 2 comes after the station's own, so each cycle is judged in the next.
    assert_eq!(flags, [0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 0]);
}

#[test]
fn time_is_taken_from_a_lower_address_and_never_from_a_higher() {
    let mut bench = Bench::new();
    bench.station.tick();
    bench.station.receive(&Packet::Data(plain(0, 3)), Ticks(2 * CYCLE + 7));
    assert_eq!(bench.station.deadline(), Some(Ticks(2 * CYCLE + 7 + FRAME)));
    bench.station.tick();
    bench.station.receive(&Packet::Data(plain(2, 3)), Ticks(2 * CYCLE + 2 * FRAME + 20));
    assert_eq!(bench.station.deadline(), Some(Ticks(3 * CYCLE + 7)));
    let time = |ticks| bench.station.station_time(Ticks(2 * CYCLE + 7 + ticks)).get();
    assert_eq!([time(3 * FRAME - 1), time(3 * FRAME), time(9 * FRAME)], [2, 3, 5]);
}

#[test]
fn an_alarm_set_in_mid_cycle_comes_at_its_next_turn() {
    let mut bench = Bench::new();
    let now = Ticks(CYCLE + 3 * FRAME + 5);
    bench.station.set_alarms([StationTime::new(3)], now);
    assert_eq!(bench.station.deadline(), Some(Ticks(2 * CYCLE)));
    bench.station.set_alarms([StationTime::new(3), StationTime::new(4)], now);
    assert_eq!(bench.station.deadline(), Some(Ticks(CYCLE + 4 * FRAME)));
}

#[test]
fn one_call_is_let_pass_and_a_second_shows_a_jammer() {
    let mut bench = Bench::new();
    let call = (4, Packet::Call { source: at(2), long_frames: false });
    let jammed = [&[call][..], &[(2, Packet::Data(plain(2, 3)))], &[call], &[call]].map(|heard| {
        bench.cycle(heard);
        bench.station.take_signals().contains(Signals::JAMMER)
    });
    assert_eq!(jammed, [false, false, false, true]);
}

#[test]
fn a_resize_is_announced_four_times_and_holds_from_the_next_cycle() {
    let mut bench = Bench::new();
    let to = FinalStation::new(2);
    bench.station.resize(to);
    for countdown in [3, 2, 1, 0] {
        assert_eq!((bench.station.resizing(), bench.station.final_station().get()), (Some(to), 3));
        assert_eq!(bench.exchange(&[]).0.command, Some(Command::Resize { to, countdown }));
    }
    assert_eq!(bench.station.resizing(), None);
    bench.station.tick();
    assert_eq!(bench.station.final_station(), to);
}

#[test]
fn a_resize_asked_during_anothers_is_an_overlap() {
    let mut bench = Bench::new();
    let command = Some(Command::Resize { to: FinalStation::new(9), countdown: 3 });
    bench.cycle(&[(2, Packet::Data(Data { command, ..plain(2, 3) }))]);
    assert!(!bench.station.take_signals().contains(Signals::RESIZE_OVERLAP));
    bench.station.resize(FinalStation::new(2));
    assert_eq!(
        (bench.station.take_signals(), bench.station.resizing()),
        (Signals::RESIZE_OVERLAP, None)
    );
}

#[test]
fn a_station_in_break_keeps_to_its_own_frame_and_period() {
    let mut bench = Bench { station: Station::default(), cycle: 0 };
    bench.station.start(Area::new(5, 1), MEMORY, Ticks(0));
    let sent = [(); 10].map(|()| bench.cycle(&[]).len());
    assert_eq!(bench.station.phase(), Phase::Break);
    // It goes late in the last frame, which the bench counts to the next cycle.
    assert_eq!(sent, [0, 0, 0, 1, 0, 0, 1, 0, 0, 1]);
    assert_eq!(bench.station.members(), StationSet::EMPTY);
}

fn from(source: u8, change: impl FnOnce(&mut Data)) -> (u64, Packet) {
    let mut data = plain(source, 3);
    change(&mut data);
    (source.into(), Packet::Data(data))
}

#[test]
fn a_station_alone_loses_its_members_and_stops_in_the_32nd_cycle() {
    let mut bench = Bench::new();
    assert!(
        bench
            .station
            .take_signals()
            .contains(Signals::RAN | Signals::LINKS_CLOSED | Signals::FRAME)
    );
    let news = Signals::MEMBER_JOINED | Signals::MEMBER_LOST | Signals::STOPPED;
    let deaf = [from(0, |data| data.heard = StationSet::EMPTY)];
    let seen: Vec<_> = (0..40)
        .map(|cycle| {
            bench.cycle(if cycle < 3 { &[] } else { &deaf });
            (cycle, bench.station.take_signals() & news)
        })
        .filter(|(_, signals)| !signals.is_empty())
        .collect();
    assert_eq!(
        seen,
        [(1, Signals::MEMBER_JOINED), (5, Signals::MEMBER_LOST), (34, Signals::STOPPED)]
    );
    assert_eq!(
        (bench.station.phase(), bench.station.stop_reason()),
        (Phase::Stopped, Some(StopReason::Alone))
    );
    assert_eq!((bench.station.deadline(), bench.station.members()), (None, StationSet::EMPTY));
}

#[test]
fn a_station_that_missed_a_resize_follows_the_leader_or_drops_out() {
    let mut bench = Bench::new();
    bench.station.take_signals();
    bench.cycle(&[(0, Packet::Data(plain(0, 9)))]);
    assert!(bench.station.take_signals().contains(Signals::RESIZED));
    assert_eq!(bench.station.final_station().get(), 9);

    let mut bench = Bench { station: Station::default(), cycle: 0 };
    bench.station.start(Area::new(1, 2), MEMORY, Ticks(0));
    let sent = [(); 5].map(|()| bench.cycle(&[]));
    let Packet::Data(second_block) = sent[4][1].1 else { panic!("{sent:?}") };
    assert_eq!((second_block.source, second_block.kind), (at(2), StationKind::Expanded));
    assert!(!bench.station.take_signals().contains(Signals::RESIZED));
    assert_eq!(bench.cycle(&[(0, Packet::Data(plain(0, 1)))]), []);
    assert!(bench.station.take_signals().contains(Signals::STOPPED | Signals::MEMBER_LOST));
    assert_eq!(bench.station.stop_reason(), Some(StopReason::OutOfCycle));
}

#[test]
fn a_monitor_follows_memory_and_time_and_never_sends_or_stops() {
    let mut bench = Bench { station: Station::default(), cycle: 0 };
    bench.station.monitor();
    assert!((0..5).all(|_| bench.cycle(&[from(2, |_| {})]).is_empty()));
    assert_eq!(
        (bench.station.members(), &bench.station.memory()[16..24]),
        (StationSet::new(&[0, 2]), &[0xA5; 8][..])
    );
    assert_eq!(bench.station.station_time(Ticks(4 * CYCLE + 3 * FRAME)).get(), 3);
    assert!((0..40).all(|_| bench.station.tick().is_none()));
    assert_eq!(
        (bench.station.phase(), bench.station.members()),
        (Phase::Monitor, StationSet::EMPTY)
    );
}

#[test]
fn only_a_changed_block_is_renewed_and_the_own_block_is_never_overwritten() {
    let mut bench = Bench::new();
    assert_eq!(bench.station.take_renewed(), StationSet::new(&[0]));
    bench.station.memory_mut()[8..16].copy_from_slice(b"its own.");
    for value in 1..3 {
        bench.cycle(&[from(1, |_| {}), from(3, |data| data.block = [value; 8])]);
    }
    assert_eq!(bench.station.take_renewed(), StationSet::new(&[3]));
    assert_eq!(bench.exchange(&[]).0.block, *b"its own.");
}

#[test]
fn a_ping_is_sent_once_and_its_signal_lasts_until_the_next_packet() {
    let mut bench = Bench::new();
    bench.station.set_ping(Some(at(2)));
    assert!(bench.station.pinging());
    assert_eq!([(); 2].map(|()| bench.exchange(&[]).0.command), [Some(Command::Ping(at(2))), None]);
    assert!(!bench.station.pinging());
    let pinged = [3, 1].map(|target| {
        bench.cycle(&[from(2, |data| data.command = Some(Command::Ping(at(target))))]);
        (bench.station.pinged(), bench.station.take_signals().contains(Signals::PINGED))
    });
    assert_eq!(pinged, [(false, false), (true, true)]);
    bench.cycle(&[]);
    assert!(!bench.station.pinged());
}

#[test]
fn a_query_is_answered_by_its_targets_next_packet() {
    let mut bench = Bench::new();
    let io = StationKind::Io { long_frames: false };
    bench.station.set_query(Some(at(3)));
    bench.cycle(&[from(2, |_| {})]);
    assert_eq!((bench.station.querying(), bench.station.query_answer()), (true, None));
    bench.cycle(&[from(3, |data| data.kind = io)]);
    assert_eq!((bench.station.querying(), bench.station.query_answer()), (false, Some(io)));
}

#[test]
fn frames_turn_long_in_the_cycle_after_anyone_asks() {
    let wish = StationKind::Memory { long_frames: true };
    let mut bench = Bench::new();
    bench.cycle(&[from(2, |data| data.kind = wish), from(3, |_| {})]);
    assert!(!bench.station.long_frames());
    bench.station.tick();
    assert!(bench.station.long_frames());

    let mut bench = Bench { station: Station::default(), cycle: 0 };
    bench.station.start(Area::new(1, 1), wish, Ticks(0));
    bench.cycle(&[]);
    assert!(!bench.exchange(&[]).0.long_frames);
    bench.station.tick();
    assert!(bench.station.long_frames());
}

#[test]
fn a_call_is_followed_only_if_it_is_anothers_and_no_network_was_heard() {
    let call = |source| Packet::Call { source: at(source), long_frames: false };
    let phase_after = |packets: &[Packet]| {
        let mut station = Station::default();
        station.start(Area::new(1, 1), MEMORY, Ticks(0));
        packets.iter().for_each(|packet| station.receive(packet, Ticks(100)));
        station.phase()
    };
    let data = |source| Packet::Data(plain(source, 3));
    assert_eq!([phase_after(&[call(2)]), phase_after(&[data(2), data(0)])], [Phase::Run; 2]);
    let waiting = [
        phase_after(&[call(1)]),
        phase_after(&[data(0), call(2)]),
        phase_after(&[data(0), data(2)]),
    ];
    assert_eq!(waiting, [Phase::Start; 3]);
}

#[test]
fn break_packets_are_signalled_and_a_resize_lets_their_sender_in() {
    let mut bench = Bench::new();
    bench.cycle(&[(4, Packet::Break { source: at(9) })]);
    assert!(bench.station.take_signals().contains(Signals::BREAK_HEARD));

    let mut bench = Bench { station: Station::default(), cycle: 0 };
    bench.station.start(Area::new(4, 1), MEMORY, Ticks(0));
    let resize = Some(Command::Resize { to: FinalStation::new(4), countdown: 0 });
    bench.cycle(&[]);
    bench.cycle(&[]);
    assert_eq!(
        bench.cycle(&[from(0, |data| data.command = resize)]),
        [(5, Packet::Break { source: at(4) })]
    );
    bench.station.tick();
    assert_eq!(bench.station.phase(), Phase::Run);
    assert!(bench.station.take_signals().contains(Signals::RAN | Signals::RESIZED));
}

#[test]
fn hearing_anothers_resize_withdraws_ones_own() {
    let mut bench = Bench::new();
    let other = from(0, |data| {
        data.command = Some(Command::Resize { to: FinalStation::new(9), countdown: 3 })
    });
    bench.station.resize(FinalStation::new(2));
    assert_eq!(bench.exchange(&[other]).0.command, None);
    assert!(bench.station.take_signals().contains(Signals::RESIZE_OVERLAP));
}

#[test]
fn of_two_lower_addresses_only_the_lowest_gives_the_time() {
    let mut station = Station::default();
    station.start(Area::new(3, 1), MEMORY, Ticks(0));
    for (source, began) in [(2, 0), (1, 1000 + FRAME), (2, 1000 + 2 * FRAME + 9)] {
        station.receive(&Packet::Data(plain(source, 3)), Ticks(began));
    }
    assert_eq!(station.deadline(), Some(Ticks(1000 + 3 * FRAME)));
}

#[test]
fn calls_come_every_133_frames_and_37_pulses_and_a_frame_more_for_each_address() {
    let intervals =
        [0, 7].map(|address| calls(address, false)).map(|[first, second, _]| second - first);
    assert_eq!(intervals, [133 * 430 + 37, 140 * 430 + 37]);
}

#[test]
fn a_plain_packet_takes_the_short_way_unless_it_gives_the_time() {
    let mut bench = Bench::new();
    bench.station.tick();
    bench.station.set_query(Some(at(0)));
    let short = [0, 1, 2].map(|source| {
        bench.station.receive_routine(Packet::Data(plain(source, 3)).as_routine().unwrap())
    });
    assert_eq!(short, [false, false, true]);
}

#[test]
fn a_stopped_station_stores_nothing() {
    let mut station = Station::default();
    station.receive(&Packet::Data(plain(2, 3)), Ticks(0));
    assert_eq!((station.memory(), station.deadline()), (&[0; 512][..], None));
}
