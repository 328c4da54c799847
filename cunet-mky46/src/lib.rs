//! MKY46 remote I/O on a CUnet, as embedded-hal pins.
#![no_std]
