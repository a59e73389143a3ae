//! Runs the equations beat by beat: on exact numbers for the model, and on doubles for the reference.

use std::collections::VecDeque;
use std::ops::{Neg, Sub};

use num_traits::{One, Zero};
use ofdmgen_fixed::{Fixed, Rounding};

use super::program::{Equation, Op, Tap};
use super::{Datapath, Port};
use crate::process::flagged;
use crate::stream::encode_numbers;
use crate::{Error, Frame, Monitor, Process, Signal};

/// One part of the entries of a constant.
pub(super) struct List<'a, T> {
    model: &'a Datapath,
    constant: usize,
    part: usize,
    /// The numbers of all its parts.
    values: &'a [T],
}

impl<T: Copy> List<'_, T> {
    fn at(&self, index: usize) -> T {
        let list = &self.model.constants[self.constant];
        self.values[index.min(list.len() - 1) * list.parts() + self.part]
    }
}

/// Its choices are no branches, so that a tape can follow them.
pub(super) trait Number: Copy + Zero + One + Neg<Output = Self> + Sub<Output = Self> {
    fn exactly(value: Fixed) -> Self;
    /// The numbers of a constant.
    fn table(model: &Datapath, constant: usize) -> Vec<Self>;
    /// One part of the entry of a list at this value, rounded down and held within the list.
    fn entry(self, list: List<'_, Self>) -> Self;
    /// `then` if it is below `other`.
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self;
    /// `then` if it equals `other`.
    fn if_equal(self, other: Self, then: Self, otherwise: Self) -> Self;
    /// What a signal takes from the exact result of its equation.
    fn take(self, divisor: Option<Self>, signal: &Signal, monitor: &mut Monitor) -> Self;

    fn magnitude(self) -> Self {
        self.if_less(Self::zero(), -self, self)
    }

    fn lower(self, other: Self) -> Self {
        other.if_less(self, other, self)
    }

    fn higher(self, other: Self) -> Self {
        self.if_less(other, other, self)
    }
}

impl Number for Fixed {
    fn exactly(value: Fixed) -> Self {
        value
    }

    fn table(model: &Datapath, constant: usize) -> Vec<Self> {
        model.tables[constant].iter().flat_map(|table| (0..table.raw.len()).map(|place| table.real(place))).collect()
    }

    fn entry(self, list: List<'_, Self>) -> Self {
        if self.is_symbolic() {
            return self.look_up(&list.model.entries(list.constant, list.part), list.values[0].frac_bits());
        }
        let whole = self.round(0, Rounding::Floor).raw().expect("an exact value fits 128 bits");
        list.at(whole.max(0).try_into().unwrap_or(usize::MAX))
    }

    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        (self - other).if_negative(then, otherwise)
    }

    fn if_equal(self, other: Self, then: Self, otherwise: Self) -> Self {
        (self - other).if_zero(then, otherwise)
    }

    fn magnitude(self) -> Self {
        self.abs()
    }

    fn lower(self, other: Self) -> Self {
        self.min(other)
    }

    fn higher(self, other: Self) -> Self {
        other.max(self)
    }

    fn take(self, divisor: Option<Self>, signal: &Signal, monitor: &mut Monitor) -> Self {
        monitor.take(signal, divisor.map_or(self, |divisor| self.quotient(divisor, signal.format().frac_bits())))
    }
}

impl Number for f64 {
    fn exactly(value: Fixed) -> Self {
        value.to_f64()
    }

    fn table(model: &Datapath, constant: usize) -> Vec<Self> {
        model.constants[constant].values.clone()
    }

    fn entry(self, list: List<'_, Self>) -> Self {
        list.at(self as usize)
    }

    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        if self < other { then } else { otherwise }
    }

    fn if_equal(self, other: Self, then: Self, otherwise: Self) -> Self {
        if self == other { then } else { otherwise }
    }

    fn take(self, divisor: Option<Self>, _: &Signal, _: &mut Monitor) -> Self {
        divisor.map_or(self, |divisor| self / divisor)
    }
}

pub(super) struct Running<'a, T> {
    model: &'a Datapath,
    tables: Vec<Vec<T>>,
    /// Both parts of each variable.
    present: Vec<[T; 2]>,
    /// Their earlier values as far as any are read, the latest first.
    past: Vec<VecDeque<[T; 2]>>,
    longest_delays: Vec<usize>,
    /// The results of the operations of one equation.
    results: Vec<T>,
}

impl<'a, T: Number> Running<'a, T> {
    pub(super) fn new(model: &'a Datapath) -> Self {
        let variables = &model.variables;
        Self {
            model,
            tables: (0..model.constants.len()).map(|constant| T::table(model, constant)).collect(),
            present: vec![[T::zero(); 2]; variables.len()],
            past: vec![VecDeque::new(); variables.len()],
            longest_delays: variables.iter().map(|variable| variable.longest_delay()).collect(),
            results: Vec::new(),
        }
    }

    pub(super) fn get(&self, tap: Tap) -> T {
        match tap.delay {
            0 => self.present[tap.variable][tap.part],
            delay => self.past[tap.variable].get(delay - 1).map_or(T::zero(), |parts| parts[tap.part]),
        }
    }

    pub(super) fn set(&mut self, tap: Tap, value: T) {
        let past = &mut self.past[tap.variable];
        past.resize(past.len().max(tap.delay), [T::zero(); 2]);
        let parts = if tap.delay == 0 { &mut self.present[tap.variable] } else { &mut past[tap.delay - 1] };
        parts[tap.part] = value;
    }

    fn result(&self, op: &Op, loads: &[Vec<T>]) -> T {
        let of = |node: usize| self.results[node];
        match *op {
            Op::Number(raw, frac_bits) => T::exactly(Fixed::new(raw, frac_bits)),
            Op::Constant(constant, place) => self.tables[constant][place],
            Op::Loaded(load, place) => loads[load][place],
            Op::Tap(tap) => self.get(tap),
            Op::Sum(ref terms) => {
                let signed = terms.iter().map(|(minus, term)| if *minus { -of(*term) } else { of(*term) });
                signed.reduce(|sum, term| sum + term).unwrap_or(T::zero())
            }
            Op::Product(a, b) => of(a) * of(b),
            Op::Abs(a) => of(a).magnitude(),
            Op::Min(a, b) => of(a).lower(of(b)),
            Op::Max(a, b) => of(a).higher(of(b)),
            Op::Less(a, b) => of(a).if_less(of(b), T::one(), T::zero()),
            Op::Equal(a, b) => of(a).if_equal(of(b), T::one(), T::zero()),
            Op::Choice(condition, a, b) => of(condition).if_equal(T::zero(), of(b), of(a)),
            Op::Lookup { constant, part, index } => {
                of(index).entry(List { model: self.model, constant, part, values: &self.tables[constant] })
            }
        }
    }

    pub(super) fn solve(&mut self, equation: &Equation, loads: &[Vec<T>], monitor: &mut Monitor) {
        self.results.clear();
        for op in &equation.ops {
            self.results.push(self.result(op, loads));
        }
        let signal = &self.model.variables[equation.variable].signal;
        let divisor = equation.divisor.map(|node| self.results[node]);
        for (value, part) in self.present[equation.variable].iter_mut().zip(&equation.parts) {
            *value = self.results[*part].take(divisor, signal, monitor);
        }
    }

    fn frame(&mut self, data: &[T], loads: &[Vec<T>], monitor: &mut Monitor) -> Vec<T> {
        let model = self.model;
        let mut output = Vec::new();
        for (number, beat) in data.chunks(model.input_fields.len()).enumerate() {
            for (Port { variable, part }, value) in model.input_fields.iter().zip(beat) {
                self.present[*variable][*part] = *value;
            }
            model
                .groups
                .iter()
                .flat_map(|group| &group.equations)
                .for_each(|equation| self.solve(equation, loads, monitor));
            if number % model.decimate == 0 {
                output.extend(model.output_fields.iter().map(|field| self.present[field.variable][field.part]));
            }
            for ((past, present), longest) in self.past.iter_mut().zip(&self.present).zip(&self.longest_delays) {
                past.push_front(*present);
                past.truncate(*longest);
            }
        }
        output
    }
}

impl Process<i128> for Running<'_, Fixed> {
    fn step(&mut self, frame: &Frame<i128>, monitor: &mut Monitor) -> Result<Vec<(usize, Frame<i128>)>, Error> {
        let signature = &self.model.signature;
        let (data, loads) = signature.split(&frame.values)?;
        let data = signature.input.numbers(data)?;
        let loads = signature.loads.iter().zip(loads).map(|(load, raw)| load.stream.numbers(raw));
        let loads: Vec<Vec<Fixed>> = loads.collect::<Result<_, _>>()?;
        flagged(signature, frame.tag, monitor, |monitor| Ok(encode_numbers(self.frame(&data, &loads, monitor))))
    }
}

impl Process<f64> for Running<'_, f64> {
    fn step(&mut self, frame: &Frame<f64>, monitor: &mut Monitor) -> Result<Vec<(usize, Frame<f64>)>, Error> {
        let (data, loads) = self.model.signature.split(&frame.values)?;
        let loads = Vec::from_iter(loads.into_iter().map(<[f64]>::to_vec));
        Ok(vec![(0, Frame::tagged(self.frame(data, &loads, monitor), frame.tag))])
    }
}
