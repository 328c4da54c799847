//! A network as its file describes it.

mod file;
mod io_chip;
mod warnings;

use std::fmt;
use std::path::Path;

use anyhow::{Result, anyhow, bail};
use cunet_linux::settings::{Document, Quoted, closest, fold};
use cunet_proto::{Area, FinalStation, StationAddress, StationSet, Timing};

pub use self::io_chip::IoChip;

/// The network that is used when no file is given.
const THERMOSTAT: &str = include_str!("../../networks/thermostat.toml");

/// A network file to start from, with every kind of station.
pub const EXAMPLE: &str = include_str!("../../networks/valves.toml");

/// Stations whose names differ and whose areas do not overlap.
#[derive(Debug, Clone, PartialEq)]
pub struct Network {
    pub timing: Timing,
    /// In the order of the file.
    pub stations: Vec<Station>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Station {
    /// As the user wrote it. Show it through `Printable`.
    pub name: String,
    pub chip: Chip,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Chip {
    Mky43(Area),
    Mky46(IoChip),
    /// An MKY43 that only listens (GMM).
    Monitor,
}

impl Network {
    /// The network in the file at `path`, or else the thermostat plant.
    pub fn load(path: Option<&Path>) -> Result<Self> {
        let document = match path {
            Some(path) => Document::read(path)?,
            None => Document::parse("thermostat.toml", THERMOSTAT.as_bytes())?,
        };
        Ok(Self::from_document(&document)?)
    }

    /// The index of the station called `name`, in any letter case.
    pub fn find(&self, name: &str) -> Result<usize> {
        let names = || self.stations.iter().map(|station| station.name.as_str());
        let wanted = fold(name);
        names().position(|name| fold(name) == wanted).ok_or_else(|| {
            let hint = match closest(name, names()) {
                Some(meant) => format!("did you mean {}?", Quoted(meant)),
                None => format!("the network has {}", list(names())),
            };
            anyhow!("no station is called {}; {hint}", Quoted(name))
        })
    }

    /// The index of the MKY46 called `name`, and the chip.
    pub fn find_io_chip(&self, name: &str) -> Result<(usize, IoChip)> {
        let index = self.find(name)?;
        let station = &self.stations[index];
        let Chip::Mky46(io) = station.chip else {
            let names = self.io_chips().map(|(station, _)| station.name.as_str());
            bail!("{station} is not an MKY46; the network has {}", list(names));
        };
        Ok((index, io))
    }

    /// The stations that own memory, with their areas, in the order of the file.
    pub fn areas(&self) -> impl Iterator<Item = (&Station, Area)> {
        self.stations.iter().filter_map(|station| Some((station, station.area()?)))
    }

    /// The MKY46s, in the order of the file.
    pub fn io_chips(&self) -> impl Iterator<Item = (&Station, IoChip)> {
        self.stations.iter().filter_map(|station| match station.chip {
            Chip::Mky46(io) => Some((station, io)),
            _ => None,
        })
    }

    /// The station whose area holds `address`.
    pub fn owner(&self, address: StationAddress) -> Option<&Station> {
        self.areas().find(|(_, area)| area.contains(address.block())).map(|(station, _)| station)
    }

    /// Every address that is owned.
    pub fn owned(&self) -> StationSet {
        self.areas().flat_map(|(_, area)| area.stations()).collect()
    }

    /// The smallest final station that leaves nobody out.
    pub fn min_final_station(&self) -> FinalStation {
        FinalStation::covering(self.owned())
    }
}

impl Station {
    /// The blocks that it owns; `None` for a monitor.
    pub fn area(&self) -> Option<Area> {
        match self.chip {
            Chip::Mky43(area) => Some(area),
            Chip::Mky46(io) => Some(Area::clipped(io.straps.address, 1)),
            Chip::Monitor => None,
        }
    }
}

/// Its name, quoted and printable, for a message.
impl fmt::Display for Station {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Quoted(&self.name).fmt(f)
    }
}

impl Chip {
    /// Its word in a network file.
    pub fn word(self) -> &'static str {
        match self {
            Self::Mky43(_) => "mky43",
            Self::Mky46(_) => "mky46",
            Self::Monitor => "monitor",
        }
    }
}

/// The first few of `names`, for a message.
fn list<'a>(mut names: impl Iterator<Item = &'a str>) -> String {
    let shown: Vec<_> = names.by_ref().take(8).map(|name| Quoted(name).to_string()).collect();
    match names.count() {
        0 if shown.is_empty() => "none".to_owned(),
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
