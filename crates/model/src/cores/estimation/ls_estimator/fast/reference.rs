//! The floating-point estimate, as one stored matrix times the samples.

use fearless_simd::{dispatch, f64x8, prelude::*};
use num_complex::Complex64;
use ofdmgen_fixed::InstructionSet;

use crate::cores::estimation::ls_estimator::Params;
use crate::cores::estimation::ls_estimator::least_squares::LeastSquares;

const LANES: usize = 8;

/// The real and the imaginary parts of the weights of eight unknowns.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(64))]
struct Block([[f64; LANES]; 2]);

/// (CᴴC + λ·K·I)⁻¹ Cᴴ: for every eight unknowns, a block for each subcarrier.
#[derive(Debug, Clone)]
pub(in crate::cores::estimation::ls_estimator) struct Weights(Vec<Block>);

impl Weights {
    pub(in crate::cores::estimation::ls_estimator) fn new(params: &Params, solver: &LeastSquares) -> Self {
        let size = params.subcarriers;
        let mut blocks = vec![Block::default(); params.unknowns().div_ceil(LANES) * size];
        for (index, coefficient) in solver.coefficients(params).enumerate() {
            let (unknown, weight) = (index / size, coefficient.conj() / size as f64);
            let [re, im] = &mut blocks[unknown / LANES * size + index % size].0;
            (re[unknown % LANES], im[unknown % LANES]) = (weight.re, weight.im);
        }
        Self(blocks)
    }

    /// The output frame for one symbol.
    pub(in crate::cores::estimation::ls_estimator) fn estimate(
        &self,
        set: InstructionSet,
        params: &Params,
        samples: &[Complex64],
    ) -> Vec<f64> {
        let mut output = vec![0.0; 2 * params.rx * params.unknowns()];
        for (blocks, beats) in self.0.chunks(params.subcarriers).zip(output.chunks_mut(2 * params.rx * LANES)) {
            for rx in 0..params.rx {
                let [re, im] = dispatch!(set.level(), simd => correlate(simd, blocks, &samples[rx..], params.rx));
                for (lane, beat) in beats.chunks_mut(2 * params.rx).enumerate() {
                    (beat[2 * rx], beat[2 * rx + 1]) = (re[lane], im[lane]);
                }
            }
        }
        output
    }
}

#[inline(always)]
fn correlate<S: Simd>(simd: S, blocks: &[Block], samples: &[Complex64], stride: usize) -> [[f64; LANES]; 2] {
    let (mut re, mut im) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 0.0));
    for (k, Block([a, b])) in blocks.iter().enumerate() {
        let (a, b, sample) = (f64x8::load_array_ref(simd, a), f64x8::load_array_ref(simd, b), samples[k * stride]);
        re += a * sample.re - b * sample.im;
        im += a * sample.im + b * sample.re;
    }
    [re.to_array(), im.to_array()]
}
