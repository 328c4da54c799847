//! The network that a seed stands for.

use std::fmt;
use std::time::Duration;

use cunet_bus::Width;
use cunet_mky43::{
    Area, Baud, Block, BlockData, FinalStation, Record, Route, StationSet, Timing, Var,
};
use cunet_mky46::{Level, Straps};
use cunet_sim::{Mky43Readings, Mky46Readings};
use fastrand::Rng;

use crate::history::{SAFE, stamp};

pub type Status = [u8; 6];
pub type Report = [u8; 16];
const REPORT_BLOCKS: u8 = 3;

/// A relay's status block, and its one copy.
const RELAY_BLOCKS: u8 = 2;
pub const RELAY_SAFE_VALUE: BlockData = [0x5A; 8];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Program {
    /// A main loop that answers a stop with `restart`, and a reset with a new start.
    Restarting,
    /// A main loop that calls `recover` in each round.
    Recovering,
    /// Tasks with a runner.
    Tasks,
}

/// A second chip on a host's CPU monitors the network. The host relays one block from there.
#[derive(Debug, Clone)]
pub struct RelayPlan {
    /// The index of the host whose first block is copied.
    pub source: usize,
    pub status: Block,
    pub copy: Block,
    pub routes: [Route; 1],
}

/// A station with an MKY43 and a program. Its first block has its heartbeat and its status. Its
/// record, its relay, its signals and its MKY46's outputs follow, where it has them.
#[derive(Debug, Clone)]
pub struct HostPlan {
    pub area: Area,
    pub program: Program,
    /// Whether its main loop gives half of the driver to an interrupt handler.
    pub splits: bool,
    pub proven_sequences: bool,
    /// Whether #INT0 reaches its CPU.
    pub wired: bool,
    /// Whether it is a Linux program, which stalls.
    pub stalls: bool,
    /// The safe value of its first block. The others are zeros.
    pub safe_block: &'static BlockData,
    pub report: Option<Record<Report>>,
    pub relay: Option<RelayPlan>,
    pub signals: Option<Block>,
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

    pub fn word_time(&self) -> Duration {
        self.access_time * if self.width == Width::Bits8 { 2 } else { 1 }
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
    /// Whether the programs talk through the message layer. Then only tasks send plain mail too.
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

        // Each station's width, and its parts. An MKY46 has none, and follows the host before it.
        let mut shapes: Vec<(u8, Option<[u8; 3]>)> = Vec::new();
        while shapes.len() < stations.into() {
            let parts = [(REPORT_BLOCKS, 2), (RELAY_BLOCKS, 8), (1, 2)]
                .map(|(blocks, odds)| if rng.u8(..odds) == 0 && take(blocks) { blocks } else { 0 });
            let panel = shapes.len() + 1 < stations.into() && rng.u8(..4) == 0 && take(1);
            shapes.push((1 + parts.iter().sum::<u8>() + u8::from(panel), Some(parts)));
            shapes.extend(panel.then_some((1, None)));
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
        let host_areas = areas.iter().zip(&shapes).filter(|(_, (_, parts))| parts.is_some());
        let sources = Vec::from_iter(host_areas.map(|(area, _)| area.address().block()));
        for (&area, (_, parts)) in areas.iter().zip(shapes) {
            if let Some(parts) = parts {
                hosts.push(host_plan(hosts.len(), area, parts, &sources, stations, &mut rng));
                continue;
            }
            let host = hosts.last_mut().unwrap();
            host.panel = Some(panels.len());
            let straps = (Straps::at(area.address()).with_outputs(32))
                .with_dosa(host.area.last().get(), [Level::Low, Level::High][rng.usize(..2)])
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

/// `parts` are the widths of its record, its relay and its signals. `sources` are the hosts' first
/// blocks.
fn host_plan(
    index: usize,
    area: Area,
    [report, relay, signals]: [u8; 3],
    sources: &[Block],
    stations: u8,
    rng: &mut Rng,
) -> HostPlan {
    let block = |place: u8| Block::new(area.address().get() + 1 + place);
    let source = rng.usize(..sources.len());
    let (status, copy) = (report, report + 1);
    // The top bit of the heartbeat, which no reader of the copy looks at.
    let route = |copy| Route::new(sources[source], copy).with_flag_in_bit(15);
    let relay_plan = (relay > 0).then(|| RelayPlan {
        source,
        status: block(status),
        copy: block(copy),
        routes: [route(block(copy)).with_safe_value(RELAY_SAFE_VALUE)],
    });
    let proven_sequences = rng.u8(..5) == 0;
    let mut readings = Mky43Readings::from_bits_truncate(rng.u32(..));
    readings.set(Mky43Readings::NO_SECOND_BUFFER, proven_sequences && rng.bool());
    readings.set(Mky43Readings::TIMES_NOT_READ_BACK, proven_sequences && rng.bool());
    // A large network with many such hosts would never have a moment without a stall.
    let stalls = rng.u8(..stations.max(6)) == 0;
    let nanos = match rng.u8(..3) {
        _ if stalls => rng.u64(1_000..=10_000),
        0 => rng.u64(200..1_000),
        _ => 89,
    };
    let program = [Program::Restarting, Program::Recovering, Program::Tasks][rng.usize(..3)];
    let mut safe_block = [0; 8];
    stamp(&mut safe_block[2..], index, SAFE);
    HostPlan {
        area,
        program,
        splits: program != Program::Tasks && rng.u8(..3) == 0,
        proven_sequences,
        wired: rng.bool(),
        stalls,
        safe_block: Box::leak(Box::new(safe_block)),
        report: (report > 0).then(|| Record::new(area, 1)),
        relay: relay_plan,
        signals: (signals > 0).then(|| block(report + relay)),
        panel: None,
        readings,
        width: if !stalls && rng.u8(..4) == 0 { Width::Bits8 } else { Width::Bits16 },
        access_time: Duration::from_nanos(nanos),
        period: [2, 6, 12, 20][rng.usize(..4)],
    }
}
