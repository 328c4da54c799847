//! What a [`Mac`](super::Mac) reports.

use core::fmt;

/// A part of the interval.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Part {
    /// One turn for each address up to SMAX.
    Scheduled,
    /// Turns in a ring, for as long as time is left.
    Unscheduled,
    /// The moderator's frame.
    Guardband,
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Scheduled => "scheduled",
            Self::Unscheduled => "unscheduled",
            Self::Guardband => "guardband",
        })
    }
}

/// A node's chance to send one frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Turn {
    /// The part of the interval.
    pub part: Part,
    /// The link's count of intervals, 0 to 127.
    pub interval: u8,
}

/// What came of [`Mac::wake`](super::Mac::wake).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[must_use]
pub enum Wake {
    /// Nothing for the caller to do.
    Idle,
    /// An interval began. This comes once a NUT, off line too.
    Interval,
    /// Put the frame on both cables now.
    Send(Turn),
}

/// Where a node stands with its link.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Status {
    /// It is looking for a link.
    Listening,
    /// It has heard the moderator, and is checking that its address is free.
    Joining,
    /// It takes its turns.
    Online,
    /// It has heard nothing for 8 NUTs. It joins as soon as it hears another node.
    Lonely,
    /// Another node has its address. It stays off line until it is restarted.
    Duplicate,
    /// The moderator's parameters differ from its own. It is silent until they agree.
    Rogue,
    /// Its address is above the link's UMAX. It is silent until UMAX rises.
    AboveUmax,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Listening => "listening",
            Self::Joining => "joining",
            Self::Online => "on line",
            Self::Lonely => "lonely",
            Self::Duplicate => "a duplicate",
            Self::Rogue => "a rogue",
            Self::AboveUmax => "above UMAX",
        })
    }
}

/// What a node has seen since it started. Each count stops at its maximum.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Counters {
    /// Frames that it sent.
    pub sent: u32,
    /// Good frames that it received.
    pub received: u32,
    /// Frames that it lost to damage or a collision.
    pub damaged: u32,
    /// Frames from a node whose turn, by this node's count, it was not.
    pub non_concurrences: u32,
    /// Intervals whose scheduled part left no unscheduled time.
    pub nut_overloads: u32,
    /// Scheduled turns in which it had more data than its frame held.
    pub slot_overloads: u32,
    /// Guardbands without a moderator.
    pub missed_moderators: u32,
    /// Times that it changed to the other cable.
    pub cable_switches: u32,
}

#[inline]
pub(super) fn count(counter: &mut u32) {
    *counter = counter.saturating_add(1);
}
