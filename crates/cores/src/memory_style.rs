//! The attributes that tell synthesis where to put a memory: AMD's `ram_style` and `rom_style` (UG901), which Yosys reads
//! too, and Intel's `ramstyle` and `romstyle` (Quartus Prime User Guide: Design Compilation).

use ofdmgen_model::MemoryStyle;
use ofdmgen_rtl::Attribute;

/// The style in AMD's words and in Intel's.
fn words(style: MemoryStyle) -> Option<[&'static str; 2]> {
    match style {
        MemoryStyle::Block => Some(["block", "M10K"]),
        MemoryStyle::M9k => Some(["block", "M9K"]),
        MemoryStyle::M20k => Some(["block", "M20K"]),
        MemoryStyle::Distributed => Some(["distributed", "MLAB"]),
        MemoryStyle::Registers => Some(["registers", "logic"]),
        MemoryStyle::Ultra => Some(["ultra", "M20K"]),
        _ => None,
    }
}

/// No core uses what it reads in the cycle that writes the same word, and `no_rw_check` spares Quartus the logic for that case.
pub(crate) fn of_rams(style: MemoryStyle) -> Vec<Attribute> {
    let attributes =
        |[amd, intel]: [&str; 2]| vec![("ram_style", amd.to_owned()), ("ramstyle", format!("{intel}, no_rw_check"))];
    words(style).map(attributes).unwrap_or_default()
}

pub(crate) fn of_tables(style: MemoryStyle) -> Vec<Attribute> {
    // Not every family can initialise an MLAB, and a table in LUTs needs none.
    let attributes =
        |[amd, intel]: [&str; 2]| vec![("rom_style", amd.to_owned()), ("romstyle", intel.replace("MLAB", "logic"))];
    words(style).map(attributes).unwrap_or_default()
}
