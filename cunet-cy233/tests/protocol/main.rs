//! The parts that need no line. Nodes, hosts and the bridge are tested in `cunet-sim`.

mod codec;
mod ports;
mod straps;
