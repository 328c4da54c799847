// Written by `cunet plan --rust`. To change it, edit the network file.

/// The baud rate, the final station and the frame length.
#[allow(dead_code)]
pub const TIMING: cunet_proto::Timing =
    cunet_proto::Timing::new(cunet_proto::Baud::M12, cunet_proto::FinalStation::new(4))
        .with_long_frames(false);

/// `controller`: blocks 0 to 1.
#[allow(dead_code)]
pub const CONTROLLER: cunet_proto::Area = cunet_proto::Area::new(0, 2);

/// `panel`: block 2.
#[allow(dead_code)]
pub const PANEL: cunet_proto::Area = cunet_proto::Area::new(2, 1);

/// `valves`: block 4.
#[allow(dead_code)]
pub const VALVES: cunet_mky46::Layout = cunet_mky46::Layout::new(
    cunet_proto::StationAddress::new(4),
    cunet_mky46::PinSet::from_bits(0xffff0000),
    cunet_proto::Block::new(1),
    cunet_mky46::Half::First,
)
.with_input_half(cunet_mky46::Half::First);

/// Every station's area.
#[allow(dead_code)]
pub const MAP: cunet_proto::MemoryMap = cunet_proto::MemoryMap::new(&[
    CONTROLLER,
    PANEL,
    cunet_proto::Area::new(4, 1),
]);
