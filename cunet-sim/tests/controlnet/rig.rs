//! A link that has settled, for a test to disturb.

use std::time::Duration;

use cunet_controlnet::ctdma::{Part, Status};
use cunet_controlnet::plan::{Connection, Plan, Schedule};
use cunet_controlnet::{Config, LinkParameters, MacId, Nut};
use cunet_sim::Sim;
use cunet_sim::controlnet::{Link, Sent, Station};

pub const NUT: Duration = Duration::from_millis(2);

pub const fn id(address: u8) -> MacId {
    MacId::new(address)
}

pub const fn parameters(smax: u8, umax: u8) -> LinkParameters {
    LinkParameters::new(Nut::new(NUT), smax, umax)
}

pub fn schedule(parameters: LinkParameters, connections: &[Connection]) -> Schedule {
    let mut plan = Plan::new(parameters);
    connections.iter().for_each(|&connection| _ = plan.add(connection).unwrap());
    plan.schedule().unwrap()
}

/// The senders in one part of an interval.
pub fn sources(interval: &[Sent], part: Part) -> Vec<u8> {
    interval.iter().filter(|sent| sent.turn.part == part).map(|sent| sent.source.get()).collect()
}

pub struct Rig {
    pub sim: Sim,
    pub link: Link,
    pub stations: Vec<Station>,
}

impl Rig {
    pub fn new(addresses: &[u8], parameters: LinkParameters) -> Self {
        Self::of(
            Link::new,
            addresses.iter().map(|&a| Config::new(id(a)).with_parameters(parameters)),
        )
    }

    pub fn of<'a>(
        link: fn(&cunet_sim::Timeline) -> Link,
        configs: impl IntoIterator<Item = Config<'a>>,
    ) -> Self {
        let sim = Sim::new(1);
        let link = link(&sim);
        let stations = configs.into_iter().map(|config| link.add(config).unwrap()).collect();
        let rig = Self { sim, link, stations };
        rig.until(500, || rig.all_online());
        rig.run(2);
        rig
    }

    pub fn at(&self, address: u8) -> &Station {
        self.stations.iter().find(|station| station.address() == id(address)).unwrap()
    }

    pub fn all_online(&self) -> bool {
        self.stations.iter().all(|station| station.status() == Some(Status::Online))
    }

    pub fn run(&self, intervals: u32) {
        self.sim.run_for(intervals * NUT);
    }

    /// How many intervals it took for `condition` to hold.
    #[track_caller]
    pub fn until(&self, most: u32, mut condition: impl FnMut() -> bool) -> u32 {
        for intervals in 0..=most {
            if condition() {
                return intervals;
            }
            self.run(1);
        }
        let statuses: Vec<_> = self.stations.iter().map(Station::status).collect();
        panic!("not within {most} intervals; the stations are {statuses:?}");
    }

    /// Runs to the start of the next interval, by the default guardband.
    pub fn align(&self) {
        let frames = self.link.record(NUT);
        let moderator = frames.iter().find(|sent| sent.turn.part == Part::Guardband).unwrap();
        let start = moderator.start + Duration::from_micros(60);
        let start = if start < self.sim.now() { start + NUT } else { start };
        self.sim.run_for(start - self.sim.now());
    }

    /// The frames of the next whole intervals, timed from the start of each.
    pub fn intervals(&self, count: usize) -> Vec<Vec<Sent>> {
        self.align();
        let interval = |_| {
            let start = self.sim.now();
            let mut frames = self.link.record(NUT);
            frames.iter_mut().for_each(|f| (f.start, f.end) = (f.start - start, f.end - start));
            frames
        };
        (0..count).map(interval).collect()
    }
}
