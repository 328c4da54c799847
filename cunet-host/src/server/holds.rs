//! Claims and forces.
//!
//! The blocks of a held signal are [diverted](crate::diversion): writers reach only a copy.
//! [`State::settle`] then takes that copy to the chip, with each claimed signal as its owner left
//! it and each forced one at its forced value.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use cunet_bus::Bus;
use cunet_config::Network;
use cunet_config::signal::{Place, Raw, RecordError, Signal};
use cunet_mky43::registers::{GM, Hcr, WHCR0, WHPB0};
use cunet_proto::{Block, BlockData, StationSet};

use super::footprint::Footprint;
use super::state::{Caller, State};
use crate::bus::StationBus;
use crate::diversion::{User, block_of};
use crate::link::Holds;
use crate::notice::Event;

#[derive(Debug)]
pub struct Hold {
    owner: Caller,
    signal: usize,
    /// The station in whose area the signal lies.
    station: usize,
    kind: Kind,
}

#[derive(Debug, Clone, Copy)]
pub enum Kind {
    /// It goes to its safe value at `due`, which each `set` by its owner puts `time` ahead.
    Claim {
        time: Option<Duration>,
        due: Option<Instant>,
    },
    Force(Raw),
}

impl Kind {
    pub fn claim(time: Option<Duration>) -> Self {
        Self::Claim { time, due: time.and_then(|time| Instant::now().checked_add(time)) }
    }

    fn is_claim(self) -> bool {
        matches!(self, Self::Claim { .. })
    }
}

/// Whose writes the copy holds since it was last settled.
#[derive(Clone, Copy, PartialEq)]
pub enum Writer {
    Client(Caller),
    Server,
}

/// The station that writes `signal`.
pub fn writer_of(signal: &Signal, network: &Network) -> Result<usize> {
    ensure!(!matches!(signal.place, Place::Input(_)), "{signal} is an input, and has no writer");
    let block = signal.field.block();
    let mut areas = network.stations.iter().map(|station| station.area());
    let owner = areas.position(|area| area.is_some_and(|area| area.contains(block)));
    owner.with_context(|| format!("{signal} follows block {block}, which no station owns"))
}

impl State {
    pub fn has_holds(&self, station: usize) -> bool {
        self.holds.iter().any(|hold| hold.station == station)
    }

    pub fn has_any_hold(&self, caller: Caller) -> bool {
        self.holds.iter().any(|hold| hold.owner == caller)
    }

    pub fn list_holds(&self) -> Holds {
        let of_kind = |is_claim| {
            let holds = self.holds.iter().filter(|hold| hold.kind.is_claim() == is_claim);
            holds.map(|hold| hold.signal).collect()
        };
        Holds { claimed: of_kind(true), forced: of_kind(false) }
    }

    /// Fails if `footprint` touches a signal that another connection has claimed.
    pub fn check_unclaimed(&self, caller: Caller, footprint: &Footprint) -> Result<()> {
        for hold in self.holds.iter().filter(|hold| hold.owner != caller && hold.kind.is_claim()) {
            let signal = &self.target.network().signals[hold.signal];
            ensure!(!footprint.touches(signal), "{signal} is claimed by another connection");
        }
        Ok(())
    }

    /// Warns of each forced signal that was written, since the write does not show yet.
    pub fn warn_if_forced(&mut self, is_written: impl Fn(usize) -> bool) {
        for hold in self.holds.iter().filter(|it| !it.kind.is_claim() && is_written(it.signal)) {
            let signal = self.target.network().signals[hold.signal].to_string();
            self.target.warn(format!("{signal} is forced, so it keeps its value until that ends"));
        }
    }

    /// The first claimed signal in the area of `station`.
    pub fn claim_at(&self, station: usize) -> Option<&Signal> {
        let claim = self.holds.iter().find(|hold| hold.station == station && hold.kind.is_claim());
        claim.map(|hold| &self.target.network().signals[hold.signal])
    }

    /// Starts the time anew for each of the caller's claims that it has written.
    pub fn renew_claims(&mut self, caller: Caller, is_written: impl Fn(usize) -> bool) {
        for hold in &mut self.holds {
            if let Kind::Claim { time, .. } = hold.kind
                && hold.owner == caller
                && is_written(hold.signal)
            {
                hold.kind = Kind::claim(time);
            }
        }
    }

    pub fn hold(&mut self, owner: Caller, index: usize, kind: Kind) -> Result<()> {
        let network = self.target.network();
        let signal = &network.signals[index];
        let station = writer_of(signal, network)?;
        let writer = &network.stations[station];
        ensure!(
            self.target.bus_of(station).is_some(),
            "only {writer} can write {signal}, and this server does not have that station"
        );
        if kind.is_claim() {
            let is_lent = self.stations[station].program.is_some();
            ensure!(!is_lent, "a program has {writer} as its board, and writes {signal}");
            self.check_unclaimed(owner, &Footprint::of_signals([signal]))?;
        }
        let is_same =
            |hold: &&mut Hold| hold.signal == index && hold.kind.is_claim() == kind.is_claim();
        match self.holds.iter_mut().find(is_same) {
            Some(hold) if hold.owner == owner => hold.kind = kind,
            Some(_) => bail!("{signal} is forced by another connection"),
            None => {
                self.divert(station, signal.blocks().stations())?;
                self.holds.push(Hold { owner, signal: index, station, kind });
            }
        }
        self.settle(station, Writer::Server)
    }

    /// Ends the caller's force on a signal, or else its claim.
    pub fn release(&mut self, caller: Caller, index: usize) -> Result<()> {
        let own = |is_claim| {
            let is_own = |hold: &Hold| hold.owner == caller && hold.signal == index;
            self.holds.iter().position(|hold| is_own(hold) && hold.kind.is_claim() == is_claim)
        };
        let signal = &self.target.network().signals[index];
        let at = own(false).or_else(|| own(true));
        let at =
            at.with_context(|| format!("this connection has not forced or claimed {signal}"))?;
        let hold = self.holds.remove(at);
        self.end(&[hold])
    }

    pub fn release_all(&mut self, caller: Caller) {
        let ended = Vec::from_iter(self.holds.extract_if(.., |hold| hold.owner == caller));
        let claims = ended.iter().filter(|hold| hold.kind.is_claim());
        let claims = Vec::from_iter(claims.map(|hold| hold.signal));
        let outcome = self.end(&ended);
        self.log_fallback(&claims, "the connection that claimed it ended", outcome);
    }

    pub fn next_expiry(&self) -> Option<Instant> {
        let dues = self.holds.iter().filter_map(|hold| match hold.kind {
            Kind::Claim { due, .. } => due,
            Kind::Force(_) => None,
        });
        dues.min()
    }

    pub fn expire_claims(&mut self) {
        let now = Instant::now();
        if self.next_expiry().is_none_or(|due| now < due) {
            return;
        }
        let mut expired = Vec::new();
        for hold in &mut self.holds {
            if let Kind::Claim { due, .. } = &mut hold.kind
                && due.take_if(|due| *due <= now).is_some()
            {
                expired.push(Hold { ..*hold });
            }
        }
        let (outcome, signals) = (self.end(&expired), expired.iter().map(|hold| hold.signal));
        let signals = Vec::from_iter(signals);
        self.log_fallback(&signals, "it was not set in time", outcome);
        signals.into_iter().for_each(|signal| self.announce(|_| true, Event::Expired(signal)));
    }

    fn log_fallback(&self, signals: &[usize], cause: &str, outcome: Result<()>) {
        match outcome {
            Err(error) => self.log(format!("a signal could not be set back: {error:#}")),
            Ok(()) => signals.iter().for_each(|&index| {
                let signal = &self.target.network().signals[index];
                self.log(format!("{signal} has its safe value, since {cause}"));
            }),
        }
    }

    /// Gives each claimed signal its safe value, and each forced one the value last set. Those of
    /// one block change together.
    fn end(&mut self, holds: &[Hold]) -> Result<()> {
        for hold in holds.iter().filter(|hold| hold.kind.is_claim()) {
            let (signal, bus) =
                (&self.target.network().signals[hold.signal], self.bus(hold.station));
            bus.diversion(|copy| signal.put(&mut copy.memory, signal.safe.unwrap_or_default()));
        }
        let mut stations = Vec::from_iter(holds.iter().map(|hold| hold.station));
        stations.sort_unstable();
        stations.dedup();
        let outcomes = stations.into_iter().map(|station| self.settle(station, Writer::Server));
        Vec::from_iter(outcomes).into_iter().collect()
    }

    fn bus(&self, station: usize) -> StationBus {
        self.target.bus_of(station).expect("only a station with a bus is held")
    }

    fn divert(&mut self, station: usize, blocks: StationSet) -> Result<()> {
        let bus = self.bus(station);
        for address in blocks - bus.diversion(|copy| copy.blocks) {
            let data = self.load(station, address.block())?;
            bus.diversion(|copy| *block_of(&mut copy.memory, address.block()) = data);
        }
        bus.diversion(|copy| copy.blocks = copy.blocks.union(blocks));
        Ok(())
    }

    /// [`settle`](Self::settle) for every station that has a held signal.
    pub fn settle_all(&mut self, writer: Writer) -> Result<()> {
        (0..self.stations.len()).try_for_each(|station| match self.has_holds(station) {
            true => self.settle(station, writer),
            false => Ok(()),
        })
    }

    /// Takes the copy of the diverted blocks to the chip. Blocks that are no longer held are then
    /// no longer diverted.
    pub fn settle(&mut self, station: usize, writer: Writer) -> Result<()> {
        let (bus, signals) = (self.bus(station), &self.target.network().signals);
        let holds = self.holds.iter().filter(|hold| hold.station == station);
        let (diverted, mut memory) = bus.diversion(|copy| (copy.blocks, copy.memory));

        // Commands that name a claimed signal are refused before they run. This stops all others.
        if let Writer::Client(caller) = writer {
            let foreign = holds.clone().filter(|hold| hold.kind.is_claim() && hold.owner != caller);
            let foreign = Footprint::of_signals(foreign.map(|hold| &signals[hold.signal]));
            foreign.copy(&bus.diversion(|copy| copy.settled), &mut memory);
        }
        bus.diversion(|copy| (copy.memory, copy.settled) = (memory, memory));

        let mut held = StationSet::EMPTY;
        let mut shown = diverted;
        for hold in holds {
            let signal = &signals[hold.signal];
            held = held.union(signal.blocks().stations());
            match (hold.kind, signal.raw(&memory)) {
                // A program is halfway through the record, and the chip keeps the last whole one.
                (Kind::Force(_), Err(RecordError::Busy)) => {
                    shown = shown - signal.blocks().stations()
                }
                (Kind::Force(raw), _) => signal.put(&mut memory, raw),
                (Kind::Claim { .. }, _) => {}
            }
        }
        bus.diversion(|copy| copy.blocks = held);
        for block in shown.iter().map(|address| address.block()) {
            if self.load(station, block)? != *block_of(&mut memory, block) {
                self.store(station, block, *block_of(&mut memory, block))?;
            }
        }
        Ok(())
    }

    /// Reads one of the station's own blocks, which only this server writes.
    fn load(&self, station: usize, block: Block) -> Result<BlockData> {
        if let Some(simulation) = self.target.simulation() {
            return Ok(simulation.node(station).block(block));
        }
        let (mut data, address) = ([0; _], GM.address().offset(block.offset().get().into()));
        self.bus(station).used_by(User::Direct, |bus| bus.read_bytes(address, &mut data))?;
        Ok(data)
    }

    /// Writes one of the station's own blocks in one piece.
    pub fn store(&self, station: usize, block: Block, data: BlockData) -> Result<()> {
        // A program may be using the hazard buffers, so a model is written in no time instead.
        if let Some(model) = self.target.simulation().and_then(|all| all.mky43(station)) {
            let address = GM.address().offset(block.offset().get().into());
            return Ok(model.bus().with_access_time(Duration::ZERO).write_bytes(address, &data)?);
        }
        Ok(self.bus(station).used_by(User::Direct, |bus| {
            bus.write_bytes(WHPB0.address(), &data)?;
            WHCR0.write(bus, Hcr::from_bits(block.into()))
        })?)
    }
}
