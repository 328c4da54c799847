//! Every register of the MKY43, under its name in the manual.
//!
//! Nothing else in the crate needs these. They are here for those who work from the manual:
//!
//! ```
//! # use cunet_bus::mock::{Access, MockBus};
//! use cunet_mky43::registers::SCR;
//!
//! # let mut bus = MockBus::new(&[Access::Read(0x366, 0x0305)]);
//! let scr = SCR.read(&mut bus)?;
//! assert!(scr.run());
//! assert_eq!(scr.st(), 5);
//! # Ok::<(), cunet_bus::mock::MockError>(())
//! ```
//!
//! `0x390` to `0x3FF` and `0x600` to `0x7FF` are reserved: never touch them.

mod fields;
mod flags;

use core::marker::PhantomData;

use cunet_bus::{Address, Bus};
use cunet_proto::StationSet;
pub use fields::{Bcr, Cctr, Fsr, Hcr, Itcr, MailCycles, Mesr, Mrcr, Mscr, Qcr, Scr, Utcr};
pub use flags::{Conditions, Events};

/// A 16-bit register that holds a `T`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Register<T>(Address, PhantomData<T>);

impl<T: From<u16> + Into<u16>> Register<T> {
    const fn at(address: u16) -> Self {
        Self(Address::wrapping(address), PhantomData)
    }

    /// The register that lies `index` words on: the same one of the other pair, line or buffer.
    #[inline(always)]
    pub(crate) const fn sibling(self, index: usize) -> Self {
        Self(self.0.offset(2 * index), PhantomData)
    }

    /// Its address.
    #[inline(always)]
    pub const fn address(self) -> Address {
        self.0
    }

    /// Reads it.
    #[inline(always)]
    pub fn read<B: Bus>(self, bus: &mut B) -> Result<T, B::Error> {
        bus.read(self.0).map(T::from)
    }

    /// Writes it.
    #[inline(always)]
    pub fn write<B: Bus>(self, bus: &mut B, value: T) -> Result<(), B::Error> {
        bus.write(self.0, value.into())
    }
}

/// A 64-bit register with a bit for each station.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct SetRegister(Address);

impl SetRegister {
    /// The address of its lowest word.
    #[inline(always)]
    pub const fn address(self) -> Address {
        self.0
    }

    /// Reads its four words. It can change between them.
    #[inline]
    pub fn read<B: Bus>(self, bus: &mut B) -> Result<StationSet, B::Error> {
        let mut bytes = [0; 8];
        bus.read_bytes(self.0, &mut bytes)?;
        Ok(StationSet::from_bits(u64::from_le_bytes(bytes)))
    }

    /// Writes its four words.
    #[inline]
    pub fn write<B: Bus>(self, bus: &mut B, set: StationSet) -> Result<(), B::Error> {
        bus.write_bytes(self.0, &set.bits().to_le_bytes())
    }
}

/// `N` bytes of the chip's memory.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Buffer<const N: usize>(Address);

impl<const N: usize> Buffer<N> {
    /// The address of its first byte.
    #[inline(always)]
    pub const fn address(self) -> Address {
        self.0
    }

    /// Its size in bytes.
    pub const fn size(self) -> usize {
        N
    }

    /// The buffer that lies `index` buffers on: the same one of the other pair.
    #[inline(always)]
    pub(crate) const fn sibling(self, index: usize) -> Self {
        Self(self.0.offset(N * index))
    }
}

/// Global memory. Block n starts at byte 8n.
pub const GM: Buffer<512> = Buffer(Address::wrapping(0x000));
/// Mail send buffer. It keeps its contents after a send.
pub const MSB: Buffer<256> = Buffer(Address::wrapping(0x200));
/// Receive flags: who has been heard since this station last sent. Read only.
pub const RFR: SetRegister = SetRegister(Address::wrapping(0x300));
/// Link flags: which of them had heard this station. Read only.
pub const LFR: SetRegister = SetRegister(Address::wrapping(0x308));
/// Member flags: who has been linked steadily. Read only.
pub const MFR: SetRegister = SetRegister(Address::wrapping(0x310));
/// Data renewal flags: which blocks of [`DRCR`] changed. Read only.
pub const DRFR: SetRegister = SetRegister(Address::wrapping(0x318));
/// Link group: whose link flags are watched.
pub const LGR: SetRegister = SetRegister(Address::wrapping(0x320));
/// Member group: whose member flags are watched.
pub const MGR: SetRegister = SetRegister(Address::wrapping(0x328));
/// Data renewal check: which blocks are watched for changes.
pub const DRCR: SetRegister = SetRegister(Address::wrapping(0x330));
/// Read hazard control 0: a write copies a block into [`RHPB0`].
pub const RHCR0: Register<Hcr> = Register::at(0x338);
/// Read hazard control 1: a write copies a block into [`RHPB1`].
pub const RHCR1: Register<Hcr> = Register::at(0x33A);
/// Write hazard control 0: a write copies [`WHPB0`] into a block.
pub const WHCR0: Register<Hcr> = Register::at(0x33C);
/// Write hazard control 1: a write copies [`WHPB1`] into a block.
pub const WHCR1: Register<Hcr> = Register::at(0x33E);
/// Mail send limit: the cycles after which a mail is given up.
pub const MSLR: Register<MailCycles> = Register::at(0x340);
/// Mail send result: the cycles that the last mail took. Read only.
pub const MSRR: Register<MailCycles> = Register::at(0x342);
/// Mail error status. Write 0 to clear it.
pub const MESR: Register<Mesr> = Register::at(0x344);
/// Mail send control.
pub const MSCR: Register<Mscr> = Register::at(0x346);
/// Control of mail receive buffer 0.
pub const MR0CR: Register<Mrcr> = Register::at(0x348);
/// Control of mail receive buffer 1.
pub const MR1CR: Register<Mrcr> = Register::at(0x34A);
/// Care counters.
pub const CCTR: Register<Cctr> = Register::at(0x34C);
/// Utility pin control.
pub const UTCR: Register<Utcr> = Register::at(0x34E);
/// Query control: queries and PING.
pub const QCR: Register<Qcr> = Register::at(0x350);
/// New final station: a write begins a resize, and it reads 0 once that is announced.
pub const NFSR: Register<Fsr> = Register::at(0x352);
/// Final station. Read only.
pub const FSR: Register<Fsr> = Register::at(0x354);
/// Basic control. Writable only while [`Scr::gmm`] is set.
pub const BCR: Register<Bcr> = Register::at(0x356);
/// The events that lower #INT0.
pub const INT0CR: Register<Events> = Register::at(0x358);
/// The events that lower #INT1.
pub const INT1CR: Register<Events> = Register::at(0x35A);
/// Interrupt timing of #INT0.
pub const IT0CR: Register<Itcr> = Register::at(0x35C);
/// Interrupt timing of #INT1.
pub const IT1CR: Register<Itcr> = Register::at(0x35E);
/// The events pending on #INT0. Writing a 1 clears that event.
pub const INT0SR: Register<Events> = Register::at(0x360);
/// The events pending on #INT1. Writing a 1 clears that event.
pub const INT1SR: Register<Events> = Register::at(0x362);
/// System status.
pub const SSR: Register<Conditions> = Register::at(0x364);
/// System control.
pub const SCR: Register<Scr> = Register::at(0x366);
/// Chip code: the text `MKY43_v0`. Read only.
pub const CCR: Buffer<8> = Buffer(Address::wrapping(0x368));
/// Read hazard protection buffer 0. Read only.
pub const RHPB0: Buffer<8> = Buffer(Address::wrapping(0x370));
/// Read hazard protection buffer 1. Read only.
pub const RHPB1: Buffer<8> = Buffer(Address::wrapping(0x378));
/// Write hazard protection buffer 0. Bytes that are not written keep their old values.
pub const WHPB0: Buffer<8> = Buffer(Address::wrapping(0x380));
/// Write hazard protection buffer 1. Bytes that are not written keep their old values.
pub const WHPB1: Buffer<8> = Buffer(Address::wrapping(0x388));
/// Mail receive buffer 0. Read only.
pub const MRB0: Buffer<256> = Buffer(Address::wrapping(0x400));
/// Mail receive buffer 1. Read only.
pub const MRB1: Buffer<256> = Buffer(Address::wrapping(0x500));
