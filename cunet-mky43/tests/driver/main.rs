//! The driver's bus traffic, against the literal addresses and values of the chip's map.

mod attach;
mod events;
mod mail;
mod memory;
mod registers;
mod script;
mod start;
