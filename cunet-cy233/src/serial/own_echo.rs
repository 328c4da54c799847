//! Takes a port's own characters out of what it receives, for an adapter that hears itself.

/// A request's letter and address. After so many other characters, the echo is not coming.
const MISSED_LIMIT: u8 = 3;

/// Whose a received character is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    Other,
    Own,
    /// It is the last of the port's own, and they came back changed.
    Collision,
}

/// Nobody else can talk while this port does. So once its first character has come back, the rest
/// follow it directly, and a count and a hash can stand in for a copy of any length.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct OwnEcho {
    /// The first character sent, until it has come back.
    first: Option<u8>,
    /// Other characters that have come in its place.
    missed: u8,
    outstanding: u32,
    sent_hash: u32,
    heard_hash: u32,
}

fn hash(so_far: u32, character: u8) -> u32 {
    so_far.wrapping_mul(257).wrapping_add(character.into())
}

impl OwnEcho {
    pub fn note_sent(&mut self, character: u8) {
        if !self.is_coming() {
            *self = Self { first: Some(character), ..Self::default() };
        }
        self.outstanding = self.outstanding.saturating_add(1);
        self.sent_hash = hash(self.sent_hash, character);
    }

    pub fn source_of(&mut self, character: u8) -> Source {
        if !self.is_coming() {
            return Source::Other;
        }
        if self.first.is_some_and(|first| first != character) {
            self.missed += 1;
            return Source::Other;
        }
        (self.first, self.missed) = (None, 0);
        self.outstanding -= 1;
        self.heard_hash = hash(self.heard_hash, character);
        let changed = self.outstanding == 0 && self.heard_hash != self.sent_hash;
        if changed { Source::Collision } else { Source::Own }
    }

    pub fn is_outstanding(&self) -> bool {
        self.outstanding != 0
    }

    /// Once the echo has been missed, a character that equals its first belongs to somebody else.
    fn is_coming(&self) -> bool {
        self.is_outstanding() && self.missed < MISSED_LIMIT
    }
}
