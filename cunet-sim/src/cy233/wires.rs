use std::array;
use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use cunet_cy233::parallel::{Pins, Strobes};
use embedded_hal::digital::{ErrorType, InputPin, OutputPin};

#[derive(Debug, Default)]
struct Wire {
    /// How many pins pull it low.
    pulls: AtomicU32,
    falls: AtomicU32,
}

/// The open-drain wires of one node's parallel side. Each call makes another set of pins on them:
/// one for the chip's end, one for the device's, and one for a test to look with.
#[derive(Debug, Clone, Default)]
pub struct Wires {
    address: [Arc<Wire>; 8],
    data: [Arc<Wire>; 8],
    controls: [Arc<Wire>; 5],
    strobes: [Arc<Wire>; 2],
}

impl Wires {
    /// Wires that nothing pulls low.
    pub fn new() -> Self {
        Self::default()
    }

    /// Wires with DAV/ tied to ACK/, so that the chip acknowledges itself.
    pub fn with_automatic_handshake() -> Self {
        let mut wires = Self::new();
        wires.controls[1] = Arc::clone(&wires.controls[0]);
        wires
    }

    /// Pins on the lines that both ends use.
    pub fn pins(&self) -> Pins<WirePin> {
        let bus = |wires: &[Arc<Wire>; 8]| array::from_fn(|bit| WirePin::on(&wires[bit]));
        let [dav, ack, rw, fpl, wr] = self.controls.each_ref().map(WirePin::on);
        Pins { address: bus(&self.address), data: bus(&self.data), dav, ack, rw, fpl, wr }
    }

    /// Pins on ADDR/ and RD/.
    pub fn strobes(&self) -> Strobes<WirePin> {
        let [addr, rd] = self.strobes.each_ref().map(WirePin::on);
        Strobes { addr, rd }
    }
}

/// An open-drain pin on one of the [`Wires`]. Dropping it lets the wire go.
#[derive(Debug)]
pub struct WirePin {
    wire: Arc<Wire>,
    pulling: bool,
}

impl WirePin {
    fn on(wire: &Arc<Wire>) -> Self {
        Self { wire: Arc::clone(wire), pulling: false }
    }

    /// How often the wire has gone low, for counting strobes.
    pub fn falls(&self) -> u32 {
        self.wire.falls.load(Relaxed)
    }

    fn pull(&mut self, pulling: bool) {
        match (std::mem::replace(&mut self.pulling, pulling), pulling) {
            (false, true) if self.wire.pulls.fetch_add(1, Relaxed) == 0 => {
                self.wire.falls.fetch_add(1, Relaxed);
            }
            (true, false) => {
                self.wire.pulls.fetch_sub(1, Relaxed);
            }
            _ => {}
        }
    }
}

impl Drop for WirePin {
    fn drop(&mut self) {
        self.pull(false);
    }
}

impl ErrorType for WirePin {
    type Error = Infallible;
}

impl OutputPin for WirePin {
    fn set_low(&mut self) -> Result<(), Infallible> {
        self.pull(true);
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        self.pull(false);
        Ok(())
    }
}

impl InputPin for WirePin {
    fn is_high(&mut self) -> Result<bool, Infallible> {
        Ok(self.wire.pulls.load(Relaxed) == 0)
    }

    fn is_low(&mut self) -> Result<bool, Infallible> {
        self.is_high().map(|high| !high)
    }
}
