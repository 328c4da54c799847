//! The asking end of class 3 connections.

use heapless::Vec;

use super::{request_id, response_id};
use crate::frame::FrameBuilder;
use crate::lpacket::{ConnectionId, Tag};
use crate::manager::{Origin, Transport};
use crate::message::{self, Request};
use crate::ucmm::{self, RETRY_AFTER};
use crate::{Data, Error, MacId};

const CHANNELS: usize = 4;

/// Names a class 3 connection that a node has opened.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Channel(u32);

#[derive(Debug, Clone)]
enum Call {
    Idle,
    Asking(Data),
    Answered(Result<Data, Error>),
}

#[derive(Debug, Clone)]
struct Client {
    channel: Channel,
    origin: Origin,
    call: Call,
    sequence: u16,
    /// Intervals since the server was heard, or since the request was made.
    quiet: u16,
    /// Intervals until it sends again.
    wait: u16,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Clients {
    clients: Vec<Client, CHANNELS>,
    last_channel: u32,
}

impl Clients {
    /// Forgets the connections. The numbers go on, so that an old channel names nothing.
    pub fn clear(&mut self) {
        self.clients.clear();
    }

    pub fn open(&mut self, target: MacId) -> Result<Channel, Error> {
        // The lowest free serial, so that after a restart it replaces the server's stale end.
        let taken = |serial: &u8| self.clients.iter().any(|client| client.origin.key == *serial);
        let serial = (0..=u8::MAX).find(|serial| !taken(serial)).unwrap_or(0);
        let channel = Channel(self.last_channel.wrapping_add(1));
        let origin = Origin::new(target, Transport::Class3, serial);
        let client = Client { channel, origin, call: Call::Idle, sequence: 0, quiet: 0, wait: 0 };
        self.clients.push(client).map_err(|_| Error::TooManyConnections)?;
        self.last_channel = channel.0;
        Ok(channel)
    }

    fn find(&mut self, channel: Channel) -> Result<&mut Client, Error> {
        let held = |client: &&mut Client| client.channel == channel && client.origin.is_held();
        self.clients.iter_mut().find(held).ok_or(Error::Unknown)
    }

    pub fn close(&mut self, channel: Channel, ucmm: &mut ucmm::Client) {
        if let Ok(client) = self.find(channel) {
            client.origin.close(ucmm);
        }
        self.clients.retain(|client| !client.origin.is_closed());
    }

    pub fn request(&mut self, channel: Channel, request: &Request<'_>) -> Result<(), Error> {
        let client = self.find(channel)?;
        client.origin.check()?;
        let Call::Idle = client.call else { return Err(Error::Busy) };
        client.call = Call::Asking(request.encode()?);
        (client.sequence, client.quiet, client.wait) = (client.sequence.wrapping_add(1), 0, 0);
        Ok(())
    }

    pub fn response(&mut self, channel: Channel) -> nb::Result<Data, Error> {
        let client = self.find(channel)?;
        if let Call::Answered(outcome) = &client.call {
            let outcome = outcome.clone();
            client.call = Call::Idle;
            return Ok(outcome?);
        }
        client.origin.check()?;
        Err(if let Call::Idle = client.call {
            Error::Unknown.into()
        } else {
            nb::Error::WouldBlock
        })
    }

    pub fn tick(&mut self, ucmm: &mut ucmm::Client, patience: u16) {
        self.clients.retain_mut(|client| {
            let serial = [client.origin.key];
            client.origin.tick(Some(&serial), ucmm, patience);
            if client.origin.is_open() {
                (client.quiet, client.wait) = (client.quiet + 1, client.wait.saturating_sub(1));
                if client.quiet >= patience {
                    client.origin.fail(Error::Silent(client.origin.target), ucmm);
                }
            }
            !client.origin.is_closed()
        });
    }

    pub fn fill(&mut self, address: MacId, patience: u16, frame: &mut FrameBuilder) {
        for client in self.clients.iter_mut().filter(|c| c.origin.is_open() && c.wait == 0) {
            let body: &[u8] = match &client.call {
                Call::Asking(request) => request,
                _ if client.quiet >= patience / 4 => &[],
                _ => continue,
            };
            let tag = Tag::General(request_id(address, client.origin.target, client.origin.key));
            if frame.offer(tag, &[&client.sequence.to_le_bytes(), body]) {
                client.wait = RETRY_AFTER.into();
            }
        }
    }

    pub fn consume(&mut self, address: MacId, source: MacId, id: ConnectionId, data: &[u8]) {
        let found = self.clients.iter_mut().find(|Client { origin, .. }| {
            origin.is_open()
                && origin.target == source
                && response_id(address, source, origin.key) == id
        });
        let (Some(client), Some((&sequence, body))) = (found, data.split_first_chunk()) else {
            return;
        };
        if let Call::Asking(_) = client.call {
            if body.is_empty() || u16::from_le_bytes(sequence) != client.sequence {
                return;
            }
            client.call = Call::Answered(message::decode_response(body));
        }
        client.quiet = 0;
    }
}
