use ofdmgen_model::ls_estimator::Params as Design;
use ofdmgen_phy::channel::ChannelParams;
use ofdmgen_phy::detect::{Algorithm, MAX_ANTENNAS};
use ofdmgen_phy::turbo::{TransportCode, TransportParams};
use ofdmgen_phy::{Constellation, Labelling, Modulation, Ofdm};

use crate::Result;
use crate::setup::{DELAYS_KEY, POWERS_KEY, PROFILE_KEY, Setup};

pub(super) const KEYS: &[(&str, &str)] = &[
    ("modulation", "bpsk, qpsk, 16qam, 64qam or 256qam"),
    ("code", "turbo or none"),
    ("code_rate", "of the turbo code, CRCs counted as data"),
    ("iterations", "the most that the turbo decoder runs"),
    ("detector", "k-best or mmse"),
    ("survivors", "K of K-best"),
    ("llr_limit", "the largest LLR that K-best gives"),
    PROFILE_KEY,
    DELAYS_KEY,
    POWERS_KEY,
    ("doppler", "the largest Doppler shift, Hz"),
    ("rice_factor", "steady over fading power of the first path, a plain ratio"),
    ("tx_correlation", "between the outermost antennas, 0 to 1"),
    ("rx_correlation", "likewise"),
    ("sample_rate", "samples a second"),
    ("fft_size", "points"),
    ("carriers", "the FFT bin of each of the estimator's subcarriers"),
    ("prefix", "samples"),
    ("symbols", "a frame; the first and the third-last are pilots"),
    ("input_level", "the signal's r.m.s. magnitude at the input of the estimator, or of the receiver"),
];

const PILOT_SYMBOLS: usize = 2;

pub(super) struct Params {
    pub(super) ofdm: Ofdm,
    pub(super) channel: ChannelParams,
    pub(super) constellation: Constellation,
    pub(super) code: Option<TransportCode>,
    pub(super) payload_bits: usize,
    pub(super) coded_bits: usize,
    pub(super) algorithm: Algorithm,
    pub(super) input_level: f64,
}

impl Params {
    /// `design` is the estimator in `role`, which may take the `rx` antennas a few at a time.
    pub(super) fn read(setup: &mut Setup<'_>, role: &str, design: &Design, rx: usize) -> Result<Self> {
        let tx = design.tx;
        if !rx.is_multiple_of(design.rx) || rx == 0 {
            let cause = format!("the estimator takes {} antennas at a time, and there are {rx}", design.rx);
            return Err(setup.error(role, cause).into());
        }
        if tx.max(rx) > MAX_ANTENNAS {
            let cause = format!("this link has 1 to {MAX_ANTENNAS} antennas a side, and the design has {tx}×{rx}");
            return Err(setup.error(role, cause).into());
        }
        let ofdm = read_ofdm(setup, design)?;
        let profile = setup.profile("epa")?;
        let sample_rate = setup.number("sample_rate", 1e3..=1e10, 7.68e6)?;
        let longest = profile.paths().iter().map(|path| path.delay * sample_rate).fold(0.0, f64::max);
        if longest > ofdm.prefix() as f64 + 1e-9 {
            setup.warn(format_args!(
                "the last path, at {longest:.1} samples, outlasts the prefix, so symbols interfere"
            ));
        }
        let symbols = setup.count("symbols", 4..=28, 7)?;
        let mut channel = ChannelParams { tx, rx, ..ChannelParams::new(profile, sample_rate, symbols) };
        setup.read_fading(&mut channel, &ofdm)?;

        let constellation = Constellation::new(setup.choice("modulation", &Modulation::CHOICES)?, Labelling::Lte);
        let vector_bits = tx * constellation.bits();
        let coded_bits = (symbols - PILOT_SYMBOLS) * design.subcarriers * vector_bits;
        let (mut code, mut payload_bits) = (None, coded_bits);
        if setup.choice("code", &[("turbo", true), ("none", false)])? {
            let (rate, iterations) =
                (setup.ratio("code_rate", 0.05..=0.95, 0.5)?, setup.count("iterations", 1..=32, 6)?);
            let blame = |error| setup.error("code_rate", error);
            let sizes = TransportParams::for_rate(rate, coded_bits, vector_bits).map_err(blame)?;
            code = Some(TransportCode::new(TransportParams { iterations, ..sizes }).map_err(blame)?);
            payload_bits = sizes.payload_bits;
        }
        let algorithm = if setup.choice("detector", &[("k-best", true), ("mmse", false)])? {
            let survivors = setup.count("survivors", 1..=4096, 16)?;
            Algorithm::KBest { survivors, llr_limit: setup.number("llr_limit", 0.1..=1e6, 6.0)? as f32 }
        } else {
            Algorithm::Mmse
        };
        let input_level = setup.number("input_level", 1e-9..=1e9, 0.5)?;
        Ok(Self { ofdm, channel, constellation, code, payload_bits, coded_bits, algorithm, input_level })
    }

    pub(super) fn is_pilot(&self, symbol: usize) -> bool {
        symbol == 0 || symbol == self.channel.symbols - 3
    }
}

/// A design with true geometry says where its carriers lie. Otherwise they lie on both sides of an empty DC.
fn read_ofdm(setup: &mut Setup<'_>, design: &Design) -> Result<Ofdm> {
    let count = design.subcarriers;
    let placed = design.fft_size != count || design.carriers.iter().zip(0..).any(|(bin, k)| *bin != k);
    let default = if placed { design.fft_size } else { (count + 1).next_power_of_two() };
    let size = setup.count("fft_size", count..=1 << 16, default)?;
    let centred = (-(count as i64 / 2)..).filter(|bin| *bin != 0 || size <= count + 1).take(count);
    let carriers = setup.list("carriers", if placed { design.carriers.clone() } else { centred.collect() })?;
    if carriers.len() != count {
        let cause = format!("`carriers` has {} entries, but the estimator has {count} subcarriers", carriers.len());
        return Err(setup.error("carriers", cause).into());
    }
    let bin = |carrier: &i64| carrier.rem_euclid(size as i64);
    if placed && (size != design.fft_size || !carriers.iter().map(bin).eq(design.carriers.iter().map(bin))) {
        setup.warn("`fft_size` and `carriers` are not those that the estimator was designed for");
    }
    // LTE's normal prefix.
    let prefix = setup.count("prefix", 0..=size, size * 9 / 128)?;
    if let Some(carrier) = carriers.iter().find(|carrier| carrier.unsigned_abs() >= size as u64) {
        return Err(setup.error("carriers", format!("carrier {carrier} lies outside an FFT of {size} points")).into());
    }
    let bins: Vec<i32> = carriers.iter().map(|carrier| bin(carrier) as i32).collect();
    Ok(Ofdm::new(size, prefix, &bins).map_err(|error| setup.error("carriers", error))?)
}
