use num_complex::Complex64;
use ofdmgen_fixed::tape::Word;
use ofdmgen_fixed::{ComplexFixed, Fixed, Format};

use crate::{Error, Signal};

/// One number in a beat.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Field {
    /// Its column in a sample file: `re0`, `im0`, `re1` and so on, or for a real value the name of its signal.
    pub name: String,
    /// The signal whose format it has.
    pub signal: &'static str,
    /// That format.
    pub format: Format,
    /// Whether it is a value of its own, and not a part of a complex one.
    pub real: bool,
}

/// How long the frames of a stream are.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lengths {
    /// Each has [`Stream::beats`] beats.
    Fixed,
    /// They have these numbers of beats in turn, from reset. [`Stream::beats`] is the largest.
    Pattern(Vec<usize>),
    /// `tlast` alone ends them. [`Stream::beats`] is the length that timing is stated for.
    Any,
}

/// The shape of the frames on a port. A frame is a slice of raw integers: beat after beat, field after field.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stream {
    /// The fields of a beat, lowest first.
    pub fields: Vec<Field>,
    /// Beats in a frame.
    pub beats: usize,
    /// What the beats and fields mean, as a sentence.
    pub layout: &'static str,
    /// Whether every frame has that many beats.
    pub lengths: Lengths,
    /// The successive samples in a beat, each with an equal share of the fields. A sample file has a row for each.
    pub lanes: usize,
    /// Whether the last field is a power of two by which the other fields of its beat are to be multiplied.
    pub has_exponent: bool,
}

impl Stream {
    /// A stream with one complex value of each signal in a beat.
    pub(crate) fn complex(signals: &[Signal], beats: usize, layout: &'static str) -> Self {
        let pair = |(index, signal): (usize, &Signal)| {
            ["re", "im"].map(|part| Field {
                name: format!("{part}{index}"),
                signal: signal.name,
                format: signal.format(),
                real: false,
            })
        };
        let fields = signals.iter().enumerate().flat_map(pair).collect();
        Self { fields, beats, layout, lengths: Lengths::Fixed, lanes: 1, has_exponent: false }
    }

    /// The stream with frames of these lengths in turn.
    pub(crate) fn with_lengths(self, pattern: &[usize]) -> Self {
        let beats = pattern.iter().copied().max().unwrap_or(self.beats);
        let repeats = |period: &usize| pattern.chunks(*period).all(|chunk| chunk == &pattern[..*period]);
        let lengths = match (1..=pattern.len()).find(repeats) {
            Some(period @ 2..) => Lengths::Pattern(pattern[..period].to_vec()),
            _ => Lengths::Fixed,
        };
        Self { beats, lengths, ..self }
    }

    /// The lengths that frames have in turn. Frames of any length count as [`Self::beats`] long.
    pub fn pattern(&self) -> &[usize] {
        match &self.lengths {
            Lengths::Pattern(pattern) => pattern,
            _ => std::slice::from_ref(&self.beats),
        }
    }

    /// The beats of a frame, by its number since reset.
    pub fn beats_of(&self, frame: usize) -> usize {
        self.pattern()[frame % self.pattern().len()]
    }

    /// The length of the frames, in words: `64`, `80, 72 in turn` or `any number`.
    pub fn length_text(&self) -> String {
        match &self.lengths {
            Lengths::Fixed => self.beats.to_string(),
            Lengths::Pattern(pattern) => format!("{} in turn", crate::file::format_counts(pattern)),
            Lengths::Any => "any number".to_owned(),
        }
    }

    /// The fields of a row in a sample file: those of the first lane.
    pub fn columns(&self) -> &[Field] {
        &self.fields[..self.fields.len() / self.lanes]
    }

    /// The complex values in a beat.
    pub fn channels(&self) -> usize {
        (self.fields.len() - self.reals()) / 2
    }

    /// The real values in a beat.
    pub fn reals(&self) -> usize {
        self.fields.iter().filter(|field| field.real).count()
    }

    /// The stream with one real value of each signal after its other fields. A signal that repeats is numbered.
    pub(crate) fn with_reals(mut self, signals: &[Signal]) -> Self {
        for (index, signal) in signals.iter().enumerate() {
            let count = |signals: &[Signal]| signals.iter().filter(|other| other.name == signal.name).count();
            let number = if count(signals) > 1 { count(&signals[..index]).to_string() } else { String::new() };
            let name = format!("{}{number}", signal.name);
            self.fields.push(Field { name, signal: signal.name, format: signal.format(), real: true });
        }
        self
    }

    /// A stream with one real value of each signal in a beat.
    pub(crate) fn real(signals: &[Signal], beats: usize, layout: &'static str) -> Self {
        Self::complex(&[], beats, layout).with_reals(signals)
    }

    /// Whether any field is a real value.
    pub fn has_reals(&self) -> bool {
        self.fields.iter().any(|field| field.real)
    }

    /// Numbers in a frame.
    pub fn frame_len(&self) -> usize {
        self.beats * self.fields.len()
    }

    /// The format of each number in a frame.
    pub fn formats(&self) -> impl Iterator<Item = Format> + '_ {
        self.endless_formats().take(self.frame_len())
    }

    fn endless_formats(&self) -> impl Iterator<Item = Format> + '_ {
        self.fields.iter().map(|field| field.format).cycle()
    }

    /// The values of a raw frame, as doubles.
    pub fn to_f64(&self, frame: &[i128]) -> Vec<f64> {
        let steps = Vec::from_iter(self.fields.iter().map(|field| field.format.value(1).to_f64()));
        // The processor converts 64 bits itself, where 128 take a library call.
        let double = |raw: i128| i64::try_from(raw).map_or_else(|_| long_to_f64(raw), |raw| raw as f64);
        let most = if self.lengths == Lengths::Any { frame.len() } else { self.frame_len() };
        frame.iter().zip(steps.iter().cycle()).take(most).map(|(raw, step)| double(*raw) * step).collect()
    }

    /// The same with any exponent applied, and then zero, as the floating-point reference gives them.
    pub fn to_plain_f64(&self, frame: &[i128]) -> Vec<f64> {
        let mut values = self.to_f64(frame);
        for beat in values.chunks_mut(self.fields.len()).filter(|_| self.has_exponent) {
            let gain = std::mem::take(&mut beat[beat.len() - 1]).exp2();
            beat.iter_mut().for_each(|value| *value *= gain);
        }
        values
    }

    pub(crate) fn check_len(&self, len: usize) -> Result<(), Error> {
        let width = self.fields.len();
        let fits = match self.lengths {
            Lengths::Any => len > 0 && len.is_multiple_of(width),
            _ => self.pattern().iter().any(|beats| beats * width == len),
        };
        if fits {
            return Ok(());
        }
        Err(Error::new(format!("a frame is {} beats of {width} numbers, not {len} numbers", self.length_text())))
    }

    /// Checks that a raw frame has the right length, and that each number fits its format.
    pub(crate) fn check(&self, frame: &[i128]) -> Result<(), Error> {
        self.check_len(frame.len())?;
        self.check_values(frame.iter().copied())
    }

    /// The same for any number of beats.
    pub(crate) fn check_values(&self, values: impl Iterator<Item = i128>) -> Result<(), Error> {
        let limits = Vec::from_iter(self.fields.iter().map(|field| (field.format.min_raw(), field.format.max_raw())));
        let outside = |(raw, column): &(i128, usize)| *raw < limits[*column].0 || *raw > limits[*column].1;
        match values.zip((0..limits.len()).cycle()).find(outside) {
            Some((raw, column)) => {
                Err(Error::new(format!("the raw value {raw} does not fit {}", self.fields[column].format)))
            }
            None => Ok(()),
        }
    }

    /// Whether a signed integer of so many bits holds every raw value.
    pub(crate) fn fits(&self, bits: u32) -> bool {
        self.fields.iter().all(|field| field.format.width() + u32::from(!field.format.is_signed()) <= bits)
    }

    /// The raw values that every field holds. They settle most checks in one pass without a branch.
    pub(crate) fn shared_limits(&self) -> (i64, i64) {
        let min = self.fields.iter().map(|field| field.format.min_raw()).fold(i64::MIN.into(), i128::max);
        let max = self.fields.iter().map(|field| field.format.max_raw()).fold(i64::MAX.into(), i128::min);
        (min as i64, max as i64)
    }

    /// A checked raw frame in machine integers, for a stream whose formats all fit them.
    #[inline(always)]
    pub(crate) fn narrow(&self, frame: &[i128]) -> Result<Vec<i64>, Error> {
        let mut values = Vec::new();
        self.narrow_onto(frame, &mut values).map(|()| values)
    }

    /// The same, after the values that are there.
    #[inline(always)]
    pub(crate) fn narrow_onto<W: Word>(&self, frame: &[i128], values: &mut Vec<W>) -> Result<(), Error> {
        self.check_len(frame.len())?;
        let (min, max) = self.shared_limits();
        let start = values.len();
        values.resize(start + frame.len(), W::default());
        let mut outside = 0;
        for (value, raw) in values[start..].iter_mut().zip(frame) {
            let (low, high) = (*raw as i64, (raw >> 64) as i64);
            outside |= (high ^ (low >> 63)) | ((low.wrapping_sub(min) | max.wrapping_sub(low)) >> 63);
            *value = W::truncate(low);
        }
        if outside == 0 { Ok(()) } else { self.check(frame) }
    }

    /// The exact numbers of a raw frame, field by field.
    pub(crate) fn numbers(&self, frame: &[i128]) -> Result<Vec<Fixed>, Error> {
        self.check(frame)?;
        Ok(frame.iter().zip(self.endless_formats()).map(|(raw, format)| format.value(*raw)).collect())
    }

    /// The exact complex values of a raw frame.
    pub(crate) fn decode(&self, frame: &[i128]) -> Result<Vec<ComplexFixed>, Error> {
        self.check(frame)?;
        let values = frame.chunks(2).zip(self.formats().step_by(2));
        Ok(values.map(|(pair, format)| ComplexFixed::new(format.value(pair[0]), format.value(pair[1]))).collect())
    }

    /// The complex values of a floating-point frame.
    pub(crate) fn pairs(&self, frame: &[f64]) -> Result<Vec<Complex64>, Error> {
        self.check_len(frame.len())?;
        Ok(frame.chunks(2).map(|pair| Complex64::new(pair[0], pair[1])).collect())
    }
}

/// Apart, since the compiler would otherwise make the call for every value.
#[inline(never)]
fn long_to_f64(raw: i128) -> f64 {
    raw as f64
}

/// The raw frame of values that are already in their formats.
pub(crate) fn encode(values: impl IntoIterator<Item = ComplexFixed>) -> Vec<i128> {
    encode_numbers(values.into_iter().flat_map(|z| [z.re, z.im]))
}

/// The same, field by field.
pub(crate) fn encode_numbers(numbers: impl IntoIterator<Item = Fixed>) -> Vec<i128> {
    numbers.into_iter().map(|x| x.raw().expect("a signal fits 64 bits")).collect()
}

/// The floating-point frame of complex values.
pub(crate) fn interleave(values: impl IntoIterator<Item = Complex64>) -> Vec<f64> {
    values.into_iter().flat_map(|z| [z.re, z.im]).collect()
}
