use std::collections::HashMap;

use num_complex::Complex64;

use super::pilots;
use crate::Error;
use crate::blocks::{DescramblerOptions, ProductOptions, phasor};
use crate::file::{Section, format_list};
use crate::signature::Key;

const MAX_ANTENNAS: usize = 8;
const MAX_SUBCARRIERS: usize = 4096;
const MAX_FFT_SIZE: usize = 1 << 16;
/// Complex multipliers. No FPGA has the DSP blocks for more.
const MAX_UNITS: usize = 1 << 14;
/// Complex entries of a table in the HDL. At 16 bits a part they are 134 Mbit, more than the block RAM of any FPGA.
const MAX_TABLE_ENTRIES: usize = 1 << 22;

pub(super) const KEYS: [Key; 15] = [
    ("architecture", "matrix, factored, folded or transform"),
    ("tx", "transmit antennas, 1 to 8"),
    ("rx", "receive antennas, 1 to 8"),
    ("subcarriers", "K, up to 4096"),
    ("taps", "the delays to estimate, in samples; ranges include both ends"),
    ("unroll", "copies of the arithmetic that work side by side"),
    ProductOptions::MULTIPLIERS,
    ProductOptions::PIPELINE,
    ("pilots", "a row a subcarrier, re,im for each tx; by default the paper's"),
    ("fft_size", "N; with `carriers`, the true geometry (matrix only)"),
    ("carriers", "the FFT bin of each subcarrier (matrix only)"),
    ("regularization", "lambda (matrix only)"),
    DescramblerOptions::SCRAMBLING,
    DescramblerOptions::FIRST_PILOT,
    ("response", "carriers whose channel comes out in place of the taps"),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Matrix,
    Factored,
    Folded,
    Transform,
}

const KINDS: [(&str, Kind); 4] =
    [("matrix", Kind::Matrix), ("factored", Kind::Factored), ("folded", Kind::Folded), ("transform", Kind::Transform)];

impl Kind {
    pub(super) fn name(self) -> &'static str {
        KINDS[self as usize].0
    }
}

/// The `[params]` of an estimator, checked and with defaults filled in.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Params {
    pub(super) kind: Kind,
    /// Transmit antennas.
    pub tx: usize,
    /// Receive antennas.
    pub rx: usize,
    /// K.
    pub subcarriers: usize,
    /// The delays that are estimated, in samples.
    pub taps: Vec<i64>,
    /// Copies of the arithmetic, as the design asks for them.
    pub unroll: usize,
    pub(super) options: ProductOptions,
    /// For each subcarrier, the pilot of each transmit antenna.
    pub pilots: Vec<Complex64>,
    /// N.
    pub fft_size: usize,
    /// The FFT bin of each subcarrier.
    pub carriers: Vec<i64>,
    /// λ.
    pub regularization: f64,
    pub(super) descrambler: Option<DescramblerOptions>,
    /// The carriers whose channel comes out, unless the taps do.
    pub response: Option<Vec<i64>>,
    /// exp(j2πn/N) for each n below N.
    circle: Vec<Complex64>,
}

/// Refuses entries beyond ±`size`, and two that are the same modulo `size`.
fn check_distinct(section: &Section<'_>, key: &str, list: &[i64], size: usize) -> Result<(), Error> {
    let mut seen = HashMap::new();
    let help = format!("`{key}` count modulo {size}: `fft_size`, or `subcarriers` if that is not set");
    for &entry in list {
        let cause = match seen.insert(entry.rem_euclid(size as i64), entry) {
            _ if entry.unsigned_abs() >= size as u64 => format!("`{key}` has {entry}, which is beyond ±{}", size - 1),
            Some(earlier) if earlier == entry => format!("`{key}` has {entry} twice"),
            Some(earlier) => format!("`{key}` has {earlier} and {entry}, which are the same modulo {size}"),
            None => continue,
        };
        return Err(section.error(key, cause).help(help));
    }
    Ok(())
}

/// The `[params]` of a small random design.
pub(super) fn random(pick: &mut dyn FnMut(usize) -> usize) -> String {
    let kind = KINDS[pick(KINDS.len())].1;
    let [tx, rx] = [(); 2].map(|()| [1, 1, 2, 2, 3, 4, 8][pick(7)]);
    let (rx, most_taps) = (rx.min(12 / tx), 1 + pick(7));
    let subcarriers = (tx * most_taps + pick(4)).next_multiple_of(if kind == Kind::Transform { 3 } else { 1 });
    let first = pick(2 * most_taps - 1) as i64 + 1 - most_taps as i64;
    let taps: Vec<i64> = (0..1 + pick(most_taps.min(4))).map(|n| first.min(0) + n as i64).rev().collect();
    let mut text = format!(
        "architecture = \"{}\"\ntx = {tx}\nrx = {rx}\nsubcarriers = {subcarriers}\ntaps = {taps:?}\nunroll = {}\n{}",
        kind.name(),
        [1, 1, 2, 3, 5][pick(5)],
        ProductOptions::random(pick)
    );
    if kind == Kind::Matrix && pick(2) == 0 {
        text += &format!(
            "fft_size = {}\ncarriers = \"1..{subcarriers}\"\nregularization = 0.01\n",
            subcarriers + 1 + pick(9)
        );
    }
    if pick(3) == 0 {
        text += DescramblerOptions::random(pick);
    }
    if pick(3) == 0 {
        text += &format!("response = \"{}..0\"\n", -(pick(subcarriers.min(6)) as i64));
    }
    text
}

impl Params {
    pub(super) fn read(section: &Section<'_>) -> Result<Self, Error> {
        let tx = section.count("tx", 1..=MAX_ANTENNAS)?.unwrap_or(1);
        let subcarriers =
            section.count("subcarriers", 1..=MAX_SUBCARRIERS)?.ok_or_else(|| section.missing("subcarriers"))?;
        let fft_size = section.count("fft_size", subcarriers..=MAX_FFT_SIZE)?.unwrap_or(subcarriers);
        let params = Self {
            kind: section.choice("architecture", &KINDS)?.unwrap_or(Kind::Matrix),
            tx,
            rx: section.count("rx", 1..=MAX_ANTENNAS)?.unwrap_or(1),
            subcarriers,
            taps: section.list("taps", MAX_SUBCARRIERS)?.ok_or_else(|| section.missing("taps"))?,
            unroll: section.count("unroll", 1..=MAX_SUBCARRIERS)?.unwrap_or(1),
            options: ProductOptions::read(section)?,
            pilots: pilots::read(section, subcarriers, tx)?,
            fft_size,
            carriers: section.list("carriers", MAX_SUBCARRIERS)?.unwrap_or_else(|| (0..subcarriers as i64).collect()),
            regularization: section.number("regularization", 0.0..=1e6)?.unwrap_or(0.0),
            descrambler: DescramblerOptions::read(section, None)?,
            response: section.list("response", MAX_FFT_SIZE)?,
            circle: (0..fft_size).map(|n| phasor(n, fft_size)).collect(),
        };
        if params.carriers.len() != subcarriers {
            let cause = format!("`carriers` has {} entries, but `subcarriers` is {subcarriers}", params.carriers.len());
            return Err(section.error("carriers", cause));
        }
        check_distinct(section, "carriers", &params.carriers, fft_size)?;
        check_distinct(section, "taps", &params.taps, fft_size)?;
        check_distinct(section, "response", params.response.as_deref().unwrap_or_default(), fft_size)?;
        params.check_size(section)?;
        params.check_architecture(section)?;
        Ok(params)
    }

    fn check_size(&self, section: &Section<'_>) -> Result<(), Error> {
        let unknowns = self.unknowns();
        if unknowns > self.subcarriers && self.regularization == 0.0 {
            let cause = format!(
                "the pilots cannot resolve the taps: {} taps for each of {} transmit antennas are {unknowns} unknowns, \
                 from {} subcarriers",
                self.taps.len(),
                self.tx,
                self.subcarriers
            );
            let help =
                format!("list at most {} taps, or use `matrix` with `regularization`", self.subcarriers / self.tx);
            return Err(section.error("taps", cause).help(help));
        }
        if unknowns > MAX_SUBCARRIERS {
            let cause = format!("taps × tx is {unknowns}, and the limit is {MAX_SUBCARRIERS}");
            return Err(section.error("taps", cause).help("list fewer taps"));
        }
        let steering = self.response.as_ref().map_or(0, Vec::len) * self.taps.len();
        if steering > MAX_TABLE_ENTRIES {
            let cause = format!("`response` × `taps` is {steering}, and the limit is {MAX_TABLE_ENTRIES}");
            return Err(section.error("response", cause).help("list fewer, or pass the taps to an `fft`"));
        }
        if self.kind == Kind::Transform && !self.subcarriers.is_multiple_of(3) {
            let cause =
                format!("the transform architecture needs a multiple of 3 subcarriers, not {}", self.subcarriers);
            return Err(section.error("architecture", cause).help("set architecture = \"folded\""));
        }
        let units = self.unroll.min(self.subcarriers) * self.tx * self.rx;
        if units > MAX_UNITS {
            let cause = format!("this takes {units} complex multipliers, and the limit is {MAX_UNITS}");
            return Err(section.error("unroll", cause).help("lower `unroll`"));
        }
        Ok(())
    }

    pub(super) fn check_table_size(&self, section: &Section<'_>) -> Result<(), Error> {
        let (table, columns_a_tap) = match self.kind {
            Kind::Matrix => ("coefficient", self.tx),
            Kind::Factored => ("twiddle", 1),
            Kind::Folded | Kind::Transform => return Ok(()),
        };
        let entries_a_tap = columns_a_tap * self.subcarriers;
        let entries = self.taps.len() * entries_a_tap;
        if entries <= MAX_TABLE_ENTRIES {
            return Ok(());
        }
        let cause = format!(
            "the table `{table}` would have {entries} complex entries, and the limit for HDL is {MAX_TABLE_ENTRIES}"
        );
        let help = format!(
            "list at most {} taps, or set architecture = \"folded\", whose tables do not grow with the taps",
            MAX_TABLE_ENTRIES / entries_a_tap
        );
        Err(section.error("taps", cause).help(help))
    }

    fn check_architecture(&self, section: &Section<'_>) -> Result<(), Error> {
        let in_order = self.carriers.iter().zip(0..).all(|(bin, k)| bin.rem_euclid(self.fft_size as i64) == k);
        let (key, wish) = match self.kind {
            Kind::Matrix => return Ok(()),
            _ if self.fft_size != self.subcarriers => ("fft_size", "true geometry"),
            _ if !in_order => ("carriers", "true geometry"),
            _ if self.regularization != 0.0 => ("regularization", "regularization"),
            _ => return Ok(()),
        };
        let cause = format!(
            "the {} architecture cannot serve {wish}: it only correlates with the pilots and a DFT of the subcarriers",
            self.kind.name()
        );
        Err(section.error(key, cause).help("set architecture = \"matrix\", which stores the whole solution"))
    }

    /// The value of each of [`KEYS`].
    pub(super) fn values(&self) -> [toml::Value; KEYS.len()] {
        let count = |n: usize| toml::Value::from(n as i64);
        let [scrambling, first_pilot] = self.descrambler.unwrap_or(DescramblerOptions { gold: None }).values();
        [
            self.kind.name().into(),
            count(self.tx),
            count(self.rx),
            count(self.subcarriers),
            format_list(&self.taps).into(),
            count(self.unroll),
            count(self.options.multipliers),
            count(self.options.pipeline),
            pilots::FILE.into(),
            count(self.fft_size),
            format_list(&self.carriers).into(),
            self.regularization.into(),
            scrambling,
            first_pilot,
            format_list(self.response.as_deref().unwrap_or_default()).into(),
        ]
    }

    /// Whether a key has a value. Those of the options that the design does without have none.
    pub(super) fn uses(&self, key: &str) -> bool {
        match key {
            "scrambling" | "first_pilot" => self.descrambler.is_some(),
            "response" => self.response.is_some(),
            _ => true,
        }
    }

    /// Taps times transmit antennas: the beats of a frame of taps. Unknown l·tx + i is tap l of antenna i.
    pub fn unknowns(&self) -> usize {
        self.taps.len() * self.tx
    }

    /// The response of subcarrier `k` to a delay: exp(-j2π · carrier\[k\] · delay / N).
    pub fn twiddle(&self, k: usize, delay: i64) -> Complex64 {
        self.delayed(self.carriers[k], delay)
    }

    /// The same for any FFT bin.
    pub(super) fn delayed(&self, bin: i64, delay: i64) -> Complex64 {
        self.circle[(bin * delay).rem_euclid(self.fft_size as i64) as usize].conj()
    }

    /// C\[k, unknown\].
    pub(super) fn regressor(&self, k: usize, unknown: usize) -> Complex64 {
        self.pilots[k * self.tx + unknown % self.tx] * self.twiddle(k, self.taps[unknown / self.tx])
    }
}
