//! A fault at every point of a message in turn, and then all faults at random.

use std::cell::Cell;
use std::future::poll_fn;
use std::pin::pin;
use std::task::Poll;

use cunet_mky43::messages::Error;
use cunet_mky43::{Error as Driver, Micros};
use cunet_sim::{BusFault, Probability, Sim};
use embassy_futures::join::{join, join_array};
use embassy_futures::select::select;

use crate::ledger::{Ledger, Outcome};
use crate::rig::{BOARDS, CYCLE, Station, at, network};

/// Two parts, or one.
const LENGTHS: [usize; 2] = [250, 4];

#[derive(Debug, Clone, Copy)]
enum Cut {
    /// The call's future is dropped at this await.
    Await(u64),
    /// This bus access of the call fails.
    Access(u64, BusFault),
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Then {
    GoOn,
    RestartCpu,
    LosePower,
}

/// Runs a call on `station`, and returns `None` for a future that was dropped.
async fn cut_short<T>(
    sim: &Sim,
    station: &mut Station,
    cut: Cut,
    call: impl AsyncFnOnce(&mut Station) -> T,
) -> (Option<T>, bool) {
    let (model, mut awaits) = (station.model.clone(), 0);
    let before = model.accesses();
    if let Cut::Access(spared, fault) = cut {
        model.fail_access(spared, fault);
    }
    let mut future = pin!(call(station));
    let output = poll_fn(|context| {
        let began = sim.now();
        let polled = future.as_mut().poll(context).map(Some);
        // Only a poll that ran a step, and so took time, has come to a new await.
        awaits += u64::from(sim.now() != began);
        let due = matches!(cut, Cut::Await(last) if awaits > last);
        if polled.is_pending() && due { Poll::Ready(None) } else { polled }
    })
    .await;
    model.fail_access(0, None);
    let struck = match cut {
        Cut::Await(_) => output.is_none(),
        Cut::Access(spared, _) => model.accesses() > before + spared,
    };
    (output, struck)
}

async fn recover(station: &mut Station, then: Then) {
    match then {
        Then::GoOn => return,
        Then::RestartCpu => station.restart_cpu().await,
        Then::LosePower => station.lose_power().await,
    }
    station.chip.wait_for_run_async(Micros(100_000)).await.unwrap();
}

/// One message meets the fault, and another follows. Returns whether the fault struck.
async fn trial(
    sim: &Sim,
    [a, b]: [&mut Station; 2],
    length: usize,
    (at_sender, cut, then): (bool, Cut, Then),
) -> bool {
    let (ledger, struck) = (Ledger::default(), Cell::new(false));
    let sender = async {
        let data = ledger.begin(length);
        if at_sender {
            let (sent, hit) = cut_short(sim, a, cut, async |a| a.send(1, &data).await).await;
            sent.into_iter().for_each(|sent| ledger.end(sent));
            struck.set(hit);
            recover(a, then).await;
        } else {
            ledger.end(a.send(1, &data).await);
        }
        ledger.end(a.send(1, &ledger.begin(length)).await);
    };
    let receiver = async {
        if !at_sender {
            let (received, hit) = cut_short(sim, b, cut, async |b| b.receive(length).await).await;
            struck.set(hit);
            match received {
                Some(Ok((_, data))) => ledger.take(&data),
                None | Some(Err(Error::Driver(Driver::Bus(_)))) => {}
                Some(Err(error)) => panic!("{error}"),
            }
            recover(b, then).await;
        }
        loop {
            ledger.take(&b.receive(length).await.unwrap().1);
        }
    };
    select(sender, receiver).await;
    let outcomes = ledger.close();
    assert_eq!(outcomes[1], Outcome::Taken, "{cut:?}: the next message must get through");
    if !at_sender && then == Then::GoOn {
        assert_eq!(outcomes[0], Outcome::Taken, "{cut:?}: the message was lost");
    }
    // Let the last mail end, so that every trial starts alike.
    sim.sleep(6 * CYCLE).await;
    struck.get()
}

/// Tries every `stride`th point on both sides. Each board begins at a different one.
fn sweep(cut: impl Fn(u64) -> Cut, then: Then, lengths: &[usize], stride: usize) {
    for (first, board) in BOARDS.into_iter().enumerate() {
        // The two idle stations keep the network up through a power loss.
        let (sim, _, [mut a, mut b, _c, _d]) = network(1, board, 3);
        for (&length, at_sender) in lengths.iter().flat_map(|l| [(l, true), (l, false)]) {
            let mut points = ((first % stride) as u64..).step_by(stride);
            let last = points.find(|&point| {
                let fault = (at_sender, cut(point), then);
                !sim.block_on(trial(&sim, [&mut a, &mut b], length, fault))
            });
            assert!(last > Some(50), "the sweep ended early, at {last:?}");
        }
    }
}

fn lost(access: u64) -> Cut {
    Cut::Access(access, BusFault::Lost)
}

fn unconfirmed(access: u64) -> Cut {
    Cut::Access(access, BusFault::Unconfirmed)
}

#[test]
fn a_future_can_be_dropped_at_every_await() {
    // The four boards between them meet every await of a short message.
    sweep(Cut::Await, Then::GoOn, &LENGTHS[1..], 4);
    sweep(Cut::Await, Then::GoOn, &LENGTHS[..1], 32);
}

#[test]
fn a_bus_error_loses_and_doubles_nothing() {
    sweep(lost, Then::GoOn, &LENGTHS[1..], 29);
    sweep(unconfirmed, Then::GoOn, &LENGTHS[1..], 29);
}

#[test]
fn either_side_can_restart_at_any_point() {
    for then in [Then::RestartCpu, Then::LosePower] {
        sweep(unconfirmed, then, &LENGTHS[1..], 37);
        sweep(Cut::Await, then, &LENGTHS[..1], 61);
    }
}

#[test]
#[ignore = "takes minutes"]
fn every_fault_at_every_point() {
    for then in [Then::GoOn, Then::RestartCpu, Then::LosePower] {
        for cut in [Cut::Await, lost, unconfirmed] {
            sweep(cut, then, &LENGTHS, 1);
        }
    }
}

/// Three stations in a ring send, exchange, receive, stall, fail and restart at random.
fn campaign(seed: u64) -> Vec<Outcome> {
    let (sim, cable, [a, b, c, _idle]) = network(seed, BOARDS[seed as usize % 4], 3);
    cable.set_noise(Probability::new([0.0, 0.03, 0.1][seed as usize % 3]));
    let length = [4, 4, 4, 250, 500][seed as usize % 5];
    let ledgers: [Ledger; 3] = Default::default();
    let end = sim.now() + 3000 * CYCLE;
    let program = async |me: usize, mut station: Station| {
        let mut rng = fastrand::Rng::with_seed(3 * seed + me as u64);
        let to = at((me as u8 + 1) % 3);
        let take = |source: cunet_mky43::StationAddress, data: &[u8]| {
            ledgers[usize::from(source.get())].take(data);
        };
        while sim.now() < end {
            let cut = match rng.u8(..6) {
                0 => Cut::Await(rng.u64(..200)),
                1 => lost(rng.u64(..600)),
                2 => unconfirmed(rng.u64(..600)),
                _ => Cut::Await(u64::MAX),
            };
            let (action, timeout) = (rng.u8(..5), Micros(rng.u32(..40_000)));
            let call = async |Station { chip, messages, .. }: &mut Station| {
                let (ledger, mut buffer) = (&ledgers[me], [0; 500]);
                let sent = match action {
                    0 => messages.send_async(chip, to, &ledger.begin(length), timeout).await,
                    1 | 2 => {
                        let data = ledger.begin(length);
                        messages.exchange_async(chip, to, &data, timeout, &mut buffer, take).await
                    }
                    _ => {
                        let received = messages.receive_async(chip, &mut buffer, timeout).await?;
                        take(received.source, &buffer[..received.length]);
                        return Ok(());
                    }
                };
                ledger.end(sent);
                sent.map_err(|error| error.cause)
            };
            let (result, _) = cut_short(&sim, &mut station, cut, call).await;
            let stopped = matches!(result, Some(Err(Error::Driver(Driver::NotRunning(_)))));
            match rng.u8(..12) {
                0 => station.lose_power().await,
                1..4 => station.restart_cpu().await,
                _ if stopped => station.restart_cpu().await,
                _ => {}
            }
            if stopped || rng.u8(..4) == 0 {
                sim.sleep(rng.u32(1..20) * CYCLE).await;
            }
        }
    };
    sim.block_on(join_array([program(0, a), program(1, b), program(2, c)]));
    ledgers.into_iter().flat_map(Ledger::close).collect()
}

fn run_campaign(seeds: u64) {
    let outcomes: Vec<_> =
        (0..seeds).inspect(|seed| println!("seed {seed}")).flat_map(campaign).collect();
    for outcome in [Outcome::Taken, Outcome::NotTaken, Outcome::InDoubt] {
        let count = outcomes.iter().filter(|&&other| other == outcome).count();
        println!("{outcome:?}: {count}");
        assert!(count as u64 > seeds);
    }
}

#[test]
fn the_promises_hold_under_all_faults_at_once() {
    run_campaign(5);
}

#[test]
#[ignore = "takes minutes"]
fn the_promises_hold_for_1000_seeds() {
    run_campaign(1000);
}

#[test]
fn noise_alone_costs_no_message() {
    for (seed, board) in (0..).zip(BOARDS) {
        let (sim, cable, [mut a, mut b, _c, _d]) = network(seed, board, 3);
        cable.set_noise(Probability::new(0.12));
        let ledger = Ledger::default();
        let sender = async {
            for length in [4, 4, 4, 4, 300].repeat(6) {
                ledger.end(a.send(1, &ledger.begin(length)).await);
            }
        };
        let receiver = async {
            while let Ok((_, data)) = b.receive(300).await {
                ledger.take(&data);
            }
        };
        sim.block_on(select(sender, receiver));
        assert_eq!(ledger.close(), [Outcome::Taken; 30]);
    }
}

#[test]
fn a_receiver_that_restarts_early_in_a_message_gets_it_all_the_same() {
    let (sim, _, [mut a, mut b, _c, _d]) = network(1, BOARDS[0], 3);
    for then in [Then::RestartCpu, Then::LosePower] {
        let receiver = async {
            select(b.receive(2000), sim.sleep(60 * CYCLE)).await;
            recover(&mut b, then).await;
            b.receive(2000).await
        };
        let both = join(a.send(1, &[7; 2000]), receiver);
        assert_eq!(sim.block_on(both), (Ok(()), Ok((0, vec![7; 2000]))));
    }
}
