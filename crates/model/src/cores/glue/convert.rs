//! converted = sample · 2^shift, in another format.

use ofdmgen_fixed::{Fixed, Format, Quantizer, Range};

use super::{ALL_LENGTHS, AS_GIVEN, BEATS, CHANNELS, REALS, Shape, Signals};
use crate::lanewise::{Lanewise, Tapes, Unit, model_in_lanes};
use crate::signature::Key;
use crate::{
    CoreModel, CutThrough, Design, Error, Model, Monitor, Preset, Signal, SignalKind, Signature, Stream, model,
};

const MAX_SHIFT: i64 = 64;
const KEYS: [Key; 4] = [BEATS, CHANNELS, REALS, ("shift", "the values are first multiplied by 2 to this power")];

/// The model of the core `convert`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Convert {
    signature: Signature,
    tapes: Tapes,
    /// The exponent of the factor.
    pub shift: i32,
    /// The signal of each output field.
    pub results: Vec<Signal>,
}

impl Convert {
    /// What a system puts on a wire whose ends differ. It rounds half-even and saturates, as for any input.
    /// `inputs` are the signals of the part that `to` belongs to.
    pub(crate) fn between(from: &Stream, to: &Stream, inputs: &[Signal], hdl: crate::HdlOptions) -> Self {
        let mut signals: Vec<Signal> = Vec::new();
        for input in inputs {
            let fields = from.fields.iter().zip(&to.fields).filter(|(_, to)| to.signal == input.name);
            let converted = Self::input_from(input, fields.map(|(from, _)| from.format));
            signals.extend(converted.map(|signal| Signal { index: signals.len(), ..signal }));
        }
        let can_overflow = signals.iter().any(|signal| signal.can_overflow);
        let flags = if can_overflow { hdl.flags(&signals) } else { Vec::new() };
        Self::of(Signature { hdl, flags, ..Signature::bare(Self::NAME, signals, (from.clone(), to.clone())) }, 0)
    }

    /// An input signal as the result of converting values in the formats `arriving`, if there are any.
    pub(crate) fn input_from(input: &Signal, arriving: impl Iterator<Item = Format>) -> Option<Signal> {
        let exact = arriving.map(Format::range).reduce(Range::union)?;
        let Quantizer { format, rounding, .. } = input.quantizer;
        let can_overflow = !format.range().contains(exact.round(format.frac_bits(), rounding));
        let lossless = !can_overflow && format.frac_bits() >= exact.frac_bits();
        let worst_case_int_bits = exact.width(format.is_signed()) as i32 - exact.frac_bits();
        Some(Signal { kind: SignalKind::Computed, can_overflow, lossless, worst_case_int_bits, ..*input })
    }

    fn of(mut signature: Signature, shift: i32) -> Self {
        signature.cut_through = Some(CutThrough::after(0));
        let results = signature.output.fields.iter().filter_map(|field| signature.signal(field.signal));
        let results = Vec::from_iter(results.copied());
        Self { signature, tapes: Tapes::default(), shift, results }
    }
}

impl CoreModel for Convert {
    const NAME: &'static str = "convert";
    const SUMMARY: &'static str = "Scales by a power of two, and rounds and limits to another format";

    fn new(design: &Design) -> Result<Self, Error> {
        let names = ["sample", "value", "converted", "converted_value"];
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &names)?;
        let shape = Shape::read(design, &params)?;
        let shift = params.integer("shift", -MAX_SHIFT..=MAX_SHIFT)?.unwrap_or(0) as i32;

        let inputs = Signals::declare(&mut formats, std::slice::from_ref(&shape));
        let mut result = |label, input: Option<Signal>| {
            input.map(|input| formats.computed(label, input.range.scaled(shift))).transpose()
        };
        let results = Signals {
            complex: result(("converted", "sample * 2^shift"), inputs.complex)?,
            real: result(("converted_value", "value * 2^shift"), inputs.real)?,
        };
        let ports = (shape.stream(inputs, AS_GIVEN), shape.stream(results, AS_GIVEN));
        let [beats, channels, reals] = shape.values();
        let values = [beats, channels, reals, shift.into()];
        Ok(Self::of(Signature::new(Self::NAME, design, (&KEYS, values), formats, ports)?, shift))
    }

    fn presets() -> Vec<Preset> {
        let tables = "[params]\nbeats = 64\nshift = -3\n[formats]\nsample = \"s8.8\"\nconverted = \"s2.10\"\n";
        vec![Preset::new("convert-64", "An eighth of the result of fft-64, in 12 bits", Self::NAME, tables)]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        format!("{}shift = {}\n", Shape::random(pick, &ALL_LENGTHS), pick(7) as i32 - 3)
    }
}

impl Lanewise for Convert {
    fn unit(&self) -> Unit {
        Unit::Beat
    }

    fn tapes(&self) -> &Tapes {
        &self.tapes
    }

    fn compute(&self, data: &[Fixed], _: &[&[Fixed]], monitor: &mut Monitor) -> Vec<Fixed> {
        data.iter().zip(&self.results).map(|(value, result)| monitor.take(result, value.scaled(self.shift))).collect()
    }
}

impl Model for Convert {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    model_in_lanes!();

    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        self.signature.input.check_len(frame.len())?;
        let factor = 2f64.powi(self.shift);
        Ok(frame.iter().map(|value| value * factor).collect())
    }

    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        super::noise(&self.signature, seed)
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        vec![true; self.signature.input.frame_len()]
    }
}
