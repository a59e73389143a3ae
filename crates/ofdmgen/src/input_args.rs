//! The `--input` options.

use std::path::{Path, PathBuf};
use std::sync::Once;

use ofdmgen_cores::{Core, Vectors};
use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::input::{Frames, Framing, LoadFile, Source};
use ofdmgen_frontend::run::overflow_warnings;
use ofdmgen_model::{Monitor, Signature};

use crate::console;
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
    /// The frames' tags: a list that they take in turn, such as "0, 1*6", or a file with one for each [default: 0]
    #[arg(long, value_name = "LIST|FILE", requires = "input")]
    tags: Option<String>,
    /// For a design that takes frames of any length: their rows, in the same way [default: 16, or the size of an fft]
    #[arg(long, value_name = "LIST|FILE", requires = "input")]
    frame_lengths: Option<String>,
    #[command(flatten)]
    read: ReadArgs,
    /// A command may read the file several times, and should warn of it once.
    #[arg(skip = Once::new())]
    warned: Once,
}

/// A number, a power, or a fraction of those.
pub(crate) fn gain(text: &str) -> Result<f64, &'static str> {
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
        let framing = self.tags.iter().chain(&self.frame_lengths).map(Path::new);
        self.input.as_deref().into_iter().chain(loads).chain(framing)
    }

    pub(crate) fn open<'a>(&self, path: &Path, signature: &'a Signature) -> Result<Frames<'a>, Failure> {
        let mut options = self.read.options();
        options.raw_codes = self.raw || self.raw_input;
        let framing = Framing::read(signature, self.tags.as_deref(), self.frame_lengths.as_deref())?;
        if self.tags.is_none() && signature.tag_bits > 0 {
            console::note("note: every frame has the tag 0; --tags gives others");
        }
        let mut frames =
            Frames::open(Source { path, options, gain: self.gain, framing, loads: &self.load }, signature)?;
        self.warned.call_once(|| frames.guesses().into_iter().for_each(console::warn));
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
        frames.level_warnings().into_iter().for_each(console::warn);
        warn_of_overflows(&vectors.monitor);
        Ok(vectors)
    }
}

pub(crate) fn warn_of_overflows(monitor: &Monitor) {
    overflow_warnings(monitor).for_each(console::warn);
}
