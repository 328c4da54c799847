//! The arcnet simulator.
