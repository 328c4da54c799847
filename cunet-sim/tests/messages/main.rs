//! The message layer, between real drivers on the simulator.

mod bad_input;
mod crossing;
mod delivery;
mod format;
mod rig;
mod stream;
