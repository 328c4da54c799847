// Written by `cunet plan --rust`. To change it, edit the network file.

/// The baud rate, the final station and the frame length.
#[allow(dead_code)]
pub const TIMING: cunet_proto::Timing =
    cunet_proto::Timing::new(cunet_proto::Baud::M12, cunet_proto::FinalStation::new(63))
        .with_long_frames(false);

/// `a-b`: block 0.
#[allow(dead_code)]
pub const A_B_AT_0_AT_0: cunet_proto::Area = cunet_proto::Area::new(0, 1);

/// `a_b`: block 1.
#[allow(dead_code)]
pub const A_B_AT_1: cunet_proto::Area = cunet_proto::Area::new(1, 1);

/// `A B at 0`: block 2.
#[allow(dead_code)]
pub const A_B_AT_0: cunet_proto::Area = cunet_proto::Area::new(2, 1);

/// `map`: block 3.
#[allow(dead_code)]
pub const MAP_AT_3: cunet_proto::Area = cunet_proto::Area::new(3, 1);

/// `timing`: block 4.
#[allow(dead_code)]
pub const TIMING_AT_4: cunet_proto::Area = cunet_proto::Area::new(4, 1);

/// `self`: block 5.
#[allow(dead_code)]
pub const SELF: cunet_proto::Area = cunet_proto::Area::new(5, 1);

/// `1st`: block 6.
#[allow(dead_code)]
pub const STATION_6: cunet_proto::Area = cunet_proto::Area::new(6, 1);
/// The same, under a name that stays when the address changes.
#[allow(dead_code)]
pub const _1ST: cunet_proto::Area = STATION_6;

/// `温度計`: block 7.
#[allow(dead_code)]
pub const STATION_7_AT_7: cunet_proto::Area = cunet_proto::Area::new(7, 1);
/// The same, under a name that stays when the address changes.
#[allow(dead_code)]
pub const 温度計: cunet_proto::Area = STATION_7_AT_7;

/// `制御`: block 8.
#[allow(dead_code)]
pub const STATION_8: cunet_proto::Area = cunet_proto::Area::new(8, 1);
/// The same, under a name that stays when the address changes.
#[allow(dead_code)]
pub const 制御: cunet_proto::Area = STATION_8;

/// `station 7`: block 9.
#[allow(dead_code)]
pub const STATION_7_AT_9: cunet_proto::Area = cunet_proto::Area::new(9, 1);

/// `final`: block 10.
#[allow(dead_code)]
pub const FINAL: cunet_proto::Area = cunet_proto::Area::new(10, 1);

/// `x __ int evil_ __`: block 11.
#[allow(dead_code)]
pub const X_INT_EVIL: cunet_proto::Area = cunet_proto::Area::new(11, 1);

/// `y_pub const EVIL: u8 _ 1_ __`: block 12.
#[allow(dead_code)]
pub const Y_PUB_CONST_EVIL_U8_1: cunet_proto::Area = cunet_proto::Area::new(12, 1);

/// `z ___`: block 13.
#[allow(dead_code)]
pub const Z: cunet_proto::Area = cunet_proto::Area::new(13, 1);

/// `w_`: block 14.
#[allow(dead_code)]
pub const W: cunet_proto::Area = cunet_proto::Area::new(14, 1);

/// `__2J__`: block 15.
#[allow(dead_code)]
pub const STATION_15: cunet_proto::Area = cunet_proto::Area::new(15, 1);
/// The same, under a name that stays when the address changes.
#[allow(dead_code)]
pub const _2J: cunet_proto::Area = STATION_15;

/// `valves offset`: block 16.
#[allow(dead_code)]
pub const VALVES_OFFSET: cunet_proto::Area = cunet_proto::Area::new(16, 1);

/// `valves`: block 40.
#[allow(dead_code)]
pub const VALVES: cunet_mky46::Layout = cunet_mky46::Layout::new(
    cunet_proto::StationAddress::new(40),
    cunet_mky46::PinSet::from_bits(0xffff0000),
    cunet_proto::Block::new(1),
    cunet_mky46::Half::Second,
)
.with_input_half(cunet_mky46::Half::First);

/// Every station's area.
#[allow(dead_code)]
pub const MAP: cunet_proto::MemoryMap = cunet_proto::MemoryMap::new(&[
    A_B_AT_0_AT_0,
    A_B_AT_1,
    A_B_AT_0,
    MAP_AT_3,
    TIMING_AT_4,
    SELF,
    STATION_6,
    STATION_7_AT_7,
    STATION_8,
    STATION_7_AT_9,
    FINAL,
    X_INT_EVIL,
    Y_PUB_CONST_EVIL_U8_1,
    Z,
    W,
    STATION_15,
    VALVES_OFFSET,
    cunet_proto::Area::new(40, 1),
]);
