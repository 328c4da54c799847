//! One COM20020: its state here, its side toward the program in `host`, and its side toward the
//! cable in `line`.

mod host;
mod line;

use cunet_arcnet::node::Node;
use cunet_arcnet::registers::{
    Configuration, Diagnostic, InterruptMask, Page, Pointer, RAM_BYTES, SIGNATURE, Setup1, Setup2,
    Status,
};
use cunet_arcnet::timing::{DataRate, Nanos, Timing};
use cunet_arcnet::{Destination, Length, NodeId};

use super::misuse::{Misuse, Referee};

/// From a node ID to the signature. No figure is published; this one outlasts a driver's first
/// poll.
const WAKE_TIME: Nanos = Nanos(400_000);

/// Which chip a model stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Part {
    /// The first COM20020: up to 2.5 Mbit/s, with no Sub-address and no Setup 2 register.
    EarlyCom20020,
    /// A later COM20020: up to 5 Mbit/s.
    #[default]
    Com20020,
    /// A COM20022 on an 8-bit bus: up to 10 Mbit/s.
    Com20022,
}

/// Everything that a hardware reset sets.
#[derive(Debug, Default)]
struct Registers {
    status: Status,
    diagnostic: Diagnostic,
    mask: InterruptMask,
    configuration: Configuration,
    setup1: Setup1,
    setup2: Setup2,
    sub_address: u8,
    tentative_id: u8,
    node_id: u8,
    pointer: Pointer,
    /// Whether the low byte was written after the high one.
    pointer_loaded: bool,
    prefetched: u8,
    odd_write_seen: bool,
    bus_type_known: bool,
    clock_changed: bool,
    /// When CKUP changed, while the core is halted by that.
    halted_since: Option<Nanos>,
}

/// A packet that the transmitter has been given.
#[derive(Debug, Clone, Copy)]
struct Outgoing {
    page: Page,
    destination: Destination,
    length: Length,
    naks: u32,
    withdrawn: bool,
}

/// A page that the receiver has been given.
#[derive(Debug, Clone, Copy)]
struct Armed {
    page: Page,
    broadcasts: bool,
    /// A packet that was already on the line is missed.
    in_time: bool,
    withdrawn: bool,
}

#[derive(Debug)]
pub(super) struct Model {
    pub referee: Referee,
    pub accesses: u64,
    part: Part,
    powered: bool,
    registers: Registers,
    ram: Box<[u8; RAM_BYTES]>,
    wakes_at: Nanos,
    /// The core, while it is awake.
    node: Option<Node>,
    line_busy: bool,
    sending: bool,
    long_packets: bool,
    outgoing: Option<Outgoing>,
    armed: Option<Armed>,
    /// The flags to set if the last token is answered by the time given.
    on_answer: (Diagnostic, Nanos),
    rng: fastrand::Rng,
}

impl Model {
    pub fn new(part: Part, rng: fastrand::Rng) -> Self {
        let mut chip = Self {
            referee: Referee::default(),
            accesses: 0,
            part,
            powered: false,
            registers: Registers::default(),
            ram: Box::new([0; RAM_BYTES]),
            wakes_at: Nanos::NEVER,
            node: None,
            line_busy: false,
            sending: false,
            long_packets: false,
            outgoing: None,
            armed: None,
            on_answer: Default::default(),
            rng,
        };
        chip.power_on();
        chip.referee.excused = false;
        chip
    }

    pub fn power_on(&mut self) {
        if !std::mem::replace(&mut self.powered, true) {
            self.rng.fill(&mut self.ram[..]);
            self.hardware_reset();
        }
    }

    pub fn power_off(&mut self) {
        self.hardware_reset();
        self.powered = false;
    }

    pub fn hardware_reset(&mut self) {
        self.registers =
            Registers { configuration: Configuration::RESET_VALUE, ..Registers::default() };
        self.software_reset();
        self.referee.excused = true;
    }

    fn software_reset(&mut self) {
        self.registers.status = Status::RESET_VALUE;
        self.registers.diagnostic = Diagnostic::empty();
        (self.node, self.outgoing, self.armed) = (None, None, None);
        (self.sending, self.long_packets) = (false, false);
        self.wakes_at = Nanos::NEVER;
    }

    /// Starts the core waking, if nothing holds it back.
    fn consider_waking(&mut self, now: Nanos) {
        let registers = &self.registers;
        if registers.node_id == 0
            || registers.configuration.reset()
            || registers.halted_since.is_some()
        {
            self.wakes_at = Nanos::NEVER;
        } else if self.node.is_none() {
            self.wakes_at = self.wakes_at.min(now + WAKE_TIME);
        }
    }

    fn timing(&self) -> Option<Timing> {
        let Registers { configuration, setup1, setup2, .. } = self.registers;
        Timing::from_registers(configuration, setup1, setup2).filter(|timing| match timing.rate() {
            DataRate::Mbps10 => self.part == Part::Com20022 && setup2.ef() && setup1.slowarb(),
            DataRate::Mbps5 => setup1.slowarb(),
            _ => true,
        })
    }

    fn wake(&mut self, now: Nanos) {
        self.wakes_at = Nanos::NEVER;
        let (Ok(id), Some(timing)) = (NodeId::try_new(self.registers.node_id), self.timing())
        else {
            return self.referee.flag(Misuse::BadRate);
        };
        self.ram[..2].copy_from_slice(&[SIGNATURE, id.get()]);
        let node = self.node.insert(Node::new(id, timing, now));
        if self.line_busy {
            node.activity_began(now);
        }
        if self.registers.configuration.txen() {
            node.join(now);
        }
    }

    pub fn is_interrupting(&self) -> bool {
        let Registers { status, diagnostic, mask, .. } = self.registers;
        !mask.is_empty()
            && [
                (InterruptMask::TA, status.contains(Status::TA)),
                (InterruptMask::RI, status.contains(Status::RI)),
                (InterruptMask::RECON, status.contains(Status::RECON)),
                (InterruptMask::EXCNAK, diagnostic.contains(Diagnostic::EXCNAK)),
                (InterruptMask::NEW_NEXT_ID, diagnostic.contains(Diagnostic::NEW_NEXT_ID)),
            ]
            .into_iter()
            .any(|(bit, raised)| raised && mask.contains(bit))
    }

    /// Its ID and its successor's, if it has joined.
    pub fn link(&self) -> Option<(NodeId, Option<NodeId>)> {
        self.node.as_ref().filter(|node| node.is_joined()).map(|node| (node.id(), node.successor()))
    }

    pub fn ram_at(&mut self, address: u16) -> &mut u8 {
        &mut self.ram[usize::from(address) % RAM_BYTES]
    }
}
