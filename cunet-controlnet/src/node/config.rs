//! What a node keeps when its power is off.

use crate::plan::{Point, Schedule};
use crate::{Identity, LinkParameters, MacId};

/// How a [`Node`](crate::Node) starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Config<'a> {
    pub(super) address: MacId,
    pub(super) parameters: LinkParameters,
    pub(super) identity: Identity<'static>,
    pub(super) points: &'a [Point],
    pub(super) schedule: Option<&'a Schedule>,
}

impl<'a> Config<'a> {
    /// A node that takes its parameters from the link, has no points, and is no keeper.
    pub const fn new(address: MacId) -> Self {
        let (parameters, identity) = (LinkParameters::UNCONFIGURED, Identity::BLANK);
        Self { address, parameters, identity, points: &[], schedule: None }
    }

    /// The node starts with these parameters, and is a rogue on a link that has others.
    #[must_use]
    pub const fn with_parameters(self, parameters: LinkParameters) -> Self {
        Self { parameters, ..self }
    }

    /// What the node's identity object says.
    #[must_use]
    pub const fn with_identity(self, identity: Identity<'static>) -> Self {
        Self { identity, ..self }
    }

    /// The node is an adapter with these points, up to 8.
    #[must_use]
    pub const fn with_points(self, points: &'a [Point]) -> Self {
        Self { points, ..self }
    }

    /// The node is a keeper of this schedule.
    #[must_use]
    pub const fn with_schedule(self, schedule: &'a Schedule) -> Self {
        Self { schedule: Some(schedule), ..self }
    }
}
