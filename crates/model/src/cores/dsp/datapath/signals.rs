//! The signals of a datapath, and the beats that hold them.

use std::collections::BTreeSet;

use super::params::Constant;
use super::program::{Equation, Group, Op};
use super::sizing::Sizing;
use super::{Division, Mistake, Port, Variable};
use crate::formats::Formats;
use crate::{Error, Load, Signal, Stream, Table};

/// Declares each constant that is loaded or computed with. Gives the tables and the loads.
pub(super) fn declare_constants(
    formats: &mut Formats<'_>,
    constants: &[Constant],
    groups: &[Group],
) -> Result<(Vec<Option<Table>>, Vec<Load>), Error> {
    let mut is_read = vec![false; constants.len()];
    for op in groups.iter().flat_map(|group| &group.equations).flat_map(|equation| &equation.ops) {
        if let Op::Constant(constant, _) | Op::Lookup { constant, .. } = op {
            is_read[*constant] = true;
        }
    }
    let mut tables = Vec::new();
    let mut loads = Vec::new();
    for (constant, is_read) in constants.iter().zip(is_read) {
        tables.push(is_read.then(|| formats.table((constant.name, "a constant"), &constant.values)).transpose()?);
        if constant.load.is_some() {
            let default = formats.table_format(constant.name, &[&constant.values[..], &[1.0]].concat())?;
            let signal = [formats.input_or((constant.name, "a load"), default)];
            let stream = if constant.is_complex { Stream::complex } else { Stream::real };
            let stream = stream(&signal, constant.len(), "A beat holds one entry, from entry 0 up.");
            loads.push(Load::new(constant.name, stream, &constant.values, "it has its value in `constants`"));
        }
    }
    Ok((tables, loads))
}

/// The fields of a beat that holds these variables, and its stream.
pub(super) fn beat(variables: &[Variable], held: &[usize], beats: usize) -> (Vec<Port>, Stream) {
    let (complex, real): (Vec<usize>, Vec<usize>) =
        held.iter().partition(|variable| variables[**variable].delays.len() == 2);
    let parts = |&variable: &usize| (0..variables[variable].delays.len()).map(move |part| Port { variable, part });
    let signals = |chosen: &[usize]| Vec::from_iter(chosen.iter().map(|variable| variables[*variable].signal));
    let stream =
        Stream::complex(&signals(&complex), beats, "A beat holds the complex signals, and then the real ones.");
    (complex.iter().chain(&real).flat_map(parts).collect(), stream.with_reals(&signals(&real)))
}

/// Declares the inputs' and the equations' signals. Also gives the beats over which an input still matters.
pub(super) fn declare_variables(
    sizing: &mut Sizing<'_, '_>,
    inputs: &[Signal],
    groups: &[Group],
    is_complex: &[bool],
) -> Result<(Vec<Variable>, usize), Mistake> {
    let mut sized = vec![(inputs[0], Division::None); is_complex.len()];
    for (variable, input) in inputs.iter().enumerate() {
        sized[variable].0 = *input;
        sizing.known.set(variable, input.range);
    }
    let mut delays =
        Vec::from_iter(is_complex.iter().map(|is_complex| vec![BTreeSet::new(); 1 + usize::from(*is_complex)]));
    let mut memories = vec![0; is_complex.len()];
    for group in groups {
        let (signals, settling) = sizing.group(group)?;
        let taps = Vec::from_iter(group.equations.iter().flat_map(Equation::taps));
        let memory = taps.iter().map(|tap| memories[tap.variable] + tap.delay.max(settling)).max().unwrap_or(0);
        for (equation, signal) in group.equations.iter().zip(signals) {
            sized[equation.variable] = signal;
            memories[equation.variable] = memory;
        }
        for tap in taps.iter().filter(|tap| tap.delay > 0) {
            delays[tap.variable][tap.part].insert(tap.delay);
        }
    }
    let variables =
        sized.into_iter().zip(delays).map(|((signal, division), delays)| Variable { signal, delays, division });
    Ok((variables.collect(), memories.into_iter().max().unwrap_or(0)))
}
