//! The CUnet fieldbus protocol: addresses, timing, packets and the station state machine.
#![no_std]
