//! Steps through an engine's program: a term a cycle, and an instruction only once the one before has been stored.

use ofdmgen_model::cores::array::engine::{Engine, Instruction, Operation, Scale};
use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use crate::blocks::Counter;

/// The cycles from a change of the program counter to the fields of the new instruction.
pub(super) const FETCH: u32 = 2;

/// The instruction in progress. A field that is the same throughout the program is a constant, and any other has a
/// table of its own.
pub(super) struct Decoder<'a> {
    program: &'a [Instruction],
    counter: Counter,
}

impl Decoder<'_> {
    pub(super) fn number(&self, m: &mut Module, name: &str, comment: &str, of: impl Fn(&Instruction) -> usize) -> Expr {
        let values: Vec<usize> = self.program.iter().map(of).collect();
        if values.iter().all(|value| *value == values[0]) {
            return values[0].into();
        }
        let ty = Type::index(values.iter().max().map_or(1, |most| most + 1));
        let word = self.read(m, name, comment, ty, values);
        m.stage(name, comment, word.field(0, ty)).into()
    }

    pub(super) fn flag(&self, m: &mut Module, name: &str, comment: &str, of: impl Fn(&Instruction) -> bool) -> Net {
        let values = self.program.iter().map(|instruction| of(instruction).into()).collect();
        let word = self.read(m, name, comment, Type::bit(), values);
        m.stage(name, comment, word.bit(0))
    }

    pub(super) fn is(&self, m: &mut Module, name: &str, comment: &str, operation: Operation) -> Net {
        self.flag(m, name, comment, |instruction| instruction.operation == operation)
    }

    fn read(&self, m: &mut Module, name: &str, comment: &str, ty: Type, values: Vec<usize>) -> Net {
        let rows = values.into_iter().map(|value| [value as i64]);
        let table = m.rom(&format!("{name}_table"), &format!("For each instruction: {comment}."), ty.width(), rows);
        m.read(&format!("{name}_word"), table, self.counter.value).untimed()
    }

    /// Whether this is the last instruction.
    pub(super) fn is_final(&self) -> Net {
        self.counter.at_end
    }
}

/// The term that is being issued, at stage 0.
pub(super) struct Issue {
    /// k.
    pub(super) term: Net,
    /// Which of the antennas the multipliers serve.
    pub(super) group: Net,
    /// j.
    pub(super) column: Net,
    pub(super) valid: Net,
    pub(super) first: Net,
    /// The term is valid, and completes its sums.
    pub(super) last: Net,
    /// The number of the instruction's last column.
    pub(super) last_column: Expr,
}

/// Whether the program is more than one convolution, and so needs the rest of the machine.
pub(super) fn solves(engine: &Engine) -> bool {
    !matches!(engine.program[..], [Instruction { operation: Operation::Filter, scale: Scale::Shift(0), .. }])
}

/// Starts the program after `start`, and the next instruction after `retire`.
pub(super) fn control<'a>(
    m: &mut Module,
    engine: &'a Engine,
    groups: usize,
    [start, retire]: [Net; 2],
) -> (Decoder<'a>, Issue) {
    m.section("The program");
    let program = &engine.program[..];
    let decoder = Decoder { program, counter: Counter::new(m, "instruction", program.len(), "in progress") };
    decoder.counter.run(m, retire, false);
    let fetch = m.wire("fetch", "an instruction is due", start | retire & !decoder.is_final()).as_valid().at(0);
    let launch = m.delay_to(fetch, FETCH).untimed();
    let last_term = decoder.number(m, "last_term", "the highest k", |instruction| instruction.terms - 1);
    let last_column = decoder.number(m, "last_column", "the highest j", |instruction| instruction.columns - 1);

    m.section("For each column j, for each group of antennas, for each term k");
    let index = |of: fn(&Instruction) -> usize| Type::index(program.iter().map(of).max().unwrap_or(1));
    let issuing = m.register("issuing", Type::bit(), false, "");
    let term = m.register("term", index(|instruction| instruction.terms), 0, "k");
    let group = Counter::new(m, "antenna_group", groups, "of antennas, one for each multiplier");
    let column = m.register("column", index(|instruction| instruction.columns), 0, "j");
    let first = m.wire("first", "the term starts a sum", term.equals(0));
    let last = m.wire("last", "it completes one", issuing & term.equals(last_term));
    let column_ends = m.wire("column_ends", "", last & group.at_end);
    let issued = m.wire("issued", "the instruction's last term", column_ends & column.equals(last_column.clone()));
    m.update(issuing, when(launch, true).when(issued, false));
    m.update(term, when(last, 0).when(issuing, term + 1));
    group.run(m, last, false);
    m.update(column, when(issued, 0).when(column_ends, column + 1));
    let [term, group, column, first, last] = [term, group.value, column, first, last].map(|net| net.at(0));
    (decoder, Issue { term, group, column, valid: issuing.as_data().at(0), first, last, last_column })
}
