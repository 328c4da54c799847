//! Stations that send to each other at once.

use cunet_mky43::messages::Error;
use embassy_futures::join::{join, join3};

use crate::rig::{BOARDS, CYCLE, SECOND, Station, at, network, on_every_board, pattern};

#[test]
fn of_two_plain_sends_the_higher_address_gives_way_at_once() {
    on_every_board(async |sim, [mut a, mut b]| {
        let starts = (0..12).chain([100]).flat_map(|lag| [(lag, 0), (0, lag)]);
        for (a_lag, b_lag) in starts {
            let lower = async {
                sim.sleep(a_lag * CYCLE).await;
                (a.send(1, b"a").await, a.receive(8).await)
            };
            let higher = async {
                sim.sleep(b_lag * CYCLE).await;
                let error = b.send(0, b"b").await.unwrap_err();
                assert_eq!((error.cause, error.may_have_arrived), (Error::Crossed, false));
                (b.receive(8).await, b.send(0, b"b").await)
            };
            let began = sim.now();
            let (lower, higher) = join(lower, higher).await;
            assert_eq!(lower, (Ok(()), Ok((1, b"b".to_vec()))));
            assert_eq!(higher, (Ok((0, b"a".to_vec())), Ok(())));
            assert!(sim.now() - began < (a_lag + b_lag + 80) * CYCLE);
        }
    });
}

#[test]
fn requests_and_responses_never_count_as_crossing() {
    on_every_board(async |_, [mut a, mut b]| {
        let client = async {
            for count in 0..10 {
                a.send(1, &[count]).await.unwrap();
                assert_eq!(a.receive(1).await, Ok((1, vec![count])));
            }
        };
        let server = async {
            for _ in 0..10 {
                let (source, request) = b.receive(1).await.unwrap();
                b.send(source, &request).await.unwrap();
            }
        };
        join(client, server).await;
    });
}

/// Sends three messages of `length` by exchange, and returns the three that it is sent.
async fn trade(station: &mut Station, to: u8, length: usize) -> Vec<Vec<u8>> {
    let (mut buffer, mut taken) = ([0; 1000], Vec::new());
    for id in 0..3 {
        let Station { chip, messages, .. } = station;
        let keep = |_, message: &[u8]| taken.push(message.to_vec());
        let data = pattern(id, length);
        messages.exchange_async(chip, at(to), &data, SECOND, &mut buffer, keep).await.unwrap();
    }
    while taken.len() < 3 {
        taken.push(station.receive(1000).await.unwrap().1);
    }
    taken
}

fn three_of(length: usize) -> Vec<Vec<u8>> {
    (0..3).map(|id| pattern(id, length)).collect()
}

#[test]
fn two_exchanges_both_go_ahead() {
    on_every_board(async |_, [mut a, mut b]| {
        for (ours, theirs) in [(0, 0), (600, 600), (1, 1000), (1000, 1)] {
            let traded = join(trade(&mut a, 1, ours), trade(&mut b, 0, theirs)).await;
            assert_eq!(traded, (three_of(theirs), three_of(ours)));
        }
    });
}

#[test]
fn a_ring_of_exchanges_does_not_deadlock() {
    on_every_board(async |_, [mut a, mut b, mut c]| {
        let traded = join3(trade(&mut a, 1, 300), trade(&mut b, 2, 9), trade(&mut c, 0, 500)).await;
        assert_eq!(traded, (three_of(500), three_of(300), three_of(9)));
    });
}

#[test]
fn a_blocking_exchange_takes_every_message_that_comes_while_it_waits() {
    let (sim, _, [mut a, mut b]) = network(1, BOARDS[0], 3);
    let peer = sim.spawn("peer", move || {
        for message in [b"one", b"two"] {
            b.messages.send(&mut b.chip, at(0), message, SECOND).unwrap();
        }
        b.messages.receive(&mut b.chip, &mut [0; 8], SECOND).map(|received| received.length)
    });
    let mut taken = Vec::new();
    let keep = |source, message: &[u8]| taken.push((source, message.to_vec()));
    a.messages.exchange(&mut a.chip, at(1), b"hello", SECOND, &mut [0; 8], keep).unwrap();
    assert_eq!(taken, [(at(1), b"one".to_vec()), (at(1), b"two".to_vec())]);
    assert_eq!(peer.join(), Ok(5));
}
