//! The ARCNET line protocol and an embedded-hal driver for the COM20020.
#![no_std]
