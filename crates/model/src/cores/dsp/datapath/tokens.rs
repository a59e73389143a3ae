//! The words of the equations.

use winnow::ascii::{digit0, digit1};
use winnow::combinator::{alt, not, opt};
use winnow::error::EmptyError;
use winnow::token::{one_of, take_till, take_while};
use winnow::{Parser, Result as Parsed};

use super::Mistake;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Name,
    Number,
    Symbol,
    /// It follows the last token.
    End,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    pub(super) text: &'a str,
    /// The byte of the equations at which it starts.
    pub(super) at: usize,
    pub(super) starts_line: bool,
}

impl Token<'_> {
    pub(super) fn end(&self) -> usize {
        self.at + self.text.len()
    }
}

/// Spaces and comments.
fn gap(input: &mut &str) -> Parsed<(), EmptyError> {
    loop {
        take_while(0.., char::is_whitespace).parse_next(input)?;
        if opt(('#', take_till(0.., '\n'))).parse_next(input)?.is_none() {
            return Ok(());
        }
    }
}

/// In `0..2` no dot is a decimal point.
fn number(input: &mut &str) -> Parsed<(), EmptyError> {
    let digits = alt(((digit1, opt(('.', not('.'), digit0))).void(), ('.', digit1).void()));
    let exponent = (one_of(['e', 'E']), opt(one_of(['+', '-'])), digit1);
    (digits, opt(exponent), opt('j')).void().parse_next(input)
}

fn kind(input: &mut &str) -> Parsed<Kind, EmptyError> {
    let name = take_while(1.., |c: char| c.is_ascii_alphanumeric() || c == '_');
    let pair = alt(("..", "<=", ">=", "==", "!=")).void();
    let single = one_of(|c: char| "+-*/<>=()[],;".contains(c)).void();
    alt((number.value(Kind::Number), name.value(Kind::Name), alt((pair, single)).value(Kind::Symbol))).parse_next(input)
}

fn stray(rest: &str, at: usize) -> Mistake {
    let character = rest.chars().next().unwrap_or_default();
    let help = match character {
        '^' => "write a power as a product, or use abs2(x)",
        '&' | '|' | '!' | '~' => "a comparison gives 1 or 0: min(a, b) is `and`, max(a, b) is `or`, and 1 - a is `not`",
        '?' | ':' => "a choice is if(condition, a, b), and a range is 0..3",
        '%' => "a format with overflow = \"wrap\" counts modulo a power of two; a comment starts with #",
        _ => "equations have ASCII names, numbers, + - * /, comparisons, brackets and # comments",
    };
    Mistake::new(at, format!("`{}` has no meaning in an equation", character.escape_debug()), help)
}

pub(super) fn split(text: &str) -> Result<Vec<Token<'_>>, Mistake> {
    let mut rest = text;
    let mut tokens: Vec<Token<'_>> = Vec::new();
    loop {
        let skipped = gap.take().parse_next(&mut rest).unwrap_or_default();
        let at = text.len() - rest.len();
        if rest.is_empty() {
            let at = tokens.last().map_or(0, Token::end);
            tokens.push(Token { kind: Kind::End, text: "", at, starts_line: true });
            return Ok(tokens);
        }
        let (kind, word) = kind.with_taken().parse_next(&mut rest).map_err(|_| stray(&text[at..], at))?;
        tokens.push(Token { kind, text: word, at, starts_line: skipped.contains('\n') });
    }
}
