//! The wires from a CPU on the same board to a modelled MKY46.

use std::convert::Infallible;
use std::time::Duration;

use cunet_mky46::PinNumber;
use cunet_mky46::local::{Strobe, StrobeName};
use embedded_hal::digital::{self, OutputPin};

use super::chip::Mky46Chip;
use crate::Node;

/// Touching a wire takes time, so that the chip can act between any two.
const TOUCH: Duration = Duration::from_nanos(20);

/// An input of a modelled MKY46, as the embedded-hal output pin that drives it.
#[derive(Debug, Clone)]
pub struct DrivePin {
    pub(super) node: Node,
    pub(super) pin: PinNumber,
}

impl DrivePin {
    fn drive(&self, high: bool) -> Result<(), Infallible> {
        let number = self.pin.get();
        self.node.access(TOUCH, false, |chip: &mut Mky46Chip, _| {
            chip.driven = chip.driven & !(1 << number) | u32::from(high) << number;
        });
        Ok(())
    }
}

impl digital::ErrorType for DrivePin {
    type Error = Infallible;
}

impl OutputPin for DrivePin {
    fn set_low(&mut self) -> Result<(), Infallible> {
        self.drive(false)
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        self.drive(true)
    }
}

/// STB1 or STB2 of a modelled MKY46, on an input that latches the end of each pulse.
#[derive(Debug, Clone)]
pub struct StrobeFlag {
    node: Node,
    name: StrobeName,
    seen: u64,
}

impl StrobeFlag {
    pub(super) fn new(node: Node, name: StrobeName) -> Self {
        let seen = node.with(|chip, _| pulses(chip, name));
        Self { node, name, seen }
    }
}

fn pulses(chip: &mut Mky46Chip, name: StrobeName) -> u64 {
    match name {
        StrobeName::Stb1 => chip.stb1.count,
        StrobeName::Stb2 => chip.stb2.count,
    }
}

impl cunet_bus::ErrorType for StrobeFlag {
    type Error = Infallible;
}

impl Strobe for StrobeFlag {
    fn take(&mut self) -> Result<bool, Infallible> {
        let count = self.node.access(TOUCH, false, |chip, _| pulses(chip, self.name));
        Ok(std::mem::replace(&mut self.seen, count) != count)
    }
}
