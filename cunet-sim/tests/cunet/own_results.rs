//! Operations that are polled in turn each get their own result.

use std::time::Duration;

use cunet_mky43::{
    Area, Config, Cycles, Events, FinalStation, Interrupts, Line, MailFailure, Micros, Operation,
    StationKind, op,
};
use cunet_mky46::Straps;
use cunet_proto::{Mailbox, SharedMemory};
use cunet_sim::{Mky43Model, SimDriver};

use crate::bench::{Bench, Error, at, station};
use crate::mail::take;

const US: Config = Config::new(Area::new(0, 2));
const MEMORY: StationKind = StationKind::Memory { long_frames: false };
const IO: StationKind = StationKind::Io { long_frames: false };
const NOBODY: Error = Error::Mail(MailFailure::NoDestination);

/// We are station 0. Stations 2 and 3 are MKY43s, 4 is an MKY46, and 9 is vacant.
fn plant() -> (Bench, Mky43Model, [SimDriver; 3]) {
    let mut bench = Bench::new(1);
    bench.network.add_mky46(Straps::new(4));
    let pinged = station(2).with_interrupts(Line::Int0, Interrupts::new(Events::PINGED));
    let ([model, ..], chips) = bench.running([US, pinged, station(3)], 9);
    (bench, model, chips)
}

/// An operation, and its result once it has one.
type Polled<O, T> = (O, Option<Result<T, Error>>);

/// Polls an operation, unless it has its result.
fn poll<O: Operation<SimDriver, Error = Error>>(
    (operation, result): &mut Polled<O, O::Output>,
    chip: &mut SimDriver,
    elapsed: Micros,
) {
    if result.is_none() {
        *result = match operation.poll(chip, elapsed) {
            Ok(output) => Some(Ok(output)),
            Err(nb::Error::Other(error)) => Some(Err(error)),
            Err(nb::Error::WouldBlock) => None,
        };
    }
}

/// Polls two operations in turn, with `gap` after each poll, until both have ended.
fn in_turn<A, B>(
    (bench, chip): (&Bench, &mut SimDriver),
    gap: Micros,
    (first, second): (A, B),
) -> (Result<A::Output, Error>, Result<B::Output, Error>)
where
    A: Operation<SimDriver, Error = Error>,
    B: Operation<SimDriver, Error = Error>,
{
    let (mut first, mut second, mut elapsed) = ((first, None), (second, None), Micros(0));
    while first.1.is_none() || second.1.is_none() {
        poll(&mut first, chip, elapsed);
        bench.sim.run_for(gap.into());
        poll(&mut second, chip, elapsed);
        bench.sim.run_for(gap.into());
        elapsed = gap.times(2);
    }
    first.1.zip(second.1).unwrap()
}

/// From far more often than the cycle of 319 µs to far less often.
const GAPS: [Micros; 4] = [Micros(7), Micros(100), Micros(700), Micros(20_000)];

#[test]
fn a_mail_to_nobody_fails_beside_one_that_arrives() {
    let (bench, _, [mut chip, mut two, _]) = plant();
    let mail = |to| op::SendMail::new(at(to), b"8 bytes.");
    for gap in GAPS {
        assert_eq!(
            in_turn((&bench, &mut chip), gap, (mail(9), mail(2))),
            (Err(NOBODY), Ok(Cycles(4)))
        );
        assert_eq!(take(&mut two), Some((0, b"8 bytes.".to_vec())));
        assert_eq!(
            in_turn((&bench, &mut chip), gap, (mail(2), mail(9))),
            (Ok(Cycles(4)), Err(NOBODY))
        );
        assert!(take(&mut two).is_some() && take(&mut two).is_none());
    }
}

#[test]
fn two_queries_each_get_their_own_answer() {
    let (bench, _, [mut chip, ..]) = plant();
    let query = |address| op::Query::new(at(address));
    for gap in GAPS {
        assert_eq!(in_turn((&bench, &mut chip), gap, (query(2), query(4))), (Ok(MEMORY), Ok(IO)));
        assert_eq!(
            in_turn((&bench, &mut chip), gap, (query(9), query(4))),
            (Err(Error::NoStation(at(9))), Ok(IO))
        );
    }
}

#[test]
fn a_third_query_waits_out_two_equal_ones() {
    let (bench, _, [mut chip, ..]) = plant();
    let mut queries = [9, 9, 4].map(|address| (op::Query::new(at(address)), None));
    while queries.iter().any(|(_, result)| result.is_none()) {
        queries.iter_mut().for_each(|query| poll(query, &mut chip, Micros(600)));
        bench.sim.run_for(Duration::from_micros(600));
    }
    let vacant = Some(Err(Error::NoStation(at(9))));
    assert_eq!(queries.map(|(_, result)| result), [vacant, vacant, Some(Ok(IO))]);
}

#[test]
fn a_task_that_always_asks_again_at_once_does_not_keep_another_waiting_for_ever() {
    let (bench, _, [mut chip, ..]) = plant();
    let new = |address| (op::Query::new(at(address)), None);
    let (mut greedy, mut other) = (new(2), new(4));
    // 17 turns of up to two cycles, and 16 of the longest cycles, are 67 ms.
    for _ in 0..670 {
        poll(&mut greedy, &mut chip, Micros(100));
        if greedy.1.is_some() {
            greedy = new(2);
            poll(&mut greedy, &mut chip, Micros(0));
        }
        poll(&mut other, &mut chip, Micros(100));
        bench.sim.run_for(Duration::from_micros(100));
    }
    assert_eq!(other.1, Some(Ok(IO)));
}

#[test]
fn a_query_that_began_in_longer_cycles_is_not_overtaken() {
    let (bench, _, [mut chip, mut two, _]) = plant();
    two.resize(FinalStation::new(63)).unwrap();
    let [mut first, mut second] = [9, 4].map(|address| (op::Query::new(at(address)), None));
    poll(&mut first, &mut chip, Micros(0));
    let began = bench.sim.now();
    two.resize(FinalStation::new(4)).unwrap();
    poll(&mut first, &mut chip, (bench.sim.now() - began).into());
    while first.1.is_none() || second.1.is_none() {
        bench.sim.run_for(Duration::from_micros(100));
        poll(&mut first, &mut chip, Micros(100));
        poll(&mut second, &mut chip, Micros(100));
    }
    assert_eq!((first.1, second.1), (Some(Err(Error::NoStation(at(9)))), Some(Ok(IO))));
}

#[test]
fn a_ping_beside_a_query_is_sent() {
    let (bench, _, [mut chip, mut two, _]) = plant();
    for gap in GAPS {
        let operations = (op::Ping::new(at(2)), op::Query::new(at(3)));
        assert_eq!(in_turn((&bench, &mut chip), gap, operations), (Ok(()), Ok(MEMORY)));
        assert_eq!(two.take_events(Line::Int0).unwrap().events, Events::PINGED);
    }
}

#[test]
fn an_operation_that_is_polled_too_late_says_that_its_result_is_unknown() {
    let (bench, _, [mut chip, ..]) = plant();
    let (mut mail, mut query) = (op::SendMail::new(at(9), b"x"), op::Query::new(at(9)));
    assert!(mail.poll(&mut chip, Micros(0)).is_err() && query.poll(&mut chip, Micros(0)).is_err());
    // The driver keeps one result that nobody has collected, and this makes two.
    bench.cycles(10);
    chip.begin_send(at(2), b"x").and_then(|()| chip.send(at(3), b"x")).unwrap();
    assert_eq!(chip.query(at(4)), Ok(IO));
    assert_eq!(mail.poll(&mut chip, Micros(1)), Err(Error::Overtaken.into()));
    assert_eq!(query.poll(&mut chip, Micros(1)), Err(Error::Overtaken.into()));
}

#[test]
fn a_cancelled_query_frees_the_register_at_once() {
    let (bench, _, [mut chip, ..]) = plant();
    let mut query = op::Query::new(at(9));
    assert_eq!(query.poll(&mut chip, Micros(0)), Err(nb::Error::WouldBlock));
    query.cancel(&mut chip);
    let (kind, cycles) = bench.timed(|| chip.query(at(4)));
    assert!(kind == Ok(IO) && cycles < 3.0, "{kind:?} after {cycles} cycles");
}

#[test]
fn the_chip_neutral_calls_do_not_get_an_operations_result() {
    let (_bench, _, [mut chip, ..]) = plant();
    chip.begin_send(at(9), b"x").and_then(|()| chip.begin_query(at(9))).unwrap();
    assert_eq!((chip.send(at(2), b"x"), chip.query(at(4))), (Ok(Cycles(4)), Ok(IO)));
    assert_eq!(chip.poll_send(), Err(NOBODY.into()));
    assert_eq!(chip.poll_query(), Err(Error::Overtaken.into()));
}

#[test]
fn what_a_reset_or_a_stop_has_overtaken_fails() {
    let (bench, model, [mut chip, mut two, _]) = plant();
    let mut mail = op::SendMail::new(at(2), &[7; 256]);
    assert_eq!(mail.poll(&mut chip, Micros(0)), Err(nb::Error::WouldBlock));
    bench.sim.run_for(Duration::from_millis(3));
    bench.reset(&model);
    chip.start(US).unwrap();
    assert_eq!(mail.poll(&mut chip, Micros(1)), Err(Error::Overtaken.into()));
    bench.cycles(40);
    assert_eq!(take(&mut two), None);

    // Another program starts the chip, so this driver has seen no set-up.
    let mut mail = op::SendMail::new(at(2), &[7; 256]);
    assert_eq!(mail.poll(&mut chip, Micros(0)), Err(nb::Error::WouldBlock));
    bench.reset(&model);
    bench.attach(&model).start(US).unwrap();
    assert_eq!(mail.poll(&mut chip, Micros(1)), Err(Error::Mail(MailFailure::Stopped).into()));

    let mut query = op::Query::new(at(9));
    assert_eq!(query.poll(&mut chip, Micros(0)), Err(nb::Error::WouldBlock));
    chip.stop().and_then(|()| chip.restart()).unwrap();
    assert_eq!(query.poll(&mut chip, Micros(1)), Err(Error::Overtaken.into()));
}
