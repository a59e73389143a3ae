//! The flags that settle a sample file that could be read in more than one way.

use ofdmgen_samples::{Coding, Decimal, FileFormat, Packing, Radix, ReadOptions};

#[derive(Debug, clap::Args)]
pub(crate) struct ReadArgs {
    /// The file's type, where its name does not tell: text, cf32, ci16, cs8, cu8, wav, npy, npz, mat, sigmf, xlsx, mem,
    /// coe or mif
    #[arg(long, value_name = "TYPE", alias = "format")]
    input_format: Option<FileFormat>,
    /// The decimal mark of a text file: point or comma
    #[arg(long, value_name = "MARK")]
    decimal: Option<Decimal>,
    /// Whether the first row of a text file names the columns
    #[arg(long, value_name = "true|false")]
    header: Option<bool>,
    /// The array of a .mat or .npz file, or two as I,Q; the sheet of a workbook; the recording of an archive
    #[arg(long, value_name = "NAME", visible_alias = "sheet", aliases = ["variables", "array", "recording"])]
    variable: Vec<String>,
    /// The columns with the samples, real part first, by name or by number from 1; `NAME[15:0]` takes some bits
    #[arg(long, value_name = "I,Q", value_delimiter = ',', aliases = ["column", "cols"])]
    columns: Vec<String>,
    /// Keep only the rows where these columns are 1
    #[arg(long, value_name = "COLUMN", value_delimiter = ',')]
    valid: Vec<String>,
    /// Exchange I and Q
    #[arg(long, aliases = ["iq-swap", "swap"])]
    swap_iq: bool,
    /// The numbers are I, Q, I, Q and so on, whatever their rows
    #[arg(long, alias = "interleave")]
    interleaved: bool,
    /// Each number is a sample with no imaginary part
    #[arg(long)]
    real: bool,
    /// The radix of the words in a text file: hex, bin, oct or dec
    #[arg(long, value_name = "RADIX")]
    radix: Option<Radix>,
    /// The width of those words [default: from the header, or from their digits]
    #[arg(long, value_name = "N", visible_alias = "width", aliases = ["bits", "word-width"])]
    word_bits: Option<u32>,
    /// What their bits mean: signed, unsigned or offset-binary [default: signed]
    #[arg(long, value_name = "CODING")]
    coding: Option<Coding>,
    /// Each word holds both I and Q: i-high or i-low
    #[arg(long, value_name = "ORDER")]
    packed: Option<Packing>,
}

impl ReadArgs {
    pub(crate) fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.format = self.input_format;
        options.decimal = self.decimal;
        options.header = self.header;
        options.variable = (!self.variable.is_empty()).then(|| self.variable.join(","));
        options.columns.clone_from(&self.columns);
        options.valid.clone_from(&self.valid);
        options.swap_iq = self.swap_iq;
        options.interleaved = self.interleaved;
        options.real = self.real;
        options.radix = self.radix;
        options.word_bits = self.word_bits;
        options.coding = self.coding;
        options.packing = self.packed;
        options
    }
}
