//! Intel memory initialisation files: a header, then `address : words;` between `CONTENT BEGIN` and `END`.

use super::tokens::{Comments, Token, Tokens};
use super::{Contents, readmem};
use crate::error::Fault;
use crate::limits;
use crate::options::Radix;
use crate::request::Request;
use crate::text::lines::Lines;

const COMMENTS: Comments = Comments { to_line_end: &["--", "//", "#"], block: ("%", "%") };
const KEYWORDS: [&str; 5] = ["width", "depth", "address_radix", "data_radix", "content"];
/// A later entry may replace an earlier one, as after `[0..255] : 0;`. This bounds how often, and so the time.
const OVERWRITES: usize = 16;

struct Header {
    width: u32,
    depth: usize,
    address_radix: Radix,
    data_radix: Radix,
}

pub(super) fn read(lines: Lines, request: &mut Request<'_>) -> Result<Contents, Fault> {
    let mut tokens = Tokens::new(lines, COMMENTS);
    let first = tokens.next()?.ok_or_else(|| Fault::new("the file holds no samples"))?;
    let has_header = KEYWORDS.iter().any(|keyword| first.is(keyword));
    tokens.put_back(first);
    if !has_header {
        // Xilinx gives the same extension to bare binary words.
        return Ok(readmem::read(tokens));
    }

    let header = Header::read(&mut tokens)?;
    let mut memory = Memory { words: Vec::new(), slots: vec![0; header.depth], writes_left: OVERWRITES * header.depth };
    loop {
        let first = next_entry(&mut tokens)?;
        if first.is("end") {
            break;
        }
        memory.read_entry(first, &mut tokens, &header)?;
    }
    let Memory { words, slots, .. } = memory;
    let unset = slots.iter().filter(|slot| **slot == 0).count();
    if unset > 0 {
        let cause = format!("{unset} of the {} addresses have no word, and are taken as zero", header.depth);
        request.warnings.push(Fault::new(cause));
    }
    let zero = Token { text: "0".to_owned(), line: words.last().map_or(1, |word| word.line) };
    let in_order =
        slots.into_iter().map(move |slot| Ok(slot.checked_sub(1).map_or(&zero, |word| &words[word as usize]).clone()));
    Ok(Contents { words: Box::new(in_order), radix: Some(header.data_radix), word_bits: Some(header.width) })
}

/// The first token of a statement. A spreadsheet may have padded the line before it with separators.
fn next_entry(tokens: &mut Tokens) -> Result<Token, Fault> {
    loop {
        let token = tokens.require()?;
        if !token.is(";") && !token.is(",") {
            return Ok(token);
        }
    }
}

impl Header {
    fn read(tokens: &mut Tokens) -> Result<Self, Fault> {
        let mut header = Self { width: 0, depth: 0, address_radix: Radix::Hexadecimal, data_radix: Radix::Hexadecimal };
        loop {
            let keyword = next_entry(tokens)?;
            if keyword.is("content") {
                tokens.expect("begin")?;
                let is_whole = header.width > 0 && header.depth > 0;
                return if is_whole { Ok(header) } else { Err(keyword.fault("comes before WIDTH and DEPTH")) };
            }
            tokens.expect("=")?;
            let value = tokens.require()?;
            let radix = || value.text.parse().map_err(|_| value.fault("is no radix: BIN, OCT, DEC, UNS or HEX"));
            match keyword.text.to_ascii_lowercase().as_str() {
                "width" => header.width = value.text.parse().map_err(|_| value.fault("is no width"))?,
                "depth" => {
                    let depth = value.text.parse().ok().filter(|depth| *depth <= limits::MIF_WORDS);
                    let problem = || value.fault(&format!("is no depth of at most {} words", limits::MIF_WORDS));
                    header.depth = depth.ok_or_else(problem)?;
                }
                "address_radix" => header.address_radix = radix()?,
                "data_radix" => header.data_radix = radix()?,
                _ => return Err(keyword.fault("is not WIDTH, DEPTH, ADDRESS_RADIX, DATA_RADIX or CONTENT")),
            }
        }
    }

    /// An address, or both ends of `first..last`.
    fn addresses(&self, token: &Token) -> Result<(usize, usize), Fault> {
        let base = match self.address_radix {
            Radix::Binary => 2,
            Radix::Octal => 8,
            Radix::Decimal => 10,
            Radix::Hexadecimal => 16,
        };
        let parse = |text| usize::from_str_radix(text, base).ok().filter(|address| *address < self.depth);
        let (first, last) = token.text.split_once("..").unwrap_or((&token.text, &token.text));
        let addresses = parse(first).zip(parse(last)).filter(|(first, last)| first <= last);
        addresses.ok_or_else(|| token.fault(&format!("is no address or range within the depth of {}", self.depth)))
    }
}

struct Memory {
    words: Vec<Token>,
    /// For each address, its word counted from 1, or 0 if it has none.
    slots: Vec<u32>,
    writes_left: usize,
}

impl Memory {
    /// Reads `address : words;`, or `[first..last] : words;`, whose words repeat to fill the range.
    fn read_entry(&mut self, mut address: Token, tokens: &mut Tokens, header: &Header) -> Result<(), Fault> {
        let is_range = address.is("[");
        if is_range {
            address = tokens.require()?;
            // With spaces, `first .. last` is up to three tokens.
            for _ in 0..2 {
                match tokens.require()? {
                    closer if closer.is("]") => tokens.put_back(closer),
                    part => address.text += &part.text,
                }
            }
            tokens.expect("]")?;
        }
        let (first, last) = header.addresses(&address)?;
        tokens.expect(":")?;

        let start = self.words.len();
        loop {
            match tokens.require()? {
                end if end.is(";") && self.words.len() > start => break,
                word if !word.text.contains(char::is_alphanumeric) => {
                    return Err(word.fault("stands where a word belongs"));
                }
                word if self.words.len() >= 2 * limits::MIF_WORDS => return Err(word.fault("is a word too many")),
                word => self.words.push(word),
            }
        }
        let count = self.words.len() - start;
        let last = if is_range { last } else { first + count - 1 };
        let slots = self.slots.get_mut(first..=last).filter(|slots| slots.len() >= count);
        let slots = slots.ok_or_else(|| address.fault("has more words than addresses"))?;
        let writes_left = self.writes_left.checked_sub(slots.len());
        self.writes_left = writes_left.ok_or_else(|| address.fault("has been set too many times"))?;
        for (slot, word) in slots.iter_mut().zip((start + 1..=start + count).cycle()) {
            *slot = word as u32;
        }
        Ok(())
    }
}
