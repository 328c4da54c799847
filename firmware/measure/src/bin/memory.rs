//! Start, read and write.
#![no_std]
#![no_main]

use core::convert::Infallible;

use cunet_measure::{CONTROLLER, Delay, Error, POSITION, SET_POINTS, bus, halt, keep};
use cunet_mky43::{Config, Mky43};

fn control() -> Result<Infallible, Error> {
    let mut chip = Mky43::new(bus(), Delay)?;
    chip.start(Config::new(CONTROLLER))?;
    loop {
        let position = chip.read(POSITION)?;
        chip.write(SET_POINTS, position)?;
    }
}

#[cortex_m_rt::entry]
fn main() -> ! {
    keep(control());
    halt()
}
