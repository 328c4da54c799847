//! Planning: whether a set of connections fits a NUT, and what time is left.
//!
//! [`Plan::schedule`] answers both. Its [`Schedule`] is what a keeper hands out.

mod connection;
mod error;
mod packing;

use core::time::Duration;

pub(crate) use connection::ID_FLAG;
pub use connection::{Connection, Period, Point, Reservation};
use crc::{CRC_32_ISO_HDLC, Crc};
pub use error::{Clash, PlanError};
use heapless::Vec;
pub(crate) use packing::{Loads, Stream};

use crate::class1::SEQUENCE_LEN;
use crate::lpacket::{ConnectionId, Tag};
use crate::{LinkParameters, MacId, frame};

const MAX_CONNECTIONS: usize = 256;
const MAX_RESERVED: usize = 128;
static TABLE_CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

/// The scheduled traffic that a link should carry: up to 256 connections.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Plan {
    parameters: LinkParameters,
    connections: Vec<Connection, MAX_CONNECTIONS>,
    reserved: Vec<Stream, MAX_RESERVED>,
    /// A bit for each address that is known to be on the link.
    nodes: u128,
}

impl Plan {
    /// A plan with no traffic yet.
    pub const fn new(parameters: LinkParameters) -> Self {
        Self { parameters, connections: Vec::new(), reserved: Vec::new(), nodes: 0 }
    }

    /// Adds a connection. After an error the plan is as it was.
    pub fn add(&mut self, connection: Connection) -> Result<&mut Self, PlanError> {
        let Connection { originator, target, point, .. } = connection;
        self.admit_producer(originator)?;
        self.admit_producer(target)?;
        if originator == target {
            return Err(PlanError::Loop(target));
        }
        if let Some(clash) = self.connections.iter().find_map(|&other| clash(connection, other)) {
            return Err(PlanError::Clash { target, point: point.number(), clash });
        }
        self.connections.push(connection).map_err(|_| PlanError::Full)?;
        self.add_node(originator)?.add_node(target)
    }

    /// Keeps room for `lpacket_len` bytes that `node` sends in every interval, outside any
    /// connection. See [`Tag::lpacket_len`].
    pub fn reserve(&mut self, node: MacId, lpacket_len: usize) -> Result<&mut Self, PlanError> {
        self.admit_producer(node)?;
        if lpacket_len > frame::MAX_DATA {
            return Err(PlanError::FrameOverload { node, bytes: lpacket_len });
        }
        let (bytes, period) = (lpacket_len as u16, Period::EVERY_INTERVAL);
        let stream = Stream { producer: node, id: None, bytes, period, phase: 0 };
        self.reserved.push(stream).map_err(|_| PlanError::Full)?;
        self.add_node(node)
    }

    /// Says that `node` is on the link, though it may have no scheduled data. The fewer addresses
    /// are missing, the less time must be kept for the ring to reach a node.
    pub fn add_node(&mut self, node: MacId) -> Result<&mut Self, PlanError> {
        self.parameters.admit(node)?;
        self.nodes |= 1 << node.get();
        Ok(self)
    }

    fn admit_producer(&self, node: MacId) -> Result<(), PlanError> {
        self.parameters.admit(node)?;
        match self.parameters.smax() {
            smax if node.get() > smax => Err(PlanError::AboveSmax { node, smax }),
            _ => Ok(()),
        }
    }

    /// Places every connection, or says why they do not fit.
    ///
    /// A schedule that is returned always fits. Phases are chosen greedily, so a very tight mix of
    /// periods may be refused although some arrangement of it fits.
    pub fn schedule(&self) -> Result<Schedule, PlanError> {
        let mut streams = Vec::<Stream, { 2 * MAX_CONNECTIONS + MAX_RESERVED }>::new();
        streams.extend(self.reserved.iter().copied());
        for stream in self.connections.iter().flat_map(|c| [c.input_stream(0), c.output_stream(0)])
        {
            if !streams.iter().any(|other| other.id == stream.id) {
                streams.extend([stream]);
            }
        }
        packing::choose_phases(&mut streams)?;

        let timing = self.parameters.timing();
        let scheduled = packing::longest_scheduled_part(self.parameters, &streams);
        let needed = scheduled + self.unscheduled_reserve() + timing.start;
        let Some(spare) = timing.nut.checked_sub(needed) else {
            let (needed, nut) = (Duration::from_nanos(needed), self.parameters.nut().get());
            return Err(PlanError::DoesNotFit { needed, nut });
        };

        let phase = |id| streams.iter().find(|s| s.id == Some(id)).map_or(0, |s| s.phase);
        let reservations = self.connections.iter().map(|&connection| Reservation {
            connection,
            input_phase: phase(connection.input_id()),
            output_phase: phase(connection.output_id()),
        });
        let mut reservations: Vec<_, MAX_CONNECTIONS> = reservations.collect();
        // Two keepers that were given the same connections in another order must still agree.
        reservations.sort_unstable_by_key(|reservation| reservation.connection.output_id());
        let mut digest = TABLE_CRC.digest();
        digest.update(&self.parameters.encode());
        reservations.iter().for_each(|reservation| digest.update(&reservation.encode()));
        let table = TableId(digest.finalize().to_le_bytes());
        Ok(Schedule { parameters: self.parameters, reservations, table, scheduled, spare })
    }

    /// Time for a full frame if the ring begins at a node, and for the ring to reach one if not.
    fn unscheduled_reserve(&self) -> u64 {
        let timing = self.parameters.timing();
        let umax = self.parameters.umax();
        let (mut missing, mut longest) = (0, 0);
        for address in (0..=umax).chain(0..=umax) {
            missing = if self.nodes >> address & 1 == 0 { missing + 1 } else { 0 };
            longest = missing.max(longest);
        }
        let reach = u64::from(longest.min(umax)) * timing.slot + timing.prestart - timing.start;
        reach.max(frame::nanos(frame::MAX_DATA))
    }
}

fn clash(a: Connection, b: Connection) -> Option<Clash> {
    if (a.target, a.point.number()) != (b.target, b.point.number()) {
        None
    } else if a.originator == b.originator {
        Some(Clash::Repeated)
    } else if a.point != b.point {
        Some(Clash::Sizes)
    } else if a.owns_outputs() && b.owns_outputs() {
        Some(Clash::TwoOwners)
    } else {
        (a.multicast && b.multicast && a.period != b.period).then_some(Clash::Periods)
    }
}

impl Connection {
    pub(crate) fn input_stream(self, phase: u8) -> Stream {
        self.stream(self.target, self.input_id(), self.point.input_len(), phase)
    }

    fn output_stream(self, phase: u8) -> Stream {
        self.stream(self.originator, self.output_id(), self.output_len(), phase)
    }

    fn stream(self, producer: MacId, id: ConnectionId, len: usize, phase: u8) -> Stream {
        let bytes = Tag::General(id).lpacket_len(SEQUENCE_LEN + len) as u16;
        Stream { producer, id: Some(id), bytes, period: self.period, phase }
    }
}

/// A checksum of a schedule, by which nodes know that it has changed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(crate) struct TableId(pub [u8; 4]);

/// A plan that fits: the link parameters, and each connection's place.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Schedule {
    parameters: LinkParameters,
    reservations: Vec<Reservation, MAX_CONNECTIONS>,
    pub(crate) table: TableId,
    scheduled: u64,
    spare: u64,
}

impl Schedule {
    /// The link parameters.
    pub const fn parameters(&self) -> LinkParameters {
        self.parameters
    }

    /// The connections, by originator, target and point.
    pub fn reservations(&self) -> &[Reservation] {
        &self.reservations
    }

    /// The scheduled part of the busiest interval.
    pub const fn scheduled_time(&self) -> Duration {
        Duration::from_nanos(self.scheduled)
    }

    /// What the busiest interval leaves for unscheduled traffic.
    pub const fn unscheduled_time(&self) -> Duration {
        let timing = self.parameters.timing();
        Duration::from_nanos(timing.nut - timing.start - self.scheduled)
    }

    /// How much the scheduled part could grow, or the NUT shrink, with the schedule still fitting.
    pub const fn spare_time(&self) -> Duration {
        Duration::from_nanos(self.spare)
    }
}
