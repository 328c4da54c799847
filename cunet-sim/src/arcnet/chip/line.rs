//! The core, as the cable sees it. The protocol itself is [`cunet_arcnet::node`].

use cunet_arcnet::line::Transmission;
use cunet_arcnet::node::{Action, Events};
use cunet_arcnet::registers::{Diagnostic, Status};
use cunet_arcnet::timing::{DataRate, Nanos};
use cunet_arcnet::{Destination, Packet};

use super::Model;
use crate::arcnet::Signal;

impl Model {
    #[inline]
    pub fn deadline(&self) -> Nanos {
        match &self.node {
            Some(node) => node.deadline(),
            None => self.wakes_at,
        }
    }

    pub fn is_sending(&self) -> bool {
        self.sending
    }

    /// Runs the timer that is due, and returns what the chip starts to send.
    pub fn run_timer(&mut self, now: Nanos) -> Option<(Signal, DataRate)> {
        let Some(node) = &mut self.node else {
            self.wake(now);
            return None;
        };
        let waiting = self.outgoing.filter(|outgoing| !outgoing.withdrawn);
        let action = node.poll(now, waiting.map(|outgoing| outgoing.destination));
        let (id, timing) = (node.id(), node.timing());
        self.note_events();
        let data: Vec<u8>;
        let transmission = match action? {
            Action::Burst => None,
            Action::Token(to) => Some(Transmission::Token(Some(to))),
            Action::Enquiry(to) => Some(Transmission::Enquiry(to)),
            Action::Ack => Some(Transmission::Ack),
            Action::Nak => Some(Transmission::Nak),
            Action::Packet => {
                let outgoing = self.outgoing.expect("a packet waits until its fate is known");
                let start = outgoing.page.base() + u16::from(outgoing.length.offset());
                data = (start..).take(outgoing.length.get()).map(|at| *self.ram_at(at)).collect();
                let packet = Packet::try_new(id, outgoing.destination, &data);
                Some(Transmission::Packet(packet.expect("the length was checked")))
            }
        };
        self.sending = true;
        self.note_pulse(now);
        Some((Signal::new(id, transmission, timing, now), timing.rate()))
    }

    pub fn sent(&mut self, now: Nanos) {
        self.sending = false;
        if let Some(node) = &mut self.node {
            node.sent(now);
            self.note_events();
        }
    }

    #[inline]
    pub fn activity_began(&mut self, now: Nanos) {
        self.line_busy = true;
        let Some(node) = &mut self.node else { return };
        node.activity_began(now);
        if let Some(armed) = &mut self.armed {
            armed.in_time = true;
        }
        self.note_pulse(now);
        self.note_events();
    }

    #[inline]
    pub fn activity_ended(&mut self, now: Nanos, heard: Option<&Transmission<'_>>, rate: DataRate) {
        self.line_busy = false;
        let Some(timing) = self.node.as_ref().map(|node| node.timing()) else { return };
        let heard = if timing.rate() == rate { heard } else { None };
        let mut room = self.armed.is_some();
        match heard {
            Some(&Transmission::Token(to)) => {
                self.registers.diagnostic |= Diagnostic::TOKEN;
                let to = to.map_or(0, |id| id.get());
                let (own, tentative) = (self.registers.node_id, self.registers.tentative_id);
                if to == own || to == tentative {
                    let mut flags = Diagnostic::empty();
                    flags.set(Diagnostic::DUPID, to == own);
                    flags.set(Diagnostic::TENTID, to == tentative);
                    self.on_answer = (flags, now + timing.response());
                }
            }
            Some(Transmission::Packet(packet)) => room = self.store(packet),
            _ => {}
        }
        if let Some(node) = &mut self.node {
            node.activity_ended(now, heard, room);
        }
        self.note_events();
    }

    /// The receive pin sees the chip's own signals too.
    #[inline]
    fn note_pulse(&mut self, now: Nanos) {
        self.registers.diagnostic |= Diagnostic::RCVACT;
        if now.0 <= self.on_answer.1.0 {
            self.registers.diagnostic |= std::mem::take(&mut self.on_answer).0;
        }
    }

    fn store(&mut self, packet: &Packet<'_>) -> bool {
        let (to, length) = (packet.destination(), packet.length());
        let Some(armed) = self.armed.take_if(|armed| {
            let wanted = match to {
                Destination::Broadcast => armed.broadcasts,
                Destination::Node(id) => {
                    id.get() == self.registers.node_id || self.registers.setup1.rcvall()
                }
            };
            wanted && armed.in_time && (self.long_packets || !length.is_long())
        }) else {
            return false;
        };
        let [first, second] = length.count();
        let header = [packet.source().get(), to.get(), first, second];
        let header = (0..).zip(&header[..if length.is_long() { 4 } else { 3 }]);
        for (offset, &byte) in header.chain((length.offset().into()..).zip(packet.data())) {
            *self.ram_at(armed.page.base() + offset) = byte;
        }
        self.registers.status |= Status::RI;
        true
    }

    #[inline]
    pub(super) fn note_events(&mut self) {
        if let Some(node) = &mut self.node {
            let events = node.take_events();
            if !events.is_empty() {
                self.raise_flags(events);
            }
        }
    }

    fn raise_flags(&mut self, events: Events) {
        let registers = &mut self.registers;
        if events.contains(Events::RECONFIGURING) {
            registers.status |= Status::RECON;
        }
        if events.contains(Events::BURST) {
            registers.diagnostic |= Diagnostic::MYRECON;
        }
        if events.contains(Events::NEW_SUCCESSOR) {
            registers.diagnostic |= Diagnostic::NEW_NEXT_ID;
        }
        if let Some(outgoing) = self.outgoing.as_mut().filter(|_| events.contains(Events::REFUSED))
        {
            outgoing.naks += 1;
            if outgoing.naks >= if registers.setup1.fournaks() { 4 } else { 128 } {
                outgoing.naks = 0;
                registers.diagnostic |= Diagnostic::EXCNAK;
            }
        }
        let token = events.contains(Events::TOKEN);
        let over = events.intersects(Events::ACKNOWLEDGED | Events::UNACKNOWLEDGED);
        if self.outgoing.take_if(|outgoing| over || (token && outgoing.withdrawn)).is_some() {
            registers.status |= Status::TA;
            registers.status.set(Status::TMA, events.contains(Events::ACKNOWLEDGED));
        }
        if self.armed.take_if(|armed| token && armed.withdrawn).is_some() {
            registers.status |= Status::RI;
        }
    }
}
