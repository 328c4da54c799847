//! Token passing and reconfiguration, as a state machine with no I/O.
//!
//! This is what a COM20020 does by itself. The caller owns the clock, the line and the buffers: it
//! reports what others send, calls [`Node::poll`] at each [`Node::deadline`], and sends what that
//! returns.
//!
//! ```
//! use cunet_arcnet::NodeId;
//! use cunet_arcnet::node::{Action, Node};
//! use cunet_arcnet::timing::{Nanos, Timing};
//!
//! let mut node = Node::new(NodeId::new(255), Timing::STANDARD, Nanos(0));
//! node.join(Nanos(0));
//! assert_eq!(node.poll(Nanos(0), None), Some(Action::Burst));
//! node.sent(Nanos(2_754_000));
//!
//! // After the idle time the highest ID starts a new token.
//! assert_eq!(node.deadline(), Nanos(2_836_000));
//! assert_eq!(node.poll(node.deadline(), None), None);
//! assert_eq!(node.poll(node.deadline(), None), Some(Action::Token(NodeId::new(255))));
//! ```

use crate::line::Transmission;
use crate::timing::{Nanos, Timing};
use crate::{Destination, NodeId};

/// What a node starts to send. Call [`Node::sent`] when its last bit is out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Action {
    /// A reconfiguration burst.
    Burst,
    /// The token, to this ID.
    Token(NodeId),
    /// A free buffer enquiry, to this ID.
    Enquiry(NodeId),
    /// An ACK.
    Ack,
    /// A NAK.
    Nak,
    /// The packet that waits.
    Packet,
}

flags! {
    /// What has happened to a node.
    Events {
        /// The line was silent for the idle time, so the ring forms anew.
        const RECONFIGURING = 1 << 0;
        /// This node forced a reconfiguration: it joined, or went too long without the token.
        const BURST = 1 << 1;
        /// It received the token.
        const TOKEN = 1 << 2;
        /// Another node than before took the token from it.
        const NEW_SUCCESSOR = 1 << 3;
        /// The waiting packet was acknowledged, and waits no more.
        const ACKNOWLEDGED = 1 << 4;
        /// The waiting packet was a broadcast or got no answer, and waits no more.
        const UNACKNOWLEDGED = 1 << 5;
        /// The destination had no room. The packet waits for the next token.
        const REFUSED = 1 << 6;
    }
}

/// What a transmission of ours leads to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
enum Sequel {
    Listen,
    SuccessorWakes,
    RoomAnswer,
    Receipt,
    BroadcastDone,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
enum State {
    Listening,
    HoldingToken,
    /// The node timeout, which any activity cancels.
    Claiming,
    AboutToSend(Action, Sequel),
    Sending(Sequel),
    Awaiting(Sequel),
}

/// One node's part in the ring.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Node {
    id: NodeId,
    timing: Timing,
    state: State,
    state_ends: Nanos,
    /// `NEVER` while the node only listens.
    token_due: Nanos,
    candidate: NodeId,
    successor: Option<NodeId>,
    line_busy: bool,
    events: Events,
}

impl Node {
    /// A node that only listens, from `now` on.
    pub fn new(id: NodeId, timing: Timing, now: Nanos) -> Self {
        Self {
            id,
            timing,
            state: State::Listening,
            state_ends: now + timing.idle(),
            token_due: Nanos::NEVER,
            candidate: id,
            successor: None,
            line_busy: false,
            events: Events::empty(),
        }
    }

    /// Its ID.
    pub const fn id(&self) -> NodeId {
        self.id
    }

    /// Its timers.
    pub const fn timing(&self) -> Timing {
        self.timing
    }

    /// The node that last took the token from it.
    pub const fn successor(&self) -> Option<NodeId> {
        self.successor
    }

    /// Whether it takes part in the ring, or tries to.
    #[inline]
    pub fn is_joined(&self) -> bool {
        self.token_due != Nanos::NEVER
    }

    /// Forces a reconfiguration, in order to enter the ring.
    pub fn join(&mut self, now: Nanos) {
        self.token_due = now;
    }

    /// Goes back to listening only. The caller breaks off any transmission.
    pub fn leave(&mut self, now: Nanos) {
        if let State::Sending(Sequel::Receipt | Sequel::BroadcastDone)
        | State::Awaiting(Sequel::Receipt) = self.state
        {
            self.events |= Events::UNACKNOWLEDGED;
        }
        self.token_due = Nanos::NEVER;
        self.listen(now);
    }

    /// What has happened since the last call.
    #[inline]
    pub fn take_events(&mut self) -> Events {
        core::mem::take(&mut self.events)
    }

    /// When to [`poll`](Self::poll) next. Every other call can move it.
    #[inline]
    pub fn deadline(&self) -> Nanos {
        match self.state {
            State::Sending(_) => Nanos::NEVER,
            _ => self.state_ends.min(self.token_due),
        }
    }

    /// Runs the timer that is due, if any. `outgoing` is the destination of the packet that waits,
    /// which must stay the same from an [`Action::Enquiry`] until the [`Events`] tell its fate.
    pub fn poll(&mut self, now: Nanos, outgoing: Option<Destination>) -> Option<Action> {
        if now < self.deadline() {
            return None;
        }
        let pass = (Action::Token(self.candidate), Sequel::SuccessorWakes);
        let (action, sequel) = match (self.state, outgoing) {
            _ if now >= self.token_due => {
                self.events |= Events::BURST;
                self.token_due = now + self.timing.lost_token();
                (Action::Burst, Sequel::Listen)
            }
            (State::AboutToSend(action, sequel), _) => (action, sequel),
            (State::Claiming, _) | (State::HoldingToken, None) => pass,
            (State::HoldingToken, Some(Destination::Node(to))) => {
                (Action::Enquiry(to), Sequel::RoomAnswer)
            }
            (State::HoldingToken, Some(Destination::Broadcast)) => {
                (Action::Packet, Sequel::BroadcastDone)
            }
            (State::Awaiting(sequel), _) => {
                self.give_up_on(sequel, now);
                return None;
            }
            (State::Listening | State::Sending(_), _) => {
                self.reconfigure(now);
                return None;
            }
        };
        self.enter(State::Sending(sequel), Nanos::NEVER);
        Some(action)
    }

    /// The last bit of its own transmission is out.
    pub fn sent(&mut self, now: Nanos) {
        match self.state {
            State::Sending(Sequel::Listen) => self.listen(now),
            State::Sending(Sequel::BroadcastDone) => self.pass(Events::UNACKNOWLEDGED, now),
            State::Sending(sequel) => {
                self.enter(State::Awaiting(sequel), now + self.timing.response());
                if self.line_busy {
                    self.activity_began(now);
                }
            }
            _ => {}
        }
    }

    /// Another node began to send on a line that carried nothing from others.
    #[inline]
    pub fn activity_began(&mut self, now: Nanos) {
        self.line_busy = true;
        match self.state {
            State::Listening | State::Claiming => self.listen(now),
            State::Awaiting(Sequel::SuccessorWakes) => {
                if self.successor.replace(self.candidate) != Some(self.candidate) {
                    self.events |= Events::NEW_SUCCESSOR;
                }
                self.listen(now);
            }
            // An answer has 17 bits. What lasts twice as long is none.
            State::Awaiting(_) => self.state_ends = now + self.timing.bits(2 * 17),
            _ => {}
        }
    }

    /// The others fell silent. `heard` is what they sent, if it was whole. `room` says whether a
    /// buffer is free or, for a packet, whether the caller stored it.
    #[inline]
    pub fn activity_ended(&mut self, now: Nanos, heard: Option<&Transmission<'_>>, room: bool) {
        self.line_busy = false;
        match (self.state, heard) {
            (State::Listening, Some(heard)) if self.is_joined() => self.answer(now, heard, room),
            (State::Awaiting(Sequel::RoomAnswer), Some(Transmission::Ack)) => {
                self.turn_round(State::AboutToSend(Action::Packet, Sequel::Receipt), now);
            }
            (State::Awaiting(Sequel::RoomAnswer), Some(Transmission::Nak)) => {
                self.pass(Events::REFUSED, now);
            }
            (State::Awaiting(Sequel::Receipt), Some(Transmission::Ack)) => {
                self.pass(Events::ACKNOWLEDGED, now);
            }
            (State::Awaiting(Sequel::Receipt), _) => self.pass(Events::UNACKNOWLEDGED, now),
            // After a garbled answer the token is dropped, and the ring forms anew.
            (State::Listening | State::Awaiting(_), _) => self.listen(now),
            _ => {}
        }
    }

    #[inline]
    fn answer(&mut self, now: Nanos, heard: &Transmission<'_>, room: bool) {
        let answer = match heard {
            Transmission::Token(to) if *to == Some(self.id) => {
                self.events |= Events::TOKEN;
                self.token_due = now + self.timing.lost_token();
                return self.turn_round(State::HoldingToken, now);
            }
            Transmission::Enquiry(to) if *to == self.id && room => Action::Ack,
            Transmission::Enquiry(to) if *to == self.id => Action::Nak,
            Transmission::Packet(packet) if packet.destination() == self.id.into() && room => {
                Action::Ack
            }
            _ => return self.listen(now),
        };
        self.turn_round(State::AboutToSend(answer, Sequel::Listen), now);
    }

    fn give_up_on(&mut self, sequel: Sequel, now: Nanos) {
        match sequel {
            Sequel::SuccessorWakes => self.candidate = self.candidate.following(),
            // The packet has not left, so it can wait for the next token.
            Sequel::RoomAnswer if self.line_busy => {}
            _ => self.events |= Events::UNACKNOWLEDGED,
        }
        if self.line_busy {
            self.listen(now);
        } else {
            self.enter(self.passing(), now + self.timing.recovery());
        }
    }

    fn reconfigure(&mut self, now: Nanos) {
        self.events |= Events::RECONFIGURING;
        self.candidate = self.id;
        if self.is_joined() {
            self.enter(State::Claiming, now + self.timing.node_timeout(self.id));
        } else {
            self.state_ends = Nanos::NEVER;
        }
    }

    fn pass(&mut self, outcome: Events, now: Nanos) {
        self.events |= outcome;
        self.turn_round(self.passing(), now);
    }

    fn passing(&self) -> State {
        State::AboutToSend(Action::Token(self.candidate), Sequel::SuccessorWakes)
    }

    fn turn_round(&mut self, state: State, now: Nanos) {
        self.enter(state, now + self.timing.turnaround());
    }

    #[inline]
    fn listen(&mut self, now: Nanos) {
        let idle = if self.line_busy { Nanos::NEVER } else { now + self.timing.idle() };
        self.enter(State::Listening, idle);
    }

    #[inline]
    fn enter(&mut self, state: State, ends: Nanos) {
        (self.state, self.state_ends) = (state, ends);
    }
}
