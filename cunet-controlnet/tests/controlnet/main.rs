//! The codecs, the planner, and a node on its own. Tests of whole links are in `cunet-sim`.

mod frames;
mod node;
mod parameters;
mod planning;
mod wild_link;

use proptest::test_runner::{Config, RngSeed};

/// The same cases in every run.
fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
