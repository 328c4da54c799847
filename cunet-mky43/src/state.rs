//! What the driver remembers about its chip.

use core::num::NonZeroU8;

use bitfield_struct::bitfield;
use cunet_proto::{Cycles, FinalStation, MailFailure, StationAddress};

use crate::Outage;
use crate::registers::Itcr;

/// Where the chip is in its life, as far as the driver knows.
///
/// ```text
///            set-up begins           set-up ends           START
/// Unknown ----------------> SetUpDue -----------> Stopped ------> Started
///                              ^                     ^-------------' |
///                              |                          stop       |
///                              '---------- a reset is found ---------'
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(crate) enum Life {
    /// The chip was found as a reset leaves it, and the driver has no set-up for it. A handler
    /// stays in this state, because only the main half starts and stops the chip.
    Unknown,
    /// The driver has a set-up that the chip does not hold, or holds only in part. The chip's
    /// memory may be garbage, so it must not be started.
    SetUpDue,
    /// The chip is set up, and is stopped because the program wants it so.
    Stopped,
    /// The chip was started. If it stops by itself it shows a reason, so a stop without a reason
    /// is a reset.
    Started,
    /// As `Started`, by a recovery that has yet to tell the program of this outage.
    Recovering(Outage),
}

/// Whether an interrupt handler has a half of the driver.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(crate) enum Sharing {
    Whole,
    /// Two halves that belong together have the same number.
    Split(NonZeroU8),
}

impl Sharing {
    pub fn is_split(self) -> bool {
        matches!(self, Self::Split(_))
    }
}

/// The last resize that this station made.
#[bitfield(u8, defmt = cfg(feature = "defmt"))]
pub(crate) struct OwnResize {
    #[bits(7)]
    last: u8,
    /// Whether it must be repeated once the station is in RUN again.
    pub due: bool,
}

impl OwnResize {
    pub const NONE: Self = Self::new().with_last(FinalStation::MAX.get());

    pub fn final_station(self) -> FinalStation {
        FinalStation::try_new(self.last()).unwrap_or(FinalStation::MAX)
    }

    pub fn set_final_station(&mut self, final_station: FinalStation) {
        self.set_last(final_station.get() & 0x7F);
    }
}

/// What the driver knows of the receive buffers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(crate) enum Inbox {
    /// Other software set the chip up, or the chip had no room to save the turn.
    Unknown,
    /// The other half of the driver receives.
    Elsewhere,
    /// IT1CR did not read back, so this chip needs the proven sequences.
    Unsupported,
    Known(Turn),
}

impl Inbox {
    /// The state after a set-up.
    pub const FRESH: Self = Self::Known(Turn::Mrb0);

    /// The state that an earlier program saved in IT1CR.
    pub fn saved_in(times: Itcr) -> Self {
        match times.alm() {
            0x7C..=0x7F => Self::Known(Turn::new((times.alm() & 1).into(), times.alm() & 2 != 0)),
            _ => Self::Unknown,
        }
    }
}

/// The buffer that holds the oldest mail, or gets the next. Each value is saved as #INT1's alarm
/// time, where it lies above every station time and so never raises an alarm.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(crate) enum Turn {
    Mrb0 = 0x7C,
    Mrb1 = 0x7D,
    /// As `Mrb0`, and MRB1 is armed too, or holds a later mail.
    Mrb0ThenMrb1 = 0x7E,
    /// As `Mrb1`, and MRB0 is armed too, or holds a later mail.
    Mrb1ThenMrb0 = 0x7F,
}

impl Turn {
    pub fn new(next: usize, other_in_use: bool) -> Self {
        match (next, other_in_use) {
            (0, false) => Self::Mrb0,
            (_, false) => Self::Mrb1,
            (0, true) => Self::Mrb0ThenMrb1,
            (_, true) => Self::Mrb1ThenMrb0,
        }
    }

    /// What to write to IT1CR, which otherwise holds `times`.
    pub fn put_into(self, times: Itcr) -> Itcr {
        times.with_alm(self as u8)
    }

    pub fn next(self) -> usize {
        self as usize & 1
    }

    pub fn other(self) -> usize {
        1 - self.next()
    }

    pub fn other_in_use(self) -> bool {
        matches!(self, Self::Mrb0ThenMrb1 | Self::Mrb1ThenMrb0)
    }
}

/// A sender shows this to get the result of its mail, and of no other. It is spent once the result
/// has been given, and the next mail can then have the same ticket.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(crate) struct Ticket(u16);

/// Where a mail's result is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(crate) enum ResultPlace {
    /// It is the latest mail, so the chip's registers are about it.
    Chip,
    /// A later mail has taken the chip, and its sender has put the result in [`Outbox::saved`].
    Saved,
    /// Another result has been saved since, or the chip has been set up again.
    Lost,
}

/// The result of a mail that lost the chip before its sender had looked.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(crate) enum SavedResult {
    #[default]
    None,
    /// The cycles that it took, as bytes so that they need no padding.
    Arrived([u8; 2]),
    Failed(MailFailure),
}

impl SavedResult {
    pub fn arrived(took: Cycles) -> Self {
        Self::Arrived(took.0.to_le_bytes())
    }
}

/// Whose mail the one send buffer holds.
///
/// An operation can be dropped without a word to the driver, so a new mail cannot wait until the
/// last result has been collected. It saves that result instead.
#[derive(Debug, Clone, Copy, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(crate) struct Outbox {
    pub latest: Ticket,
    /// Whether the latest mail's sender has yet to learn its result.
    pub awaited: bool,
    pub saved: SavedResult,
    /// The result that `Mailbox::poll_send` has yet to give. That trait has no tickets.
    pub mailbox: Option<ResultPlace>,
    /// Whether MSLR has yet to be given the set-up's limit. It must not change during a mail.
    pub limit_due: bool,
}

impl Outbox {
    /// Takes the chip from a mail whose result is still awaited, and keeps that result.
    #[inline(never)]
    pub fn displace(&mut self, saved: SavedResult) {
        self.mailbox = self.mailbox.map(|place| match place {
            ResultPlace::Chip => ResultPlace::Saved,
            _ => ResultPlace::Lost,
        });
        (self.latest.0, self.awaited, self.saved) = (self.latest.0.wrapping_add(1), false, saved);
    }

    pub fn place_of(&self, ticket: Ticket) -> ResultPlace {
        match self.latest.0.wrapping_sub(ticket.0) {
            0 => ResultPlace::Chip,
            1 => ResultPlace::Saved,
            _ => ResultPlace::Lost,
        }
    }
}

/// Who holds QCR, the one register for queries and PINGs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(crate) enum Order {
    None,
    /// An operation waits for the answer about this address.
    Query(StationAddress),
    /// An operation waits until its PING to this address has left.
    Ping(StationAddress),
    /// `SharedMemory::begin_query` has asked, and `poll_query` has yet to give the answer.
    Polled,
    /// `poll_query` may read the answer again, but nobody waits for it.
    PolledAndAnswered,
}

impl Order {
    pub fn is_free(self) -> bool {
        matches!(self, Self::None | Self::PolledAndAnswered)
    }
}
