//! The two kinds of wiring, and the section of a board file that describes each.

use std::num::NonZeroU8;
use std::path::{Path, PathBuf};

use cunet_bus::gpio::{Nanos, Timing};
use cunet_bus::{Width, mmio};

use crate::settings::{Error, Quoted, Value, plain};

/// The last GPIO on a Pi's header. Those above it run the SD card, the radio and the like.
const LAST_HEADER_LINE: u32 = 27;
const LONGEST_WAIT: Nanos = Nanos(1_000_000);

/// How a GPIO chip is found.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum ChipName {
    RaspberryPi,
    Label(String),
    Path(PathBuf),
}

/// `[gpio]`: an 8-bit bus on the lines of one GPIO chip.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct GpioWiring {
    pub chip: ChipName,
    pub address: [u32; 11],
    pub data: [u32; 8],
    pub read: u32,
    pub write: u32,
    pub select: Option<u32>,
    pub interrupt: Option<u32>,
    pub reset: Option<u32>,
    pub timing: Timing,
    /// Every line above, with the name of its signal.
    pub signals: Vec<(String, u32)>,
}

impl GpioWiring {
    pub fn parse(section: Value<'_>, folder: &Path) -> Result<Self, Error> {
        let table = section.table(&[
            "chip", "address", "data", "rd", "wr", "cs", "int", "reset", "setup", "strobe", "hold",
        ])?;
        let chip = table.get_or("chip", ChipName::RaspberryPi, |value| {
            let name = not_empty(value, "chip")?;
            let is_path = name.contains('/');
            Ok(if is_path {
                ChipName::Path(folder.join(name))
            } else {
                ChipName::Label(plain(name))
            })
        })?;
        let mut lines = Claims { header_only: chip == ChipName::RaspberryPi, taken: Vec::new() };
        let address = lines.group(table.require("address")?, "address", 'A')?;
        let data = lines.group(table.require("data")?, "data", 'D')?;
        let read = lines.claim(table.require("rd")?, "#RD")?;
        let write = lines.claim(table.require("wr")?, "#WR")?;
        let mut optional = |key, name| table.get(key).map(|v| lines.claim(v, name)).transpose();
        Ok(Self {
            chip,
            address,
            data,
            read,
            write,
            select: optional("cs", "#CS")?,
            interrupt: optional("int", "#INT0")?,
            reset: optional("reset", "reset")?,
            timing: Timing::new(
                table.get_or("setup", Timing::SLOW.setup, wait)?,
                table.get_or("strobe", Timing::SLOW.strobe, wait)?,
                table.get_or("hold", Timing::SLOW.hold, wait)?,
            ),
            signals: lines.taken.into_iter().map(|(name, line, _)| (name, line)).collect(),
        })
    }
}

/// The GPIO lines that a file has given out so far.
struct Claims<'a> {
    header_only: bool,
    taken: Vec<(String, u32, Value<'a>)>,
}

impl<'a> Claims<'a> {
    fn claim(&mut self, value: Value<'a>, signal: &str) -> Result<u32, Error> {
        let line = value.number(0..=u32::from(u16::MAX))?;
        if self.header_only && line > LAST_HEADER_LINE {
            let error = value.error(format_args!("GPIO {line} for {signal} is not on the header"));
            return Err(error.with_hint(
                "use GPIO numbers, 0 to 27, not pin positions; for other lines, set `chip`",
            ));
        }
        if let Some((other, _, place)) = self.taken.iter().find(|taken| taken.1 == line) {
            let message = format_args!("GPIO {line} is used for both {other} and {signal}");
            let hint = format_args!("each needs its own; {other} is on line {}", place.line());
            return Err(value.error(message).with_hint(hint));
        }
        self.taken.push((signal.into(), line, value));
        Ok(line)
    }

    fn group<const N: usize>(
        &mut self,
        list: Value<'a>,
        key: &str,
        letter: char,
    ) -> Result<[u32; N], Error> {
        let items = list.list()?;
        if items.len() != N {
            let error = list.error(format_args!("{key} needs {N} lines, not {}", items.len()));
            return Err(error.with_hint(format_args!("list {letter}0 to {letter}{}", N - 1)));
        }
        let mut lines = [0; N];
        for (index, item) in items.into_iter().enumerate() {
            lines[index] = self.claim(item, &format!("{letter}{index}"))?;
        }
        Ok(lines)
    }
}

fn wait(value: Value<'_>) -> Result<Nanos, Error> {
    let text = value.text()?;
    let nanos = u32::try_from(value.duration()?.as_nanos()).ok().map(Nanos);
    nanos.filter(|&nanos| nanos <= LONGEST_WAIT).ok_or_else(|| {
        let error = value.error(format_args!("{} is too long a wait", Quoted(text)));
        error.with_hint("it must be from 0ns to 1ms")
    })
}

fn not_empty<'a>(value: Value<'a>, key: &str) -> Result<&'a str, Error> {
    match value.text()? {
        "" => Err(value.error(format_args!("{key} is empty")).with_hint("name the device")),
        text => Ok(text),
    }
}

/// `[mapped]`: a chip in a file that can be mapped into memory.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct MappedWiring {
    pub path: PathBuf,
    pub map: u8,
    pub offset: usize,
    pub width: Width,
    pub layout: mmio::Wiring,
}

impl MappedWiring {
    pub fn parse(section: Value<'_>, folder: &Path) -> Result<Self, Error> {
        let table = section.table(&["path", "width", "map", "offset", "stride", "swapped"])?;
        let path = folder.join(not_empty(table.require("path")?, "path")?);
        let width = table.require("width")?;
        let width = match width.number(0..=u32::MAX)? {
            8 => Width::Bits8,
            16 => Width::Bits16,
            other => {
                let error = width.error(format_args!("no bus has {other} data lines"));
                return Err(error.with_hint("it must be 8 or 16"));
            }
        };
        let offset = table.get_or("offset", 0, |value| {
            let offset = value.number(0..=0x3FFF_FFFF_usize)?;
            if width == Width::Bits16 && offset % 2 == 1 {
                return Err(value
                    .error("offset is odd")
                    .with_hint("a word lies at an even offset"));
            }
            Ok(offset)
        })?;
        let stride = table.get_or("stride", 1, |value| value.number(1..=u8::MAX))?;
        let layout = mmio::Wiring::new(width)
            .with_stride(NonZeroU8::new(stride).unwrap_or(NonZeroU8::MIN))
            .with_swapped_bytes(table.get_or("swapped", false, Value::flag)?);
        // A UIO device has at most five maps.
        let map = table.get_or("map", 0, |value| value.number(0..=4))?;
        Ok(Self { path, map, offset, width, layout })
    }
}
