//! Buses made of GPIO pins.
