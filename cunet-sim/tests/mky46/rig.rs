//! A host at block 1 with a chip on either side of it, in a cycle of 155 µs.

use std::cell::RefCell;
use std::time::Duration;

use cunet_mky43::{Area, Config, FinalStation};
use cunet_mky46::{IoMap, Layout, Level, PinSet, Port, Straps};
use cunet_sim::{Mky43Model, Mky46Model, Mky46Readings, Network, Sim, SimDriver};

pub const CYCLE: Duration = Duration::from_micros(155);
/// Long enough for any chip to join, even in the cycle of 64 stations.
pub const SETTLING: Duration = Duration::from_millis(50);

pub const HOST: Area = Area::new(1, 1);
pub const LAMP_STRAPS: Straps = Straps::new(0).with_outputs(32).with_dosa(1, Level::Low);
pub const VALVE_STRAPS: Straps = Straps::new(2).with_outputs(16).with_dosa(1, Level::High);
pub const LAMPS: Layout = LAMP_STRAPS.layout();
pub const VALVES: Layout = VALVE_STRAPS.layout();
pub const IO: IoMap<2> = IoMap::new(HOST, [LAMPS, VALVES]);

pub type Cell = RefCell<SimDriver>;

pub struct Rig {
    pub driver: Cell,
    pub lamps: Mky46Model,
    pub host: Mky43Model,
    pub valves: Mky46Model,
    pub network: Network,
    pub sim: Sim,
}

impl Rig {
    /// The MKY46s have power, and the host has not been touched.
    pub fn cold(seed: u64, readings: Mky46Readings) -> Self {
        let sim = Sim::new(seed);
        let network = Network::new(&sim);
        let lamps = network.add_mky46_with(LAMP_STRAPS, readings);
        let host = network.add_mky43();
        let valves = network.add_mky46_with(VALVE_STRAPS, readings);
        Self { driver: RefCell::new(host.driver().unwrap()), lamps, host, valves, network, sim }
    }

    pub fn running_with(seed: u64, readings: Mky46Readings) -> Self {
        let rig = Self::cold(seed, readings);
        rig.driver.borrow_mut().start(Config::new(HOST)).unwrap();
        rig.sim.run_for(SETTLING);
        rig.driver.borrow_mut().resize(FinalStation::new(3)).unwrap();
        rig.run(5);
        rig
    }

    pub fn running() -> Self {
        Self::running_with(1, Mky46Readings::empty())
    }

    /// The lamps and the valves.
    pub fn ports(&self) -> [Port<'_, Cell>; 2] {
        IO.attach(&self.driver).unwrap()
    }

    pub fn run(&self, cycles: u32) {
        self.sim.run_for(CYCLE * cycles);
    }
}

pub fn pins(bits: u32) -> PinSet {
    PinSet::from_bits(bits)
}

/// The levels that the outputs have gone through since the last look.
pub fn history(chip: &Mky46Model) -> Vec<u32> {
    chip.take_changes().iter().map(|change| change.levels.bits()).collect()
}
