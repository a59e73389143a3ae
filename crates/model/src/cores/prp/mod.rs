//! The cores of Muck, de Courville, Miet and Duhamel, "Iterative interference suppression for pseudo random postfix
//! OFDM based channel estimation".
//!
//! ```text
//!          block i                               block i + 1
//! ┌──────┬─────────────────┬────────────┐┌──────┬──
//! │ head │                 │    tail    ││ head │
//! └──────┴─────────────────┴────────────┘└──────┴──
//!  ◀─ D ─▶
//!  ◀──── N samples of data ─▶◀─ α(i)·c ──▶
//! ```
//!
//! After a channel of at most D taps, a postfix lies in its block's tail and in the next block's head. A frame is a
//! [`Window`] of Z blocks, so `tlast` also restarts the sequence α.

mod canceller;
mod estimation;
mod estimator;
mod modulator;
mod overlap_add;
mod pass;
mod receiver;
pub mod soft_mapper;
mod tail_weights;
mod window;

pub use canceller::PrpCanceller;
pub use estimator::PrpEstimator;
pub use modulator::PrpModulator;
pub use overlap_add::PrpOverlapAdd;
pub use pass::Pass;
pub use receiver::PrpReceiver;
pub use tail_weights::TailWeights;
pub use window::{Layout, Window};

use num_complex::Complex64;
use ofdmgen_fixed::Format;

use crate::formats::Formats;
use crate::{Load, Preset, Signal, Stream, stimulus};

/// A preset with 802.11a's sizes, a window of 40 blocks and 12-bit samples.
fn preset(name: &str, summary: &str, core: &str, params: &str, formats: &str) -> Preset {
    let tables =
        format!("[params]\nsize = 64\npostfix = 16\nblocks = 40\n{params}\n[formats]\nsample = \"s1.11\"\n{formats}\n");
    Preset::new(name, summary, core, &tables)
}

/// The taps that a core is loaded with. By default they hold 1, the first one's value after reset.
fn channel_signal(formats: &mut Formats<'_>) -> Signal {
    formats.input_or(("channel", "a + jb, a tap of the channel"), Format::new(true, 2, 14).expect("s2.14 is a format"))
}

/// The load that takes the output of `prp-estimator`.
fn channel_load(channel: Signal, taps: usize) -> Load {
    let mut reset = vec![0.0; 2 * taps];
    reset[0] = 1.0;
    let stream = Stream::complex(&[channel], taps, "A beat holds a tap of the channel, the earliest first.");
    Load::new("channel", stream, &reset, "the first tap is nearest to 1, and the rest are 0")
}

/// Rayleigh taps whose power halves from each to the next, and sums to about a quarter.
fn realistic_channel(taps: usize, seed: u64) -> Vec<Complex64> {
    let mut gaussian = stimulus::gaussians(!seed);
    (0..taps).map(|tap| gaussian() * libm::exp2(-(tap as f64 + 3.0) / 2.0)).collect()
}

/// What arrives of a frame that is sent over and over, with noise 30 dB below `level`.
fn realistic_reception(sent: &[Complex64], channel: &[Complex64], level: f64, seed: u64) -> Vec<Complex64> {
    let (mut gaussian, length) = (stimulus::gaussians(seed.rotate_left(32) ^ 1), sent.len());
    let clean =
        |n: usize| channel.iter().enumerate().map(|(l, h)| h * sent[(length + n - l) % length]).sum::<Complex64>();
    (0..length).map(|n| clean(n) + 0.016 * level * gaussian()).collect()
}
