//! The hardware of an [`Engine`].
//!
//! ```text
//! frame ─▶ memory ─▶ a group of antennas ─▶ lanes ─▶ one sum a cycle ─▶ shift ─▶ round ─┬─▶ results
//!           ▲  └───▶ one element ─▶ scalar ───┘                └─▶ exponent ─┘           │
//!           │        table ───────────┘                                                  │
//!           └────────────────────────────────────────────────────────────────────────────┘
//! ```
//!
//! It never stalls, so whatever takes its results must have room for them all.

use std::rc::Rc;

use ofdmgen_fixed::Fixed;
use ofdmgen_model::cores::array::engine::{Engine, Instruction, Operation};
use ofdmgen_rtl::{Expr, Memory, Module, Net, Type, Value, when};

use super::control::{Decoder, FETCH, Issue, control, solves};
use super::results::{Results, finish};
use super::{Operands, by_antenna, real_products, select_complex};
use crate::blocks::{Complex, Input, complex_table};

/// The groups of lanes that a solver's scalar visits in turn. More would make a burst take too long.
const SOLVER_STOPS: usize = 3;

/// What a placed engine gives, at stage 0.
pub(super) struct Placed {
    /// The last instruction's results, antenna by antenna and then column by column.
    pub(super) results: Results,
    /// A check has failed since the program started.
    pub(super) failed: Option<Net>,
    /// From the frame's last beat, at stage 0, to the last result.
    pub(super) cycles: usize,
}

/// The beats of a frame, on their way into an engine. None comes later than `data`.
#[derive(Clone, Copy)]
pub(super) struct Feed<'a> {
    /// In the format of the memory.
    pub(super) data: &'a [Complex],
    pub(super) valid: Net,
    pub(super) address: Net,
    /// The beat is valid, and completes the frame.
    pub(super) last: Net,
}

impl<'a> Feed<'a> {
    /// The beats of a port, whose values are `data`.
    pub(super) fn of(input: &Input, data: &'a [Complex]) -> Self {
        Self { data, valid: input.valid, address: input.index, last: input.last }
    }
}

/// Beats in the format of an engine's memory.
pub(super) fn as_words(m: &mut Module, stem: &str, engine: &Engine, beat: &[Complex]) -> Vec<Complex> {
    let as_word = |(name, value): (&String, &Complex)| {
        value.map(|value, part| {
            let word = m.quantize(&format!("{name}_{part}"), value, engine.result.quantizer);
            m.wire(&format!("{name}_{part}"), "", word)
        })
    };
    by_antenna(stem, engine.antennas).iter().zip(beat).map(as_word).collect()
}

/// The place of an engine in its core.
#[derive(Clone, Copy)]
pub(super) enum Role<'a> {
    /// It is the only one.
    Alone,
    /// It has this name, among stages that all run at once. Its multipliers rest on a scalar of zero whenever it has no
    /// term for them, which saves power and much of a simulator's time. Their operands are [staggered](Operands).
    Stage(&'a str),
}

/// Places an engine with `lanes` complex multipliers.
pub(super) fn place(m: &mut Module, role: Role<'_>, engine: &Engine, lanes: usize, feed: Feed<'_>) -> Placed {
    let Feed { data, valid, address, last } = feed;
    let (module, cycles) = module(engine, lanes, address.ty(), matches!(role, Role::Stage(_)));
    let (label, module) = match role {
        Role::Alone => ("engine", Rc::new(module)),
        Role::Stage(name) => (name, module.into_part(name)),
    };
    m.section("The engine, which does not wait for the output");
    let names = by_antenna("beat", engine.antennas);
    let beat = names.iter().zip(data).flat_map(|(name, value)| value.ports(name));
    let flags = [("valid", valid), ("address", address), ("start", last)].map(|(port, net)| (port.to_owned(), net));
    let placed = m.instance(label, &module, beat.chain(flags));
    let port = |name: &str| placed[name].at(0);
    let results = Results {
        value: Complex::from_fn(|part| port(&format!("result_{part}"))),
        valid: port("emit"),
        row: port("result_row"),
        column: port("result_column"),
        last: port("done"),
    };
    Placed { results, failed: solves(engine).then(|| placed["failed"]), cycles: cycles + data[0].re.stage() as usize }
}

/// The module, and the cycles from `start` to `done`.
fn module(engine: &Engine, lanes: usize, address: Type, rests: bool) -> (Module, usize) {
    let mut purpose = "Sums vectors times scalars. A vector has an element for each antenna, and a frame fills the \
                       memory from address 0. An instruction computes\n  column j = sum over k of vector k * scalar(j, k)"
        .to_owned();
    if !engine.listing.is_empty() {
        purpose += "\nTo normalise a matrix takes two instructions: one measures its sums, and the next stores them.\n";
        purpose.extend(engine.listing.iter().map(|line| format!("\n  {line}")));
    }
    let mut m = Module::new("engine", &purpose);
    let names = by_antenna("beat", engine.antennas);
    let mut port =
        |name: &String| Complex::from_fn(|part| m.input(&format!("{name}_{part}"), engine.stored, "").untimed());
    let beat: Vec<Complex> = names.iter().map(&mut port).collect();
    let valid = m.input_valid("valid", "a beat is on the inputs").untimed();
    let address = m.input("address", address, "its place in the frame").untimed();
    let start = m.input_valid("start", "it completes the frame").untimed();
    let retire = m.declare("retire", Type::bit(), "the instruction's last result is ready").as_valid();

    let groups = engine.antennas / lanes;
    let (decoder, issue) = control(&mut m, engine, groups, [start, retire]);
    let ram = |name: &String| m.ram(name, "One element of each vector.", 2 * engine.stored.width(), engine.depth);
    let memory: Vec<Memory> = by_antenna("memory", engine.antennas).iter().map(ram).collect();
    let elements = vector(&mut m, engine, &memory, (&decoder, &issue));
    let vectors = of_lanes(&mut m, &elements, lanes, issue.group);
    let resting = if rests { resting(&mut m, &decoder, &issue).into() } else { false.into() };
    let (scalar, conjugate) = match only_squares(engine) {
        true => own_element(&mut m, &elements, issue.column, resting),
        false => scalar(&mut m, engine, &memory, (&decoder, &issue), resting),
    };

    m.section("The multipliers, and their running sums");
    let module = Rc::new(lane(engine, conjugate.is_some(), rests));
    // The scalar passes along the lanes, so that no register feeds many multipliers. Each instruction waits for that.
    let sharing = match (rests, only_squares(engine)) {
        (false, _) => lanes,
        (true, false) => lanes.div_ceil(SOLVER_STOPS),
        (true, true) => 1,
    };
    let place = |(index, vector): (usize, &Complex)| {
        let scalar = scalar.map(|part, _| m.delay_to(part, part.stage() + 2 * (index / sharing) as u32));
        let flags = [("first", issue.first)].into_iter().chain(conjugate.map(|net| ("conjugate", net)));
        let operands = [vector.ports("element"), scalar.ports("scalar")].concat();
        let connections = flags.map(|(port, net)| (port.to_owned(), net)).chain(operands);
        Complex::of(&m.instance(&format!("lane{index}"), &module, connections), "sum")
    };
    let sums: Vec<Complex> = vectors.iter().enumerate().map(place).collect();
    let latest = sums[lanes - 1].re.stage();
    let sums = Vec::from_iter(sums.iter().map(|sum| sum.map(|part, _| m.delay_to(part, latest))));
    let results = finish(&mut m, engine, &sums, (&decoder, &issue));
    m.assign(retire, results.last.untimed());
    let overhead = FETCH + latest + lanes as u32 + results.last.stage();
    let results = results.untimed();

    m.section("The memory takes the frame, and then the results.");
    let stores = engine.program.iter().rev().skip(1).any(Instruction::stores).then(|| {
        let stores = decoder.flag(&mut m, "stores", "the results go to the memory", |instruction| instruction.stores());
        let target = decoder.number(&mut m, "target", "the address of column 0", |instruction| instruction.target);
        (m.wire("stored", "", results.valid & stores & !decoder.is_final()), target + results.column)
    });
    let address = stores.as_ref().map_or(address.into(), |(_, target)| when(valid, address).otherwise(target.clone()));
    let address = m.stage("write_address", "", Value::typed(address, Type::index(engine.depth)));
    for (antenna, (ram, beat)) in memory.iter().zip(beat).enumerate() {
        let (mut enable, mut word) = (valid.into(), Complex::pack(&[beat]).into());
        if let Some((stored, _)) = stores {
            enable = valid | stored & results.row.equals(antenna);
            word = when(valid, Complex::pack(&[beat])).otherwise(Complex::pack(&[results.value]));
        }
        let enable = m.stage(&format!("write_ant{antenna}"), "", enable);
        let word = m.stage(&format!("write_data_ant{antenna}"), "", word);
        m.write(*ram, enable, address, word);
    }

    m.section("The last instruction's results are the output.");
    results.value.output(&mut m);
    let emit = m.wire("emit", "a result is on the outputs", results.valid & decoder.is_final());
    let row = m.wire("result_row", "its antenna", results.row);
    let column = m.wire("result_column", "its column", results.column);
    let done = m.wire("done", "it is the last", retire & decoder.is_final());
    [emit, row, column, done].into_iter().for_each(|net| m.output(net));
    let cycles = engine.program.iter().map(|instruction| instruction.columns * groups * instruction.terms);
    (m, cycles.map(|issue| issue + overhead as usize).sum())
}

/// Every element of the vector at `address`.
fn read(m: &mut Module, name: &str, engine: &Engine, memory: &[Memory], address: Value) -> Vec<Complex> {
    let address = m.stage(&format!("{name}_address"), "", address.typed(Type::index(engine.depth)));
    let element = |(name, ram): (&String, &Memory)| {
        let word = m.read(&format!("{name}_word"), *ram, address);
        Complex::unpack(m, name, word, 0, engine.stored.into())
    };
    by_antenna(name, engine.antennas).iter().zip(memory).map(element).collect()
}

/// The elements of vector k.
fn vector(m: &mut Module, engine: &Engine, memory: &[Memory], at: (&Decoder<'_>, &Issue)) -> Vec<Complex> {
    let (decoder, issue) = at;
    m.section("Vector k");
    let address = if solves(engine) {
        decoder.number(m, "vectors", "the address of vector 0", |instruction| instruction.vectors) + issue.term
    } else {
        issue.term.into()
    };
    read(m, "vector", engine, memory, address.into())
}

/// The element for each lane.
fn of_lanes(m: &mut Module, elements: &[Complex], lanes: usize, group: Net) -> Vec<Complex> {
    if lanes == elements.len() {
        return elements.to_vec();
    }
    let of_lane = |lane: usize| {
        let options: Vec<_> = elements[lane..].iter().step_by(lanes).copied().collect();
        select_complex(m, &format!("element{lane}"), group, &options)
    };
    (0..lanes).map(of_lane).collect()
}

/// Whether the multipliers have nothing to do.
fn resting(m: &mut Module, decoder: &Decoder<'_>, issue: &Issue) -> Net {
    let needs_no_products = decoder.is(m, "needs_no_products", "the multipliers rest", Operation::Recall);
    m.stage("resting", "the scalar is 0", !issue.valid | needs_no_products)
}

/// Whether every sum is A·Aᴴ, whose scalars come with its vectors. The memory then needs only one port to read.
fn only_squares(engine: &Engine) -> bool {
    engine.program.iter().all(|instruction| match instruction.operation {
        Operation::Gram => instruction.scalars == instruction.vectors,
        operation => operation == Operation::Recall,
    })
}

/// [`scalar`] for such an engine.
fn own_element(m: &mut Module, elements: &[Complex], column: Net, resting: Expr) -> (Complex, Option<Net>) {
    m.section("The scalar is the conjugate of element j of the same vector.");
    let scalar = select_complex(m, "source", column, elements).map(|element, part| {
        m.stage(&format!("scalar_{part}"), "", when(resting.clone(), 0).otherwise(element).typed(element.ty()))
    });
    (scalar, Some(m.wire("gram", "", true)))
}

/// scalar(j, k), and if it is ever to be conjugated, the flag for that.
fn scalar(
    m: &mut Module,
    engine: &Engine,
    memory: &[Memory],
    at: (&Decoder<'_>, &Issue),
    resting: Expr,
) -> (Complex, Option<Net>) {
    let (decoder, &Issue { term, column, .. }) = at;
    m.section("The scalar");
    let place = m.stage(
        "tap_address",
        "j - k, round the period",
        Value::from(column - term).typed(Type::index(engine.table.len())),
    );
    let tap = complex_table(m, "tap", "tap", engine.scalar, &engine.table, place);
    if !solves(engine) {
        return (tap, None);
    }
    let filters = decoder.is(m, "filters", "the scalar is a tap", Operation::Filter);
    let negates = decoder.is(m, "negates", "the scalar is -1 where k is j, or else 0", Operation::Negate);
    let gram = decoder.is(m, "gram", "it is conj(element j of vector k), not element k of vector j", Operation::Gram);
    let base = decoder.number(m, "scalars", "the address of the scalars' vector 0", |instruction| instruction.scalars);
    let offset = m.wire("source_offset", "", when(gram, term).otherwise(column));
    let elements = read(m, "source", engine, memory, (base + offset).into());
    let antenna = m.stage("source_antenna", "", when(gram, column).otherwise(term).typed(Type::index(engine.antennas)));
    let element = select_complex(m, "source", antenna, &elements);
    let same = m.stage("same_index", "k is j", term.equals(column));
    let minus_one = Fixed::new(-1 << engine.scalar.frac_bits(), engine.scalar.frac_bits());
    let scalar = tap.zip(element, |tap, element, part| {
        let rest = when(resting.clone(), 0);
        let constant = if part == "re" { rest.when(negates & same, minus_one) } else { rest };
        let value = constant.when(negates, 0).when(filters, tap).otherwise(element);
        m.stage(&format!("scalar_{part}"), "", value.typed(engine.scalar))
    });
    (scalar, Some(gram))
}

fn lane(engine: &Engine, conjugates: bool, rests: bool) -> Module {
    // `numeric_std` adds once for each set bit of the left factor, so that is the place for one that is often zero.
    let factors = if rests { "scalar * element" } else { "element * scalar" };
    let mut m = Module::new("lane", &format!("The exact running sum of {factors}, which are a + jb and c + jd."));
    let element = Complex::from_fn(|part| m.input(&format!("element_{part}"), engine.stored, ""));
    let scalar = Complex::from_fn(|part| m.input(&format!("scalar_{part}"), engine.scalar, ""));
    let first = m.input("first", Type::bit(), "they start a sum");
    let conjugate = conjugates.then(|| m.input_untimed("conjugate", Type::bit(), "the scalar is to be conjugated"));
    let (left, right) = if rests { (scalar, element) } else { (element, scalar) };
    let [ac, bd, bc, ad] =
        real_products(&mut m, left, right, if rests { Operands::Staggered } else { Operands::Shared });
    // A conjugate negates the products with the scalar's imaginary part.
    let (kept, negated) = if rests { (ad, bc) } else { (bc, ad) };
    let (re, im) = match conjugate {
        Some(conjugate) => {
            let conjugate = m.stage("conjugating", "it is steady throughout an instruction", conjugate);
            (
                m.add_or_subtract("term_re", ac, bd, !conjugate),
                m.add_or_subtract("term_im", kept, negated, conjugate.into()),
            )
        }
        None => ((ac - bd).into(), (bc + ad).into()),
    };
    let term = Complex { re: m.stage("term_re", "", re), im: m.stage("term_im", "", im) };
    let sum = term.map(|term, part| {
        let sum = m.declare(&format!("sum_{part}"), Type::holding(engine.sums()), "").at(term.stage());
        m.update(sum, when(first, term).otherwise(sum + term));
        sum.at(term.stage() + 1)
    });
    sum.output(&mut m);
    m
}
