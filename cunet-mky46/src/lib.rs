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

pub use error::{Awaited, ConfigError, Error};
pub use input::Input;
pub use layout::{Half, Layout};
pub use link::{Connect, Flush};
pub use lock::{Lock, PortError};
pub use map::IoMap;
pub use output::{ConfirmedOutput, Output};
pub use pin_set::{PinNumber, PinSet};
pub use port::{Edges, Port};
pub use straps::{Ios, Level, Strap, Straps};
