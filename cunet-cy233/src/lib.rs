#![doc = include_str!("../README.md")]
#![no_std]
#![forbid(unsafe_code)]

mod address;
pub mod bridge;
mod hex;
pub mod host;
pub mod message;
pub mod node;
pub mod parallel;
pub mod serial;
mod status;
pub mod straps;
mod timing;

pub use address::{Address, AddressSet, ParseAddressError};
pub use cunet_bus::wait::Micros;
pub use status::{Report, Status};
pub use straps::{Chars, Echo, Format};
pub use timing::{Baud, BaudError, HandshakeTimeout, Line, Period};

const CR: u8 = b'\r';

/// Turns `WouldBlock` into `None`.
fn ready<T, E>(result: nb::Result<T, E>) -> Result<Option<T>, E> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(nb::Error::WouldBlock) => Ok(None),
        Err(nb::Error::Other(error)) => Err(error),
    }
}
