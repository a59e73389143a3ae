//! Reads samples a frame at a time, with the loads that go with each.

use std::path::Path;

use ofdmgen_fixed::Format;
use ofdmgen_model::{Batch, Frame, Lengths, Load, Signature, Stream};
use ofdmgen_samples::ReadOptions;

use super::framing::Framing;
use super::loads::{LoadFile, Loads};
use super::quantise::{Code, Gain, quantise, quantise_all};
use super::rows::{Explain, Rows, Samples};
use crate::failure::Failure;

/// A file of samples, and how to read it.
pub struct Source<'a> {
    /// `-` is standard input.
    pub path: &'a Path,
    pub options: ReadOptions,
    /// What multiplies the samples before they are quantised.
    pub gain: f64,
    pub framing: Framing,
    pub loads: &'a [LoadFile],
}

/// The same, where the samples and each load may also be an array.
pub struct Input<'a> {
    pub samples: Samples<'a>,
    pub options: ReadOptions,
    pub gain: f64,
    pub framing: Framing,
    /// Each after its role.
    pub loads: Vec<(String, Samples<'a>)>,
}

/// How one column of the input met its format.
#[derive(Debug, Clone, Copy, Default)]
struct Level {
    /// The largest magnitude, in units of the last bit.
    peak: f64,
    clipped: u64,
}

/// Some rows of a stream, quantised.
pub struct Piece {
    pub codes: Vec<i128>,
    /// The values that were clipped.
    pub clipped: u64,
    /// Warnings of what had to be guessed.
    pub guesses: Vec<String>,
}

/// The input frames of a design, or those of one load.
pub struct Frames<'a> {
    rows: Rows<'a>,
    stream: &'a Stream,
    /// For each column. With raw codes, it includes the value of the last bit.
    gains: Vec<Gain>,
    /// For each column, the last bits in 1.
    scales: Vec<f64>,
    /// For each column, the lowest and the highest raw value.
    limits: Vec<(f64, f64)>,
    raw_codes: bool,
    levels: Vec<Level>,
    loads: Loads<'a>,
    framing: Framing,
    pub frames: u64,
}

impl<'a> Frames<'a> {
    pub fn open(source: Source<'_>, signature: &'a Signature) -> Result<Self, Failure> {
        let Source { path, options, gain, framing, loads } = source;
        let loads = loads.iter().map(|file| (file.role.clone(), Samples::File(file.path.clone()))).collect();
        Self::of(Input { samples: Samples::File(path.to_owned()), options, gain, framing, loads }, signature)
    }

    pub fn of(input: Input<'a>, signature: &'a Signature) -> Result<Self, Failure> {
        let Input { samples, mut options, gain, framing, loads } = input;
        let input = &signature.input;
        options.frame_rows = (input.lengths == Lengths::Fixed).then_some(input.beats * input.lanes);
        let loads = Loads::open(signature, &loads, &options)?;
        Ok(Self { loads, framing, ..Self::of_stream(&samples, input, gain, &options, |error| error)? })
    }

    /// The frames of one stream alone.
    pub(super) fn of_stream(
        samples: &Samples<'a>,
        stream: &'a Stream,
        gain: f64,
        options: &ReadOptions,
        explain: Explain,
    ) -> Result<Self, Failure> {
        let rows = Rows::open(samples, stream, options, explain)?;
        let raw_codes = options.raw_codes;
        let unit = |format: Format| if raw_codes { format.value(1).to_f64() } else { 1.0 };
        let gains = stream.fields.iter().map(|field| Gain::new(gain * unit(field.format))).collect();
        let levels = vec![Level::default(); stream.fields.len()];
        Ok(Self {
            rows,
            stream,
            gains,
            scales: stream.fields.iter().map(|field| 2f64.powi(field.format.frac_bits())).collect(),
            limits: stream
                .fields
                .iter()
                .map(|field| (field.format.min_raw() as f64, field.format.max_raw() as f64))
                .collect(),
            raw_codes,
            levels,
            loads: Loads::default(),
            framing: Framing::of(stream),
            frames: 0,
        })
    }

    /// Warnings of what had to be guessed to open the files.
    pub fn guesses(&mut self) -> Vec<String> {
        [self.rows.guesses(), self.loads.guesses()].concat()
    }

    /// Quantises rows that need not be whole frames.
    pub fn piece(samples: &Samples<'_>, stream: &Stream, gain: f64, options: &ReadOptions) -> Result<Piece, Failure> {
        let mut unframed = stream.clone();
        unframed.lengths = Lengths::Any;
        let mut frames = Frames::of_stream(samples, &unframed, gain, options, |error| error)?;
        let mut codes = Vec::new();
        while let Some(frame) = frames.next_raw()? {
            codes.extend(frame);
        }
        Ok(Piece { codes, clipped: frames.clipped(), guesses: frames.guesses() })
    }

    /// The loads that keep their values from reset.
    pub(crate) fn loads_not_given(&self) -> impl Iterator<Item = &Load> {
        self.loads.not_given()
    }

    /// The beats of the next frame. Beyond a file of lengths, one row shows whether the samples go on.
    fn next_beats(&self) -> usize {
        self.framing.lengths.get(self.frames).unwrap_or(1) as usize
    }

    fn count(&mut self, is_frame: bool) -> Result<(), Failure> {
        self.frames += u64::from(is_frame);
        [&self.framing.lengths, &self.framing.tags]
            .iter()
            .try_for_each(|values| values.check_count(self.frames, !is_frame))
    }

    /// What `next` gives, which is [`Self::next_raw`] or [`Self::next_f64`], with its tag.
    pub fn next_tagged<T>(
        &mut self,
        next: fn(&mut Self) -> Result<Option<Vec<T>>, Failure>,
    ) -> Result<Option<Frame<T>>, Failure> {
        let tag = self.framing.tags.get(self.frames).unwrap_or_default();
        Ok(next(self)?.map(|values| Frame::tagged(values, tag)))
    }

    /// Appends the data of the next frame, quantised, and gives false at the end.
    fn append_data<C: Code>(&mut self, codes: &mut Vec<C>) -> Result<bool, Failure> {
        let beats = self.next_beats();
        let Self { rows, stream, gains, scales, limits, levels, .. } = self;
        let has_one_signal = stream.columns().iter().all(|field| field.signal == stream.fields[0].signal);
        // Warnings are for a whole signal, so its first column may stand for all.
        let whole = |levels: &mut Vec<Level>, values: &[f64], codes: &mut Vec<C>| {
            let peak = has_one_signal.then(|| quantise_all(values, (gains[0], scales[0]), limits[0], codes)).flatten();
            peak.inspect(|peak| levels[0].peak = levels[0].peak.max(*peak)).is_some()
        };
        let is_frame = rows.next(beats, (levels, codes), whole, |levels, column, value, text| {
            let lsbs = value * gains[column].value * scales[column];
            let format = (stream.fields[column].format, limits[column]);
            let (raw, clipped) = quantise(format, lsbs, (value, text), gains[column].exact);
            let level = &mut levels[column];
            *level = Level { peak: level.peak.max(lsbs.abs()), clipped: level.clipped + u64::from(clipped) };
            C::of(raw)
        })?;
        self.count(is_frame).map(|()| is_frame)
    }

    /// The next frame, quantised.
    pub fn next_raw(&mut self) -> Result<Option<Vec<i128>>, Failure> {
        let mut frame = Vec::with_capacity(self.stream.frame_len());
        let is_frame = self.append_data(&mut frame)?;
        self.loads.append_raw(is_frame.then_some(frame))
    }

    /// Adds the next frame to a batch, and gives false at the end. A failure leaves the batch as it was.
    pub(crate) fn next_onto(&mut self, batch: &mut Batch) -> Result<bool, Failure> {
        let tag = self.framing.tags.get(self.frames).unwrap_or_default();
        let earlier = batch.values.len();
        let read = self.append_data(&mut batch.values);
        let read = read.and_then(|is_frame| self.loads.add_to(is_frame.then_some(&mut *batch)).map(|()| is_frame));
        match read {
            Ok(true) => batch.end_frame(tag),
            _ => batch.values.truncate(earlier),
        }
        read
    }

    /// The next frame, as it is in the file but for the gain.
    pub fn next_f64(&mut self) -> Result<Option<Vec<f64>>, Failure> {
        let beats = self.next_beats();
        let scale = |gains: &mut Vec<Gain>, column: usize, value, _: Option<&str>| value * gains[column].value;
        let mut frame = Vec::with_capacity(self.stream.frame_len());
        let is_frame = self.rows.next(beats, (&mut self.gains, &mut frame), |_, _, _| false, scale)?;
        self.count(is_frame)?;
        self.loads.append_f64(is_frame.then_some(frame))
    }

    /// Values that were clipped so far.
    pub fn clipped(&self) -> u64 {
        self.levels.iter().map(|level| level.clipped).sum::<u64>() + self.loads.clipped()
    }

    /// A warning for each input signal that was clipped, or that never reached its last bit.
    pub fn level_warnings(&self) -> Vec<String> {
        [self.own_level_warnings(None), self.loads.level_warnings()].concat()
    }

    /// The same for the data, or for the load with this role, which --gain does not scale and which may well be zero.
    pub(super) fn own_level_warnings(&self, role: Option<&str>) -> Vec<String> {
        let mut warnings = Vec::new();
        let (what, gain) = role.map_or(("input", "--gain"), |role| (role, "their scale"));
        let columns: Vec<_> = self.stream.fields.iter().zip(&self.levels).collect();
        for columns in columns.chunk_by(|a, b| a.0.signal == b.0.signal) {
            let (signal, format) = (columns[0].0.signal, columns[0].0.format);
            let clipped: u64 = columns.iter().map(|(_, level)| level.clipped).sum();
            let peak = columns.iter().fold(0.0, |peak: f64, (_, level)| peak.max(level.peak));
            let value = peak / 2f64.powi(format.frac_bits());
            if clipped > 0 {
                let could_be_codes = role.is_none() && !self.raw_codes && value > 1.0 && value.fract() == 0.0;
                let codes = if could_be_codes { ", or give --raw-input if they are codes" } else { "" };
                warnings.push(format!(
                    "{clipped} {what} values were clipped to `{signal}` ({format}); they reach {value:.4}, so lower {gain}{codes}"
                ));
            } else if peak < 1.0 && (role.is_none() || peak > 0.0) {
                warnings.push(format!(
                    "every {what} value is below one LSB of `{signal}` ({format}); they reach {value:.3e}, so raise {gain}"
                ));
            }
        }
        warnings
    }
}
