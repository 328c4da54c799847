//! Why a set of connections cannot be scheduled.

use core::time::Duration;

use crate::{AddressError, MacId};

/// A connection is wrong, or a schedule does not fit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum PlanError {
    /// The busiest interval needs more than a NUT.
    #[error(
        "the schedule does not fit: its busiest interval needs {needed:?}, with the guardband and \
         an unscheduled turn, and the NUT is {nut:?}; lengthen the NUT, lower SMAX or send less"
    )]
    DoesNotFit {
        /// The shortest interval that would do.
        needed: Duration,
        /// The interval that there is.
        nut: Duration,
    },
    /// One node has more to send than its one scheduled frame holds.
    #[error(
        "node {node} would send {bytes} scheduled bytes in one interval, and a frame holds 510; \
         give its connections longer periods"
    )]
    FrameOverload {
        /// The producer.
        node: MacId,
        /// The bytes of its Lpackets.
        bytes: usize,
    },
    /// A node gets no turn at all.
    #[error(transparent)]
    Address(#[from] AddressError),
    /// A producer gets no scheduled turn.
    #[error("node {node} is above SMAX {smax} and has no scheduled turn; raise SMAX")]
    AboveSmax {
        /// The producer.
        node: MacId,
        /// The highest scheduled address.
        smax: u8,
    },
    /// Both ends of a connection are one node.
    #[error("node {0} cannot connect to itself")]
    Loop(MacId),
    /// A connection clashes with an earlier one to the same point.
    #[error("point {point} of node {target} {clash}")]
    Clash {
        /// The adapter.
        target: MacId,
        /// The point's number.
        point: u8,
        /// How they clash.
        clash: Clash,
    },
    /// Too much data for one Lpacket.
    #[error("{0} bytes are too many: a connection carries at most 502 each way")]
    TooLong(usize),
    /// A period is not a power of two.
    #[error("a period of {0} intervals is not one of 1, 2, 4, 8, 16, 32, 64 and 128")]
    Period(u8),
    /// The plan is full.
    #[error("a plan holds at most 256 connections and 128 other reservations")]
    Full,
}

/// How two connections to one point clash.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Clash {
    /// They have the same originator.
    #[error("has two connections from one originator")]
    Repeated,
    /// They disagree on the point's sizes.
    #[error("is given two different sizes")]
    Sizes,
    /// Both would write the outputs.
    #[error("has two owners of its outputs; make one connection inputs-only")]
    TwoOwners,
    /// Both are multicast, at different periods.
    #[error("is multicast at two different periods")]
    Periods,
}
