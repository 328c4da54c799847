//! The side of a node that faces the application.

use super::Node;
use crate::lpacket::LinkService;
use crate::message::Request;
use crate::plan::{Connection, Point};
use crate::{Channel, Data, Delivery, Error, Handle, MacId, Sample, Ticket};

/// A scanner's scheduled connections (transport class 1).
impl<const CONNECTIONS: usize> Node<CONNECTIONS> {
    /// Begins to open a connection: the node asks the keeper for its place in the schedule, and
    /// then the target. It may be called before the node is on line.
    pub fn open(&mut self, connection: Connection) -> Result<Handle, Error> {
        if connection.originator != self.mac.address() {
            return Err(Error::NotOriginator(connection.originator));
        }
        self.check_peer(connection.target)?;
        self.scanner.open(connection)
    }

    /// Whether the connection is open. One that has failed stays so until it is closed: outputs
    /// never start again by themselves.
    pub fn opened(&mut self, handle: Handle) -> nb::Result<(), Error> {
        self.scanner.state(handle)
    }

    /// Sets the outputs, which are sent once a period from now on. Before the first call the
    /// connection sends heartbeats.
    pub fn write_outputs(&mut self, handle: Handle, outputs: &[u8]) -> Result<(), Error> {
        self.scanner.write_outputs(handle, outputs)
    }

    /// The latest inputs, or why there are none. A connection that has timed out gives no data.
    pub fn read_inputs(&mut self, handle: Handle) -> Result<Sample, Error> {
        self.scanner.read_inputs(handle)
    }

    /// Closes a connection in any state. The target is told, unless the connection had failed.
    pub fn close(&mut self, handle: Handle) {
        self.scanner.close(handle, &mut self.client);
    }

    fn check_peer(&self, peer: MacId) -> Result<(), Error> {
        self.mac.parameters().admit(peer)?;
        if peer == self.mac.address() { Err(Error::OwnAddress) } else { Ok(()) }
    }
}

/// An adapter's points (transport class 1).
impl<const CONNECTIONS: usize> Node<CONNECTIONS> {
    /// Sets a point's inputs, for every connection to it.
    pub fn write_inputs(&mut self, point: Point, inputs: &[u8]) -> Result<(), Error> {
        self.adapter.write_inputs(point, inputs)
    }

    /// A point's latest outputs. On any error, put the real outputs in their safe state.
    pub fn read_outputs(&mut self, point: Point) -> Result<Sample, Error> {
        self.adapter.read_outputs(point)
    }
}

/// Unconnected messages (UCMM).
impl<const CONNECTIONS: usize> Node<CONNECTIONS> {
    /// Queues a request to an object of `target`. A node holds up to 8 at a time, those that open
    /// and close its connections included.
    pub fn request(
        &mut self,
        target: MacId,
        request: &Request<'_>,
        delivery: Delivery,
    ) -> Result<Ticket, Error> {
        self.check_peer(target)?;
        self.client.start(target, LinkService::UCMM, request, delivery)
    }

    /// Collects the reply. It or an error comes within
    /// [`patience`](crate::LinkParameters::patience) intervals, and spends the ticket.
    pub fn response(&mut self, ticket: Ticket) -> nb::Result<Data, Error> {
        self.client.collect(ticket)
    }

    /// Gives up a request. The target may have carried it out.
    pub fn cancel(&mut self, ticket: Ticket) {
        self.client.cancel(ticket);
    }
}

/// Connected messages (transport class 3).
impl<const CONNECTIONS: usize> Node<CONNECTIONS> {
    /// Begins to open a connection to the message router of `target`. It is unscheduled, and so
    /// needs no keeper. A node opens up to 4, and serves up to 8.
    pub fn open_channel(&mut self, target: MacId) -> Result<Channel, Error> {
        self.check_peer(target)?;
        self.clients.open(target)
    }

    /// Queues the channel's one request, which is sent once the channel is open.
    pub fn channel_request(
        &mut self,
        channel: Channel,
        request: &Request<'_>,
    ) -> Result<(), Error> {
        self.clients.request(channel, request)
    }

    /// Collects the reply, which proves that the request was carried out exactly once. After
    /// [`Error::Silent`] the channel is dead, and the request may or may not have been.
    pub fn channel_response(&mut self, channel: Channel) -> nb::Result<Data, Error> {
        self.clients.response(channel)
    }

    /// Closes a channel in any state. The target is told, unless the channel had failed.
    pub fn close_channel(&mut self, channel: Channel) {
        self.clients.close(channel, &mut self.client);
    }
}
