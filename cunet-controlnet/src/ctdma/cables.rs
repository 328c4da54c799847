//! Redundant media: a node sends on both cables, and listens to the better one.

use crate::frame::Frame;

/// How many good frames make up for a bad one.
const PENALTY: u8 = 16;

/// One of a link's two cables.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Cable {
    /// The first, and the only one of a link without redundancy.
    #[default]
    A,
    /// The second.
    B,
}

impl Cable {
    /// The other cable.
    #[must_use]
    #[inline]
    pub const fn other(self) -> Self {
        match self {
            Self::A => Self::B,
            Self::B => Self::A,
        }
    }
}

/// What one cable carried.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Signal<'a> {
    /// Nothing.
    Silent,
    /// Something that is not a good frame.
    Damaged,
    /// A good frame.
    Frame(Frame<'a>),
}

impl<'a> From<&'a [u8]> for Signal<'a> {
    fn from(bytes: &'a [u8]) -> Self {
        Frame::decode(bytes).map_or(Self::Damaged, Self::Frame)
    }
}

/// What cables A and B carried, in that order.
pub type Reception<'a> = [Signal<'a>; 2];

#[derive(Debug, Clone, Default)]
pub(super) struct Selector {
    pub active: Cable,
    demerits: [u8; 2],
}

impl Selector {
    /// Takes the frame from the active cable, and then chooses the cable for the next frame.
    #[inline]
    pub fn select<'a>(&mut self, reception: &Reception<'a>) -> Option<Frame<'a>> {
        let (active, spare) = (self.active as usize, self.active.other() as usize);
        // The choice falls at the preamble: silence can be passed over, a bad CRC comes too late.
        let heard = match &reception[active] {
            Signal::Silent => &reception[spare],
            signal => signal,
        };
        for cable in [active, spare] {
            self.demerits[cable] = match reception[cable] {
                Signal::Frame(_) => self.demerits[cable].saturating_sub(1),
                _ => self.demerits[cable].saturating_add(PENALTY),
            };
        }
        if self.demerits[spare] < self.demerits[active] {
            self.active = self.active.other();
        }
        if let Signal::Frame(frame) = heard { Some(*frame) } else { None }
    }
}
