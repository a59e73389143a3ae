//! The arithmetic against worked values and two independent oracles.

mod big_integers;
mod fixed_crate;
mod pitfalls;
mod ranges;
mod tapes;

use proptest::test_runner::{Config, RngSeed};

fn seeded() -> Config {
    Config { cases: 4000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
