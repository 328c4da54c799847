//! The moderator's frame, and who sends it.

use crate::frame::{Frame, FrameBuilder};
use crate::lpacket::{Destination, FIXED_HEADER, LinkService, Tag};
use crate::parameters::INTERVAL_MODULUS;
use crate::{LinkParameters, MacId};

/// After this many guardbands without a moderator, another node takes over.
const TAKEOVER: u8 = 2;
const TAG: Tag = Tag::Fixed(LinkService::MODERATOR, Destination::Broadcast);

/// What the moderator says in the guardband.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Moderation {
    /// The parameters in force.
    pub parameters: LinkParameters,
    /// The count of the interval that is ending, 0 to 127.
    pub interval: u8,
    /// The address that had its first unscheduled turn, 0 to UMAX.
    pub first_unscheduled: u8,
    /// Intervals until new parameters apply, this one included; 0 if none are coming.
    pub t_minus: u8,
}

impl Moderation {
    pub(crate) const LPACKET_LEN: usize = FIXED_HEADER + LinkParameters::LEN + 4;

    /// What `frame` says, if it is a moderator's and its values are in range.
    #[inline]
    pub fn of(frame: &Frame<'_>) -> Option<Self> {
        if frame.data_len() != Self::LPACKET_LEN {
            return None;
        }
        let lpacket = frame.lpackets().next().filter(|lpacket| lpacket.tag == TAG)?;
        let (parameters, &[interval, first_unscheduled, t_minus]) =
            lpacket.data.split_last_chunk()?;
        let parameters = LinkParameters::decode(parameters)?;
        (interval <= INTERVAL_MODULUS && first_unscheduled <= parameters.umax()).then_some(Self {
            parameters,
            interval,
            first_unscheduled,
            t_minus,
        })
    }

    pub(super) fn write(&self, frame: &mut FrameBuilder) {
        let counts = [self.interval, self.first_unscheduled, self.t_minus];
        frame.offer(TAG, &[&self.parameters.encode(), &counts]);
    }
}

/// One node's view of who moderates.
///
/// A node takes the duty only in an interval in which it has sent, and leaves it in any in which
/// it hears a lower address. So of two claimants the higher has heard the lower, and they do not
/// collide.
#[derive(Debug, Clone, Default)]
pub(super) struct Election {
    pub moderator: Option<MacId>,
    /// Guardbands running without a moderator.
    pub missed: u8,
    pub has_sent: bool,
    pub heard_lower: bool,
    pub moderated: bool,
}

impl Election {
    pub fn is_due(&self, address: MacId) -> bool {
        let vacant = self.missed >= TAKEOVER || self.moderator > Some(address);
        !self.heard_lower && (self.moderator == Some(address) || self.has_sent && vacant)
    }

    pub fn moderated_by(&mut self, moderator: MacId) {
        (self.moderator, self.moderated) = (Some(moderator), true);
    }

    pub fn end_interval(&mut self, address: MacId) {
        let missed = if self.moderated { 0 } else { self.missed.saturating_add(1) };
        let gone = missed >= TAKEOVER || self.heard_lower && self.moderator == Some(address);
        *self = Self { moderator: self.moderator.filter(|_| !gone), missed, ..Self::default() };
    }
}
