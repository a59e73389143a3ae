//! Models that take a beat at a time, and give frames as their data decides.
//!
//! Such a model is written once, on doubles. Its signals have at most [`MAX_WIDTH`] bits and a limited binary point, so
//! every product and sum of them is exact in a double. The bit-exact model rounds wherever it takes a signal, and the
//! reference does not.

use ofdmgen_fixed::{Format, Overflow, Rounding};

use crate::formats::Formats;
use crate::{Design, Error, Frame, Monitor, Process, Signal, SignalKind, Signature, Table};

/// That of a multiplier's operand.
const MAX_WIDTH: u32 = 18;
const FRAC_BITS: std::ops::RangeInclusive<i32> = 0..=20;

/// 2ⁿ.
pub(crate) fn two_to(exponent: i32) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

/// The largest whole number that is not above `x`, without a call into the maths library.
pub(crate) fn floor(x: f64) -> i64 {
    let truncated = x as i64;
    truncated - i64::from(truncated as f64 > x)
}

/// The low `bits` of `x`, as a signed number.
pub(crate) fn wrapped(x: i64, bits: u32) -> i64 {
    x << (64 - bits) >> (64 - bits)
}

fn round(x: f64, rounding: Rounding) -> i64 {
    let below = floor(x);
    let rest = x - below as f64;
    let nearest = |tie_goes_up: bool| rest > 0.5 || rest == 0.5 && tie_goes_up;
    let goes_up = match rounding {
        Rounding::Floor => false,
        Rounding::TowardZero => below < 0 && rest > 0.0,
        Rounding::HalfUp => nearest(true),
        Rounding::HalfDown => nearest(false),
        Rounding::HalfAway => nearest(below >= 0),
        Rounding::HalfZero => nearest(below < 0),
        Rounding::HalfEven => nearest(below & 1 == 1),
        Rounding::HalfOdd => nearest(below & 1 == 0),
    };
    below + i64::from(goes_up)
}

/// Refuses a format that doubles could not compute with exactly, or that lacks a sign which its values need.
pub(crate) fn checked(formats: &Formats<'_>, signal: Signal, signed: bool) -> Result<Signal, Error> {
    let (name, format) = (signal.name, signal.format());
    let cause = if format.width() > MAX_WIDTH {
        format!("`{name}` has {} bits, and this core takes at most {MAX_WIDTH}", format.width())
    } else if !FRAC_BITS.contains(&format.frac_bits()) {
        format!("`{name}` must have {} to {} fraction bits, unlike {format}", FRAC_BITS.start(), FRAC_BITS.end())
    } else if signed && (!format.is_signed() || format.width() < 2) {
        format!("`{name}` needs a sign and at least one more bit, unlike {format}")
    } else {
        return Ok(signal);
    };
    Err(formats.error(name, cause))
}

/// A format that the source spells out.
pub(crate) fn format(text: &str) -> Format {
    text.parse().expect("it is a format")
}

/// A table, with the values from which it was rounded.
#[derive(Debug, Clone)]
pub struct Constants {
    /// What the hardware holds.
    pub table: Table,
    rounded: Vec<f64>,
    ideal: Vec<f64>,
}

impl Constants {
    pub(crate) fn new(formats: &mut Formats<'_>, label: crate::formats::Label, ideal: Vec<f64>) -> Result<Self, Error> {
        let table = formats.table(label, &ideal)?;
        let step = two_to(-checked(formats, table.signal, true)?.format().frac_bits());
        Ok(Self { rounded: table.raw.iter().map(|raw| *raw as f64 * step).collect(), table, ideal })
    }
}

/// Where a machine rounds its values, and where it sends its beats.
pub(crate) struct Context<'a> {
    /// The reference has none.
    monitor: Option<&'a mut Monitor>,
    /// For each output, the frame that has started.
    open: &'a mut [Vec<f64>],
    given: Vec<(usize, Frame<f64>)>,
}

impl Context<'_> {
    pub(crate) fn is_exact(&self) -> bool {
        self.monitor.is_some()
    }

    /// The value that `signal` takes from the exact result of its operands.
    pub(crate) fn take(&mut self, signal: &Signal, exact: f64) -> f64 {
        let Some(monitor) = &mut self.monitor else { return exact };
        let (quantizer, frac_bits) = (signal.quantizer, signal.format().frac_bits());
        let rounded = round(exact * two_to(frac_bits), quantizer.rounding);
        let (min, max) = quantizer.limits();
        let (min, max) = (min as i64, max as i64);
        let raw = match quantizer.overflow {
            Overflow::Wrap => ((rounded - min) & (max - min)) + min,
            _ => rounded.clamp(min, max),
        };
        monitor.note(signal, exact, raw.into(), raw != rounded);
        raw as f64 * two_to(-frac_bits)
    }

    /// The same for both parts of a complex value.
    pub(crate) fn take_complex(&mut self, signal: &Signal, exact: num_complex::Complex64) -> num_complex::Complex64 {
        num_complex::Complex64::new(self.take(signal, exact.re), self.take(signal, exact.im))
    }

    pub(crate) fn values<'t>(&self, constants: &'t Constants) -> &'t [f64] {
        if self.is_exact() { &constants.rounded } else { &constants.ideal }
    }

    /// Adds a beat to the frame on an output.
    pub(crate) fn give(&mut self, output: usize, beat: &[f64]) {
        self.open[output].extend_from_slice(beat);
    }

    /// Ends that frame with these of the core's flags.
    pub(crate) fn end_frame(&mut self, output: usize, flags: u64) {
        self.given.push((output, Frame { values: std::mem::take(&mut self.open[output]), tag: 0, flags }));
    }
}

/// A core's state, and what an input frame does to it.
pub(crate) trait Machine {
    fn step(&mut self, frame: &[f64], context: &mut Context<'_>) -> Result<(), Error>;
}

pub(crate) struct Running<'a, M> {
    signature: &'a Signature,
    machine: M,
    open: Vec<Vec<f64>>,
}

impl<'a, M: Machine> Running<'a, M> {
    pub(crate) fn new(signature: &'a Signature, machine: M) -> Self {
        Self { signature, machine, open: signature.outputs().map(|_| Vec::new()).collect() }
    }

    fn run(&mut self, frame: &[f64], monitor: Option<&mut Monitor>) -> Result<Vec<(usize, Frame<f64>)>, Error> {
        let mut context = Context { monitor, open: &mut self.open, given: Vec::new() };
        self.machine.step(frame, &mut context)?;
        Ok(context.given)
    }
}

impl<M: Machine> Process<i128> for Running<'_, M> {
    fn step(&mut self, frame: &Frame<i128>, monitor: &mut Monitor) -> Result<Vec<(usize, Frame<i128>)>, Error> {
        let signature = self.signature;
        signature.input.check(&frame.values)?;
        let given = self.run(&signature.input.to_f64(&frame.values), Some(monitor))?;
        let raw = |(output, given): (usize, Frame<f64>)| {
            if output == 0 {
                (0..).zip(&signature.flags).for_each(|(bit, flag)| monitor.flag(flag, given.flags >> bit & 1 == 1));
            }
            let fields = &signature.outputs().nth(output).expect("a machine gives to its outputs").1.fields;
            let numbers = given.values.iter().zip(fields.iter().cycle());
            let values = numbers.map(|(value, field)| i128::from((value * two_to(field.format.frac_bits())) as i64));
            let values = Vec::from_iter(values);
            // Counts and marks are never rounded, so no `take` has traced them.
            for (place, field) in fields.iter().enumerate() {
                let is_exact = |signal: &&Signal| signal.kind == SignalKind::Computed && !signal.can_overflow;
                if let Some(signal) = signature.signal(field.signal).filter(is_exact) {
                    values.iter().skip(place).step_by(fields.len()).for_each(|raw| monitor.trace(signal, *raw));
                }
            }
            (output, Frame { values, tag: frame.tag, flags: given.flags })
        };
        Ok(given.into_iter().map(raw).collect())
    }

    fn is_waiting(&self) -> bool {
        self.open.iter().any(|frame| !frame.is_empty())
    }
}

impl<M: Machine> Process<f64> for Running<'_, M> {
    fn step(&mut self, frame: &Frame<f64>, _: &mut Monitor) -> Result<Vec<(usize, Frame<f64>)>, Error> {
        self.signature.input.check_len(frame.values.len())?;
        let given = self.run(&frame.values, None)?.into_iter();
        Ok(given.map(|(output, given)| (output, Frame { tag: frame.tag, ..given })).collect())
    }

    fn is_waiting(&self) -> bool {
        self.open.iter().any(|frame| !frame.is_empty())
    }
}

impl Signature {
    /// For a core whose values feed back on themselves, or decide its control: no flag can follow their overflows.
    pub(crate) fn without_overflow_flag(&mut self) {
        if std::mem::take(&mut self.hdl.overflow_flag) {
            self.flags.clear();
            self.warnings.push(format!("`overflow_flag` is ignored: `{}` has no such flag", self.core));
        }
    }

    /// For a core that finds its frames in the data. They belong to no input frame, so they can have no tag.
    pub(crate) fn make_sporadic(&mut self, design: &Design) -> Result<(), Error> {
        self.without_overflow_flag();
        self.rate = crate::Rate::Sporadic;
        self.data_steers = true;
        self.takes_tags = false;
        self.refuse_tags(design)
    }

    pub(crate) fn refuse_tags(&self, design: &Design) -> Result<(), Error> {
        let cause = match self.rate {
            _ if self.tag_bits == 0 => return Ok(()),
            crate::Rate::Sporadic => "a packet that is found in the data cannot carry a tag",
            _ => "a core with a further output of its own cannot carry a tag",
        };
        Err(design.error("tag_bits", cause).help("drop it"))
    }
}

/// The methods of [`Model`](crate::Model) for a core with the field `signature`, whose machine `$start` makes from it.
macro_rules! model_of_machine {
    ($start:expr) => {
        fn signature(&self) -> &$crate::Signature {
            &self.signature
        }

        $crate::process::run_from_reset!();

        fn start(&self, _: $crate::Arithmetic) -> Box<dyn $crate::Process<i128> + '_> {
            Box::new($crate::beatwise::Running::new(&self.signature, $start(self)))
        }

        fn start_reference(&self) -> Box<dyn $crate::Process<f64> + '_> {
            Box::new($crate::beatwise::Running::new(&self.signature, $start(self)))
        }

        fn worst_case_signs(&self) -> Vec<bool> {
            vec![false; self.signature.input.frame_len()]
        }
    };
}
pub(crate) use model_of_machine;
