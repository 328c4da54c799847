//! Where one chip's pins lie in global memory.

use core::fmt;

use cunet_proto::{Area, Block, BlockData, StationAddress};

use crate::{ConfigError, PinNumber, PinSet};

/// Four bytes of a block. Pin n is bit n of their little-endian value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Half {
    /// Bytes 0 to 3.
    First,
    /// Bytes 4 to 7.
    Second,
}

impl Half {
    const fn shift(self) -> u32 {
        match self {
            Self::First => 0,
            Self::Second => 32,
        }
    }

    /// `pins` as bits of a whole block.
    pub(crate) const fn place(self, pins: PinSet) -> u64 {
        (pins.bits() as u64) << self.shift()
    }

    pub(crate) const fn extract(self, block: BlockData) -> PinSet {
        PinSet::from_bits((u64::from_le_bytes(block) >> self.shift()) as u32)
    }
}

impl fmt::Display for Half {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::First => "bytes 0-3",
            Self::Second => "bytes 4-7",
        })
    }
}

/// What a program must know of one MKY46: where its pins lie, and their safe levels.
///
/// It comes from [`Straps::layout`](crate::Straps::layout). A board that differs from the layout
/// assumed there gives its own with [`new`](Self::new).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Layout {
    pub(crate) inputs: PinSet,
    pub(crate) outputs: PinSet,
    pub(crate) safe_levels: PinSet,
    pub(crate) address: StationAddress,
    pub(crate) input_half: Half,
    pub(crate) dosa: Block,
    pub(crate) output_half: Half,
    shares_half: bool,
}

impl Layout {
    /// The chip at `address`, whose `outputs` follow one half of block `dosa`. The other pins are
    /// inputs, in the first half of its own block. Every output's safe level is low.
    pub const fn new(address: StationAddress, outputs: PinSet, dosa: Block, half: Half) -> Self {
        Self {
            inputs: PinSet::ALL.difference(outputs),
            outputs,
            safe_levels: PinSet::EMPTY,
            address,
            input_half: Half::First,
            dosa,
            output_half: half,
            shares_half: false,
        }
    }

    /// Says which half of the chip's own block holds its inputs.
    #[must_use]
    pub const fn with_input_half(self, input_half: Half) -> Self {
        Self { input_half, ..self }
    }

    /// Names the outputs that are safe when high. This is what the host sends first. A chip that
    /// loses the network still goes all low, so wire the machine to be safe that way if you can.
    ///
    /// # Panics
    ///
    /// Where [`try_with_safe_levels`](Self::try_with_safe_levels) fails.
    #[must_use]
    pub const fn with_safe_levels(self, high: PinSet) -> Self {
        match self.try_with_safe_levels(high) {
            Ok(layout) => layout,
            Err(error) => error.fail_build(),
        }
    }

    /// Checks that each pin of `high` is an output, and makes those the safe levels.
    pub const fn try_with_safe_levels(self, high: PinSet) -> Result<Self, ConfigError> {
        match self.check_outputs(high) {
            Ok(()) => Ok(Self { safe_levels: high, ..self }),
            Err(error) => Err(error),
        }
    }

    /// Says that another chip takes its outputs from the same half on purpose. Both must say so.
    /// Pins that are outputs on both then move together.
    #[must_use]
    pub const fn sharing_half(self) -> Self {
        Self { shares_half: true, ..self }
    }

    /// The chip as seen by a station that reads it and leaves its outputs to another.
    #[must_use]
    pub const fn read_only(self) -> Self {
        Self { outputs: PinSet::EMPTY, safe_levels: PinSet::EMPTY, ..self }
    }

    /// The chip's address.
    pub const fn address(self) -> StationAddress {
        self.address
    }

    /// The pins that can be read.
    pub const fn inputs(self) -> PinSet {
        self.inputs
    }

    /// The pins that can be driven.
    pub const fn outputs(self) -> PinSet {
        self.outputs
    }

    /// Where the outputs come from.
    pub const fn source(self) -> (Block, Half) {
        (self.dosa, self.output_half)
    }

    /// The outputs that are safe when high.
    pub const fn safe_levels(self) -> PinSet {
        self.safe_levels
    }

    /// Names an output, for constants: an input fails the build.
    ///
    /// ```compile_fail,E0080
    /// # use cunet_mky46::{Layout, PinNumber, Straps};
    /// const BELT: Layout = Straps::new(4).with_outputs(16).layout();
    /// const MOTOR: PinNumber = BELT.output(15);
    /// ```
    ///
    /// # Panics
    ///
    /// If the pin is not an output.
    pub const fn output(self, number: u8) -> PinNumber {
        let pin = PinNumber::new(number);
        match self.check_outputs(PinSet::EMPTY.with(pin)) {
            Ok(()) => pin,
            Err(error) => error.fail_build(),
        }
    }

    /// Names an input, for constants: an output fails the build.
    ///
    /// # Panics
    ///
    /// If the pin is not an input.
    pub const fn input(self, number: u8) -> PinNumber {
        let pin = PinNumber::new(number);
        match self.check_input(pin) {
            Ok(()) => pin,
            Err(error) => error.fail_build(),
        }
    }

    pub(crate) const fn check_outputs(self, pins: PinSet) -> Result<(), ConfigError> {
        let strays = pins.difference(self.outputs);
        if strays.is_empty() {
            return Ok(());
        }
        Err(ConfigError::NotAnOutput { address: self.address, pins: strays, outputs: self.outputs })
    }

    pub(crate) const fn check_input(self, pin: PinNumber) -> Result<(), ConfigError> {
        if self.inputs.contains(pin) {
            return Ok(());
        }
        Err(ConfigError::NotAnInput { address: self.address, pin, inputs: self.inputs })
    }

    /// Checks that a station that owns `host` can use this chip. A monitor owns nothing.
    pub const fn check_host(self, host: Option<Area>) -> Result<(), ConfigError> {
        let Self { address, dosa, .. } = self;
        match host {
            Some(area) if area.contains(address.block()) => Err(ConfigError::AddressTaken(address)),
            Some(area) if area.contains(dosa) => Ok(()),
            _ if self.outputs.is_empty() => Ok(()),
            _ => Err(ConfigError::NotOwned { address, dosa }),
        }
    }

    /// Checks that one host can use both chips.
    pub const fn check_beside(self, other: Self) -> Result<(), ConfigError> {
        if self.address.get() == other.address.get() {
            return Err(ConfigError::AddressTaken(self.address));
        }
        let same_half = self.dosa.get() == other.dosa.get()
            && self.output_half.shift() == other.output_half.shift();
        if !same_half || self.outputs.is_empty() || other.outputs.is_empty() {
            return Ok(());
        }
        let addresses = [self.address, other.address];
        if !(self.shares_half && other.shares_half) {
            return Err(ConfigError::SameHalf {
                addresses,
                dosa: self.dosa,
                half: self.output_half,
            });
        }
        let common = self.outputs.bits() & other.outputs.bits();
        match common & (self.safe_levels.bits() ^ other.safe_levels.bits()) {
            0 => Ok(()),
            bits => Err(ConfigError::SafeLevelsDiffer { addresses, pins: PinSet::from_bits(bits) }),
        }
    }
}
