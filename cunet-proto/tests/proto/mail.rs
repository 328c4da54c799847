//! The mail handshake, from each end.

use cunet_proto::packet::{Answer, Hold, Lane, Mail, Packet, Reply};
use cunet_proto::station::{BufferState, Signals, Ticks};
use cunet_proto::{Area, Cycles, Envelope, MailFailure, MailSize, StationKind};

use crate::bench::{Bench, CYCLE, MEMORY, answering, at, claiming, mail};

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

#[test]
fn either_buffer_can_have_priority_and_a_whole_mail_is_signalled() {
    for second in [false, true] {
        let mut bench = Bench::new();
        bench.station.receive_buffers()[1].state = BufferState::Ready;
        bench.station.prefer_second_buffer(second);
        let signalled = [None, Some((0, false)), Some((1, true)), Some((1, true))].map(|piece| {
            bench.offer(2, piece);
            bench.station.take_signals().contains(Signals::MAIL_RECEIVED)
        });
        assert_eq!(signalled, [false, false, true, false]);
        let ready =
            bench.station.receive_buffers().each_ref().map(|b| b.state == BufferState::Ready);
        assert_eq!(ready, [second, !second]);
    }
}

#[test]
fn mail_for_another_station_is_ignored_and_only_an_end_is_confirmed_twice() {
    let mut bench = Bench::new();
    let Packet::Mail(request) = mail(2, None) else { unreachable!() };
    let elsewhere = Mail { destination: at(3), ..request };
    bench.cycle(&[(4, Packet::Mail(elsewhere))]);
    assert_eq!(bench.exchange(&[]).0.reply, None);
    bench.offer(2, None);
    bench.offer(2, Some((0, true)));
    assert_eq!(
        [(2, false), (3, true)].map(|(from, last)| bench.offer(from, Some((0, last)))),
        [None; 2]
    );
}

#[test]
fn a_stop_ends_mail_in_both_directions() {
    let mut bench = Bench::new();
    bench.offer(2, None);
    bench.send(3, 1);
    bench.station.stop();
    assert_eq!(bench.station.take_mail_report().unwrap().result, Err(MailFailure::Stopped));
    bench.send(3, 1);
    assert_eq!(bench.station.take_mail_report().unwrap().result, Err(MailFailure::Stopped));
    bench.station.start(Area::new(1, 1), MEMORY, Ticks(bench.cycle * CYCLE));
    bench.cycle(&[]);
    bench.cycle(&[]);
    assert_eq!(bench.offer(2, Some((0, true))), None);
}

#[test]
fn a_mail_that_never_gets_a_frame_ends_at_its_limit() {
    let mut bench = Bench::new();
    bench.send(2, 1);
    let busy = [claiming(2, 3, Hold::Sending(Lane::First))];
    let ended = (1..200).find_map(|cycle| {
        bench.cycle(&busy);
        bench.station.take_mail_report().map(|report| (cycle, report.result, report.took))
    });
    assert_eq!(ended, Some((100, Err(MailFailure::TimedOut), Cycles(100))));
}

#[test]
fn a_station_that_had_its_turn_ranks_last_until_nobody_else_waits() {
    let mut bench = Bench::new();
    let waiting = claiming(3, 2, Hold::Waiting { served: false });
    bench.send(2, 1);
    assert!(bench.exchange(&[waiting]).1.is_some());
    bench.send(2, 1);
    let holds = [&[waiting][..], &[waiting], &[claiming(3, 2, Hold::Requesting(Lane::First))], &[]]
        .map(|heard| bench.exchange(heard).0.claim.unwrap().hold);
    assert_eq!(holds, [true, true, true, false].map(|served| Hold::Waiting { served }));
}

#[test]
fn a_station_that_had_its_turn_takes_a_frame_that_nobody_else_can_use() {
    let mut bench = Bench::new();
    let waiting = [claiming(3, 9, Hold::Waiting { served: false })];
    let frames = [(); 2].map(|()| {
        bench.send(2, 1);
        bench.exchange(&waiting).1.unwrap().0
    });
    assert_eq!(frames, [4, 5]);
}

#[test]
fn a_piece_is_still_taken_after_five_cycles_and_not_after_six() {
    for (cycles, answer) in [(5, Some(Answer::Ack)), (6, None)] {
        let mut bench = Bench::new();
        bench.offer(2, None);
        (2..cycles).for_each(|_| drop(bench.cycle(&[])));
        assert_eq!(bench.offer(2, Some((0, true))), answer);
    }
}
