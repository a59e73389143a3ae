//! Self-checking testbenches for a design with AXI4-Stream ports.

use askama::Template;

use crate::netlist::AWAKE;
use crate::{Language, Netlist, SourceFile};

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
    /// Beats in the first frame.
    pub beats: usize,
}

impl BenchPort {
    /// The bits of `tdata`.
    pub fn width(&self) -> u32 {
        self.fields.iter().map(|field| field.width).sum()
    }
}

/// An input `s_axis_<role>`, which `load_<role>.hex` feeds.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct BenchLoad {
    /// Its role.
    pub role: String,
    /// Its frames.
    pub port: BenchPort,
    /// Whether it is a stream of data with a frame for each of `s_axis`, which need not wait for it.
    pub every_frame: bool,
}

/// An output `m_axis<suffix>`, which is held against `expected<suffix>.hex`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct BenchOutput {
    /// Nothing, or an underscore and its name.
    pub suffix: String,
    /// Its frames.
    pub port: BenchPort,
}

/// An input frame that `tlast` ends early.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Runt {
    /// Its beats.
    pub beats: usize,
    /// The beats that each output gives for it.
    pub outputs: Vec<usize>,
}

/// For a design whose vector files mark each beat with `tlast` and `tuser`, since its frames cannot just be counted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Marks {
    /// The width of `tuser`, if there is one.
    pub tag_bits: u32,
    /// The input frames after which the design's patterns start again.
    pub period: usize,
    /// Whether input frames may have any length, so that no `tlast` is wrong.
    pub any_length: bool,
    /// Whether an output frame may start before the input frame that completes it.
    pub starts_early: bool,
}

/// A testbench, `<name>_tb`, that replays `stimulus.hex` and holds the output against `expected.hex`.
#[derive(Debug, Clone)]
pub struct Bench {
    /// The name of the design's top module.
    pub name: String,
    /// Comment lines for the head of the file.
    pub banner: Vec<String>,
    /// `s_axis`.
    pub input: BenchPort,
    /// The frames in the pattern of its lengths.
    pub lengths: usize,
    /// The short frames to send in place of the first of that pattern.
    pub runts: Vec<Runt>,
    /// `m_axis`, and then any others.
    pub outputs: Vec<BenchOutput>,
    /// The further inputs.
    pub loads: Vec<BenchLoad>,
    /// The status outputs, which are held against the bits of `status.hex`, the lowest first.
    pub flags: Vec<String>,
    /// Set unless each input frame has one length, and gives one frame on the one output.
    pub marks: Option<Marks>,
    /// Whether loaded values decide when beats move, and where frames end.
    pub loads_steer: bool,
    /// Whether the outputs have `tready`.
    pub back_pressure: bool,
    /// Whether output may leave before its input frame is whole.
    pub cuts_through: bool,
    /// The most cycles that an output can be in coming. The bench's time-out follows from it.
    pub latency: usize,
    /// The latency, if both it and the interval are known to the cycle.
    pub exact_latency: Option<usize>,
    /// Cycles from one frame to the next.
    pub interval: usize,
    /// For an input that rests after each beat: how many times longer than usual its gaps must be to outlast that.
    pub gap_scale: usize,
    /// The random runs, unless the simulator is given another number.
    pub rounds: usize,
    /// The design's handshake logic alone, which the bench holds the design to in every cycle.
    pub twin: Netlist,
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
    /// A random run sends frames for about this many cycles, where they are short, and its long stops take as many.
    pub const STALL_CYCLES: usize = 400;

    /// The comment at the head of the file, which both languages share.
    fn plan(&self) -> String {
        Plan { b: self }.to_string()
    }

    fn is_marked(&self) -> bool {
        self.marks.is_some()
    }

    fn passes_runts(&self) -> bool {
        self.runts.iter().flat_map(|runt| &runt.outputs).any(|beats| *beats > 0)
    }

    fn has_port_loads(&self) -> bool {
        self.loads.iter().any(|load| !load.every_frame)
    }

    /// Whether a run without the later loads measures the interval. The files must still tell where its frames end.
    fn has_steady_run(&self) -> bool {
        self.has_port_loads() && !self.loads_steer
    }

    /// Whether the steady run sends the first frame over and over. If not, the files give its values only up to the
    /// next load.
    fn repeats_a_frame(&self) -> bool {
        self.has_port_loads() && !self.is_marked() && self.loads.iter().all(|load| !load.every_frame)
    }

    /// For a core so slow that a run has only one long stop: the beats to let pass, for that to meet the status flags.
    fn beats_before_flags(&self) -> Option<usize> {
        (!self.flags.is_empty() && self.interval > Self::STALL_CYCLES).then(|| self.outputs[0].port.beats - 1)
    }

    /// The cycles in which loads reach their parts, once the ports have taken them.
    fn settling(&self) -> usize {
        16 + self.loads.iter().map(|load| load.port.beats).sum::<usize>()
    }

    /// The outputs of the twin that the design has too.
    fn handshakes(&self) -> Vec<String> {
        self.twin
            .ports()
            .into_iter()
            .filter(|port| !port.is_input && port.name != AWAKE)
            .map(|port| port.name)
            .collect()
    }

    /// The registers of the twin that have a reset.
    fn awake_width(&self) -> u32 {
        self.twin.ports().iter().find(|port| port.name == AWAKE).expect("a valid flag has a reset").width
    }

    fn output_signals(&self) -> &'static [&'static str] {
        if self.back_pressure { &["tdata", "tvalid", "tready", "tlast"] } else { &["tdata", "tvalid", "tlast"] }
    }

    /// A bit for each output. Beyond 16, they share bits.
    fn every_output(&self) -> u32 {
        (1 << self.outputs.len().min(16)) - 1
    }

    fn tag_bits(&self) -> u32 {
        self.marks.map_or(0, |marks| marks.tag_bits)
    }

    fn has_tags(&self) -> bool {
        self.tag_bits() > 0
    }

    /// The bits of the column `tuser` in a file.
    fn tag_width(&self) -> u32 {
        self.tag_bits().next_multiple_of(4)
    }

    fn period(&self) -> usize {
        self.marks.map_or(1, |marks| marks.period)
    }

    fn any_length(&self) -> bool {
        self.marks.is_some_and(|marks| marks.any_length)
    }

    fn starts_early(&self) -> bool {
        self.marks.is_some_and(|marks| marks.starts_early)
    }

    /// Whether an output beat may come before `s_axis` has started its frame.
    fn outputs_run_ahead(&self) -> bool {
        self.starts_early() || self.loads.iter().any(|load| load.every_frame)
    }

    /// The most frames in a random run. Three fill both buffers; short frames need more to meet every case.
    fn stall_frames(&self) -> usize {
        (Self::STALL_CYCLES / self.interval.max(1)).max(2 * self.period() + 1)
    }

    /// The bits that the Verilog bench reads a line into: a digit more than any port has.
    fn word_width(&self) -> u32 {
        let ports = self.loads.iter().map(|load| &load.port).chain(self.outputs.iter().map(|output| &output.port));
        ports.map(BenchPort::width).fold(self.input.width().max(self.status_width() as u32), u32::max) + 4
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
        let mut file = match language {
            Language::Verilog => SourceFile::new(&stem, language, &VerilogBench { b: self }),
            Language::Vhdl => SourceFile::new(&stem, language, &VhdlBench { b: self }),
        };
        let twin = String::from_iter(self.twin.render(language, &[]).into_iter().map(|module| module.text + "\n"));
        // VHDL needs an entity before its use, and a reader wants the plan first.
        let plan_end = file.text.find("\n\n").map_or(0, |end| end + 2);
        file.text.insert_str(plan_end, &twin);
        file
    }
}
