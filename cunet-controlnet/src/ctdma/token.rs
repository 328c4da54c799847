//! The implied token: one node's count of the turns of an interval.
//!
//! Turns are numbered from 0. Those up to SMAX are the scheduled turns of the same addresses, and
//! the rest go round the ring. Silent slots are not stepped through; they follow from the time.

use super::Part;
use crate::{LinkParameters, MacId};

/// More turns than any interval has, so that a caller who never wakes the node overflows nothing.
const LAST_TURN: u64 = 1 << 20;

#[derive(Debug, Clone)]
pub(super) struct Token {
    smax: u32,
    ring: u32,
    first: u32,
    slot: u64,
    gap: u64,
    address: u32,
    /// The turn after the last frame, and when it begins.
    turn: u32,
    turn_start: u64,
    own_turn: u32,
    /// The turn in which the frame now on the cable began.
    heard_turn: Option<u32>,
    /// When the scheduled part ended, or will if nobody else sends.
    pub unscheduled_start: u64,
}

impl Token {
    /// The count for an interval that begins at `start`, and whose ring begins at `first`.
    pub fn new(address: MacId, parameters: LinkParameters, first: u8, start: u64) -> Self {
        let timing = parameters.timing();
        let mut token = Self {
            smax: parameters.smax().into(),
            ring: u32::from(parameters.umax()) + 1,
            first: first.into(),
            slot: timing.slot,
            gap: timing.gap,
            address: address.get().into(),
            turn: 0,
            turn_start: start,
            own_turn: 0,
            heard_turn: None,
            unscheduled_start: start,
        };
        token.own_turn = token.next_turn_of(token.address, 0);
        token.pass_to(0, start);
        token
    }

    /// The first turn of `address` that is not before turn `from`.
    #[inline]
    fn next_turn_of(&self, address: u32, from: u32) -> u32 {
        if (from..=self.smax).contains(&address) {
            return address;
        }
        let from = from.max(self.smax + 1);
        let holder = (self.first + from - self.smax - 1) % self.ring;
        from + if address >= holder { address - holder } else { address + self.ring - holder }
    }

    #[inline]
    fn pass_to(&mut self, turn: u32, start: u64) {
        (self.turn, self.turn_start) = (turn, start);
        if self.own_turn < turn {
            self.own_turn = self.next_turn_of(self.address, turn);
        }
        if let Some(slots) = (self.smax + 1).checked_sub(turn) {
            self.unscheduled_start = start + u64::from(slots) * self.slot;
        }
    }

    /// When this node's next turn begins, if nobody sends before.
    #[inline]
    pub fn own_start(&self) -> u64 {
        self.turn_start + u64::from(self.own_turn - self.turn) * self.slot
    }

    pub fn own_part(&self) -> Part {
        if self.own_turn <= self.smax { Part::Scheduled } else { Part::Unscheduled }
    }

    /// This node lets its turn go by.
    pub fn skip(&mut self) {
        self.own_turn = self.next_turn_of(self.address, self.own_turn + 1);
    }

    /// This node sends a frame that ends at `end`.
    pub fn sent(&mut self, end: u64) {
        self.pass_to(self.own_turn + 1, end + self.gap);
    }

    #[inline]
    pub fn frame_began(&mut self, now: u64) {
        // A frame that begins before the turn does has collided with the last, and is no turn.
        self.heard_turn = now.checked_sub(self.turn_start).map(|silence| {
            let slots = if silence < self.slot { 0 } else { silence / self.slot };
            (u64::from(self.turn) + slots).min(LAST_TURN) as u32
        });
    }

    /// Moves on, and says whether `source` held the turn. If not, the count follows the sender.
    #[inline]
    pub fn frame_ended(&mut self, now: u64, source: Option<MacId>) -> bool {
        let start = self.turn_start.max(now + self.gap);
        let Some(counted) = self.heard_turn.take() else {
            self.pass_to(self.turn, start);
            return true;
        };
        let taken =
            source.map_or(counted, |source| self.next_turn_of(source.get().into(), counted));
        self.pass_to(taken + 1, start);
        taken == counted
    }
}
