//! Proves the assertions of a folder's `formal/` on its Verilog, with Yosys and ABC.
//!
//! Each product becomes a free input, as does each word from a memory that no handshake depends on. The model then has
//! every behaviour of the core and more, so what holds for it holds for the core.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use ofdmgen_rtl::Language;
use serde::Serialize;

use crate::{Error, Installation, Tool, Workspace, blame};

/// From Verilog to one graph of AND gates and latches. Registers start with any value, as in the hardware.
const TO_GATES: &str = "proc -norom; flatten; opt_expr -keepdc; opt_clean; memory_collect; delete t:$mul; \
    select -set control w:*_tready w:*_tvalid w:*_tlast w:*tlast_error %u %u %u %ci*; delete t:$mem_v2 @control %d; \
    memory_map; opt_clean; setundef -undriven -expose; setundef -zero; techmap; opt_expr -keepdc; opt_clean; aigmap; \
    opt_clean; write_rtlil model.il; write_aiger -zinit -map model.aim model.aig";

/// What became of an assertion.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// It holds for ever, on any input.
    Proved,
    /// It holds for [`Proof::cycles`] after power-up, on any input. The time ran out before more was known.
    Bounded,
    /// Some input breaks it.
    Failed,
}

/// The result for one assertion.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Proof {
    /// The name of its flag.
    pub property: String,
    /// What it would mean for that flag to rise.
    pub violation: String,
    /// Whether it can.
    pub verdict: Verdict,
    /// The cycles of a bounded check, or the cycle of a failure, counted from 0.
    pub cycles: Option<usize>,
    /// Where the waveform of a failure was kept.
    pub waveform: Option<PathBuf>,
}

/// The model checker.
#[derive(Debug)]
pub struct Prover {
    yosys: Installation,
    abc: Installation,
    /// The processor time for a proof of each assertion. Where that is not enough, a bounded check gets as much again.
    pub time: Duration,
}

/// The number that follows `mark` in a log.
fn number_after(log: &str, mark: &str) -> Option<usize> {
    let (_, rest) = log.rsplit_once(mark)?;
    rest.trim_start().split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}

fn read(workspace: &Workspace, name: &str) -> Result<Vec<u8>, Error> {
    let path = workspace.path().join(name);
    fs::read(&path).map_err(Error::io(&path))
}

fn read_text(workspace: &Workspace, name: &str) -> Result<String, Error> {
    Ok(String::from_utf8_lossy(&read(workspace, name)?).into_owned())
}

impl Prover {
    /// The usual value of [`Self::time`].
    pub const DEFAULT_TIME: Duration = Duration::from_secs(20);

    /// Fails unless the tools are there.
    pub fn new() -> Result<Self, Error> {
        Ok(Self { yosys: Tool::YOSYS.locate()?, abc: Tool::ABC.locate()?, time: Self::DEFAULT_TIME })
    }

    /// Tries every assertion. The waveform of one that fails is kept as `<stem>-<property>.vcd`.
    pub fn prove(&self, workspace: &Workspace, stem: Option<&Path>) -> Result<Vec<Proof>, Error> {
        let top = self.build_model(workspace)?;
        let map = read_text(workspace, "model.aim")?;
        let properties = map.lines().filter_map(|line| match line.split(' ').collect::<Vec<_>>()[..] {
            ["output", index, _, name] => Some((index, name)),
            _ => None,
        });
        let prove = |(index, property): (&str, &str)| {
            let (verdict, cycles) = self.check(workspace, index)?;
            let waveform = stem.filter(|_| verdict == Verdict::Failed);
            let waveform = waveform.map(|stem| PathBuf::from(format!("{}-{property}.vcd", stem.display())));
            waveform.iter().try_for_each(|kept| self.replay(workspace, index, kept))?;
            let declaration =
                top.lines().find(|line| line.contains("output") && line.contains(&format!(" {property}")));
            let violation = declaration.and_then(|line| line.split_once("// ")).map_or("", |(_, comment)| comment);
            Ok(Proof { property: property.to_owned(), violation: violation.to_owned(), verdict, cycles, waveform })
        };
        let proofs: Vec<Proof> = std::thread::scope(|scope| {
            let running = Vec::from_iter(properties.map(|property| scope.spawn(move || prove(property))));
            let finished = running.into_iter().map(|thread| thread.join().expect("a proof does not panic"));
            finished.collect::<Result<_, Error>>()
        })?;
        if proofs.is_empty() {
            Err(Error::Files("the top level in formal/ has no outputs".to_owned()))
        } else {
            Ok(proofs)
        }
    }

    /// Writes `model.aig`, with an output for each assertion. Gives the text of the top level.
    fn build_model(&self, workspace: &Workspace) -> Result<String, Error> {
        let assertions = workspace.sources("formal", Language::Verilog);
        let top =
            assertions.iter().find_map(|path| Some((path, path.strip_prefix("formal/")?.strip_suffix("_formal.v")?)));
        let (path, name) = top.ok_or_else(|| {
            let help = "generate it again, with Verilog and without --rtl-only";
            Error::Files(format!("the folder has no formal/ with Verilog assertions; {help}"))
        })?;
        let sources = [workspace.rtl(Language::Verilog), assertions.clone()].concat();
        let script = format!("read_verilog {}; hierarchy -check -top {name}_formal; {TO_GATES}", sources.join(" "));
        let outcome = self.yosys.run(workspace.path(), ["-q", "-p", &script], workspace.time_limit)?;
        match outcome.succeeded {
            true => read_text(workspace, path),
            false if blame::has_error_in(&outcome.log, &sources) => Err(Error::Files(outcome.tail())),
            false => Err(Tool::YOSYS.broke(format!("failed:\n{}", outcome.tail()))),
        }
    }

    /// Runs one of ABC's engines on the logic that an output depends on. Gives its log.
    fn run_engine(&self, workspace: &Workspace, output: &str, engine: &str) -> Result<String, Error> {
        let seconds = self.time.as_secs().max(1);
        let script = format!(
            "read model.aig; cone -s -O {output}; scleanup; scorr; {engine} -T {seconds}; write_cex -a trace{output}.txt"
        );
        Ok(self.abc.run(workspace.path(), ["-q", &script], workspace.time_limit)?.log)
    }

    fn check(&self, workspace: &Workspace, output: &str) -> Result<(Verdict, Option<usize>), Error> {
        let failure =
            |log: &str| number_after(log, "was asserted in frame").map(|cycle| (Verdict::Failed, Some(cycle)));
        let log = self.run_engine(workspace, output, "pdr")?;
        if log.contains("Property proved") {
            return Ok((Verdict::Proved, None));
        }
        if let Some(failure) = failure(&log) {
            return Ok(failure);
        }
        let log = self.run_engine(workspace, output, "bmc3")?;
        let bound = number_after(&log, "No output asserted in").map(|cycles| (Verdict::Bounded, Some(cycles)));
        failure(&log).or(bound).ok_or_else(|| Tool::ABC.broke(format!("gave no verdict:\n{log}")))
    }

    /// Plays the inputs that ABC has found through the whole model.
    fn replay(&self, workspace: &Workspace, output: &str, kept: &Path) -> Result<(), Error> {
        let model = read(workspace, "model.aig")?;
        let header = String::from_utf8_lossy(model.split(|byte| *byte == b'\n').next().unwrap_or_default());
        let latches = header.split(' ').nth(3).and_then(|count| count.parse().ok()).unwrap_or(0);
        // The first line has the latches that were left after ABC's own simplifying. All start at zero.
        let trace = read_text(workspace, &format!("trace{output}.txt"))?.replace("# DONE", "");
        let inputs = Vec::from_iter(trace.lines().skip(1).filter(|line| !line.is_empty()));
        let witness = format!("1\nb0\n{}\n{}\n.\n", "0".repeat(latches), inputs.join("\n"));
        workspace.write(&format!("trace{output}.aiw"), witness)?;
        let script =
            format!("read_rtlil model.il; sim -clock aclk -r trace{output}.aiw -map model.aim -vcd trace{output}.vcd");
        self.yosys.run_ok(workspace.path(), ["-q", "-p", &script], workspace.time_limit)?;
        fs::write(kept, read(workspace, &format!("trace{output}.vcd"))?).map_err(Error::io(kept))
    }
}
