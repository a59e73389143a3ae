//! What a design costs: its bits, or its share of an FPGA, estimated from the netlist.

use ofdmgen_rtl::Resources;
use serde::Serialize;

/// What the search minimises.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Cost {
    /// The sum of the signals' widths, without constant factors.
    #[default]
    Bits,
    /// [`Estimate::area`].
    Fpga(Family),
}

/// The sizes of an FPGA family's blocks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Family {
    name: &'static str,
    lut_inputs: u32,
    /// The signed operands of a DSP block, the wider first.
    dsp: (u32, u32),
    /// A block RAM's bits without parity, and its widest port with parity.
    block: (u64, u32),
    /// The bits of RAM in a LUT, if LUTs can be RAM.
    lut_ram_bits: Option<u64>,
}

/// The resources of a design.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// DSP blocks.
    pub dsps: u64,
    /// LUTs in all uses.
    pub luts: u64,
    /// Flip-flops.
    pub flip_flops: u64,
    /// Block RAMs.
    pub block_rams: u64,
    /// All of them in LUTs: a flip-flop counts as a half, a DSP block as 100, and 18 kbit of block RAM as 200.
    pub area: f64,
}

const DSP_LUTS: f64 = 100.0;
const BLOCK_BITS_A_LUT: f64 = 16384.0 / 200.0;

impl Family {
    /// Every family, under the names that `synth` has for them.
    pub const ALL: [Self; 4] = [
        Self { name: "xc4v", lut_inputs: 4, dsp: (18, 18), block: (16384, 36), lut_ram_bits: Some(8) },
        Self { name: "xc7", lut_inputs: 6, dsp: (25, 18), block: (16384, 36), lut_ram_bits: Some(48) },
        Self { name: "ecp5", lut_inputs: 4, dsp: (18, 18), block: (16384, 36), lut_ram_bits: Some(11) },
        Self { name: "ice40", lut_inputs: 4, dsp: (16, 16), block: (4096, 16), lut_ram_bits: None },
    ];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        self.name
    }

    fn add_multiplier(self, (a, b): (u32, u32), sum: &mut Estimate) {
        let (wide, narrow) = (a.max(b), a.min(b));
        if narrow < 2 || wide + narrow < 9 {
            sum.luts += u64::from(wide * narrow);
            return;
        }
        // Every slice of an operand but the top one gives up a bit for its sign.
        let slices = |width: u32, port: u32| u64::from((width - 1).div_ceil(port - 1));
        let blocks = slices(wide, self.dsp.0) * slices(narrow, self.dsp.1);
        sum.dsps += blocks;
        sum.luts += (blocks - 1) * u64::from(wide + narrow) / 2;
    }

    /// The fewest block RAMs over the shapes that one can take. Ports of 9 bits and more have the parity bits too.
    fn blocks(self, (width, depth): (u32, usize)) -> u64 {
        let (bits, widest) = self.block;
        let shape = |data: u32| {
            let port = if widest % 9 == 0 { data + data / 8 } else { data };
            (port <= widest).then(|| u64::from(width.div_ceil(port)) * (depth as u64).div_ceil(bits / u64::from(data)))
        };
        [1, 2, 4, 8, 16, 32].into_iter().filter_map(shape).min().unwrap_or(0)
    }

    /// A memory goes into LUTs or into block RAM, whichever is smaller.
    fn add_memory(self, (width, depth): (u32, usize), bits_a_lut: Option<u64>, sum: &mut Estimate) {
        let (blocks, bits) = (self.blocks((width, depth)), u64::from(width) * depth as u64);
        let shallowest = 1 << self.lut_inputs.min(5);
        let luts = bits_a_lut.map_or(bits, |each| (u64::from(width) * depth.max(shallowest) as u64).div_ceil(each));
        if luts as f64 * BLOCK_BITS_A_LUT < (blocks * self.block.0) as f64 {
            sum.luts += luts;
            sum.flip_flops += u64::from(width) + if bits_a_lut.is_none() { bits } else { 0 };
        } else {
            sum.block_rams += blocks;
        }
    }

    /// What a netlist would take.
    pub fn estimate(self, resources: &Resources) -> Estimate {
        let mut sum =
            Estimate { luts: resources.logic_bits, flip_flops: resources.register_bits, ..Estimate::default() };
        resources.multipliers.iter().for_each(|operands| self.add_multiplier(*operands, &mut sum));
        resources.roms.iter().for_each(|shape| self.add_memory(*shape, Some(1 << self.lut_inputs), &mut sum));
        resources.rams.iter().for_each(|shape| self.add_memory(*shape, self.lut_ram_bits, &mut sum));
        let blocks = DSP_LUTS * sum.dsps as f64 + (sum.block_rams * self.block.0) as f64 / BLOCK_BITS_A_LUT;
        Estimate { area: sum.luts as f64 + sum.flip_flops as f64 / 2.0 + blocks, ..sum }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_come_in_the_steps_of_the_data_sheets() {
        let [_, xc7, ecp5, ice40] = Family::ALL;
        let dsps = |family: Family, operands| {
            let mut sum = Estimate::default();
            family.add_multiplier(operands, &mut sum);
            sum.dsps
        };
        assert_eq!([(18, 25), (26, 18), (19, 19), (3, 3)].map(|operands| dsps(xc7, operands)), [1, 2, 2, 0]);
        assert_eq!([(18, 18), (19, 18), (19, 19)].map(|operands| dsps(ecp5, operands)), [1, 2, 4]);
        assert_eq!([(18, 1024), (19, 1024), (36, 512), (9, 2049)].map(|shape| xc7.blocks(shape)), [1, 2, 1, 2]);
        assert_eq!([(16, 256), (17, 256)].map(|shape| ice40.blocks(shape)), [1, 2]);
    }
}
