//! Station programs that the examples share.
#![no_std]

pub mod conveyor;
pub mod thermostat;
