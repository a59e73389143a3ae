//! The contents of an FPGA memory, in the order of its addresses: `.mem`, `.coe` and `.mif`.

mod coe;
mod mif;
mod readmem;
mod tokens;

use tokens::Token;

use super::lines::Lines;
use super::word::{self, Field, digits, is_in};
use crate::arrange::Arrangement;
use crate::error::{Fault, Place, counted};
use crate::input::Input;
use crate::options::{FileFormat, Radix};
use crate::remedy::Remedy;
use crate::request::Request;
use crate::source::{Shape, Source};

/// Words that are read ahead to judge their width and their layout by.
const SAMPLE_WORDS: usize = 4096;

type Words = Box<dyn Iterator<Item = Result<Token, Fault>>>;

/// The words of a memory, and what its file declares of them.
struct Contents {
    words: Words,
    radix: Option<Radix>,
    word_bits: Option<u32>,
}

pub(crate) fn open(input: Input, format: FileFormat, request: &mut Request<'_>) -> Result<Box<dyn Source>, Fault> {
    request.refuse_columns()?;
    let options = request.options;
    let lines = Lines::new(input, options)?.cutting_long_lines();
    let Contents { mut words, radix, word_bits } = match format {
        FileFormat::Coe => coe::read(lines)?,
        FileFormat::Mif => mif::read(lines, request)?,
        _ => readmem::read(tokens::Tokens::new(lines, readmem::COMMENTS)),
    };
    let sample: Vec<Token> = words.by_ref().take(SAMPLE_WORDS).collect::<Result<_, _>>()?;
    let first_line = Place::Line(sample.first().ok_or_else(|| Fault::new("the file holds no samples"))?.line);
    let texts = Vec::from_iter(sample.iter().map(|word| word.text.as_str()));

    let radix = options.radix.or(radix).unwrap_or_else(|| infer_radix(&texts, request));
    let word_bits = match options.word_bits.or(word_bits) {
        None => word::width_of(&texts, radix, request).map_err(|cause| first_line.fault(cause))?,
        declared => declared,
    };
    let fields = Field::all_in(radix, word_bits, None, options).map_err(|cause| first_line.fault(cause))?;
    // A word that cannot be read says more than a layout that cannot be told.
    for word in &sample {
        fields[0].read(&word.text, &mut String::new()).map_err(|cause| Place::Line(word.line).fault(cause))?;
    }
    check_layout(&sample, request)?;

    let words = Box::new(sample.into_iter().map(Ok).chain(words));
    let memory = Memory { words, word: None, used: fields.len(), fields, literal: String::new() };
    Ok(Arrangement::one_by_one(request.shape, options).apply(memory))
}

/// `$readmemh` is the usual reader, and `$readmemb` shows in long words of nothing but 0 and 1.
fn infer_radix(words: &[&str], request: &mut Request<'_>) -> Radix {
    // Hexadecimal words of 16 bits, and of two packed 32-bit parts.
    const SHORT_DIGITS: usize = 4;
    const DOUBTFUL_DIGITS: usize = 8;
    let longest = words.iter().map(|word| digits(word).count()).max().unwrap_or(0);
    if longest <= SHORT_DIGITS || !words.iter().all(|word| is_in(2, word)) {
        return Radix::Hexadecimal;
    }
    if longest <= DOUBTFUL_DIGITS {
        let cause = "the first words have no digit but 0 and 1, so they are taken as binary";
        request.warnings.push(Fault::new(cause).with(Remedy::Radix));
    }
    Radix::Binary
}

/// Lines mean nothing to a memory, so they settle the layout only if each has one beat.
fn check_layout(sample: &[Token], request: &Request<'_>) -> Result<(), Fault> {
    let options = request.options;
    if options.interleaved || options.real || options.packing.is_some() || matches!(request.shape, Shape::Real(_)) {
        return Ok(());
    }
    let mut lines: Vec<_> = sample.chunk_by(|word, next| word.line == next.line).collect();
    if sample.len() == SAMPLE_WORDS && lines.len() > 1 {
        // The sample may end within its last line.
        lines.pop();
    }
    match lines.into_iter().find(|words| words.len() != request.shape.numbers()) {
        Some(words) => {
            let cause = request.shape.mismatch(&counted(words.len(), "word"));
            Err(Place::Line(words[0].line).fault(cause).with(Remedy::WordLayout))
        }
        None => Ok(()),
    }
}

/// Gives one number at a time.
struct Memory {
    words: Words,
    word: Option<Token>,
    fields: Vec<Field>,
    /// The fields of `word` that have been given.
    used: usize,
    literal: String,
}

impl Source for Memory {
    fn read_row(&mut self, values: &mut [f64]) -> Result<bool, Fault> {
        if self.used == self.fields.len() {
            let Some(word) = self.words.next().transpose()? else { return Ok(false) };
            self.word = Some(word);
            self.used = 0;
        }
        let text = self.word.as_ref().map_or("", |word| &word.text);
        values[0] = self.fields[self.used].read(text, &mut self.literal).map_err(|cause| self.place().fault(cause))?;
        self.used += 1;
        Ok(true)
    }

    fn place(&self) -> Place {
        self.word.as_ref().map_or(Place::File, |word| Place::Line(word.line))
    }

    fn literal(&self, _index: usize) -> Option<&str> {
        Some(&self.literal)
    }
}
