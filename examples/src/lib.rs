//! Station programs that the examples share.
#![no_std]
