use core::convert::Infallible;

use cunet_bus::Bus;
use cunet_mky43::{Error, Mky43, Signals, UtilityPin, UtilitySignal};
use embedded_hal::delay::DelayNs;

use super::{COMMANDS, Power, Temperature, Zone, next_period, plant};
use crate::if_online;

/// One zone at one moment. A value is `None` while its station is silent.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Sample {
    /// What the thermometer says.
    pub temperature: Option<Temperature>,
    /// What the controller wants.
    pub power: Option<Power>,
}

/// Records all three zones every period. Its UTY1 pin marks each cycle, for a counter to time.
pub fn logger<B: Bus>(
    chip: &mut Mky43<B, impl DelayNs>,
    mut record: impl FnMut([Sample; 3]),
) -> Result<Infallible, Error<B::Error>> {
    chip.start(plant::logger::CONFIG.with_utility(UtilityPin::Uty1, UtilitySignal::CycleStart))?;
    loop {
        let commands = if_online(chip.get(COMMANDS))?;
        let mut samples = [Sample::default(); 3];
        for (sample, zone) in samples.iter_mut().zip(Zone::ALL) {
            sample.temperature = if_online(chip.get(zone.temperature()))?.map(Temperature);
            sample.power = commands.map(|commands| Power(commands[zone as usize]));
        }
        record(samples);
        next_period(chip)?;
    }
}
