//! The driver on a stand-in for the local chip. Tests on a whole network are in `cunet-sim`.

mod straps;
