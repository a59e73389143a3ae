//! What each name in the equations stands for, and whether that is complex.

use std::collections::HashMap;

use super::Mistake;
use super::limits::MAX_NAME_LEN;
use super::params::{Constant, Input};
use super::syntax::{self, Definition, Expr, Form, Function};
use crate::formats::MODES;

/// The ports of the HDL, and words that it needs.
const RESERVED: [&str; 9] = ["aclk", "aresetn", "advance", "tdata", "tlast", "tuser", "input", "true", "false"];

#[derive(Debug, Clone, Copy)]
pub(super) enum Meaning {
    /// An input or an equation.
    Variable(usize),
    Constant(usize),
}

#[derive(Debug, Default)]
pub(super) struct Names<'a> {
    meanings: HashMap<&'a str, Meaning>,
    by_lowercase: HashMap<String, &'a str>,
    pub(super) variables: Vec<&'a str>,
    /// For each variable.
    pub(super) is_complex: Vec<bool>,
}

/// Why a name cannot be used, and what would work.
fn objection(name: &str) -> Option<(String, &'static str)> {
    let lowercase = name.to_lowercase();
    let is_column =
        ["re", "im"].iter().any(|part| lowercase.strip_prefix(part).is_some_and(|n| n.parse::<u32>().is_ok()));
    let is_port = ["s_axis", "m_axis"].iter().any(|port| lowercase.starts_with(port));
    let is_word = |word: &str| !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric());
    if !name.starts_with(|c: char| c.is_ascii_alphabetic()) || !name.split('_').all(is_word) {
        Some(("it cannot be an HDL name".into(), "start with a letter, and put `_` only between letters and digits"))
    } else if name.len() > MAX_NAME_LEN {
        Some((format!("it is longer than {MAX_NAME_LEN} characters"), "shorten it"))
    } else if syntax::is_function(name) {
        Some(("a function has it".into(), "choose another"))
    } else if MODES.contains(&lowercase.as_str()) {
        Some(("it is a key of [formats] already".into(), "choose another"))
    } else if is_column {
        Some(("a column of a complex value has it".into(), "choose another"))
    } else if is_port || RESERVED.contains(&lowercase.as_str()) {
        Some(("the HDL needs it".into(), "choose another"))
    } else {
        None
    }
}

impl<'a> Names<'a> {
    /// A mistake points at the start of the equations, for the caller to move.
    pub(super) fn define(&mut self, name: &'a str, meaning: Meaning) -> Result<(), Mistake> {
        if let Some((reason, help)) = objection(name) {
            return Err(Mistake::new(
                0,
                format!("`{:.40}` cannot be a name: {reason}", name.escape_debug().to_string()),
                help,
            ));
        }
        match self.by_lowercase.insert(name.to_lowercase(), name) {
            Some(other) if other == name => {
                return Err(Mistake::new(0, format!("`{name}` is defined twice"), "each signal has one definition"));
            }
            Some(other) => {
                let cause = format!("`{name}` differs from `{other}` only in case, which VHDL ignores");
                return Err(Mistake::new(0, cause, "rename one"));
            }
            None => {}
        }
        self.meanings.insert(name, meaning);
        self.variables.extend(matches!(meaning, Meaning::Variable(_)).then_some(name));
        Ok(())
    }

    pub(super) fn get(&self, name: &str) -> Option<Meaning> {
        self.meanings.get(name).copied()
    }

    /// The mistake of using a name that is not defined.
    pub(super) fn unknown(&self, name: &str, at: usize) -> Mistake {
        let mut known = Vec::from_iter(self.meanings.keys().copied());
        known.sort_unstable();
        let nearest = Some(name).filter(|name| name.len() <= MAX_NAME_LEN);
        let nearest = nearest.and_then(|name| crate::error::nearest(&name.to_lowercase(), &known));
        let help = match (name, nearest) {
            ("j" | "i", _) => "the imaginary unit is 1j".to_owned(),
            _ if syntax::is_function(name) => format!("it is a function: write {name}(...)"),
            (_, Some(nearest)) => format!("the nearest is `{nearest}`"),
            (_, None) => "add it to `inputs` or `constants`, or give it an equation".to_owned(),
        };
        Mistake::new(at, format!("`{name:.40}` is not defined"), help)
    }

    /// Finds the complex equations: those that anything complex can reach, through recursions too.
    pub(super) fn infer_types(&mut self, inputs: &[Input], constants: &[Constant], definitions: &[Definition<'_>]) {
        let mut readers = vec![Vec::new(); self.variables.len()];
        let mut reached = Vec::from_iter((0..inputs.len()).filter(|input| inputs[*input].is_complex));
        for (variable, definition) in (inputs.len()..).zip(definitions) {
            let mut names = Vec::new();
            let mut is_complex = has_imaginary_part(&definition.value, &mut names);
            for meaning in names.into_iter().filter_map(|name| self.get(name)) {
                match meaning {
                    Meaning::Variable(read) => readers[read].push(variable),
                    Meaning::Constant(constant) => is_complex |= constants[constant].is_complex,
                }
            }
            reached.extend(is_complex.then_some(variable));
        }
        self.is_complex = vec![false; self.variables.len()];
        while let Some(variable) = reached.pop() {
            self.is_complex[variable] = true;
            reached.append(&mut readers[variable]);
        }
    }
}

/// Whether an expression is complex by itself. Adds the names that make it so if they are.
fn has_imaginary_part<'a>(expr: &Expr<'a>, names: &mut Vec<&'a str>) -> bool {
    let passed_on: Vec<&Expr<'a>> = match &expr.form {
        Form::Number(literal) => return literal.is_imaginary,
        Form::Call(Function::Complex, _) => return true,
        Form::Name(name) | Form::Indexed(name, _) => {
            names.push(name);
            return false;
        }
        Form::Terms(items) | Form::Factors(items) => items.iter().map(|(_, item)| item).collect(),
        Form::Sum { term, .. } => vec![term],
        Form::Call(Function::Conj, arguments) => arguments.iter().collect(),
        Form::Call(Function::If, arguments) => arguments[1..].iter().collect(),
        Form::Call(..) | Form::Compare(..) => return false,
    };
    passed_on.into_iter().any(|inner| has_imaginary_part(inner, names))
}
