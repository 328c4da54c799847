#![doc = include_str!("../README.md")]
#![no_std]
#![forbid(unsafe_code)]

mod error;
mod input;
mod layout;
mod link;
pub mod local;
mod lock;
mod map;
mod output;
mod pin_set;
mod port;
mod straps;

#[doc(no_inline)]
pub use cunet_bus::wait::{Micros, Operation};
#[doc(no_inline)]
pub use cunet_proto::{Area, Baud, Block, StationAddress};
pub use error::{ConfigError, Error, Wait};
pub use input::Input;
pub use layout::{Half, Layout};
pub use lock::{Lock, PortError};
pub use map::IoMap;
pub use output::{ConfirmedOutput, Output};
pub use pin_set::{PinNumber, PinSet};
pub use port::{Edges, Port};
pub use straps::{Ios, Level, Strap, Straps};

/// A [`Port`]'s waits, each as an [`Operation`] to poll with `nb`.
pub mod op {
    pub use crate::link::{Connect, Flush};
}
