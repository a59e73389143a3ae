use ofdmgen_fixed::{Overflow, Rounding};

use crate::design::VERSION;
use crate::formats::Formats;
use crate::{Design, Error, Load, Signal, SignalKind, Stream};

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

/// A status output that is valid with the last output beat of each frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Flag {
    /// The name of its port.
    pub name: &'static str,
    /// What it says about the frame.
    pub meaning: &'static str,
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
    /// The frames that come out, one for each that goes in.
    pub output: Stream,
    /// The values that are loaded at run time.
    pub loads: Vec<Load>,
    /// The status flags.
    pub flags: Vec<Flag>,
    /// Set if output leaves before the input frame is whole. A frame that `tlast` cuts short then comes out short, where
    /// other cores drop it.
    #[doc(hidden)]
    pub cut_through: Option<CutThrough>,
    /// The name and text of each file that [`Self::resolved_file`] refers to.
    pub attachments: Vec<(&'static str, String)>,
    /// What the user should know about the design, though it works.
    pub warnings: Vec<String>,
    modes: (Rounding, Overflow),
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
        let params = design.root()?.section("params")?;
        let parameter = |(&(name, meaning), value): (&Key, toml::Value)| Parameter {
            name,
            meaning,
            value: value.to_string(),
            explicit: params.has(name),
        };
        formats.check_trimmed(output.fields.iter().map(|field| field.format.frac_bits()).max().unwrap_or(0))?;
        let unused = formats.unused();
        let mut warnings = formats.warnings;
        if !unused.is_empty() {
            warnings.push(format!("formats ignored, as this design has no such signals: {}", unused.join(", ")));
        }
        Ok(Self {
            core,
            name: design.name()?,
            parameters: keys.iter().zip(values).map(parameter).collect(),
            signals: formats.signals,
            input,
            output,
            loads: Vec::new(),
            flags: Vec::new(),
            cut_through: None,
            attachments: Vec::new(),
            warnings,
            modes: (formats.rounding, formats.overflow),
        })
    }

    /// The signal with this name.
    pub fn signal(&self, name: &str) -> Option<&Signal> {
        self.signals.iter().find(|signal| signal.name == name)
    }

    /// A design file with every value spelled out, which builds this very design whatever the defaults become.
    pub fn resolved_file(&self) -> String {
        self.file(true)
    }

    /// A design file to edit. Defaults stand in comments, so that they follow the values that the user changes.
    pub fn starter_file(&self) -> String {
        self.file(false)
    }

    fn file(&self, resolved: bool) -> String {
        let line = |explicit: bool, key: &str, value: &str, comment: &str| {
            let setting = format!("{}{key} = {value}", if explicit || resolved { "" } else { "# " });
            format!("{setting:<35} # {comment}\n")
        };
        let quoted = |value: &dyn ToString| toml::Value::from(value.to_string()).to_string();
        let mut text = line(true, "version", &VERSION.to_string(), "of the file format");
        text += &line(true, "core", &quoted(&self.core), "`ofdmgen list` shows the others");
        text += &line(true, "name", &quoted(&self.name), "the top module, and the prefix of those under it");
        text += "\n[params]\n";
        for parameter in &self.parameters {
            text += &line(parameter.explicit, parameter.name, &parameter.value, parameter.meaning);
        }
        text += "\n[formats]\n";
        text += &line(true, "rounding", &quoted(&self.modes.0), "floor, toward-zero, half-up/down/away/zero/even/odd");
        text += &line(true, "overflow", &quoted(&self.modes.1), "wrap, saturate or saturate-symmetric");
        for signal in &self.signals {
            let (format, rounding, overflow) = (signal.format(), signal.quantizer.rounding, signal.quantizer.overflow);
            let own_modes = signal.kind == SignalKind::Computed && (rounding, overflow) != self.modes;
            let value = if own_modes {
                format!(r#"{{ format = "{format}", rounding = "{rounding}", overflow = "{overflow}" }}"#)
            } else {
                quoted(&format)
            };
            text += &line(signal.explicit || own_modes, signal.name, &value, signal.meaning);
        }
        text
    }
}
