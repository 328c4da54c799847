//! A whole node: media access, messages and connections.

mod application;
mod config;
mod link;

pub use config::Config;

use crate::class1::{Adapter, Scanner};
use crate::class3::{Clients, Servers};
use crate::ctdma::Mac;
use crate::keeper::{Keeper, KeeperState};
use crate::plan::Schedule;
use crate::{Error, Identity, Instant, LinkParameters, MacId, ucmm};

/// A ControlNet node, as a state machine with no I/O. It can be scanner, adapter and keeper at
/// once, and originates up to `CONNECTIONS` scheduled connections.
///
/// One side faces the cable: [`deadline`](Self::deadline), [`wake`](Self::wake),
/// [`carrier`](Self::carrier) and [`receive`](Self::receive). The rest faces the application, and
/// never waits. What returns `WouldBlock` ends within a bound, for as long as the node is woken.
#[derive(Debug, Clone)]
pub struct Node<const CONNECTIONS: usize = 16> {
    mac: Mac,
    stored_parameters: LinkParameters,
    identity: Identity<'static>,
    keeper: Option<Keeper>,
    /// The node whose schedule is in force.
    active_keeper: Option<MacId>,
    client: ucmm::Client,
    server: ucmm::Server,
    scanner: Scanner<CONNECTIONS>,
    adapter: Adapter,
    clients: Clients,
    servers: Servers,
    /// Which kind of message goes first in the next unscheduled frame.
    precedence: u8,
}

impl<const CONNECTIONS: usize> Node<CONNECTIONS> {
    /// A node that is switched on at `now`.
    pub fn new(config: Config<'_>, now: Instant) -> Result<Self, Error> {
        config.parameters.admit(config.address)?;
        let mut node = Self {
            mac: Mac::new(config.address, config.parameters, now),
            stored_parameters: config.parameters,
            identity: config.identity,
            keeper: None,
            active_keeper: None,
            client: ucmm::Client::default(),
            server: ucmm::Server::default(),
            scanner: Scanner::default(),
            adapter: Adapter::default(),
            clients: Clients::default(),
            servers: Servers::default(),
            precedence: 0,
        };
        config.points.iter().try_for_each(|&point| node.adapter.add(point))?;
        config.schedule.map_or(Ok(()), |schedule| node.set_schedule(schedule))?;
        Ok(node)
    }

    /// Switches the node off and on. It keeps its configuration and a keeper's schedule, and loses
    /// its connections, requests and data.
    pub fn restart(&mut self, now: Instant) {
        self.mac = Mac::new(self.mac.address(), self.stored_parameters, now);
        self.keeper = self.keeper.take().map(|keeper| Keeper::new(keeper.schedule));
        (self.active_keeper, self.server, self.servers) = Default::default();
        self.client.clear();
        self.scanner.clear();
        self.adapter.clear();
        self.clients.clear();
    }

    /// The node's media access: its address, status, parameters, moderator and counters.
    #[inline]
    pub const fn mac(&self) -> &Mac {
        &self.mac
    }

    /// Gives this node other parameters. See [`Mac::set_parameters`].
    pub fn set_parameters(&mut self, parameters: LinkParameters) -> Result<(), Error> {
        parameters.admit(self.mac.address())?;
        self.stored_parameters = parameters;
        self.mac.set_parameters(parameters);
        Ok(())
    }

    /// Makes the node a keeper of `schedule`. If it is the active keeper, the link changes to it,
    /// and every scheduled connection of another schedule ends with [`Error::Rescheduled`].
    pub fn set_schedule(&mut self, schedule: &Schedule) -> Result<(), Error> {
        schedule.parameters().admit(self.mac.address())?;
        let was_active = self.keeper_state() == Some(KeeperState::Active);
        let keeper = self.keeper.insert(Keeper::new(schedule.clone()));
        if was_active {
            keeper.state = KeeperState::Active;
        }
        Ok(())
    }

    /// What the node does with its schedule; `None` if it has none.
    pub fn keeper_state(&self) -> Option<KeeperState> {
        self.keeper.as_ref().map(|keeper| keeper.state)
    }

    /// The keeper that last said that its schedule is in force.
    pub const fn active_keeper(&self) -> Option<MacId> {
        self.active_keeper
    }
}

#[cfg(feature = "defmt")]
impl<const CONNECTIONS: usize> defmt::Format for Node<CONNECTIONS> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "Node({})", self.mac);
    }
}
