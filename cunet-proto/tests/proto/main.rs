//! Expected values are literals from the CUnet guide and booklet.

mod packets;
mod station;
mod timing;
mod types;
