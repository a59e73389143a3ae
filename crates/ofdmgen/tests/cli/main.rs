//! The commands, through the real binary.

mod batches;
mod captures;
mod clusters;
mod datapaths;
mod decode;
mod designs;
mod explore;
mod explore_systems;
mod explore_verdicts;
mod fft;
mod folders;
mod loads;
mod presets;
mod released;
mod run;
mod sandbox;
mod sign_off;
mod sim;
mod systems;
mod tools;
mod walk_through;

use sandbox::{Sandbox, ofdmgen};

/// A design small enough for any simulator.
const SMALL: &str = r#"version = 1
core = "ls-estimator"
name = "tiny"

[params]
tx = 2
subcarriers = 4
taps = "0..1"

[formats]
sample = "s1.7"
"#;

fn with_small_design() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("tiny.toml", SMALL);
    sandbox
}
