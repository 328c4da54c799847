use cunet_bus::Bus;
use cunet_mky43::{Config, Error, Mky43, Phase, Signals, Timing};
use embedded_hal::delay::DelayNs;

use super::{COMMANDS, Power, Temperature, Zone, next_period, plant};
use crate::if_online;

/// What the controller has to tell.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Notice {
    /// It has cut the cycle down to the plant's six stations.
    Resized(Timing),
    /// A thermometer has gone silent, and the zone's heating is off.
    Lost(Zone),
    /// That thermometer is back.
    Back(Zone),
}

/// Holds each zone at its set point while `running` says so, and turns the heating off at the end.
pub fn controller<B: Bus>(
    chip: &mut Mky43<B, impl DelayNs>,
    set_points: [Temperature; 3],
    notify: impl FnMut(Notice),
    running: impl FnMut() -> bool,
) -> Result<(), Error<B::Error>> {
    controller_with(chip, plant::controller::CONFIG, set_points, notify, running)
}

/// As [`controller`], with a set-up of your own for its area.
pub fn controller_with<B: Bus>(
    chip: &mut Mky43<B, impl DelayNs>,
    config: Config,
    set_points: [Temperature; 3],
    mut notify: impl FnMut(Notice),
    mut running: impl FnMut() -> bool,
) -> Result<(), Error<B::Error>> {
    // The signals start at their safe values, which is all heating off.
    chip.start(config)?;
    let mut regulators = set_points.map(Regulator::new);
    let mut lost = [false; 3];
    while running() {
        let size = plant::TIMING.final_station;
        let is_running = if_online(chip.status())?.is_some_and(|it| it.phase == Phase::Run);
        if is_running && if_online(chip.final_station())? != Some(size) {
            // If the cable fails meanwhile, the next round tries again.
            if if_online(chip.resize(size))?.is_some() {
                notify(Notice::Resized(plant::TIMING));
            }
        }
        let mut commands = [Power::OFF; 3];
        for (index, zone) in Zone::ALL.into_iter().enumerate() {
            let regulator = &mut regulators[index];
            match if_online(chip.get(zone.temperature()))?.map(Temperature) {
                Some(temperature) => {
                    commands[index] = regulator.power_for(temperature);
                    if core::mem::take(&mut lost[index]) {
                        notify(Notice::Back(zone));
                    }
                }
                None if regulator.begun && !lost[index] => {
                    lost[index] = true;
                    notify(Notice::Lost(zone));
                }
                None => {}
            }
        }
        if_online(chip.set(COMMANDS, commands.map(|power| power.0)))?;
        if_online(chip.beat(plant::controller::BEAT))?;
        next_period(chip)?;
    }
    // The chip goes on sending this after the program has gone.
    chip.set(COMMANDS, [Power::OFF.0; 3])
}

/// A proportional and integral regulator.
struct Regulator {
    set_point: Temperature,
    /// The sum of the errors, in tenths of a degree.
    integral: i32,
    begun: bool,
}

impl Regulator {
    /// The sum of errors that gives one percent of power.
    const INTEGRAL_SCALE: i32 = 8;

    fn new(set_point: Temperature) -> Self {
        Self { set_point, integral: 0, begun: false }
    }

    fn power_for(&mut self, temperature: Temperature) -> Power {
        let full = i32::from(Power::FULL.0);
        let error = i32::from(self.set_point.0) - i32::from(temperature.0);
        let power = 2 * error + self.integral / Self::INTEGRAL_SCALE;
        // Summing while the heater can do no more would only overshoot later.
        if (0..full).contains(&power) {
            self.integral += error;
        }
        self.begun = true;
        Power(power.clamp(0, full) as u16)
    }
}
