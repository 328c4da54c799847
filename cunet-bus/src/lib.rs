//! The seam between a driver and a chip on a parallel bus.
//!
//! embedded-hal has no parallel bus, so this crate defines one: [`Bus`] for chips with 16-bit
//! registers and [`ByteBus`] for chips with 8-bit ones. A driver written against them runs
//! unchanged on each of these:
//!
//! | Bus | For |
//! | --- | --- |
//! | [`mmio::Mmio`] | a chip in the CPU's address space |
//! | [`gpio`] | a chip on plain pins |
//! | [`Shared`] | one bus used by the main loop and an interrupt handler |
//! | [`mock::MockBus`] | tests against a script of accesses |
//!
//! [`wait`] holds what the drivers share to make one operation `nb`, blocking and async.
//!
//! ```
//! use cunet_bus::mock::{Access, MockBus};
//! use cunet_bus::{Address, Bus};
//!
//! let script = [Access::Read(0x368, 0x4B4D)];
//! let mut bus = MockBus::new(&script);
//! assert_eq!(bus.read(Address::wrapping(0x368))?, 0x4B4D);
//! bus.done()?;
//! # Ok::<(), cunet_bus::mock::MockError>(())
//! ```
#![no_std]

mod bus;
pub mod gpio;
pub mod mmio;
pub mod mock;
mod shared;
pub mod wait;

pub use bus::{Address, Bus, ByteBus, ErrorType, Width};
// For the simulator's bus, and no part of the stable API.
#[doc(hidden)]
pub use bus::{read_by_word, write_by_word};
pub use shared::Shared;
