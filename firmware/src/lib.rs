//! What the two programs share: the board, and the network that they are a station of.
#![no_std]

pub mod board;
#[cfg(feature = "emulated")]
mod emulated;
pub mod network;

use {defmt_rtt as _, panic_probe as _};
