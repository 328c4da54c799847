//! Everything that waits, as an [`Operation`](crate::Operation) to poll with `nb`.
//!
//! The blocking and async calls of [`Mky43`] run these very operations. To poll one yourself, tell
//! it how much time has passed since the last poll; that is how its bound runs out.
//!
//! ```
//! use cunet_bus::Bus;
//! use cunet_mky43::{Error, Micros, Mky43, Operation, StationAddress, op};
//!
//! fn send<B: Bus>(chip: &mut Mky43<B, ()>, mut lap: impl FnMut() -> Micros) -> Result<(), Error<B::Error>> {
//!     let mut sending = op::SendMail::new(StationAddress::new(5), b"23:56:04");
//!     nb::block!(sending.poll(chip, lap()))?;
//!     Ok(())
//! }
//! ```
//!
//! An operation, or its future, can be dropped between any two steps. The driver stays usable and
//! no received mail is lost. What the chip was already told to do, it goes on doing.

mod faces;
mod mail;
mod pace;
mod query;
mod record;
mod reset;
mod resize;
mod restart;
mod start;
mod wait_for_events;

use cunet_bus::wait::Step;
pub use mail::{ReceiveMail, SendMail};
pub(crate) use pace::Waited;
pub use query::{Ping, Query};
pub use record::{ReadRecord, WriteRecord};
pub use reset::Reset;
pub use resize::{Admit, Resize};
pub use restart::{Restart, WaitForRun};
pub use start::{Configure, Join, Start, Stop};
pub use wait_for_events::WaitForEvents;

#[cfg(doc)]
use crate::Mky43;
use crate::driver::Fallible;

/// The result of a step on a driver with bus `B`.
pub(crate) type Stepped<T, B> = Fallible<Step<T>, B>;

/// Steps an inner operation, and passes its pause on until it is done.
macro_rules! finish {
    ($step:expr) => {
        match $step? {
            cunet_bus::wait::Step::Done(output) => output,
            cunet_bus::wait::Step::Wait(pause) => return Ok(cunet_bus::wait::Step::Wait(pause)),
        }
    };
}

pub(crate) use finish;
