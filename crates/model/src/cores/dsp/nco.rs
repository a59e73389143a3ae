//! A numerically controlled oscillator, alone or as a mixer:
//!
//! result\[n\] = sample\[n\] · exp(j2π · phase\[n\]), and phase\[n + 1\] = phase\[n\] + frequency, from phase\[0\] = 0

use std::f64::consts::TAU;

use num_complex::Complex64;
use num_traits::{One, Zero};
use ofdmgen_fixed::{Fixed, Format, Overflow, Quantizer, Range, Rounding};

use super::{BEATS, random_lengths, read_lengths};
use crate::blocks::Rotator;
use crate::cores::frame_lengths::{self, TYPICAL_BEATS};
use crate::formats::DEFAULT_WIDTH;
use crate::process::flagged;
use crate::signature::Key;
use crate::stream::{encode_numbers, interleave};
use crate::{
    Arithmetic, CoreModel, CutThrough, Design, Error, Frame, Load, Model, Monitor, Preset, Process, Signal, Signature,
    Stream, model,
};

const KEYS: [Key; 3] = [
    ("mode", "mixer turns samples; oscillator takes a frequency with each beat, and gives the phasor"),
    ("frequency", "of a mixer, in turns a beat, until another is loaded"),
    BEATS,
];
const MODES: [(&str, bool); 2] = [("mixer", true), ("oscillator", false)];
/// The beats over which `explore` watches the phase drift.
const MEMORY: usize = 64;
/// More fraction bits than any default has.
const FINE_GRID: i32 = 100;

/// The model of the core `nco`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Nco {
    signature: Signature,
    frequency: f64,
    /// Whether it takes samples, and a frequency that is loaded.
    pub is_mixer: bool,
    /// The format of the phase, which wraps at a whole turn.
    pub phase: Format,
    /// The steps.
    pub rotator: Rotator,
    /// The output.
    pub result: Signal,
}

impl CoreModel for Nco {
    const NAME: &'static str = "nco";
    const SUMMARY: &'static str = "An oscillator, or a mixer that shifts samples in frequency, with no multiplier";

    fn new(design: &Design) -> Result<Self, Error> {
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &["sample", "frequency", "result"])?;
        let (mode, is_mixer) = params.choice("mode", &MODES.map(|mode| (mode.0, mode)))?.unwrap_or(MODES[0]);
        let frequency = params.ratio("frequency", -0.5..=0.5)?.unwrap_or(0.0);
        if !is_mixer && frequency != 0.0 {
            let error = params.error("frequency", "an oscillator takes its frequency from each input beat");
            return Err(error.help("drop this key, or give a mixer a constant sample"));
        }
        let lengths = read_lengths(design, &params)?;

        let sample = is_mixer.then(|| formats.input(("sample", "the input")));
        let default = Format::new(true, 0, 32).expect("s0.32 is a format");
        let step = formats.input_or(("frequency", "turns a beat"), default);
        let Some(phase) = Format::new(true, 0, step.format().frac_bits()).ok().filter(|phase| phase.width() >= 2)
        else {
            let cause = format!("`frequency` needs 2 to {} fraction bits, unlike {}", Format::MAX_WIDTH, step.format());
            return Err(formats.error("frequency", cause).help("it is a fraction of a turn, as in s0.32"));
        };
        let unit = Range::point(Fixed::one().round(DEFAULT_WIDTH as i32, Rounding::Floor));
        let turned = sample.map_or(unit, |sample| sample.range);
        let longest = Rotator::longest(turned).round(FINE_GRID, Rounding::Floor);
        let width = sample.map_or(DEFAULT_WIDTH, |sample| sample.format().width() + 1);
        let result =
            formats.narrowed(("result", "sample * exp(j 2 pi phase)"), Range::new(-longest, longest), width)?;
        let rotator = Rotator::new(turned, result.format(), Rotator::bits_of(turned, result.format()) + 1, 1.0);

        let frequencies = |beats| Stream::real(&[step], beats, "A beat holds a frequency.");
        let samples = |signal| Stream::complex(&[signal], TYPICAL_BEATS, "A beat holds a sample.");
        let input = sample.map_or_else(|| frequencies(TYPICAL_BEATS), samples);
        let ports = (frame_lengths::applied(input, &lengths), frame_lengths::applied(samples(result), &lengths));
        let values = [mode.into(), frequency.into(), frame_lengths::value(&lengths)];
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, ports)?;
        // Half a turn forwards is half a turn back, which a format with no integer bit can hold.
        let frequency = if frequency == 0.5 { -0.5 } else { frequency };
        signature
            .loads
            .extend(is_mixer.then(|| Load::new("frequency", frequencies(1), &[frequency], "it is the parameter")));
        signature.cut_through = Some(CutThrough::after(0));
        signature.memory = MEMORY;
        Ok(Self { signature, frequency, is_mixer, phase, rotator, result })
    }

    fn presets() -> Vec<Preset> {
        vec![
            Preset::new(
                "nco-mixer",
                "Shifts 16-bit samples up by a tenth of their rate",
                Self::NAME,
                "[params]\nfrequency = 0.1\n",
            ),
            Preset::new(
                "nco-oscillator",
                "A 16-bit phasor at the frequency that each beat gives",
                Self::NAME,
                "[params]\nmode = \"oscillator\"\n",
            ),
        ]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        ["mode = 'oscillator'\n", "frequency = 0.3\n", "frequency = '-1/7'\n"][pick(3)].to_owned()
            + random_lengths(pick)
    }
}

struct Running<'a, T> {
    nco: &'a Nco,
    phase: T,
}

impl Process<i128> for Running<'_, Fixed> {
    fn step(&mut self, frame: &Frame<i128>, monitor: &mut Monitor) -> Result<Vec<(usize, Frame<i128>)>, Error> {
        let Nco { signature, rotator, result, .. } = self.nco;
        let (data, loads) = signature.split(&frame.values)?;
        let data = signature.input.numbers(data)?;
        let loaded = loads.first().map(|load| signature.loads[0].stream.numbers(load)).transpose()?;
        let wrap = Quantizer::new(self.nco.phase, Rounding::Floor, Overflow::Wrap);
        let turn = |beat: &[Fixed]| {
            let (turned, frequency) = match &loaded {
                Some(loaded) => {
                    (rotator.rotated([beat[0], beat[1]], self.phase).map(|part| part * rotator.gain), loaded[0])
                }
                None => (rotator.rotated([rotator.short_unit(), Fixed::zero()], self.phase), beat[0]),
            };
            self.phase = wrap.apply(self.phase + frequency).value;
            turned
        };
        let exact = data.chunks(signature.input.fields.len()).flat_map(turn);
        flagged(signature, frame.tag, monitor, |monitor| {
            Ok(encode_numbers(exact.map(|part| monitor.take(result, part))))
        })
    }
}

impl Process<f64> for Running<'_, f64> {
    fn step(&mut self, frame: &Frame<f64>, _: &mut Monitor) -> Result<Vec<(usize, Frame<f64>)>, Error> {
        let (data, loads) = self.nco.signature.split(&frame.values)?;
        let turn = |beat: &[f64]| {
            let (sample, frequency) = match loads.first() {
                Some(loaded) => (Complex64::new(beat[0], beat[1]), loaded[0]),
                None => (Complex64::ONE, beat[0]),
            };
            let (sin, cos) = libm::sincos(TAU * self.phase);
            self.phase = (self.phase + frequency).fract();
            sample * Complex64::new(cos, sin)
        };
        let values = interleave(data.chunks(self.nco.signature.input.fields.len()).map(turn));
        Ok(vec![(0, Frame::tagged(values, frame.tag))])
    }
}

impl Model for Nco {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    crate::process::run_from_reset!();

    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        super::noise(&self.signature.input, seed).into_iter().chain(self.is_mixer.then_some(self.frequency)).collect()
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        vec![false; self.signature.frame_formats().count()]
    }

    fn start(&self, _: Arithmetic) -> Box<dyn Process<i128> + '_> {
        Box::new(Running { nco: self, phase: Fixed::zero() })
    }

    fn start_reference(&self) -> Box<dyn Process<f64> + '_> {
        Box::new(Running { nco: self, phase: 0.0 })
    }
}
