//! A local chip whose every answer the test sets, and a delay that scripts it over time.

use std::cell::RefCell;

use cunet_mky46::{IoMap, Layout, Level, PinSet, Port, Straps};
use cunet_proto::{
    Area, Baud, Block, BlockData, ErrorKind, ErrorType, FinalStation, Phase, SharedMemory,
    StationAddress, StationKind, StationSet, Timing,
};

pub const HOST: Area = Area::new(0, 2);
pub const VALVES: Layout = Straps::new(2).with_outputs(16).with_dosa(0, Level::High).layout();
pub const LAMPS: Layout = Straps::new(3).with_outputs(32).with_dosa(0, Level::Low).layout();

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("the fake chip says {0:?}")]
pub struct Fault(ErrorKind);

impl cunet_proto::Error for Fault {
    fn kind(&self) -> ErrorKind {
        self.0
    }
}

#[derive(Debug)]
pub struct Fake {
    pub memory: [BlockData; 64],
    pub phase: Phase,
    pub timing: Timing,
    pub members: StationSet,
    pub linked: StationSet,
    pub query: Option<StationAddress>,
    pub answer: Option<StationKind>,
    pub writes: usize,
    pub broken: bool,
}

impl Fake {
    /// Stations 0 to 3 in RUN, with a cycle of 155 µs.
    pub fn running() -> Self {
        Self {
            memory: [[0; 8]; 64],
            phase: Phase::Run,
            timing: Timing::new(Baud::M12, FinalStation::new(3)),
            members: StationSet::from_bits(0b1111),
            linked: StationSet::EMPTY,
            query: None,
            answer: None,
            writes: 0,
            broken: false,
        }
    }

    fn works<T>(&self, value: T) -> Result<T, Fault> {
        if self.broken { Err(Fault(ErrorKind::Bus)) } else { Ok(value) }
    }
}

impl ErrorType for Fake {
    type Error = Fault;
}

impl SharedMemory for Fake {
    fn owned(&self) -> Option<Area> {
        Some(HOST)
    }

    fn phase(&mut self) -> Result<Phase, Fault> {
        self.works(self.phase)
    }

    fn timing(&mut self) -> Result<Timing, Fault> {
        self.works(self.timing)
    }

    fn members(&mut self) -> Result<StationSet, Fault> {
        self.works(self.members)
    }

    fn linked(&mut self) -> Result<StationSet, Fault> {
        self.works(self.linked)
    }

    fn read_block(&mut self, block: Block) -> Result<BlockData, Fault> {
        self.works(self.memory[usize::from(block.get())])
    }

    fn read_block_fresh(&mut self, block: Block) -> Result<BlockData, Fault> {
        match (self.phase, self.members.contains(block.address())) {
            (Phase::Run, true) => self.read_block(block),
            (Phase::Run, false) => Err(Fault(ErrorKind::Silent)),
            _ => Err(Fault(ErrorKind::NotRunning)),
        }
    }

    fn write_block(&mut self, block: Block, data: BlockData) -> Result<(), Fault> {
        assert!(HOST.contains(block), "a write to foreign block {block}");
        self.memory[usize::from(block.get())] = self.works(data)?;
        self.writes += 1;
        Ok(())
    }

    fn begin_query(&mut self, address: StationAddress) -> Result<(), Fault> {
        self.query.replace(address).map_or(Ok(()), |_| Err(Fault(ErrorKind::Busy)))
    }

    fn poll_query(&mut self) -> nb::Result<StationKind, Fault> {
        let kind = self.answer.ok_or(nb::Error::WouldBlock)?;
        self.query.take().expect("a query was begun");
        Ok(kind)
    }

    fn cancel_query(&mut self) -> Result<(), Fault> {
        self.query = None;
        Ok(())
    }
}

pub fn attach(chip: &RefCell<Fake>, layout: Layout) -> Port<'_, RefCell<Fake>> {
    let [port] = IoMap::new(HOST, [layout]).attach(chip).unwrap();
    port
}

pub fn pins(bits: u32) -> PinSet {
    PinSet::from_bits(bits)
}

/// A delay that calls `script` with the time in microseconds after each sleep.
pub struct Script<F> {
    pub micros: u32,
    script: F,
}

impl<F: FnMut(u32)> Script<F> {
    pub fn new(script: F) -> Self {
        Self { micros: 0, script }
    }
}

impl<F: FnMut(u32)> embedded_hal::delay::DelayNs for Script<F> {
    fn delay_ns(&mut self, nanos: u32) {
        self.micros += nanos / 1000;
        (self.script)(self.micros);
    }
}

impl<F: FnMut(u32)> embedded_hal_async::delay::DelayNs for Script<F> {
    async fn delay_ns(&mut self, nanos: u32) {
        embedded_hal::delay::DelayNs::delay_ns(self, nanos);
    }
}
