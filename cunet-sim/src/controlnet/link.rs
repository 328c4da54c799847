//! A link as a whole: its nodes, its cables' faults, and a record of its frames.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use cunet_controlnet::ctdma::{Cable, Turn};
use cunet_controlnet::frame::Frame;
use cunet_controlnet::{Config, Error, MacId};

use super::port::{Port, clock};
use super::trunk::Trunk;
use super::{Node, Station};
use crate::timeline::Attached;
use crate::{Probability, Timeline};

/// A frame as it left its sender.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Sent {
    /// When it began, in virtual time.
    pub start: Duration,
    /// When it ended.
    pub end: Duration,
    /// The sender.
    pub source: MacId,
    /// The turn that the sender took it to be.
    pub turn: Turn,
    pub(super) bytes: Vec<u8>,
}

impl Sent {
    /// The bytes, from the preamble to the end delimiter.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The frame that they make.
    pub fn frame(&self) -> Frame<'_> {
        Frame::decode(&self.bytes).expect("a node sends only well-formed frames")
    }
}

/// A simulated ControlNet link. Stations lie along it in the order in which they were added.
#[derive(Debug, Clone)]
pub struct Link(Attached<Trunk>);

impl Link {
    /// A link with cable A only.
    pub fn new(timeline: &Timeline) -> Self {
        Self(timeline.attach(Trunk::new(false, timeline.rng())))
    }

    /// A link with cables A and B.
    pub fn redundant(timeline: &Timeline) -> Self {
        Self(timeline.attach(Trunk::new(true, timeline.rng())))
    }

    /// Taps a node in and switches it on. Its address may be taken: it will find that out.
    pub fn add(&self, config: Config<'_>) -> Result<Station, Error> {
        let index = self.0.with(|trunk, now| {
            let node = Box::new(Node::new(config, clock(trunk.boot_time(now)))?);
            trunk.ports.push(Port::new(node));
            trunk.rewire();
            Ok::<_, Error>(trunk.ports.len() - 1)
        })?;
        Ok(Station::new(self.0.clone(), index))
    }

    /// The time that it runs in.
    pub fn timeline(&self) -> &Timeline {
        self.0.timeline()
    }

    /// Damages each frame with this chance, on each cable separately.
    pub fn set_noise(&self, chance: Probability) {
        self.0.with(|trunk, _| trunk.noise = [chance; 2]);
    }

    /// Damages each frame on `cable` with this chance, for all who listen there.
    pub fn set_cable_noise(&self, cable: Cable, chance: Probability) {
        self.0.with(|trunk, _| trunk.noise[cable as usize] = chance);
    }

    /// How many frames have begun while one of their receivers was busy with another.
    pub fn collisions(&self) -> u64 {
        self.0.with(|trunk, _| trunk.collisions)
    }

    /// Lets `duration` pass, and returns the frames that began meanwhile.
    pub fn record(&self, duration: Duration) -> Vec<Sent> {
        let recording = Arc::new(Mutex::new(Vec::new()));
        self.0.with(|trunk, _| trunk.recordings.push(Arc::downgrade(&recording)));
        self.0.timeline().run_for(duration);
        std::mem::take(&mut recording.lock().unwrap_or_else(PoisonError::into_inner))
    }
}
