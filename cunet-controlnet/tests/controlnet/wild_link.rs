//! A node whose link says anything at all. The fuzzer and a property test both drive it.

use std::sync::LazyLock;
use std::time::Duration;

use cunet_controlnet::ctdma::{Signal, Status};
use cunet_controlnet::frame::{Frame, FrameBuilder};
use cunet_controlnet::lpacket::{ConnectionId, Destination, LinkService, Lpacket, Tag};
use cunet_controlnet::plan::{Connection, Plan, Point};
use cunet_controlnet::{
    Channel, Config, Delivery, Handle, Identity, Instant, KeeperState, LinkParameters, MacId, Node,
    Nut, Ticket,
};

const PEER: MacId = MacId::new(1);
const OWN: MacId = MacId::new(2);
const POINT: Point = Point::new(1, 2, 2);
const SCANNED: Connection = Connection::new(OWN, PEER, POINT);
const SERVED: Connection = Connection::new(PEER, OWN, POINT);
const MODERATION: [u8; 13] = [200, 0, 2, 40, 10, 6, 8, 6, 10, 127, 0, 0, 0];
const UCMM: Tag = Tag::Fixed(LinkService::UCMM, Destination::Node(OWN));
const TAGS: [Tag; 11] = [
    Tag::Fixed(LinkService::MODERATOR, Destination::Broadcast),
    Tag::Fixed(LinkService::T_MINUS, Destination::Broadcast),
    Tag::Fixed(LinkService::I_AM_ALIVE, Destination::Broadcast),
    Tag::Fixed(LinkService::LINK_PARAMETERS, Destination::Broadcast),
    Tag::Fixed(LinkService::TABLE_IDENTIFIER, Destination::Broadcast),
    Tag::Fixed(LinkService::KEEPER_UCMM, Destination::Node(OWN)),
    UCMM,
    Tag::General(SCANNED.input_id()),
    Tag::General(SERVED.output_id()),
    Tag::General(ConnectionId([0x01, 0x82, 0])),
    Tag::General(ConnectionId([0x81, 0x82, 0])),
];

/// An active keeper with a connection of each class open.
static READY: LazyLock<WildLink> = LazyLock::new(|| {
    let mut plan = Plan::new(LinkParameters::new(Nut::new(Duration::from_millis(2)), 2, 40));
    let schedule = plan.add(SCANNED).unwrap().add(SERVED).unwrap().schedule().unwrap();
    let config = Config::new(OWN).with_points(&[POINT]).with_schedule(&schedule);
    let mut node = Node::new(config, Instant::ZERO).unwrap();
    let (handle, channel) = (node.open(SCANNED).unwrap(), node.open_channel(PEER).unwrap());
    let mut link = WildLink { node, now: Instant::ZERO, handle, channel, ticket: None };
    (0..180).for_each(|_| link.interval());
    (1..=2).for_each(|number| link.send(PEER, UCMM, &[6, number, 0, 0, 0]));
    link.interval();
    link.interval();
    assert_eq!(link.node.mac().status(), Status::Online);
    assert_eq!(link.node.keeper_state(), Some(KeeperState::Active));
    assert_eq!(link.node.opened(handle), Ok(()));
    link
});

#[derive(Clone)]
pub struct WildLink {
    pub node: Node<2>,
    pub handle: Handle,
    now: Instant,
    channel: Channel,
    ticket: Option<Ticket>,
}

impl WildLink {
    pub fn ready() -> Self {
        READY.clone()
    }

    fn run_for(&mut self, span: Duration) {
        let end = self.now + span;
        let mut frame = FrameBuilder::new(OWN);
        for _ in 0..10_000 {
            let nut = self.node.mac().parameters().nut().get();
            if self.node.deadline() > end {
                self.now = end;
                return;
            }
            self.now = self.now.max(self.node.deadline());
            if self.node.wake(self.now, &mut frame).is_some() {
                assert!(frame.duration() < nut);
                assert_eq!(Frame::decode(frame.finish()).map(|frame| frame.source()), Ok(OWN));
            }
        }
        panic!("the node's deadline does not move on");
    }

    fn hear(&mut self, bytes: &[u8]) {
        self.node.carrier(self.now);
        self.run_for(bytes.len() as u32 * Duration::from_nanos(1600));
        self.node.receive(self.now, &[bytes.into(), Signal::Silent], &mut ());
    }

    fn send(&mut self, source: MacId, tag: Tag, data: &[u8]) {
        let mut frame = FrameBuilder::new(source);
        frame.push(Lpacket { tag, data }).unwrap();
        self.hear(frame.finish());
    }

    pub fn moderate(&mut self) {
        self.send(PEER, TAGS[0], &MODERATION);
    }

    fn interval(&mut self) {
        self.run_for(Duration::from_micros(1960));
        self.moderate();
    }

    fn call(&mut self, which: u8, data: &[u8]) {
        let node = &mut self.node;
        match which % 8 {
            0 => _ = node.read_inputs(self.handle).map(|sample| assert_eq!(sample.data.len(), 2)),
            1 => _ = node.read_outputs(POINT).map(|sample| assert_eq!(sample.data.len(), 2)),
            2 => _ = (node.write_inputs(POINT, data), node.write_outputs(self.handle, data)),
            3 => _ = node.channel_request(self.channel, &Identity::REQUEST),
            4 => _ = (node.channel_response(self.channel), self.ticket.map(|t| node.response(t))),
            5 => self.ticket = node.request(PEER, &Identity::REQUEST, Delivery::default()).ok(),
            6 => {
                node.close(self.handle);
                self.handle = node.open(SCANNED).unwrap_or(self.handle);
            }
            _ => {
                node.close_channel(self.channel);
                self.channel = node.open_channel(PEER).unwrap_or(self.channel);
            }
        }
    }

    /// Plays steps of an action, its argument, a length and that many bytes.
    pub fn play(&mut self, mut script: &[u8]) {
        while let &[action, argument, len, ref rest @ ..] = script {
            let (data, after) = rest.split_at(rest.len().min(len.into()));
            let tag = TAGS[usize::from(argument) % TAGS.len()];
            match action % 8 {
                0 => self.interval(),
                1 => self.run_for(Duration::from_micros(u64::from(argument).pow(2))),
                2 => self.call(argument, data),
                3 => self.hear(data),
                4 => self.send(MacId::new(1 + action / 8 * 3), tag, data),
                5 => self.send(PEER, tag, &data.repeat(2)[..504.min(2 * data.len())]),
                _ => self.send(PEER, tag, data),
            }
            script = after;
        }
    }
}

/// Whatever decodes must encode to the same bytes.
pub fn check_decoders(bytes: &[u8]) {
    let _ = Identity::decode(bytes);
    let mut frame = FrameBuilder::new(Frame::decode(bytes).map_or(PEER, |frame| frame.source()));
    if let Ok(decoded) = Frame::decode(bytes) {
        decoded.lpackets().for_each(|lpacket| frame.push(lpacket).unwrap());
        assert_eq!(frame.finish(), bytes);
    } else if let Ok((lpacket, rest)) = Lpacket::decode(bytes) {
        frame.push(lpacket).unwrap();
        assert!(frame.finish()[4..].starts_with(&bytes[..bytes.len() - rest.len()]));
    }
}
