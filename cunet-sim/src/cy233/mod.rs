//! The cy233 simulator.
