//! A terminal and some nodes on one network.

use std::time::Duration;

use cunet_cy233::host::{self, Host, Topology};
use cunet_cy233::node::{Config, Direction, Node};
use cunet_cy233::{AddressSet, Chars, Echo};
use cunet_sim::cy233::{Latches, Network, NodeHandle, Port};
use cunet_sim::{Delay, Sim};

pub const MS: Duration = Duration::from_millis(1);

pub struct Rig {
    pub network: Network,
    pub terminal: Port,
    pub nodes: Vec<NodeHandle<Latches>>,
    pub host_config: host::Config,
    pub sim: Sim,
}

pub fn config(chars: Chars, echo: Echo) -> Config {
    Config::default().with_chars(chars).with_echo(echo)
}

/// Each byte as the character with its number, so that binary compares as text too.
pub fn text(bytes: &[u8]) -> String {
    bytes.iter().copied().map(char::from).collect()
}

pub fn bytes(text: &str) -> Vec<u8> {
    text.chars().map(|character| u8::try_from(character).unwrap()).collect()
}

impl Rig {
    pub fn ring(config: Config, nodes: &[&str]) -> Self {
        Self::new(Topology::Ring { nodes: nodes.len() as u8 }, config, nodes)
    }

    pub fn new(topology: Topology, config: Config, nodes: &[&str]) -> Self {
        let sim = Sim::new(1);
        let network = match topology {
            Topology::DualBus => Network::dual_bus(&sim),
            Topology::HalfDuplex => Network::half_duplex(&sim),
            _ => Network::ring(&sim),
        };
        let terminal = network.add_port(config.line);
        let latches = |valid: &str| Latches::new(valid.parse::<AddressSet>().unwrap());
        let nodes = nodes.iter().map(|n| network.add_node(Node::new(config, latches(n)))).collect();
        let host_config = (host::Config::new(topology).with_line(config.line))
            .with_chars(config.chars)
            .with_echo(config.mode.echo);
        Self { network, terminal, nodes, host_config, sim }
    }

    pub fn host(&self) -> Host<Port, Delay> {
        Host::new(self.terminal.clone(), self.sim.delay(), self.host_config)
    }

    /// Types `characters`, and gives what has come back once the line is quiet.
    pub fn say(&self, characters: &str) -> String {
        self.terminal.send(&bytes(characters));
        assert!(self.network.run_until_quiet(10_000 * MS));
        text(&self.terminal.take_received())
    }

    pub fn listen(&self, time: Duration) -> String {
        self.sim.run_for(time);
        text(&self.terminal.take_received())
    }

    pub fn device<T>(&self, node: usize, action: impl FnOnce(&mut Latches) -> T) -> T {
        self.nodes[node].with(|node| action(node.device_mut()))
    }

    pub fn log(&self, node: usize) -> Vec<String> {
        self.device(node, Latches::take_transfers).iter().map(ToString::to_string).collect()
    }

    /// The bytes that a node's device has been given since the last look.
    pub fn written(&self, node: usize) -> String {
        let transfers = self.device(node, Latches::take_transfers).into_iter();
        transfers.filter(|t| t.direction == Direction::Write).map(|t| char::from(t.byte)).collect()
    }
}
