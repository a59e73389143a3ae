//! The files of a generated folder, in memory.

use askama::Template;
use ofdmgen_model::{Lengths, SignalKind, Signature, Stream};
use ofdmgen_rtl::{Language, Port, Resources};

use crate::{Core, Vectors, dpi, packing};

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
    testbench: Option<String>,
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

    fn has_testbenches(&self) -> bool {
        self.sources.iter().any(|sources| sources.testbench.is_some())
    }

    fn has_loads(&self) -> bool {
        self.signature.loads.iter().any(|load| !load.every_frame)
    }

    fn period_ns(&self) -> f64 {
        // Rounded down to the picosecond, so that a design which meets it meets the rate.
        (1e6 / self.signature.hdl.clock_mhz).floor() / 1e3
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
    Vivado = "packaging/vivado.tcl",
    Quartus = "packaging/quartus.tcl"
);

#[derive(Template)]
#[template(path = "packaging/clock.sdc", escape = "none")]
struct Constraints<'a> {
    f: &'a Facts<'a>,
    tool: &'a str,
}

#[derive(Template)]
#[template(path = "packaging/formal_top.v", escape = "none")]
struct FormalTop<'a> {
    f: &'a Facts<'a>,
    /// The outputs of the checker.
    rules: &'a [Port],
}

/// The assertions in each language, and for Verilog the top level of a proof.
fn formal_files(f: &Facts<'_>) -> Vec<(String, String)> {
    let checker = f.core.checker();
    let banner = [String::new(), f.core.banner().remove(0)];
    let sources = f.sources.iter().flat_map(|sources| checker.render(sources.language, &banner));
    let mut files = Vec::from_iter(sources.map(|file| (format!("formal/{}", file.name), file.text)));
    if f.has("verilog") {
        let rules = &Vec::from_iter(checker.ports().into_iter().filter(|port| !port.is_input));
        files.push((format!("formal/{}_formal.v", f.signature.name), format!("{}\n", FormalTop { f, rules })));
    }
    files
}

impl Folder {
    /// Whether a file of this name is of a kind that generated folders have, whatever the design.
    #[doc(hidden)]
    pub fn may_hold(path: &str) -> bool {
        ["vhdl/", "verilog/", "tb/", "vectors/", "formal/", "dpi/"].iter().any(|folder| path.starts_with(folder))
            || path.ends_with(".core")
    }

    /// RTL and testbenches in each of `languages`, the vectors, the assertions, a scoreboard for Verilog, the resolved design,
    /// a data sheet and packaging.
    pub fn new(core: &Core, languages: &[Language], vectors: &Vectors) -> Self {
        Self::with(core, languages, Some(vectors))
    }

    /// The same without testbenches, vectors, assertions and scoreboard.
    pub fn rtl_only(core: &Core, languages: &[Language]) -> Self {
        Self::with(core, languages, None)
    }

    fn with(core: &Core, languages: &[Language], vectors: Option<&Vectors>) -> Self {
        let signature = core.signature();
        let (mut files, mut sources) = (Vec::new(), Vec::new());
        for &language in languages {
            let rtl =
                core.rtl(language).into_iter().map(|file| (format!("{}/{}", language.name(), file.name), file.text));
            let rtl: Vec<_> = rtl.collect();
            let bench =
                vectors.map(|_| core.testbench(language)).map(|bench| (format!("tb/{}", bench.name), bench.text));
            let testbench = bench.as_ref().map(|(path, _)| path.clone());
            let paths = rtl.iter().map(|(path, _)| path.clone()).collect();
            files.extend(rtl.into_iter().chain(bench));
            sources.push(Sources { language, rtl: paths, testbench });
        }
        files.extend(
            vectors
                .into_iter()
                .flat_map(Vectors::files)
                .map(|(name, text)| (format!("vectors/{name}"), text.to_owned())),
        );
        files.push(("design.toml".to_owned(), signature.resolved_file()));
        files.extend(signature.attachments.iter().map(|(name, text)| ((*name).to_owned(), text.clone())));

        let f = &Facts { core, signature, resources: core.resources(), sources };
        if f.has_testbenches() {
            files.extend(formal_files(f));
            files.extend(f.has("verilog").then(|| dpi::files(core)).into_iter().flatten());
        }
        let packaging = [
            ("README.md".to_owned(), DataSheet { f }.to_string()),
            (format!("{}.core", signature.name), FuseSoc { f }.to_string()),
            ("vivado/clock.xdc".to_owned(), Constraints { f, tool: "Vivado" }.to_string()),
            ("vivado/out_of_context.tcl".to_owned(), Vivado { f }.to_string()),
            ("quartus/clock.sdc".to_owned(), Constraints { f, tool: "Quartus" }.to_string()),
            ("quartus/compile.tcl".to_owned(), Quartus { f }.to_string()),
        ];
        files.extend(packaging.map(|(path, text)| (path, text + "\n")));
        Self { files }
    }
}
