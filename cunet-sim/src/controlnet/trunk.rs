//! The cables: who hears a frame, and in what state.

use std::sync::{Mutex, PoisonError, Weak};

use cunet_controlnet::MacId;
use cunet_controlnet::ctdma::Signal;
use cunet_controlnet::frame::FrameBuilder;

use super::Sent;
use super::port::Port;
use crate::Probability;
use crate::timeline::{Instant, Medium};

/// A frame on its way.
#[derive(Default)]
struct Flight {
    sender: usize,
    end: Instant,
    bytes: Vec<u8>,
    /// For each port, whether cable A and cable B lead there.
    reach: Vec<[bool; 2]>,
}

pub(super) struct Trunk {
    pub ports: Vec<Port>,
    pub noise: [Probability; 2],
    pub rng: fastrand::Rng,
    /// Weak, so that a recording ends with its caller, even one that is cancelled.
    pub recordings: Vec<Weak<Mutex<Vec<Sent>>>>,
    pub collisions: u64,
    redundant: bool,
    flights: Vec<Flight>,
    /// Flights that have landed, kept for their buffers.
    spares: Vec<Flight>,
    builder: FrameBuilder,
    next_event: Instant,
}

impl Trunk {
    pub fn new(redundant: bool, rng: fastrand::Rng) -> Self {
        Self {
            ports: Vec::new(),
            noise: [Probability::NEVER; 2],
            rng,
            recordings: Vec::new(),
            collisions: 0,
            redundant,
            flights: Vec::new(),
            spares: Vec::new(),
            builder: FrameBuilder::new(MacId::MAX),
            next_event: Instant::NEVER,
        }
    }

    /// When a node that is switched on at `now` starts. No two clocks are quite in phase.
    pub fn boot_time(&mut self, now: Instant) -> Instant {
        Instant(now.0 + self.rng.u64(..4000))
    }

    /// Works out the pieces of the cables, after a tap or a cut has changed.
    pub fn rewire(&mut self) {
        for cable in 0..if self.redundant { 2 } else { 1 } {
            let mut piece = 0;
            for port in &mut self.ports {
                port.piece[cable] = port.plugged[cable].then_some(piece);
                piece += usize::from(port.cut_after[cable]);
            }
        }
        self.find_next_event();
    }

    /// Takes up a change that a program made to a port.
    pub fn touch(&mut self, index: usize) {
        let port = &mut self.ports[index];
        let before = port.deadline;
        port.refresh_deadline();
        if port.deadline != before {
            self.find_next_event();
        }
    }

    /// Whatever this port is sending loses its end.
    pub fn cut_short(&mut self, sender: usize) {
        for flight in self.flights.iter_mut().filter(|flight| flight.sender == sender) {
            flight.bytes.truncate(flight.bytes.len().div_ceil(2));
        }
    }

    fn find_next_event(&mut self) {
        let deadlines = self.ports.iter().map(|port| port.deadline);
        let ends = self.flights.iter().map(|flight| flight.end);
        self.next_event = deadlines.chain(ends).fold(Instant::NEVER, Instant::min);
    }

    fn play(&mut self, now: Instant) {
        if let Some(index) = self.flights.iter().position(|flight| flight.end <= now) {
            let flight = self.flights.swap_remove(index);
            self.land(&flight, now);
            self.spares.push(flight);
        } else {
            // All who are due send before any of them hears another: that is a collision.
            let first_new = self.flights.len();
            for index in 0..self.ports.len() {
                if self.ports[index].deadline <= now {
                    self.wake(index, now);
                }
            }
            for index in first_new..self.flights.len() {
                self.spread(index, now);
            }
        }
        self.find_next_event();
    }

    fn wake(&mut self, sender: usize, now: Instant) {
        let port = &mut self.ports[sender];
        let Some(turn) = port.wake(now, &mut self.builder) else { return };
        let mut flight = self.spares.pop().unwrap_or_default();
        (flight.sender, flight.end) = (sender, now.after(self.builder.duration()));
        self.builder.finish().clone_into(&mut flight.bytes);
        self.recordings.retain(|recording| {
            let Some(recording) = recording.upgrade() else { return false };
            let (source, bytes) = (port.node.mac().address(), flight.bytes.clone());
            let sent = Sent { start: now.into(), end: flight.end.into(), source, turn, bytes };
            recording.lock().unwrap_or_else(PoisonError::into_inner).push(sent);
            true
        });
        self.flights.push(flight);
    }

    fn spread(&mut self, flight: usize, now: Instant) {
        let Flight { sender, reach, .. } = &mut self.flights[flight];
        let from = self.ports[*sender].piece;
        let mut collided = false;
        reach.clear();
        reach.extend(self.ports.iter_mut().enumerate().map(|(index, port)| {
            let leads = |cable: usize| from[cable].is_some() && port.piece[cable] == from[cable];
            let cables = if index == *sender { [false; 2] } else { [leads(0), leads(1)] };
            if cables != [false; 2] {
                collided |= port.frame_begins(now);
            }
            cables
        }));
        self.collisions += u64::from(collided);
    }

    fn land(&mut self, flight: &Flight, now: Instant) {
        let clean = Signal::from(&flight.bytes[..]);
        let struck = self.noise.map(|noise| {
            noise.strikes(&mut self.rng).then(|| {
                let mut bytes = flight.bytes.clone();
                bytes[self.rng.usize(..flight.bytes.len())] ^= self.rng.u8(1..);
                bytes
            })
        });
        let [a, b] = struck.each_ref().map(|bytes| bytes.as_deref().map_or(clean, Signal::from));
        let (both, only_a, only_b) = ([a, b], [a, Signal::Silent], [Signal::Silent, b]);
        for (port, cables) in self.ports.iter_mut().zip(&flight.reach) {
            let reception = match cables {
                [true, true] => &both,
                [true, false] => &only_a,
                [false, true] => &only_b,
                [false, false] => continue,
            };
            port.frame_ends(now, reception, &mut self.rng);
        }
    }
}

impl Medium for Trunk {
    fn next_event(&self) -> Instant {
        self.next_event
    }

    fn run_until(&mut self, limit: Instant, watched: bool) -> Instant {
        while self.next_event <= limit && self.next_event != Instant::NEVER {
            let now = self.next_event;
            while self.next_event <= now {
                self.play(now);
            }
            if watched {
                return now;
            }
        }
        limit
    }
}
