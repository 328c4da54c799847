//! The crate without a network. Tests that need one are in `cunet-sim`.

mod arbitrary;
mod lengths;
mod line;
mod properties;
mod registers;
mod timing;
