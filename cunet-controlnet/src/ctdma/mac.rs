//! One node's media access: its state, and what it does when its time comes.

use super::cables::Selector;
use super::change::Change;
use super::moderator::Election;
use super::status::count;
use super::token::Token;
use super::{Cable, Counters, Moderation, Part, Status, Turn, Wake};
use crate::frame::{self, FrameBuilder};
use crate::lpacket::{Destination, LinkService, Tag};
use crate::parameters::{INTERVAL_MODULUS, Timing};
use crate::time::BYTE_NS;
use crate::{Instant, LinkParameters, MacId};

const NEVER: u64 = u64::MAX;
/// Intervals of silence that make a node lonely, and of no moderator that put it off line.
const LONELY: u8 = 8;
/// A live link is never silent this long: 100 slots of 255 µs and a guardband take less.
const SILENCE_NS: u64 = 30_000_000;
/// Lower addresses found a link sooner, and nodes that hold parameters sooner than all without.
const STAGGER_NS: u64 = 200_000;
/// Less than the shortest slot.
const MAX_SKEW_NS: u64 = 4000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    Listening,
    /// It sends only moderator frames, as an invitation.
    Founding,
    /// It waits for its own turn to pass in silence.
    Checking,
    /// It says "I'm alive" in its next turn.
    Greeting,
    Online,
    Duplicate,
    Rogue,
    AboveUmax,
}

/// One node's media access, as a state machine with no I/O.
///
/// Call [`wake`](Self::wake) at the [`deadline`](Self::deadline), [`carrier`](Self::carrier) when
/// another node's frame begins, and [`receive`](Self::receive) when the cables fall silent. Each
/// of them may move the deadline.
#[derive(Debug, Clone)]
pub struct Mac {
    pub(super) address: MacId,
    pub(super) state: State,
    pub(super) parameters: LinkParameters,
    pub(super) timing: Timing,
    pub(super) token: Token,
    pub(super) election: Election,
    pub(super) change: Change,
    pub(super) selector: Selector,
    pub(super) counters: Counters,
    pub(super) interval: u8,
    pub(super) first_unscheduled: u8,
    pub(super) interval_end: u64,
    pub(super) past_guardband: bool,
    /// When the frame now on the cable began.
    pub(super) carrier_since: Option<u64>,
    pub(super) quiet_since: u64,
    /// Intervals begun since the last good frame.
    pub(super) unheard: u8,
    /// How late in its turn a joining node acts. Of two twins that join together, the later one
    /// then hears the earlier.
    skew: u64,
    has_greeted: bool,
    deadline: u64,
}

impl Mac {
    /// A node that is switched on at `now`. With [`LinkParameters::UNCONFIGURED`] it takes the
    /// parameters of the link that it finds.
    pub fn new(address: MacId, parameters: LinkParameters, now: Instant) -> Self {
        let (now, timing) = (now.as_nanos(), parameters.timing());
        let mut mac = Self {
            address,
            state: State::Listening,
            parameters,
            timing,
            token: Token::new(address, parameters, 0, now),
            election: Election::default(),
            change: Change::default(),
            selector: Selector::default(),
            counters: Counters::default(),
            interval: 0,
            first_unscheduled: 0,
            interval_end: now + timing.nut,
            past_guardband: false,
            carrier_since: None,
            quiet_since: now,
            unheard: 0,
            skew: 1 + now % MAX_SKEW_NS,
            has_greeted: false,
            deadline: now,
        };
        mac.adopt(parameters);
        mac.set_deadline();
        mac
    }

    /// The node's address.
    #[inline]
    pub const fn address(&self) -> MacId {
        self.address
    }

    /// Where the node stands with its link.
    #[inline]
    pub const fn status(&self) -> Status {
        match self.state {
            State::Listening | State::Founding if self.unheard > LONELY => Status::Lonely,
            State::Listening | State::Founding => Status::Listening,
            State::Checking | State::Greeting => Status::Joining,
            State::Online => Status::Online,
            State::Duplicate => Status::Duplicate,
            State::Rogue => Status::Rogue,
            State::AboveUmax => Status::AboveUmax,
        }
    }

    /// The parameters that the node holds.
    pub const fn parameters(&self) -> LinkParameters {
        self.parameters
    }

    /// The moderator of the link that this node is on, unless it has gone missing.
    pub fn moderator(&self) -> Option<MacId> {
        self.election.moderator.filter(|_| self.state == State::Online)
    }

    /// The cable that the node listens to.
    pub const fn active_cable(&self) -> Cable {
        self.selector.active
    }

    /// What the node has seen.
    pub const fn counters(&self) -> Counters {
        self.counters
    }

    /// When to call [`wake`](Self::wake). It is never more than a NUT away.
    #[inline]
    pub const fn deadline(&self) -> Instant {
        Instant::from_nanos(self.deadline)
    }

    /// Gives this node other parameters, which is how a rogue is mended. It leaves the link, and
    /// joins again if the moderator agrees.
    pub fn set_parameters(&mut self, parameters: LinkParameters) {
        if self.state != State::Duplicate && parameters != self.parameters {
            self.state = State::Listening;
            self.adopt(parameters);
            self.set_deadline();
        }
    }

    /// Asks the whole link to change to `parameters`, for as long as it has others. `None` stops
    /// asking. This is the keeper's job.
    pub(crate) fn propose(&mut self, parameters: Option<LinkParameters>) {
        self.change.proposal = parameters;
    }

    /// Does the next thing that is due; the deadline says whether more is. If the node has a turn,
    /// `fill` may add Lpackets to `frame`. A turn that is noticed a slot time late is let go.
    pub fn wake(
        &mut self,
        now: Instant,
        frame: &mut FrameBuilder,
        fill: impl FnOnce(Turn, &mut FrameBuilder),
    ) -> Wake {
        let now = now.as_nanos();
        let outcome = if now >= self.interval_end {
            self.begin_interval();
            Wake::Interval
        } else if now >= self.founding_time() {
            self.state = State::Founding;
            self.interval_end = now + self.timing.centre;
            self.moderate(now, frame)
        } else if now >= self.turn_time() {
            self.take_turn(now, frame, fill)
        } else if now >= self.guardband_time() {
            self.keep_guardband(now, frame)
        } else {
            Wake::Idle
        };
        if let Wake::Send(_) = outcome {
            count(&mut self.counters.sent);
        }
        self.set_deadline();
        outcome
    }

    #[inline]
    pub(super) fn set_deadline(&mut self) {
        let own = self.founding_time().min(self.turn_time()).min(self.guardband_time());
        self.deadline = own.min(self.interval_end);
    }

    #[inline]
    fn founding_time(&self) -> u64 {
        if self.state != State::Listening || self.carrier_since.is_some() {
            return NEVER;
        }
        let unconfigured = self.parameters == LinkParameters::UNCONFIGURED;
        let rank = u64::from(self.address.get()) + if unconfigured { 100 } else { 0 };
        self.quiet_since + SILENCE_NS + rank * STAGGER_NS + self.skew
    }

    #[inline]
    fn turn_time(&self) -> u64 {
        let start = match self.state {
            _ if self.carrier_since.is_some() || self.past_guardband => return NEVER,
            State::Online => self.token.own_start(),
            State::Checking | State::Greeting => self.token.own_start() + self.skew,
            _ => return NEVER,
        };
        if start + self.timing.prestart <= self.interval_end { start } else { NEVER }
    }

    #[inline]
    fn guardband_time(&self) -> u64 {
        match self.state {
            State::Online | State::Founding if !self.past_guardband => {
                self.interval_end.saturating_sub(self.timing.centre)
            }
            _ => NEVER,
        }
    }

    pub(super) fn adopt(&mut self, parameters: LinkParameters) {
        (self.parameters, self.timing) = (parameters, parameters.timing());
        self.first_unscheduled %= parameters.umax() + 1;
        self.change.pending = None;
        if parameters.admit(self.address).is_err() {
            self.state = State::AboveUmax;
        }
    }

    fn begin_interval(&mut self) {
        self.election.end_interval(self.address);
        self.unheard = self.unheard.saturating_add(1);
        self.interval = (self.interval + 1) & INTERVAL_MODULUS;
        self.first_unscheduled = (self.first_unscheduled + 1) % (self.parameters.umax() + 1);
        let changes = self.change.end_interval();
        match self.state {
            State::Online | State::Checking | State::Greeting => {
                if self.election.missed > 0 {
                    count(&mut self.counters.missed_moderators);
                }
                let pending = self.change.pending.filter(|_| changes);
                // A node that missed the new parameters would only get in the others' way.
                let left_behind = changes && pending.is_none();
                if left_behind || self.unheard > LONELY || self.election.missed > LONELY {
                    self.state = State::Listening;
                }
                pending.into_iter().for_each(|parameters| self.adopt(parameters));
            }
            State::Rogue | State::AboveUmax if self.unheard > LONELY => {
                if self.state == State::AboveUmax {
                    self.adopt(LinkParameters::UNCONFIGURED);
                }
                self.state = State::Listening;
            }
            _ => {}
        }
        let start = self.interval_end;
        self.token = Token::new(self.address, self.parameters, self.first_unscheduled, start);
        (self.interval_end, self.past_guardband) = (start + self.timing.nut, false);
    }

    fn take_turn(
        &mut self,
        now: u64,
        frame: &mut FrameBuilder,
        fill: impl FnOnce(Turn, &mut FrameBuilder),
    ) -> Wake {
        let turn = Turn { part: self.token.own_part(), interval: self.interval };
        let bytes = self.interval_end.saturating_sub(self.timing.start + now) / BYTE_NS;
        let room = (bytes as usize).checked_sub(frame::OVERHEAD);
        let in_time = now < self.token.own_start() + self.timing.slot;
        frame.restart(self.address, room.unwrap_or(0));
        let sends = match self.state {
            _ if !in_time || room.is_none() => false,
            State::Checking => {
                self.state = State::Greeting;
                false
            }
            State::Greeting => self.greet(frame),
            _ => {
                if turn.part == Part::Unscheduled {
                    self.change.write_proposal(self.parameters, frame);
                }
                fill(turn, frame);
                if turn.part == Part::Scheduled && frame.overflowed() {
                    count(&mut self.counters.slot_overloads);
                }
                true
            }
        };
        if !sends {
            self.token.skip();
            return Wake::Idle;
        }
        self.token.sent(now + frame.nanos());
        self.election.has_sent = true;
        Wake::Send(turn)
    }

    fn greet(&mut self, frame: &mut FrameBuilder) -> bool {
        let tag = Tag::Fixed(LinkService::I_AM_ALIVE, Destination::Broadcast);
        let restarted = u8::from(!self.has_greeted);
        let fits = frame.offer(tag, &[&[restarted]]);
        if fits {
            (self.state, self.has_greeted) = (State::Online, true);
        }
        fits
    }

    fn keep_guardband(&mut self, now: u64, frame: &mut FrameBuilder) -> Wake {
        let in_time = now < self.guardband_time() + self.timing.slot;
        self.past_guardband = true;
        if self.token.unscheduled_start + self.timing.prestart > self.interval_end {
            count(&mut self.counters.nut_overloads);
        }
        let due = self.state == State::Founding || self.election.is_due(self.address);
        if due && in_time && self.carrier_since.is_none() {
            self.moderate(now, frame)
        } else {
            Wake::Idle
        }
    }

    fn moderate(&mut self, now: u64, frame: &mut FrameBuilder) -> Wake {
        let Self { parameters, interval, first_unscheduled, .. } = *self;
        frame.restart(self.address, frame::MAX_DATA);
        let t_minus = self.change.announce();
        Moderation { parameters, interval, first_unscheduled, t_minus }.write(frame);
        self.election.moderated_by(self.address);
        (self.past_guardband, self.quiet_since) = (true, now + frame.nanos());
        Wake::Send(Turn { part: Part::Guardband, interval })
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for Mac {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "Mac({}, {}, {})", self.address, self.status(), self.parameters);
    }
}
