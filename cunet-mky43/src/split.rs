//! One half for the main loop, and one for an interrupt handler.

use core::num::NonZeroU8;
use core::sync::atomic::{AtomicU8, Ordering};

use cunet_bus::Bus;
use cunet_proto::StationAddress;

use crate::driver::Fallible;
use crate::state::{Inbox, Sharing, Turn};
use crate::writable::Writable;
use crate::{Error, HandlerHalf, Mky43};

/// The half of a driver that an interrupt handler owns: memory, status and events, and no call
/// that waits.
pub type Handler<B> = Mky43<B, (), HandlerHalf>;

/// What a [`Handler`] takes over from the main half. By default it only reads, and takes events.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Share {
    blocks: u8,
    mail: bool,
}

impl Share {
    /// No blocks and no mail.
    pub const fn new() -> Self {
        Self { blocks: 0, mail: false }
    }

    /// The last `blocks` blocks of the owned area. A block has one writer, because writing part
    /// of it means reading the rest first.
    #[must_use]
    pub const fn with_last_blocks(mut self, blocks: u8) -> Self {
        self.blocks = blocks;
        self
    }

    /// Receiving mail. Sending stays with the main half.
    ///
    /// The halves agree on the next receive buffer through #INT1's alarm time, so an alarm must be
    /// on #INT0, unless the set-up has the proven sequences.
    #[must_use]
    pub const fn with_mail(mut self) -> Self {
        self.mail = true;
        self
    }
}

impl<B: Bus + Clone, D> Mky43<B, D> {
    /// Splits a half off for an interrupt handler. Each half has its own hazard buffers, so the
    /// handler can break in between any two accesses of the other.
    ///
    /// A memory-mapped bus is simply copied, with no lock. Put any other in a
    /// [`cunet_bus::Shared`]. Configure first: the area and the events are fixed while split.
    /// After a stop or a reset, the main half's [`recover`](Self::recover) serves both.
    pub fn split(&mut self, share: Share) -> Fallible<Handler<B>, B> {
        self.check_whole()?;
        let (first, owned) = (self.writable.first(), self.writable.blocks());
        let kept = owned.checked_sub(share.blocks).ok_or(Error::AreaTooSmall { owned })?;
        let mut inbox = Inbox::Elsewhere;
        if share.mail {
            if self.config.uses_both_buffers() && !self.saves_turn(self.config.lines[1]) {
                return Err(Error::AlarmOnInt1);
            }
            core::mem::swap(&mut inbox, &mut self.inbox);
        }
        self.writable = Writable::new(first, kept);
        self.sharing = Sharing::Split(number_of_a_new_split());
        Ok(Mky43 {
            config: self.config,
            sharing: self.sharing,
            writable: Writable::new(StationAddress::from_bits(first.get() + kept), share.blocks),
            inbox,
            unreported: core::mem::take(&mut self.unreported),
            ..Mky43::unattached(self.bus.clone(), ())
        })
    }

    /// Takes back the half that [`split`](Self::split) gave. Another driver's handler is dropped,
    /// and this driver stays as it is.
    pub fn unsplit(&mut self, mut handler: Handler<B>) {
        if handler.sharing != self.sharing {
            return;
        }
        if self.inbox == Inbox::Elsewhere {
            if matches!(handler.inbox, Inbox::Known(turn) if turn != Turn::Mrb0) {
                // If the chip was set up again since the handler last looked, this corrects its turn.
                handler.peek_mail().ok();
            }
            self.inbox = handler.inbox;
        }
        for (mine, theirs) in self.unreported.iter_mut().zip(handler.unreported) {
            *mine |= theirs;
        }
        (self.writable, self.sharing) = (Writable::of(&self.config), Sharing::Whole);
    }
}

/// A bus cannot say which chip it reaches, so each split of the program gets a number. After 128
/// splits the numbers repeat.
fn number_of_a_new_split() -> NonZeroU8 {
    static SPLITS: AtomicU8 = AtomicU8::new(0);
    #[cfg(target_has_atomic = "8")]
    let count = SPLITS.fetch_add(1, Ordering::Relaxed);
    #[cfg(not(target_has_atomic = "8"))]
    let count = {
        let count = SPLITS.load(Ordering::Relaxed);
        SPLITS.store(count.wrapping_add(1), Ordering::Relaxed);
        count
    };
    NonZeroU8::MIN | count << 1
}
