//! Media access: who may send, and when.
//!
//! ```text
//! |<------------------------------- one NUT ------------------------------->|
//! | scheduled: 0, 1 … SMAX, once | unscheduled: in a ring, 0 to UMAX | guardband |
//! ```
//!
//! No token is sent. Each node counts turns: a turn ends with its holder's frame, or after one
//! slot time of silence. The ring begins one address later in each interval.
//!
//! [`Mac`] is this layer alone. Most programs use it through [`Node`](crate::Node).

mod cables;
mod change;
mod hearing;
mod mac;
mod moderator;
mod status;
mod token;

pub use cables::{Cable, Reception, Signal};
pub use mac::Mac;
pub use moderator::Moderation;
pub use status::{Counters, Part, Status, Turn, Wake};
