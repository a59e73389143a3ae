use ofdmgen_fixed::{Overflow, Rounding};

use crate::design_file::PartsFile;
use crate::formats::Formats;
use crate::{Design, Error, Frame, HdlOptions, Lengths, Load, Rate, Signal, Stream};

/// One key of `[params]`, resolved.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Parameter {
    /// The key.
    pub name: &'static str,
    /// What it sets.
    pub meaning: &'static str,
    /// The value, as TOML.
    pub value: String,
    /// Whether the design sets it, as opposed to leaving it to the default.
    pub explicit: bool,
}

impl Parameter {
    /// `values` go with `keys`.
    pub(crate) fn list<const N: usize>(
        design: &Design,
        keys: &[Key; N],
        values: [toml::Value; N],
    ) -> Result<Vec<Self>, Error> {
        let params = design.root()?.section("params")?;
        let parameter = |(&(name, meaning), value): (&Key, toml::Value)| Self {
            name,
            meaning,
            value: value.to_string(),
            explicit: params.has(name),
        };
        Ok(keys.iter().zip(values).map(parameter).collect())
    }
}

/// A status output that is valid with the last output beat of each frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Flag {
    /// The name of its port.
    pub name: &'static str,
    /// What it says about the frame.
    pub meaning: &'static str,
}

/// A further output stream, `m_axis_<name>`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Output {
    /// Its name in the ports.
    pub name: String,
    /// Its frames.
    pub stream: Stream,
}

impl Output {
    /// The output `out<number>` of a core whose outputs are alike.
    pub(crate) fn numbered((number, stream): (usize, Stream)) -> Self {
        Self { name: format!("out{number}"), stream }
    }
}

/// How the output follows the input, for a core whose output leaves before the input frame is whole.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct CutThrough {
    /// The input beats before the one that gives the first output beat.
    pub lead: usize,
    /// After those, so many input beats give so many output beats.
    pub block: [usize; 2],
}

impl CutThrough {
    /// Input beat `lead + n` gives output beat n.
    pub(crate) fn after(lead: usize) -> Self {
        Self { lead, block: [1, 1] }
    }

    /// The output beats of a frame that `tlast` cuts short after `beats`. Its last beat always gives one, to carry `tlast`.
    pub fn outputs(self, beats: usize) -> usize {
        let [inputs, outputs] = self.block;
        beats
            .checked_sub(self.lead + 1)
            .map_or(0, |before| before / inputs * outputs + outputs.min(before % inputs) + 1)
    }
}

/// All that the commands need to know about a design, whichever core it is for.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Signature {
    /// The core's name.
    pub core: &'static str,
    /// The name of the top module.
    pub name: String,
    /// Every parameter.
    pub parameters: Vec<Parameter>,
    /// Every signal, in the order of computation.
    pub signals: Vec<Signal>,
    /// The frames that go in.
    pub input: Stream,
    /// The frames that come out: one for each that goes in, if the design [is stateless](Self::is_stateless).
    pub output: Stream,
    /// The output streams beside `m_axis`.
    pub further_outputs: Vec<Output>,
    /// The values that are loaded at run time.
    pub loads: Vec<Load>,
    /// The status flags.
    pub flags: Vec<Flag>,
    /// The width of `tuser`, or zero if frames carry no tag.
    pub tag_bits: u32,
    /// How the HDL meets its surroundings.
    pub hdl: HdlOptions,
    /// Which output frames an input frame gives.
    #[doc(hidden)]
    pub rate: Rate,
    /// Set if output leaves before the input frame is whole. A frame that `tlast` cuts short then comes out short, where
    /// other cores drop it.
    #[doc(hidden)]
    pub cut_through: Option<CutThrough>,
    /// Above zero if values carry over from frame to frame: about the beats for which an input still shows in the output.
    #[doc(hidden)]
    pub memory: usize,
    /// The beats of its longest delay line, or in a graph the sum of those of its parts.
    #[doc(hidden)]
    pub longest_delay: usize,
    /// Whether loaded values decide when beats move.
    #[doc(hidden)]
    pub loads_steer: bool,
    /// Whether the data does.
    #[doc(hidden)]
    pub data_steers: bool,
    /// Whether a frame that `tlast` cuts short is worked on as a whole one of that length, whatever comes of it.
    #[doc(hidden)]
    pub ends_short_frames: bool,
    /// False where the hardware has no way to carry a tag to every output.
    #[doc(hidden)]
    pub takes_tags: bool,
    /// The name and text of each file that [`Self::resolved_file`] refers to.
    pub attachments: Vec<(&'static str, String)>,
    /// What the user should know about the design, though it works.
    pub warnings: Vec<String>,
    pub(crate) modes: (Rounding, Overflow),
    /// What a system's file has in place of parameters and formats.
    pub(crate) parts: Option<PartsFile>,
}

/// A key of `[params]` and its meaning.
pub(crate) type Key = (&'static str, &'static str);

impl Signature {
    /// Gathers what a core has resolved. `values` go with `keys`.
    pub(crate) fn new<const N: usize>(
        core: &'static str,
        design: &Design,
        (keys, values): (&[Key; N], [toml::Value; N]),
        mut formats: Formats<'_>,
        (input, output): (Stream, Stream),
    ) -> Result<Self, Error> {
        formats.check_trimmed(output.fields.iter().map(|field| field.format.frac_bits()).max().unwrap_or(0))?;
        let unused = formats.unused();
        let mut warnings = formats.warnings;
        if !unused.is_empty() {
            warnings.push(format!("formats ignored, as this design has no such signals: {}", unused.join(", ")));
        }
        let hdl = HdlOptions::read(design)?;
        Ok(Self {
            hdl,
            flags: hdl.flags(&formats.signals),
            name: design.name()?,
            parameters: Parameter::list(design, keys, values)?,
            tag_bits: design.tag_bits()?.unwrap_or(0),
            warnings,
            modes: (formats.rounding, formats.overflow),
            ..Self::bare(core, formats.signals, (input, output))
        })
    }

    /// Adds a core's own flag, unless the options have given it one of that name.
    pub(crate) fn add_flag(&mut self, flag: Flag) {
        if self.flags.iter().all(|known| known.name != flag.name) {
            self.flags.push(flag);
        }
    }

    /// Whether the flag `overflow` stands for every signal, as the options ask.
    #[doc(hidden)]
    pub fn flags_every_overflow(&self) -> bool {
        self.hdl.overflow_flag && self.flags.contains(&crate::OVERFLOW)
    }

    /// The signal with this name.
    pub fn signal(&self, name: &str) -> Option<&Signal> {
        self.signals.iter().find(|signal| signal.name == name)
    }

    /// Each output stream: `m_axis`, which has no name, and then the further ones.
    pub fn outputs(&self) -> impl Iterator<Item = (Option<&str>, &Stream)> {
        let further = self.further_outputs.iter().map(|output| (Some(output.name.as_str()), &output.stream));
        std::iter::once((None, &self.output)).chain(further)
    }

    /// The values of a raw frame of the output at this place, under the same tag and flags.
    #[doc(hidden)]
    pub fn output_to_f64(&self, output: usize, frame: &Frame<i128>) -> Frame<f64> {
        let (_, stream) = self.outputs().nth(output).expect("the design has this output");
        frame.with(stream.to_f64(&frame.values))
    }

    /// Whether each input frame has one length, and gives one frame on each output whatever came before it.
    /// [`Model::run`](crate::Model::run) then tells all about `m_axis`.
    pub fn is_stateless(&self) -> bool {
        let is_fixed = self.input.lengths == Lengths::Fixed && self.output.lengths == Lengths::Fixed;
        self.rate == Rate::EachFrame && is_fixed && self.memory == 0
    }

    /// The output beats of a first frame that `tlast` ends after `beats`, for a core that is no graph.
    #[doc(hidden)]
    pub fn short_frame(&self, beats: usize) -> usize {
        // A frame that is shorter than the longest has so much less of a lead.
        let skipped = self.input.beats - self.input.beats_of(0);
        self.cut_through
            .map_or(0, |through| CutThrough { lead: through.lead.saturating_sub(skipped), ..through }.outputs(beats))
    }

    /// The input frames after which every pattern of the design starts again, tags aside.
    pub fn period(&self) -> usize {
        self.rate.period(self)
    }

    /// Gives `tuser` the width that routing by tag needs, unless the design sets one.
    pub(crate) fn require_tag_bits(&mut self, design: &Design, needed: u32) -> Result<(), Error> {
        self.tag_bits = design.tag_bits()?.unwrap_or(needed);
        if self.tag_bits < needed {
            return Err(
                design.error("tag_bits", format!("`tag_bits` is {}, but the tags need {needed}", self.tag_bits))
            );
        }
        Ok(())
    }

    /// The signature of a part that no design describes.
    pub(crate) fn bare(core: &'static str, signals: Vec<Signal>, (input, output): (Stream, Stream)) -> Self {
        Self {
            core,
            name: core.replace('-', "_"),
            parameters: Vec::new(),
            signals,
            input,
            output,
            further_outputs: Vec::new(),
            loads: Vec::new(),
            flags: Vec::new(),
            tag_bits: 0,
            hdl: HdlOptions::default(),
            rate: Rate::EachFrame,
            cut_through: None,
            memory: 0,
            longest_delay: 0,
            loads_steer: false,
            data_steers: false,
            ends_short_frames: false,
            takes_tags: true,
            attachments: Vec::new(),
            warnings: Vec::new(),
            modes: Default::default(),
            parts: None,
        }
    }
}
