//! The message layer, between real drivers on the simulator.

mod bad_input;
mod crossing;
mod delivery;
mod faults;
mod format;
mod ledger;
mod receiver_rules;
mod rig;
mod script;
mod sender_rules;
mod stream;
