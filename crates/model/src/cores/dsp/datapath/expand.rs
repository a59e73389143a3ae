//! From an equation's tree to its operations: names are looked up, and each `sum` is written out.

use ofdmgen_fixed::Fixed;

use super::Mistake;
use super::algebra::{Algebra, Value};
use super::limits::{MAX_DELAY, MAX_OPERATIONS, TooWide};
use super::names::{Meaning, Names};
use super::params::Constant;
use super::program::{Equation, Op, Tap};
use super::syntax::{Definition, Expr, Form, Function};

/// A list with no more entries is chosen from by multiplexers, and a longer one is a table.
const MOST_CHOICES: usize = 8;

struct Expander<'a> {
    names: &'a Names<'a>,
    constants: &'a [Constant],
    algebra: Algebra,
    /// The index of each `sum` that is being written out.
    indices: Vec<(&'a str, i64)>,
}

type Expanded = Result<Value, Mistake>;

/// The equations, in the order of the text.
pub(super) fn expand<'a>(
    definitions: &'a [Definition<'a>],
    names: &'a Names<'a>,
    constants: &'a [Constant],
) -> Result<Vec<Equation>, Mistake> {
    let mut work = 0;
    let equation = |(variable, definition): (usize, &'a Definition<'a>)| {
        let mut expander = Expander { names, constants, algebra: Algebra::new(work), indices: Vec::new() };
        let value = expander.value(&definition.value)?;
        work = expander.algebra.work;
        let parts = if names.is_complex[variable] { vec![value.re, value.im] } else { vec![value.re] };
        let Definition { at, ref text, .. } = *definition;
        let ops = expander.algebra.ops;
        Ok(Equation { variable, text: text.clone(), at, ops, parts, divisor: value.divisor() }.pruned())
    };
    (names.variables.len() - definitions.len()..).zip(definitions).map(equation).collect()
}

impl<'a> Expander<'a> {
    fn spend(&mut self, at: usize) -> Result<(), Mistake> {
        self.algebra.work += 1;
        if self.algebra.work <= MAX_OPERATIONS {
            return Ok(());
        }
        let cause = format!("written out, the equations have more than {MAX_OPERATIONS} values and operations");
        Err(Mistake::new(at, cause, "shorten the sums; a moving sum is s = s[-1] + x - x[-n]"))
    }

    fn value(&mut self, expr: &'a Expr<'a>) -> Expanded {
        self.spend(expr.at)?;
        let exact = match &expr.form {
            Form::Number(literal) => self.algebra.literal(*literal),
            Form::Name(name) => return self.named(name, None, expr.at),
            Form::Indexed(name, index) => return self.named(name, Some(index), expr.at),
            Form::Terms(terms) => {
                let terms = terms.iter().map(|(minus, term)| Ok((*minus, self.value(term)?)));
                let terms = terms.collect::<Result<_, Mistake>>()?;
                self.algebra.add(terms)
            }
            Form::Factors(factors) => return self.product(factors),
            Form::Compare(symbol, pair) => {
                let pair = self.reals(&pair[..], "a comparison")?;
                self.algebra.compare(symbol, pair)
            }
            Form::Call(function, arguments) => return self.call(*function, arguments, expr.at),
            Form::Sum { index, bounds, term } => {
                let terms = self.summed(index, bounds, term, expr.at)?;
                self.algebra.add(terms)
            }
        };
        exact.map_err(|TooWide| Mistake::too_wide(expr.at))
    }

    fn real(&mut self, expr: &'a Expr<'a>, user: &str) -> Expanded {
        let value = self.value(expr)?;
        if !value.is_complex {
            return Ok(value);
        }
        let help = "take re(z), im(z) or abs2(z); the core `cordic` gives a magnitude";
        Err(Mistake::new(expr.at, format!("{user} takes a real value, and this is complex"), help))
    }

    fn reals(&mut self, pair: &'a [Expr<'a>], user: &str) -> Result<[Value; 2], Mistake> {
        Ok([self.real(&pair[0], user)?, self.real(&pair[1], user)?])
    }

    fn product(&mut self, factors: &'a [(bool, Expr<'a>)]) -> Expanded {
        let mut product = self.value(&factors[0].1)?;
        for (divides, expr) in &factors[1..] {
            let factor = self.value(expr)?;
            if *divides && self.algebra.is_zero(factor) {
                return Err(Mistake::new(expr.at, "this divisor is always zero", "divide by something else"));
            }
            let exact =
                if *divides { self.algebra.divide(product, factor) } else { self.algebra.multiply(product, factor) };
            product = exact.map_err(|TooWide| Mistake::too_wide(expr.at))?;
        }
        Ok(product)
    }

    fn summed(
        &mut self,
        index: &'a str,
        bounds: &'a [Expr<'a>; 2],
        term: &'a Expr<'a>,
        at: usize,
    ) -> Result<Vec<(bool, Value)>, Mistake> {
        if self.names.get(index).is_some() || self.index(index).is_some() {
            return Err(Mistake::new(at, format!("`{index:.40}` is defined already"), "give this sum another index"));
        }
        let first = self.required_whole(&bounds[0], "an end of a sum")?;
        let last = self.required_whole(&bounds[1], "an end of a sum")?;
        if first > last {
            let cause = format!("this sum runs from {first} down to {last}");
            return Err(Mistake::new(bounds[0].at, cause, "give the lower end first"));
        }
        let mut terms = Vec::new();
        for number in first..=last {
            self.indices.push((index, number));
            terms.push((false, self.value(term)?));
            self.indices.pop();
        }
        Ok(terms)
    }

    fn call(&mut self, function: Function, arguments: &'a [Expr<'a>], at: usize) -> Expanded {
        let first = &arguments[0];
        let exact = match function {
            Function::Re => return self.value(first).map(|z| z.part(z.re)),
            Function::Im => return self.value(first).map(|z| z.part(z.im)),
            Function::Conj => self.value(first).map(|z| self.algebra.conj(z))?,
            Function::Abs2 => self.value(first).map(|z| self.algebra.abs2(z))?,
            Function::Abs => self.real(first, "`abs`").map(|x| self.algebra.abs(x))?,
            Function::Len => self.length(first).map(|length| self.whole_value(length))?,
            Function::Complex => self.reals(arguments, "`complex`").map(|parts| self.algebra.complex(parts))?,
            Function::Min => self.reals(arguments, "`min`").map(|pair| self.algebra.extreme(false, pair))?,
            Function::Max => self.reals(arguments, "`max`").map(|pair| self.algebra.extreme(true, pair))?,
            Function::If => {
                let condition = self.real(first, "a condition")?;
                // Where the index of a sum decides, the other branch may lie outside its list.
                if self.algebra.known_number(condition.re).is_some() {
                    return self.value(&arguments[1 + usize::from(self.algebra.is_zero(condition))]);
                }
                let pair = [self.value(&arguments[1])?, self.value(&arguments[2])?];
                self.algebra.choose(condition, pair)
            }
        };
        exact.map_err(|TooWide| Mistake::too_wide(at))
    }

    fn whole_value(&mut self, number: i64) -> Result<Value, TooWide> {
        self.algebra.number(Fixed::new(number.into(), 0)).map(Value::real)
    }

    fn index(&self, name: &str) -> Option<i64> {
        self.indices.iter().find(|(index, _)| *index == name).map(|(_, number)| *number)
    }

    fn constant(&self, expr: &Expr<'_>) -> Option<&'a Constant> {
        let Form::Name(name) = expr.form else { return None };
        let Meaning::Constant(constant) = self.names.get(name)? else { return None };
        Some(&self.constants[constant])
    }

    fn length(&self, list: &Expr<'_>) -> Result<i64, Mistake> {
        let length = self.constant(list).filter(|constant| constant.is_list).map(|list| list.len() as i64);
        length.ok_or_else(|| Mistake::new(list.at, "`len` takes the name of a list", "lists are among `constants`"))
    }

    /// The value of an expression of whole numbers, indices and constants, as they are given.
    fn whole(&mut self, expr: &Expr<'_>) -> Result<Option<i64>, Mistake> {
        self.spend(expr.at)?;
        let (items, mut result) = match &expr.form {
            Form::Number(literal) => return Ok(literal.whole()),
            Form::Name(name) => return Ok(self.index(name).or_else(|| self.constant(expr)?.whole())),
            Form::Call(Function::Len, list) => return self.length(&list[0]).map(Some),
            Form::Terms(items) => (items, Some(0i64)),
            Form::Factors(items) => (items, Some(1)),
            _ => return Ok(None),
        };
        for (is_inverse, item) in items {
            result = result.zip(self.whole(item)?).and_then(|(a, b)| match (&expr.form, is_inverse) {
                (Form::Terms(_), false) => a.checked_add(b),
                (Form::Terms(_), true) => a.checked_sub(b),
                (_, false) => a.checked_mul(b),
                (_, true) => a.checked_div(b).filter(|quotient| quotient * b == a),
            });
        }
        Ok(result)
    }

    fn required_whole(&mut self, expr: &'a Expr<'a>, what: &str) -> Result<i64, Mistake> {
        if let Some(number) = self.whole(expr)? {
            return Ok(number);
        }
        // A misspelt name is the likelier slip.
        self.value(expr)?;
        let help = "it may have whole numbers, the index of a sum, len(list), and constants that are not loaded";
        Err(Mistake::new(expr.at, format!("{what} must be a whole number that never changes"), help))
    }

    fn named(&mut self, name: &str, index: Option<&'a Expr<'a>>, at: usize) -> Expanded {
        match (self.names.get(name), self.index(name), index) {
            (Some(Meaning::Variable(variable)), ..) => self.delayed(variable, index),
            (Some(Meaning::Constant(constant)), ..) => self.entry(constant, index, at),
            (None, Some(number), None) => self.whole_value(number).map_err(|TooWide| Mistake::too_wide(at)),
            (None, Some(_), Some(_)) => Err(Mistake::new(at, format!("`{name:.40}` is one number"), "drop the index")),
            (None, None, _) => Err(self.names.unknown(name, at)),
        }
    }

    fn delayed(&mut self, variable: usize, index: Option<&'a Expr<'a>>) -> Expanded {
        let name = self.names.variables[variable];
        let offset = index.map_or(Ok(0), |index| self.required_whole(index, "a delay"))?;
        let at = index.map_or(0, |index| index.at);
        if offset > 0 {
            let help = format!("{name}[-{offset}] is the value {offset} beats earlier");
            return Err(Mistake::new(at, format!("{name}[{offset}] lies in the future"), help));
        }
        let delay = offset.unsigned_abs() as usize;
        if delay > MAX_DELAY {
            let cause = format!("a delay is at most {MAX_DELAY} beats, not {delay}");
            return Err(Mistake::new(at, cause, "an equation can delay another that is delayed"));
        }
        Ok(self.parts(self.names.is_complex[variable], |part| Op::Tap(Tap { variable, part, delay })))
    }

    fn parts(&mut self, is_complex: bool, op: impl Fn(usize) -> Op) -> Value {
        let re = self.algebra.push(op(0));
        if is_complex { Value::complex(re, self.algebra.push(op(1))) } else { Value::real(re) }
    }

    fn entry_at(&mut self, constant: usize, entry: usize) -> Value {
        let list = &self.constants[constant];
        let place = |part: usize| entry * list.parts() + part;
        self.parts(list.is_complex, |part| match list.load {
            Some(load) => Op::Loaded(load, place(part)),
            None => Op::Constant(constant, place(part)),
        })
    }

    fn entry(&mut self, constant: usize, index: Option<&'a Expr<'a>>, at: usize) -> Expanded {
        let list = &self.constants[constant];
        let (name, last) = (list.name, list.len() - 1);
        let index = match (index, list.is_list) {
            (None, false) => return Ok(self.entry_at(constant, 0)),
            (Some(index), true) => index,
            (None, true) => return Err(Mistake::new(at, format!("`{name}` is a list"), format!("write {name}[0]"))),
            (Some(_), false) => return Err(Mistake::new(at, format!("`{name}` is one number"), "drop the index")),
        };
        if let Some(number) = self.whole(index)? {
            let entry = usize::try_from(number).ok().filter(|entry| *entry <= last);
            let outside = || {
                Mistake::new(index.at, format!("there is no {name}[{number}]"), format!("its entries are 0 to {last}"))
            };
            return entry.map(|entry| self.entry_at(constant, entry)).ok_or_else(outside);
        }
        let chosen = self.real(index, "an index")?;
        if list.len() <= MOST_CHOICES || list.load.is_some() {
            let entries = Vec::from_iter((0..=last).map(|entry| self.entry_at(constant, entry)));
            self.algebra.work += entries.len();
            return self.algebra.select(chosen, &entries, 0).map_err(|TooWide| Mistake::too_wide(index.at));
        }
        if chosen.divisor().is_some() {
            let cause = "the index of a long list cannot have a quotient or a decimal fraction";
            return Err(Mistake::new(index.at, cause, "give the index an equation of its own"));
        }
        Ok(self.parts(list.is_complex, |part| Op::Lookup { constant, part, index: chosen.re }))
    }
}
