//! The parameters that the PRP cores share: the sizes, the postfix c and its weights α.

use std::ops::{Neg, RangeInclusive};

use num_complex::{Complex, Complex64};

use crate::blocks::{PRBS15_START, phasor, prbs15};
use crate::file::{Section, samples_to_csv};
use crate::signature::Key;
use crate::{Error, stimulus};

/// The estimator reads a sum four cycles before it has written it back, so it needs four of them.
const POSTFIX_LENGTHS: RangeInclusive<usize> = 4..=256;
const MAX_SIZE: usize = 1 << 13;
const MAX_BLOCKS: usize = 1 << 10;
const MAX_BEATS: usize = 1 << 18;
/// Levels further than this from 1 would need formats beyond those that exist.
const LEVELS: RangeInclusive<f64> = 1e-9..=1e9;
/// OFDM data of this r.m.s. magnitude reaches full scale at 5.7 standard deviations.
const DEFAULT_LEVEL: f64 = 0.25;

/// The name under which a resolved design carries the user's postfix.
const FILE: &str = "postfix.csv";

pub(super) const SIZE: Key = ("size", "N, the samples of data in a block");
pub(super) const POSTFIX: Key = ("postfix", "D, 4 to 256, for the built-in chirp; or a file of D samples");
pub(super) const BLOCKS: Key = ("blocks", "Z, the blocks in a frame");
pub(super) const LEVEL: Key = ("level", "the r.m.s. magnitude of the postfix as it is sent");
pub(super) const ALPHA: Key = ("alpha", "the postfix's weights: qpsk (1, j, -1, -j) or bpsk");
pub(super) const SEED: Key = ("seed", "the start of their sequence, 1 to 32767");
pub(super) const BURST: Key = ("burst", "whether a frame follows silence, and not the last postfix of another");

/// The sizes of a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Layout {
    /// N, the samples of data in a block.
    pub size: usize,
    /// D, the samples of the postfix, and the taps of a channel estimate.
    pub postfix: usize,
    /// Z.
    pub blocks: usize,
}

impl Layout {
    /// Also gives the postfix, if it comes from a file.
    pub(super) fn read(params: &Section<'_>) -> Result<(Self, Option<Vec<Complex64>>), Error> {
        let required = |key, range| params.count(key, range)?.ok_or_else(|| params.missing(key));
        let own = if params.is_text("postfix") { params.samples("postfix", 1)? } else { None };
        let postfix = own.as_ref().map_or_else(|| required("postfix", POSTFIX_LENGTHS), |own| Ok(own.len()))?;
        if !POSTFIX_LENGTHS.contains(&postfix) {
            let (least, most) = POSTFIX_LENGTHS.into_inner();
            return Err(params.error("postfix", format!("a postfix has {least} to {most} samples, not {postfix}")));
        }
        let size = required("size", postfix..=MAX_SIZE)?;
        let blocks = required("blocks", 1..=MAX_BLOCKS.min(MAX_BEATS / (size + postfix)))?;
        Ok((Self { size, postfix, blocks }, own))
    }

    pub(super) fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        let postfix = [4, 4, 5, 6][pick(4)];
        format!("size = {}\npostfix = {postfix}\nblocks = {}\n", postfix + [0, 1, 3, 8][pick(4)], 1 + pick(4))
    }

    /// P = N + D.
    pub fn block(self) -> usize {
        self.size + self.postfix
    }

    /// The samples of a frame, postfixes included.
    pub fn samples(self) -> usize {
        self.blocks * self.block()
    }
}

/// A frame of blocks with their postfixes. A transmitter and its receivers must have the same one, but for `burst`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Window {
    /// The sizes.
    pub layout: Layout,
    /// c, as it is sent.
    pub postfix: Vec<Complex64>,
    /// Its r.m.s. magnitude.
    pub level: f64,
    /// For each block, the quarter turns of α.
    pub turns: Vec<u8>,
    /// Whether a frame follows silence.
    pub burst: bool,
    alphabet: &'static str,
    seed: usize,
    own: Option<Vec<Complex64>>,
}

/// `z` times j to the power of `turns`, exactly.
pub(super) fn turned<T: Neg<Output = T>>(z: Complex<T>, turns: u8) -> Complex<T> {
    (0..turns).fold(z, |z, _| Complex { re: -z.im, im: z.re })
}

impl Window {
    pub(super) fn read(params: &Section<'_>, warnings: &mut Vec<String>) -> Result<Self, Error> {
        let (layout, own) = Layout::read(params)?;
        warnings.extend(params.guesses("postfix", 1));
        let length = layout.postfix;
        // A Zadoff-Chu sequence, whose spectrum is flat.
        let chirp = || (0..length).map(|n| phasor(n * (n + length % 2), 2 * length).conj()).collect();
        let rms = |own: &Vec<Complex64>| (own.iter().map(Complex64::norm_sqr).sum::<f64>() / length as f64).sqrt();
        let natural = own.as_ref().map(rms);
        if let Some(level) = natural.filter(|level| !LEVELS.contains(level)) {
            let error = params.error("postfix", format!("the postfix has an r.m.s. magnitude of {level:e}"));
            return Err(error.help("scale it to the level of the data, such as 0.25"));
        }
        let level = params.number("level", LEVELS)?.or(natural).unwrap_or(DEFAULT_LEVEL);
        let gain = level / natural.unwrap_or(1.0);
        let postfix = own.clone().unwrap_or_else(chirp).iter().map(|sample| sample * gain).collect();

        let alphabet = params.choice("alpha", &[("qpsk", "qpsk"), ("bpsk", "bpsk")])?.unwrap_or("qpsk");
        let seed = params.count("seed", 1..=0x7fff)?.unwrap_or(PRBS15_START.into());
        let mut bit = prbs15(seed as u16);
        let turns = (0..layout.blocks).map(|_| 2 * bit() + if alphabet == "qpsk" { bit() } else { 0 }).collect();
        Ok(Self { layout, postfix, level, turns, burst: params.switch("burst")?.unwrap_or(false), alphabet, seed, own })
    }

    pub(super) fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        let (alphabet, seed) = (["qpsk", "qpsk", "bpsk"][pick(3)], 1 + pick(0x7fff));
        format!("{}alpha = \"{alphabet}\"\nseed = {seed}\n", Layout::random_params(pick))
    }

    /// The values of `size`, `postfix`, `blocks`, `level`, `alpha` and `seed`.
    pub(super) fn values(&self) -> [toml::Value; 6] {
        let count = |n: usize| toml::Value::from(n as i64);
        let postfix = if self.own.is_some() { FILE.into() } else { count(self.layout.postfix) };
        let Layout { size, blocks, .. } = self.layout;
        [count(size), postfix, count(blocks), self.level.into(), self.alphabet.into(), count(self.seed)]
    }

    /// The file that those values refer to, if any.
    pub(super) fn attachment(&self) -> Option<(&'static str, String)> {
        self.own.as_ref().map(|own| (FILE, samples_to_csv(own, 1)))
    }

    /// The quarter turns of the postfix that comes before a block, unless silence does.
    pub fn turns_before(&self, block: usize) -> Option<u8> {
        (block > 0 || !self.burst).then(|| self.turns[(block + self.layout.blocks - 1) % self.layout.blocks])
    }

    /// Each block of `data`, followed by its turn of `postfix`.
    pub(super) fn with_postfixes<'a, T: Copy + Neg<Output = T>>(
        &'a self,
        data: &'a [Complex<T>],
        postfix: &'a [Complex<T>],
    ) -> impl Iterator<Item = Complex<T>> + 'a {
        let blocks = data.chunks(self.layout.size).zip(&self.turns);
        blocks.flat_map(|(data, turns)| data.iter().copied().chain(postfix.iter().map(|c| turned(*c, *turns))))
    }

    /// A frame of Gaussian data after a channel, and that channel.
    pub(super) fn realistic(&self, seed: u64) -> (Vec<Complex64>, Vec<Complex64>) {
        let (mut gaussian, Layout { size, blocks, .. }) = (stimulus::gaussians(seed), self.layout);
        self.received(&Vec::from_iter((0..size * blocks).map(|_| self.level * gaussian())), seed)
    }

    /// The same for this data.
    pub(super) fn received(&self, data: &[Complex64], seed: u64) -> (Vec<Complex64>, Vec<Complex64>) {
        let sent = Vec::from_iter(self.with_postfixes(data, &self.postfix));
        let channel = super::realistic_channel(self.layout.postfix, seed);
        (super::realistic_reception(&sent, &channel, self.level, seed), channel)
    }
}
