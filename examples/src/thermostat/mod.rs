//! A plant with three heated zones: six programs, and the signals that they share.
//!
//! Each program takes any bus and any delay, so it runs on a board as it does on the simulator.

mod controller;
mod heater;
mod logger;
mod thermometer;

use cunet_bus::Bus;
use cunet_mky43::{Area, Config, Error, Mky43};
use cunet_proto::signal::Signal;
use embedded_hal::delay::DelayNs;

use crate::if_online;

pub use controller::{Notice, controller, controller_with};
pub use heater::heater;
pub use logger::{Sample, logger};
pub use plant::CONTROLLER;
use plant::controller::{POWER_A, POWER_B, POWER_C};
use plant::{thermometer_a, thermometer_b, thermometer_c};
pub use thermometer::{thermometer, thermometer_with};

/// The code that `build.rs` makes of the network file.
pub mod plant {
    include!(concat!(env!("OUT_DIR"), "/thermostat.rs"));
}

/// The thermometer of each zone.
pub const THERMOMETERS: [Area; 3] =
    [plant::THERMOMETER_A, plant::THERMOMETER_B, plant::THERMOMETER_C];

/// The power that the controller wants in each zone. All three move in one piece.
pub const COMMANDS: [Signal<u16>; 3] = [POWER_A, POWER_B, POWER_C];

/// How often each program goes round its loop.
pub const PERIOD_MS: u32 = 10;

/// One of the three zones.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Zone {
    /// The first.
    A,
    /// The second.
    B,
    /// The third.
    C,
}

impl Zone {
    /// All three.
    pub const ALL: [Self; 3] = [Self::A, Self::B, Self::C];

    /// Its thermometer's signal, in raw tenths of a degree.
    pub const fn temperature(self) -> Signal<i16> {
        [thermometer_a::TEMPERATURE, thermometer_b::TEMPERATURE, thermometer_c::TEMPERATURE]
            [self as usize]
            .raw()
    }

    /// Its thermometer's set-up.
    pub const fn config(self) -> Config {
        [thermometer_a::CONFIG, thermometer_b::CONFIG, thermometer_c::CONFIG][self as usize]
    }
}

/// Tenths of a degree Celsius.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Temperature(pub i16);

impl core::fmt::Display for Temperature {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "{:.1} °C", f32::from(self.0) / 10.0)
    }
}

/// Percent of a heating element's full power.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Power(pub u16);

impl Power {
    /// The safe state.
    pub const OFF: Self = Self(0);
    /// The most.
    pub const FULL: Self = Self(100);
}

/// Sleeps for a period. If the station has left the network or its chip was reset meanwhile, this
/// brings it back with its safe values.
fn next_period<B: Bus>(chip: &mut Mky43<B, impl DelayNs>) -> Result<(), Error<B::Error>> {
    chip.delay().delay_ms(PERIOD_MS);
    if_online(chip.recover()).map(drop)
}
