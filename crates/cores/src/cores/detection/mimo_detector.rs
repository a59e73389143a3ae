//! ```text
//! s_axis ─────────▶ G = Hᴴ[H y] ─▶ for each level: divide ─▶ multiply, subtract ─▶ r / p, p / σ² ─▶ m_axis
//! s_axis_channel ─▶ store ─┘  │                      ▲                                   ▲
//! s_axis_noise ───▶ store ─▶ ε, noise floor ─────────┴───────────────────────────────────┘
//! ```
//!
//! Every carrier is solved afresh, so a new channel costs no time. The model derives the steps.

use std::collections::HashMap;

use ofdmgen_fixed::Rounding;
use ofdmgen_model::Model;
use ofdmgen_model::cores::detection::{Elimination, MimoDetector};
use ofdmgen_rtl::{Module, Net, when};

use super::{PARTS, as_value_of, stream_names};
use crate::Timing;
use crate::blocks::{Fold, Held, Job, Pair, Sum, Term, add_tree, indexed, quantize_in_stages, stream};
use crate::core::Hardware;

/// A row and a column of G's upper triangle, and 1 for the imaginary part.
type Place = (usize, usize, usize);
type Equations = HashMap<Place, Held>;

struct Datapath<'a> {
    model: &'a MimoDetector,
    m: Module,
    fold: Fold,
}

/// The numbers in the equations of these streams. The diagonal is real.
fn places(streams: &[usize], y: usize) -> Vec<Place> {
    let columns = |i: usize| streams.iter().copied().filter(move |j| *j >= i).chain([y]);
    let entries = streams.iter().flat_map(|&i| columns(i).map(move |j| (i, j)));
    entries.flat_map(|(i, j)| (0..if i == j { 1 } else { 2 }).map(move |part| (i, j, part))).collect()
}

/// G\[i, j\] off the diagonal.
fn entry(g: &Equations, i: usize, j: usize) -> Pair {
    Pair::new([0, 1].map(|part| g[&(i.min(j), i.max(j), part)])).conjugate_if(i > j)
}

impl Hardware for MimoDetector {
    fn hardware(&self) -> (Module, Timing) {
        let (sizes, rx) = (self.sizes, self.rx);
        let purpose = format!(
            "{} detector for {} streams on {rx} antennas, by elimination in G = H' [H y]. A carrier takes {} cycles.",
            if self.is_mmse { "MMSE" } else { "Zero-forcing" },
            sizes.streams,
            sizes.interval
        );
        let (mut m, ports) = stream::top(&purpose, self.signature());
        m.set_stalls(true);
        let y_names = Vec::from_iter((0..rx).map(|antenna| indexed("y", &[("rx", antenna, rx)])));
        let h_names =
            Vec::from_iter((0..rx).flat_map(|antenna| stream_names(&indexed("h", &[("rx", antenna, rx)]), sizes)));
        let (mut fold, input) = Fold::of_input(&mut m, &ports, &y_names, sizes.interval);
        let channel = ports.load(&mut m, (0, &h_names), &input).data;
        let noise = ports.load::<&str>(&mut m, (1, &[]), &input).reals[0];
        let y = Vec::from_iter(y_names.iter().zip(&input.data).map(|(name, y)| fold.hold_pair(name, *y)));
        let h = Vec::from_iter(h_names.iter().zip(channel).map(|(name, h)| fold.hold_pair(name, h)));
        let noise = fold.hold("noise", noise);

        let mut datapath = Datapath { model: self, m, fold };
        let mut sets = vec![datapath.normal_equations(&y, &h)];
        let [epsilon, floor] = datapath.floors(&sets[0], noise);
        for (level, steps) in (1..).zip(&self.levels) {
            sets = datapath.eliminate(level, steps, &sets, if self.is_mmse { floor } else { epsilon });
        }
        let (fields, dividends) = datapath.solve(&sets, epsilon, floor);
        let Datapath { mut m, .. } = datapath;
        // A stream that gets zeros discards its r, whose overflow then leaves no trace in the output.
        let latency = ports.output_watching(&mut m, &fields, &dividends, input.valid, input.restart, &[]);
        (m, Timing::exact(latency, sizes.carriers * sizes.interval))
    }
}

impl Datapath<'_> {
    fn name(&self, stem: &str, (i, j, part): Place) -> String {
        match j {
            _ if i == j => format!("{stem}_{i}{j}"),
            _ if j == self.model.sizes.streams => format!("{stem}_{i}y_{}", PARTS[part]),
            _ => format!("{stem}_{i}{j}_{}", PARTS[part]),
        }
    }

    fn normal_equations(&mut self, y: &[Pair], h: &[Pair]) -> Equations {
        self.m.section("G = H' [H y]");
        let streams = self.model.sizes.streams;
        let column = |rx: usize, j: usize| if j < streams { h[rx * streams + j] } else { y[rx] };
        let places = places(&Vec::from_iter(0..streams), streams);
        let sum = |&place @ (i, j, part): &Place| {
            let terms = (0..y.len()).flat_map(|rx| column(rx, i).conjugate_if(true).times(column(rx, j))[part]);
            Sum { name: self.name("g", place), addend: None, terms: terms.collect() }
        };
        let sums = Vec::from_iter(places.iter().map(sum));
        let unit = ("gram", "A part of an entry of G: a sum of products over the antennas.");
        places.into_iter().zip(self.fold.sums(&mut self.m, unit, &sums, as_value_of(&self.model.gram))).collect()
    }

    /// ε, and the noise floor.
    fn floors(&mut self, g: &Equations, noise: Held) -> [Held; 2] {
        let Self { model, m, fold } = self;
        m.section("epsilon is above the errors of rounding, and the noise counts as no less.");
        let diagonal = fold.together(m, &Vec::from_iter((0..model.sizes.streams).map(|i| g[&(i, i, 0)])));
        let trace = add_tree(m, "trace", &diagonal);
        let part = m.wire("trace_part", "", trace.scaled(-model.range_bits));
        let kept = m.round("trace_part", part, model.least_epsilon.frac_bits(), Rounding::Floor);
        let kept = m.wire("trace_kept", "", kept);
        let epsilon = m.stage("epsilon", "", kept + model.least_epsilon);
        let noise = fold.at(m, noise, epsilon.stage());
        let larger = m.stage("larger_noise", "", when(noise.below(epsilon), epsilon).otherwise(noise));
        let floor = quantize_in_stages(m, "noise_floor", larger, &model.noise_floor);
        [fold.hold("epsilon", epsilon), fold.hold("noise_floor", floor)]
    }

    fn eliminate(&mut self, level: usize, steps: &[Elimination], sets: &[Equations], load: Held) -> Vec<Equations> {
        let model = self.model;
        let [pivot, ratio, reduced] = model.elimination_signals.as_ref().expect("there are several streams");
        let stem = |set: usize| format!("level{level}_set{set}");
        let mut divisions = Vec::new();
        for (set, Elimination { source, stream: k, rest, .. }) in steps.iter().enumerate() {
            self.m.section(&format!("Level {level}, set {set}: stream {k} is taken out, which leaves {rest:?}."));
            let (g, name) = (&sets[*source], format!("{}_pivot", stem(set)));
            let addends = self.fold.together(&mut self.m, &[g[&(*k, *k, 0)], load]);
            let exact = self.m.stage(&format!("{name}_exact"), "", addends[0] + addends[1]);
            let pivot = quantize_in_stages(&mut self.m, &name, exact, pivot);
            let pivot = self.fold.hold(&name, pivot);
            for (i, part) in rest.iter().flat_map(|i| [(i, 0), (i, 1)]) {
                let name = format!("{}_ratio{i}_{}", stem(set), PARTS[part]);
                divisions.push(Job::new(name, [g[&(*i.min(k), *i.max(k), part)], pivot]));
            }
        }
        self.m.section(&format!("Level {level}: ratio[i] = G[i, k] / pivot"));
        let ratios = self.fold.quotients(&mut self.m, &format!("level{level}_divider"), &divisions, ratio);

        self.m.section(&format!("Level {level}: G[i, j] - ratio[i] * G[k, j]"));
        let mut ratios = ratios.as_chunks().0.iter().copied().map(Pair::new);
        let (mut sums, mut targets) = (Vec::new(), Vec::new());
        for (set, Elimination { source, stream: k, rest, .. }) in steps.iter().enumerate() {
            let g = &sets[*source];
            let own: HashMap<usize, Pair> = rest.iter().copied().zip(&mut ratios).collect();
            for place @ (i, j, part) in places(rest, model.sizes.streams) {
                let terms = own[&i].conjugate_if(i > *k).times(entry(g, *k, j))[part];
                let terms = terms.map(|term| Term { minus: !term.minus, ..term }).into();
                sums.push(Sum { name: self.name(&format!("{}_g", stem(set)), place), addend: Some(g[&place]), terms });
                targets.push((set, place));
            }
        }
        let unit = (&*format!("level{level}_reducer"), "A part of an entry of G after a step of elimination.");
        let mut next = vec![Equations::new(); steps.len()];
        for ((set, place), value) in
            targets.into_iter().zip(self.fold.sums(&mut self.m, unit, &sums, as_value_of(reduced)))
        {
            next[set].insert(place, value);
        }
        next
    }

    /// The fields of the output, and each r at their stage.
    fn solve(&mut self, sets: &[Equations], epsilon: Held, floor: Held) -> (Vec<Net>, Vec<Net>) {
        let Self { model, m, fold } = self;
        m.section("Each stream is left with p * symbol = r. A p that rounding could explain counts as zero.");
        let (mut symbols, mut sinrs, mut dividends) = (Vec::new(), Vec::new(), Vec::new());
        for (i, (g, name)) in sets.iter().zip(stream_names("p", model.sizes)).enumerate() {
            let [p, epsilon] = fold.together(m, &[g[&(i, i, 0)], epsilon])[..] else { unreachable!("two values") };
            let stands_out = epsilon.scaled(MimoDetector::MARGIN_BITS).below(p);
            let p = m.stage(&name, "", when(stands_out, p).otherwise(0));
            let p = fold.hold(&name, p);
            for (part, suffix) in PARTS.into_iter().enumerate() {
                let r = g[&(i, model.sizes.streams, part)];
                symbols.push(Job::new(format!("symbol{i}_{suffix}"), [r, p]));
                dividends.push(r);
            }
            sinrs.push(Job::new(format!("sinr{i}"), [p, floor]));
        }
        m.section("symbol = r / p");
        let symbols = fold.quotients(m, "symbol_divider", &symbols, &model.symbol);
        m.section("sinr = p / noise_floor");
        let sinrs = fold.quotients(m, "sinr_divider", &sinrs, &model.sinr);
        let mut fields = fold.together(m, &[symbols, sinrs, dividends].concat());
        let dividends = fields.split_off(3 * sets.len());
        (fields, dividends)
    }
}
