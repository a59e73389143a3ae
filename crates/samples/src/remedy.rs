//! What settles a file that could be read in more than one way.

/// Advice that follows the cause in a message. It is worded late, since flags do not apply to every file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Remedy {
    Format,
    Decimal,
    Header,
    /// With the arrays, sheets or recordings to choose from.
    Variable(String),
    Columns,
    /// Numbers that may be real samples, or parts in turn.
    Layout,
    /// Words that may also hold both parts.
    WordLayout,
    LongLine,
    Radix,
    WordBits,
    RawCodes,
    /// With the name of the column that seems to mark the samples.
    Valid(String),
}

impl Remedy {
    /// For a file that the command line describes.
    pub(crate) fn by_flag(&self) -> String {
        match self {
            Self::Format => "give its type with --input-format: text, cf32, ci16, cs8, cu8, wav and so on",
            Self::Decimal => "give --decimal point or comma",
            Self::Header => "give --header true or false, or name the columns",
            Self::Variable(choices) => return format!("choose from {choices} with --variable"),
            Self::Columns => "choose the columns by name or number, real part first, with --columns I,Q",
            Self::Layout => "give --interleaved if the numbers are I, Q, I, Q and so on, or --real for real samples",
            Self::WordLayout => {
                "give --packed i-high or i-low if a word holds both I and Q, \
                 --interleaved if words are I and Q in turn, or --real for real samples"
            }
            Self::LongLine => "put each beat on its own line, or give --interleaved",
            Self::Radix => "give --radix hex, bin, oct or dec",
            Self::WordBits => "give the width of a word with --word-bits",
            Self::RawCodes => "give --raw-input to take them as codes, or save the array as floats or as int16",
            Self::Valid(column) => return format!("give --valid {column} to keep only the rows where it is 1"),
        }
        .to_owned()
    }

    /// For a file that must speak for itself, such as one that a design names.
    pub(crate) fn by_editing(&self) -> &'static str {
        match self {
            Self::Format => "end the file's name with its type, such as .csv, .cf32, .ci16, .npy or .mat",
            Self::Decimal => "save the file with decimal points and no thousands separators",
            Self::Header => "name the columns",
            Self::Variable(_) => "save the one that you mean in a file of its own",
            Self::Columns => "name the columns that hold the values, as in re0,im0",
            Self::Layout | Self::WordLayout => {
                "save the values with a complex type, or name the columns re0,im0 (or real0, if they are real)"
            }
            Self::LongLine => "put each beat on its own line",
            Self::Radix | Self::WordBits => "save the values as signed decimals",
            Self::RawCodes => "save the array as floats or as int16",
            Self::Valid(_) => "remove the rows that hold no sample",
        }
    }
}
