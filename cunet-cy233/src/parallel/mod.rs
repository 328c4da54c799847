//! The parallel side over embedded-hal pins, from both ends.
//!
//! - [`Peripheral`] is a CPU beside a real chip.
//! - [`PinDevice`] is the chip's own end, for a [`Node`](crate::node::Node) that replaces one.
//!
//! Every line is open drain with a pull-up, as the chip's are: `set_high` lets it go, and the pin
//! reads the wire. Use a HAL's type-erased pin, so that all have one type.

mod event;
mod peripheral;
mod pin_device;

use cunet_bus::wait::Micros;
use embedded_hal::digital::{InputPin, OutputPin};
pub use event::{Event, PeripheralError};
pub use peripheral::{MAX_LOAD, Peripheral};
pub use pin_device::{PinDevice, Strobes};

/// From the test of the address lines to the test of ACK/.
pub(crate) const ACK_DELAY: Micros = Micros(70);

/// How RD/ and WR/ are used.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Wiring {
    /// RD/ floats. The chip drives WR/, and can signal errors on it.
    #[default]
    Strobed,
    /// RD/ is tied low. The CPU lowers WR/ to let the chip onto a shared data bus.
    BusEnable,
    /// RD/ is tied low. The CPU holds WR/ low, so each written byte stays on the data bus.
    Latched,
}

/// The lines that both ends use.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Pins<P> {
    /// A0 to A7.
    pub address: [P; 8],
    /// D0 to D7.
    pub data: [P; 8],
    /// DAV/: the chip has a byte, or wants one.
    pub dav: P,
    /// ACK/: the device has done its part. Low during the address test, it refuses the message.
    pub ack: P,
    /// R-W/.
    pub rw: P,
    /// FPL/: the device wants to be read.
    pub fpl: P,
    /// WR/: the write strobe and error signal or, without strobes, the bus enable.
    pub wr: P,
}

impl<P: OutputPin> Pins<P> {
    fn free_all(&mut self) -> Result<(), P::Error> {
        let controls = [&mut self.dav, &mut self.ack, &mut self.rw, &mut self.fpl, &mut self.wr];
        controls
            .into_iter()
            .chain(&mut self.address)
            .chain(&mut self.data)
            .try_for_each(P::set_high)
    }
}

/// Lets all eight lines go.
const FREE: u8 = 0xFF;

fn drive<P: OutputPin>(lines: &mut [P; 8], byte: u8) -> Result<(), P::Error> {
    // Zeros first: on its way to another value the address must not pass through "idle".
    for level in [false, true] {
        for (bit, line) in lines.iter_mut().enumerate() {
            if (byte >> bit & 1 == 1) == level {
                line.set_state(level.into())?;
            }
        }
    }
    Ok(())
}

fn sample<P: InputPin>(lines: &mut [P; 8]) -> Result<u8, P::Error> {
    lines.iter_mut().rev().try_fold(0, |byte, line| Ok(byte << 1 | u8::from(line.is_high()?)))
}
