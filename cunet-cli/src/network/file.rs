//! Reading and checking a network file.

use cunet_linux::settings::{Document, Error, Table, Value, fold};
use cunet_proto::{Area, Baud, FinalStation, StationAddress, Timing};

use super::{Chip, IoChip, Network, Station, io_chip};

/// The newest version of the format that this tool reads.
const VERSION: u32 = 1;
/// Room for 64 stations and many monitors.
const MAX_STATIONS: usize = 256;
const MAX_NAME_CHARACTERS: usize = 256;

const KEYS: [&str; 5] = ["version", "baud", "final_station", "long_frames", "station"];
const STATION_KEYS: [&str; 4] = ["name", "address", "own", "chip"];

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Mky43,
    Mky46,
    Monitor,
}

impl Network {
    pub fn from_document(document: &Document) -> Result<Self, Error> {
        // A newer file may have keys that we lack, and its version is the better explanation.
        document.peek("version").map_or(Ok(()), check_version)?;
        let root = document.root(&KEYS)?;
        if KEYS.iter().all(|key| root.get(key).is_none()) {
            let error = document.error("the file describes no network");
            return Err(error.with_hint("`cunet plan --example` prints one to start from"));
        }
        let final_station = root.get_or("final_station", FinalStation::MAX, |value| {
            value.number(FinalStation::MIN.get()..=FinalStation::MAX.get()).map(FinalStation::new)
        })?;
        let timing = Timing::new(root.get_or("baud", Baud::M12, baud)?, final_station)
            .with_long_frames(root.get_or("long_frames", false, Value::flag)?);

        let sections = root.get_or("station", Vec::new(), Value::list)?;
        if let Some(extra) = sections.get(MAX_STATIONS) {
            let error = extra.error(format_args!("more than {MAX_STATIONS} stations"));
            return Err(error.with_hint("a network has at most 64, and its monitors"));
        }
        let keys = [&STATION_KEYS[..], &io_chip::KEYS, &KEYS[..4]].concat();
        let mut read: Vec<(Station, Table<'_>)> = Vec::new();
        for section in sections {
            let table = section.table(&keys)?;
            let station = station(table, timing)?;
            read.iter().try_for_each(|earlier| check_apart(earlier, &station, table))?;
            read.push((station, table));
        }
        Ok(Self { timing, stations: read.into_iter().map(|(station, _)| station).collect() })
    }
}

fn check_version(value: Value<'_>) -> Result<(), Error> {
    let version = value.number(1..=u32::MAX)?;
    if version > VERSION {
        let error = value.error(format_args!("this file has format version {version}"));
        return Err(error.with_hint(format_args!("this cunet reads version {VERSION}; update it")));
    }
    Ok(())
}

fn baud(value: Value<'_>) -> Result<Baud, Error> {
    let rates = [("12M", Baud::M12), ("6M", Baud::M6), ("3M", Baud::M3)];
    let typed = fold(value.text()?).replace([' ', '_'], "");
    let typed = typed.trim_end_matches("bps");
    let spelt_out =
        (rates.iter()).find(|(word, baud)| typed == fold(word) || typed == baud.rate().to_string());
    spelt_out.map_or_else(|| value.word(&rates), |&(_, baud)| Ok(baud))
}

fn station(table: Table<'_>, timing: Timing) -> Result<Station, Error> {
    if let Some((key, value)) = first_of(table, &KEYS) {
        let error = value.error(format_args!("{key} is a setting of the whole network"));
        return Err(error.with_hint("move it above the first [[station]]"));
    }
    let name = name(table.require("name")?)?;
    let kinds = [("mky43", Kind::Mky43), ("mky46", Kind::Mky46), ("monitor", Kind::Monitor)];
    let kind = table.get_or("chip", Kind::Mky43, |value| value.word(&kinds))?;
    if let Some((key, value)) = first_of(table, &io_chip::KEYS).filter(|_| kind != Kind::Mky46) {
        let error = value.error(format_args!("only an MKY46 has the setting {key}"));
        return Err(error.with_hint("remove it, or write `chip = \"mky46\"`"));
    }
    let chip = match kind {
        Kind::Mky43 => Chip::Mky43(area(table)?),
        Kind::Mky46 => Chip::Mky46(IoChip::read(table, area(table)?, timing)?),
        // The chip ignores its address, so one can stay in the file.
        Kind::Monitor => {
            table.get_or("address", Chip::Monitor, |_| area(table).and(Ok(Chip::Monitor)))?
        }
    };
    Ok(Station { name, chip })
}

fn first_of<'a, 'k>(table: Table<'a>, keys: &[&'k str]) -> Option<(&'k str, Value<'a>)> {
    keys.iter().find_map(|&key| Some((key, table.get(key)?)))
}

fn name(value: Value<'_>) -> Result<String, Error> {
    let name = value.text()?;
    let problem = match name.chars().count() {
        _ if fold(name).is_empty() => "the name is empty",
        ..=MAX_NAME_CHARACTERS => return Ok(name.to_owned()),
        _ => "the name is too long",
    };
    Err(value.error(problem).with_hint(format_args!("use 1 to {MAX_NAME_CHARACTERS} characters")))
}

pub(super) fn address(value: Value<'_>) -> Result<StationAddress, Error> {
    value.number(0..=StationAddress::MAX.get()).map(StationAddress::new)
}

fn area(table: Table<'_>) -> Result<Area, Error> {
    let address = address(table.require("address")?)?;
    table.get_or("own", Area::clipped(address, 1), |own| {
        let width = own.number(1..=63)?;
        Area::try_new(address.get(), width).map_err(|range| {
            own.error(format_args!("{width} blocks from address {address} pass block 63"))
                .with_hint(format_args!("own can be at most {} at this address", range.max))
        })
    })
}

fn check_apart(
    (earlier, earlier_table): &(Station, Table<'_>),
    station: &Station,
    table: Table<'_>,
) -> Result<(), Error> {
    if fold(&earlier.name) == fold(&station.name) {
        let line = earlier_table.require("name")?.line();
        let error = table.require("name")?.error(format_args!("duplicate name {station}"));
        return Err(error.with_hint(format_args!("line {line} has {earlier} already; rename one")));
    }
    match earlier.area().zip(station.area()) {
        Some((taken, wanted)) if taken.overlaps(wanted) => {
            let line = earlier_table.require("address")?.line();
            let message = format_args!("{station} ({wanted}) overlaps {earlier} ({taken})");
            let hint = format_args!("a block has one owner; change this address, or line {line}");
            Err(table.require("address")?.error(message).with_hint(hint))
        }
        _ => Ok(()),
    }
}
