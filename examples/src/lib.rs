//! Station programs that the examples share.
#![no_std]

pub mod conveyor;
pub mod thermostat;

use cunet_proto::ErrorKind;

/// Gives `None` for the errors that a program waits out: a station is off the network, or this
/// station's chip has been reset or has no power. The main loop's `recover` brings the chip back.
pub fn if_online<T, E: cunet_proto::Error>(result: Result<T, E>) -> Result<Option<T>, E> {
    result.map(Some).or_else(|error| match error.kind() {
        ErrorKind::Silent | ErrorKind::NotRunning | ErrorKind::Chip => Ok(None),
        _ => Err(error),
    })
}
