//! The user's samples as frames for a core: the `--input` options, and quantisation.

use std::path::{Path, PathBuf};
use std::sync::Once;

use ofdmgen_cores::{Core, Vectors};
use ofdmgen_fixed::{Fixed, Format, Quantizer};
use ofdmgen_model::{Frame, Lengths, Monitor, Signature, Stream};
use ofdmgen_samples::{ReadOptions, Reader};

use crate::console;
use crate::failure::Failure;
use crate::framing_args::{Framing, FramingArgs};
use crate::loads::{LoadFile, Loads};
use crate::read_args::ReadArgs;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Samples")]
pub(crate) struct InputArgs {
    /// Your samples: text, raw, WAV, NumPy, MATLAB, SigMF, Excel, or an FPGA capture or memory; - is standard input
    #[arg(long, short, value_name = "FILE")]
    pub(crate) input: Option<PathBuf>,
    /// Multiply the samples by G before they are quantised: 4, 0.5, 1/2048 or 2^-11
    #[arg(long, value_name = "G", default_value_t = 1.0, value_parser = gain, allow_hyphen_values = true, requires = "input")]
    gain: f64,
    /// The samples are raw codes: whole numbers of the input format's last bit
    #[arg(long, aliases = ["input-codes", "input-raw", "raw-in"], requires = "input")]
    raw_input: bool,
    /// Raw codes, in the samples and in any output of `run`
    #[arg(long, visible_alias = "codes", alias = "raw-codes", requires = "input")]
    pub(crate) raw: bool,
    /// The values for s_axis_ROLE: one load for all frames, or one for each (repeatable) [default: as after reset]
    #[arg(long, value_name = "ROLE=FILE", requires = "input")]
    pub(crate) load: Vec<LoadFile>,
    #[command(flatten)]
    framing: FramingArgs,
    #[command(flatten)]
    read: ReadArgs,
    /// A command may read the file several times, and should warn of it once.
    #[arg(skip = Once::new())]
    warned: Once,
}

/// A number, a power, or a fraction of those.
fn gain(text: &str) -> Result<f64, &'static str> {
    let power = |text: &str| {
        let (base, exponent) = text.split_once('^').or_else(|| text.split_once("**")).unwrap_or((text, "1"));
        let base: f64 = base.trim().parse().ok()?;
        Some(base.signum() * base.abs().powi(exponent.trim().parse().ok()?)).filter(|power| power.is_finite())
    };
    let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
    let gain = power(numerator).zip(power(denominator)).map(|(numerator, denominator)| numerator / denominator);
    gain.filter(|gain| gain.is_finite()).ok_or("expected a finite number, such as 4, 0.5, 1/2048 or 2^-11")
}

impl InputArgs {
    /// Every file that the options name.
    pub(crate) fn files(&self) -> impl Iterator<Item = &Path> {
        let loads = self.load.iter().map(|load| load.path.as_path());
        self.input.as_deref().into_iter().chain(loads).chain(self.framing.files())
    }

    pub(crate) fn open<'a>(&self, path: &Path, signature: &'a Signature) -> Result<Frames<'a>, Failure> {
        let mut options = self.read.options();
        options.raw_codes = self.raw || self.raw_input;
        options.frame_rows = (signature.input.lengths == Lengths::Fixed).then_some(signature.input.beats);
        let framing = self.framing.read(signature)?;
        let loads = Loads::open(signature, &self.load, &options)?;
        let mut frames =
            Frames { loads, framing, ..Frames::open(path, &signature.input, self.gain, &options, |error| error)? };
        self.warned.call_once(|| {
            frames.warn_of_guesses();
            frames.loads.warn_of_guesses();
        });
        Ok(frames)
    }

    /// Golden vectors for the user's samples, or else for seeded ones.
    pub(crate) fn vectors(&self, core: &Core, seed: u64) -> Result<Vectors, Failure> {
        let Some(path) = &self.input else {
            return Ok(Vectors::seeded(core, seed)?);
        };
        let mut frames = self.open(path, core.signature())?;
        let raw: Vec<_> =
            std::iter::from_fn(|| frames.next_tagged(Frames::next_raw).transpose()).collect::<Result<_, _>>()?;
        let vectors = Vectors::of_frames(core, &raw)?;
        frames.warn();
        warn_of_overflows(&vectors.monitor);
        Ok(vectors)
    }
}

pub(crate) fn warn_of_overflows(monitor: &Monitor) {
    for (signal, count) in monitor.overflows() {
        console::warn(format_args!("`{signal}` overflowed {count} times"));
    }
}

/// How one column of the input met its format.
#[derive(Debug, Clone, Copy, Default)]
struct Level {
    /// The largest magnitude, in units of the last bit.
    peak: f64,
    clipped: u64,
}

/// What multiplies the numbers of a column.
#[derive(Debug, Clone, Copy)]
struct Gain {
    value: f64,
    /// `None` for a gain such as 0.1, which is no binary fraction. Its products are taken in double precision.
    exact: Option<Fixed>,
}

impl Gain {
    fn new(value: f64) -> Self {
        // No gain that was rounded to a double ends in this many zero bits, unless by rare chance.
        const SPARE_BITS: u32 = 20;
        let is_short = value.to_bits().trailing_zeros() >= SPARE_BITS;
        Self { value, exact: Fixed::from_f64(value).filter(|exact| is_short || exact.to_string() == value.to_string()) }
    }
}

/// Fits the advice of an error to the flags that apply to its file.
type Explain = fn(ofdmgen_samples::Error) -> ofdmgen_samples::Error;

/// Reads a sample file a frame at a time.
pub(crate) struct Frames<'a> {
    reader: Reader,
    explain: Explain,
    stream: &'a Stream,
    /// For each column. With raw codes, it includes the value of the last bit.
    gains: Vec<Gain>,
    raw_codes: bool,
    levels: Vec<Level>,
    loads: Loads<'a>,
    framing: Framing,
    pub(crate) frames: u64,
}

impl<'a> Frames<'a> {
    /// The frames of one stream alone.
    pub(crate) fn open(
        path: &Path,
        stream: &'a Stream,
        gain: f64,
        options: &ReadOptions,
        explain: Explain,
    ) -> Result<Self, Failure> {
        let columns = Vec::from_iter(stream.fields.iter().map(|field| field.name.as_str()));
        let reader = match stream.has_reals() {
            true => Reader::open_real(path, &columns, options),
            false => Reader::open(path, columns.len() / 2, options),
        };
        let reader = reader.map_err(explain)?;
        let raw_codes = options.raw_codes;
        let unit = |format: Format| if raw_codes { format.value(1).to_f64() } else { 1.0 };
        let gains = stream.fields.iter().map(|field| Gain::new(gain * unit(field.format))).collect();
        let levels = vec![Level::default(); stream.fields.len()];
        Ok(Self {
            reader,
            explain,
            stream,
            gains,
            raw_codes,
            levels,
            loads: Loads::default(),
            framing: Framing::of(stream),
            frames: 0,
        })
    }

    /// Warns of what had to be guessed to open the file.
    pub(crate) fn warn_of_guesses(&mut self) {
        self.reader.warnings().into_iter().map(self.explain).for_each(console::warn);
    }
}

/// The raw value of `value` · `gain`, and whether it was clipped. `lsbs` is that product in units of the last bit.
#[inline]
fn quantise(
    (format, limits): (Format, (f64, f64)),
    lsbs: f64,
    sample: (f64, Option<&str>),
    gain: Option<Fixed>,
) -> (i128, bool) {
    // Adding and taking away 1.5 · 2⁵² rounds half-even without a call into the maths library.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    let near = lsbs + ROUNDER - ROUNDER;
    if lsbs.abs() <= 1e12 && (lsbs - near).abs() <= 0.499 && (limits.0..=limits.1).contains(&near) {
        return ((near as i64).into(), false);
    }
    quantise_with_care(format, lsbs, sample, gain)
}

#[cold]
fn quantise_with_care(
    format: Format,
    lsbs: f64,
    (value, text): (f64, Option<&str>),
    gain: Option<Fixed>,
) -> (i128, bool) {
    // A double decides unless it is too coarse for the value, or too near a tie.
    let rounded = lsbs.round_ties_even();
    let doubtful = lsbs.abs() > 1e12 || (lsbs - rounded).abs() > 0.499;
    let exact = gain.filter(|_| doubtful).and_then(|gain| match text {
        Some(text) => Quantizer::nearest(format).apply_decimal(text, gain).ok(),
        None => Some(Quantizer::nearest(format).apply(Fixed::from_f64(value)? * gain)),
    });
    exact.map(|exact| (exact.raw, exact.overflowed)).unwrap_or_else(|| {
        let raw = (rounded as i128).clamp(format.min_raw(), format.max_raw());
        (raw, raw != rounded as i128)
    })
}

impl Frames<'_> {
    /// Reads a frame, making each number from its column, its value and its text.
    fn next<T>(
        (reader, explain): (&mut Reader, Explain),
        (stream, beats): (&Stream, usize),
        raw_codes: bool,
        mut convert: impl FnMut(usize, f64, Option<&str>) -> T,
    ) -> Result<Option<Vec<T>>, Failure> {
        let mut frame = Vec::with_capacity(stream.frame_len());
        for rows in 0..beats {
            match reader.next_row().map_err(explain)? {
                Some(row) => {
                    if let Some(&value) = row.values().iter().find(|value| raw_codes && value.fract() != 0.0) {
                        return Err(Failure::Input(format!(
                            "{}: {value} is not a whole number, so it is no raw code; \
                             to write codes but read values, give --raw-output alone",
                            reader.place()
                        )));
                    }
                    // A binary row has no text, so one question settles it.
                    let is_text = row.text(0).is_some();
                    let values = row.values()[..stream.fields.len()].iter().enumerate();
                    frame.extend(values.map(|(n, value)| convert(n, *value, if is_text { row.text(n) } else { None })));
                }
                None if rows == 0 => return Ok(None),
                None if stream.lengths == Lengths::Any => break,
                None => {
                    let place = reader.place();
                    return Err(Failure::Input(format!(
                        "{place}: the last frame is cut short: it has {rows} of {beats} rows"
                    )));
                }
            }
        }
        Ok(Some(frame))
    }

    /// The rows of the next frame. Beyond a file of lengths, one row shows whether the samples go on.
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
    pub(crate) fn next_tagged<T>(
        &mut self,
        next: fn(&mut Self) -> Result<Option<Vec<T>>, Failure>,
    ) -> Result<Option<Frame<T>>, Failure> {
        let tag = self.framing.tags.get(self.frames).unwrap_or_default();
        Ok(next(self)?.map(|values| Frame::tagged(values, tag)))
    }

    /// The next frame, quantised.
    pub(crate) fn next_raw(&mut self) -> Result<Option<Vec<i128>>, Failure> {
        let beats = self.next_beats();
        let Self { reader, explain, stream, gains, raw_codes, levels, .. } = self;
        let scales: Vec<f64> = stream.fields.iter().map(|field| 2f64.powi(field.format.frac_bits())).collect();
        let limits = |format: Format| (format, (format.min_raw() as f64, format.max_raw() as f64));
        let formats: Vec<_> = stream.fields.iter().map(|field| limits(field.format)).collect();
        let frame = Self::next((reader, *explain), (stream, beats), *raw_codes, |column, value, text| {
            let lsbs = value * gains[column].value * scales[column];
            let (raw, clipped) = quantise(formats[column], lsbs, (value, text), gains[column].exact);
            let level = &mut levels[column];
            *level = Level { peak: level.peak.max(lsbs.abs()), clipped: level.clipped + u64::from(clipped) };
            raw
        })?;
        self.count(frame.is_some())?;
        self.loads.append_raw(frame)
    }

    /// The next frame, as it is in the file but for the gain.
    pub(crate) fn next_f64(&mut self) -> Result<Option<Vec<f64>>, Failure> {
        let beats = self.next_beats();
        let scale = |column: usize, value, _: Option<&str>| value * self.gains[column].value;
        let frame = Self::next((&mut self.reader, self.explain), (self.stream, beats), self.raw_codes, scale)?;
        self.count(frame.is_some())?;
        self.loads.append_f64(frame)
    }

    /// Values that were clipped so far.
    pub(crate) fn clipped(&self) -> u64 {
        self.levels.iter().map(|level| level.clipped).sum::<u64>() + self.loads.clipped()
    }

    /// Warns of each input signal that was clipped, or that never reached its last bit.
    pub(crate) fn warn(&self) {
        self.warn_of_levels(None);
        self.loads.warn();
    }

    /// The same for the data, or for the load with this role, which --gain does not scale and which may well be zero.
    pub(crate) fn warn_of_levels(&self, role: Option<&str>) {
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
                console::warn(format_args!(
                    "{clipped} {what} values were clipped to `{signal}` ({format}); they reach {value:.4}, so lower {gain}{codes}"
                ));
            } else if peak < 1.0 && (role.is_none() || peak > 0.0) {
                console::warn(format_args!(
                    "every {what} value is below one LSB of `{signal}` ({format}); they reach {value:.3e}, so raise {gain}"
                ));
            }
        }
    }
}
