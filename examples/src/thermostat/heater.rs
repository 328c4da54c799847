use core::convert::Infallible;

use cunet_bus::Bus;
use cunet_mky43::{Config, Error, Mky43};
use embedded_hal::delay::DelayNs;

use super::{COMMANDS, HEATER, Power, if_fresh, next_period};

/// Drives the heating elements as the controller says, and turns them off without it.
pub fn heater<B: Bus>(
    chip: &mut Mky43<B, impl DelayNs>,
    mut drive: impl FnMut([Power; 3]),
) -> Result<Infallible, Error<B::Error>> {
    const ALL_OFF: [Power; 3] = [Power::OFF; 3];
    drive(ALL_OFF);
    let mut follow = || -> Result<Infallible, Error<B::Error>> {
        chip.start(Config::new(HEATER))?;
        loop {
            drive(if_fresh(chip.read_fresh(COMMANDS))?.unwrap_or(ALL_OFF));
            next_period(chip)?;
        }
    };
    follow().inspect_err(|_| drive(ALL_OFF))
}
