//! The driver on a stand-in for the local chip. Tests on a whole network are in `cunet-sim`.

mod fake;
mod local;
mod pins;
mod port;
mod straps;
mod waits;
