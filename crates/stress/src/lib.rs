//! What tests ofdmgen hardest: random designs for the generator, and seeded faults for the testbenches.
//!
//! The conformance suite takes a small sample of each. `cargo xtask soak` and `cargo xtask bench mutants` run the
//! programs in `examples/`, which take as many as they are asked for.

pub mod check;
pub mod mutants;
pub mod random;
pub mod shrink;
