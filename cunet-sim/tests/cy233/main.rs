//! CY233 nodes, hosts and the bridge on simulated lines. Expected bytes are the manual's.

mod host;
mod host_faults;
mod lan;
mod local;
mod node;
mod pins;
mod rig;
mod transcripts;
