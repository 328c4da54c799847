//! The COM20020's registers and commands, under the data sheet's names.
//!
//! ```
//! use cunet_arcnet::registers::{Command, Configuration, Page, Status};
//!
//! assert_eq!(Configuration::RESET_VALUE.with_txen(true).into_bits(), 0x38);
//! assert_eq!(Command::EnableTransmit(Page::new(2)).into_bits(), 0x13);
//! assert!(Status::from_bits_truncate(0x91).contains(Status::POR));
//! ```

mod command;
mod setup;

pub use command::{Command, Page, PageError};
use cunet_bus::Address;
pub use setup::{Configuration, Pointer, Setup1, Setup2};

/// The bytes of packet RAM.
pub const RAM_BYTES: usize = 2048;
/// What the core writes to RAM address 0 when it wakes. The node ID follows it.
pub const SIGNATURE: u8 = 0xD1;

/// The eight addresses of the chip.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Register {
    /// Reads as [`Status`], and takes an [`InterruptMask`].
    StatusMask = 0,
    /// Reads as [`Diagnostic`], and takes a [`Command`].
    DiagnosticCommand = 1,
    /// The high byte of the [`Pointer`]. Write it first.
    PointerHigh = 2,
    /// The low byte of the [`Pointer`]. Writing it loads the address.
    PointerLow = 3,
    /// The byte of RAM at the pointer.
    Data = 4,
    /// A [`SubAddress`]. The first parts lack it.
    SubAddress = 5,
    /// The [`Configuration`].
    Configuration = 6,
    /// The register that the sub-address selects.
    Selected = 7,
}

impl Register {
    /// Where it lies on the bus.
    pub const fn address(self) -> Address {
        Address::wrapping(self as u16)
    }

    /// The register at `address`, if there is one.
    pub const fn at(address: Address) -> Option<Self> {
        Some(match address.get() {
            0 => Self::StatusMask,
            1 => Self::DiagnosticCommand,
            2 => Self::PointerHigh,
            3 => Self::PointerLow,
            4 => Self::Data,
            5 => Self::SubAddress,
            6 => Self::Configuration,
            7 => Self::Selected,
            _ => return None,
        })
    }
}

/// The registers behind [`Register::Selected`]. [`Configuration`] can select the first four.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum SubAddress {
    /// An ID to watch for: see [`Diagnostic::TENTID`].
    TentativeId = 0,
    /// This node's ID. The core sleeps while it is 0.
    NodeId = 1,
    /// [`Setup1`].
    Setup1 = 2,
    /// The successor's ID. Read only.
    NextId = 3,
    /// [`Setup2`].
    Setup2 = 4,
}

impl SubAddress {
    /// The register that `bits` selects, if there is one.
    pub const fn from_bits(bits: u8) -> Option<Self> {
        Some(match bits {
            0 => Self::TentativeId,
            1 => Self::NodeId,
            2 => Self::Setup1,
            3 => Self::NextId,
            4 => Self::Setup2,
            _ => return None,
        })
    }
}

flags! {
    /// The Status register, without command chaining.
    Status {
        /// Transmitter available: no packet waits to be sent.
        const TA = 1 << 0;
        /// The last packet was acknowledged. It means something only together with TA.
        const TMA = 1 << 1;
        /// The line was silent for the idle time.
        const RECON = 1 << 2;
        /// The flag that [`Command::LoadTestFlag`] sets.
        const TEST = 1 << 3;
        /// The chip was reset.
        const POR = 1 << 4;
        /// Receiver inhibited: a packet was stored, or no page is armed.
        const RI = 1 << 7;
    }
}

impl Status {
    /// After a reset.
    pub const RESET_VALUE: Self = Self::RI.union(Self::POR).union(Self::TA);
}

flags! {
    /// The Interrupt Mask register: which flags pull nINTR low.
    InterruptMask {
        /// [`Status::TA`]. It is a level, and high whenever nothing is being sent.
        const TA = 1 << 0;
        /// [`Diagnostic::NEW_NEXT_ID`].
        const NEW_NEXT_ID = 1 << 1;
        /// [`Status::RECON`].
        const RECON = 1 << 2;
        /// [`Diagnostic::EXCNAK`].
        const EXCNAK = 1 << 3;
        /// [`Status::RI`]. It is a level too.
        const RI = 1 << 7;
    }
}

flags! {
    /// The Diagnostic Status register. Reading it clears all but EXCNAK and NEW_NEXT_ID.
    Diagnostic {
        /// The successor changed. Reading Next ID clears it.
        const NEW_NEXT_ID = 1 << 1;
        /// A token to the Tentative ID was answered.
        const TENTID = 1 << 2;
        /// The destination refused 128 times, or 4. [`Command::ClearFlags`] clears it.
        const EXCNAK = 1 << 3;
        /// Another node's token was seen.
        const TOKEN = 1 << 4;
        /// The receive pin saw a pulse.
        const RCVACT = 1 << 5;
        /// A token to the Node ID was answered. That is news only while TXEN is 0.
        const DUPID = 1 << 6;
        /// This node caused a reconfiguration.
        const MYRECON = 1 << 7;
    }
}
