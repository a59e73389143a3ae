//! The user's own equations as a core.
//!
//! ```text
//! text ─tokens, syntax─▶ trees ─names, expand─▶ operations ─program─▶ in order ─sizing─▶ signals ─evaluate─▶ values
//! ```

mod algebra;
mod columns;
mod evaluate;
mod expand;
mod intervals;
mod limits;
mod linear;
mod literal;
mod names;
mod params;
mod presets;
mod program;
mod random;
mod signals;
mod sizing;
mod syntax;
mod tokens;

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

pub use intervals::{extremes, is_equal, is_less, magnitudes, only_value, with_zero};
use ofdmgen_fixed::{Fixed, Range};
pub use program::{Equation, Group, Node, Op, Tap};

use self::columns::{Columns, GroupTape};
use self::evaluate::Running;
use self::intervals::{Intervals, Known};
use self::names::{Meaning, Names};
use self::params::{Constant, Input};
use self::signals::{beat, declare_constants, declare_variables};
use self::sizing::Sizing;
use super::BEATS;
use crate::cores::frame_lengths::{self, TYPICAL_BEATS};
use crate::file::{self, Section};
use crate::graph::intern;
use crate::signature::Key;
use crate::{
    Arithmetic, CoreModel, CutThrough, Design, Error, Model, Preset, Process, Signal, Signature, Table, model,
};

const EQUATIONS: &str = "equations";
const KEYS: [Key; 8] = [
    ("inputs", "each is real or complex, and has one value in a beat"),
    ("constants", "numbers, lists, or names of sample files"),
    ("loads", "the constants that can be replaced at run time"),
    (EQUATIONS, "each is computed exactly, and rounded once"),
    ("outputs", "the signals of an output beat"),
    ("decimate", "one beat in so many is given out, starting with the first"),
    ("interval", "cycles for each input beat; more share the multipliers"),
    BEATS,
];
const MAX_DECIMATION: usize = 65_536;
const MAX_INTERVAL: usize = 1024;

/// What is wrong at one byte of the equations, and what would work.
#[derive(Debug)]
struct Mistake {
    at: usize,
    cause: String,
    help: String,
}

impl Mistake {
    fn new(at: usize, cause: impl Into<String>, help: impl Into<String>) -> Self {
        Self { at, cause: cause.into(), help: help.into() }
    }

    fn too_wide(at: usize) -> Self {
        let cause = format!("an exact value here needs more than {} bits", limits::MAX_EXACT_BITS);
        Self::new(
            at,
            cause,
            "give a part of it an equation and a format of its own, and put long numbers among `constants`",
        )
    }

    fn in_equations(self, params: &Section<'_>) -> Error {
        params.error_within(EQUATIONS, self.at, self.cause).help(self.help)
    }
}

/// The last step of an equation, before it is rounded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Division {
    /// There is none.
    None,
    /// By this number, which is above zero.
    ByConstant(Fixed),
    /// By a value that changes.
    BySignal,
}

impl Division {
    fn of(intervals: &Intervals) -> Self {
        intervals.divisor.map_or(Self::None, |_| intervals.constant_divisor().map_or(Self::BySignal, Self::ByConstant))
    }
}

/// An input or an equation.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Variable {
    /// Its name and format.
    pub signal: Signal,
    /// For its real part, and its imaginary one if it has one: the delays above zero at which that is read.
    pub delays: Vec<BTreeSet<usize>>,
    /// How its equation ends.
    pub division: Division,
}

impl Variable {
    fn longest_delay(&self) -> usize {
        self.delays.iter().filter_map(BTreeSet::last).copied().max().unwrap_or(0)
    }
}

/// The part of a variable that a field of a beat holds.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Port {
    /// The variable.
    pub variable: usize,
    /// 1 for its imaginary part.
    pub part: usize,
}

/// The model of the core `datapath`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Datapath {
    signature: Signature,
    constants: Vec<Constant>,
    /// Recorded on first use. There are none if a value needs more than 64 bits.
    tapes: OnceLock<Option<Arc<[GroupTape]>>>,
    /// The inputs, and then the equations.
    pub variables: Vec<Variable>,
    /// The equations, each after those that it reads.
    pub groups: Vec<Group>,
    /// For each constant that is computed with and is not loaded.
    pub tables: Vec<Option<Table>>,
    /// The fields of an input beat.
    pub input_fields: Vec<Port>,
    /// Those of an output beat.
    pub output_fields: Vec<Port>,
    /// The input beats for each output beat.
    pub decimate: usize,
    /// The cycles for each input beat that the design asks for.
    pub interval: usize,
}

/// The equations in order, and the names that they use.
fn compile<'a>(
    params: &Section<'a>,
    inputs: &[Input],
    constants: &[Constant],
) -> Result<(Vec<Group>, Names<'a>), Error> {
    let mut names = Names::default();
    let of_inputs = inputs.iter().enumerate().map(|(place, input)| ("inputs", input.name, Meaning::Variable(place)));
    let of_constants =
        (0..).zip(constants).map(|(place, constant)| ("constants", constant.name, Meaning::Constant(place)));
    for (table, name, meaning) in of_inputs.chain(of_constants) {
        let section = params.section(table)?;
        names.define(name, meaning).map_err(|mistake| section.error(name, mistake.cause).help(mistake.help))?;
    }
    let text =
        params.text(EQUATIONS)?.ok_or_else(|| params.missing(EQUATIONS).help("write equations = \"y = x + x[-1]\""))?;
    let groups = syntax::parse(text).and_then(|definitions| {
        if definitions.is_empty() {
            return Err(Mistake::new(0, "there is no equation", "write one, such as y = x + x[-1]"));
        }
        for (variable, definition) in (inputs.len()..).zip(&definitions) {
            let defined = names.define(definition.name, Meaning::Variable(variable));
            defined.map_err(|mistake| Mistake { at: definition.at, ..mistake })?;
        }
        names.infer_types(inputs, constants, &definitions);
        program::ordered(expand::expand(&definitions, &names, constants)?, &names.variables)
    });
    Ok((groups.map_err(|mistake| mistake.in_equations(params))?, names))
}

impl CoreModel for Datapath {
    const NAME: &'static str = "datapath";
    const SUMMARY: &'static str = "Your own equations: filters, mixers, loops and detectors";

    fn new(design: &Design) -> Result<Self, Error> {
        let params = model::open_params::<Self>(design, &KEYS)?;
        let inputs = params::inputs(&params)?;
        let constants = params::constants(&params)?;
        let (groups, scope) = compile(&params, &inputs, &constants)?;
        let names = Vec::from_iter(scope.variables.iter().map(|name| intern(name)));
        let outputs = params::outputs(&params, &names)?;
        let decimate = params.count("decimate", 1..=MAX_DECIMATION)?.unwrap_or(1);
        let interval = params.count("interval", 1..=MAX_INTERVAL)?.unwrap_or(1);
        let lengths = params::lengths(design, &params, decimate)?;

        let keys = Vec::from_iter(names.iter().copied().chain(constants.iter().map(|constant| constant.name)));
        let (_, mut formats) = model::open::<Self>(design, &KEYS, &keys)?;
        let input_signals = Vec::from_iter(inputs.iter().map(|input| formats.input((input.name, "an input"))));
        let (tables, loads) = declare_constants(&mut formats, &constants, &groups)?;
        let unknown = vec![Range::point(Fixed::new(0, 0)); names.len()];
        let loaded = loads.iter().map(|load| load.stream.fields[0].format.range()).collect();
        let known = Known { present: unknown.clone(), past: unknown, tables, loads: loaded };
        let mut sizing = Sizing { formats: &mut formats, known, names: &names };
        let (variables, memory) = declare_variables(&mut sizing, &input_signals, &groups, &scope.is_complex)
            .map_err(|mistake| mistake.in_equations(&params))?;
        let tables = sizing.known.tables;

        let (input_fields, input) = beat(&variables, &Vec::from_iter(0..inputs.len()), TYPICAL_BEATS * decimate);
        let (output_fields, output) = beat(&variables, &outputs, TYPICAL_BEATS);
        let decimated = Vec::from_iter(lengths.iter().map(|beats| beats / decimate));
        let ports = (frame_lengths::applied(input, &lengths), frame_lengths::applied(output, &decimated));
        let [constant_values, loaded_names] = params::constants_values(&constants);
        let values = [
            params::inputs_value(&inputs),
            constant_values,
            loaded_names,
            params.text(EQUATIONS)?.unwrap_or_default().into(),
            Vec::from_iter(outputs.iter().map(|output| names[*output])).into(),
            file::count(decimate),
            file::count(interval),
            frame_lengths::value(&lengths),
        ];
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, ports)?;
        signature.loads = loads;
        signature.cut_through = Some(CutThrough { lead: 0, block: [decimate, 1] });
        signature.memory = memory.max(decimate - 1);
        signature.longest_delay = variables.iter().map(Variable::longest_delay).max().unwrap_or(0);
        Ok(Self {
            signature,
            constants,
            tapes: OnceLock::new(),
            variables,
            groups,
            tables,
            input_fields,
            output_fields,
            decimate,
            interval,
        })
    }

    fn presets() -> Vec<Preset> {
        presets::all()
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        random::params(pick)
    }
}

impl Datapath {
    fn tapes(&self) -> Option<&[GroupTape]> {
        self.tapes.get_or_init(|| columns::record(self).map(Arc::from)).as_deref()
    }

    /// The value of an operation that is a number, or an entry of a constant.
    pub fn constant_value(&self, op: &Op) -> Option<Fixed> {
        if let Op::Constant(constant, place) = op {
            Some(self.tables[*constant].as_ref()?.real(*place))
        } else {
            op.number()
        }
    }

    /// One part of every entry of a list.
    pub fn entries(&self, constant: usize, part: usize) -> Vec<i64> {
        let raw = self.tables[constant].iter().flat_map(Table::raw);
        raw.skip(part).step_by(self.constants[constant].parts()).copied().collect()
    }
}

impl Model for Datapath {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    crate::process::run_from_reset!();

    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let loaded =
            self.constants.iter().filter(|constant| constant.load.is_some()).flat_map(|constant| &constant.values);
        super::noise(&self.signature.input, seed).into_iter().chain(loaded.copied()).collect()
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        vec![true; self.signature.frame_formats().count()]
    }

    fn start(&self, arithmetic: Arithmetic) -> Box<dyn Process<i128> + '_> {
        let is_narrow = self.signature.signals.iter().all(|signal| signal.format().width() < i32::BITS);
        match (arithmetic == Arithmetic::Fast).then(|| self.tapes()).flatten() {
            Some(tapes) if is_narrow => Box::new(Columns::<i32>::new(self, tapes)),
            Some(tapes) => Box::new(Columns::<i64>::new(self, tapes)),
            None => Box::new(Running::<Fixed>::new(self)),
        }
    }

    fn has_tape(&self) -> bool {
        self.tapes().is_some()
    }

    fn start_reference(&self) -> Box<dyn Process<f64> + '_> {
        Box::new(Running::<f64>::new(self))
    }
}
