//! What a node makes of the frames that it hears.

use super::mac::State;
use super::status::count;
use super::{Mac, Moderation, Reception};
use crate::frame::Frame;
use crate::lpacket::{Destination, LinkService, Lpacket, Tag};
use crate::{Instant, LinkParameters, MacId};

impl Mac {
    /// Another node's frame has begun, on either cable.
    pub fn carrier(&mut self, now: Instant) {
        if self.carrier_since.is_none() {
            self.carrier_since = Some(now.as_nanos());
            self.token.frame_began(now.as_nanos());
            self.set_deadline();
        }
    }

    /// The cables have fallen silent. Returns the frame, if the chosen cable carried a good one.
    pub fn receive<'a>(&mut self, now: Instant, reception: &Reception<'a>) -> Option<Frame<'a>> {
        let now = now.as_nanos();
        let began = self.carrier_since.take().unwrap_or(now);
        self.quiet_since = now;
        let cable = self.selector.active;
        let frame = self.selector.select(reception);
        if cable != self.selector.active {
            count(&mut self.counters.cable_switches);
        }
        match &frame {
            Some(frame) => self.hear(began, now, frame),
            None => {
                count(&mut self.counters.damaged);
                self.token.frame_ended(now, None);
            }
        }
        self.set_deadline();
        frame
    }

    fn hear(&mut self, began: u64, now: u64, frame: &Frame<'_>) {
        count(&mut self.counters.received);
        self.unheard = 0;
        let source = frame.source();
        if source == self.address || self.state == State::Duplicate {
            self.state = State::Duplicate;
            return;
        }
        self.election.heard_lower |= source < self.address;
        if let Some(moderation) = Moderation::of(frame) {
            return self.follow(source, moderation, began);
        }
        if !self.token.frame_ended(now, Some(source)) && self.state == State::Online {
            count(&mut self.counters.non_concurrences);
        }
        // This layer's own Lpackets always come first.
        let (service, data) = match frame.lpackets().next() {
            Some(Lpacket { tag: Tag::Fixed(service, Destination::Broadcast), data }) => {
                (Some(service), data)
            }
            _ => (None, &[][..]),
        };
        if self.state == State::Founding {
            // Anything but a newcomer's greeting comes from a link that has a moderator already.
            let answered = service == Some(LinkService::I_AM_ALIVE);
            self.state = if answered { State::Greeting } else { State::Listening };
        }
        if service == Some(LinkService::T_MINUS) {
            self.change.pending =
                LinkParameters::decode(data).filter(|new| *new != self.parameters);
        }
    }

    fn follow(&mut self, moderator: MacId, moderation: Moderation, began: u64) {
        if moderation.parameters != self.parameters {
            if self.parameters != LinkParameters::UNCONFIGURED && self.state != State::AboveUmax {
                self.state = State::Rogue;
                return;
            }
            self.state = State::Listening;
            self.adopt(moderation.parameters);
        }
        if let State::Listening | State::Founding | State::Rogue = self.state {
            self.state = State::Checking;
        }
        // Every time-out counts intervals, so a run of moderator frames must not hold one open.
        let latest = if self.election.moderated { self.interval_end } else { u64::MAX };
        self.election.moderated_by(moderator);
        self.interval = moderation.interval;
        self.first_unscheduled = moderation.first_unscheduled;
        self.change.t_minus = moderation.t_minus;
        (self.interval_end, self.past_guardband) = (latest.min(began + self.timing.centre), true);
    }
}
