//! A ControlNet link layer and connections, for simulation and planning. It will not talk to real
//! ControlNet equipment: the wire details are not public, so this crate defines its own.
//!
//! It is `no_std`, uses no heap and does no I/O. `cunet-sim`, with its `controlnet` feature, runs
//! [`Node`]s on simulated cables.
//!
//! ```
//! use core::time::Duration;
//!
//! use cunet_controlnet::plan::{Connection, Period, Plan, Point};
//! use cunet_controlnet::{LinkParameters, MacId, Nut};
//!
//! const SCANNER: MacId = MacId::new(1);
//! const RACK: Point = Point::new(1, 32, 16); // 32 bytes of inputs, 16 of outputs
//!
//! let nut = Nut::new(Duration::from_millis(2));
//! let mut plan = Plan::new(LinkParameters::new(nut, 3, 8)); // SMAX 3, UMAX 8
//! plan.add(Connection::new(SCANNER, MacId::new(2), RACK))?;
//! plan.add(Connection::new(SCANNER, MacId::new(3), RACK).every(Period::new(4)))?;
//!
//! let schedule = plan.schedule()?; // an error if it does not fit
//! assert_eq!(schedule.unscheduled_time(), Duration::from_nanos(1_675_200));
//! # Ok::<(), cunet_controlnet::plan::PlanError>(())
//! ```
//!
//! | Part | For |
//! | --- | --- |
//! | [`plan`] | whether connections fit a NUT, and the schedule if they do |
//! | [`Node`] | a scanner, adapter or keeper: connections and messages |
//! | [`message`] | requests to a node's objects |
//! | [`ctdma`] | media access: turns, the moderator, faults and redundant cables |
//! | [`frame`], [`lpacket`] | the bytes on the cable |
//!
//! The `defmt` feature implements `defmt::Format` for the public types.
#![no_std]
#![forbid(unsafe_code)]

mod address;
mod class1;
mod class3;
pub mod ctdma;
mod data;
mod error;
pub mod frame;
mod identity;
mod keeper;
pub mod lpacket;
mod manager;
pub mod message;
mod node;
mod parameters;
pub mod plan;
mod router;
mod time;
mod ucmm;

pub use address::{AddressError, MacId};
pub use class1::{Handle, Sample};
pub use class3::Channel;
pub use data::Data;
pub use error::Error;
pub use identity::Identity;
pub use keeper::KeeperState;
pub use node::{Config, Node};
pub use parameters::{LinkParameters, Nut, ParameterError, SlotTime};
pub use router::Objects;
pub use time::Instant;
pub use ucmm::{Delivery, Ticket};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
