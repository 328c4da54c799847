//! The COM20020 driver on the simulated cable, and the model itself.

mod campaign;
mod faces;
mod faults;
mod packets;
mod referee;
mod rig;
mod ring;
mod start;
