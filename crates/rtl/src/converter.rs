//! A bench that feeds a design as a converter does, and writes down what comes out and when. It checks nothing.

use std::ops::Range;

use askama::Template;

use crate::{BenchOutput, Language, SourceFile};

/// Such a bench, `<name>_tb`, for a design with no loads and no tags.
#[derive(Debug, Clone)]
pub struct ConverterBench {
    /// The name of the design's top module.
    pub name: String,
    /// The bits of `s_axis_tdata`.
    pub input_width: u32,
    /// `m_axis`, and then any others.
    pub outputs: Vec<BenchOutput>,
    /// The status outputs.
    pub flags: Vec<String>,
    /// Whether the outputs have `tready`.
    pub back_pressure: bool,
    /// The cycles from one sample to the next.
    pub pace: usize,
    /// The samples during which `tready` is low.
    pub stall: Range<usize>,
    /// The cycles of silence after which no more output can come.
    pub longest_wait: usize,
}

#[derive(Template)]
#[template(path = "verilog/converter.v", escape = "none")]
struct VerilogBench<'a> {
    b: &'a ConverterBench,
}

#[derive(Template)]
#[template(path = "vhdl/converter.vhd", escape = "none")]
struct VhdlBench<'a> {
    b: &'a ConverterBench,
}

impl ConverterBench {
    /// The bench's file. The VHDL is of 2008.
    pub fn render(&self, language: Language) -> SourceFile {
        let stem = format!("{}_tb", self.name);
        match language {
            Language::Verilog => SourceFile::new(&stem, language, &VerilogBench { b: self }),
            Language::Vhdl => SourceFile::new(&stem, language, &VhdlBench { b: self }),
        }
    }
}
