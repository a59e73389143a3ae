//! Self-checking testbenches for a design with AXI4-Stream ports.

use askama::Template;

use crate::{Language, SourceFile};

/// The most bits that Verilator 5.006 takes in one argument of `$fscanf` or `$fwrite`.
const MAX_ARGUMENT_WIDTH: u32 = 8192;

/// One number in `tdata`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct BenchField {
    /// What a mismatch calls it.
    pub name: String,
    /// Its lowest bit.
    pub low: u32,
    /// Its bits, with the padding.
    pub width: u32,
    /// Whether it is two's complement.
    pub signed: bool,
}

/// The frames on one port.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct BenchPort {
    /// The fields of a beat, lowest first.
    pub fields: Vec<BenchField>,
    /// Beats in a frame.
    pub beats: usize,
}

impl BenchPort {
    /// The bits of `tdata`.
    pub fn width(&self) -> u32 {
        self.fields.iter().map(|field| field.width).sum()
    }
}

/// A testbench, `<name>_tb`, that replays `stimulus.hex` and holds the output against `expected.hex`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Bench {
    /// The name of the design's top module.
    pub name: String,
    /// Comment lines for the head of the file.
    pub banner: Vec<String>,
    /// `s_axis`.
    pub input: BenchPort,
    /// `m_axis`.
    pub output: BenchPort,
    /// The role and the beats of each `s_axis_<role>`, which `load_<role>.hex` feeds.
    pub loads: Vec<(String, BenchPort)>,
    /// The status outputs, which are held against the bits of `status.hex`, the lowest first.
    pub flags: Vec<String>,
    /// If output leaves before a frame is whole: the output beats of a frame that `tlast` ends after half of its beats.
    pub cut_through: Option<usize>,
    /// Cycles from the last input beat of a frame to its last output beat. The bench's time-out follows from it.
    pub latency: usize,
    /// Cycles from one frame to the next.
    pub interval: usize,
}

#[derive(Template)]
#[template(path = "verilog/testbench.v", escape = "none")]
struct VerilogBench<'a> {
    b: &'a Bench,
}

#[derive(Template)]
#[template(path = "vhdl/testbench.vhd", escape = "none")]
struct VhdlBench<'a> {
    b: &'a Bench,
}

#[derive(Template)]
#[template(path = "bench_plan.txt")]
struct Plan<'a> {
    b: &'a Bench,
}

impl Bench {
    /// The comment at the head of the file, which both languages share.
    fn plan(&self) -> String {
        Plan { b: self }.to_string()
    }

    /// The most frames in the run with stalls. Three fill both buffers; short frames need more to meet every case.
    fn stall_frames(&self) -> usize {
        (4000 / self.interval.max(1)).max(3)
    }

    /// The bits that the Verilog bench reads a line into: a digit more than any port has.
    fn word_width(&self) -> u32 {
        let loads = self.loads.iter().map(|(_, port)| port.width());
        loads.fold(self.input.width() + self.output.width(), u32::max) + 4
    }

    fn has_wide_words(&self) -> bool {
        self.word_width() > MAX_ARGUMENT_WIDTH
    }

    /// The bits of a line of `status.hex`.
    fn status_width(&self) -> usize {
        self.flags.len().next_multiple_of(4)
    }

    /// The testbench's file.
    pub fn render(&self, language: Language) -> SourceFile {
        let stem = format!("{}_tb", self.name);
        match language {
            Language::Verilog => SourceFile::new(&stem, language, &VerilogBench { b: self }),
            Language::Vhdl => SourceFile::new(&stem, language, &VhdlBench { b: self }),
        }
    }
}
