//! The side of a node that faces the cable.

use super::Node;
use crate::class1::Surroundings;
use crate::ctdma::{Part, Reception, Status, Turn, Wake};
use crate::frame::{self, FrameBuilder};
use crate::keeper::Announcement;
use crate::lpacket::{ConnectionId, Destination, LinkService, Tag};
use crate::manager::Manager;
use crate::plan::Connection;
use crate::router::{Objects, Router};
use crate::ucmm::{Code, Exchange};
use crate::{Instant, LinkParameters, MacId};

/// The cable.
impl<const CONNECTIONS: usize> Node<CONNECTIONS> {
    /// When to call [`wake`](Self::wake). Any other call may move it.
    #[inline]
    pub const fn deadline(&self) -> Instant {
        self.mac.deadline()
    }

    /// Does the next thing that is due. If it returns a turn, put `frame` on both cables now.
    pub fn wake(&mut self, now: Instant, frame: &mut FrameBuilder) -> Option<Turn> {
        self.wake_with(now, frame, |_, _| {})
    }

    /// As [`wake`](Self::wake), and `extra` may add Lpackets after the node's own.
    pub fn wake_with(
        &mut self,
        now: Instant,
        frame: &mut FrameBuilder,
        extra: impl FnOnce(Turn, &mut FrameBuilder),
    ) -> Option<Turn> {
        let (address, patience) = (self.mac.address(), self.mac.parameters().patience());
        let outcome = self.mac.wake(now, frame, |turn, frame| {
            if turn.part == Part::Scheduled {
                self.adapter.fill(turn.interval, frame);
                self.scanner.fill(turn.interval, frame);
            } else {
                // The order turns with each full frame, so that no kind can crowd another out.
                self.precedence = (self.precedence + u8::from(frame.room() == frame::MAX_DATA)) % 4;
                self.keeper.iter_mut().for_each(|keeper| keeper.fill(frame));
                self.adapter.report_dropped(frame);
                for kind in self.precedence..self.precedence + 4 {
                    match kind % 4 {
                        0 => self.server.fill(frame),
                        1 => self.client.fill(frame),
                        2 => self.servers.fill(address, frame),
                        _ => self.clients.fill(address, patience, frame),
                    }
                }
            }
            extra(turn, frame);
        });
        match outcome {
            Wake::Send(turn) => return Some(turn),
            Wake::Interval => self.tick(),
            Wake::Idle => {}
        }
        None
    }

    /// Another node's frame has begun, on either cable.
    #[inline]
    pub fn carrier(&mut self, now: Instant) {
        self.mac.carrier(now);
    }

    /// The cables have fallen silent. Requests for application classes go to `objects`.
    pub fn receive(&mut self, now: Instant, reception: &Reception<'_>, objects: &mut dyn Objects) {
        let Some(frame) = self.mac.receive(now, reception).filter(|f| f.data_len() > 0) else {
            return;
        };
        let (address, source) = (self.mac.address(), frame.source());
        let online = matches!(self.mac.status(), Status::Online);
        for lpacket in frame.lpackets() {
            match lpacket.tag {
                Tag::General(id) if online && Connection::may_concern(id, address) => {
                    self.consume(now, source, id, lpacket.data, objects);
                }
                Tag::Fixed(service, Destination::Broadcast) => {
                    self.hear_broadcast(source, service, lpacket.data);
                }
                Tag::Fixed(
                    service @ (LinkService::UCMM | LinkService::KEEPER_UCMM),
                    Destination::Node(to),
                ) if online && to == address => {
                    if let Some((exchange, code, body)) =
                        Exchange::decode(source, service, lpacket.data)
                    {
                        self.hear_message(exchange, code, body, objects);
                    }
                }
                _ => {}
            }
        }
    }

    fn tick(&mut self) {
        let (address, patience) = (self.mac.address(), self.mac.parameters().patience());
        if let Some(keeper) = &mut self.keeper {
            keeper.tick(&mut self.mac);
            match keeper.announcement() {
                Some(announcement) => self.follow_keeper(address, announcement),
                None => self.active_keeper = self.active_keeper.filter(|&node| node != address),
            }
        }
        self.client.tick(patience);
        self.server.tick(patience);
        self.adapter.tick();
        self.servers.tick(patience);
        self.clients.tick(&mut self.client, patience);
        self.scanner.tick(&mut Surroundings {
            ucmm: &mut self.client,
            patience,
            online: self.mac.status() == Status::Online,
            keeper: self.active_keeper,
            own_keeper: self.keeper.as_ref().filter(|_| self.active_keeper == Some(address)),
        });
    }

    fn follow_keeper(&mut self, keeper: MacId, announcement: Announcement) {
        self.active_keeper = announcement.in_force.then_some(keeper);
        self.adapter.keep_only(announcement.table);
        self.scanner.keep_only(announcement.table, &mut self.client);
    }

    fn hear_broadcast(&mut self, source: MacId, service: LinkService, data: &[u8]) {
        let address = self.mac.address();
        match service {
            _ if source == address => {}
            LinkService::I_AM_ALIVE => {
                if let [1] = data {
                    self.server.forget(source);
                }
                self.keeper.iter_mut().for_each(|keeper| keeper.announce_soon());
            }
            LinkService::LINK_PARAMETERS if self.mac.status() == Status::Rogue => {
                if let Some(parameters) = LinkParameters::decode(data) {
                    self.mac.set_parameters(parameters);
                }
            }
            LinkService::TABLE_IDENTIFIER => {
                let Some(announcement) = Announcement::decode(data) else { return };
                let outranks = self.keeper.as_mut().is_some_and(|keeper| {
                    keeper.hear(source, announcement, address);
                    keeper.announcement().is_some()
                });
                if !outranks {
                    self.mac.propose(None);
                    self.follow_keeper(source, announcement);
                }
            }
            _ => {}
        }
    }

    fn hear_message(
        &mut self,
        exchange: Exchange,
        code: Code,
        body: &[u8],
        objects: &mut dyn Objects,
    ) {
        match code {
            Code::Request(delivery) => self.server.request(exchange, delivery, || {
                let manager = Some(Manager {
                    address: self.mac.address(),
                    patience: self.mac.parameters().patience(),
                    adapter: &mut self.adapter,
                    servers: &mut self.servers,
                });
                let (identity, mac, keeper) = (&self.identity, &self.mac, self.keeper.as_ref());
                Router { identity, mac, keeper, manager, objects }.respond(exchange.peer, body)
            }),
            Code::ResponseAcknowledged => self.server.acknowledged(exchange),
            _ => self.client.receive(exchange, code, body),
        }
    }

    fn consume(
        &mut self,
        now: Instant,
        source: MacId,
        id: ConnectionId,
        data: &[u8],
        objects: &mut dyn Objects,
    ) {
        let address = self.mac.address();
        if data.is_empty() {
            return self.scanner.hear_dropped(source, id, &mut self.client);
        }
        self.scanner.consume(source, id, data, now);
        self.adapter.consume(source, id, data, now);
        self.clients.consume(address, source, id, data);
        self.servers.consume(address, source, id, data, |request| {
            let (identity, mac, keeper) = (&self.identity, &self.mac, self.keeper.as_ref());
            Router { identity, mac, keeper, manager: None, objects }.respond(source, request)
        });
    }
}
