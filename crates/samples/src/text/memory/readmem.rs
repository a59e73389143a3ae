//! Files for Verilog's `$readmemh` and `$readmemb`: words, comments and `@` addresses.

use super::Contents;
use super::tokens::{Comments, Token, Tokens};
use crate::error::Fault;

pub(super) const COMMENTS: Comments = Comments { to_line_end: &["//", "#"], block: ("/*", "*/") };

pub(super) fn read(mut tokens: Tokens) -> Contents {
    tokens.comments = COMMENTS;
    let mut address = None;
    let words = std::iter::from_fn(move || next_word(&mut tokens, &mut address).transpose());
    Contents { words: Box::new(words), radix: None, word_bits: None }
}

/// `address` is that of the next word. The first may be any, but a jump would leave samples unknown.
fn next_word(tokens: &mut Tokens, address: &mut Option<u64>) -> Result<Option<Token>, Fault> {
    while let Some(token) = tokens.next()? {
        if let Some(digits) = token.text.strip_prefix('@') {
            let given = u64::from_str_radix(&digits.replace('_', ""), 16).map_err(|_| token.fault("is no address"))?;
            if let Some(due) = address.replace(given).filter(|due| *due != given) {
                return Err(token.fault(&format!("is not the next address, @{due:x}; samples must follow each other")));
            }
        } else if token.is(":") {
            return Err(token.fault("belongs to Intel HEX or a listing; save the words alone, as $writememh does"));
        } else if !token.is(",") && !token.is(";") {
            *address = Some(address.unwrap_or(0).wrapping_add(1));
            return Ok(Some(token));
        }
    }
    Ok(None)
}
