//! The pins that set an MKY46 up.

use core::fmt;

use cunet_proto::{Baud, Block, StationAddress};

use crate::{ConfigError, Half, Layout, PinSet};

/// The level that a strap is tied to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Level {
    /// Ground.
    Low,
    /// The supply.
    High,
}

impl From<bool> for Level {
    fn from(high: bool) -> Self {
        if high { Self::High } else { Self::Low }
    }
}

/// `low` or `high`.
impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Low => "low",
            Self::High => "high",
        })
    }
}

/// The number on the three IOS straps, which divides the pins into inputs and outputs.
///
/// | IOS | 0 | 1 | 2 | 3 | 4 | 5 | 6 | 7 |
/// | --- | --- | --- | --- | --- | --- | --- | --- | --- |
/// | outputs, IOSWAP high | 0 | 4 | 8 | 12 | 16 | 20 | 24 | 32 |
/// | outputs, IOSWAP low | 32 | 28 | 24 | 20 | 16 | 12 | 8 | 0 |
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Ios(u8);

impl Ios {
    /// For constants: a bad number fails the build.
    ///
    /// # Panics
    ///
    /// Above 7.
    pub const fn new(ios: u8) -> Self {
        match Self::try_new(ios) {
            Ok(ios) => ios,
            Err(error) => error.fail_build(),
        }
    }

    /// Checks that `ios` is 0 to 7.
    pub const fn try_new(ios: u8) -> Result<Self, ConfigError> {
        if ios < 8 { Ok(Self(ios)) } else { Err(ConfigError::Ios(ios)) }
    }

    /// The number.
    pub const fn get(self) -> u8 {
        self.0
    }
}

impl fmt::Display for Ios {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// One strap pin, and what to tie it to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Strap {
    /// The pin's name, such as `DOSA2`.
    pub name: &'static str,
    /// Its level.
    pub level: Level,
}

/// How one MKY46 is strapped.
///
/// The `with_` methods are for constants, where a bad number fails the build. At run time, start
/// from a [`StationAddress`] and set the fields.
///
/// ```
/// use cunet_mky46::{Level, Straps};
///
/// const VALVES: Straps = Straps::new(4).with_outputs(12).with_dosa(3, Level::High);
///
/// assert_eq!(VALVES.ios.get(), 3);
/// assert_eq!(VALVES.outputs().bits(), 0xFFF0_0000);
/// for strap in VALVES.levels() {
///     println!("tie {} {}", strap.name, strap.level);
/// }
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Straps {
    /// SA: the station's address, and the block that its inputs appear in.
    pub address: StationAddress,
    /// DOSA: the block that its outputs come from.
    pub dosa: Block,
    /// DOHL: high takes bytes 0 to 3 of that block, and low bytes 4 to 7.
    pub dohl: Level,
    /// IOS: how many pins are outputs.
    pub ios: Ios,
    /// IOSWAP: high makes the lowest pins the inputs, and low turns every pin round.
    pub ioswap: Level,
    /// INV: whether each pin's voltage is the opposite of its bit.
    pub inv: bool,
    /// BPS: the baud rate.
    pub baud: Baud,
    /// LFS: whether it asks for long frames.
    pub long_frames: bool,
}

impl Straps {
    /// The station at `address`, with 32 inputs, at 12 Mbps.
    ///
    /// # Panics
    ///
    /// On an address above 63.
    pub const fn new(address: u8) -> Self {
        Self::at(StationAddress::new(address))
    }

    /// As [`new`](Self::new), from an address that is already checked.
    pub const fn at(address: StationAddress) -> Self {
        Self {
            address,
            dosa: Block::MIN,
            dohl: Level::High,
            ios: Ios(0),
            ioswap: Level::High,
            inv: false,
            baud: Baud::M12,
            long_frames: false,
        }
    }

    /// Takes the outputs from one half of block `dosa`.
    ///
    /// # Panics
    ///
    /// On a block above 63.
    #[must_use]
    pub const fn with_dosa(self, dosa: u8, dohl: Level) -> Self {
        Self { dosa: Block::new(dosa), dohl, ..self }
    }

    /// Sets IOS and IOSWAP.
    ///
    /// # Panics
    ///
    /// On an IOS above 7.
    #[must_use]
    pub const fn with_ios(self, ios: u8, ioswap: Level) -> Self {
        Self { ios: Ios::new(ios), ioswap, ..self }
    }

    /// Chooses the IOS and IOSWAP that give `count` outputs.
    ///
    /// ```compile_fail,E0080
    /// const TEN: cunet_mky46::Straps = cunet_mky46::Straps::new(4).with_outputs(10);
    /// ```
    ///
    /// # Panics
    ///
    /// Where [`try_with_outputs`](Self::try_with_outputs) fails.
    #[must_use]
    pub const fn with_outputs(self, count: u8) -> Self {
        match self.try_with_outputs(count) {
            Ok(straps) => straps,
            Err(error) => error.fail_build(),
        }
    }

    /// Chooses the IOS and IOSWAP that give `count` outputs, a multiple of 4 up to 32. IOSWAP is
    /// high except for 28, which only the swapped table has.
    pub const fn try_with_outputs(self, count: u8) -> Result<Self, ConfigError> {
        let (ios, ioswap) = match count {
            0 | 4 | 8 | 12 | 16 | 20 | 24 => (count / 4, Level::High),
            28 => (1, Level::Low),
            32 => (7, Level::High),
            _ => return Err(ConfigError::OutputCount(count)),
        };
        Ok(Self { ios: Ios(ios), ioswap, ..self })
    }

    /// Sets INV.
    #[must_use]
    pub const fn with_inv(self, inv: bool) -> Self {
        Self { inv, ..self }
    }

    /// Sets the baud rate.
    #[must_use]
    pub const fn with_baud(self, baud: Baud) -> Self {
        Self { baud, ..self }
    }

    /// Chooses long or normal frames.
    #[must_use]
    pub const fn with_long_frames(self, long_frames: bool) -> Self {
        Self { long_frames, ..self }
    }

    /// The pins that are outputs.
    pub const fn outputs(self) -> PinSet {
        let upper = match self.ios.0 {
            7 => u32::MAX,
            ios => !u32::MAX.wrapping_shr(4 * ios as u32),
        };
        PinSet::from_bits(match self.ioswap {
            Level::High => upper,
            Level::Low => !upper,
        })
    }

    /// The pins that are inputs.
    pub const fn inputs(self) -> PinSet {
        PinSet::ALL.difference(self.outputs())
    }

    /// Where these straps put the pins in global memory.
    pub const fn layout(self) -> Layout {
        let half = match self.dohl {
            Level::High => Half::First,
            Level::Low => Half::Second,
        };
        Layout::new(self.address, self.outputs(), self.dosa, half)
    }

    /// Every strap pin with the level to solder it to, the lowest bit of each number first.
    ///
    /// High stands for 1. That polarity is assumed for all but IOS, IOSWAP and DOHL, so check it
    /// against the chip's data sheet before ordering boards.
    pub fn levels(self) -> impl Iterator<Item = Strap> + Clone {
        let bps = match self.baud {
            Baud::M12 => 3,
            Baud::M6 => 2,
            Baud::M3 => 1,
            _ => 0,
        };
        let groups: [(&[&str], u8); 8] = [
            (&["SA0", "SA1", "SA2", "SA3", "SA4", "SA5"], self.address.get()),
            (&["DOSA0", "DOSA1", "DOSA2", "DOSA3", "DOSA4", "DOSA5"], self.dosa.get()),
            (&["DOHL"], u8::from(self.dohl == Level::High)),
            (&["IOS0", "IOS1", "IOS2"], self.ios.0),
            (&["IOSWAP"], u8::from(self.ioswap == Level::High)),
            (&["INV"], self.inv.into()),
            (&["BPS0", "BPS1"], bps),
            (&["LFS"], self.long_frames.into()),
        ];
        groups.into_iter().flat_map(|(names, number)| {
            let strap =
                move |(bit, &name)| Strap { name, level: (number >> bit & 1 == 1u8).into() };
            (0..8u8).zip(names).map(strap)
        })
    }
}
