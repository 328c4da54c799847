//! The memory map, and what the controller makes of it.

use cunet_bus::Bus;
use cunet_mky43::{Area, Error, Handler, Var};

pub const SENSOR: Area = Area::new(0, 1);
pub const POSITION: Var<i16> = SENSOR.var(0);

pub const CONTROLLER: Area = Area::new(1, 2);
/// In the first block, which the main half writes.
pub const MAILS_ANSWERED: Var<u16> = CONTROLLER.var(0);
/// In the last block, which the control loop's half writes.
pub const DRIVE: Var<i16> = CONTROLLER.var(8);

const SET_POINT: i16 = 1000;

/// One step of the control loop. The drive rests unless the sensor is being heard.
pub fn control<B: Bus>(chip: &mut Handler<B>) -> Result<(), Error<B::Error>> {
    let drive = chip.read_fresh(POSITION).map_or(0, |position| SET_POINT.saturating_sub(position));
    chip.write(DRIVE, drive)
}
