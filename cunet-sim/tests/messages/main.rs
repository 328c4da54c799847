//! The message layer, between real drivers on the simulator.

mod bad_input;
mod crossing;
mod delivery;
mod faults;
mod format;
mod ledger;
mod rig;
mod stream;
