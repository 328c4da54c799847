//! One half for the main loop, and one for an interrupt handler.

use core::marker::PhantomData;

use cunet_bus::Bus;
use cunet_proto::StationAddress;

use crate::driver::{Fallible, Parked, Present};
use crate::inbox::Inbox;
use crate::writable::Writable;
use crate::{Error, Mky43};

mod sealed {
    pub trait Sealed {
        /// Which pair of hazard buffers is this half's.
        const PAIR: usize;
    }
}

/// [`MainHalf`] or [`HandlerHalf`].
pub trait Half: sealed::Sealed {}

/// Marks the whole driver, or its main half. It uses hazard buffers 0.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum MainHalf {}

/// Marks a [`Handler`]. It uses hazard buffers 1.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum HandlerHalf {}

impl sealed::Sealed for MainHalf {
    const PAIR: usize = 0;
}

impl sealed::Sealed for HandlerHalf {
    const PAIR: usize = 1;
}

impl Half for MainHalf {}
impl Half for HandlerHalf {}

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
    /// on #INT0.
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
    pub fn split(&mut self, share: Share) -> Fallible<Handler<B>, B> {
        self.check_whole()?;
        let (first, owned) = (self.writable.first(), self.writable.blocks());
        let kept = owned.checked_sub(share.blocks).ok_or(Error::AreaTooSmall { owned })?;
        let mut inbox = Inbox::ELSEWHERE;
        if share.mail {
            if !Inbox::can_be_noted_in(self.config.lines[1]) {
                return Err(Error::AlarmOnInt1);
            }
            core::mem::swap(&mut inbox, &mut self.inbox);
        }
        (self.writable, self.split) = (Writable::new(first, kept), true);
        let first = StationAddress::from_bits(first.get() + kept);
        Ok(Mky43 {
            bus: self.bus.clone(),
            delay: (),
            config: self.config,
            writable: Writable::new(first, share.blocks),
            inbox,
            unreported: core::mem::take(&mut self.unreported),
            final_station: self.final_station,
            restore_size: false,
            parked: Parked::No,
            half_set_up: false,
            limit_due: false,
            split: true,
            half: PhantomData,
            present: Present::Yes,
        })
    }

    /// Takes back the half that [`split`](Self::split) gave.
    pub fn unsplit(&mut self, handler: Handler<B>) {
        if self.inbox == Inbox::ELSEWHERE {
            self.inbox = handler.inbox;
        }
        for (mine, theirs) in self.unreported.iter_mut().zip(handler.unreported) {
            *mine |= theirs;
        }
        (self.writable, self.split) = (Writable::of(&self.config), false);
    }
}
