//! The map as Rust constants. Paths are spelt in full, so the file also works under `include!`.

use std::io::{self, Write};

use crate::network::{Chip, IoChip, Network, identifiers};

/// A program seldom uses every constant, and should not be warned of the others.
const PUB_CONST: &str = "#[allow(dead_code)]\npub const";

/// Writes `network` as Rust constants. They need `cunet-proto`, and `cunet-mky46` for an MKY46.
///
/// If there are signals, each station also gets a module, which needs `cunet-mky43`.
pub fn write(out: &mut impl Write, network: &Network) -> io::Result<()> {
    let timing = network.timing;
    writeln!(
        out,
        "// Written by `cunet plan --rust`. To change it, edit the network file.\n\n\
         /// The baud rate, the final station and the frame length.\n\
         {PUB_CONST} TIMING: cunet_proto::Timing =\n    \
         cunet_proto::Timing::new(cunet_proto::Baud::{:?}, cunet_proto::FinalStation::new({}))\n        \
         .with_long_frames({});",
        timing.baud, timing.final_station, timing.long_frames,
    )?;
    let mut areas = String::new();
    for (identifier, station, area) in identifiers::identifiers(network) {
        let new_area = format!("cunet_proto::Area::new({}, {})", area.address(), area.width());
        writeln!(out, "\n/// `{}`: {area}.", identifiers::for_comment(&station.name))?;
        let (kind, value, entry) = match station.chip {
            Chip::Mky46(io) => ("cunet_mky46::Layout", layout(io), &new_area),
            _ => ("cunet_proto::Area", new_area.clone(), &identifier),
        };
        writeln!(out, "{PUB_CONST} {identifier}: {kind} = {value};")?;
        areas += &format!("    {entry},\n");
        let aliases =
            [identifiers::id(station, &identifier), identifiers::lasting(network, station)];
        for alias in aliases.into_iter().flatten().filter(|alias| *alias != identifier) {
            writeln!(out, "/// The same, under a name that stays when the address changes.")?;
            writeln!(out, "{PUB_CONST} {alias}: {kind} = {identifier};")?;
        }
    }
    writeln!(
        out,
        "\n/// Every station's area.\n\
         {PUB_CONST} MAP: cunet_proto::MemoryMap = cunet_proto::MemoryMap::new(&[\n{areas}]);"
    )?;
    // Code for a file without signals must go on building without the driver.
    if network.signals.is_empty() { Ok(()) } else { super::rust_signals::write(out, network) }
}

fn layout(IoChip { layout, input_half, .. }: IoChip) -> String {
    let (dosa, output_half) = layout.source();
    let safe = match layout.safe_levels().bits() {
        0 => String::new(),
        high => format!("\n.with_safe_levels(cunet_mky46::PinSet::from_bits(0x{high:08x}))"),
    };
    format!(
        "cunet_mky46::Layout::new(\n    \
         cunet_proto::StationAddress::new({}),\n    \
         cunet_mky46::PinSet::from_bits(0x{:08x}),\n    \
         cunet_proto::Block::new({dosa}),\n    \
         cunet_mky46::Half::{output_half:?},\n\
         )\n\
         .with_input_half(cunet_mky46::Half::{input_half:?}){safe}",
        layout.address(),
        layout.outputs().bits(),
    )
}
