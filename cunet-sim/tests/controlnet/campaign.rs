//! A random link under random faults, and then left in peace.
//!
//! Throughout, inputs come from the right adapter and never run backwards, stale inputs are not
//! passed as live, and no request is carried out twice. In the end the link must be whole again.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use cunet_controlnet::ctdma::{Cable, Status};
use cunet_controlnet::message::{Class, Path, Request};
use cunet_controlnet::plan::{Connection, Plan, Point};
use cunet_controlnet::{Config, Data, Delivery, Error, Handle, LinkParameters, MacId, Nut, Ticket};
use cunet_sim::controlnet::{Link, Station};
use cunet_sim::{Probability, Sim};
use fastrand::Rng;

const NUT: Duration = Duration::from_millis(2);
const POINT: Point = Point::new(1, 5, 0);
const COUNTER: Path = Path::new(Class(0x64), 1, 1);
const STORMY_INTERVALS: u32 = 300;
/// A request that is under way may have to time out before the one that succeeds is made.
const MOST_TO_RECOVER: u32 = 600;

/// An adapter, and the scanner's dealings with it.
struct Peer {
    station: Station,
    connection: Connection,
    handle: Option<Handle>,
    newest: u32,
    request: Option<(Ticket, u32)>,
    answered: u32,
    /// The requests carried out since the adapter was last switched on.
    served: Arc<Mutex<Vec<Vec<u8>>>>,
}

impl Peer {
    fn new(link: &Link, config: Config<'_>, connection: Connection) -> Self {
        let station = link.add(config.with_points(&[POINT])).unwrap();
        let served = Arc::<Mutex<Vec<Vec<u8>>>>::default();
        let log = Arc::clone(&served);
        station.set_objects(move |_: MacId, request: &Request<'_>, reply: &mut Data| {
            let mut log = log.lock().unwrap();
            assert!(
                !log.iter().any(|done| done == request.data),
                "a request was carried out twice"
            );
            log.push(request.data.to_vec());
            reply.append(request.data)
        });
        Self { station, connection, handle: None, newest: 0, request: None, answered: 0, served }
    }

    fn scan(&mut self, scanner: &Station, step: u32, now: Duration) {
        let target = self.connection.target();
        let inputs = [&[target.get()][..], &step.to_le_bytes()].concat();
        self.station.with(|node| node.write_inputs(POINT, &inputs)).unwrap();
        scanner.with(|node| {
            self.handle = self.handle.or_else(|| node.open(self.connection).ok());
            match self.handle.map(|handle| node.read_inputs(handle)) {
                Some(Ok(sample)) => {
                    let count = u32::from_le_bytes(sample.data[1..].try_into().unwrap());
                    assert_eq!(sample.data[0], target.get(), "another adapter's inputs");
                    assert!(count >= self.newest, "inputs ran backwards");
                    // 16 intervals, each of which a change of moderator may stretch.
                    assert!(now - Duration::from(sample.arrived) < 20 * NUT, "stale inputs");
                    self.newest = count;
                }
                None | Some(Err(Error::NotConnected | Error::NoData)) => {}
                Some(Err(_)) => node.close(self.handle.take().unwrap()),
            }
            let Some((ticket, asked)) = self.request else {
                let data = step.to_le_bytes();
                let ticket =
                    node.request(target, &Request::set(COUNTER, &data), Delivery::default());
                return self.request = ticket.ok().map(|ticket| (ticket, step));
            };
            match node.response(ticket) {
                Err(nb::Error::WouldBlock) => return,
                Ok(reply) => {
                    assert_eq!(*reply, asked.to_le_bytes(), "another request's reply");
                    self.answered = asked;
                }
                Err(_) => {}
            }
            self.request = None;
        });
    }
}

fn strike(rng: &mut Rng, link: &Link, station: &Station) {
    let cable = if rng.bool() { Cable::A } else { Cable::B };
    let chance = Probability::new([0.0, 0.0, 0.05, 0.5, 1.0][rng.usize(..5)]);
    match rng.u8(..9) {
        0 => station.power_off(),
        1 => station.unplug_cable(cable),
        2 => station.cut_cable_after(cable),
        3 => link.set_cable_noise(cable, chance),
        4 => station.set_noise(chance),
        5 => station.set_unscheduled_filler(Some(rng.usize(20..=504))),
        _ => mend(link, station),
    }
}

fn mend(link: &Link, station: &Station) {
    for cable in [Cable::A, Cable::B] {
        station.plug_cable(cable);
        station.mend_cable_after(cable);
        link.set_cable_noise(cable, Probability::NEVER);
    }
    station.set_noise(Probability::NEVER);
    station.power_on();
}

/// Returns the intervals that the link took to recover.
pub fn run(seed: u64) -> u32 {
    let mut rng = Rng::with_seed(seed);
    let mut addresses = Vec::from_iter((1..=10).map(MacId::new));
    rng.shuffle(&mut addresses);
    let (own, adapters) = (addresses[0], &addresses[1..rng.usize(2..=4)]);
    let parameters = LinkParameters::new(Nut::new(NUT), 10, rng.u8(10..=14));
    let connection = |&target| Connection::new(own, target, POINT);
    let mut plan = Plan::new(parameters);
    adapters.iter().for_each(|adapter| _ = plan.add(connection(adapter)).unwrap());
    let schedule = plan.schedule().unwrap();

    let sim = Sim::new(seed);
    let link = if rng.bool() { Link::redundant(&sim) } else { Link::new(&sim) };
    let config = |address| Config::new(address).with_parameters(parameters);
    let scanner = link.add(config(own)).unwrap();
    let mut peers = Vec::from_iter(
        adapters.iter().map(|adapter| Peer::new(&link, config(*adapter), connection(adapter))),
    );
    let mut stations = Vec::from_iter(peers.iter().map(|peer| peer.station.clone()));
    stations.push(scanner.clone());
    for &address in &addresses[8..] {
        stations.push(link.add(config(address).with_schedule(&schedule)).unwrap());
    }

    for step in 1..STORMY_INTERVALS + MOST_TO_RECOVER {
        for peer in peers.iter().filter(|peer| peer.station.status().is_none()) {
            peer.served.lock().unwrap().clear();
        }
        if step == STORMY_INTERVALS {
            stations.iter().for_each(|station| mend(&link, station));
        } else if (100..STORMY_INTERVALS).contains(&step) && rng.u8(..5) == 0 {
            let station = &stations[rng.usize(..stations.len())];
            strike(&mut rng, &link, station);
        }
        if scanner.status().is_some() {
            peers.iter_mut().for_each(|peer| peer.scan(&scanner, step, sim.now()));
        }
        // Faults fall anywhere in an interval.
        sim.run_for(NUT + Duration::from_nanos(rng.u64(..20_000)));

        let lowest = stations.iter().map(Station::address).min();
        let whole = stations.iter().all(|station| {
            station.status() == Some(Status::Online)
                && station.with(|n| n.mac().moderator()) == lowest
        });
        let served = |peer: &Peer| peer.newest.min(peer.answered) > STORMY_INTERVALS;
        if whole && peers.iter().all(served) {
            return step - STORMY_INTERVALS;
        }
    }
    let statuses = Vec::from_iter(stations.iter().map(Station::status));
    panic!("seed {seed} did not recover: {statuses:?}");
}
