//! Seeds one-line faults in a core's RTL, and counts those that its testbenches catch.
//!
//! The Verilog is compiled once, with every fault of the sample behind a switch. A fault that the bench lets through is
//! run for a long time beside the sound core, on random input. If no port ever differs, it is invisible, and is excused in
//! both languages: they are printed from one netlist. The visible ones are then put into the VHDL, one at a time.

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use askama::Template;
use ofdmgen_cores::{Core, Vectors, packing};
use ofdmgen_model::{Design, Lengths, Signature, Stream};
use ofdmgen_rtl::{Fault, Language, Port, Seeding};
use ofdmgen_verify::{Simulator, Tool, Workspace};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;
use serde::Serialize;

/// How long a survivor runs beside the sound core.
pub const CYCLES_BESIDE: usize = 200_000;
/// A bench tells of a late handshake only at its end, which is far off on GHDL. So it first runs with so many rounds,
/// which are the first of its own.
const FIRST_ROUNDS: usize = 2;

/// Which faults to try.
#[derive(Debug, Clone, Copy)]
pub struct Sample {
    /// Of the choice.
    pub seed: u64,
    /// The most to put into the Verilog.
    pub verilog: usize,
    /// The most of the visible ones to put into the VHDL.
    pub vhdl: usize,
    /// The faults to choose from, as they are written in Verilog.
    pub among: fn(&Fault) -> bool,
}

/// How the bench of one language has done.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Score {
    /// The faults that change what a port does.
    pub visible: usize,
    /// Those that it has let through.
    pub missed: Vec<String>,
}

/// How the benches of one design have done.
#[derive(Debug, Clone, Serialize)]
pub struct Outcome {
    /// The faults that could be seeded.
    pub possible: usize,
    /// Those that were.
    pub seeded: usize,
    /// On Verilator.
    pub verilog: Score,
    /// Those of the faults caught there that only move a handshake, as the bench's copy of the handshake logic shows.
    pub only_timing: usize,
    /// On GHDL.
    pub vhdl: Score,
}

#[derive(Template)]
#[template(path = "beside.v", escape = "none")]
struct Beside<'a> {
    signature: &'a Signature,
    ports: &'a [Port],
}

impl Beside<'_> {
    /// The lowest bit of each field, and its bits without the padding.
    fn fields(&self, stream: &Stream) -> Vec<(u32, u32)> {
        let places = packing::layout(stream).fields.into_iter().zip(&stream.fields);
        places.map(|(place, field)| (place.low, field.format.width())).collect()
    }

    /// When an output port means something.
    fn counts(&self, port: &Port) -> String {
        match port.name.rsplit_once('_') {
            _ if self.signature.flags.iter().any(|flag| flag.name == port.name) => {
                "sound_m_axis_tvalid && sound_m_axis_tlast".to_owned()
            }
            Some((stream, "tdata" | "tlast" | "tuser")) => format!("sound_{stream}_tvalid"),
            _ => "1'b1".to_owned(),
        }
    }
}

/// A simulation that takes the number of a fault.
struct Switched {
    folder: PathBuf,
    program: PathBuf,
}

impl Switched {
    fn build(workspace: &Workspace, top: &str, more_sources: &[String], optimisation: &str) -> Result<Self> {
        let mut verilator = Command::new(Tool::VERILATOR.find()?);
        // `cargo xtask` installs ccache, which spares each build the compiling of Verilator's library.
        let make_flags = format!("OPT_FAST={optimisation} OPT_GLOBAL=-O1 VM_PARALLEL_BUILDS=0 OBJCACHE=ccache -s");
        verilator.args(["--binary", "-Wno-fatal", "-Wno-lint", "-MAKEFLAGS", &make_flags]);
        verilator.args(["--Mdir", top, "-o", "simulate", "--top-module", top]);
        verilator.args(workspace.rtl(Language::Verilog)).args(more_sources).current_dir(workspace.path());
        let built = verilator.output()?;
        ensure!(built.status.success(), "Verilator failed:\n{}", String::from_utf8_lossy(&built.stderr));
        let built = Self { folder: workspace.path().to_owned(), program: workspace.path().join(top).join("simulate") };
        ensure!(built.failure(None)?.is_none(), "`{top}` fails with no fault");
        Ok(built)
    }

    fn failure(&self, fault: Option<usize>) -> Result<Option<String>> {
        let mut simulation = Command::new(&self.program);
        // As `ofdmgen verify` runs it.
        simulation.arg("+verilator+rand+reset+1");
        let run = simulation.args(fault.map(|fault| format!("+fault={fault}"))).current_dir(&self.folder).output()?;
        let log = String::from_utf8_lossy(&run.stdout);
        let verdict = log.lines().find(|line| line.starts_with("PASS") || line.starts_with("FAIL"));
        Ok(verdict
            .with_context(|| format!("fault {fault:?} gave no verdict:\n{log}"))?
            .strip_prefix("FAIL: ")
            .map(str::to_owned))
    }
}

fn write_rtl(workspace: &Workspace, core: &Core, language: Language, seeding: Seeding<'_>) -> Result<()> {
    for file in core.netlist().render_seeded(language, &[], seeding).0 {
        workspace.write(&format!("{}/{}", language.name(), file.name), file.text)?;
    }
    Ok(())
}

fn is_only_timing(failure: &str) -> bool {
    failure.contains("a handshake is early or late")
}

fn is_caught_in_vhdl(workspace: &mut Workspace, core: &Core, fault: usize) -> Result<bool> {
    write_rtl(workspace, core, Language::Vhdl, Seeding::One(fault))?;
    workspace.rounds = Some(FIRST_ROUNDS.min(core.bench_rounds()));
    let mut run = Simulator::Ghdl.check(workspace, None)?;
    if run.passed {
        workspace.rounds = None;
        run = Simulator::Ghdl.check(workspace, None)?;
    }
    // GHDL stops by itself at an index beyond a memory. Text that does not compile is no fault, but a slip of this code.
    let has_run =
        |failure: &String| ["run ", "cycle ", "the latency", "out of bounds"].iter().any(|mark| failure.contains(mark));
    ensure!(run.failures.iter().all(has_run), "fault {fault}: {}", run.failures.join("\n"));
    Ok(!run.passed)
}

/// Tries a sample of faults on the folder that `ofdmgen generate` makes of a design.
pub fn measure(design: &Design, sample: Sample) -> Result<Outcome> {
    let core = Core::new(design)?;
    let mut workspace = Workspace::of_core(&core, &Vectors::seeded(&core, Vectors::DEFAULT_SEED)?)?;
    let list = |language| core.netlist().render_seeded(language, &[], Seeding::Switched(&[])).1;
    let (faults, vhdl_faults) = (list(Language::Verilog), list(Language::Vhdl));
    let is_alike = faults.iter().map(|fault| &fault.module).eq(vhdl_faults.iter().map(|fault| &fault.module));
    ensure!(is_alike, "the two languages have different faults");
    let mut rng = Rng::seed_from_u64(sample.seed);
    let mut chosen = Vec::from_iter((0..faults.len()).filter(|number| (sample.among)(&faults[*number])));
    chosen.shuffle(&mut rng);
    chosen.truncate(sample.verilog);
    write_rtl(&workspace, &core, Language::Verilog, Seeding::Switched(&chosen))?;

    let top = format!("{}_tb", core.signature().name);
    let bench = Switched::build(&workspace, &top, &[format!("tb/{top}.v")], "-O0")?;
    let sound = Core::new(&design.clone().with("name=sound")?)?.rtl(Language::Verilog);
    let beside = Beside { signature: core.signature(), ports: &core.netlist().ports() }.render()?;
    workspace.write("beside.v", String::from_iter(sound.into_iter().map(|file| file.text).chain([beside])))?;
    let beside = Switched::build(&workspace, "beside", &["beside.v".to_owned()], "-O1")?;

    let describe = |number: usize| {
        let fault = &faults[number];
        format!("{number}, {} in {}: `{}` for `{}`", fault.target, fault.module, fault.wrong, fault.right)
    };
    let mut verilog = Score::default();
    let mut vhdl = Score::default();
    let mut only_timing = 0;
    for &fault in &chosen {
        let failure = bench.failure(Some(fault))?;
        only_timing += usize::from(failure.as_deref().is_some_and(is_only_timing));
        if failure.is_none() {
            let Some(difference) = beside.failure(Some(fault))? else { continue };
            verilog.missed.push(format!("{}; {difference}", describe(fault)));
        }
        verilog.visible += 1;
        if vhdl.visible < sample.vhdl {
            vhdl.visible += 1;
            if !is_caught_in_vhdl(&mut workspace, &core, fault)? {
                vhdl.missed.push(describe(fault));
            }
        }
    }
    Ok(Outcome { possible: faults.len(), seeded: chosen.len(), verilog, only_timing, vhdl })
}
