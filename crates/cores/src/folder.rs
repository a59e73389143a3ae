//! The files of a generated folder, in memory.

use askama::Template;
use ofdmgen_model::{Error, Monitor, SignalKind, Signature, Stream, stimulus};
use ofdmgen_rtl::{Language, Resources};

use crate::{Core, packing};

/// The text of `stimulus.hex` and `expected.hex`.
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
}

impl Vectors {
    /// The seed of the vectors in a generated folder.
    pub const DEFAULT_SEED: u64 = 1;

    /// Golden vectors for the given raw frames.
    pub fn of(core: &Core, frames: &[Vec<i128>]) -> Result<Self, Error> {
        let signature = core.signature();
        let monitor = Monitor::new(signature);
        let mut vectors = Self { stimulus: String::new(), expected: String::new(), frames: frames.len(), monitor };
        for frame in frames {
            vectors.expected +=
                &packing::to_hex(&signature.output, &core.model().run_plain(frame, &mut vectors.monitor)?);
            vectors.stimulus += &packing::to_hex(&signature.input, frame);
        }
        Ok(vectors)
    }

    /// Golden vectors for realistic frames, random ones and corners.
    pub fn seeded(core: &Core, seed: u64) -> Result<Self, Error> {
        Self::of(core, &stimulus::frames(core.model(), seed))
    }

    /// The name and text of each file.
    pub fn files(&self) -> [(&'static str, &str); 2] {
        [("stimulus.hex", &self.stimulus), ("expected.hex", &self.expected)]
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

    fn streams(&self) -> [(&'static str, &Stream); 2] {
        [("s_axis", &self.signature.input), ("m_axis", &self.signature.output)]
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
    pub fn may_hold(path: &str) -> bool {
        ["vhdl/", "verilog/", "tb/"].iter().any(|folder| path.starts_with(folder)) || path.ends_with(".core")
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

        let f = &Facts { core, signature, resources: core.netlist().resources(), sources };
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
