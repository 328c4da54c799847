//! One node where it meets the cables.

use cunet_controlnet::Objects;
use cunet_controlnet::ctdma::{Part, Reception, Signal, Turn};
use cunet_controlnet::frame::FrameBuilder;
use cunet_controlnet::lpacket::{ConnectionId, Lpacket, Tag};

use super::Node;
use crate::Probability;
use crate::timeline::Instant;

const FILLER: [u8; Lpacket::MAX_GENERAL_DATA] = [0x55; Lpacket::MAX_GENERAL_DATA];

pub(super) fn clock(now: Instant) -> cunet_controlnet::Instant {
    cunet_controlnet::Instant::from_nanos(now.0)
}

pub(super) struct Port {
    pub node: Box<Node>,
    pub objects: Box<dyn Objects + Send>,
    pub powered: bool,
    pub plugged: [bool; 2],
    /// Whether each cable is cut between this tap and the next.
    pub cut_after: [bool; 2],
    /// The piece of each cable that the tap is on.
    pub piece: [Option<usize>; 2],
    pub noise: Probability,
    /// Bytes of filler in scheduled turns, and in unscheduled ones.
    pub filler: [Option<usize>; 2],
    pub deadline: Instant,
    /// How many frames are arriving, and whether they are past reading.
    carriers: u32,
    garbled: bool,
    sending_until: Instant,
}

impl Port {
    pub fn new(node: Box<Node>) -> Self {
        Self {
            deadline: Instant(node.deadline().as_nanos()),
            node,
            objects: Box::new(()),
            powered: true,
            plugged: [true; 2],
            cut_after: [false; 2],
            piece: [None; 2],
            noise: Probability::NEVER,
            filler: [None; 2],
            carriers: 0,
            garbled: false,
            sending_until: Instant(0),
        }
    }

    #[inline]
    pub fn refresh_deadline(&mut self) {
        self.deadline =
            if self.powered { Instant(self.node.deadline().as_nanos()) } else { Instant::NEVER };
    }

    pub fn power_on(&mut self, now: Instant) {
        self.node.restart(clock(now));
        // It has missed the beginning of whatever is arriving.
        (self.powered, self.garbled) = (true, self.carriers > 0);
    }

    pub fn wake(&mut self, now: Instant, frame: &mut FrameBuilder) -> Option<Turn> {
        // No connection has an ID that begins with zeros.
        let tag = Tag::General(ConnectionId([0, 0, self.node.mac().address().get()]));
        let turn = self.node.wake_with(clock(now), frame, |turn, frame| {
            let len = if turn.part == Part::Scheduled {
                self.filler[0]
            } else {
                let room = (frame.room() & !1).checked_sub(tag.lpacket_len(0));
                self.filler[1].zip(room).map(|(len, room)| len.min(room))
            };
            if let Some(len) = len {
                // The node counts an Lpacket that does not fit as a slot overload.
                let _ = frame.push(Lpacket { tag, data: &FILLER[..len] });
            }
        });
        if turn.is_some() {
            self.sending_until = now.after(frame.duration());
        }
        self.refresh_deadline();
        turn
    }

    /// Another node's frame begins to arrive. Says whether it collides here.
    #[inline]
    pub fn frame_begins(&mut self, now: Instant) -> bool {
        self.garbled = self.carriers > 0 || now < self.sending_until;
        self.carriers += 1;
        if self.powered {
            self.node.carrier(clock(now));
            self.refresh_deadline();
        }
        self.garbled
    }

    #[inline]
    pub fn frame_ends(&mut self, now: Instant, reception: &Reception<'_>, rng: &mut fastrand::Rng) {
        self.carriers -= 1;
        if self.carriers > 0 || !self.powered {
            return;
        }
        let lost = self.garbled || self.noise.strikes(rng);
        let reception = if lost { &[Signal::Damaged; 2] } else { reception };
        self.node.receive(clock(now), reception, &mut *self.objects);
        self.refresh_deadline();
    }
}
