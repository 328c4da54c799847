use cunet_mky43::Micros;
use cunet_mky43::messages::Stream;
use cunet_sim::{Delay, SimBus};
use embassy_futures::join::join;
use embassy_futures::select::{Either, select};
use embedded_io::{Error, ErrorKind};

use crate::rig::{BOARDS, CYCLE, SECOND, Station, at, network, on_every_board, pattern};
use crate::script::{ASK_LISTENING, GRANT_300, HI, OPEN};

fn open<'a>(station: &'a mut Station, peer: u8, buffer: &'a mut [u8]) -> Stream<'a, SimBus, Delay> {
    Stream::new(&mut station.chip, &mut station.messages, at(peer), buffer, SECOND)
}

#[test]
fn blocking_writes_are_cut_to_the_readers_room_and_a_close_reads_as_the_end() {
    use embedded_io::{Read, Write};
    for board in BOARDS {
        let (sim, _, [mut a, mut b]) = network(1, board, 3);
        let writer = sim.spawn("writer", move || {
            let (mut stream, data) = (open(&mut a, 1, &mut []), pattern(1, 700));
            assert_eq!(stream.write(&[]), Ok(0));
            assert_eq!(stream.write(&data), Ok(300));
            stream.write_all(&data[300..]).unwrap();
            stream.flush().unwrap();
            stream.close().unwrap();
        });
        let (mut buffer, mut piece, mut all) = ([0; 300], [0; 77], Vec::new());
        let mut stream = open(&mut b, 0, &mut buffer);
        assert_eq!(stream.read(&mut []), Ok(0));
        while let count @ 1.. = stream.read(&mut piece).unwrap() {
            all.extend_from_slice(&piece[..count]);
        }
        assert_eq!(all, pattern(1, 700));
        writer.join();
    }
}

#[test]
fn both_ends_can_write_before_they_read() {
    use embedded_io_async::{Read, Write};
    on_every_board(async |_, [mut a, mut b]| {
        let talk = async |station: &mut Station, peer: u8| {
            let (mut buffer, mut heard) = ([0; 400], [0; 390]);
            let mut stream = open(station, peer, &mut buffer);
            stream.write_all(&pattern(peer.into(), 400)).await.unwrap();
            stream.read_exact(&mut heard).await.unwrap();
            assert_eq!([&heard, stream.release()].concat(), pattern((1 - peer).into(), 400));
        };
        join(talk(&mut a, 1), talk(&mut b, 0)).await;
    });
}

#[test]
fn reads_that_are_dropped_lose_no_byte() {
    use embedded_io_async::{Read, Write};
    on_every_board(async |sim, [mut a, mut b]| {
        let writer = async {
            let mut stream = open(&mut a, 1, &mut []);
            stream.write_all(&pattern(1, 1000)).await.unwrap();
            stream.close_async().await.unwrap();
        };
        let (mut buffer, mut piece, mut all) = ([0; 300], [0; 300], Vec::new());
        let mut stream = open(&mut b, 0, &mut buffer);
        let reader = async {
            for patience in (1..80).step_by(7).cycle() {
                match select(stream.read(&mut piece), sim.sleep(patience * CYCLE)).await {
                    Either::First(Ok(0)) => break,
                    Either::First(count) => all.extend_from_slice(&piece[..count.unwrap()]),
                    Either::Second(()) => {}
                }
            }
        };
        join(writer, reader).await;
        assert_eq!(all, pattern(1, 1000));
    });
}

#[test]
fn errors_have_their_io_kinds() {
    use embedded_io::{Read, Write};
    let (_sim, _, [mut a, _b]) = network(1, BOARDS[0], 3);
    let mut kinds = |peer| {
        let mut stream = Stream::new(&mut a.chip, &mut a.messages, at(peer), &mut [], Micros(5000));
        [stream.read(&mut [0]), stream.write(b"x")].map(|result| result.unwrap_err().kind())
    };
    assert_eq!(kinds(0), [ErrorKind::TimedOut, ErrorKind::InvalidInput]);
    assert_eq!(kinds(1), [ErrorKind::TimedOut, ErrorKind::TimedOut]);
    assert_eq!(kinds(2), [ErrorKind::TimedOut, ErrorKind::NotConnected]);
}

#[test]
fn a_write_in_doubt_a_foreign_mail_and_a_long_message_have_their_io_kinds() {
    use embedded_io_async::{Read, Write};
    on_every_board(async |_, [mut a, mut b]| {
        let mut buffer = [0; 1];
        let timeout = Micros(10_000);
        let mut stream = Stream::new(&mut a.chip, &mut a.messages, at(1), &mut buffer, timeout);
        let no_receipt = async {
            b.expect(OPEN).await;
            b.expect(ASK_LISTENING).await;
            b.say(GRANT_300).await;
        };
        let in_doubt = join(stream.write(b"hi"), no_receipt).await.0;
        assert_eq!(in_doubt.unwrap_err().kind(), ErrorKind::BrokenPipe);
        b.expect(HI).await;

        b.say(b"plain").await;
        assert_eq!(stream.read(&mut [0]).await.unwrap_err().kind(), ErrorKind::InvalidData);
        stream.chip().discard_mail().unwrap();

        let Either::First(long) = select(stream.read(&mut [0]), b.send(0, b"hi")).await else {
            panic!("it does not fit");
        };
        assert_eq!(long.unwrap_err().kind(), ErrorKind::OutOfMemory);
    });
}

#[test]
fn a_write_to_a_reader_without_room_is_not_cut_to_nothing_which_would_close_the_stream() {
    use embedded_io_async::Write;
    on_every_board(async |_, [mut a, mut b]| {
        let mut stream = open(&mut a, 1, &mut []);
        let no_room = async {
            b.expect(OPEN).await;
            b.expect(ASK_LISTENING).await;
            b.say(b"\xFEM1G\0\0\0\0").await;
            b.expect(b"\xFEM1L\x02\0\0\0").await;
        };
        assert!(matches!(select(stream.write(b"hi"), no_room).await, Either::Second(())));
    });
}
