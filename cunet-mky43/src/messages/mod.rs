//! Messages of any exact length, over mail.
//!
//! Each arrives at most once, and in order, through noise, retries and either side's restart. A
//! send succeeds when the receiving program has taken the message, and a [`SendError`] says
//! whether it may have. The bytes go from the sender's slice into the receiver's.
//!
//! ```
//! use cunet_bus::Bus;
//! use cunet_mky43::messages::{Error, Messages};
//! use cunet_mky43::{Micros, Mky43};
//! use embedded_hal::delay::DelayNs;
//!
//! fn echo<B: Bus>(chip: &mut Mky43<B, impl DelayNs>) -> Result<(), Error<B::Error>> {
//!     let mut messages = Messages::new();
//!     let mut buffer = [0; 4096];
//!     loop {
//!         let received = messages.receive(chip, &mut buffer, Micros(60_000_000))?;
//!         let request = &buffer[..received.length];
//!         messages.send(chip, received.source, request, Micros(5_000_000)).map_err(|e| e.cause)?;
//!     }
//! }
//! ```
//!
//! Start at [`Messages`]. [`Stream`] puts `embedded-io` on top. For `nb` there are
//! [`SendMessage`], [`ReceiveMessage`] and [`ExchangeMessages`]; while one is under way, do not
//! send plain mail or start the chip afresh.

mod engine;
mod error;
mod faces;
mod incoming;
mod op;
mod outgoing;
mod senders;
mod stream;
mod wire;

use cunet_proto::StationAddress;
pub use error::{Error, SendError, Wait};
pub use op::{ExchangeMessages, ReceiveMessage, SendMessage};
use senders::Senders;
pub use stream::{Stream, StreamError};

/// A station's end of the message protocol. Keep one for each chip, for as long as the program
/// runs: a new one is, to the other stations, a restart.
///
/// It acts only during its calls. Between them, senders wait.
#[derive(Debug, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Messages {
    senders: Senders,
}

impl Messages {
    /// An end that has heard from nobody.
    pub const fn new() -> Self {
        Self { senders: Senders::new() }
    }
}

/// A message that now lies at the start of the caller's buffer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Received {
    /// The sender.
    pub source: StationAddress,
    /// The exact length in bytes, which may be 0.
    pub length: usize,
}
