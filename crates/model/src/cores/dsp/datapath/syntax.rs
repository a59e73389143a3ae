//! From tokens to a tree for each equation.
//!
//! ```text
//! equation   = NAME "=" comparison
//! comparison = terms [("<" | "<=" | ">" | ">=" | "==" | "!=") terms]
//! terms      = factors {("+" | "-") factors}
//! factors    = signed {("*" | "/") signed}
//! signed     = {"+" | "-"} operand
//! operand    = NUMBER | NAME ["[" comparison "]"] | "(" comparison ")"
//!            | "sum" "(" NAME "=" terms ".." terms "," comparison ")"
//!            | FUNCTION "(" comparison {"," comparison} ")"
//! ```
//!
//! Terms and factors are lists, so only brackets make a tree deep.

use super::Mistake;
use super::limits::{MAX_EQUATIONS, MAX_NESTING};
use super::literal::Literal;
use super::tokens::{self, Kind, Token};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Function {
    Abs,
    Abs2,
    Complex,
    Conj,
    If,
    Im,
    Len,
    Max,
    Min,
    Re,
}

/// Each function, and how it is written.
const FUNCTIONS: [(Function, &str); 10] = [
    (Function::Abs, "abs(x)"),
    (Function::Abs2, "abs2(z)"),
    (Function::Complex, "complex(a, b)"),
    (Function::Conj, "conj(z)"),
    (Function::If, "if(condition, a, b)"),
    (Function::Im, "im(z)"),
    (Function::Len, "len(list)"),
    (Function::Max, "max(a, b)"),
    (Function::Min, "min(a, b)"),
    (Function::Re, "re(z)"),
];
const SUM: &str = "sum(k = 0..3, h[k] * x[-k])";
const COMPARISONS: [&str; 6] = ["<", "<=", ">", ">=", "==", "!="];

fn is_call_of(usage: &str, name: &str) -> bool {
    usage.strip_prefix(name).is_some_and(|rest| rest.starts_with('('))
}

pub(super) fn is_function(name: &str) -> bool {
    FUNCTIONS.iter().map(|(_, usage)| *usage).chain([SUM]).any(|usage| is_call_of(usage, name))
}

#[derive(Debug)]
pub(super) struct Expr<'a> {
    /// The byte of the equations that a message about it points at.
    pub(super) at: usize,
    pub(super) form: Form<'a>,
}

#[derive(Debug)]
pub(super) enum Form<'a> {
    Number(Literal),
    Name(&'a str),
    Indexed(&'a str, Box<Expr<'a>>),
    /// Each with whether it is subtracted.
    Terms(Vec<(bool, Expr<'a>)>),
    /// Each with whether it divides.
    Factors(Vec<(bool, Expr<'a>)>),
    Compare(&'a str, Box<[Expr<'a>; 2]>),
    Call(Function, Vec<Expr<'a>>),
    Sum {
        index: &'a str,
        bounds: Box<[Expr<'a>; 2]>,
        term: Box<Expr<'a>>,
    },
}

/// One equation.
#[derive(Debug)]
pub(super) struct Definition<'a> {
    pub(super) name: &'a str,
    pub(super) at: usize,
    pub(super) value: Expr<'a>,
    /// Its tokens on one line, without the user's comments.
    pub(super) text: String,
}

struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    next: usize,
    depth: usize,
}

type Parsed<'a> = Result<Expr<'a>, Mistake>;

pub(super) fn parse(text: &str) -> Result<Vec<Definition<'_>>, Mistake> {
    let mut parser = Parser { tokens: tokens::split(text)?, next: 0, depth: 0 };
    let mut definitions = Vec::new();
    while parser.peek().kind != Kind::End {
        if definitions.len() == MAX_EQUATIONS {
            let cause = format!("a datapath has at most {MAX_EQUATIONS} equations");
            return Err(Mistake::new(parser.peek().at, cause, "a system can wire several datapaths together"));
        }
        definitions.push(parser.definition()?);
    }
    Ok(definitions)
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.next]
    }

    fn take_any(&mut self, symbols: &[&str]) -> Option<Token<'a>> {
        let token = Some(self.peek()).filter(|token| symbols.contains(&token.text))?;
        self.next += 1;
        Some(token)
    }

    fn unexpected(&self, wanted: &str, help: &str) -> Mistake {
        let token = self.peek();
        let found = match token.kind {
            Kind::End => "the equations end".to_owned(),
            _ => format!("there is `{:.40}`", token.text),
        };
        Mistake::new(token.at, format!("{wanted} is expected here, but {found}"), help)
    }

    fn expect(&mut self, symbol: &str, help: &str) -> Result<(), Mistake> {
        self.take_any(&[symbol]).map(drop).ok_or_else(|| self.unexpected(&format!("`{symbol}`"), help))
    }

    fn name(&mut self, help: &str) -> Result<Token<'a>, Mistake> {
        let token = Some(self.peek()).filter(|token| token.kind == Kind::Name);
        let token = token.ok_or_else(|| self.unexpected("a name", help))?;
        self.next += 1;
        Ok(token)
    }

    /// Whether the next tokens are `NAME =` at the start of a line.
    fn is_at_definition(&self) -> bool {
        self.peek().starts_line && self.peek().kind == Kind::Name && self.tokens[self.next + 1].text == "="
    }

    fn definition(&mut self) -> Result<Definition<'a>, Mistake> {
        const HELP: &str = "an equation is a name, `=` and a value, as in y = x + x[-1]";
        let first = self.next;
        let name = self.name(HELP)?;
        self.expect("=", HELP)?;
        let value = self.comparison()?;
        let mut text = name.text.to_owned();
        for pair in self.tokens[first..self.next].windows(2) {
            text.extend((pair[0].end() < pair[1].at).then_some(' '));
            text += pair[1].text;
        }
        if self.take_any(&[";"]).is_none() && !self.peek().starts_line {
            let help = match self.peek().text {
                "[" => "only a name takes an index: give this value an equation of its own, and delay that",
                "=" => "`==` compares, and each equation starts on a line of its own",
                ")" | "]" => "no bracket is open",
                _ => "a product needs its `*`, and each equation starts on a line of its own",
            };
            return Err(self.unexpected("an operator or the end of the line", help));
        }
        Ok(Definition { name: name.text, at: name.at, value, text })
    }

    fn comparison(&mut self) -> Parsed<'a> {
        let left = self.terms()?;
        let Some(symbol) = self.take_any(&COMPARISONS) else { return Ok(left) };
        let right = self.terms()?;
        if let Some(second) = self.take_any(&COMPARISONS) {
            return Err(Mistake::new(second.at, "comparisons do not chain", "write min(a < b, b < c)"));
        }
        Ok(Expr { at: symbol.at, form: Form::Compare(symbol.text, Box::new([left, right])) })
    }

    /// Items between either of two symbols, each with whether the second stands before it.
    fn list(
        &mut self,
        symbols: [&str; 2],
        item: fn(&mut Self) -> Parsed<'a>,
        form: fn(Vec<(bool, Expr<'a>)>) -> Form<'a>,
    ) -> Parsed<'a> {
        let at = self.peek().at;
        let mut items = vec![(false, item(self)?)];
        while let Some(symbol) = self.take_any(&symbols) {
            items.push((symbol.text == symbols[1], item(self)?));
        }
        Ok(if items.len() == 1 { items.remove(0).1 } else { Expr { at, form: form(items) } })
    }

    fn terms(&mut self) -> Parsed<'a> {
        if self.depth > MAX_NESTING {
            let cause = format!("brackets nest more than {MAX_NESTING} deep");
            return Err(Mistake::new(self.peek().at, cause, "give an inner part an equation of its own"));
        }
        self.depth += 1;
        let terms = self.list(["+", "-"], |parser| parser.list(["*", "/"], Self::signed, Form::Factors), Form::Terms);
        self.depth -= 1;
        terms
    }

    fn signed(&mut self) -> Parsed<'a> {
        let at = self.peek().at;
        let mut is_negated = false;
        while let Some(sign) = self.take_any(&["+", "-"]) {
            is_negated ^= sign.text == "-";
        }
        let operand = self.operand()?;
        Ok(if is_negated { Expr { at, form: Form::Terms(vec![(true, operand)]) } } else { operand })
    }

    fn operand(&mut self) -> Parsed<'a> {
        let token = self.peek();
        if let Some(open) = self.take_any(&["("]) {
            let inner = self.comparison()?;
            return self.close(open).map(|()| inner);
        }
        if self.is_at_definition() {
            let last = self.tokens[self.next - 1];
            return Err(Mistake::new(last.at, format!("a value must follow `{}`", last.text), "finish the equation"));
        }
        if !matches!(token.kind, Kind::Name | Kind::Number) {
            let help = match token.text {
                "*" => "write a power as a product, or use abs2(x)",
                "/" => "a comment starts with #",
                _ => "give a number, a name, a function or a bracket",
            };
            return Err(self.unexpected("a value", help));
        }
        self.next += 1;
        let form = if token.kind == Kind::Number {
            Form::Number(Literal::parse(token.text, token.at)?)
        } else if let Some(open) = self.take_any(&["["]) {
            let index = self.comparison()?;
            self.close(open)?;
            Form::Indexed(token.text, Box::new(index))
        } else if let Some(open) = self.take_any(&["("]) {
            if token.text == "sum" { self.sum(open)? } else { self.call(token, open)? }
        } else {
            Form::Name(token.text)
        };
        Ok(Expr { at: token.at, form })
    }

    fn close(&mut self, open: Token<'a>) -> Result<(), Mistake> {
        let closing = if open.text == "(" { ")" } else { "]" };
        if self.peek().kind == Kind::End || self.is_at_definition() {
            return Err(Mistake::new(
                open.at,
                format!("this `{}` is never closed", open.text),
                format!("add `{closing}`"),
            ));
        }
        self.expect(closing, "close the bracket, or put an operator between the values")
    }

    fn sum(&mut self, open: Token<'a>) -> Result<Form<'a>, Mistake> {
        let help = &format!("write {SUM}, where both ends count");
        let index = self.name(help)?.text;
        self.expect("=", help)?;
        let first = self.terms()?;
        self.expect("..", help)?;
        let last = self.terms()?;
        self.expect(",", help)?;
        let term = Box::new(self.comparison()?);
        self.close(open)?;
        Ok(Form::Sum { index, bounds: Box::new([first, last]), term })
    }

    fn call(&mut self, name: Token<'a>, open: Token<'a>) -> Result<Form<'a>, Mistake> {
        let Some((function, usage)) = FUNCTIONS.into_iter().find(|(_, usage)| is_call_of(usage, name.text)) else {
            let help = match name.text {
                "sin" | "cos" | "exp" => {
                    "the core `nco` turns a phase into a phasor, or a list can serve as a table".into()
                }
                "sqrt" | "atan" | "atan2" | "angle" | "arg" => "the core `cordic` gives magnitude and angle".into(),
                _ => format!("there are {} and {SUM}; a delay is x[-1]", FUNCTIONS.map(|(_, usage)| usage).join(", ")),
            };
            return Err(Mistake::new(name.at, format!("there is no function `{:.40}`", name.text), help));
        };
        let mut arguments = vec![self.comparison()?];
        while self.take_any(&[","]).is_some() {
            arguments.push(self.comparison()?);
        }
        self.close(open)?;
        let wanted = usage.split(',').count();
        if arguments.len() != wanted {
            let plural = if wanted == 1 { "" } else { "s" };
            let cause = format!("`{}` takes {wanted} value{plural}, not {}", name.text, arguments.len());
            return Err(Mistake::new(name.at, cause, format!("write {usage}")));
        }
        Ok(Form::Call(function, arguments))
    }
}
