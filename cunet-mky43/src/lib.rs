//! An embedded-hal driver for the MKY43 CUnet chip: shared memory, mail and events.
#![no_std]
