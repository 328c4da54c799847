//! Random networks under random faults. `ARCNET_SEED=N` replays one seed.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use cunet_arcnet::op::SendPacket;
use cunet_arcnet::{Delivery, Destination, Length, Micros, NakLimit, NodeId, Operation};
use cunet_sim::Probability;
use fastrand::Rng;

use crate::rig::{Error, Host, Mishap, Rig, id, ms, quick};

const ROUNDS: u32 = 2000;
const SEND_TIMEOUT: Micros = Micros(20_000);
/// The time-out, a reconfiguration, and the longest round, which can come between the two.
const SEND_BOUND: Duration = ms(20 + 66 + 15);

/// A packet's data follows from its number, so a torn one shows.
fn numbered(number: u32) -> Vec<u8> {
    let mut rng = Rng::with_seed(number.into());
    let most = if rng.bool() { 20 } else { 508 };
    let mut data = vec![0; Length::padded(rng.usize(4..=most)).unwrap().get()];
    rng.fill(&mut data);
    data[..4].copy_from_slice(&number.to_le_bytes());
    data
}

struct Station {
    id: NodeId,
    host: Host,
    sending: Option<(SendPacket, u32, Duration)>,
    polled_at: Duration,
    /// The highest number received from each source.
    latest: BTreeMap<NodeId, u32>,
}

#[derive(Default)]
struct Ledger {
    addresses: Vec<(NodeId, Destination)>,
    acknowledged: BTreeSet<u32>,
    received: BTreeSet<u32>,
    /// Sent before their destination reported a reset, and so possibly lost with it.
    excused: BTreeSet<u32>,
}

impl Station {
    fn receive(&mut self, ledger: &mut Ledger) -> Result<bool, Error> {
        let mut buffer = [0; 508];
        let Some(packet) = self.host.driver.try_receive(&mut buffer)? else { return Ok(false) };
        let number = u32::from_le_bytes(*packet.data().first_chunk().unwrap());
        assert_eq!(packet.data(), numbered(number), "torn");
        assert_eq!(ledger.addresses[number as usize], (packet.source(), packet.destination()));
        assert!(self.latest.insert(packet.source(), number) < Some(number), "doubled or reordered");
        ledger.received.insert(number);
        Ok(true)
    }

    fn send(&mut self, to: Destination, now: Duration, ledger: &mut Ledger) -> Result<(), Error> {
        let elapsed = now - std::mem::replace(&mut self.polled_at, now);
        let Some((mut sending, number, began)) = self.sending.take() else {
            let number = ledger.addresses.len() as u32;
            ledger.addresses.push((self.id, to));
            self.sending = Some((self.host.driver.begin_send(to, &numbered(number))?, number, now));
            return Ok(());
        };
        match sending.poll(&mut self.host.driver, elapsed.into()) {
            Ok(Delivery::Acknowledged) => drop(ledger.acknowledged.insert(number)),
            Ok(Delivery::Broadcast) => {}
            Err(nb::Error::Other(error)) => return Err(error),
            Err(nb::Error::WouldBlock) => {
                assert!(now - began < SEND_BOUND, "a send outlasts its bound");
                self.sending = Some((sending, number, began));
            }
        }
        Ok(())
    }

    fn handle(&mut self, error: Error, ledger: &mut Ledger) {
        assert!(!matches!(error, Error::CorruptCount(_) | Error::CorruptAddress { .. }), "{error}");
        if matches!(error, Error::ChipReset | Error::NotStarted) {
            let sent = (0..).zip(&ledger.addresses);
            ledger
                .excused
                .extend(sent.filter(|(_, (_, to))| *to == self.id.into()).map(|(n, _)| n));
            // A failure shows again as `NotStarted`.
            let _ = self.host.driver.recover();
        }
    }
}

fn strike(rig: &Rig, station: &mut Station, rng: &mut Rng) {
    let Host { chip, fuse, .. } = &station.host;
    match rng.u32(..1500) {
        0 => chip.unplug(),
        1..20 => chip.plug(),
        20 => rig.network.jam(Duration::from_micros(rng.u64(..5000))),
        21 => rig.network.set_noise(Probability::new(0.002)),
        22..25 => rig.network.set_noise(Probability::NEVER),
        25 => fuse.set(Some((Mishap::ChipReset, rng.u32(..600)))),
        26..36 => fuse.set(Some((Mishap::BusFault, rng.u32(..600)))),
        36..46 => station.sending = None,
        _ => {}
    }
}

/// Returns the number of packets that were acknowledged.
fn run(seed: u64) -> usize {
    let (rig, mut rng, mut ledger) = (Rig::new(seed), Rng::with_seed(seed), Ledger::default());
    let numbers = rng.choose_multiple(1..=255, 8);
    let numbers = &numbers[..rng.usize(2..=8)];
    let mut stations: Vec<_> = (numbers.iter())
        .map(|&number| {
            let limit = if rng.bool() { NakLimit::Naks4 } else { NakLimit::Naks128 };
            let host =
                rig.started(quick(number).with_send_timeout(SEND_TIMEOUT).with_nak_limit(limit));
            let (polled_at, latest) = (rig.sim.now(), BTreeMap::new());
            Station { id: id(number), host, sending: None, polled_at, latest }
        })
        .collect();

    for _ in 0..ROUNDS {
        for station in &mut stations {
            strike(&rig, station, &mut rng);
            let to = match rng.u8(..10) {
                0 => Destination::Broadcast,
                1 => Destination::new(rng.u8(..)),
                _ => id(*rng.choice(numbers).unwrap()).into(),
            };
            let mut outcome = station.send(to, rig.sim.now(), &mut ledger);
            if rng.u8(..8) == 0 {
                outcome = outcome.and_then(|()| station.receive(&mut ledger).map(drop));
            }
            outcome.unwrap_or_else(|error| station.handle(error, &mut ledger));
        }
        rig.sim.run_for(Duration::from_micros(rng.u64(..600)));
    }

    rig.network.set_noise(Probability::NEVER);
    for station in &mut stations {
        station.host.fuse.take();
        station.host.chip.plug();
        station
            .host
            .driver
            .cancel_send()
            .unwrap_or_else(|error| station.handle(error, &mut ledger));
    }
    // A node that fell out of the ring is back after one lost-token time and a reconfiguration.
    rig.await_ring(stations.len(), ms(840 + 66 + 5));
    for station in &mut stations {
        while station.receive(&mut ledger).unwrap() {}
    }
    let lost: Vec<_> = ledger
        .acknowledged
        .difference(&ledger.received)
        .filter(|n| !ledger.excused.contains(n))
        .collect();
    assert!(lost.is_empty(), "acknowledged, but never received: {lost:?}");
    ledger.acknowledged.len()
}

fn campaign(seeds: std::ops::Range<u64>) {
    if let Ok(seed) = std::env::var("ARCNET_SEED") {
        run(seed.parse().expect("ARCNET_SEED is a number"));
        return;
    }
    let acknowledged: usize = (seeds.clone())
        .map(|seed| {
            std::panic::catch_unwind(|| run(seed)).unwrap_or_else(|_| panic!("ARCNET_SEED={seed}"))
        })
        .sum();
    println!("{} seeds, {acknowledged} packets acknowledged", seeds.end);
    assert!(acknowledged as u64 > 50 * seeds.end, "too little traffic to prove anything");
}

#[test]
fn a_few_seeds_tear_lose_double_and_reorder_nothing() {
    campaign(0..8);
}

#[test]
fn a_node_that_is_plugged_in_amid_a_search_may_enter_the_ring_out_of_turn() {
    assert!(run(2519) > 0);
}

#[test]
#[ignore = "takes a minute or more, in a release build"]
fn five_thousand_seeds_tear_lose_double_and_reorder_nothing() {
    campaign(0..5_000);
}
