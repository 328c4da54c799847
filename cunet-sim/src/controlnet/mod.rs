//! ControlNet nodes on simulated cables.
//!
//! A [`Link`] runs the state machines of [`cunet_controlnet`], and carries their frames byte for
//! byte. Each [`Station`] gives a program its node, and has the faults of its own tap and supply.
//!
//! ```
//! use cunet_controlnet::{Config, Delivery, Identity, MacId};
//! use cunet_sim::Sim;
//! use cunet_sim::controlnet::Link;
//!
//! let sim = Sim::new(1);
//! let link = Link::new(&sim);
//! let scale = Identity { name: "weigh scale", ..Identity::default() };
//! link.add(Config::new(MacId::new(7)).with_identity(scale))?;
//! let tool = link.add(Config::new(MacId::new(2)))?;
//!
//! let ask = Identity::REQUEST;
//! let ticket = tool.with(|node| node.request(MacId::new(7), &ask, Delivery::UntilAnswered))?;
//! let reply = tool.wait(|node| node.response(ticket))?;
//! assert_eq!(Identity::decode(&reply)?.name, "weigh scale");
//! # Ok::<(), cunet_controlnet::Error>(())
//! ```
//!
//! Left out: the Manchester code, drift between the nodes' clocks, and where a node lies along
//! the cable. Every hand-over takes the worst case, [`LinkParameters::gap`].
//!
//! [`LinkParameters::gap`]: cunet_controlnet::LinkParameters::gap

mod link;
mod port;
mod station;
mod trunk;

pub use link::{Link, Sent};
pub use station::Station;

/// The node of a [`Station`]. It has room to originate 128 scheduled connections.
pub type Node = cunet_controlnet::Node<128>;
