//! The magnitude and the angle of each sample.

use std::f64::consts::TAU;

use num_traits::Zero;
use ofdmgen_fixed::{Fixed, Range, Rounding};

use super::{BEATS, random_lengths, read_lengths};
use crate::blocks::Rotator;
use crate::cores::frame_lengths::{self, TYPICAL_BEATS};
use crate::formats::DEFAULT_WIDTH;
use crate::lanewise::{Lanewise, Tapes, Unit, model_in_lanes};
use crate::signature::Key;
use crate::{CoreModel, CutThrough, Design, Error, Model, Monitor, Preset, Signal, Signature, Stream, model};

const KEYS: [Key; 2] = [("unit", "of the angle: radians or turns"), BEATS];
/// Each unit, and a whole turn in it.
const UNITS: [(&str, f64); 2] = [("radians", TAU), ("turns", 1.0)];
/// More fraction bits than any default has, for a range whose values have no end of them.
const FINE_GRID: i32 = 100;

/// The model of the core `cordic`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Polar {
    signature: Signature,
    tapes: Tapes,
    /// A whole turn, in the unit of the angle.
    turn: f64,
    /// The steps.
    pub rotator: Rotator,
    /// |sample|.
    pub magnitude: Signal,
    /// From minus half a turn to half a turn.
    pub angle: Signal,
}

impl CoreModel for Polar {
    const NAME: &'static str = "cordic";
    const SUMMARY: &'static str = "Gives the magnitude and the angle of each sample, with no multiplier";

    fn new(design: &Design) -> Result<Self, Error> {
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &["sample", "magnitude", "angle"])?;
        let (unit, turn) = params.choice("unit", &UNITS.map(|unit| (unit.0, unit)))?.unwrap_or(UNITS[0]);
        let lengths = read_lengths(design, &params)?;

        let sample = formats.input(("sample", "the input"));
        let longest = Rotator::longest(sample.range).round(FINE_GRID, Rounding::Floor);
        let width = sample.format().width() + 1;
        let magnitude = formats.narrowed(("magnitude", "|sample|"), Range::new(Fixed::zero(), longest), width)?;
        // The last step can leave the angle a little beyond half a turn.
        let widest = Fixed::from_f64(0.55 * turn).expect("it is finite").round(FINE_GRID, Rounding::Floor);
        let angle = formats.narrowed(("angle", "that of the sample"), Range::new(-widest, widest), DEFAULT_WIDTH)?;
        // An angle that is left over shortens the magnitude by only half its square.
        let magnitude_bits = Rotator::bits_of(sample.range, magnitude.format());
        let angle_bits = angle.format().frac_bits() - if turn == 1.0 { 1 } else { -1 };
        let rotator = Rotator::new(sample.range, magnitude.format(), angle_bits.max(magnitude_bits / 2 + 1), turn);

        let input = Stream::complex(&[sample], TYPICAL_BEATS, "A beat holds a sample.");
        let output = Stream::real(&[magnitude, angle], TYPICAL_BEATS, "A beat holds a sample's magnitude and angle.");
        let ports = (frame_lengths::applied(input, &lengths), frame_lengths::applied(output, &lengths));
        let values = [unit.into(), frame_lengths::value(&lengths)];
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, ports)?;
        signature.cut_through = Some(CutThrough::after(0));
        Ok(Self { signature, tapes: Tapes::default(), turn, rotator, magnitude, angle })
    }

    fn presets() -> Vec<Preset> {
        vec![Preset::new(
            "cordic-16",
            "Magnitude and angle of 16-bit samples",
            Self::NAME,
            "[params]\nunit = \"radians\"\n",
        )]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        format!("unit = '{}'\n{}", UNITS[pick(2)].0, random_lengths(pick))
    }
}

impl Lanewise for Polar {
    fn unit(&self) -> Unit {
        Unit::Beat
    }

    fn tapes(&self) -> &Tapes {
        &self.tapes
    }

    fn compute(&self, z: &[Fixed], _: &[&[Fixed]], monitor: &mut Monitor) -> Vec<Fixed> {
        let [length, angle] = self.rotator.polar([z[0], z[1]]);
        vec![monitor.take(&self.magnitude, length), monitor.take(&self.angle, angle)]
    }
}

impl Model for Polar {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    model_in_lanes!();

    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        // Adding zero turns -0 into 0, which the hardware cannot tell apart.
        let angle = |re: f64, im: f64| libm::atan2(im + 0.0, re + 0.0) * self.turn / TAU;
        Ok(self
            .signature
            .input
            .pairs(frame)?
            .into_iter()
            .flat_map(|z| [libm::hypot(z.re, z.im), angle(z.re, z.im)])
            .collect())
    }

    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        super::noise(&self.signature.input, seed)
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        vec![false; self.signature.input.frame_len()]
    }
}
