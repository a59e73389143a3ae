use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use proptest::prelude::*;

use super::*;
use crate::random::testing::{cases, hard_errors};
use crate::random::{add_noise, bits, gaussians, noise_variance, seeded};
use crate::{Labelling, Modulation};

fn kbest(survivors: usize) -> Algorithm {
    Algorithm::KBest { survivors, llr_limit: 1e6 }
}

/// One symbol through independent Rayleigh gains.
struct Scene {
    constellation: Constellation,
    tx: usize,
    rx: usize,
    carriers: usize,
    variance: f32,
    sent: Vec<u8>,
    response: Vec<Complex32>,
    received: Vec<Complex32>,
}

impl Scene {
    fn new(modulation: Modulation, [tx, rx, carriers]: [usize; 3], snr_db: f64, seed: u64) -> Self {
        let labelling = if rx % 2 == 0 { Labelling::Lte } else { Labelling::Ieee80211 };
        let constellation = Constellation::new(modulation, labelling);
        let (rng, variance) = (&mut seeded(seed), noise_variance(snr_db));
        let sent = bits(rng, carriers * tx * modulation.bits());
        let mut symbols = vec![Complex32::ZERO; carriers * tx];
        constellation.map(&sent, &mut symbols).unwrap();
        let response = gaussians(rng, rx * tx * carriers);
        let mut received = vec![Complex32::ZERO; rx * carriers];
        for (i, gain) in response.iter().enumerate() {
            let (pair, k) = (i / carriers, i % carriers);
            received[pair / tx * carriers + k] += gain * symbols[k * tx + pair % tx];
        }
        add_noise(rng, variance, &mut received).unwrap();
        Self { constellation, tx, rx, carriers, variance, sent, response, received }
    }

    fn detect_on(&self, algorithm: Algorithm, set: InstructionSet) -> Vec<f32> {
        let detector = Detector::new(algorithm, &self.constellation, self.tx, self.rx, self.carriers);
        let mut detector = detector.unwrap().with_instruction_set(set);
        let mut llrs = vec![f32::NAN; self.sent.len()];
        detector.set_channel(&self.response, self.variance).unwrap();
        detector.detect(&self.received, &mut llrs).unwrap();
        llrs
    }

    fn errors(&self, algorithm: Algorithm) -> usize {
        hard_errors(&self.sent, &self.detect_on(algorithm, InstructionSet::best()))
    }

    /// Holds `algorithm` against a function of each carrier's H and y.
    fn check(&self, algorithm: Algorithm, reference: impl Fn(DMatrix<Complex64>, DVector<Complex64>) -> Vec<f32>) {
        let llrs = self.detect_on(algorithm, InstructionSet::best());
        for (k, llrs) in llrs.chunks(llrs.len() / self.carriers).enumerate() {
            let at = |values: &[Complex32], row: usize| widen(values[row * self.carriers + k]);
            let h = DMatrix::from_fn(self.rx, self.tx, |r, t| at(&self.response, r * self.tx + t));
            let expected = reference(h, DVector::from_fn(self.rx, |r, _| at(&self.received, r)));
            assert_eq!(llrs.len(), expected.len());
            for (llr, expected) in llrs.iter().zip(expected) {
                let close = (llr - expected).abs() < 1e-3 * (1.0 + expected.abs());
                assert!(close, "{}×{}: {llr} for {expected}", self.tx, self.rx);
            }
        }
    }
}

fn widen(value: Complex32) -> Complex64 {
    Complex64::new(value.re.into(), value.im.into())
}

fn configurations() -> impl Iterator<Item = (Modulation, usize, usize)> {
    Modulation::ALL.iter().flat_map(|&m| (0..16).map(move |i| (m, 1 + i / 4, 1 + i % 4)))
}

#[test]
fn a_full_list_equals_exhaustive_search() {
    for (modulation, tx, rx) in configurations().filter(|(m, tx, _)| m.bits() * tx <= 12) {
        let scene = Scene::new(modulation, [tx, rx, 19], 10.0, 1);
        let count = modulation.bits() * tx;
        let labels: Vec<u8> = (0..count << count).map(|i| ((i / count) >> (i % count)) as u8 & 1).collect();
        let mut vectors = vec![Complex32::ZERO; tx << count];
        scene.constellation.map(&labels, &mut vectors).unwrap();
        scene.check(kbest(1 << count), |h, y| {
            let mut least = vec![[f64::INFINITY; 2]; count];
            for (label, x) in labels.chunks(count).zip(vectors.chunks(tx)) {
                let row = |r| y[r] - (0..tx).map(|t| h[(r, t)] * widen(x[t])).sum::<Complex64>();
                let distance: f64 = (0..rx).map(|r| row(r).norm_sqr()).sum();
                for (least, &bit) in least.iter_mut().zip(label) {
                    least[usize::from(bit)] = distance.min(least[usize::from(bit)]);
                }
            }
            least.iter().map(|[zero, one]| (one - zero) as f32 / scene.variance).collect()
        });
    }
}

#[test]
fn mmse_equals_the_matrix_formula() {
    for (modulation, tx, rx) in configurations() {
        let scene = Scene::new(modulation, [tx, rx, 19], 15.0, 2);
        scene.check(Algorithm::Mmse, |h, y| {
            let loading = DMatrix::identity(tx, tx) * Complex64::from(f64::from(scene.variance));
            let filter = (h.adjoint() * &h + loading).try_inverse().unwrap() * h.adjoint();
            let (estimate, gain) = (&filter * y, filter * h);
            let mut llrs = vec![0.0; tx * modulation.bits()];
            for (t, llrs) in llrs.chunks_mut(modulation.bits()).enumerate() {
                let (x, bias) = (estimate[t], gain[(t, t)].re);
                let unbiased = Complex32::new((x.re / bias) as f32, (x.im / bias) as f32);
                scene.constellation.demap(&[unbiased], (1.0 / bias - 1.0) as f32, llrs).unwrap();
            }
            llrs
        });
    }
}

#[test]
fn a_short_list_is_near_maximum_likelihood_and_beats_mmse() {
    let scene = Scene::new(Modulation::Qam16, [4, 4, 4000], 12.0, 3);
    let [one, short, long] = [1, 16, 128].map(|survivors| scene.errors(kbest(survivors)));
    assert!(long > 500 && short * 10 < long * 11, "{short} against {long}");
    let linear = scene.errors(Algorithm::Mmse);
    assert!(short * 3 < one * 2 && short * 3 < linear * 2, "{short} against {one} and {linear}");
}

#[test]
fn rayleigh_error_rates_agree_with_the_closed_forms() {
    // QPSK at Eb/N0 = γ: p = (1 − √(γ/(1 + γ)))/2 on one antenna, and p²(3 − 2p) on two.
    let gamma = 0.5 / f64::from(noise_variance(3.0));
    let p = (1.0 - (gamma / (1.0 + gamma)).sqrt()) / 2.0;
    for (rx, theory) in [(1, p), (2, p * p * (3.0 - 2.0 * p))] {
        let scene = Scene::new(Modulation::Qpsk, [1, rx, 100_000], 3.0, 4);
        for algorithm in [Algorithm::Mmse, kbest(2)] {
            let ber = scene.errors(algorithm) as f64 / scene.sent.len() as f64;
            assert!((ber / theory - 1.0).abs() < 0.03, "{ber} for {theory}");
        }
    }
}

proptest! {
    #![proptest_config(cases(200))]

    #[test]
    fn every_instruction_set_gives_the_same_llrs(
        modulation in prop::sample::select(Modulation::ALL),
        shape in [1..=4usize, 1..=4usize, 1..=40usize],
        survivors in 0..24usize,
        snr_db in -20.0..100.0,
        singular: bool,
        seed: u64,
    ) {
        let mut scene = Scene::new(modulation, shape, snr_db, seed);
        if singular {
            scene.response.fill(Complex32::ONE);
        }
        let algorithm = if survivors < 4 { Algorithm::Mmse } else { kbest(survivors - 3) };
        let expected = scene.detect_on(algorithm, InstructionSet::best());
        prop_assert!(expected.iter().all(|llr| llr.is_finite()));
        for set in InstructionSet::available() {
            prop_assert!(scene.detect_on(algorithm, set) == expected, "{}", set.name());
        }
    }
}

#[test]
fn a_channel_of_zero_says_nothing() {
    let mut scene = Scene::new(Modulation::Qam16, [2, 2, 5], 10.0, 5);
    scene.response.fill(Complex32::ZERO);
    for algorithm in [Algorithm::Mmse, kbest(64)] {
        let llrs = scene.detect_on(algorithm, InstructionSet::best());
        assert!(llrs.iter().all(|llr| llr.abs() < 1e-5), "{llrs:?}");
    }
}

#[test]
fn bad_input_is_refused() {
    let bpsk = Constellation::new(Modulation::Bpsk, Labelling::Lte);
    assert!(Detector::new(kbest(0), &bpsk, 1, 1, 1).is_err());
    assert!(Detector::new(Algorithm::Mmse, &bpsk, 5, 4, 1).is_err());
    assert!(Detector::new(Algorithm::Mmse, &bpsk, 1, 1, 0).is_err());
    let mut detector = Detector::new(kbest(1), &bpsk, 1, 1, 1).unwrap();
    assert!(detector.detect(&[Complex32::ONE], &mut [0.0]).is_err());
    assert!(detector.set_channel(&[Complex32::ONE], 0.0).is_err());
    assert!(detector.set_channel(&[f32::NAN.into()], 1.0).is_err());
    detector.set_channel(&[Complex32::ONE], 1.0).unwrap();
    assert!(detector.detect(&[f32::INFINITY.into()], &mut [0.0]).is_err());
}
