//! The cores of the loop, wired together wherever no software stands between them.
//!
//! ```text
//! transmitter   bins ─▶ ifft ─▶ shift ─▶ modulator
//!
//! equalizer     received ─▶ overlap-add ─▶ fft ─▶ shift ─▶ equalizer
//!                   taps ───────┴─▶ pad ─▶ fft ─▶ shift ───────┘
//!
//! refiner       bins ─▶ ifft ─▶ shift ─▶ pad ─▶ join ─▶ canceller ─▶ estimator ─▶ taps
//!           received ────────────────────────────┘          │
//!               taps ───────────────────────────────────────┘
//! ```
//!
//! The transforms take a block at a time and the other cores a window, so a `reframe` stands between the two kinds.

use ofdmgen_model::prp::Layout;

use crate::Result;
use crate::setup::{CountedModel, Setup, Subsystem, Wire, Wiring};

/// The powers of two that fit the unscaled transforms of a block and of the taps to the equaliser's default formats.
pub(super) const BLOCK_SHIFT: i32 = -3;
pub(super) const CHANNEL_SHIFT: i32 = -1;

/// The core in each role, and what the wires between them depend on.
pub(super) struct Cores {
    pub(super) modulator: CountedModel,
    pub(super) estimator: CountedModel,
    pub(super) overlap_add: CountedModel,
    pub(super) fft: CountedModel,
    pub(super) equalizer: CountedModel,
    pub(super) mapper: CountedModel,
    pub(super) ifft: CountedModel,
    pub(super) canceller: CountedModel,
    pub(super) layout: Layout,
    /// The power of two that undoes the scaling of the FFT.
    pub(super) fft_shift: i32,
    /// The power of two that brings the inverse FFT's output nearest to the level of the postfix.
    pub(super) ifft_shift: i32,
}

impl Cores {
    /// From the bins of each block to the blocks with their postfixes.
    pub(super) fn transmitter(&self, setup: &mut Setup<'_>) -> Result<Subsystem> {
        let mut wiring = Wiring::new()?;
        let bins = wiring.input(&self.ifft, self.data_samples())?;
        let blocks = self.synthesise(&mut wiring, bins)?;
        let data = wiring.reframe(blocks, self.data_samples())?;
        let sent = wiring.core(&self.modulator, data, &[])?;
        wiring.finish(setup, sent)
    }

    /// From the received samples, and the noise if the estimator loads it, to the first taps.
    pub(super) fn first_estimator(&self, setup: &mut Setup<'_>) -> Result<Subsystem> {
        let mut wiring = Wiring::new()?;
        let received = wiring.input(&self.estimator, self.layout.samples())?;
        let taps = wiring.core(&self.estimator, received, &[])?;
        wiring.finish(setup, taps)
    }

    /// From the received samples, the taps, and the noise for each core that loads it, to the carriers of each block.
    pub(super) fn equalizer(&self, setup: &mut Setup<'_>) -> Result<Subsystem> {
        let mut wiring = Wiring::new()?;
        let received = wiring.input(&self.overlap_add, self.layout.samples())?;
        let taps = wiring.earlier_output(&self.estimator)?;
        let folded = wiring.core(&self.overlap_add, received, &[("channel", &taps)])?;

        let padded = wiring.pad(taps, self.layout.size)?;
        let channel = wiring.core(&self.fft, padded, &[])?.shifted(self.fft_shift + CHANNEL_SHIFT);
        let blocks = wiring.reframe(folded, self.layout.size)?;
        let carriers = wiring.core(&self.fft, blocks, &[])?.shifted(self.fft_shift + BLOCK_SHIFT);
        let equalized = wiring.core(&self.equalizer, carriers, &[("channel", &channel)])?;
        wiring.finish(setup, equalized)
    }

    /// From the expected bins, the received samples, the taps so far and perhaps the noise, to better taps.
    pub(super) fn refiner(&self, setup: &mut Setup<'_>) -> Result<Subsystem> {
        let mut wiring = Wiring::new()?;
        let bins = wiring.input(&self.ifft, self.data_samples())?.relayed_from(&self.mapper);
        let received = wiring.input(&self.canceller, self.layout.samples())?;
        let taps = wiring.earlier_output(&self.estimator)?;

        let blocks = self.synthesise(&mut wiring, bins)?;
        let blocks = wiring.convert(blocks, &self.canceller, "data")?;
        let padded = wiring.pad(blocks, self.layout.block())?;
        let data = wiring.reframe(padded, self.layout.samples())?;
        let both = wiring.join(&[received, data])?;
        let cleaned = wiring.core(&self.canceller, both, &[("channel", &taps)])?;
        let refined = wiring.core(&self.estimator, cleaned, &[])?;
        wiring.finish(setup, refined)
    }

    /// The N samples of each block, as a frame of their own.
    fn synthesise(&self, wiring: &mut Wiring, bins: Wire) -> Result<Wire> {
        let blocks = wiring.reframe(bins, self.layout.size)?;
        Ok(wiring.core(&self.ifft, blocks, &[])?.shifted(self.ifft_shift))
    }

    /// The samples of a window without its postfixes.
    fn data_samples(&self) -> usize {
        self.layout.blocks * self.layout.size
    }
}
