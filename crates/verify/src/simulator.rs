//! Compiling and running a testbench, and reading its verdict.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use ofdmgen_rtl::Language;
use serde::Serialize;

use crate::process::Outcome;
use crate::verilator::Toolchain;
use crate::{Error, Installation, Tool, Workspace, blame, waveform};

/// An HDL simulator.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Simulator {
    /// Verilog, compiled to C++.
    Verilator,
    /// VHDL.
    Ghdl,
    /// Verilog with four-state logic.
    Icarus,
}

/// What a testbench found.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Run {
    /// The simulator that ran it.
    pub simulator: Simulator,
    /// That simulator's version.
    pub version: String,
    /// Whether every check held.
    pub passed: bool,
    /// Frames in the vectors.
    pub frames: usize,
    /// Output beats that matched at full rate.
    pub outputs: usize,
    /// From the last input beat of the first frame to its last output beat.
    pub latency_cycles: Option<usize>,
    /// From one frame to the next, at the end of the run at full rate. It takes three frames to measure.
    pub interval_cycles: Option<usize>,
    /// What went wrong.
    pub failures: Vec<String>,
    /// What the simulator had to say about the sources.
    pub warnings: Vec<String>,
    /// Where the waveform was kept.
    pub waveform: Option<PathBuf>,
    /// The first rising clock edge, counted from 0, at which the waveform shows a wrong beat being taken.
    pub mismatch_cycle: Option<u64>,
}

/// A workspace's testbench, after the compiler has seen it.
#[derive(Debug)]
pub(crate) struct Build {
    top: String,
    sources: Vec<String>,
    /// A copy of each of [`Simulator::tools`].
    tools: Vec<Installation>,
    compiled: Outcome,
    trace: bool,
}

const CAPTURE: &str = "capture.hex";
/// Verilator has no X. Registers that start at zero would hide a missing reset.
const START_AT_ONES: &str = "+verilator+rand+reset+1";
const WAVEFORM: &str = "waveform.vcd";

impl Simulator {
    /// Every simulator.
    pub const ALL: [Self; 3] = [Self::Verilator, Self::Ghdl, Self::Icarus];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Verilator => "verilator",
            Self::Ghdl => "ghdl",
            Self::Icarus => "icarus",
        }
    }

    /// The language that it reads.
    pub fn language(self) -> Language {
        if self == Self::Ghdl { Language::Vhdl } else { Language::Verilog }
    }

    /// The programs that it needs, its own first.
    pub fn tools(self) -> &'static [Tool] {
        match self {
            Self::Verilator => &[Tool::VERILATOR, Tool::CXX, Tool::MAKE],
            Self::Ghdl => &[Tool::GHDL],
            Self::Icarus => &[Tool::IVERILOG, Tool::VVP],
        }
    }

    /// Runs the workspace's testbench. With `waveform`, a VCD file is kept there.
    pub fn check(self, workspace: &Workspace, waveform: Option<&Path>) -> Result<Run, Error> {
        let mut run = self.simulate(workspace, &self.build(workspace, waveform.is_some())?, false)?;
        let written = workspace.path().join(WAVEFORM);
        if let Some(kept) = waveform.filter(|_| written.exists()) {
            if !run.passed {
                let unreadable =
                    |error| self.tools()[0].broke(format!("wrote a waveform that cannot be read: {error}"));
                run.mismatch_cycle = waveform::first_mismatch(&written).map_err(unreadable)?;
            }
            let moved = std::fs::rename(&written, kept);
            moved
                .or_else(|_| std::fs::copy(&written, kept).and_then(|_| std::fs::remove_file(&written)))
                .map_err(Error::io(kept))?;
            run.waveform = Some(kept.to_owned());
        }
        Ok(run)
    }

    /// Plays `vectors/stimulus.hex` through the RTL. Gives the path of the output beats, in the same form.
    pub fn capture(self, workspace: &Workspace) -> Result<PathBuf, Error> {
        self.capture_built(workspace, &self.build(workspace, false)?)
    }

    pub(crate) fn capture_built(self, workspace: &Workspace, build: &Build) -> Result<PathBuf, Error> {
        let run = self.simulate(workspace, build, true)?;
        if !run.passed {
            return Err(self.tools()[0].broke(format!("did not finish the run:\n{}", run.failures.join("\n"))));
        }
        Ok(workspace.path().join(CAPTURE))
    }

    /// The copy of each of its [tools](Self::tools) that would be used. Fails unless all of them can be.
    pub fn locate(self) -> Result<Vec<Installation>, Error> {
        self.tools().iter().map(|tool| tool.locate()).collect()
    }

    pub(crate) fn build(self, workspace: &Workspace, trace: bool) -> Result<Build, Error> {
        let (top, sources) = workspace.testbench(self.language())?;
        let tools = self.locate()?;
        let compiled = self.compile(&tools, workspace, &top, &sources, trace)?;
        Ok(Build { top, sources, tools, compiled, trace })
    }

    /// Fails unless the simulator builds and runs a bench that cannot be at fault.
    fn check_itself(self, time_limit: Duration) -> Result<(), Error> {
        let mut workspace = blame::trivial_workspace()?;
        workspace.time_limit = time_limit;
        let build = self.build(&workspace, false)?;
        let last = if build.compiled.succeeded { self.execute(&workspace, &build, false)? } else { build.compiled };
        if last.succeeded && last.log.contains("PASS:") {
            return Ok(());
        }
        Err(self.tools()[0].broke(format!("cannot run even a trivial testbench:\n{}", last.tail())))
    }

    fn simulate(self, workspace: &Workspace, build: &Build, capture: bool) -> Result<Run, Error> {
        let Build { sources, tools, compiled, .. } = build;
        let ran = compiled.succeeded.then(|| self.execute(workspace, build, capture)).transpose()?;

        let lines = || compiled.log.lines().chain(ran.iter().flat_map(|ran| ran.log.lines()));
        let warnings = lines().filter(|line| line.to_lowercase().contains("warning") && !line.contains("g++"));
        let mut failures: Vec<String> =
            lines().filter_map(|line| line.strip_prefix("FAIL: ")).map(str::to_owned).collect();
        let last = ran.as_ref().unwrap_or(compiled);
        let verdict =
            lines().find_map(|line| line.strip_prefix("PASS: ")).filter(|_| last.succeeded && failures.is_empty());
        if verdict.is_none() && failures.is_empty() {
            if !blame::has_error_in(&last.log, sources) {
                return Err(self.tools()[0].broke(format!("gave no verdict:\n{}", last.tail())));
            }
            self.check_itself(workspace.time_limit)?;
            failures.push(last.tail());
        }
        let figure =
            |key: &str| verdict?.split(' ').find_map(|pair| pair.strip_prefix(key)?.trim().parse::<usize>().ok());
        Ok(Run {
            simulator: self,
            version: tools[0].version.clone(),
            passed: verdict.is_some(),
            frames: figure("frames=").unwrap_or(0),
            outputs: figure("outputs=").unwrap_or(0),
            latency_cycles: figure("latency="),
            interval_cycles: figure("interval=").filter(|cycles| *cycles > 0),
            warnings: warnings.map(str::to_owned).collect(),
            failures,
            waveform: None,
            mismatch_cycle: None,
        })
    }

    fn compile(
        self,
        tools: &[Installation],
        workspace: &Workspace,
        top: &str,
        sources: &[String],
        trace: bool,
    ) -> Result<Outcome, Error> {
        let run = |options: &[&str], sources: &[String]| {
            let args = options.iter().copied().chain(sources.iter().map(String::as_str));
            tools[0].run(workspace.path(), args, workspace.time_limit)
        };
        match self {
            Self::Verilator => {
                let toolchain = Toolchain { verilator: &tools[0], compiler: &tools[1], make: &tools[2] };
                toolchain.build(workspace, top, sources, trace)
            }
            Self::Icarus => run(&["-g2005", "-s", top, "-o", "simulate.vvp"], sources),
            Self::Ghdl => {
                // Importing first lets GHDL find the order of files that a user has added.
                let imported = run(&["-i", "--std=08"], sources)?;
                if imported.succeeded { run(&["-m", "--std=08", top], &[]) } else { Ok(imported) }
            }
        }
    }

    fn execute(self, workspace: &Workspace, build: &Build, capture: bool) -> Result<Outcome, Error> {
        let Build { top, tools, trace, .. } = build;
        let [capture_option, trace_option, rounds_option] =
            if self == Self::Ghdl { ["-gCAPTURE", "--vcd", "-gROUNDS"] } else { ["+capture", "+vcd", "+rounds"] };
        let options = [
            capture.then(|| format!("{capture_option}={CAPTURE}")),
            trace.then(|| format!("{trace_option}={WAVEFORM}")),
            workspace.rounds.map(|rounds| format!("{rounds_option}={rounds}")),
        ];
        let args = |first: &[&str]| {
            first.iter().map(|arg| (*arg).to_owned()).chain(options.iter().flatten().cloned()).collect::<Vec<_>>()
        };
        let (folder, limit) = (workspace.path(), workspace.time_limit);
        match self {
            Self::Verilator => Tool::VERILATOR.run(
                Command::new(folder.join("obj_dir/simulate")).args(args(&[START_AT_ONES])),
                folder,
                limit,
            ),
            Self::Icarus => tools[1].run(folder, args(&["-n", "simulate.vvp"]), limit),
            Self::Ghdl => tools[0].run(folder, args(&["-r", "--std=08", top]), limit),
        }
    }
}
