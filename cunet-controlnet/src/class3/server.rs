//! The answering end of class 3 connections.

use heapless::Vec;

use super::{request_id, response_id};
use crate::frame::FrameBuilder;
use crate::lpacket::{ConnectionId, Tag};
use crate::message::Refusal;
use crate::{Data, MacId};

const CHANNELS: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Owed {
    Nothing,
    Echo,
    Response,
}

#[derive(Debug, Clone)]
struct Server {
    client: MacId,
    serial: u8,
    /// The last request carried out, and its response.
    sequence: u16,
    response: Data,
    owed: Owed,
    quiet: u16,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Servers(Vec<Server, CHANNELS>);

impl Servers {
    pub fn open(&mut self, client: MacId, serial: u8) -> Result<(), Refusal> {
        self.close(client, serial);
        let (response, owed) = (Data::new(), Owed::Nothing);
        let server = Server { client, serial, sequence: 0, response, owed, quiet: 0 };
        self.0.push(server).map_err(|_| Refusal::NoChannel)
    }

    pub fn close(&mut self, client: MacId, serial: u8) {
        self.0.retain(|server| (server.client, server.serial) != (client, serial));
    }

    pub fn tick(&mut self, patience: u16) {
        self.0.retain_mut(|server| {
            server.quiet += 1;
            server.quiet < 2 * patience
        });
    }

    pub fn fill(&mut self, address: MacId, frame: &mut FrameBuilder) {
        for server in self.0.iter_mut().filter(|server| server.owed != Owed::Nothing) {
            let body: &[u8] = if server.owed == Owed::Response { &server.response } else { &[] };
            let tag = Tag::General(response_id(server.client, address, server.serial));
            if frame.offer(tag, &[&server.sequence.to_le_bytes(), body]) {
                server.owed = Owed::Nothing;
            }
        }
    }

    /// Takes an Lpacket from `source`, and has `respond` carry out a request that is new.
    pub fn consume(
        &mut self,
        address: MacId,
        source: MacId,
        id: ConnectionId,
        data: &[u8],
        respond: impl FnOnce(&[u8]) -> Data,
    ) {
        let mut from_source = self.0.iter_mut().filter(|server| server.client == source);
        let Some(server) = from_source.find(|s| request_id(source, address, s.serial) == id) else {
            return;
        };
        let Some((&sequence, request)) = data.split_first_chunk() else { return };
        let sequence = u16::from_le_bytes(sequence);
        if !request.is_empty() && sequence != server.sequence {
            (server.sequence, server.response) = (sequence, respond(request));
        }
        server.owed = if request.is_empty() { Owed::Echo } else { Owed::Response };
        server.quiet = 0;
    }
}
