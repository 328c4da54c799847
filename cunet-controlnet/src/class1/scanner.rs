//! The originator's end of scheduled connections.

use heapless::Vec;

use super::{Consumer, Producer, Sample, time_out};
use crate::frame::FrameBuilder;
use crate::keeper::{Grant, Keeper};
use crate::lpacket::{ConnectionId, LinkService};
use crate::manager::{Origin, Transport};
use crate::message::Refusal;
use crate::plan::{Connection, TableId};
use crate::ucmm::{Client, Ticket};
use crate::{Error, Instant, MacId};

/// Names a scheduled connection that a node has opened.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Handle(u32);

/// What opening a connection depends on.
pub(crate) struct Surroundings<'a> {
    pub ucmm: &'a mut Client,
    pub patience: u16,
    pub online: bool,
    /// The node whose schedule is in force.
    pub keeper: Option<MacId>,
    /// That schedule, if it is this node's.
    pub own_keeper: Option<&'a Keeper>,
}

#[derive(Debug, Clone)]
struct Scanned {
    handle: Handle,
    connection: Connection,
    origin: Origin,
    /// The keeper that was asked for the grant.
    asked: Option<(MacId, Ticket)>,
    grant: Option<Grant>,
    /// Intervals without a grant at first, and without inputs once it is open.
    quiet: u16,
    outputs: Producer,
    inputs: Consumer,
}

impl Scanned {
    fn fetch_grant(&mut self, around: &mut Surroundings<'_>) -> nb::Result<Grant, Error> {
        if let Some((_, ticket)) = self.asked.take_if(|(asked, _)| Some(*asked) != around.keeper) {
            around.ucmm.cancel(ticket);
        }
        let Some(keeper) = around.keeper else {
            self.quiet = self.quiet.saturating_add(1);
            return Err(match around.online {
                _ if self.quiet < 2 * around.patience => nb::Error::WouldBlock,
                true => Error::NoKeeper.into(),
                false => Error::NotSent.into(),
            });
        };
        if let Some(keeper) = around.own_keeper {
            return Ok(keeper.grant(self.connection).map_err(Error::Refused)?);
        }
        let Some((_, ticket)) = self.asked else {
            let connection = self.connection.encode();
            let (request, service) = (Grant::request(&connection), LinkService::KEEPER_UCMM);
            let ticket =
                self.origin.send(keeper, service, &request, around.ucmm, around.patience)?;
            self.asked = Some((keeper, ticket));
            return Err(nb::Error::WouldBlock);
        };
        self.quiet = self.quiet.saturating_add(1);
        let reply = around.ucmm.collect(ticket);
        let too_early = reply == Err(Error::Refused(Refusal::NotInForce).into());
        if too_early && self.quiet < 2 * around.patience {
            self.asked = None;
            return Err(nb::Error::WouldBlock);
        }
        let grant = Grant::decode(&reply?);
        Ok(grant.filter(|g| g.reservation.connection == self.connection).ok_or(Error::Malformed)?)
    }

    fn tick(&mut self, around: &mut Surroundings<'_>) {
        if self.origin.is_open() {
            self.quiet += 1;
            if self.quiet > time_out(self.connection.period) {
                self.origin.fail(Error::Silent(self.connection.target), around.ucmm);
            }
            return;
        }
        if self.origin.is_wanted() && self.grant.is_none() {
            match self.fetch_grant(around) {
                Ok(grant) => (self.grant, self.asked, self.quiet) = (Some(grant), None, 0),
                Err(nb::Error::Other(error)) => {
                    self.asked = None;
                    self.origin.fail(error, around.ucmm);
                }
                Err(nb::Error::WouldBlock) => {}
            }
        }
        let opening = self.grant.filter(|_| self.origin.is_wanted()).map(Grant::encode);
        self.origin.tick(opening.as_deref(), around.ucmm, around.patience);
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Scanner<const N: usize> {
    scanned: Vec<Scanned, N>,
    last_handle: u32,
}

impl<const N: usize> Scanner<N> {
    /// Forgets the connections. The numbers go on, so that an old handle names nothing.
    pub fn clear(&mut self) {
        self.scanned.clear();
    }

    pub fn open(&mut self, connection: Connection) -> Result<Handle, Error> {
        let id = connection.output_id();
        if self.scanned.iter().any(|s| s.origin.is_held() && s.connection.output_id() == id) {
            return Err(Error::AlreadyOpen);
        }
        let handle = Handle(self.last_handle.wrapping_add(1));
        let origin = Origin::new(connection.target, Transport::Class1, connection.point.number());
        let (asked, grant, quiet, outputs, inputs) = Default::default();
        let scanned = Scanned { handle, connection, origin, asked, grant, quiet, outputs, inputs };
        self.scanned.push(scanned).map_err(|_| Error::TooManyConnections)?;
        self.last_handle = handle.0;
        Ok(handle)
    }

    fn find(&mut self, handle: Handle) -> Result<&mut Scanned, Error> {
        let found = self.scanned.iter_mut().find(|scanned| scanned.handle == handle);
        found.filter(|scanned| scanned.origin.is_held()).ok_or(Error::Unknown)
    }

    pub fn state(&mut self, handle: Handle) -> nb::Result<(), Error> {
        self.find(handle)?.origin.state()
    }

    pub fn close(&mut self, handle: Handle, ucmm: &mut Client) {
        if let Ok(scanned) = self.find(handle) {
            scanned.asked.take().into_iter().for_each(|(_, ticket)| ucmm.cancel(ticket));
            scanned.origin.close(ucmm);
        }
        self.scanned.retain(|scanned| !scanned.origin.is_closed());
    }

    pub fn write_outputs(&mut self, handle: Handle, data: &[u8]) -> Result<(), Error> {
        let scanned = self.find(handle)?;
        scanned.origin.check()?;
        scanned.outputs.write(data, scanned.connection.output_len())
    }

    pub fn read_inputs(&mut self, handle: Handle) -> Result<Sample, Error> {
        let scanned = self.find(handle)?;
        scanned.origin.check()?;
        if scanned.origin.is_open() { scanned.inputs.read() } else { Err(Error::NotConnected) }
    }

    pub fn keep_only(&mut self, table: TableId, ucmm: &mut Client) {
        for scanned in &mut self.scanned {
            if scanned.grant.is_some_and(|grant| grant.table != table) {
                scanned.origin.fail(Error::Rescheduled, ucmm);
            }
        }
    }

    pub fn tick(&mut self, around: &mut Surroundings<'_>) {
        for index in 0..self.scanned.len() {
            let (earlier, [this, ..]) = self.scanned.split_at_mut(index) else { break };
            // A repeat of the request that closes the old connection must not close the new one.
            let id = this.connection.output_id();
            if !this.origin.is_wanted() || earlier.iter().all(|s| s.connection.output_id() != id) {
                this.tick(around);
            }
        }
        self.scanned.retain(|scanned| !scanned.origin.is_closed());
    }

    pub fn fill(&mut self, interval: u8, frame: &mut FrameBuilder) {
        for Scanned { connection, origin, grant, outputs, .. } in &mut self.scanned {
            let phase = grant.filter(|_| origin.is_open()).map(|g| g.reservation.output_phase);
            if phase.is_some_and(|phase| connection.period.is_due(phase, interval)) {
                outputs.produce(connection.output_id(), frame);
            }
        }
    }

    /// Takes an Lpacket with no data, by which an adapter says that a connection is gone.
    pub fn hear_dropped(&mut self, source: MacId, id: ConnectionId, ucmm: &mut Client) {
        for Scanned { connection, origin, .. } in &mut self.scanned {
            if connection.target == source && connection.dropped_id() == id && origin.is_open() {
                origin.fail(Error::Dropped(source), ucmm);
            }
        }
    }

    pub fn consume(&mut self, source: MacId, id: ConnectionId, data: &[u8], now: Instant) {
        let found = self.scanned.iter_mut().find(|scanned| {
            let Scanned { connection, origin, .. } = scanned;
            connection.target == source && connection.input_id() == id && origin.is_open()
        });
        if let Some(scanned) = found
            && scanned.inputs.consume(data, scanned.connection.point.input_len(), now)
        {
            scanned.quiet = 0;
        }
    }
}
