//! The network that a seed stands for.

use std::fmt;
use std::time::Duration;

use cunet_bus::Width;
use cunet_mky43::{Area, Baud, Block, FinalStation, Record, StationSet, Timing, Var};
use cunet_mky46::{Level, Straps};
use cunet_sim::{Mky43Readings, Mky46Readings};
use fastrand::Rng;

pub type Status = [u8; 6];
pub type Report = [u8; 16];
const REPORT_BLOCKS: u8 = 3;

/// A station with an MKY43 and a program. Its first block has its heartbeat and its status.
#[derive(Debug, Clone)]
pub struct HostPlan {
    pub area: Area,
    pub report: Option<Record<Report>>,
    /// The index of the MKY46 that follows its last block.
    pub panel: Option<usize>,
    pub readings: Mky43Readings,
    pub width: Width,
    pub access_time: Duration,
    /// The most cycles between two rounds of its main loop.
    pub period: u32,
}

impl HostPlan {
    pub fn heartbeat(&self) -> Var<u16> {
        self.area.var(0)
    }

    pub fn status(&self) -> Var<Status> {
        self.area.var(2)
    }

    pub fn block(&self) -> Block {
        self.area.address().block()
    }
}

#[derive(Debug, Clone)]
pub struct PanelPlan {
    pub straps: Straps,
    pub readings: Mky46Readings,
}

#[derive(Debug, Clone)]
pub struct Scenario {
    pub seed: u64,
    pub hosts: Vec<HostPlan>,
    pub panels: Vec<PanelPlan>,
    /// With the smallest final station that leaves nobody out.
    pub timing: Timing,
    pub addresses: StationSet,
    /// Whether the programs talk through the message layer, or in plain mail.
    pub messages: bool,
    /// No storm begins after this many cycles.
    pub cycles: f64,
}

impl Scenario {
    /// Mostly small networks, whose cycles are cheap, and every size up to 64.
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let stations = match rng.u8(..100) {
            ..50 => rng.u8(2..=3),
            50..82 => rng.u8(4..=6),
            82..94 => rng.u8(7..=16),
            94..99 => rng.u8(17..=63),
            _ => 64,
        };
        Self::with_stations(seed, stations)
    }

    pub fn with_stations(seed: u64, stations: u8) -> Self {
        let mut rng = Rng::with_seed(!seed);
        let baud = [Baud::M12, Baud::M12, Baud::M6, Baud::M3][rng.usize(..4)];
        let long_frames = rng.u8(..8) == 0;
        let mut spare = 64 - stations;
        let mut take = |blocks| spare.checked_sub(blocks).map(|left| spare = left).is_some();

        // Each station's width, and the host that it follows if it is an MKY46.
        let mut shapes: Vec<(u8, Option<usize>)> = Vec::new();
        while shapes.len() < stations.into() {
            let report = if rng.bool() && take(REPORT_BLOCKS) { REPORT_BLOCKS } else { 0 };
            let panel = shapes.len() + 1 < stations.into() && rng.u8(..4) == 0 && take(1);
            shapes.push((1 + report + u8::from(panel), None));
            shapes.extend(panel.then_some((1, Some(shapes.len() - 1))));
        }
        let mut order: Vec<_> = (0..shapes.len()).collect();
        rng.shuffle(&mut order);
        let (mut areas, mut next) = (vec![Area::new(0, 1); shapes.len()], 0);
        let widest_gap = [0, 1, 3, 20][rng.usize(..4)];
        for index in order {
            next += Some(rng.u8(..=widest_gap)).filter(|&gap| take(gap)).unwrap_or(0);
            areas[index] = Area::new(next, shapes[index].0);
            next += shapes[index].0;
        }

        let (mut hosts, mut panels) = (Vec::<HostPlan>::new(), Vec::new());
        for (&area, (_, follows)) in areas.iter().zip(shapes) {
            let Some(host) = follows else {
                hosts.push(host_plan(area, stations, &mut rng));
                continue;
            };
            hosts.last_mut().unwrap().panel = Some(panels.len());
            let straps = (Straps::at(area.address()).with_outputs(32))
                .with_dosa(areas[host].last().get(), [Level::Low, Level::High][rng.usize(..2)])
                .with_baud(baud)
                .with_long_frames(long_frames);
            // The other two readings move the pins, and so need another program.
            let readings = Mky46Readings::from_bits_truncate(rng.u32(..))
                & (Mky46Readings::EARLY_OUTPUTS | Mky46Readings::RESET_WITHOUT_SOURCE);
            panels.push(PanelPlan { straps, readings });
        }
        let addresses = areas.iter().fold(StationSet::EMPTY, |all, area| all | area.stations());
        let timing =
            Timing::new(baud, FinalStation::covering(addresses)).with_long_frames(long_frames);
        let cycles = match stations {
            ..=6 => 11_500.0,
            7..=16 => 4_000.0,
            _ => 1_200.0,
        };
        Self { seed, hosts, panels, timing, addresses, messages: rng.bool(), cycles }
    }

    pub fn cycle_at(&self, final_station: FinalStation) -> Duration {
        let Timing { baud, long_frames, .. } = self.timing;
        Timing::new(baud, final_station).with_long_frames(long_frames).cycle_time()
    }

    /// The unit of the driver's bounds: 64 stations, with long frames.
    pub fn longest_cycle(&self) -> Duration {
        Timing::new(self.timing.baud, FinalStation::MAX).with_long_frames(true).cycle_time()
    }
}

impl fmt::Display for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hosts = self.hosts.iter().map(|host| format!("{host:?}"));
        let chips = hosts.chain(self.panels.iter().map(|panel| format!("{panel:?}")));
        chips.enumerate().try_for_each(|(index, chip)| writeln!(f, "chip {index}: {chip}"))?;
        write!(f, "seed {}: {:?}, messages: {}", self.seed, self.timing, self.messages)
    }
}

fn host_plan(area: Area, stations: u8, rng: &mut Rng) -> HostPlan {
    // The hosts take turns on one thread, so many slow ones would hold each other up.
    let slow = stations <= 6 && rng.u8(..3) == 0;
    HostPlan {
        area,
        report: (area.width() > REPORT_BLOCKS).then(|| Record::new(area, 1)),
        panel: None,
        readings: Mky43Readings::from_bits_truncate(rng.u32(..)),
        width: if rng.u8(..4) == 0 { Width::Bits8 } else { Width::Bits16 },
        access_time: Duration::from_nanos(if slow { rng.u64(200..1_000) } else { 89 }),
        period: [2, 6, 12, 20][rng.usize(..4)],
    }
}
