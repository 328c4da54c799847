//! The MKY46, behind its pins.

mod chip;
mod wires;

use std::ops::Deref;
use std::time::Duration;

use chip::Mky46Chip;
use cunet_mky46::local::StrobeName;
use cunet_mky46::{ConfigError, PinNumber, PinSet, Straps};
pub use wires::{DrivePin, StrobeFlag};

use crate::{Network, Node, SignalPin};

bitflags::bitflags! {
    /// The other plausible reading of each point that the manuals leave open about the MKY46.
    ///
    /// The first two move the pins in global memory, so a program for them gives its own
    /// [`Layout`](cunet_mky46::Layout). The driver works under the others as it is.
    #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
    pub struct Mky46Readings: u32 {
        /// Its inputs are in bytes 4 to 7 of its block, and DOHL high takes bytes 4 to 7.
        const HALVES_SWAPPED = 1 << 0;
        /// With IOSWAP high the inputs are the highest pins, not the lowest.
        const INPUTS_HIGHEST = 1 << 1;
        /// The outputs are updated just after the DOSA frame, not at the start of the next cycle.
        const EARLY_OUTPUTS = 1 << 2;
        /// The outputs are reset, not held, while the DOSA station is not a member.
        const RESET_WITHOUT_SOURCE = 1 << 3;
        /// The outputs hold when the chip leaves RUN: their reset is an option that the board
        /// has not wired.
        const NO_OUTPUT_RESET = 1 << 4;
    }
}

/// A pin of the MKY46 that can be watched.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mky46Pin {
    /// An I/O pin, whichever side drives it.
    Io(PinNumber),
    /// STB1: high for 2 µs from each update of the outputs.
    Stb1,
    /// STB2: high for 2 µs from each sample of the inputs, which begins the chip's own frame.
    Stb2,
    /// #CYCT: a low pulse at the start of each cycle.
    Cyct,
    /// #PING: high from a PING until the next packet of data.
    Ping,
}

impl Mky46Pin {
    fn bit(self) -> u32 {
        match self {
            Self::Io(pin) => pin.get().into(),
            Self::Stb1 => 32,
            Self::Stb2 => 33,
            Self::Cyct => 34,
            Self::Ping => 35,
        }
    }
}

/// A moment at which the output pins changed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct OutputChange {
    /// The virtual time.
    pub at: Duration,
    /// The outputs that were high from then on.
    pub levels: PinSet,
}

impl Network {
    /// Adds an MKY46. It has power, so it starts at once.
    pub fn add_mky46(&self, straps: Straps) -> Mky46Model {
        self.add_mky46_with(straps, Mky46Readings::empty())
    }

    /// Adds an MKY46 that reads the manuals' open points in these other ways.
    pub fn add_mky46_with(&self, straps: Straps, readings: Mky46Readings) -> Mky46Model {
        Mky46Model(self.add(Mky46Chip::new(straps, readings)))
    }
}

/// A modelled MKY46. It is a [`Node`] too, which has the faults.
///
/// Its levels are voltages, so INV lies between them and global memory. The inputs start low, and
/// the outputs of a chip without power are low.
///
/// ```
/// use std::time::Duration;
///
/// use cunet_mky46::{Level, PinSet, Straps};
/// use cunet_sim::{Network, Sim};
///
/// let sim = Sim::new(1);
/// let network = Network::new(&sim);
/// let switches = network.add_mky46(Straps::new(0));
/// let lamps = network.add_mky46(Straps::new(1).with_outputs(32).with_dosa(0, Level::High));
///
/// switches.set_inputs(PinSet::from_bits(0xCAFE));
/// sim.run_for(Duration::from_millis(30));
/// assert_eq!(lamps.outputs().bits(), 0xCAFE);
/// ```
#[derive(Debug, Clone)]
pub struct Mky46Model(Node);

impl Deref for Mky46Model {
    type Target = Node;

    fn deref(&self) -> &Node {
        &self.0
    }
}

impl Mky46Model {
    /// Its straps.
    pub fn straps(&self) -> Straps {
        self.chip(|chip| chip.straps)
    }

    /// Drives the inputs in `high` high, and the others low. Outputs in `high` are ignored.
    pub fn set_inputs(&self, high: PinSet) {
        self.chip(|chip| chip.driven = high.bits());
    }

    /// The inputs that are driven high.
    pub fn inputs(&self) -> PinSet {
        PinSet::from_bits(self.chip(|chip| chip.driven & chip.input_mask))
    }

    /// The outputs that are high.
    pub fn outputs(&self) -> PinSet {
        PinSet::from_bits(self.chip(|chip| chip.outputs()))
    }

    /// Every change of the outputs since the last call. The record starts at the first call, so a
    /// chip that is never asked keeps none.
    pub fn take_changes(&self) -> Vec<OutputChange> {
        self.chip(|chip| chip.changes.replace(Vec::new()).unwrap_or_default())
    }

    /// One of its pins, to watch.
    pub fn pin(&self, pin: Mky46Pin) -> SignalPin {
        self.signal_pin(pin.bit())
    }

    /// One of its inputs, to drive. An output is refused.
    pub fn drive_pin(&self, pin: PinNumber) -> Result<DrivePin, ConfigError> {
        let (address, inputs) =
            self.chip(|chip| (chip.straps.address, PinSet::from_bits(chip.input_mask)));
        if !inputs.contains(pin) {
            return Err(ConfigError::NotAnInput { address, pin, inputs });
        }
        Ok(DrivePin { node: self.0.clone(), pin })
    }

    /// A strobe, for a [`LocalPort`](cunet_mky46::local::LocalPort).
    pub fn strobe(&self, name: StrobeName) -> StrobeFlag {
        StrobeFlag::new(self.0.clone(), name)
    }

    /// Makes it a jammer: deaf, and started afresh, so that it calls for ever. Mend it with
    /// [`set_deaf`](Node::set_deaf).
    pub fn jam(&self) {
        self.set_deaf(true);
        self.with(|chip: &mut Mky46Chip, core| chip.powered.then(|| chip.start(core)));
    }

    fn chip<T>(&self, action: impl FnOnce(&mut Mky46Chip) -> T) -> T {
        self.with(|chip, _| action(chip))
    }
}
