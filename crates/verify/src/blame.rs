//! When a bench gives no verdict: is the design at fault, or the simulator?
//!
//! The design is, only if the simulator reports an error at a line of its sources, and runs a trivial bench well. A
//! broken installation also points at sources, for instance at the line that names a library which it has lost.

use crate::{Error, Workspace};

const TRIVIAL_VERILOG: &str = "module trivial_tb;
  initial begin
    #1 $display(\"PASS: \");
    $finish;
  end
endmodule
";

const TRIVIAL_VHDL: &str = "library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use std.textio.all;
entity trivial_tb is
end entity;
architecture bench of trivial_tb is
begin
  process
    variable verdict : line;
  begin
    write(verdict, string'(\"PASS: \"));
    writeline(output, verdict);
    wait;
  end process;
end architecture;
";

/// A workspace that passes on any simulator that works.
pub(crate) fn trivial_workspace() -> Result<Workspace, Error> {
    let workspace = Workspace::new()?;
    workspace.write("verilog/trivial.v", "module trivial;\nendmodule\n")?;
    workspace.write("vhdl/trivial.vhd", "entity trivial is\nend entity;\n")?;
    workspace.write("tb/trivial_tb.v", TRIVIAL_VERILOG)?;
    workspace.write("tb/trivial_tb.vhd", TRIVIAL_VHDL)?;
    Ok(workspace)
}

/// Whether the log has an error at `SOURCE:LINE`. A tool that merely repeats its command line names no line.
pub(crate) fn has_error_in(log: &str, sources: &[String]) -> bool {
    let points_at = |line: &str, source: &String| {
        line.split_once(&format!("{source}:")).is_some_and(|(_, rest)| rest.starts_with(|c: char| c.is_ascii_digit()))
    };
    // An indented line goes on from a message above it, which may be a warning.
    let is_error = |line: &&str| {
        let text = line.to_lowercase();
        !line.starts_with(' ') && !["%warning", "warning:", "internal error"].iter().any(|mark| text.contains(mark))
    };
    log.lines().filter(is_error).any(|line| sources.iter().any(|source| points_at(line, source)))
}
