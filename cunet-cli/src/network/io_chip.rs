//! An MKY46's part of a network file.

use cunet_linux::settings::{Error, Table, Value};
use cunet_mky46::{Half, Ios, Layout, Level, PinSet, Straps};
use cunet_proto::{Area, Offset, Timing};

use super::file;

pub const KEYS: [&str; 8] =
    ["ios", "dosa", "dohl", "ioswap", "inv", "outputs", "output_half", "input_half"];

const LEVELS: [(&str, Level); 2] = [("high", Level::High), ("low", Level::Low)];
const HALVES: [(&str, Half); 2] = [("first", Half::First), ("second", Half::Second)];

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct IoChip {
    pub straps: Straps,
    /// What follows from the straps, unless the file says that this board differs.
    pub layout: Layout,
    pub input_half: Half,
}

impl IoChip {
    pub(super) fn read(table: Table<'_>, area: Area, timing: Timing) -> Result<Self, Error> {
        if area.width() > 1 {
            let error = table.require("own")?.error("an MKY46 owns one block");
            return Err(error.with_hint("remove this line"));
        }
        let level = |key| table.get_or(key, Level::High, |value| value.word(&LEVELS));
        let half = |key, default| table.get_or(key, default, |value| value.word(&HALVES));

        let mut straps = Straps::at(area.address())
            .with_baud(timing.baud)
            .with_long_frames(timing.long_frames)
            .with_inv(table.get_or("inv", false, Value::flag)?);
        straps.ios = Ios::new(table.require("ios")?.number(0..=7)?);
        straps.ioswap = level("ioswap")?;
        straps.dohl = level("dohl")?;
        let outputs = table.get_or("outputs", straps.outputs(), |mask| {
            mask.number(0..=u32::MAX).map(PinSet::from_bits)
        })?;
        if !outputs.is_empty() || table.get("dosa").is_some() {
            straps.dosa = file::address(table.require("dosa")?)?.block();
        }
        let output_half = half("output_half", straps.layout().source().1)?;
        let input_half = half("input_half", Half::First)?;
        let layout = Layout::new(straps.address, outputs, straps.dosa, output_half);
        Ok(Self { straps, layout: layout.with_input_half(input_half), input_half })
    }

    /// The first of the four bytes that hold its inputs.
    pub fn input_offset(self) -> Offset {
        Offset::new(self.straps.address.block().offset().get() + start(self.input_half))
    }

    /// The first of the four bytes that its outputs follow; `None` if it has no outputs.
    pub fn output_offset(self) -> Option<Offset> {
        let (block, half) = self.layout.source();
        (!self.layout.outputs().is_empty()).then(|| Offset::new(block.offset().get() + start(half)))
    }
}

fn start(half: Half) -> u16 {
    match half {
        Half::First => 0,
        Half::Second => 4,
    }
}
