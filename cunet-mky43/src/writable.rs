//! The check before every write to global memory.

use cunet_proto::{Area, Block, StationAddress};

use crate::{Config, Error};

/// The blocks that one half may write.
///
/// The top byte is the first block negated, and the next is their number. One addition then finds
/// a block's place among them, and one comparison checks it.
#[derive(Debug, Clone, Copy)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(crate) struct Writable(u32);

impl Writable {
    #[inline(always)]
    pub fn new(first: StationAddress, blocks: u8) -> Self {
        Self(u32::from_be_bytes([first.get().wrapping_neg(), blocks, 0, 0]))
    }

    #[inline]
    pub fn of(config: &Config) -> Self {
        Self::new(config.basic.sa(), config.area().map_or(0, Area::width))
    }

    #[inline(always)]
    pub fn first(self) -> StationAddress {
        StationAddress::from_bits(self.0.to_be_bytes()[0].wrapping_neg())
    }

    #[inline(always)]
    pub fn blocks(self) -> u8 {
        self.0.to_be_bytes()[1]
    }

    #[inline(always)]
    pub fn check<E>(self, block: Block) -> Result<(), Error<E>> {
        if self.0.wrapping_add(u32::from(block.get()) << 24) < self.0 << 8 {
            Ok(())
        } else {
            core::hint::cold_path();
            Err(Error::NotOwned(block))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exactly_the_blocks_of_every_area_pass() {
        for first in StationAddress::all() {
            for blocks in 0..=64 - first.get() {
                let writable = Writable::new(first, blocks);
                assert_eq!((writable.first(), writable.blocks()), (first, blocks));
                let passing = (0..64).filter(|&n| writable.check::<()>(Block::new(n)).is_ok());
                assert!(passing.eq(first.get()..first.get() + blocks), "{blocks} from {first}");
            }
        }
    }
}
