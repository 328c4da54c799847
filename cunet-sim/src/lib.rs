//! A simulated CUnet.
#![forbid(unsafe_code)]

#[cfg(feature = "arcnet")]
pub mod arcnet;
#[cfg(feature = "controlnet")]
pub mod controlnet;
#[cfg(feature = "cy233")]
pub mod cy233;
mod timeline;

pub use timeline::{Delay, Probability, ProbabilityError, Sim, Task, Timeline};
