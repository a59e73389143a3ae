//! Models that take a beat at a time, and give frames as their data decides.
//!
//! Such a model is written once, on doubles. Its signals have at most [`MAX_WIDTH`] bits and a limited binary point, so
//! every product and sum of them is exact in a double. The bit-exact model rounds wherever it takes a signal, and the
//! reference does not.

use ofdmgen_fixed::{Format, Overflow, Quantizer, Rounding};

use crate::formats::Formats;
use crate::{Arithmetic, Design, Error, Frame, Monitor, Process, Signal, SignalKind, Signature, Table};

/// That of a multiplier's operand.
const MAX_WIDTH: u32 = 18;
const FRAC_BITS: std::ops::RangeInclusive<i32> = 0..=20;
/// Adding and taking away 1.5 · 2⁵² rounds half-even, and the sum has the rounded number in its low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// 2ⁿ.
#[inline]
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
    // No branch, which the data would make a processor guess wrongly.
    let nearest = |tie_goes_up: bool| (rest > 0.5) | (rest == 0.5) & tie_goes_up;
    let goes_up = match rounding {
        Rounding::Floor => false,
        Rounding::TowardZero => (below < 0) & (rest > 0.0),
        Rounding::HalfUp => nearest(true),
        Rounding::HalfDown => nearest(false),
        Rounding::HalfAway => nearest(below >= 0),
        Rounding::HalfZero => nearest(below < 0),
        Rounding::HalfEven => nearest(below & 1 == 1),
        Rounding::HalfOdd => nearest(below & 1 == 0),
    };
    below + i64::from(goes_up)
}

/// The raw value that `signal` takes, under any modes.
fn take_with_care(signal: &Signal, exact: f64, monitor: &mut Monitor) -> f64 {
    let quantizer = signal.quantizer;
    let rounded = round(exact * two_to(quantizer.format.frac_bits()), quantizer.rounding);
    let (min, max) = quantizer.limits();
    let (min, max) = (min as i64, max as i64);
    let raw = match quantizer.overflow {
        Overflow::Wrap => ((rounded - min) & (max - min)) + min,
        _ => rounded.clamp(min, max),
    };
    monitor.note(signal, exact, raw.into(), raw != rounded);
    raw as f64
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
    /// Whether a value that does not overflow may pass the monitor by. The plain model shows it every one.
    only_counts: bool,
    /// For each output, the frame that has started.
    open: &'a mut [Vec<f64>],
    given: Vec<(usize, Frame<f64>)>,
}

impl Context<'_> {
    pub(crate) fn is_exact(&self) -> bool {
        self.monitor.is_some()
    }

    /// The value that `signal` takes from the exact result of its operands.
    #[inline(always)]
    pub(crate) fn take(&mut self, signal: &Signal, exact: f64) -> f64 {
        let Some(monitor) = &mut self.monitor else { return exact };
        let Quantizer { format, rounding, .. } = signal.quantizer;
        let lsbs = exact * two_to(format.frac_bits());
        let nearest = lsbs + ROUNDER - ROUNDER;
        // Most values round to the nearest, and leave the top bit unused, so they fit under every rule.
        let is_nearest = match rounding {
            Rounding::HalfEven => true,
            Rounding::Floor | Rounding::TowardZero => nearest == lsbs,
            _ => (lsbs - nearest).abs() < 0.5,
        };
        let fits = nearest.abs() < two_to(format.width() as i32 - 1) && (format.is_signed() || nearest >= 0.0);
        let raw = if is_nearest && fits && self.only_counts { nearest } else { take_with_care(signal, exact, monitor) };
        raw * two_to(-format.frac_bits())
    }

    /// The same for both parts of a complex value.
    #[inline(always)]
    pub(crate) fn take_complex(&mut self, signal: &Signal, exact: num_complex::Complex64) -> num_complex::Complex64 {
        num_complex::Complex64::new(self.take(signal, exact.re), self.take(signal, exact.im))
    }

    pub(crate) fn values<'t>(&self, constants: &'t Constants) -> &'t [f64] {
        if self.is_exact() { &constants.rounded } else { &constants.ideal }
    }

    /// Adds a beat to the frame on an output.
    #[inline]
    pub(crate) fn give(&mut self, output: usize, beat: &[f64]) {
        self.open[output].extend_from_slice(beat);
    }

    /// Ends that frame with these of the core's flags.
    pub(crate) fn end_frame(&mut self, output: usize, flags: u64) {
        let next = Vec::with_capacity(self.open[output].len());
        self.given.push((output, Frame { values: std::mem::replace(&mut self.open[output], next), tag: 0, flags }));
    }
}

/// A core's state, and what an input frame does to it.
pub(crate) trait Machine {
    fn step(&mut self, frame: &[f64], context: &mut Context<'_>) -> Result<(), Error>;
}

/// How a field's raw values and its doubles meet.
#[derive(Clone, Copy)]
struct Column {
    min: i64,
    /// From there to the highest.
    span: u64,
    step: f64,
    scale: f64,
}

impl Column {
    fn of(format: Format) -> Self {
        let span = (format.max_raw() - format.min_raw()) as u64;
        Self {
            min: format.min_raw() as i64,
            span,
            step: two_to(-format.frac_bits()),
            scale: two_to(format.frac_bits()),
        }
    }
}

/// The values of whole beats, if each fits its column.
fn doubles(columns: &[Column], raw: &[i128]) -> Option<Vec<f64>> {
    let mut values = vec![0.0; raw.len()];
    let mut fits = true;
    for (values, raw) in values.chunks_exact_mut(columns.len()).zip(raw.chunks_exact(columns.len())) {
        for ((value, raw), column) in values.iter_mut().zip(raw).zip(columns) {
            let low = *raw as i64;
            fits &= (i128::from(low) == *raw) & (low.wrapping_sub(column.min) as u64 <= column.span);
            *value = low as f64 * column.step;
        }
    }
    fits.then_some(values)
}

/// The reverse.
fn codes(columns: &[Column], values: &[f64]) -> Vec<i128> {
    let mut raw = vec![0; values.len()];
    for (raw, values) in raw.chunks_exact_mut(columns.len()).zip(values.chunks_exact(columns.len())) {
        for ((raw, value), column) in raw.iter_mut().zip(values).zip(columns) {
            *raw = (value * column.scale + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()).cast_signed().into();
        }
    }
    raw
}

pub(crate) struct Running<'a, M> {
    signature: &'a Signature,
    machine: M,
    arithmetic: Arithmetic,
    open: Vec<Vec<f64>>,
    /// Those of the input, and then those of each output.
    columns: Vec<Vec<Column>>,
}

impl<'a, M: Machine> Running<'a, M> {
    pub(crate) fn new(signature: &'a Signature, machine: M, arithmetic: Arithmetic) -> Self {
        let streams = std::iter::once(&signature.input).chain(signature.outputs().map(|(_, stream)| stream));
        let columns = streams.map(|stream| stream.fields.iter().map(|field| Column::of(field.format)).collect());
        let open = signature.outputs().map(|_| Vec::new()).collect();
        Self { signature, machine, arithmetic, open, columns: columns.collect() }
    }

    fn run(&mut self, frame: &[f64], monitor: Option<&mut Monitor>) -> Result<Vec<(usize, Frame<f64>)>, Error> {
        let mut context = Context {
            monitor,
            only_counts: self.arithmetic == Arithmetic::Fast,
            open: &mut self.open,
            given: Vec::new(),
        };
        self.machine.step(frame, &mut context)?;
        Ok(context.given)
    }
}

/// Counts and marks are never rounded, so no `take` has traced those of a frame on an output.
fn trace_counts(signature: &Signature, output: usize, values: &[i128], monitor: &mut Monitor) {
    let fields = &signature.outputs().nth(output).expect("a machine gives to its outputs").1.fields;
    for (place, field) in fields.iter().enumerate() {
        let is_exact = |signal: &&Signal| signal.kind == SignalKind::Computed && !signal.can_overflow;
        if let Some(signal) = signature.signal(field.signal).filter(is_exact) {
            values.iter().skip(place).step_by(fields.len()).for_each(|raw| monitor.trace(signal, *raw));
        }
    }
}

impl<M: Machine> Process<i128> for Running<'_, M> {
    fn step(&mut self, frame: &Frame<i128>, monitor: &mut Monitor) -> Result<Vec<(usize, Frame<i128>)>, Error> {
        let signature = self.signature;
        signature.input.check_len(frame.values.len())?;
        let Some(values) = doubles(&self.columns[0], &frame.values) else {
            return signature.input.check(&frame.values).map(|()| Vec::new());
        };
        let given = self.run(&values, Some(monitor))?;
        let raw = |(output, given): (usize, Frame<f64>)| {
            if output == 0 {
                (0..).zip(&signature.flags).for_each(|(bit, flag)| monitor.flag(flag, given.flags >> bit & 1 == 1));
            }
            let values = codes(&self.columns[1 + output], &given.values);
            if monitor.is_tracing() {
                trace_counts(signature, output, &values, monitor);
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

        fn start(&self, arithmetic: $crate::Arithmetic) -> Box<dyn $crate::Process<i128> + '_> {
            Box::new($crate::beatwise::Running::new(&self.signature, $start(self), arithmetic))
        }

        fn start_reference(&self) -> Box<dyn $crate::Process<f64> + '_> {
            Box::new($crate::beatwise::Running::new(&self.signature, $start(self), $crate::Arithmetic::Plain))
        }

        fn worst_case_signs(&self) -> Vec<bool> {
            vec![false; self.signature.input.frame_len()]
        }
    };
}
pub(crate) use model_of_machine;
