//! The state machine by itself, fed packets by hand. Whole networks are tested in cunet-sim.

use cunet_proto::packet::{Answer, Claim, Command, Data, Hold, Lane, Mail, Packet, Piece, Reply};
use cunet_proto::station::{BufferState, Signals, Station, Ticks};
use cunet_proto::{
    Area, Cycles, Envelope, FinalStation, MailFailure, MailSize, Phase, StationAddress,
    StationKind, StationSet, StationTime,
};

use crate::packets::plain;

const MEMORY: StationKind = StationKind::Memory { long_frames: false };
/// With the final station at 3.
const FRAME: u64 = 310;
const CYCLE: u64 = 6 * FRAME;

fn at(address: u8) -> StationAddress {
    StationAddress::new(address)
}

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

/// Station 1 in RUN on a network with its final station at 3, played to frame by frame.
struct Bench {
    station: Station,
    cycle: u64,
}

impl Bench {
    fn new() -> Self {
        let mut bench = Self { station: Station::default(), cycle: 0 };
        bench.station.start(Area::new(1, 1), MEMORY, Ticks(0));
        bench.station.receive_buffers()[0].state = BufferState::Ready;
        assert_eq!(bench.cycle(&[]).len(), 0);
        assert_eq!(bench.cycle(&[]).len(), 1);
        assert_eq!(bench.station.phase(), Phase::Run);
        bench
    }

    /// One cycle, in which station 0 sends a plain packet unless `heard` has another for frame 0.
    /// Returns what station 1 sent, by frame.
    fn cycle(&mut self, heard: &[(u64, Packet)]) -> Vec<(u64, Packet)> {
        let mut sent = Vec::new();
        for frame in 0..6 {
            let began = Ticks(self.cycle * CYCLE + frame * FRAME);
            while self.station.deadline().is_some_and(|due| due <= began) {
                sent.extend(self.station.tick().map(|packet| (frame, packet)));
            }
            let leader = (frame == 0).then_some(Packet::Data(plain(0, 3)));
            if let Some(packet) =
                heard.iter().find(|heard| heard.0 == frame).map(|heard| heard.1).or(leader)
            {
                self.station.receive(&packet, began);
            }
        }
        self.cycle += 1;
        sent
    }

    /// The station's own packet, and its mail with the frame that it went in.
    fn exchange(&mut self, heard: &[(u64, Packet)]) -> (Data, Option<(u64, Mail)>) {
        match self.cycle(heard)[..] {
            [(1, Packet::Data(data))] => (data, None),
            [(1, Packet::Data(data)), (frame, Packet::Mail(mail))] => (data, Some((frame, mail))),
            ref other => panic!("{other:?}"),
        }
    }

    /// Plays a cycle with this mail packet in it, and returns the answer.
    fn offer(&mut self, source: u8, piece: Option<(u8, bool)>) -> Option<Answer> {
        self.cycle(&[(4, mail(source, piece))]);
        let reply = self.exchange(&[]).0.reply?;
        assert_eq!(reply.to, at(source));
        Some(reply.answer)
    }

    fn send(&mut self, destination: u8, pieces: u8) {
        let now = Ticks(self.cycle * CYCLE - 1);
        self.station.send(at(destination), MailSize::new(pieces), Cycles(100), now);
    }
}

fn mail(source: u8, piece: Option<(u8, bool)>) -> Packet {
    let piece = piece.map(|(index, last)| Piece { index, last, bytes: [index + 1; 8] });
    Packet::Mail(Mail { source: at(source), destination: at(1), piece })
}

fn claiming(source: u8, destination: u8, hold: Hold) -> (u64, Packet) {
    let claim = Some(Claim { destination: at(destination), hold });
    (source.into(), Packet::Data(Data { claim, ..plain(source, 3) }))
}

fn answering(source: u8, answer: Answer) -> (u64, Packet) {
    (
        source.into(),
        Packet::Data(Data { reply: Some(Reply { to: at(1), answer }), ..plain(source, 3) }),
    )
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

#[test]
fn a_mail_is_a_request_and_then_a_piece_for_each_ack() {
    let mut bench = Bench::new();
    bench.station.send_buffer()[..16].copy_from_slice(b"0123456789abcdef");
    bench.send(2, 2);
    let ack = [answering(2, Answer::Ack)];
    let steps = [&[][..], &ack, &[], &ack].map(|heard| {
        let (frame, mail) = bench.exchange(heard).1.unwrap();
        assert_eq!((frame, mail.source, mail.destination), (4, at(1), at(2)));
        mail.piece.map(|piece| (piece.index, piece.last, piece.bytes))
    });
    let first = Some((0, false, *b"01234567"));
    assert_eq!(steps, [None, first, first, Some((1, true, *b"89abcdef"))]);
    assert_eq!(bench.station.take_mail_report(), None);
    assert_eq!(bench.exchange(&ack).1, None);
    let report = bench.station.take_mail_report().unwrap();
    assert_eq!((report.result, report.took), (Ok(()), Cycles(5)));
}

#[test]
fn a_request_is_retried_three_times() {
    let failures = [
        (vec![], MailFailure::NoDestination),
        (vec![answering(3, Answer::Ack)], MailFailure::NoDestination),
        (vec![answering(2, Answer::Nak)], MailFailure::NotReady),
    ];
    for (heard, failure) in failures {
        let mut bench = Bench::new();
        bench.send(2, 1);
        assert_eq!(
            [(); 5].map(|()| bench.exchange(&heard).1.is_some()),
            [true, true, true, true, false]
        );
        assert_eq!(bench.station.take_mail_report().unwrap().result, Err(failure));
    }
}

#[test]
fn a_busy_answer_costs_neither_a_retry_nor_the_turn() {
    let mut bench = Bench::new();
    bench.send(0, 1);
    bench.cycle(&[]);
    let busy = [answering(0, Answer::Busy)];
    for _ in 0..10 {
        let (data, mail) = bench.exchange(&busy);
        assert_eq!(data.claim.unwrap().hold, Hold::Waiting { served: false });
        assert_eq!(mail.unwrap().1.piece, None);
    }
    assert_eq!(bench.station.take_mail_report(), None);
}

#[test]
fn public_frames_go_to_the_lowest_unserved_address_whose_destination_is_free() {
    let (unserved, served) = (Hold::Waiting { served: false }, Hold::Waiting { served: true });
    let cases = [
        (vec![claiming(0, 3, unserved)], Some(5)),
        (vec![claiming(0, 3, served)], Some(4)),
        (vec![claiming(0, 2, unserved)], None),
        (vec![claiming(3, 0, Hold::Sending(Lane::First))], Some(5)),
        (vec![claiming(3, 2, Hold::Sending(Lane::Second))], None),
        (vec![claiming(2, 3, Hold::Requesting(Lane::Second))], None),
        (vec![claiming(0, 9, unserved), claiming(3, 8, Hold::Sending(Lane::Second))], None),
    ];
    for (heard, frame) in cases {
        let mut bench = Bench::new();
        bench.send(2, 1);
        assert_eq!(bench.exchange(&heard).1.map(|sent| sent.0), frame, "{heard:?}");
    }
}

#[test]
fn of_two_on_one_public_frame_the_later_or_higher_gives_way() {
    let cases = [
        (claiming(3, 9, Hold::Sending(Lane::First)), None),
        (claiming(0, 9, Hold::Requesting(Lane::First)), Some(5)),
        (claiming(3, 9, Hold::Requesting(Lane::First)), Some(4)),
        (claiming(0, 9, Hold::Sending(Lane::Second)), Some(4)),
    ];
    for (heard, frame) in cases {
        let mut bench = Bench::new();
        bench.send(2, 1);
        bench.cycle(&[]);
        assert_eq!(bench.exchange(&[heard]).1.map(|sent| sent.0), frame, "{heard:?}");
    }
}

#[test]
fn repeated_pieces_are_acknowledged_and_stored_once() {
    let mut bench = Bench::new();
    let offers = [None, Some((0, false)), Some((0, false)), Some((1, true)), Some((1, true))];
    assert_eq!(offers.map(|piece| bench.offer(2, piece)), [Some(Answer::Ack); 5]);
    let buffer = &bench.station.receive_buffers()[0];
    assert_eq!(buffer.state, BufferState::Full(Envelope::new(at(2), MailSize::new(2))));
    assert_eq!(buffer.bytes[..17], [1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 0]);
    // A new request ends the old mail, so its end is no longer confirmed.
    assert_eq!(
        [None, Some((1, true))].map(|piece| bench.offer(2, piece)),
        [Some(Answer::Nak), None]
    );
}

#[test]
fn a_piece_out_of_turn_is_not_acknowledged() {
    let mut bench = Bench::new();
    assert_eq!(bench.offer(2, Some((0, true))), None);
    assert_eq!(bench.offer(2, None), Some(Answer::Ack));
    assert_eq!(bench.offer(2, Some((1, true))), None);
    assert_eq!(bench.offer(3, Some((0, true))), None);
    assert!(!bench.station.take_signals().contains(Signals::MAIL_RECEIVED));
}

#[test]
fn a_destination_is_busy_until_its_sender_has_been_silent_five_cycles() {
    let mut bench = Bench::new();
    assert_eq!(bench.offer(2, None), Some(Answer::Ack));
    assert_eq!(
        [(); 3].map(|()| bench.offer(3, None).unwrap()),
        [Answer::Busy, Answer::Busy, Answer::Ack]
    );
}

#[test]
fn the_mail_under_way_gets_the_cycles_one_reply() {
    for heard in [
        [(4, mail(3, None)), (5, mail(2, Some((0, false))))],
        [(4, mail(2, Some((0, false)))), (5, mail(3, None))],
    ] {
        let mut bench = Bench::new();
        bench.offer(2, None);
        bench.cycle(&heard);
        assert_eq!(bench.exchange(&[]).0.reply, Some(Reply { to: at(2), answer: Answer::Ack }));
    }
}

#[test]
fn closing_a_buffer_ends_the_mail_that_is_filling_it() {
    let mut bench = Bench::new();
    bench.offer(2, None);
    bench.station.receive_buffers()[0].state = BufferState::Closed;
    assert_eq!(bench.offer(2, Some((0, true))), None);
    assert_eq!(bench.station.receive_buffers()[0].state, BufferState::Closed);
}

#[test]
fn an_io_chip_ignores_mail() {
    let mut bench = Bench::new();
    bench.station.start(Area::new(1, 1), StationKind::Io { long_frames: false }, Ticks(2 * CYCLE));
    bench.cycle(&[]);
    bench.cycle(&[]);
    assert_eq!(bench.offer(2, None), None);
}
