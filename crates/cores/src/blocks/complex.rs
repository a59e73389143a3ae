use std::rc::Rc;

use ofdmgen_rtl::{Expr, Instance, Module, Net, Type};

use super::add_tree;

/// The two nets of a complex value, named `<name>_re` and `<name>_im`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Complex {
    pub(crate) re: Net,
    pub(crate) im: Net,
}

impl Complex {
    /// Builds each part from its suffix, `re` or `im`.
    pub(crate) fn from_fn(mut part: impl FnMut(&str) -> Net) -> Self {
        Self { re: part("re"), im: part("im") }
    }

    pub(crate) fn map(self, mut part: impl FnMut(Net, &str) -> Net) -> Self {
        Self { re: part(self.re, "re"), im: part(self.im, "im") }
    }

    pub(crate) fn zip(self, other: Self, mut part: impl FnMut(Net, Net, &str) -> Net) -> Self {
        Self { re: part(self.re, other.re, "re"), im: part(self.im, other.im, "im") }
    }

    pub(crate) fn parts(self) -> [Net; 2] {
        [self.re, self.im]
    }

    /// Input ports of the same types as `like`.
    pub(crate) fn inputs(m: &mut Module, name: &str, like: Self, comment: &str) -> Self {
        like.map(|part, suffix| {
            m.input(&format!("{name}_{suffix}"), part.ty(), if suffix == "re" { comment } else { "" })
        })
    }

    pub(crate) fn output(self, m: &mut Module) {
        self.parts().into_iter().for_each(|part| m.output(part));
    }

    /// The outputs of an instance.
    pub(crate) fn of(instance: &Instance, name: &str) -> Self {
        Self::from_fn(|suffix| instance[format!("{name}_{suffix}")])
    }

    /// Connections to the ports `<name>_re` and `<name>_im`.
    pub(crate) fn ports(self, name: &str) -> [(String, Net); 2] {
        [(format!("{name}_re"), self.re), (format!("{name}_im"), self.im)]
    }

    /// Registers the complex value at place `index` of a memory word, which lets the memory have an output register.
    pub(crate) fn unpack(m: &mut Module, name: &str, word: Net, index: usize, ty: Type) -> Self {
        let low = |suffix: &str| (2 * index as u32 + u32::from(suffix == "im")) * ty.width();
        Self::from_fn(|suffix| m.stage(&format!("{name}_{suffix}"), "", word.field(low(suffix), ty)))
    }

    /// A memory word of complex values, the first one lowest.
    pub(crate) fn pack(values: &[Self]) -> Expr {
        Expr::concat(values.iter().flat_map(|value| value.parts()).map(|part| (part.into(), part.ty().width())))
    }

    /// The exact sum, with a register after each level of adders.
    pub(crate) fn sum(m: &mut Module, name: &str, terms: &[Self]) -> Self {
        let (re, im): (Vec<Net>, Vec<Net>) = terms.iter().map(|term| (term.re, term.im)).unzip();
        Self { re: add_tree(m, &format!("{name}_re"), &re), im: add_tree(m, &format!("{name}_im"), &im) }
    }

    /// Places a module from [`multiplier`](super::multiplier).
    pub(crate) fn multiply(m: &mut Module, label: &str, multiplier: &Rc<Module>, x: Self, y: Self) -> Self {
        let product = m.instance(label, multiplier, [("a", x.re), ("b", x.im), ("c", y.re), ("d", y.im)]);
        Self { re: product["re"], im: product["im"] }
    }
}
