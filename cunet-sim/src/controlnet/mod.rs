//! The controlnet simulator.
