//! The receiving half: one sender at a time fills the caller's buffer.

use cunet_bus::wait::Micros;
use cunet_proto::{MailSize, StationAddress, StationSet};

use super::end::Received;
use super::senders::Senders;
use super::wire::{PART, Reply, Request, carries, to_u32, to_usize};

/// A sender whose chip takes none of this many grants loses its turn.
const GRANT_TRIES: u8 = 3;

/// One sender's use of the buffer.
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
struct Turn {
    source: StationAddress,
    /// Known from the first part on.
    length: Option<usize>,
    filled: usize,
    /// Only getting past this renews `patience`, so a sender that starts over cannot stay for ever.
    furthest: Option<usize>,
    patience: Micros,
    /// Whether a part took more than half of it.
    slow: bool,
    grant_due: bool,
    failed_grants: u8,
}

impl Turn {
    fn is_whole(&self) -> bool {
        self.length == Some(self.filled)
    }

    fn start_over(&mut self) {
        (self.length, self.filled, self.grant_due) = (None, 0, true);
    }
}

#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) struct Incoming<'a> {
    buffer: &'a mut [u8],
    /// Who may still get a turn.
    pub welcome: StationSet,
    turn: Option<Turn>,
    /// A message that this step found too long for the buffer.
    pub oversized: Option<Received>,
    /// Whether the last turn ended with its sender silent.
    pub stalled: bool,
}

impl<'a> Incoming<'a> {
    pub const fn new(buffer: &'a mut [u8], welcome: StationSet) -> Self {
        Self { buffer, welcome, turn: None, oversized: None, stalled: false }
    }

    pub fn source(&self) -> Option<StationAddress> {
        self.turn.as_ref().map(|turn| turn.source)
    }

    pub fn listens_to(&self, source: StationAddress) -> bool {
        self.welcome.contains(source) || self.source() == Some(source)
    }

    /// How long until the sender may lose its turn.
    pub fn patience(&self) -> Option<Micros> {
        self.turn.as_ref().map(|turn| turn.patience).filter(|&left| left > Micros::ZERO)
    }

    pub fn pass(&mut self, elapsed: Micros) {
        if let Some(turn) = &mut self.turn {
            turn.patience = turn.patience.minus(elapsed);
        }
    }

    /// Where in the buffer the body of a mail belongs, if it is a part that is wanted now.
    pub fn place(
        &mut self,
        senders: &mut Senders,
        (source, size): (StationAddress, MailSize),
        request: Request,
        cycle: Micros,
    ) -> Option<&mut [u8]> {
        let (offset, length) = match request {
            Request::First { length } => {
                // A dropped call granted this. Taking it saves sending it again.
                if self.turn.is_none() && (senders.queue() & self.welcome).contains(source) {
                    self.begin_turn(senders, source, cycle);
                }
                let turn = self.turn.as_mut().filter(|turn| turn.source == source)?;
                // The buffer is about to change, and a bus error may leave it half changed.
                turn.start_over();
                (0, to_usize(length))
            }
            Request::More { offset } => {
                let turn = self.turn.as_ref().filter(|turn| turn.source == source)?;
                let left = turn.length? - turn.filled;
                if to_usize(offset) != turn.filled || !carries(size, left) {
                    return None;
                }
                (turn.filled, turn.length?)
            }
            _ => return None,
        };
        let rest = self.buffer.get_mut(offset..length)?;
        rest.get_mut(..PART.min(length - offset))
    }

    /// Acts on a mail that has left the chip. `stored` is the length of its [`place`](Self::place).
    pub fn hear(
        &mut self,
        senders: &mut Senders,
        source: StationAddress,
        request: Request,
        stored: Option<usize>,
        cycle: Micros,
    ) {
        match request {
            Request::Open => senders.opened(source),
            Request::First { .. } | Request::More { .. } => senders.sent_part(source),
            Request::Ask(_) | Request::Oversized { .. } => senders.asked(source),
        }
        let Some(turn) = self.turn.as_mut().filter(|turn| turn.source == source) else { return };
        match (request, stored) {
            (Request::Open, _) => self.turn = None,
            (_, Some(bytes)) => {
                if let Request::First { length } = request {
                    turn.length = Some(to_usize(length));
                }
                // The part shows that a grant has arrived, however many failed.
                (turn.filled, turn.grant_due, turn.failed_grants) = (turn.filled + bytes, false, 0);
                if Some(turn.filled) > turn.furthest {
                    turn.furthest = Some(turn.filled);
                    let patience = senders.patience(cycle);
                    turn.slow |= turn.patience.times(2) < patience;
                    turn.patience = patience;
                }
            }
            _ if turn.is_whole() => {}
            (Request::First { length } | Request::Oversized { length }, _)
                if to_usize(length) > self.buffer.len() =>
            {
                let length = to_usize(length);
                senders.did_not_fit(length);
                self.oversized = Some(Received { source, length });
                (self.turn, self.welcome) = (None, self.welcome.without(source));
            }
            // A repeat, or a part that was on its way when the grant went out.
            (Request::More { offset }, _)
                if turn.length.is_none() || to_usize(offset) < turn.filled => {}
            _ => turn.start_over(),
        }
    }

    /// Ends the turn of a sender that is silent and in the way, and begins the next.
    pub fn rotate(&mut self, senders: &mut Senders, cycle: Micros) {
        if let Some(turn) = &self.turn {
            let others = senders.queue().without(turn.source) & self.welcome;
            let in_the_way = !others.is_empty() || self.welcome.is_empty();
            if turn.patience == Micros::ZERO && in_the_way || turn.failed_grants >= GRANT_TRIES {
                senders.dismiss(turn.source);
                (self.turn, self.stalled) = (None, true);
            }
        }
        if self.turn.is_none()
            && let Some(source) = senders.next_turn(self.welcome, self.buffer.len())
        {
            self.begin_turn(senders, source, cycle);
        }
    }

    fn begin_turn(&mut self, senders: &mut Senders, source: StationAddress, cycle: Micros) {
        senders.begin_turn(source);
        self.stalled = false;
        self.turn = Some(Turn {
            source,
            length: None,
            filled: 0,
            furthest: None,
            patience: senders.patience(cycle),
            slow: false,
            grant_due: true,
            failed_grants: 0,
        });
    }

    /// Whether a grant or a receipt is to be sent.
    pub fn has_reply(&self) -> bool {
        self.turn.as_ref().is_some_and(|turn| turn.grant_due || turn.is_whole())
    }

    /// The grant to send now, if one is due.
    pub fn grant(&mut self) -> Option<(StationAddress, Reply)> {
        let turn = self.turn.as_mut().filter(|turn| turn.grant_due)?;
        turn.grant_due = false;
        Some((turn.source, Reply::Grant { room: to_u32(self.buffer.len()) }))
    }

    pub fn grant_failed(&mut self, to: StationAddress) {
        if let Some(turn) = self.turn.as_mut().filter(|t| t.source == to && t.length.is_none()) {
            (turn.grant_due, turn.failed_grants) = (true, turn.failed_grants.saturating_add(1));
        }
    }

    /// Gives up a message that is whole. From here on it counts as taken.
    pub fn take(&mut self, senders: &mut Senders) -> Option<(StationAddress, &[u8])> {
        let turn = self.turn.take_if(|turn| turn.is_whole())?;
        senders.took(turn.source, turn.slow);
        Some((turn.source, self.buffer.get(..turn.filled)?))
    }
}
