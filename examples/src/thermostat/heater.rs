use core::convert::Infallible;

use cunet_bus::Bus;
use cunet_mky43::{Error, Heartbeat, Liveness, Micros, Mky43, Signals};
use embedded_hal::delay::DelayNs;

use super::{COMMANDS, PERIOD_MS, Power, next_period, plant};
use crate::if_online;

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
        chip.start(plant::heater::CONFIG)?;
        let mut controller = Heartbeat::new(plant::controller::BEAT, PERIOD.times(10));
        loop {
            let alive = if_online(controller.look(chip, PERIOD))? == Some(Liveness::Alive);
            let commands = if_online(chip.get(COMMANDS))?.filter(|_| alive);
            drive(commands.map_or(ALL_OFF, |commands| commands.map(Power)));
            next_period(chip)?;
        }
    };
    follow().inspect_err(|_| drive(ALL_OFF))
}
