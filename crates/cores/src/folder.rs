//! The files of a generated folder, in memory.

use askama::Template;
use ofdmgen_model::{Error, Monitor, SignalKind, Signature, Stream, stimulus};
use ofdmgen_rtl::{Language, Resources};

use crate::{Core, packing};

/// The text of the files in `vectors/`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Vectors {
    /// The input beats.
    pub stimulus: String,
    /// What the model makes of them.
    pub expected: String,
    /// Frames in each.
    pub frames: usize,
    /// The overflows in the model while it ran.
    pub monitor: Monitor,
    /// The name and text of each load's file, then those of the status flags' file.
    further: Vec<(String, String)>,
}

impl Vectors {
    /// The seed of the vectors in a generated folder.
    pub const DEFAULT_SEED: u64 = 1;

    /// Golden vectors for the given raw frames.
    pub fn of(core: &Core, frames: &[Vec<i128>]) -> Result<Self, Error> {
        let signature = core.signature();
        let monitor = Monitor::new(signature);
        let further = Self::further_files(signature).map(|name| (name, String::new())).collect();
        let mut vectors =
            Self { stimulus: String::new(), expected: String::new(), frames: frames.len(), monitor, further };
        let mut encoder = packing::Encoder::new(signature);
        for frame in frames {
            let before = vectors.monitor.clone();
            vectors.expected +=
                &packing::to_hex(&signature.output, &core.model().run_plain(frame, &mut vectors.monitor)?);
            let (data, loads) = encoder.encode(frame)?;
            vectors.stimulus += &data;
            let raised =
                signature.flags.iter().map(|flag| vectors.monitor.raised(flag.name) - before.raised(flag.name));
            let status = format!("{:x}\n", raised.rev().fold(0, |bits, flag| 2 * bits + flag));
            vectors.further.iter_mut().zip(loads.iter().chain([&status])).for_each(|((_, text), more)| *text += more);
        }
        Ok(vectors)
    }

    /// The names of the files beyond the stimulus and the expected output: one for each load, then the status flags'.
    #[doc(hidden)]
    pub fn further_files(signature: &Signature) -> impl Iterator<Item = String> {
        let loads = signature.loads.iter().map(|load| format!("load_{}.hex", load.role));
        loads.chain(signature.flags.first().map(|_| "status.hex".to_owned()))
    }

    /// Golden vectors for realistic frames, random ones and corners.
    pub fn seeded(core: &Core, seed: u64) -> Result<Self, Error> {
        Self::of(core, &stimulus::frames(core.model(), seed))
    }

    /// The name and text of each file.
    pub fn files(&self) -> impl Iterator<Item = (&str, &str)> {
        let further = self.further.iter().map(|(name, text)| (name.as_str(), text.as_str()));
        [("stimulus.hex", self.stimulus.as_str()), ("expected.hex", &self.expected)].into_iter().chain(further)
    }
}

/// Everything that `ofdmgen generate` writes.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Folder {
    /// The path within the folder, with `/` between its parts, and the text of each file.
    pub files: Vec<(String, String)>,
}

/// The files in one language.
struct Sources {
    language: Language,
    rtl: Vec<String>,
    testbench: String,
}

/// What the packaging templates draw on.
struct Facts<'a> {
    core: &'a Core,
    signature: &'a Signature,
    resources: Resources,
    sources: Vec<Sources>,
}

impl Facts<'_> {
    fn has(&self, language: &str) -> bool {
        self.sources.iter().any(|sources| sources.language.name() == language)
    }

    fn streams(&self) -> Vec<(String, &Stream)> {
        packing::ports(self.signature)
    }
}

macro_rules! packaging_templates {
    ($($name:ident = $path:literal),+) => {$(
        #[derive(Template)]
        #[template(path = $path, escape = "none")]
        struct $name<'a> {
            f: &'a Facts<'a>,
        }
    )+};
}

packaging_templates!(
    DataSheet = "packaging/README.md",
    FuseSoc = "packaging/fusesoc.core",
    Constraints = "packaging/clock.xdc",
    Vivado = "packaging/vivado.tcl"
);

impl Folder {
    /// Whether a file of this name is of a kind that generated folders have, whatever the design.
    #[doc(hidden)]
    pub fn may_hold(path: &str) -> bool {
        ["vhdl/", "verilog/", "tb/", "vectors/load_", "vectors/status.hex"]
            .iter()
            .any(|folder| path.starts_with(folder))
            || path.ends_with(".core")
    }

    /// RTL and testbenches in each of `languages`, the vectors, the resolved design, a data sheet and packaging.
    pub fn new(core: &Core, languages: &[Language], vectors: &Vectors) -> Self {
        let signature = core.signature();
        let (mut files, mut sources) = (Vec::new(), Vec::new());
        for &language in languages {
            let rtl =
                core.rtl(language).into_iter().map(|file| (format!("{}/{}", language.name(), file.name), file.text));
            let rtl: Vec<_> = rtl.collect();
            let bench = core.testbench(language);
            let testbench = format!("tb/{}", bench.name);
            let paths = rtl.iter().map(|(path, _)| path.clone()).collect();
            files.extend(rtl.into_iter().chain([(testbench.clone(), bench.text)]));
            sources.push(Sources { language, rtl: paths, testbench });
        }
        files.extend(vectors.files().map(|(name, text)| (format!("vectors/{name}"), text.to_owned())));
        files.push(("design.toml".to_owned(), signature.resolved_file()));
        files.extend(signature.attachments.iter().map(|(name, text)| ((*name).to_owned(), text.clone())));

        let f = &Facts { core, signature, resources: core.resources(), sources };
        let packaging = [
            ("README.md".to_owned(), DataSheet { f }.to_string()),
            (format!("{}.core", signature.name), FuseSoc { f }.to_string()),
            ("vivado/clock.xdc".to_owned(), Constraints { f }.to_string()),
            ("vivado/out_of_context.tcl".to_owned(), Vivado { f }.to_string()),
        ];
        files.extend(packaging.map(|(path, text)| (path, text + "\n")));
        Self { files }
    }
}
