//! A change of the link parameters, which every node makes at the same moment.
//!
//! The proposer broadcasts the new parameters once an interval. The moderator counts down in its
//! frames, and at zero all switch.

use crate::LinkParameters;
use crate::frame::FrameBuilder;
use crate::lpacket::{Destination, LinkService, Tag};

/// Long enough that a node which misses a frame or two still learns of the change.
const COUNTDOWN: u8 = 3;

#[derive(Debug, Clone, Default)]
pub(super) struct Change {
    /// What this node wants.
    pub proposal: Option<LinkParameters>,
    /// What was last proposed on the link.
    pub pending: Option<LinkParameters>,
    pub t_minus: u8,
    proposed: bool,
}

impl Change {
    pub fn write_proposal(&mut self, current: LinkParameters, frame: &mut FrameBuilder) {
        let tag = Tag::Fixed(LinkService::T_MINUS, Destination::Broadcast);
        if let Some(proposal) = self.proposal
            && proposal != current
            && !self.proposed
            && frame.offer(tag, &[&proposal.encode()])
        {
            (self.pending, self.proposed) = (Some(proposal), true);
        }
    }

    /// The count for the moderator's frame, which starts it.
    pub fn announce(&mut self) -> u8 {
        if self.pending.is_some() && self.t_minus == 0 {
            self.t_minus = COUNTDOWN;
        }
        self.t_minus
    }

    /// Counts down, and says whether the link changes now.
    pub fn end_interval(&mut self) -> bool {
        let due = self.t_minus == 1;
        (self.t_minus, self.proposed) = (self.t_minus.saturating_sub(1), false);
        due
    }
}
