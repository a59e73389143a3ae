//! The keys at the top of a design that fit its HDL to a project. None changes a value.

use crate::{Design, Error, Flag, Signal, SignalKind};

const BACK_PRESSURE: &str = "back_pressure";
const OVERFLOW_FLAG: &str = "overflow_flag";
const CLOCK_MHZ: &str = "clock_mhz";
const RAM_STYLE: &str = "ram_style";
const ROM_STYLE: &str = "rom_style";

/// The flag that [`HdlOptions::overflow_flag`] asks for.
#[doc(hidden)]
pub const OVERFLOW: Flag = Flag { name: "overflow", meaning: "a value of the frame did not fit its format" };

/// Where synthesis should put a memory.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum MemoryStyle {
    /// The tool decides.
    #[default]
    Auto,
    /// Block RAM, which is M10K on Intel's devices.
    Block,
    /// Block RAM, for Intel's devices with M9K.
    M9k,
    /// Block RAM, for Intel's devices with M20K.
    M20k,
    /// LUTs.
    Distributed,
    /// Flip-flops. It is for RAM only.
    Registers,
    /// AMD's UltraRAM. It is for RAM only.
    Ultra,
}

impl MemoryStyle {
    /// Those of a table come first.
    const NAMES: [(&str, Self); 7] = [
        ("auto", Self::Auto),
        ("block", Self::Block),
        ("M9K", Self::M9k),
        ("M20K", Self::M20k),
        ("distributed", Self::Distributed),
        ("registers", Self::Registers),
        ("ultra", Self::Ultra),
    ];
    const OF_TABLES: usize = 5;

    /// Its name in a design file.
    pub fn name(self) -> &'static str {
        Self::NAMES.iter().find(|(_, style)| *style == self).expect("every style has a name").0
    }
}

/// How a design's HDL meets its surroundings. In a system, those of the outermost design hold for every part.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct HdlOptions {
    /// Whether the outputs have `tready`. Without it no pipeline needs a clock enable.
    pub back_pressure: bool,
    /// Whether each core that computes has the status flag `overflow`, for all of its signals.
    pub overflow_flag: bool,
    /// The clock rate in the constraints.
    pub clock_mhz: f64,
    /// For each RAM.
    pub ram_style: MemoryStyle,
    /// For each table.
    pub rom_style: MemoryStyle,
}

impl Default for HdlOptions {
    fn default() -> Self {
        let auto = MemoryStyle::Auto;
        Self { back_pressure: true, overflow_flag: false, clock_mhz: 100.0, ram_style: auto, rom_style: auto }
    }
}

impl HdlOptions {
    pub(crate) const KEYS: [&str; 5] = [BACK_PRESSURE, OVERFLOW_FLAG, CLOCK_MHZ, RAM_STYLE, ROM_STYLE];

    pub(crate) fn read(design: &Design) -> Result<Self, Error> {
        let root = design.root()?;
        let default = Self::default();
        Ok(Self {
            back_pressure: root.switch(BACK_PRESSURE)?.unwrap_or(default.back_pressure),
            overflow_flag: root.switch(OVERFLOW_FLAG)?.unwrap_or(default.overflow_flag),
            clock_mhz: root.number(CLOCK_MHZ, 0.001..=2000.0)?.unwrap_or(default.clock_mhz),
            ram_style: root.choice(RAM_STYLE, &MemoryStyle::NAMES)?.unwrap_or_default(),
            rom_style: root.choice(ROM_STYLE, &MemoryStyle::NAMES[..MemoryStyle::OF_TABLES])?.unwrap_or_default(),
        })
    }

    /// Gives a part the one option that its own model depends on.
    pub(crate) fn pass_on(self, part: &mut Design) {
        part.insert(&[OVERFLOW_FLAG], self.overflow_flag);
    }

    /// The flags that the options add to a core with these signals.
    pub(crate) fn flags(self, signals: &[Signal]) -> Vec<Flag> {
        let computes = signals.iter().any(|signal| signal.kind == SignalKind::Computed);
        Vec::from_iter((self.overflow_flag && computes).then_some(OVERFLOW))
    }

    /// Each key, with its value and its meaning.
    pub(crate) fn entries(self) -> [(&'static str, toml::Value, &'static str); 5] {
        [
            (BACK_PRESSURE, self.back_pressure.into(), "false drops m_axis_tready, and with it the clock enable"),
            (OVERFLOW_FLAG, self.overflow_flag.into(), "true reports every overflow on a port"),
            (CLOCK_MHZ, self.clock_mhz.into(), "for the constraints"),
            (RAM_STYLE, self.ram_style.name().into(), "auto, block, M9K, M20K, distributed, registers or ultra"),
            (ROM_STYLE, self.rom_style.name().into(), "auto, block, M9K, M20K or distributed"),
        ]
    }
}
