//! The complex product of a + jb and c + jd, with four real multipliers or three.
//!
//! | | Four | Three |
//! |---|---|---|
//! | conj(a + jb)·(c + jd) | ac + bd, ad - bc | (a + b)(c + d) - ad - bc, ad - bc |
//! | (a + jb)·(c + jd) | ac - bd, ad + bc | ac - bd, (a + b)(c + d) - ac - bd |

use ofdmgen_fixed::{ComplexFixed, Range};

use crate::file::Section;
use crate::formats::{Formats, Label};
use crate::signature::Key;
use crate::{Error, Monitor, Signal};

/// The signals of a complex multiplier.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Product {
    /// Whether the first operand is conjugated.
    pub conjugate: bool,
    /// a + jb and c + jd.
    pub operands: [Signal; 2],
    /// What the three-multiplier form has in addition.
    pub sums: Option<Sums>,
    /// The products of a, and those of b.
    pub products: [Signal; 2],
    /// The real and the imaginary part of the result.
    pub result: [Signal; 2],
    /// Register stages in the hardware.
    pub pipeline: usize,
}

/// The signals that only the three-multiplier form has.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Sums {
    /// a + b and c + d.
    pub operands: [Signal; 2],
    /// Their product.
    pub product: Signal,
}

/// What a core calls the signals of one of its multipliers. Where a pair has one name, it is one signal.
pub(crate) struct ProductLabels {
    pub(crate) conjugate: bool,
    pub(crate) sums: [Label; 2],
    pub(crate) products: [Label; 2],
    pub(crate) sum_product: Label,
    pub(crate) result: [Label; 2],
}

impl ProductLabels {
    /// conj(coefficient) · sample, as in Figure 3 of Tiiro et al.
    pub(crate) const UNIT: Self = Self {
        conjugate: true,
        sums: [("coefficient_sum", "a + b"), ("sample_sum", "c + d")],
        products: [("cross_product", "ad and bc; with four multipliers also ac and bd"); 2],
        sum_product: ("sum_product", "coefficient_sum * sample_sum"),
        result: [("real", "real part of a term"), ("imag", "imaginary part of a term")],
    };

    /// (a + jb)·(c + jd), whose two parts are the one signal `term`.
    pub(crate) const fn plain(sums: [&'static str; 2], term: &'static str) -> Self {
        Self {
            conjugate: false,
            sums: [(sums[0], "a + b"), (sums[1], "c + d")],
            products: [("cross_product", "ac and bd; with four multipliers also ad and bc"); 2],
            sum_product: ("sum_product", "(a + b) * (c + d)"),
            result: [("term", term); 2],
        }
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &'static str> + use<> {
        [self.sums, self.products, [self.sum_product; 2], self.result].into_iter().flatten().map(|(name, _)| name)
    }
}

/// The parameters that shape a core's complex multipliers.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ProductOptions {
    pub(crate) multipliers: usize,
    pub(crate) pipeline: usize,
}

impl ProductOptions {
    pub(crate) const MULTIPLIERS: Key = ("multipliers", "real multipliers in a complex one: 3 or 4");
    pub(crate) const PIPELINE: Key =
        ("pipeline", "register stages in a complex multiplier, 0 to 16; never changes a value");

    pub(crate) fn random(pick: &mut dyn FnMut(usize) -> usize) -> String {
        format!("multipliers = {}\npipeline = {}\n", 3 + pick(2), pick(9))
    }

    /// The values of the two keys.
    pub(crate) fn values(self) -> [toml::Value; 2] {
        [self.multipliers, self.pipeline].map(|count| (count as i64).into())
    }

    pub(crate) fn read(params: &Section<'_>) -> Result<Self, Error> {
        Ok(Self {
            multipliers: params.count("multipliers", 3..=4)?.unwrap_or(3),
            pipeline: params.count("pipeline", 0..=16)?.unwrap_or(7),
        })
    }
}

/// Declares two signals, or one that serves for both.
fn pair(formats: &mut Formats<'_>, labels: [Label; 2], exact: [Range; 2], width: u32) -> Result<[Signal; 2], Error> {
    if labels[0].0 == labels[1].0 {
        return Ok([formats.narrowed(labels[0], exact[0].union(exact[1]), width)?; 2]);
    }
    Ok([formats.narrowed(labels[0], exact[0], width)?, formats.narrowed(labels[1], exact[1], width)?])
}

impl Product {
    /// Declares the multiplier's signals. The result defaults to at most `result_width` bits.
    pub(crate) fn new(
        formats: &mut Formats<'_>,
        labels: &ProductLabels,
        operands: [Signal; 2],
        options: ProductOptions,
        result_width: u32,
    ) -> Result<Self, Error> {
        let [x, y] = operands.map(|operand| operand.range);
        let three = options.multipliers == 3;
        let operand_sums = three.then(|| pair(formats, labels.sums, [x + x, y + y], u32::MAX)).transpose()?;
        let products = pair(formats, labels.products, [x * y; 2], u32::MAX)?;
        let sums = operand_sums
            .map(|operands| {
                let product = formats.computed(labels.sum_product, operands[0].range * operands[1].range)?;
                Ok(Sums { operands, product })
            })
            .transpose()?;

        let [p, q] = products.map(|product| product.range);
        // While nothing has been lost, the three-multiplier form is the plain sum, whose bound is tighter.
        let lossy = |sums: &Sums| {
            let all = [sums.operands[0], sums.operands[1], sums.product, products[0], products[1]];
            all.iter().any(|signal| !signal.lossless)
        };
        let sum = sums.filter(lossy).map_or(p + q, |sums| sums.product.range - p - q);
        let exact = if labels.conjugate { [sum, p - q] } else { [p - q, sum] };
        let result = pair(formats, labels.result, exact, result_width)?;
        Ok(Self { conjugate: labels.conjugate, operands, sums, products, result, pipeline: options.pipeline })
    }

    /// Bounds on either part of the result.
    pub(crate) fn range(&self) -> Range {
        self.result[0].range.union(self.result[1].range)
    }

    pub(crate) fn apply(&self, x: ComplexFixed, y: ComplexFixed, monitor: &mut Monitor) -> ComplexFixed {
        // Exchanging c with d, and the parts of the result, turns one row of the table into the other.
        let (a, b) = (x.re, x.im);
        let (c, d) = if self.conjugate { (y.re, y.im) } else { (y.im, y.re) };
        let ad = monitor.take(&self.products[0], a * d);
        let bc = monitor.take(&self.products[1], b * c);
        let sum = match &self.sums {
            Some(sums) => {
                let product = monitor.take(&sums.operands[0], a + b) * monitor.take(&sums.operands[1], c + d);
                monitor.take(&sums.product, product) - ad - bc
            }
            None => monitor.take(&self.products[0], a * c) + monitor.take(&self.products[1], b * d),
        };
        let (re, im) = if self.conjugate { (sum, ad - bc) } else { (ad - bc, sum) };
        ComplexFixed::new(monitor.take(&self.result[0], re), monitor.take(&self.result[1], im))
    }
}
