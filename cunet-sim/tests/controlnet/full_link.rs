//! A link at full size: three scanners with 32 adapters each, and all 99 nodes always ready with a
//! full unscheduled frame.

use std::time::Duration;

use cunet_controlnet::ctdma::Part;
use cunet_controlnet::plan::{Connection, Plan, Point};
use cunet_controlnet::{Config, Error, Handle, LinkParameters, MacId, Nut, Sample};
use cunet_sim::Sim;
use cunet_sim::controlnet::{Link, Station};

pub const NUT: Duration = Duration::from_millis(10);
const POINT: Point = Point::new(1, 4, 4);

pub struct FullLink {
    sim: Sim,
    pub link: Link,
    /// The scanner, its handle and the adapter of each connection.
    connections: Vec<(Station, Handle, Station)>,
}

pub struct Outcome {
    pub deliveries: u64,
    /// Values that were written before an interval, and had not arrived by its end.
    pub late: u64,
    /// The share of the last interval in which a frame was on the cable, or the gap after one.
    pub busy: f64,
}

impl FullLink {
    pub fn settled() -> Self {
        let parameters = LinkParameters::new(Nut::new(NUT), 99, 99);
        let connection = |to| Connection::new(MacId::new(1 + to % 3), MacId::new(to), POINT);
        let mut plan = Plan::new(parameters);
        (4..=99).for_each(|adapter| _ = plan.add(connection(adapter)).unwrap());
        let schedule = plan.schedule().unwrap();

        let sim = Sim::new(99);
        let link = Link::redundant(&sim);
        let stations = Vec::from_iter((1..=99).map(|address| {
            let config = Config::new(MacId::new(address)).with_points(&[POINT]);
            link.add(if address == 1 { config.with_schedule(&schedule) } else { config }).unwrap()
        }));
        let station = |address: MacId| stations[usize::from(address.get()) - 1].clone();
        let connections = Vec::from_iter((4..=99).map(connection).map(|connection| {
            let scanner = station(connection.originator());
            let handle = scanner.with(|node| node.open(connection)).unwrap();
            (scanner, handle, station(connection.target()))
        }));
        for (scanner, handle, _) in &connections {
            scanner.wait(|node| node.opened(*handle)).unwrap();
        }
        stations.iter().for_each(|station| station.set_unscheduled_filler(Some(504)));

        // From here on every interval is entered in the guardband before it.
        let frames = link.record(NUT);
        let moderator = frames.iter().find(|sent| sent.turn.part == Part::Guardband).unwrap();
        sim.run_for(moderator.start + NUT - sim.now());
        Self { sim, link, connections }
    }

    pub fn run(&self, intervals: u32) -> Outcome {
        let mut outcome = Outcome { deliveries: 0, late: 0, busy: 0.0 };
        for interval in 1..=intervals {
            let value = |index: usize| (interval * 100 + index as u32).to_le_bytes();
            for (index, (scanner, handle, adapter)) in self.connections.iter().enumerate() {
                scanner.with(|node| node.write_outputs(*handle, &value(index))).unwrap();
                adapter.with(|node| node.write_inputs(POINT, &value(index))).unwrap();
            }
            if interval < intervals {
                self.sim.run_for(NUT);
            } else {
                let gap = Duration::from_nanos(11_600);
                let turns =
                    self.link.record(NUT).into_iter().map(|sent| sent.end - sent.start + gap);
                outcome.busy = turns.sum::<Duration>().div_duration_f64(NUT);
            }
            for (index, (scanner, handle, adapter)) in self.connections.iter().enumerate() {
                let mut check = |sample: Result<Sample, Error>| {
                    let in_time = sample.is_ok_and(|s| s.is_new && *s.data == value(index));
                    outcome.deliveries += 1;
                    outcome.late += u64::from(!in_time);
                };
                check(scanner.with(|node| node.read_inputs(*handle)));
                check(adapter.with(|node| node.read_outputs(POINT)));
            }
        }
        outcome
    }
}
