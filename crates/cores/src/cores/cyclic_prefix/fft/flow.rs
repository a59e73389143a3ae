//! What passes from one module of an FFT to the next. A module's ports are `x_*` in and `y_*` out.

use std::rc::Rc;

use ofdmgen_model::Signal;
use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use super::layout::Layout;
use crate::blocks::quantize;

const POSITION: &str = "of the value within its frame";
const OVERFLOW: &str = "a value of this frame has overflowed";

/// The mark of the last cycle of a frame whose position does not show it.
pub(super) const LAST: &str = "last";

#[derive(Clone)]
pub(super) struct Flow {
    pub(super) valid: Net,
    pub(super) position: Net,
    /// The real and the imaginary part for each datapath of each lane. All have one type.
    pub(super) data: Vec<Net>,
    /// From the first signal that can overflow: a flag that comes with some value of the frame.
    pub(super) overflow: Option<Net>,
    /// What else is known of the frame, by name. A stage passes on what came with the latest value that it used.
    pub(super) marks: Vec<(&'static str, Net)>,
    /// The last position, if the size is chosen at run time. It changes only while no frame is under way.
    pub(super) limit: Option<Net>,
}

/// The end of the name of one of `count` parts: `re` and `im`, after the datapath's number if there are several.
pub(super) fn suffix(part: usize, count: usize) -> String {
    let name = ["re", "im"][part % 2];
    if count > 2 { format!("{}_{name}", part / 2) } else { name.to_owned() }
}

/// A net for each of `count` parts, from its number and its [`suffix`].
pub(super) fn each(count: usize, mut net: impl FnMut(usize, &str) -> Net) -> Vec<Net> {
    (0..count).map(|part| net(part, &suffix(part, count))).collect()
}

/// The memory word of these parts and this flag.
pub(super) fn pack(m: &mut Module, name: &str, parts: &[Net], flag: Option<Net>) -> Net {
    let parts = parts.iter().map(|part| ((*part).into(), part.ty().width()));
    m.wire(name, "", Expr::concat(parts.chain(flag.map(|flag| (flag.as_number(0), 1)))))
}

/// The parts of such a word, and its flag if it has one, in registers if `registered`.
pub(super) fn unpack(m: &mut Module, registered: bool, name: &str, word: Net, ty: Type) -> (Vec<Net>, Option<Net>) {
    let (width, bits) = (ty.width(), word.ty().width());
    // Parts come in pairs, so an odd bit is the flag.
    let field = |part: usize| word.field(part as u32 * width, ty);
    let count = (bits / 2 / width * 2) as usize;
    let parts = each(count, |part, suffix| m.step(registered, &format!("{name}_{suffix}"), "", field(part)));
    (parts, (bits % 2 == 1).then(|| m.step(registered, &format!("{name}_flag"), "", word.bit(bits - 1))))
}

/// The nets, each delayed to the latest of them.
pub(super) fn aligned(m: &mut Module, nets: &[Net]) -> Vec<Net> {
    let stage = nets.iter().map(|net| net.stage()).fold(0, u32::max);
    nets.iter().map(|net| m.delay_to(*net, stage)).collect()
}

impl Flow {
    /// The type of a part.
    pub(super) fn ty(&self) -> Type {
        self.data[0].ty()
    }

    /// New parts, each from its number, its net and its [`suffix`].
    pub(super) fn map(&self, mut net: impl FnMut(usize, Net, &str) -> Net) -> Vec<Net> {
        each(self.data.len(), |part, suffix| net(part, self.data[part], suffix))
    }

    pub(super) fn with(&self, data: Vec<Net>) -> Self {
        Self { data, ..self.clone() }
    }

    pub(super) fn mark(&self, name: &str) -> Option<Net> {
        self.marks.iter().find(|(known, _)| *known == name).map(|(_, net)| *net)
    }

    /// The marks as they were when `enable` was last high, in registers at the stage after it.
    pub(super) fn held_marks(&self, m: &mut Module, enable: Net) -> Vec<(&'static str, Net)> {
        let hold = |&(name, mark): &(&'static str, Net)| {
            let held = m.declare(&format!("held_{name}"), mark.ty(), "").at(enable.stage());
            m.update(held, when(enable, mark));
            (name, held.at(enable.stage() + 1))
        };
        self.marks.iter().map(hold).collect()
    }

    /// Whether this is the last cycle of a frame, if it is valid.
    pub(super) fn is_last(&self, layout: Layout) -> Expr {
        let limit = self.limit.map_or((layout.cycles() - 1).into(), Expr::from);
        self.mark(LAST).map_or(self.position.equals(limit), Expr::from)
    }

    /// The values that `signal` takes, called `name`. Rounding and limiting get a stage each, where they have work to do.
    pub(super) fn quantised(&self, m: &mut Module, name: &str, signal: &Signal) -> Self {
        let frac_bits = signal.format().frac_bits();
        let rounds = frac_bits < self.ty().range().frac_bits();
        if rounds || signal.can_overflow {
            m.section(&format!("The values in the format of {}", signal.name));
        }
        let mut exact = self.with(aligned(m, &self.data));
        if signal.can_overflow {
            exact.data = exact.map(|_, x, suffix| {
                let name = format!("{name}_nearest_{suffix}");
                let value = m.round(&name, x, frac_bits, signal.quantizer.rounding);
                m.step(rounds, &name, "", value)
            });
            let earlier = self.overflow.map_or(false.into(), Expr::from);
            let any = exact.data.iter().fold(earlier, |any, part| any | part.overflows(signal.quantizer));
            exact.overflow = Some(m.stage(&format!("{name}_overflowed"), "", any));
        }
        exact.with(exact.map(|_, x, suffix| {
            let value = quantize(m, &format!("{name}_{suffix}"), x, signal);
            m.step(rounds || signal.can_overflow, &format!("{name}_{suffix}"), signal.name, value)
        }))
    }

    /// Input ports of the same types.
    fn inputs(&self, m: &mut Module) -> Self {
        Self {
            valid: m.input_valid("x_valid", ""),
            position: m.input("x_position", self.position.ty(), POSITION),
            data: self.map(|_, part, suffix| m.input(&format!("x_{suffix}"), part.ty(), "")),
            overflow: self.overflow.map(|_| m.input("x_overflow", Type::bit(), OVERFLOW)),
            marks: self
                .marks
                .iter()
                .map(|(name, mark)| (*name, m.input(&format!("x_{name}"), mark.ty(), "")))
                .collect(),
            limit: self.limit.map(|limit| m.input_untimed("last_position", limit.ty(), "for the size in use")),
        }
    }

    /// All but the data and the limit: each net after the end of its name, and what it is for.
    fn flags(&self) -> impl Iterator<Item = (&'static str, &'static str, Net)> + '_ {
        let overflow = self.overflow.map(|flag| ("overflow", OVERFLOW, flag));
        let own = [("valid", "", self.valid), ("position", POSITION, self.position)].into_iter().chain(overflow);
        own.chain(self.marks.iter().map(|(name, mark)| (*name, "", *mark)))
    }

    /// Makes output ports at the stage of the data, which must be called `y`.
    fn outputs(&self, m: &mut Module) {
        m.section("The flags keep in step with the values.");
        let stage = self.data[0].stage();
        for (name, comment, net) in self.flags() {
            let registered = net.stage() < stage;
            let net = m.delay_to(net, stage - u32::from(registered));
            let port = m.step(registered, &format!("y_{name}"), comment, net);
            m.output(port);
        }
        self.data.iter().for_each(|part| m.output(*part));
    }

    /// Places a module, which `build` fills from the flow that enters it.
    pub(super) fn through(
        &self,
        m: &mut Module,
        (name, purpose): (&str, &str),
        build: impl FnOnce(&mut Module, Self) -> Self,
    ) -> Self {
        self.through_with(m, (name, purpose), Vec::new(), build)
    }

    /// The same with `further` connections.
    pub(super) fn through_with(
        &self,
        m: &mut Module,
        (name, purpose): (&str, &str),
        mut further: Vec<(String, Net)>,
        build: impl FnOnce(&mut Module, Self) -> Self,
    ) -> Self {
        let mut module = m.child(name, purpose);
        let x = self.inputs(&mut module);
        let result = build(&mut module, x);
        result.outputs(&mut module);

        further.extend(self.flags().map(|(name, _, net)| (format!("x_{name}"), net)));
        further.extend((0..).zip(&self.data).map(|(part, net)| (format!("x_{}", suffix(part, self.data.len())), *net)));
        further.extend(self.limit.map(|limit| ("last_position".to_owned(), limit)));
        let y = m.instance(name, &Rc::new(module), further);
        Self {
            valid: y["y_valid"],
            position: y["y_position"],
            data: result.map(|_, _, suffix| y[format!("y_{suffix}")]),
            overflow: result.overflow.map(|_| y["y_overflow"]),
            marks: result.marks.iter().map(|(name, _)| (*name, y[format!("y_{name}")])).collect(),
            limit: self.limit,
        }
    }
}
