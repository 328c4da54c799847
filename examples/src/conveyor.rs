//! A conveyor's controller. One MKY46 has the buttons, and another the motor.
//!
//! The belt runs from a press of the start button until the stop button is pressed or a station
//! falls silent, and never starts again by itself.

use core::cell::RefCell;
use core::convert::Infallible;

use cunet_bus::Bus;
use cunet_mky43::Mky43;
use cunet_mky46::{Edges, Error, IoMap, PinSet};
use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{OutputPin, StatefulOutputPin};

pub use self::plant::drive::STRAPS as DRIVE;
pub use self::plant::drive::pins::{HEARTBEAT, MOTOR};
pub use self::plant::panel::STRAPS as PANEL;
pub use self::plant::panel::pins::{LAMP, NOT_STOP, START};
use crate::if_online;

/// The code that `build.rs` makes of `conveyor.toml`.
pub mod plant {
    include!(concat!(env!("OUT_DIR"), "/conveyor.rs"));
}

const IO: IoMap<2> = IoMap::new(plant::CONTROLLER, [plant::PANEL, plant::DRIVE]);

/// Over one cycle of 2.365 ms, so that each heartbeat crosses, and under three, so that the
/// shortest absence of a member is seen.
const SCAN_MS: u32 = 5;

/// What the belt is doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum State {
    /// Waiting for the start button.
    Stopped,
    /// Moving.
    Running,
    /// Stopped, because a chip cannot be heard.
    CutOff,
}

impl State {
    fn after(self, buttons: Edges) -> Self {
        match self {
            _ if !buttons.levels.contains(NOT_STOP) => Self::Stopped,
            Self::Stopped if buttons.rising.contains(START) => Self::Running,
            // A button that went down during the silence is no order to start now.
            Self::CutOff => Self::Stopped,
            unchanged => unchanged,
        }
    }
}

/// Controls the belt for ever, and tells `report` of each new state.
pub fn run<B: Bus>(
    bus: B,
    mut delay: impl DelayNs + Clone,
    mut report: impl FnMut(State),
) -> Result<Infallible, Error<cunet_mky43::Error<B::Error>>> {
    let config = plant::controller::CONFIG;
    let mut chip = Mky43::new(bus, delay.clone()).map_err(Error::Driver)?;
    if !chip.resume(config).map_err(Error::Driver)? {
        chip.configure(config).map_err(Error::Driver)?;
    }
    let chip = RefCell::new(chip);
    let [mut panel, mut drive] = IO.attach(&chip)?;
    chip.borrow_mut().join().map_err(Error::Driver)?;

    let mut motor = drive.output(MOTOR)?;
    let mut heartbeat = drive.output(HEARTBEAT)?;
    // After a restart of the CPU alone, a running belt goes on running.
    let mut state = if motor.is_set_high()? { State::Running } else { State::Stopped };
    let mut reported = None;
    loop {
        // After a pulled cable or a reset of its chip, the station comes back with its outputs low.
        if !matches!(chip.borrow_mut().recover(), Ok(None)) {
            state = State::CutOff;
        }
        let buttons = if_online(drive.read().and_then(|_| panel.edges()))?;
        state = buttons.map_or(State::CutOff, |buttons| state.after(buttons));
        // These are written during a silence too, so that a chip that returns finds them low.
        let running = state == State::Running;
        if_online(motor.set_state(running.into()))?;
        if_online(panel.write(if running { LAMP.into() } else { PinSet::EMPTY }))?;
        if_online(heartbeat.toggle())?;
        if reported.replace(state) != Some(state) {
            report(state);
        }
        delay.delay_ms(SCAN_MS);
    }
}
