//! One node on a link, as a program and a test see it.

use std::time::Duration;

use cunet_controlnet::ctdma::{Cable, Status};
use cunet_controlnet::lpacket::Lpacket;
use cunet_controlnet::{MacId, Objects};

use super::Node;
use super::port::Port;
use super::trunk::Trunk;
use crate::Probability;
use crate::timeline::Attached;

/// How often [`Station::wait`] looks.
const POLL: Duration = Duration::from_micros(100);

/// A node on a [`Link`](super::Link). Clones are the same node, and can go to other programs.
#[derive(Debug, Clone)]
pub struct Station {
    trunk: Attached<Trunk>,
    index: usize,
}

impl Station {
    pub(super) fn new(trunk: Attached<Trunk>, index: usize) -> Self {
        Self { trunk, index }
    }

    fn port<T>(&self, action: impl FnOnce(&mut Port) -> T) -> T {
        self.trunk.with(|trunk, _| {
            let result = action(&mut trunk.ports[self.index]);
            trunk.touch(self.index);
            result
        })
    }

    fn rewire(&self, change: impl FnOnce(&mut Port)) {
        self.trunk.with(|trunk, _| {
            change(&mut trunk.ports[self.index]);
            trunk.rewire();
        });
    }

    /// Calls the node, in no virtual time. `action` must not use the simulation.
    pub fn with<T>(&self, action: impl FnOnce(&mut Node) -> T) -> T {
        self.port(|port| action(&mut port.node))
    }

    /// Lets time pass until `poll` has a result.
    ///
    /// # Panics
    ///
    /// If the simulation's [patience](crate::Timeline::set_patience) runs out, as it does when the
    /// node is switched off.
    pub fn wait<T, E>(&self, poll: impl FnMut(&mut Node) -> nb::Result<T, E>) -> Result<T, E> {
        self.trunk.timeline().block_on(self.wait_async(poll))
    }

    /// The async twin of [`wait`](Self::wait). Dropping it leaves the node's request standing.
    pub async fn wait_async<T, E>(
        &self,
        mut poll: impl FnMut(&mut Node) -> nb::Result<T, E>,
    ) -> Result<T, E> {
        loop {
            match self.with(&mut poll) {
                Ok(result) => return Ok(result),
                Err(nb::Error::Other(error)) => return Err(error),
                Err(nb::Error::WouldBlock) => self.trunk.timeline().sleep(POLL).await,
            }
        }
    }

    /// The node's address.
    pub fn address(&self) -> MacId {
        self.with(|node| node.mac().address())
    }

    /// Where the node stands with its link; `None` while it is switched off.
    pub fn status(&self) -> Option<Status> {
        self.port(|port| port.powered.then(|| port.node.mac().status()))
    }

    /// Gives the node its application objects. They must not use the simulation.
    pub fn set_objects(&self, objects: impl Objects + Send + 'static) {
        self.port(|port| port.objects = Box::new(objects));
    }

    /// Adds an Lpacket with `len` bytes of data, at most 504, to each of the node's scheduled
    /// turns. Nobody consumes it, and no keeper is asked. `None` stops it.
    pub fn set_scheduled_filler(&self, len: Option<usize>) {
        self.port(|port| port.filler[0] = len.map(|len| len.min(Lpacket::MAX_GENERAL_DATA)));
    }

    /// The same for unscheduled turns, where the data is cut down to the room that is left.
    pub fn set_unscheduled_filler(&self, len: Option<usize>) {
        self.port(|port| port.filler[1] = len.map(|len| len.min(Lpacket::MAX_GENERAL_DATA)));
    }

    /// Switches the node off. A frame that it is sending is damaged.
    pub fn power_off(&self) {
        self.port(|port| port.powered = false);
        self.trunk.with(|trunk, _| trunk.cut_short(self.index));
    }

    /// Switches the node on, unless it is on.
    pub fn power_on(&self) {
        if self.status().is_none() {
            self.restart();
        }
    }

    /// Switches the node off and on. See [`Node::restart`](cunet_controlnet::Node::restart).
    pub fn restart(&self) {
        self.power_off();
        let boot_time = self.trunk.with(|trunk, now| trunk.boot_time(now));
        self.port(|port| port.power_on(boot_time));
    }

    /// Takes the node off every cable, from the next frame on. It goes on alone.
    pub fn unplug(&self) {
        self.rewire(|port| port.plugged = [false; 2]);
    }

    /// Puts it back on every cable.
    pub fn plug(&self) {
        self.rewire(|port| port.plugged = [true; 2]);
    }

    /// Takes the node's tap off one cable.
    pub fn unplug_cable(&self, cable: Cable) {
        self.rewire(|port| port.plugged[cable as usize] = false);
    }

    /// Puts that tap back.
    pub fn plug_cable(&self, cable: Cable) {
        self.rewire(|port| port.plugged[cable as usize] = true);
    }

    /// Cuts `cable` between this station and the next. Both pieces go on working.
    pub fn cut_cable_after(&self, cable: Cable) {
        self.rewire(|port| port.cut_after[cable as usize] = true);
    }

    /// Mends that cut.
    pub fn mend_cable_after(&self, cable: Cable) {
        self.rewire(|port| port.cut_after[cable as usize] = false);
    }

    /// This node alone loses each frame with this chance.
    pub fn set_noise(&self, chance: Probability) {
        self.port(|port| port.noise = chance);
    }
}
