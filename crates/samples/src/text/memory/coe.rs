//! Xilinx coefficient files: `keyword = value;` statements, the last of which lists the words.

use super::Contents;
use super::tokens::{Comments, Token, Tokens};
use crate::error::Fault;
use crate::text::lines::Lines;

/// A semicolon ends a statement, and the rest of its line is a comment. That is handled here, not as a token is read.
const COMMENTS: Comments = Comments { to_line_end: &["//", "#"], block: ("/*", "*/") };
const RADIX: [&str; 2] = ["memory_initialization_radix", "radix"];
const WIDTH: [&str; 2] = ["coefficient_width", "width"];
const VECTOR: [&str; 2] = ["memory_initialization_vector", "coefdata"];

fn is_any(token: &Token, keywords: [&str; 2]) -> bool {
    keywords.iter().any(|keyword| token.is(keyword))
}

pub(super) fn read(lines: Lines) -> Result<Contents, Fault> {
    let mut tokens = Tokens::new(lines, COMMENTS);
    let mut radix = None;
    let mut word_bits = None;
    loop {
        let keyword =
            next_statement(&mut tokens)?.ok_or_else(|| Fault::new(format!("the file has no {}", VECTOR[0])))?;
        tokens.expect("=")?;
        if is_any(&keyword, VECTOR) {
            if radix.is_none() {
                return Err(keyword.fault(&format!("comes before {}", RADIX[0])));
            }
            break;
        }
        let value = tokens.require()?;
        if is_any(&keyword, RADIX) {
            radix = Some(value.text.parse().map_err(|_| value.fault("is no radix: 2, 10 or 16"))?);
        } else if is_any(&keyword, WIDTH) {
            word_bits = Some(value.text.parse().map_err(|_| value.fault("is no width"))?);
        }
        // Some writers put the next statement on the same line.
        let rest = tokens.rest_of_line().to_ascii_lowercase();
        if VECTOR.iter().any(|keyword| rest.trim_start_matches([' ', '\t', ';']).starts_with(keyword)) {
            tokens.expect(";")?;
        } else {
            tokens.skip_line();
        }
    }
    let words = std::iter::from_fn(move || next_word(&mut tokens).transpose());
    Ok(Contents { words: Box::new(words), radix, word_bits })
}

/// The first token of the next statement.
fn next_statement(tokens: &mut Tokens) -> Result<Option<Token>, Fault> {
    loop {
        match tokens.next()? {
            Some(token) if token.is(";") => tokens.skip_line(),
            Some(token) if token.is(",") => {}
            other => return Ok(other),
        }
    }
}

fn next_word(tokens: &mut Tokens) -> Result<Option<Token>, Fault> {
    loop {
        match tokens.next()? {
            Some(token) if token.is(",") => {}
            Some(token) if token.is(";") => {
                tokens.put_back(token);
                let more = next_statement(tokens)?;
                return more.map_or(Ok(None), |more| Err(more.fault("follows the `;` that ends the words")));
            }
            other => return Ok(other),
        }
    }
}
