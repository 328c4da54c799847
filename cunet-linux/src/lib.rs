//! CUnet on Linux and the Raspberry Pi: GPIO and memory-mapped buses, board files and serial ports.

#[doc(hidden)]
pub mod settings;

mod delay;
pub mod serial;

pub use delay::Delay;
