use cunet_bus::Bus;
use cunet_mky43::{Config, Error, Mky43, Signals};
use embedded_hal::delay::DelayNs;

use super::{PERIOD_MS, Temperature, Zone};
use crate::if_online;

/// Publishes a zone's temperature until `sensor` gives no more, and then leaves the network, so
/// that nobody takes the last reading for a fresh one.
pub fn thermometer<B: Bus>(
    chip: &mut Mky43<B, impl DelayNs>,
    zone: Zone,
    sensor: impl FnMut() -> Option<Temperature>,
) -> Result<(), Error<B::Error>> {
    thermometer_with(chip, zone.config(), zone, sensor)
}

/// As [`thermometer`], with a set-up of your own for the zone's area.
pub fn thermometer_with<B: Bus>(
    chip: &mut Mky43<B, impl DelayNs>,
    config: Config,
    zone: Zone,
    mut sensor: impl FnMut() -> Option<Temperature>,
) -> Result<(), Error<B::Error>> {
    let Some(first) = sensor() else { return Ok(()) };
    // The first reading goes in before the start, so that nobody sees a false 0 °C.
    chip.configure(config)?;
    chip.set(zone.temperature(), first.0)?;
    chip.join()?;
    while let Some(temperature) = sensor() {
        // A recovery sends the safe value, 0 °C. The reading must replace it at once, because the
        // others take this station's data as fresh three cycles later.
        if_online(chip.recover())?;
        if_online(chip.set(zone.temperature(), temperature.0))?;
        chip.delay().delay_ms(PERIOD_MS);
    }
    chip.stop()
}
