//! The station that a command acts as: a real chip, or one of a simulated network.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use cunet_bus::{Address, Bus};
use cunet_config::network::{Chip, Network, Station};
use cunet_linux::{Board, BoardFile, InterruptPin, ResetPin};
use cunet_mky43::registers::{BCR, SCR, Scr};
use cunet_mky43::{Config, Mky43};
use cunet_proto::{Phase, StationSet};

use crate::bus::{Driver, StationBus};
use crate::clock::Clock;
use crate::simulation::{Simulation, config_of};
use crate::trace::Trace;

/// How a [`Target`] is opened. The default is the first MKY43 of a running simulation.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Setup {
    /// The wiring of a real chip. Without it the network is simulated.
    pub board: Option<BoardFile>,
    /// The name or address of the station to act as.
    pub station: Option<String>,
    /// On the simulator, leave every chip as after power-on.
    pub cold: bool,
    /// On the simulator, the same seed gives the same run.
    pub seed: u64,
}

impl Default for Setup {
    fn default() -> Self {
        Self { board: None, station: None, cold: false, seed: 1 }
    }
}

fn first_mky43(network: &Network) -> Result<usize> {
    let first = |wanted: fn(Chip) -> bool| network.stations.iter().position(|s| wanted(s.chip));
    (first(|chip| matches!(chip, Chip::Mky43(_))).or_else(|| first(|chip| chip == Chip::Monitor)))
        .context("the network has no MKY43 to act as; add one, if only as `chip = \"monitor\"`")
}

/// The way to one MKY43.
#[derive(Debug)]
struct Port {
    bus: StationBus,
    driver: Option<Driver>,
    /// What the driver restarts with by itself. Only a server gives it any.
    safe_values: &'static [u8],
}

/// A real chip's other pins, where the board file has them.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Pins {
    /// #INT0.
    pub interrupt: Option<InterruptPin>,
    /// #RST.
    pub reset: Option<ResetPin>,
}

/// A network, and the one of its stations that commands act as.
///
/// A real chip goes on as it is when this is dropped.
#[derive(Debug)]
pub struct Target {
    network: Network,
    current: usize,
    /// One for each station of the network that has a bus within reach.
    ports: Vec<Option<Port>>,
    clock: Clock,
    /// A real chip's other pins.
    pub pins: Pins,
    /// The file or device that the real chip is behind.
    device: Option<PathBuf>,
    is_real: bool,
    proven_sequences: bool,
    warnings: Vec<String>,
    simulation: Option<Simulation>,
}

impl Target {
    /// Simulates the network in the file at `path`, with every station started and settled.
    pub fn simulate(path: impl AsRef<Path>) -> Result<Self> {
        Self::open(Network::read(path)?, &Setup::default())
    }

    /// Opens a station of `network`. A real chip sees no access yet, and need not even be there.
    pub fn open(network: Network, setup: &Setup) -> Result<Self> {
        let current = match &setup.station {
            Some(name) => network.find(name)?,
            None => first_mky43(&network)?,
        };
        config_of(&network, current)?;
        let mut target = Self {
            current,
            ports: Vec::from_iter(network.stations.iter().map(|_| None)),
            clock: Clock::Real(Instant::now()),
            pins: Pins::default(),
            device: setup.board.as_ref().and_then(BoardFile::device).map(Path::to_owned),
            is_real: setup.board.as_ref().is_some_and(|file| !file.is_served()),
            proven_sequences: false,
            warnings: network.doubts().to_vec(),
            simulation: None,
            network,
        };
        match &setup.board {
            Some(file) => target.attach_board(file.open()?),
            None => target.attach_simulation(setup)?,
        }
        Ok(target)
    }

    fn attach_board(&mut self, board: Board) {
        let bus = StationBus::new(board.bus, self.clock.clone());
        self.ports[self.current] = Some(Port { bus, driver: None, safe_values: &[] });
        self.pins = Pins { interrupt: board.interrupt, reset: board.reset };
        self.proven_sequences = board.proven_sequences;
    }

    fn attach_simulation(&mut self, setup: &Setup) -> Result<()> {
        let simulation = Simulation::new(&self.network, setup.seed);
        self.clock = Clock::Simulated(simulation.timeline().clone());
        let attach = |index| {
            let bus = StationBus::new(simulation.mky43(index)?.bus(), self.clock.clone());
            Some(Mky43::new(bus, self.clock.clone()))
        };
        let drivers = (0..self.ports.len()).map(|index| attach(index).transpose());
        let mut drivers = drivers.collect::<Result<Vec<_>, _>>()?;
        if !setup.cold {
            simulation.bring_up(&self.network, &mut drivers, &mut self.warnings)?;
        }
        let port = |mut driver: Driver| {
            driver.bus().take_accesses();
            Port { bus: driver.bus().clone(), driver: Some(driver), safe_values: &[] }
        };
        self.ports = drivers.into_iter().map(|driver| driver.map(port)).collect();
        self.simulation = Some(simulation);
        Ok(())
    }

    /// Writes the station's bus traffic to `path` from now on, as a VCD. It refuses to overwrite
    /// `inputs`, the board's own device, or any file that is not a trace.
    pub fn trace_to(&mut self, path: &Path, inputs: &[&Path]) -> Result<()> {
        let inputs = [inputs, self.device.as_deref().as_slice()].concat();
        let trace = Trace::create(path, &inputs, self.clock.now())?;
        self.port().bus.replace_trace(Some(trace));
        Ok(())
    }

    /// The time that the station lives in.
    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    /// The network, as its file describes it.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// The station that is acted as.
    pub fn station(&self) -> &Station {
        &self.network.stations[self.current]
    }

    /// Its index in the network.
    pub fn index(&self) -> usize {
        self.current
    }

    /// Whether its chip is real, and is not simulated here or by a server.
    pub fn is_real(&self) -> bool {
        self.is_real
    }

    /// Whether the board file asks for the driver's proven sequences.
    pub fn uses_proven_sequences(&self) -> bool {
        self.proven_sequences
    }

    /// Its set-up as the network file and the board file give it. A real chip may have another.
    pub fn config(&self) -> Config {
        config_of(&self.network, self.current)
            .expect("only an MKY43 becomes the current station")
            .with_proven_sequences(self.proven_sequences)
            .with_safe_values(self.ports[self.current].as_ref().map_or(&[], |it| it.safe_values))
    }

    /// Its raw bus, which works without a chip that answers.
    pub fn bus(&mut self) -> StationBus {
        self.port().bus.clone()
    }

    /// Its driver. The first call finds a real chip, by reading only.
    pub fn driver(&mut self) -> Result<&mut Driver> {
        self.driver_of(self.current)
    }

    /// Its driver, ready to take mail in the way that the board file asks for. A driver that has
    /// only found a running chip would use both receive buffers.
    pub fn receiver(&mut self) -> Result<&mut Driver> {
        let proven = self.proven_sequences;
        let driver = self.driver()?;
        let wanted = driver.config().with_proven_sequences(true);
        ensure!(
            !proven || *driver.config() == wanted || driver.resume(wanted)?,
            "the board file asks for the proven sequences, but the station is stopped or was \
             started without them; start it again"
        );
        Ok(driver)
    }

    /// The driver of any simulated MKY43.
    pub fn driver_of(&mut self, index: usize) -> Result<&mut Driver> {
        let station = &self.network.stations[index];
        let port = self.ports[index].as_mut();
        let Port { bus, driver, .. } =
            port.with_context(|| format!("no bus leads to {station}"))?;
        Ok(match driver {
            Some(driver) => driver,
            None => driver.insert(Mky43::new(bus.clone(), self.clock.clone())?),
        })
    }

    /// Makes one raw write. If that changes the chip's address or mode, which the driver keeps a
    /// copy of, the next [`driver`](Self::driver) reads the set-up afresh.
    pub fn poke(&mut self, address: Address, word: u16) -> Result<()> {
        let Port { bus, driver, .. } = self.port();
        driver.take_if(|driver| {
            let changes_mode = Scr::from(word).gmm() != driver.config().area().is_none();
            address == BCR.address() || (address == SCR.address() && changes_mode)
        });
        Ok(bus.write(address, word)?)
    }

    /// The models and their faults; `None` on a real chip.
    pub fn simulation(&self) -> Option<&Simulation> {
        self.simulation.as_ref()
    }

    pub(crate) fn require_simulation(&self) -> Result<&Simulation> {
        self.simulation().context("only the simulator has this command")
    }

    /// The station's phase, and the addresses that it hears. On the simulator this takes no access
    /// and no time, so that a command's own accesses can still be counted.
    pub(crate) fn hearing(&mut self) -> Result<(Phase, StationSet)> {
        if let Some(simulation) = &self.simulation {
            return Ok(simulation.hearing(&self.network, self.current));
        }
        let driver = self.driver()?;
        Ok((driver.status()?.phase, driver.members()?))
    }

    /// Acts as the simulated station at `index` from now on. The trace follows.
    pub fn select(&mut self, index: usize) -> Result<()> {
        config_of(&self.network, index)?;
        ensure!(self.ports[index].is_some(), "a real chip cannot act as another station");
        let trace = self.port().bus.replace_trace(None);
        self.current = index;
        self.port().bus.replace_trace(trace);
        Ok(())
    }

    /// Gives each station a diversion, and its safe values in [`config`](Self::config).
    pub(crate) fn prepare_to_serve(&mut self) {
        for (index, port) in self.ports.iter_mut().enumerate() {
            let Some(port) = port else { continue };
            // A `Config` borrows them for good. They are at most 512 bytes for each server.
            port.safe_values = self.network.safe_values(index).leak();
            port.bus.diversion(|_| {});
        }
    }

    /// [`select`](Self::select) for a station that has a bus. The trace stays where it is.
    pub(crate) fn sit_at(&mut self, index: usize) {
        self.current = index;
    }

    pub(crate) fn bus_of(&self, index: usize) -> Option<StationBus> {
        self.ports[index].as_ref().map(|port| port.bus.clone())
    }

    /// The next use of that station's driver reads the chip's set-up afresh.
    pub(crate) fn forget_driver(&mut self, index: usize) {
        self.ports[index].iter_mut().for_each(|port| port.driver = None);
    }

    /// Completes the trace so far, and warns of any misuse that a chip model has seen.
    pub fn flush(&mut self) -> Result<()> {
        for (index, misuse) in self.simulation.iter().flat_map(Simulation::take_misuse) {
            self.warnings.push(format!("on {}, {misuse}", self.network.stations[index]));
        }
        self.port().bus.flush_trace()
    }

    /// The warnings since the last call: doubts about the network file, commands that had no
    /// effect, and misuse of a simulated chip.
    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    pub(crate) fn warn(&mut self, warning: impl Display) {
        self.warnings.push(warning.to_string());
    }

    fn port(&mut self) -> &mut Port {
        self.ports[self.current].as_mut().expect("the current station has a bus")
    }
}
