//! The map as Rust constants. Paths are spelt in full, so the file also works under `include!`.

use std::io::{self, Write};

use super::names;
use crate::network::{Chip, IoChip, Network};

pub fn write(out: &mut impl Write, network: &Network) -> io::Result<()> {
    let timing = network.timing;
    writeln!(
        out,
        "// Written by `cunet plan --rust`. To change it, edit the network file.\n\n\
         /// The baud rate, the final station and the frame length.\n\
         pub const TIMING: cunet_proto::Timing =\n    \
         cunet_proto::Timing::new(cunet_proto::Baud::{:?}, cunet_proto::FinalStation::new({}))\n        \
         .with_long_frames({});",
        timing.baud, timing.final_station, timing.long_frames,
    )?;
    let mut areas = String::new();
    for (identifier, station, area) in names::identifiers(network) {
        let new_area = format!("cunet_proto::Area::new({}, {})", area.address(), area.width());
        writeln!(out, "\n/// `{}`: {area}.", names::for_comment(&station.name))?;
        if let Chip::Mky46(io) = station.chip {
            writeln!(out, "pub const {identifier}: cunet_mky46::Layout = {};", layout(io))?;
            areas += &format!("    {new_area},\n");
        } else {
            writeln!(out, "pub const {identifier}: cunet_proto::Area = {new_area};")?;
            areas += &format!("    {identifier},\n");
        }
    }
    writeln!(
        out,
        "\n/// Every station's area.\n\
         pub const MAP: cunet_proto::MemoryMap = cunet_proto::MemoryMap::new(&[\n{areas}]);"
    )
}

fn layout(IoChip { layout, input_half, .. }: IoChip) -> String {
    let (dosa, output_half) = layout.source();
    format!(
        "cunet_mky46::Layout::new(\n    \
         cunet_proto::StationAddress::new({}),\n    \
         cunet_mky46::PinSet::from_bits(0x{:08x}),\n    \
         cunet_proto::Block::new({dosa}),\n    \
         cunet_mky46::Half::{output_half:?},\n\
         )\n\
         .with_input_half(cunet_mky46::Half::{input_half:?})",
        layout.address(),
        layout.outputs().bits(),
    )
}
