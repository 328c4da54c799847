//! What the monitor knows, and how each look at the chip changes it.

use std::cell::Cell;
use std::time::Duration;

use anyhow::Result;
use cunet_config::signal::Signal;
use cunet_config::text::fold;
use cunet_host::watch::{HEARTBEAT_LIMIT, Happening, Watch};
use cunet_host::{Holds, Link, Snapshot};
use cunet_proto::{Area, MEMORY_SIZE, StationAddress, StationSet};

use super::harm::Harm;
use super::log::Log;
use super::trend::Trend;
use crate::demo::Programs;

/// Simulated cycles to a tick: few enough that a station can be seen to go through its phases.
const CYCLES: u32 = 12;
/// For how many ticks a changed byte stays lit.
const GLOW: u8 = 3;
/// For how many ticks a station that was heard counts as heard.
const HEARING: usize = 5;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Page {
    Stations,
    Memory,
    Signals,
    Events,
}

impl Page {
    pub const ALL: [Self; 4] = [Self::Stations, Self::Memory, Self::Signals, Self::Events];
}

/// An address, as the watched chip sees it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Presence {
    Own,
    Member,
    /// Its packets arrive, but it is not linked both ways steadily.
    Heard,
    /// It was a member, or the network file has it.
    Missing,
    Vacant,
    PastFinalStation,
}

/// Everything that the screen shows.
pub struct Monitor<'a> {
    pub link: &'a mut dyn Link,
    /// Whether the chip is real. A board can also be one that a server simulates.
    pub is_real: bool,
    pub watch: Watch,
    /// The last look that read the memory.
    pub now: Snapshot,
    pub holds: Holds,
    /// For each byte, how many more ticks it stays lit.
    pub glow: [u8; MEMORY_SIZE],
    /// One for each signal.
    pub trends: Vec<Trend>,
    pub log: Log,
    pub harm: Harm,
    programs: Programs,
    lately_heard: [StationSet; HEARING],
    ticks: u32,

    pub page: Page,
    pub selected: StationAddress,
    /// The selected row among the signals that pass the filter.
    pub row: usize,
    pub filter: String,
    pub is_typing: bool,
    /// An index into the paces of a trend.
    pub pace: usize,
    /// The first line of the help, while that is open.
    pub help: Option<usize>,
    pub paused: bool,
    /// How many rows the last picture had in the panel that scrolls.
    pub rows_shown: Cell<usize>,
}

impl<'a> Monitor<'a> {
    pub fn new(link: &'a mut dyn Link) -> Result<Self> {
        let mut watch = Watch::begin_without_writes(link, HEARTBEAT_LIMIT)?;
        if !watch.latest().answers() {
            // It fails, and says what was read in place of the chip code.
            link.ask("status")?;
        }
        watch.look(link, StationSet::ALL)?;
        let (now, mut log) = (watch.latest().clone(), Log::new());
        let present = watch.stations().values().filter(|record| record.present).count();
        log.say(match now.follows_network() {
            true => format!("watching {present} station{}", if present == 1 { "" } else { "s" }),
            false => {
                format!("the phase is {}, so no network shows; see `cunet start`", now.status())
            }
        });
        watch.latched().for_each(|change| log.add(change.is_good(), change.detail(link.network())));
        // Another station's cable is the more telling one to pull first.
        let own = now.area().map_or(StationSet::EMPTY, Area::stations);
        Ok(Self {
            is_real: !link.is_simulated() && link.as_target().is_none_or(|it| it.is_real()),
            selected: (now.members() - own).first().unwrap_or(StationAddress::MIN),
            trends: vec![Trend::default(); link.network().signals.len()],
            holds: link.holds()?,
            link,
            watch,
            now,
            log,
            glow: [0; MEMORY_SIZE],
            harm: Harm::default(),
            programs: Programs::default(),
            lately_heard: [StationSet::EMPTY; HEARING],
            ticks: 0,
            page: Page::Stations,
            row: 0,
            filter: String::new(),
            is_typing: false,
            pace: 0,
            help: None,
            paused: false,
            rows_shown: Cell::new(1),
        })
    }

    /// Looks at the whole chip. Before that, `pass` lets up to the given time pass on a simulation
    /// in this program.
    pub fn tick(&mut self, pass: impl FnOnce(Duration)) -> Result<()> {
        if self.paused {
            return Ok(());
        }
        if let Some(target) = self.link.as_target()
            && let Some(slice) = target.simulation().map(|all| all.cycles(target.index(), CYCLES))
        {
            self.programs.run(target, slice)?;
            pass(slice);
        }
        let happenings = self.watch.look(self.link, StationSet::ALL)?;
        self.tell(&happenings);
        self.holds = self.link.holds()?;

        let before = std::mem::replace(&mut self.now, self.watch.latest().clone());
        let bytes = before.memory().iter().zip(self.now.memory());
        for (glow, (old, new)) in self.glow.iter_mut().zip(bytes) {
            *glow = if old == new { glow.saturating_sub(1) } else { GLOW };
        }
        self.lately_heard.rotate_right(1);
        self.lately_heard[0] = self.now.heard();
        let network = self.link.network();
        for (trend, signal) in self.trends.iter_mut().zip(network.signals.iter()) {
            let raw = self.now.raw(network, signal).ok();
            trend.add(self.ticks, raw.map(|raw| signal.coding.number(raw).to_f64()));
        }
        self.ticks = self.ticks.wrapping_add(1);
        Ok(())
    }

    /// Looks at the flags between two ticks, to learn which station a short drop-out is of.
    pub fn poll(&mut self) -> Result<()> {
        self.watch.poll(self.link).map(|happenings| self.tell(&happenings))
    }

    fn tell(&mut self, happenings: &[Happening]) {
        happenings.iter().for_each(|happening| self.log.tell(happening, self.link.network()));
    }

    pub fn presence(&self, address: StationAddress) -> Presence {
        let (now, was_member) = (&self.now, self.watch.stations().contains_key(&address));
        if now.area().is_some_and(|own| own.contains(address.block())) {
            Presence::Own
        } else if now.members().contains(address) {
            Presence::Member
        } else if now.follows_network() && self.lately_heard.iter().any(|it| it.contains(address)) {
            Presence::Heard
        } else if was_member || self.link.network().owner(address).is_some() {
            Presence::Missing
        } else if now.final_station().stations().contains(address) {
            Presence::Vacant
        } else {
            Presence::PastFinalStation
        }
    }

    /// `forced`, `claimed` or nothing. A force beats a claim.
    pub fn hold(&self, signal: usize) -> &'static str {
        match (self.holds.forced.contains(&signal), self.holds.claimed.contains(&signal)) {
            (true, _) => "forced",
            (_, true) => "claimed",
            _ => "",
        }
    }

    /// The signals that have every word of the filter in their name or their hold.
    pub fn filtered(&self) -> Vec<(usize, &Signal)> {
        let filter = fold(&self.filter);
        let passes = |&(index, signal): &(usize, &Signal)| {
            let has = |word| fold(&signal.full_name).contains(word) || self.hold(index) == word;
            filter.split_whitespace().all(has)
        };
        self.link.network().signals.iter().enumerate().filter(passes).collect()
    }
}
