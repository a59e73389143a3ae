//! Takes out the phase that each stream has gained since its channel was estimated. For each symbol and stream:
//!
//! c = Σₖ conj(pilot\[k\]) · symbol\[k\], and corrected\[k\] = symbol\[k\] · conj(c) / |c|
//!
//! Only the sign of each part of a pilot counts, so the sum takes no multiplier. Where c is zero nothing is turned.

use num_complex::Complex64;
use num_traits::Zero;
use ofdmgen_fixed::{ComplexFixed, Fixed, Range};

use super::{CARRIERS, INTERVAL, MAX_CARRIERS, STREAMS, Sizes, format, soft_inputs};
use crate::blocks::Cordic;
use crate::file::{Section, format_list};
use crate::lanewise::{Lanewise, Tapes, Unit, model_in_lanes};
use crate::signature::Key;
use crate::{CoreModel, Design, Error, Load, Model, Monitor, Preset, Signal, Signature, Stream, model, stimulus};

const KEYS: [Key; 5] = [
    CARRIERS,
    STREAMS,
    INTERVAL,
    ("pilots", "the beats that hold pilots, counted from 0, until others are loaded"),
    ("signs", "1 or -1 for each of those, on every stream"),
];
const SIGNALS: [&str; 6] = ["symbol", "sinr", "pilot", "correlation", "phasor", "corrected"];

/// The model of the core `phase-tracker`. A frame is the symbols and their SINRs, and then the pilots.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PhaseTracker {
    signature: Signature,
    tapes: Tapes,
    /// Carriers, streams and cycles.
    pub sizes: Sizes,
    /// c.
    pub correlation: Signal,
    /// conj(c) / |c|.
    pub cordic: Cordic,
    /// The output.
    pub corrected: Signal,
}

/// The places of the pilots after reset, and their signs.
fn read_pilots(params: &Section<'_>, carriers: usize) -> Result<[Vec<i64>; 2], Error> {
    let places = params.list("pilots", MAX_CARRIERS)?.ok_or_else(|| params.missing("pilots"))?;
    if let Some(place) = places.iter().find(|place| !(0..carriers as i64).contains(*place)) {
        let cause = format!("`pilots` has {place}, but a frame's beats are 0 to {}", carriers - 1);
        return Err(params.error("pilots", cause).help("count the beats of the frame, not the carriers from DC"));
    }
    let mut seen = std::collections::HashSet::new();
    if let Some(place) = places.iter().find(|place| !seen.insert(**place)) {
        return Err(params.error("pilots", format!("`pilots` has {place} twice")));
    }
    let signs = params.list("signs", MAX_CARRIERS)?.unwrap_or_else(|| vec![1; places.len()]);
    if signs.len() != places.len() || signs.iter().any(|sign| sign.abs() != 1) {
        return Err(params.error("signs", format!("`signs` must have 1 or -1 for each of the {} pilots", places.len())));
    }
    Ok([places, signs])
}

impl CoreModel for PhaseTracker {
    const NAME: &'static str = "phase-tracker";
    const SUMMARY: &'static str = "Corrects each stream's phase in each symbol, from its pilots";

    fn new(design: &Design) -> Result<Self, Error> {
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &SIGNALS)?;
        let sizes @ Sizes { carriers, streams, .. } = Sizes::read(&params)?;
        let [places, signs] = read_pilots(&params, carriers)?;

        let [symbol, sinr] = soft_inputs(&mut formats);
        let pilot = formats.input_or(("pilot", "what was sent, or 0; only its signs count"), format(true, 2, 0));
        let unit = Range::new(Fixed::new(-1, 0), Fixed::new(1, 0));
        if !pilot.range.contains(unit) || pilot.format().frac_bits() < 0 {
            let cause = format!("`pilot` must hold -1 and 1, and {} cannot", pilot.format());
            return Err(formats.error("pilot", cause).help("s2.0 can"));
        }
        let label = ("correlation", "the sum of conj(pilot) * symbol");
        let correlation = formats.accumulator(label, (unit * symbol.range).summed(2), carriers)?;
        let cordic = Cordic::new(&mut formats, ("phasor", "conj(correlation) / |correlation|"), correlation.range)?;
        let exact = (cordic.phasor.range * symbol.range).summed(2);
        let width = symbol.format().width() + 2;
        let corrected = formats.narrowed(("corrected", "symbol * phasor"), exact.union(-exact), width)?;

        let [a, b, c] = sizes.values();
        let values = [a, b, c, format_list(&places).into(), format_list(&signs).into()];
        let ports = (sizes.soft_symbols(symbol, sinr), sizes.soft_symbols(corrected, sinr));
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, ports)?;
        let mut reset = vec![[0.0; 2]; carriers * streams];
        for (place, sign) in places.iter().zip(signs) {
            reset[*place as usize * streams..][..streams].fill([sign as f64, 0.0]);
        }
        let layout = "A beat holds a carrier: each stream's pilot, or 0 where it has none.";
        let pilots = Stream::complex(&vec![pilot; streams], carriers, layout);
        signature.loads.push(Load::new(
            "pilots",
            pilots,
            reset.as_flattened(),
            "they are those of `pilots` and `signs`",
        ));
        Ok(Self { signature, tapes: Tapes::default(), sizes, correlation, cordic, corrected })
    }

    fn presets() -> Vec<Preset> {
        let tables = "[params]\ncarriers = 52\npilots = [5, 19, 32, 46]\nsigns = [1, 1, 1, -1]\n";
        vec![Preset::new("phase-tracker-52", "The four pilots among the 52 carriers of 802.11a", Self::NAME, tables)]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        Sizes::random(pick) + ["pilots = 0\n", "pilots = [1, 0]\nsigns = [-1, 1]\n"][pick(2)]
    }
}

/// conj(pilot) · symbol, for a pilot of signs. `signed(pilot, x)` is `x` with the sign of `pilot`, or zero.
fn term<T: Copy + Zero + std::ops::Neg<Output = T>>([a, b]: [T; 2], [c, d]: [T; 2], signed: fn(T, T) -> T) -> [T; 2] {
    [signed(a, c) + signed(b, d), signed(a, d) + -signed(b, c)]
}

impl PhaseTracker {
    /// Where one stream's pilot and symbol start, on each carrier.
    fn places(&self, stream: usize) -> impl Iterator<Item = [usize; 2]> + use<> {
        let Sizes { carriers, streams, .. } = self.sizes;
        (0..carriers).map(move |carrier| [2, 3].map(|width| carrier * width * streams + 2 * stream))
    }
}

impl Lanewise for PhaseTracker {
    fn unit(&self) -> Unit {
        Unit::Frame
    }

    fn tapes(&self) -> &Tapes {
        &self.tapes
    }

    fn compute(&self, data: &[Fixed], loads: &[&[Fixed]], monitor: &mut Monitor) -> Vec<Fixed> {
        let (mut data, pilots) = (data.to_vec(), loads[0]);
        let signed = |pilot: Fixed, value: Fixed| pilot.if_negative(-value, pilot.if_zero(Fixed::zero(), value));
        for stream in 0..self.sizes.streams {
            let mut sum = ComplexFixed::new(Fixed::zero(), Fixed::zero());
            for [pilot, symbol] in self.places(stream) {
                let [re, im] = term([pilots[pilot], pilots[pilot + 1]], [data[symbol], data[symbol + 1]], signed);
                sum = monitor.accumulate(&self.correlation, sum, ComplexFixed::new(re, im));
            }
            let turn = self.cordic.undo_phase(sum, monitor);
            for [_, symbol] in self.places(stream) {
                let (re, im) = (data[symbol], data[symbol + 1]);
                data[symbol] = monitor.take(&self.corrected, turn.re * re - turn.im * im);
                data[symbol + 1] = monitor.take(&self.corrected, turn.re * im + turn.im * re);
            }
        }
        data
    }
}

impl Model for PhaseTracker {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    model_in_lanes!();

    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        let (data, loads) = self.signature.split(frame)?;
        let (mut data, pilots) = (data.to_vec(), loads[0]);
        let signed = |pilot: f64, value: f64| if pilot == 0.0 { 0.0 } else { pilot.signum() * value };
        for stream in 0..self.sizes.streams {
            let terms =
                self.places(stream).map(|[p, s]| term([pilots[p], pilots[p + 1]], [data[s], data[s + 1]], signed));
            let sum: Complex64 = terms.map(|[re, im]| Complex64::new(re, im)).sum();
            let turn = if sum.is_zero() { Complex64::ONE } else { sum.conj() / sum.norm_sqr().sqrt() };
            for [_, symbol] in self.places(stream) {
                let corrected = turn * Complex64::new(data[symbol], data[symbol + 1]);
                [data[symbol], data[symbol + 1]] = [corrected.re, corrected.im];
            }
        }
        Ok(data)
    }

    /// QPSK and the pilots from reset, at 20 dB and with a phase for each stream.
    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let mut gaussian = stimulus::gaussians(seed);
        let load = &self.signature.loads[0];
        let pilots = load.stream.to_f64(&load.reset);
        let mut data = Vec::from_iter((0..self.signature.input.frame_len()).map(|_| 0.1 * gaussian().norm_sqr()));
        for stream in 0..self.sizes.streams {
            let gain = gaussian();
            for [pilot, symbol] in self.places(stream) {
                let bits = gaussian();
                let qpsk = Complex64::new(bits.re.signum(), bits.im.signum()).unscale(2f64.sqrt());
                let sent = if pilots[pilot] == 0.0 { qpsk } else { pilots[pilot].into() };
                let received = sent * gain.unscale(gain.norm_sqr().sqrt()) + 0.1 * gaussian();
                [data[symbol], data[symbol + 1]] = [received.re, received.im];
            }
        }
        [data, pilots].concat()
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        vec![false; self.signature.frame_formats().count()]
    }
}
