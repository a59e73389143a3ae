//! Finding preambles, whatever their level and whatever DC lies under them.
//!
//! Three cheap tests on blocks of 16 samples find where a period of 16 gives way to a period of 64. A filter matched
//! to the long training symbol then confirms the packet, and places it.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use num_complex::Complex64;
use ofdmgen_phy::precision::widen;
use ofdmgen_phy::wifi::{FFT_SIZE, PREFIX, SYMBOL, long_training, modem};

/// The period of the short training field.
pub(super) const BLOCK: usize = 16;
/// The samples that the search reads before a block, and after it. They include the four symbols after SIGNAL.
pub(super) const MARGIN: (usize, usize) = (8 * BLOCK, 42 * BLOCK);

/// The pairs of blocks over which a period is tested.
const PAIRS: usize = 6;
/// A periodic signal reaches SNR/(1 + SNR), and noise reaches this in one block of 10⁴ or so.
const THRESHOLD: f64 = 0.35;
/// How far before a block that passes the tests the first long symbol may start, and how far after it.
const SEARCH_BEFORE: usize = 3 * BLOCK;
const SEARCH_AFTER: usize = 6 * BLOCK;
/// Paths this far on either side of the strongest count as part of the channel.
const SPREAD: usize = 12;
/// The samples kept free before the first path, for the ringing of filters and for clock drift.
const LEAD: f64 = 4.0;

/// Where a preamble lies.
#[derive(Clone, Copy, Debug)]
pub(super) struct Preamble {
    /// The start of the first long symbol on the strongest path.
    pub(super) start: usize,
    /// Where the FFT window of that symbol starts.
    pub(super) window: usize,
    /// The carrier offset, in radians a sample.
    pub(super) offset: f64,
}

pub(super) fn energy(samples: &[Complex64]) -> f64 {
    samples.iter().map(Complex64::norm_sqr).sum()
}

pub(super) fn mean(samples: &[Complex64]) -> Complex64 {
    samples.iter().sum::<Complex64>() / samples.len() as f64
}

/// Σ later·conj(earlier).
fn dot(earlier: &[Complex64], later: &[Complex64]) -> Complex64 {
    earlier.iter().zip(later).map(|(earlier, later)| later * earlier.conj()).sum()
}

/// The correlation coefficient of `length` samples with those `lag` later. It ignores DC and steps in gain.
fn likeness(samples: &[Complex64], length: usize, lag: usize) -> Complex64 {
    let parts = [&samples[..length], &samples[lag..lag + length]];
    let (means, count) = (parts.map(mean), length as f64);
    let [earlier, later] = [0, 1].map(|part| {
        let total = energy(parts[part]);
        // What is left of a constant is rounding error.
        Some(total - count * means[part].norm_sqr()).filter(|varying| *varying > 1e-12 * total)
    });
    let covariance = dot(parts[0], parts[1]) - count * means[1] * means[0].conj();
    earlier.zip(later).map_or(Complex64::ZERO, |(earlier, later)| covariance / (earlier.sqrt() * later.sqrt()))
}

/// The mean likeness of the first blocks.
fn periodicity(samples: &[Complex64], lag: usize) -> Complex64 {
    (0..PAIRS).map(|pair| likeness(&samples[pair * BLOCK..], BLOCK, lag)).sum::<Complex64>() / PAIRS as f64
}

/// The preambles whose short field ends from `*next` on, as far as the samples tell. Leaves `*next` where to go on.
pub(super) fn find(samples: &[Complex64], next: &mut usize) -> Vec<Preamble> {
    let mut found = Vec::new();
    // The likeness of the last pairs of blocks before `next`, once each has been computed.
    let (mut recent, mut known) = ([Complex64::ZERO; PAIRS], 0);
    while *next + MARGIN.1 <= samples.len() {
        for back in (0..PAIRS - known).rev() {
            recent.rotate_left(1);
            recent[PAIRS - 1] = likeness(&samples[*next - (back + 2) * BLOCK..], BLOCK, BLOCK);
        }
        let short = mean(&recent);
        let passes = short.norm_sqr() > THRESHOLD * THRESHOLD && {
            // A tone has both periods, but the long field has only its own.
            let long = periodicity(&samples[*next..], FFT_SIZE).norm();
            long > THRESHOLD && periodicity(&samples[*next..], BLOCK).norm() < 0.7 * long
        };
        if let Some(preamble) = passes.then(|| confirm(samples, *next, short.arg() / BLOCK as f64)).flatten() {
            (*next, known) = (*next + (preamble.start + 2 * FFT_SIZE + SYMBOL - *next) / BLOCK * BLOCK, 0);
            found.push(preamble);
        } else {
            (*next, known) = (*next + BLOCK, PAIRS - 1);
        }
    }
    found
}

/// Looks for both long symbols near `block`, given a rough carrier offset.
fn confirm(samples: &[Complex64], block: usize, rough: f64) -> Option<Preamble> {
    static LONG: LazyLock<Vec<Complex64>> = LazyLock::new(|| {
        let scale = (long_training().len() as f64).sqrt().recip();
        modem().synthesise(&long_training()).iter().map(|x| widen(*x) * scale).collect()
    });
    let first = block - SEARCH_BEFORE - SPREAD;
    let delays = SEARCH_BEFORE + SEARCH_AFTER + 2 * SPREAD;
    let span = &samples[first..first + delays + 2 * FFT_SIZE];
    let (dc, step) = (mean(span), Complex64::cis(-rough));
    let turns = std::iter::successors(Some(Complex64::ONE), |turn| Some(turn * step));
    let span: Vec<_> = span.iter().zip(turns).map(|(sample, turn)| (sample - dc) * turn).collect();
    let matched = |window: &[Complex64]| dot(&LONG, window) / energy(window).sqrt().max(f64::MIN_POSITIVE);
    let matches: Vec<_> = span.windows(FFT_SIZE).map(matched).collect();

    // Each path's fraction of the power. Paths add in phase, and chance matches do not.
    let paths: Vec<_> = (0..delays).map(|delay| matches[delay + FFT_SIZE] * matches[delay].conj()).collect();
    let peak = (SPREAD..delays - SPREAD).max_by(|&a, &b| paths[a].norm_sqr().total_cmp(&paths[b].norm_sqr()))?;
    let paths = &paths[peak - SPREAD..=peak + SPREAD];
    let confirmed = paths[SPREAD].norm() > 0.06 && paths.iter().sum::<Complex64>().norm() > THRESHOLD;
    // By chance, a short field may match as well. That takes a tone to pass the tests on blocks.
    let is_short = likeness(&samples[first + peak..], 2 * FFT_SIZE - BLOCK, BLOCK).norm() > 0.6;
    (confirmed && !is_short).then(|| {
        let window = first + peak - advance(paths);
        let turn = likeness(&samples[window - PREFIX..], SYMBOL, FFT_SIZE).arg();
        let whole_turns = ((rough * FFT_SIZE as f64 - turn) / TAU).round();
        Preamble { start: first + peak, window, offset: (turn + TAU * whole_turns) / FFT_SIZE as f64 }
    })
}

/// How far before the strongest path the window starts: as late as keeps the paths well within the prefix.
fn advance(paths: &[Complex64]) -> usize {
    // The sidelobes of the matched filter lie below this.
    let floor = 0.07 * paths[SPREAD].norm();
    let outside = |delay: f64, margin: f64| (margin - delay).max(delay + margin - PREFIX as f64).max(0.0);
    let interference = |advance: usize| -> f64 {
        let leakage = |(index, path): (usize, &Complex64)| {
            let delay = (index + advance) as f64 - SPREAD as f64;
            (path.norm() - floor).max(0.0) * (outside(delay, 0.0) + 0.1 * outside(delay, LEAD))
        };
        paths.iter().enumerate().map(leakage).sum()
    };
    (0..=PREFIX).min_by(|&a, &b| interference(a).total_cmp(&interference(b))).unwrap_or(0)
}
