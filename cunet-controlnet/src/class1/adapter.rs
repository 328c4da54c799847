//! The target's end of scheduled connections.

use heapless::Vec;

use super::{Consumer, Producer, Sample, time_out};
use crate::frame::{self, FrameBuilder};
use crate::keeper::Grant;
use crate::lpacket::{ConnectionId, Tag};
use crate::message::Refusal;
use crate::plan::{Connection, Loads, Point, Stream, TableId};
use crate::{Error, Instant, MacId};

const POINTS: usize = 8;
const CHANNELS: usize = 31;

#[derive(Debug, Clone)]
struct Assembly {
    point: Point,
    inputs: Producer,
    outputs: Consumer,
    /// Why the outputs have no owner, while they have none.
    unowned: Option<Error>,
}

impl Assembly {
    fn new(point: Point) -> Self {
        let (inputs, outputs) = Default::default();
        Self { point, inputs, outputs, unowned: Some(Error::NotConnected) }
    }
}

#[derive(Debug, Clone, Copy)]
struct Served {
    grant: Grant,
    assembly: usize,
    /// Intervals until it times out.
    left: u16,
}

impl Served {
    fn connection(&self) -> Connection {
        self.grant.reservation.connection
    }

    fn stream(&self) -> Stream {
        self.connection().input_stream(self.grant.reservation.input_phase)
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Adapter {
    assemblies: Vec<Assembly, POINTS>,
    served: Vec<Served, CHANNELS>,
    /// Connections whose originators are yet to be told that they are gone.
    dropped: Vec<ConnectionId, POINTS>,
}

/// Each connection whose inputs no earlier one shares.
fn producing(served: &[Served]) -> impl Iterator<Item = &Served> {
    served.iter().enumerate().filter_map(|(index, this)| {
        let id = this.connection().input_id();
        served[..index].iter().all(|other| other.connection().input_id() != id).then_some(this)
    })
}

impl Adapter {
    pub fn add(&mut self, point: Point) -> Result<(), Error> {
        if self.assemblies.iter().any(|assembly| assembly.point.number() == point.number()) {
            return Err(Error::RepeatedPoint(point.number()));
        }
        self.assemblies.push(Assembly::new(point)).map_err(|_| Error::TooManyPoints)
    }

    /// Forgets the connections and the data, and keeps the points.
    pub fn clear(&mut self) {
        self.served.clear();
        self.dropped.clear();
        self.assemblies.iter_mut().for_each(|assembly| *assembly = Assembly::new(assembly.point));
    }

    fn assembly(&mut self, point: Point) -> Result<&mut Assembly, Error> {
        let found = self.assemblies.iter_mut().find(|assembly| assembly.point == point);
        found.ok_or(Error::NoSuchPoint(point.number()))
    }

    pub fn write_inputs(&mut self, point: Point, data: &[u8]) -> Result<(), Error> {
        self.assembly(point)?.inputs.write(data, point.input_len())
    }

    pub fn read_outputs(&mut self, point: Point) -> Result<Sample, Error> {
        let assembly = self.assembly(point)?;
        assembly.unowned.map_or_else(|| assembly.outputs.read(), Err)
    }

    pub fn open(&mut self, grant: Grant, patience: u16) -> Result<(), Refusal> {
        let connection = grant.reservation.connection;
        let number = connection.point.number();
        let found = self.assemblies.iter().position(|assembly| assembly.point.number() == number);
        let assembly = found.ok_or(Refusal::NoSuchPoint)?;
        if self.assemblies[assembly].point != connection.point {
            return Err(Refusal::WrongSize);
        }
        // An originator that opens again has lost its end of the old connection.
        self.close(connection.originator, number);
        self.dropped.retain(|&id| id != connection.dropped_id());
        if connection.owns_outputs() && self.assemblies[assembly].unowned.is_none() {
            return Err(Refusal::Owned);
        }
        // The originator starts only when the response has reached it.
        let new = Served { grant, assembly, left: patience + time_out(connection.period) };
        self.served.push(new).map_err(|_| Refusal::NoChannel)?;
        let loads = Loads::of(producing(&self.served).map(Served::stream));
        if loads.peak(connection.period, grant.reservation.input_phase) > frame::MAX_DATA {
            self.served.pop();
            return Err(Refusal::NoBandwidth);
        }
        if connection.owns_outputs() {
            let assembly = &mut self.assemblies[assembly];
            (assembly.outputs, assembly.unowned) = (Consumer::default(), None);
        }
        Ok(())
    }

    /// Ends each connection for which `reason` gives one.
    fn end(&mut self, mut reason: impl FnMut(&mut Served) -> Option<Error>) {
        self.served.retain_mut(|served| {
            let reason = reason(served);
            if reason.is_some() && served.connection().owns_outputs() {
                self.assemblies[served.assembly].unowned = reason;
            }
            reason.is_none()
        });
    }

    pub fn close(&mut self, originator: MacId, point: u8) {
        self.end(|served| {
            let connection = served.connection();
            ((connection.originator, connection.point.number()) == (originator, point))
                .then_some(Error::NotConnected)
        });
    }

    pub fn keep_only(&mut self, table: TableId) {
        self.end(|served| (served.grant.table != table).then_some(Error::Rescheduled));
    }

    pub fn tick(&mut self) {
        self.end(|served| {
            let expired = served.left == 0;
            served.left = served.left.saturating_sub(1);
            expired.then_some(Error::Silent(served.connection().originator))
        });
    }

    pub fn fill(&mut self, interval: u8, frame: &mut FrameBuilder) {
        for served in producing(&self.served) {
            let connection = served.connection();
            if connection.period.is_due(served.grant.reservation.input_phase, interval) {
                self.assemblies[served.assembly].inputs.produce(connection.input_id(), frame);
            }
        }
    }

    pub fn report_dropped(&mut self, frame: &mut FrameBuilder) {
        self.dropped.retain(|&id| !frame.offer(Tag::General(id), &[]));
    }

    /// Notes outputs that have no connection, if multicast inputs keep their sender unaware.
    fn note_stray(&mut self, source: MacId, id: ConnectionId) {
        let mut multicast = self.served.iter().map(Served::connection).filter(|c| c.multicast);
        let stray = multicast.find_map(|other| {
            let stray = Connection::new(source, other.target, other.point);
            (stray.output_id() == id).then_some(stray.dropped_id())
        });
        if let Some(stray) = stray.filter(|stray| !self.dropped.contains(stray)) {
            // With no room it is noted at a later period.
            let _ = self.dropped.push(stray);
        }
    }

    pub fn consume(&mut self, source: MacId, id: ConnectionId, data: &[u8], now: Instant) {
        let found = self.served.iter_mut().find(|served| served.connection().output_id() == id);
        let Some(served) = found.filter(|served| served.connection().originator == source) else {
            return self.note_stray(source, id);
        };
        let connection = served.connection();
        let outputs = &mut self.assemblies[served.assembly].outputs;
        if !connection.owns_outputs() || outputs.consume(data, connection.output_len(), now) {
            served.left = time_out(connection.period);
        }
    }
}
