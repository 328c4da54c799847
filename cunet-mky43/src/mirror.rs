//! A local copy of global memory that reads only what changed.

use cunet_bus::Bus;
use cunet_proto::{Block, BlockData, Generation, StationAddress, StationSet, Var};
use zerocopy::FromBytes;

use crate::driver::Fallible;
use crate::{Error, Group, Half, Mky43};

/// A [`Mirror`] was given more blocks than it has room for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("the mirror needs room for {needed} blocks")]
#[non_exhaustive]
pub struct MirrorTooSmall {
    /// The number of blocks that it was to watch.
    pub needed: usize,
}

/// A copy of up to `N` watched blocks in the CPU's memory.
///
/// An update reads the blocks that the chip flags as changed. A flag lasts one cycle and can be
/// missed, so it also reads one more block in turn: no change stays unseen for more updates than
/// there are watched blocks. The station's own blocks are never flagged, and wait for their turn.
///
/// ```
/// use cunet_bus::Bus;
/// use cunet_mky43::{Area, Config, Error, Group, Mirror, Mky43, StationSet, Var};
///
/// const SENSORS: StationSet = StationSet::new(&[1, 2, 7]);
/// const CONFIG: Config = Config::new(Area::new(0, 1)).with_group(Group::Renewal, SENSORS);
/// const LEVEL: Var<u32> = Area::new(7, 1).var(0);
///
/// fn new_level<B: Bus>(chip: &mut Mky43<B, ()>, mirror: &mut Mirror<3>) -> Result<Option<u32>, Error<B::Error>> {
///     let changed = mirror.update(chip)?;
///     Ok(mirror.read(LEVEL).filter(|_| changed.contains(LEVEL.block().address())))
/// }
///
/// assert_eq!(Mirror::<3>::new(SENSORS).read(LEVEL), None); // until the first update
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Mirror<const N: usize = 64> {
    /// The watched blocks, ascending.
    copies: [BlockData; N],
    watched: StationSet,
    /// Those that have been read at least once.
    held: StationSet,
    /// Those that are to be read. Like `unreported`, it outlasts an update that fails.
    due: StationSet,
    unreported: StationSet,
    /// Those whose turn is still to come in this round.
    round: StationSet,
    /// The driver's generation at the last update.
    generation: Option<Generation>,
}

impl<const N: usize> Mirror<N> {
    /// For constants: too many blocks fail the build.
    ///
    /// # Panics
    ///
    /// Where [`try_new`](Self::try_new) fails.
    pub const fn new(watched: StationSet) -> Self {
        match Self::try_new(watched) {
            Ok(mirror) => mirror,
            Err(_) => panic!("the mirror has no room for so many blocks"),
        }
    }

    /// Checks that `watched` has at most `N` blocks. They must also be in the chip's
    /// [`Group::Renewal`] by the first update.
    pub const fn try_new(watched: StationSet) -> Result<Self, MirrorTooSmall> {
        if watched.len() > N {
            return Err(MirrorTooSmall { needed: watched.len() });
        }
        let (copies, none) = ([[0; Block::SIZE]; N], StationSet::EMPTY);
        let (held, unreported, round) = (none, none, none);
        Ok(Self { copies, watched, held, due: watched, unreported, round, generation: None })
    }

    /// The watched blocks.
    pub const fn watched(&self) -> StationSet {
        self.watched
    }

    /// The copy of a block, however old it is; `None` if it is not watched or not yet read.
    pub fn block(&self, block: Block) -> Option<BlockData> {
        let address = block.address();
        self.copies.get(self.place(address)).copied().filter(|_| self.held.contains(address))
    }

    /// A value from the copy of its block.
    pub fn read<T: FromBytes>(&self, var: Var<T>) -> Option<T> {
        let data = self.block(var.block())?;
        T::read_from_prefix(data.get(var.offset().in_block()..)?).ok().map(|(value, _)| value)
    }

    /// Brings the copy up to date without waiting, and returns the blocks that now differ from
    /// what the last successful update left. The first reads and returns them all.
    ///
    /// It fails while this station does not follow the network, and afterwards reads everything.
    pub fn update<B: Bus, D, H: Half>(
        &mut self,
        chip: &mut Mky43<B, D, H>,
    ) -> Fallible<StationSet, B> {
        let renewed = chip.renewed().inspect_err(|_| self.due = self.watched)?;
        self.update_from(chip, renewed)
    }

    /// As [`update`](Self::update), with the flags that came in a [`Taken`](crate::Taken).
    pub fn update_from<B: Bus, D, H: Half>(
        &mut self,
        chip: &mut Mky43<B, D, H>,
        renewed: StationSet,
    ) -> Fallible<StationSet, B> {
        if let Some(unflagged) = (self.watched - chip.config.group(Group::Renewal)).first() {
            return Err(Error::NotWatched(unflagged.block()));
        }
        // The chip flags no change that came while it was stopped or reset.
        let recovered = self.generation.replace(chip.generation) != Some(chip.generation);
        self.due |= if recovered { self.watched } else { renewed & self.watched };
        chip.following().inspect_err(|_| self.due = self.watched)?;
        if self.round.is_empty() {
            self.round = self.watched;
        }
        if let Some(turn) = self.round.first() {
            (self.round, self.due) = (self.round.without(turn), self.due.with(turn));
        }
        for address in self.due {
            let data = chip.read_block(address.block())?;
            let changed = self.block(address.block()) != Some(data);
            // A chip that has died or been reset shows garbage, which must not reach the copy.
            if changed || self.due.last() == Some(address) {
                chip.following().inspect_err(|_| self.due = self.watched)?;
            }
            if changed {
                self.unreported = self.unreported.with(address);
            }
            let place = self.place(address);
            if let Some(copy) = self.copies.get_mut(place) {
                *copy = data;
            }
            (self.held, self.due) = (self.held.with(address), self.due.without(address));
        }
        Ok(core::mem::take(&mut self.unreported))
    }

    fn place(&self, address: StationAddress) -> usize {
        (self.watched & StationSet::from_bits(StationSet::from(address).bits() - 1)).len()
    }
}
