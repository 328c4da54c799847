use core::convert::Infallible;

use cunet_bus::Bus;
use cunet_mky43::{Config, Error, Heartbeat, Liveness, Micros, Mky43};
use embedded_hal::delay::DelayNs;

use super::{COMMANDS, CONTROLLER_BEAT, HEATER, PERIOD_MS, Power, if_fresh, next_period};

/// Drives the heating elements as the controller says, and turns them off if it goes silent or
/// hangs.
pub fn heater<B: Bus>(
    chip: &mut Mky43<B, impl DelayNs>,
    mut drive: impl FnMut([Power; 3]),
) -> Result<Infallible, Error<B::Error>> {
    const ALL_OFF: [Power; 3] = [Power::OFF; 3];
    const PERIOD: Micros = Micros(PERIOD_MS * 1000);
    drive(ALL_OFF);
    let mut follow = || -> Result<Infallible, Error<B::Error>> {
        chip.start(Config::new(HEATER))?;
        let mut controller = Heartbeat::new(CONTROLLER_BEAT, PERIOD.times(10));
        loop {
            let alive = if_fresh(controller.look(chip, PERIOD))? == Some(Liveness::Alive);
            drive(if alive { chip.read(COMMANDS)? } else { ALL_OFF });
            next_period(chip)?;
        }
    };
    follow().inspect_err(|_| drive(ALL_OFF))
}
