//! Values longer than a block, and their format.
//!
//! Blocks cross the network one by one and can be lost one by one, so each carries the tag of the
//! write that it came from. Tags repeat, after 255 writes or a cleared memory; a CRC covers that.

use core::fmt;
use core::marker::PhantomData;

use crc::{CRC_32_ISO_HDLC, Crc, NoTable};
use cunet_bus::Bus;
use cunet_proto::{Area, Block, RangeError, StationTime};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::driver::Fallible;
use crate::registers::GM;
use crate::{Error, Half, Mky43};

/// The tag in a freshly cleared memory. No write uses it.
const UNWRITTEN: u8 = 0;
/// What a block has room for after its tag.
const PIECE: usize = Block::SIZE - 1;

/// The CRC, as it follows the value.
pub(crate) type Check = [u8; 4];

/// The place of a value of type `T` that spans blocks, and is never read torn.
///
/// It takes ⌈(size + 4) / 7⌉ whole blocks. Each has the tag of its write and seven bytes of the
/// value, which a CRC-32 follows.
///
/// ```
/// use cunet_bus::Bus;
/// use cunet_mky43::{Area, Error, Mky43, Record};
/// use embedded_hal::delay::DelayNs;
///
/// const ARM: Area = Area::new(2, 5);
/// const JOINTS: Record<[i32; 6]> = Record::new(ARM, 1);
/// assert_eq!(JOINTS.blocks(), Area::new(3, 4));
///
/// fn elbow<B: Bus>(chip: &mut Mky43<B, impl DelayNs>) -> Result<i32, Error<B::Error>> {
///     Ok(chip.read_record(JOINTS)?[2])
/// }
/// ```
pub struct Record<T>(Area, PhantomData<fn() -> T>);

impl<T> Record<T> {
    /// The record that begins `skip` blocks into its `owner`'s area. For constants: a bad place
    /// fails the build.
    ///
    /// ```compile_fail,E0080
    /// # use cunet_mky43::{Area, Record};
    /// const NEEDS_THREE_BLOCKS: Record<[u8; 16]> = Record::new(Area::new(0, 2), 0);
    /// ```
    ///
    /// # Panics
    ///
    /// If it does not end within the area.
    pub const fn new(owner: Area, skip: u8) -> Self {
        let first = Block::new(owner.address().get().saturating_add(skip));
        match Self::try_new(first) {
            Ok(record) if owner.contains(record.0.last().block()) => record,
            _ => panic!("the record does not fit in the area: it takes (size + 4) / 7 blocks"),
        }
    }

    /// Checks that a record that begins at `first` ends within global memory.
    pub const fn try_new(first: Block) -> Result<Self, RangeError> {
        let blocks = (size_of::<T>() + size_of::<Check>()).div_ceil(PIECE);
        match Area::try_new(first.get(), if blocks > 255 { 255 } else { blocks as u8 }) {
            Ok(area) => Ok(Self(area, PhantomData)),
            Err(error) => Err(error),
        }
    }

    /// The blocks that it takes.
    pub const fn blocks(self) -> Area {
        self.0
    }

    /// The station time just after its last block has been sent. An alarm at this time leaves the
    /// most room for [`Mky43::try_read_record`] and [`Mky43::write_record_now`].
    pub const fn quiet_time(self) -> StationTime {
        match StationTime::try_new(self.0.last().get() + 1) {
            Ok(time) => time,
            Err(_) => StationTime::MAX,
        }
    }
}

// Derives would ask the same of `T`.
impl<T> Copy for Record<T> {}

impl<T> Clone for Record<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> fmt::Debug for Record<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Record<{}>({})", core::any::type_name::<T>(), self.0)
    }
}

impl<T> Eq for Record<T> {}

impl<T> PartialEq for Record<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> core::hash::Hash for Record<T> {
    fn hash<S: core::hash::Hasher>(&self, state: &mut S) {
        self.0.hash(state);
    }
}

#[cfg(feature = "defmt")]
impl<T> defmt::Format for Record<T> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "Record({})", self.0);
    }
}

/// The first block's number comes first. Without it, the all-ones of a dead chip would be a valid
/// record of four bytes.
pub(crate) fn check_of(blocks: Area, value: &[u8]) -> Check {
    const CRC: Crc<u32, NoTable> = Crc::<u32, NoTable>::new(&CRC_32_ISO_HDLC);
    let mut digest = CRC.digest();
    digest.update(&[blocks.address().get()]);
    digest.update(value);
    digest.finalize().to_le_bytes()
}

/// # Records, without waiting
///
/// These suit an interrupt handler that runs at the record's [`quiet_time`](Record::quiet_time).
impl<B: Bus, D, H: Half> Mky43<B, D, H> {
    /// Reads a record once. It fails with [`Error::RecordBusy`] if the blocks are of different
    /// writes, and as [`read_fresh`](Self::read_fresh) does if they may be old.
    pub fn try_read_record<T: FromBytes + IntoBytes>(
        &mut self,
        record: Record<T>,
    ) -> Fallible<T, B> {
        let mut value = T::new_zeroed();
        self.load_record(record.0, value.as_mut_bytes())?;
        Ok(value)
    }

    /// Writes a record at once. If its blocks are being sent meanwhile, readers find it busy for
    /// a cycle. After a bus error they find it busy until it is written again.
    pub fn write_record_now<T: IntoBytes + Immutable>(
        &mut self,
        record: Record<T>,
        value: &T,
    ) -> Fallible<(), B> {
        self.check_owned(record.0)?;
        self.store_record(record.0, value.as_bytes(), check_of(record.0, value.as_bytes()))
    }

    pub(crate) fn check_owned(&self, blocks: Area) -> Fallible<(), B> {
        blocks.blocks().try_for_each(|block| self.writable.check(block))
    }

    /// Ascending, as they are sent: each block then has most of a cycle to be read in.
    fn load_record(&mut self, blocks: Area, value: &mut [u8]) -> Fallible<(), B> {
        let first = blocks.address().block();
        // All blocks are of one write, so they are all as fresh as the first.
        self.check_fresh(first)?;
        let (mut check, mut first_tag) = (Check::default(), None);
        let mut bytes = value.iter_mut().chain(&mut check);
        for block in blocks.blocks() {
            let [tag, piece @ ..] = self.read_block(block)?;
            if *first_tag.get_or_insert(tag) != tag {
                return Err(Error::RecordBusy(first));
            }
            piece.into_iter().zip(&mut bytes).for_each(|(read, byte)| *byte = read);
        }
        if first_tag == Some(UNWRITTEN) {
            return Err(Error::RecordUnwritten(first));
        }
        if check == check_of(blocks, value) { Ok(()) } else { Err(Error::RecordMismatch(first)) }
    }

    pub(crate) fn store_record(
        &mut self,
        blocks: Area,
        value: &[u8],
        check: Check,
    ) -> Fallible<(), B> {
        // The first block is written first, so it has the newest tag even after half a write.
        let start = GM.address().offset(blocks.offset().get().into());
        let [last_tag, _] = self.bus.read(start)?.to_le_bytes();
        let tag = last_tag.checked_add(1).unwrap_or(UNWRITTEN + 1);
        let mut bytes = value.iter().chain(&check);
        for block in blocks.blocks() {
            let mut data = [tag; Block::SIZE];
            data.iter_mut().skip(1).for_each(|byte| *byte = *bytes.next().unwrap_or(&0));
            self.write_block(block, data)?;
        }
        Ok(())
    }
}
