//! Gives each signal its format: the design's, or a default under which nothing overflows.

use ofdmgen_fixed::{Fixed, Format, Overflow, Quantizer, Range, Rounding};

use crate::file::Section;
use crate::{Design, Error, Signal, SignalKind, Table};

/// The default width of inputs and tables.
pub(crate) const DEFAULT_WIDTH: u32 = 16;
/// Tables are computed in double precision, which leaves their entries good to about this many bits.
const MAX_TABLE_WIDTH: u32 = 48;

/// The keys that set the modes of every signal.
pub(crate) const MODES: [&str; 2] = ["rounding", "overflow"];
/// In place of a format: the default, whatever a preset or a part's own file says.
pub(crate) const AUTO: &str = "auto";

fn read_format(section: &Section<'_>, key: &str) -> Result<Option<Format>, Error> {
    if section.text(key)?.is_some_and(|text| text.eq_ignore_ascii_case(AUTO)) { Ok(None) } else { section.parsed(key) }
}

/// What a design says about one signal.
#[derive(Default, Clone, Copy)]
struct Entry {
    format: Option<Format>,
    rounding: Option<Rounding>,
    overflow: Option<Overflow>,
}

/// The `[formats]` of a design, from which a core declares its signals in the order that they are computed.
#[derive(Clone)]
pub(crate) struct Formats<'a> {
    section: Section<'a>,
    entries: Vec<(&'a str, Entry)>,
    /// Formats that a system gives the inputs, in place of the core's defaults. The last for a signal counts.
    pub(crate) input_defaults: &'a [(&'static str, Format)],
    pub(crate) rounding: Rounding,
    pub(crate) overflow: Overflow,
    pub(crate) signals: Vec<Signal>,
    pub(crate) warnings: Vec<String>,
    /// Signals whose default would be exact but for the limit of 64 bits.
    trimmed: Vec<Signal>,
}

/// A signal's name and meaning.
pub(crate) type Label = (&'static str, &'static str);

impl<'a> Formats<'a> {
    /// Reads the table. `known` names every signal that the core has in any of its configurations.
    pub(crate) fn read(section: Section<'a>, known: &[&str]) -> Result<Self, Error> {
        section.check_keys(&[known, &MODES].concat())?;
        let mut entries = Vec::new();
        for name in section.keys().filter(|name| known.contains(name)) {
            let entry = if section.value(name).is_some_and(toml::Value::is_table) {
                let table = section.section(name)?;
                table.check_keys(&["format", "rounding", "overflow"])?;
                Entry {
                    format: read_format(&table, "format")?,
                    rounding: table.parsed("rounding")?,
                    overflow: table.parsed("overflow")?,
                }
            } else {
                Entry { format: read_format(&section, name)?, ..Entry::default() }
            };
            entries.push((name, entry));
        }
        let (rounding, overflow) = (section.parsed("rounding")?, section.parsed("overflow")?);
        let (rounding, overflow) = (rounding.unwrap_or_default(), overflow.unwrap_or_default());
        Ok(Self {
            section,
            entries,
            input_defaults: &[],
            rounding,
            overflow,
            signals: Vec::new(),
            warnings: Vec::new(),
            trimmed: Vec::new(),
        })
    }

    /// The table of a design that is made of parts. Its keys can be checked only once those are built.
    pub(crate) fn of_whole(design: &'a Design) -> Result<Self, Error> {
        let section = design.root()?.section("formats")?;
        let names = Vec::from_iter(section.keys().filter(|key| !MODES.contains(key)));
        Ok(Self { input_defaults: &design.input_defaults, ..Self::read(section, &names)? })
    }

    fn entry(&self, name: &str) -> Entry {
        self.entries.iter().find(|(key, _)| *key == name).map(|(_, entry)| *entry).unwrap_or_default()
    }

    /// The names that the design sets but the core did not declare.
    pub(crate) fn unused(&self) -> Vec<&'a str> {
        let names = self.entries.iter().map(|(name, _)| *name);
        names.filter(|name| self.signals.iter().all(|signal| signal.name != *name)).collect()
    }

    fn declare(&mut self, (name, meaning): Label, kind: SignalKind, quantizer: Quantizer, exact: Range) -> Signal {
        let entry = self.entry(name);
        if entry.rounding.is_some_and(|mode| mode != quantizer.rounding)
            || entry.overflow.is_some_and(|mode| mode != quantizer.overflow)
        {
            self.warnings
                .push(format!("the modes of `{name}` are ignored: inputs and tables round half-even and saturate"));
        }
        let frac_bits = quantizer.format.frac_bits();
        let rounded = exact.round(frac_bits, quantizer.rounding);
        let can_overflow = !quantizer.range().contains(rounded);
        let wraps = can_overflow && quantizer.overflow == Overflow::Wrap;
        let signal = Signal {
            name,
            meaning,
            kind,
            quantizer,
            range: if wraps { quantizer.range() } else { rounded.clamp(quantizer.range()) },
            can_overflow,
            lossless: !can_overflow && frac_bits >= exact.frac_bits(),
            explicit: entry.format.is_some(),
            worst_case_int_bits: rounded.width(true) as i32
                - rounded.frac_bits()
                - i32::from(!quantizer.format.is_signed()),
            index: self.signals.len(),
        };
        self.signals.push(signal);
        signal
    }

    /// The signed format of at most `max_width` bits that holds `range`, with as many of its fraction bits as fit.
    fn fit(&self, name: &str, range: Range, max_width: u32, modes: (Rounding, Overflow)) -> Result<Quantizer, Error> {
        let least = range.width(true) as i32 - range.frac_bits();
        // Rounding up, or a symmetric limit, can take one more integer bit.
        let candidates = (least..=least + 2).filter_map(|int_bits| {
            let frac_bits = range.frac_bits().min(max_width as i32 - int_bits).min(Format::MAX_COUNT);
            let int_bits = int_bits.max(1 - frac_bits);
            Some(Quantizer::new(Format::new(true, int_bits, frac_bits).ok()?, modes.0, modes.1))
        });
        let mut fitting = candidates.filter(|q| q.range().contains(range.round(q.format.frac_bits(), q.rounding)));
        fitting.next().ok_or_else(|| {
            let cause = format!("no format can hold `{name}`, which reaches {:e}", range.peak().to_f64());
            self.section.error(name, cause).help(format!("scale its operands, or set a format for `{name}`"))
        })
    }

    /// An input port. It defaults to 16 bits over [-1, 1), as in a `.ci16` file.
    pub(crate) fn input(&mut self, label: Label) -> Signal {
        self.input_or(label, Format::new(true, 1, DEFAULT_WIDTH as i32 - 1).expect("s1.15 is a format"))
    }

    /// An input port with a default of its own.
    pub(crate) fn input_or(&mut self, label: Label, default: Format) -> Signal {
        let passed_on = self.input_defaults.iter().rfind(|(name, _)| *name == label.0).map(|(_, format)| *format);
        let format = self.entry(label.0).format.or(passed_on).unwrap_or(default);
        self.declare(label, SignalKind::Input, Quantizer::nearest(format), format.range())
    }

    /// A whole number whose format is the core's to choose: an input, or else a signal with values in `exact`.
    pub(crate) fn settled(&mut self, label: Label, format: Format, exact: Option<Range>) -> Signal {
        if self.given(label.0).is_some_and(|given| given != format) {
            self.warnings.push(format!("the format of `{}` is ignored: it is {format}", label.0));
        }
        match exact {
            Some(exact) => {
                let quantizer = self.given_or(label.0, format);
                let quantizer = Quantizer::new(format, quantizer.rounding, quantizer.overflow);
                self.declare(label, SignalKind::Computed, quantizer, exact)
            }
            None => self.declare(label, SignalKind::Input, Quantizer::nearest(format), format.range()),
        }
    }

    /// A signal whose exact value lies in `exact`. By default it keeps every bit, up to 64.
    pub(crate) fn computed(&mut self, label: Label, exact: Range) -> Result<Signal, Error> {
        self.narrowed(label, exact, Format::MAX_WIDTH)
    }

    /// The format that the design gives a signal, if it gives one.
    pub(crate) fn given(&self, name: &str) -> Option<Format> {
        self.entry(name).format
    }

    /// A computed signal's format and modes, under a default of its core's choice.
    pub(crate) fn given_or(&self, name: &str, default: Format) -> Quantizer {
        let Entry { format, rounding, overflow } = self.entry(name);
        Quantizer::new(format.unwrap_or(default), rounding.unwrap_or(self.rounding), overflow.unwrap_or(self.overflow))
    }

    /// A signal whose exact value lies in `exact`, under such a default.
    pub(crate) fn computed_or(&mut self, label: Label, default: Format, exact: Range) -> Signal {
        self.declare(label, SignalKind::Computed, self.given_or(label.0, default), exact)
    }

    /// A signal that by default is rounded to `width` bits.
    pub(crate) fn narrowed(&mut self, label: Label, exact: Range, width: u32) -> Result<Signal, Error> {
        let quantizer = self.quantizer(label.0, exact, width)?;
        let signal = self.declare(label, SignalKind::Computed, quantizer, exact);
        if width >= Format::MAX_WIDTH {
            self.note_if_trimmed(signal);
        }
        Ok(signal)
    }

    fn note_if_trimmed(&mut self, signal: Signal) {
        if !signal.explicit && !signal.lossless {
            self.trimmed.push(signal);
        }
    }

    /// Refuses a design whose defaults drop bits that its output has, and warns of one that drops only bits below those.
    pub(crate) fn check_trimmed(&mut self, output_frac_bits: i32) -> Result<(), Error> {
        for signal in &self.trimmed {
            let cause = format!("`{}` needs more than {} bits to be exact", signal.name, Format::MAX_WIDTH);
            if signal.format().frac_bits() < output_frac_bits {
                let help = format!(
                    "narrow its operands, or accept the rounding with {} = \"{}\"",
                    signal.name,
                    signal.format()
                );
                return Err(self.section.error(signal.name, cause).help(help));
            }
            self.warnings.push(format!("{cause}, so it is rounded to {}", signal.format()));
        }
        Ok(())
    }

    /// A quotient, which has no bound, and so saturates where other signals would wrap.
    pub(crate) fn quotient(&mut self, label: Label, default: Format) -> Signal {
        let entry = self.entries.iter_mut().find(|(key, _)| *key == label.0).map(|(_, entry)| entry);
        if entry.and_then(|entry| entry.overflow.take_if(|mode| *mode == Overflow::Wrap)).is_some() {
            self.warnings.push(format!("`{}` saturates: a quotient cannot wrap", label.0));
        }
        let overflow = self.entry(label.0).overflow.unwrap_or(self.overflow);
        self.unbounded(label, default, if overflow == Overflow::Wrap { Overflow::Saturate } else { overflow })
    }

    /// A signal that fits `default` for a reason that the ranges of its operands cannot show.
    pub(crate) fn unproved(&mut self, label: Label, default: Format) -> Signal {
        self.unbounded(label, default, self.entry(label.0).overflow.unwrap_or(self.overflow))
    }

    fn unbounded(&mut self, label: Label, default: Format, overflow: Overflow) -> Signal {
        let entry = self.entry(label.0);
        let (format, rounding) = (entry.format.unwrap_or(default), entry.rounding.unwrap_or(self.rounding));
        let quantizer = Quantizer::new(format, rounding, overflow);
        let beyond = Fixed::new(1, -format.int_bits() - 1);
        self.declare(label, SignalKind::Computed, quantizer, Range::new(-beyond, beyond))
    }

    /// An error that points at a signal's format.
    pub(crate) fn error(&self, name: &str, cause: impl std::fmt::Display) -> Error {
        self.section.error(name, cause)
    }

    /// A running sum of up to `count` terms, each rounded to the sum's fraction bits.
    pub(crate) fn accumulator(&mut self, label: Label, term: Range, count: usize) -> Result<Signal, Error> {
        let sums = |q: Quantizer| term.round(q.format.frac_bits(), q.rounding).summed(count);
        let mut quantizer = self.quantizer(label.0, term.summed(count), Format::MAX_WIDTH)?;
        if quantizer.format.frac_bits() < term.frac_bits() {
            // Terms that round up can add up to more than the exact ones.
            quantizer = self.quantizer(label.0, sums(quantizer).union(term.summed(count)), Format::MAX_WIDTH)?;
        }
        // On the terms' own grid, so that the signal counts as lossless only if they are not rounded.
        let exact = sums(quantizer).union(Range::point(Fixed::new(0, term.frac_bits())));
        let signal = self.declare(label, SignalKind::Computed, quantizer, exact);
        self.note_if_trimmed(signal);
        Ok(signal)
    }

    fn quantizer(&self, name: &str, exact: Range, width: u32) -> Result<Quantizer, Error> {
        let entry = self.entry(name);
        let modes = (entry.rounding.unwrap_or(self.rounding), entry.overflow.unwrap_or(self.overflow));
        match entry.format {
            Some(format) => Ok(Quantizer::new(format, modes.0, modes.1)),
            None => self.fit(name, exact, width.min(Format::MAX_WIDTH), modes),
        }
    }

    /// The default for a table: 16 bits, with the integer bits that its values need.
    pub(crate) fn table_format(&self, name: &str, values: &[f64]) -> Result<Format, Error> {
        // Both signs, so that a table that reaches -1 and one that reaches +1 get the same format.
        let peak = values.iter().fold(0.0, |peak: f64, value| peak.max(value.abs()));
        let peak = Fixed::from_f64(peak).unwrap_or(Fixed::new(1, 0)).round(Format::MAX_COUNT, Rounding::Floor);
        Ok(self.fit(name, Range::new(-peak, peak), DEFAULT_WIDTH, Default::default())?.format)
    }

    /// A table of constants.
    pub(crate) fn table(&mut self, label: Label, values: &[f64]) -> Result<Table, Error> {
        let name = label.0;
        let format = match self.entry(name).format {
            Some(format) if format.width() > MAX_TABLE_WIDTH => {
                let cause = format!("`{name}` is {} bits wide, more than its entries are known to", format.width());
                return Err(self
                    .section
                    .error(name, cause)
                    .help(format!("a table takes at most {MAX_TABLE_WIDTH} bits")));
            }
            Some(format) => format,
            None => self.table_format(name, values)?,
        };
        let quantizer = Quantizer::nearest(format);
        let (mut raw, mut clipped) = (Vec::with_capacity(values.len()), 0);
        let (scale, limits) = (2f64.powi(format.frac_bits()), format.min_raw() as f64..=format.max_raw() as f64);
        for value in values {
            // Scaling by a power of two is exact, so doubles serve for every entry that fits.
            let rounded = (value * scale).round_ties_even();
            if limits.contains(&rounded) {
                raw.push(rounded as i64);
                continue;
            }
            let entry = quantizer.apply_f64(*value).map_err(|error| self.section.error(name, error))?;
            clipped += usize::from(entry.overflowed);
            raw.push(entry.raw as i64);
        }
        if clipped > 0 {
            self.warnings.push(format!("{clipped} of the {} values of `{name}` are clipped to {format}", values.len()));
        }
        // Zero is always within the range, since the hardware pads its tables with it.
        let (min, max) = raw.iter().fold((0, 0), |(min, max), raw| (min.min(*raw), max.max(*raw)));
        if (min, max) == (0, 0) {
            self.warnings.push(format!("every value of `{name}` rounds to zero in {format}"));
        }
        let range = Range::new(format.value(min.into()), format.value(max.into()));
        Ok(Table { signal: self.declare(label, SignalKind::Table, quantizer, range), raw })
    }

    /// A positive constant factor. A power of two is a shift, so it stays exact whatever format the design gives it.
    pub(crate) fn factor(&mut self, label: Label, exact: Fixed) -> Result<(Signal, Fixed), Error> {
        let name = label.0;
        let shift = exact.reduced().raw() == Some(1);
        let given = self.entry(name).format;
        let usable = given.filter(|format| !shift || Quantizer::nearest(*format).apply(exact).value == exact);
        if given != usable {
            self.warnings.push(format!("the format of `{name}` is ignored: {exact} is a shift"));
        }
        let format = match usable {
            Some(format) => format,
            None => {
                let int_bits = Range::point(exact).width(false) as i32 - exact.frac_bits();
                let value = exact.round(DEFAULT_WIDTH as i32 - int_bits, Rounding::HalfEven).reduced();
                let int_bits = Range::point(value).width(false) as i32 - value.frac_bits();
                Format::new(false, int_bits, value.frac_bits()).map_err(|error| self.section.error(name, error))?
            }
        };
        let result = Quantizer::nearest(format).apply(exact);
        if result.overflowed || result.raw == 0 {
            self.warnings.push(format!("`{name}` is {:e}, which {format} turns into {}", exact.to_f64(), result.value));
        }
        Ok((
            self.declare(label, SignalKind::Table, Quantizer::nearest(format), Range::point(result.value)),
            result.value,
        ))
    }
}
