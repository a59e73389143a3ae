//! A numerically controlled oscillator, alone or as a mixer:
//!
//! result\[n\] = sample\[n\] · exp(j2π · phase\[n\]), and phase\[n + 1\] = phase\[n\] + frequency, from phase\[0\] = 0

use std::f64::consts::TAU;

use num_complex::Complex64;
use num_traits::{One, Zero};
use ofdmgen_fixed::{Fixed, Format, Range, Rounding};

use super::{BEATS, random_lengths, read_lengths};
use crate::blocks::Rotator;
use crate::cores::frame_lengths::{self, TYPICAL_BEATS};
use crate::formats::DEFAULT_WIDTH;
use crate::lanewise::{self, Lanewise, Tapes, Unit};
use crate::process::flagged;
use crate::signature::Key;
use crate::stream::interleave;
use crate::{
    Arithmetic, CoreModel, CutThrough, Design, Error, Field, Frame, Load, Model, Monitor, Preset, Process, Signal,
    Signature, Stream, model,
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
    with_phases: Signature,
    tapes: Tapes,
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
        let mut beat = signature.input.clone();
        beat.fields.retain(|_| is_mixer);
        beat.fields.push(Field { name: "phase".to_owned(), signal: step.name, format: phase, real: true });
        let with_phases = signature.inner(beat, signature.output.clone());
        Ok(Self { signature, with_phases, tapes: Tapes::default(), frequency, is_mixer, phase, rotator, result })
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

/// A beat holds the phase, after the sample if there is one.
impl Lanewise for Nco {
    fn unit(&self) -> Unit {
        Unit::Beat
    }

    fn tapes(&self) -> &Tapes {
        &self.tapes
    }

    fn ports(&self) -> &Signature {
        &self.with_phases
    }

    fn compute(&self, beat: &[Fixed], _: &[&[Fixed]], monitor: &mut Monitor) -> Vec<Fixed> {
        let rotator = &self.rotator;
        let turned = match *beat {
            [re, im, phase] => rotator.rotated([re, im], phase).map(|part| part * rotator.gain),
            _ => rotator.rotated([rotator.short_unit(), Fixed::zero()], beat[0]),
        };
        turned.map(|part| monitor.take(&self.result, part)).into()
    }
}

struct Running<'a, T> {
    nco: &'a Nco,
    arithmetic: Arithmetic,
    phase: T,
}

impl Process<i128> for Running<'_, i128> {
    fn step(&mut self, frame: &Frame<i128>, monitor: &mut Monitor) -> Result<Vec<(usize, Frame<i128>)>, Error> {
        let signature = &self.nco.signature;
        let (data, loads) = signature.split(&frame.values)?;
        signature.input.check(data)?;
        signature.loads.iter().zip(&loads).try_for_each(|(load, raw)| load.stream.check(raw))?;
        // The phase has the fraction bits of the frequency, and no others.
        let unused_bits = i128::BITS - self.nco.phase.width();
        let mut beats = Vec::with_capacity(2 * data.len());
        for beat in data.chunks(signature.input.fields.len()) {
            let (sample, frequency) = loads.first().map_or((&[][..], beat[0]), |loaded| (beat, loaded[0]));
            beats.extend(sample.iter().chain([&self.phase]));
            self.phase = (self.phase + frequency) << unused_bits >> unused_bits;
        }
        flagged(signature, frame.tag, monitor, |monitor| lanewise::run_with(self.arithmetic, self.nco, &beats, monitor))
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

    fn start(&self, arithmetic: Arithmetic) -> Box<dyn Process<i128> + '_> {
        Box::new(Running { nco: self, arithmetic, phase: 0 })
    }

    fn has_tape(&self) -> bool {
        lanewise::has_tape(self)
    }

    fn start_reference(&self) -> Box<dyn Process<f64> + '_> {
        Box::new(Running { nco: self, arithmetic: Arithmetic::Plain, phase: 0.0 })
    }
}
