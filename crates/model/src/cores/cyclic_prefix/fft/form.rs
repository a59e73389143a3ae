//! The parameters of an FFT, and which of them go together.

use std::ops::RangeInclusive;

use crate::Error;
use crate::file::{self, Section};
use crate::signature::Key;

const SIZES: RangeInclusive<usize> = 8..=65536;
const MAX_LANES: usize = 16;
const MAX_ANTENNAS: usize = 16;

pub(super) const KEYS: [Key; 11] = [
    ("size", "N, the samples in a frame: 2^a 3^b 5^c, from 8 to 65536"),
    ("direction", "forward, inverse or run-time"),
    ("order", "of the output: natural, centered, or bit-reversed, which saves a buffer"),
    ("scaling", "none, 1/N, or block for an exponent with each frame"),
    ("input_order", "natural, centered or bit-reversed"),
    ("lanes", "samples in a beat: 1, 2, 4, 8 or 16"),
    ("antennas", "transforms that share the control and the tables"),
    ("interval", "cycles for a beat, in which the antennas take turns"),
    ("prefix", "the last samples that also go before a frame: a number, or a list that frames take in turn"),
    ("min_size", "the least size that can be chosen at run time"),
    ("architecture", "streaming, or small for one butterfly"),
];

/// The keys that every design file spells out. The others stand there only if the design sets them.
pub(super) const MAIN_KEYS: usize = 4;

/// The sign of the exponent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// Minus.
    Forward,
    /// Plus. The steps are the same: the parts of each value are exchanged at both ends.
    Inverse,
    /// As the load `config` says.
    RunTime,
}

/// Which sample or bin each row of a frame holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// Row k holds number k.
    Natural,
    /// Row k holds the number that is k with its bits reversed.
    BitReversed,
    /// Row N/2, rounded down, holds number 0.
    Centered,
}

/// What the sum is multiplied by.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scaling {
    /// 1.
    None,
    /// 1/N.
    Mean,
    /// The power of two with which the frame fills its format.
    Block,
}

const DIRECTIONS: [(&str, Direction); 3] =
    [("forward", Direction::Forward), ("inverse", Direction::Inverse), ("run-time", Direction::RunTime)];
const ORDERS: [(&str, Order); 3] =
    [("natural", Order::Natural), ("bit-reversed", Order::BitReversed), ("centered", Order::Centered)];
const SCALINGS: [(&str, Scaling); 3] = [("none", Scaling::None), ("1/N", Scaling::Mean), ("block", Scaling::Block)];
const ARCHITECTURES: [(&str, bool); 2] = [("streaming", false), ("small", true)];

/// `index` with its log₂ `size` bits in the opposite order.
pub fn reversed(index: usize, size: usize) -> usize {
    index.reverse_bits().checked_shr(usize::BITS - size.ilog2()).unwrap_or(0)
}

impl Order {
    /// The number of the sample or bin in a row.
    pub fn index(self, row: usize, size: usize) -> usize {
        match self {
            Self::Natural => row,
            Self::BitReversed => reversed(row, size),
            Self::Centered => (row + size.div_ceil(2)) % size,
        }
    }
}

/// The parameters.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Form {
    /// N, or the largest that can be chosen at run time.
    pub size: usize,
    /// The sign of the exponent.
    pub direction: Direction,
    /// Of the output.
    pub order: Order,
    /// Of the output.
    pub scaling: Scaling,
    /// Of the input.
    pub input_order: Order,
    /// Samples in a beat.
    pub lanes: usize,
    /// Transforms side by side.
    pub antennas: usize,
    /// Cycles for a beat, in which so many antennas take turns on one datapath.
    pub interval: usize,
    /// The lengths of the cyclic prefixes that frames get in turn.
    pub prefix: Vec<usize>,
    /// Below `size` if the size is chosen at run time.
    pub min_size: usize,
    /// Whether one butterfly does all the stages.
    pub is_small: bool,
}

/// The factors 5 and 3 of a size, in the order of their stages.
fn odd_radices(mut size: usize) -> Vec<usize> {
    let mut radices = Vec::new();
    for radix in [5, 3] {
        while size.is_multiple_of(radix) {
            radices.push(radix);
            size /= radix;
        }
    }
    radices
}

fn is_smooth(size: usize) -> bool {
    (size / odd_radices(size).iter().product::<usize>()).is_power_of_two()
}

/// The numbers of `range` on either side of `value` that `fit`, in words.
fn nearest(value: usize, range: RangeInclusive<usize>, fits: impl Fn(usize) -> bool) -> String {
    let below = range.clone().rfind(|n| *n < value && fits(*n));
    let above = range.into_iter().find(|n| *n > value && fits(*n));
    match Vec::from_iter(below.into_iter().chain(above))[..] {
        [below, above] => format!("the nearest are {below} and {above}"),
        [only] => format!("the nearest is {only}"),
        _ => unreachable!("every range has a value that fits"),
    }
}

/// A power of two within `range`.
pub(crate) fn read_power_of_two(
    params: &Section<'_>,
    key: &str,
    range: RangeInclusive<usize>,
) -> Result<Option<usize>, Error> {
    match params.count(key, range.clone())? {
        Some(value) if !value.is_power_of_two() => {
            let error = params.error(key, format!("`{key}` must be a power of two, not {value}"));
            Err(error.help(nearest(value, range, usize::is_power_of_two)))
        }
        value => Ok(value),
    }
}

fn name<T: PartialEq>(choices: &[(&str, T)], chosen: T) -> toml::Value {
    choices.iter().find(|(_, value)| *value == chosen).expect("every value has a name").0.into()
}

impl Form {
    pub(super) fn read(params: &Section<'_>) -> Result<Self, Error> {
        let size = params.count("size", SIZES)?.ok_or_else(|| params.missing("size"))?;
        if !is_smooth(size) {
            let error = params.error("size", format!("`size` must have no prime factor but 2, 3 and 5, unlike {size}"));
            return Err(error.help(nearest(size, SIZES, is_smooth)));
        }
        let form = Self {
            size,
            direction: params.choice("direction", &DIRECTIONS)?.unwrap_or(Direction::Forward),
            order: params.choice("order", &ORDERS)?.unwrap_or(Order::Natural),
            scaling: params.choice("scaling", &SCALINGS)?.unwrap_or(Scaling::None),
            input_order: params.choice("input_order", &ORDERS)?.unwrap_or(Order::Natural),
            lanes: read_power_of_two(params, "lanes", 1..=MAX_LANES)?.unwrap_or(1),
            antennas: params.count("antennas", 1..=MAX_ANTENNAS)?.unwrap_or(1),
            interval: read_power_of_two(params, "interval", 1..=MAX_ANTENNAS)?.unwrap_or(1),
            prefix: params.counts("prefix", 0..=size)?.unwrap_or(vec![0]),
            min_size: match params.count("min_size", *SIZES.start()..=size)? {
                Some(least) if least < size => read_power_of_two(params, "min_size", *SIZES.start()..=size)?,
                _ => None,
            }
            .unwrap_or(size),
            is_small: params.choice("architecture", &ARCHITECTURES)?.unwrap_or(false),
        };
        form.check_numbers(params)?;
        form.check_mix(params)?;
        Ok(form)
    }

    fn check_numbers(&self, params: &Section<'_>) -> Result<(), Error> {
        let Self { size, lanes, antennas, interval, .. } = *self;
        let refuse = |key: &str, cause: String, help: String| Err(params.error(key, cause).help(help));
        let turns = antennas.next_power_of_two();
        if interval > turns {
            let cause = format!("an `interval` of {interval} has turns for more than {antennas} `antennas`");
            let help = format!("the nearest that works is interval = {turns}, which takes slower input too");
            return refuse("interval", cause, help);
        }
        if lanes > size {
            return refuse("lanes", format!("{lanes} `lanes` are more than a frame"), format!("the nearest is {size}"));
        }
        if let Some(prefix) = self.prefix.iter().find(|prefix| !prefix.is_multiple_of(lanes)) {
            let cause = format!("a `prefix` of {prefix} does not fill beats of {lanes} lanes");
            return refuse(
                "prefix",
                cause,
                format!("the nearest that works is lanes = {}", 1 << prefix.trailing_zeros()),
            );
        }
        if self.input_order == Order::Centered && size % 2 == 1 {
            let help = nearest(size, SIZES, |size| size % 2 == 0 && is_smooth(size));
            return refuse("input_order", format!("centered input needs an even `size`, not {size}"), help);
        }
        Ok(())
    }

    /// Refuses two options that do not work together.
    fn check_mix(&self, params: &Section<'_>) -> Result<(), Error> {
        // Whether each is used, its key, and the setting that does without it.
        let lanes = (self.lanes > 1, "lanes", "1".to_owned());
        let turns = (self.interval > 1, "interval", "1".to_owned());
        let prefix = (self.has_prefix(), "prefix", "0".to_owned());
        let any_size = (self.has_run_time_size(), "min_size", self.size.to_string());
        let small = (self.is_small, "architecture", "\"streaming\"".to_owned());
        let block = (self.scaling == Scaling::Block, "scaling", "\"none\"".to_owned());
        let order = |key, is_used: bool| (is_used, key, "\"natural\"".to_owned());
        let reversed_output = order("order", self.order == Order::BitReversed);
        let reversed_input = order("input_order", self.input_order == Order::BitReversed);
        let setting = |key: &str| format!("`{key} = {}`", params.value(key).expect("it is not at its default"));

        let binary_only = [&lanes, &any_size, &small, &reversed_output, &reversed_input];
        if let Some((_, key, without)) = binary_only.into_iter().find(|(is_used, ..)| *is_used && !self.is_binary()) {
            let cause = format!("{} needs a `size` that is a power of two, not {}", setting(key), self.size);
            let sizes = nearest(self.size, SIZES, usize::is_power_of_two);
            return Err(params.error(key, cause).help(format!("{sizes}; or keep the size, with {key} = {without}")));
        }
        let clashes = [
            (&any_size, &lanes),
            (&any_size, &small),
            (&any_size, &prefix),
            (&any_size, &turns),
            (&any_size, &order("input_order", self.input_order != Order::Natural)),
            (&small, &lanes),
            (&small, &turns),
            (&block, &lanes),
            (&prefix, &order("order", self.order != Order::Natural)),
        ];
        let Some(((_, key, without), (_, other, without_other))) = clashes.into_iter().find(|(a, b)| a.0 && b.0) else {
            return Ok(());
        };
        let error = params.error(key, format!("{} does not work with {}", setting(key), setting(other)));
        Err(error.help(format!("the nearest that work have {other} = {without_other}, or {key} = {without}")))
    }

    /// The value of each of [`KEYS`].
    pub(super) fn values(&self) -> [toml::Value; KEYS.len()] {
        [
            file::count(self.size),
            name(&DIRECTIONS, self.direction),
            name(&ORDERS, self.order),
            name(&SCALINGS, self.scaling),
            name(&ORDERS, self.input_order),
            file::count(self.lanes),
            file::count(self.antennas),
            file::count(self.interval),
            file::counts(&self.prefix),
            file::count(self.min_size),
            name(&ARCHITECTURES, self.is_small),
        ]
    }

    /// Whether the size is a power of two.
    pub fn is_binary(&self) -> bool {
        self.size.is_power_of_two()
    }

    /// Whether the load `config` sets the size.
    pub fn has_run_time_size(&self) -> bool {
        self.min_size < self.size
    }

    /// Whether any frame gets a cyclic prefix.
    pub fn has_prefix(&self) -> bool {
        self.prefix.iter().any(|prefix| *prefix > 0)
    }

    /// The radices of the stages before the binary ones.
    pub fn odd_radices(&self) -> Vec<usize> {
        odd_radices(self.size)
    }

    /// Whether it takes and gives one antenna's N samples in natural order, one a beat, with nothing to load.
    pub fn is_plain(&self) -> bool {
        let is_natural = self.order == Order::Natural && self.input_order == Order::Natural;
        let is_fixed = self.direction != Direction::RunTime && !self.has_run_time_size();
        is_natural
            && is_fixed
            && self.scaling != Scaling::Block
            && self.lanes * self.antennas == 1
            && !self.has_prefix()
    }

    /// Whether centered input is left in its order, and every other result negated in its place.
    pub fn alternates(&self) -> bool {
        self.input_order == Order::Centered && !self.is_small
    }
}

/// The `[params]` of a small design. Most of the options stay at their defaults, so that few designs are refused.
pub(super) fn random(pick: &mut dyn FnMut(usize) -> usize) -> String {
    let kinds: [&[&str]; 7] = [
        &["size = 8", "size = 16", "size = 32"],
        &["size = 9", "size = 10", "size = 12", "size = 15", "size = 24", "size = 25", "size = 30"],
        &["size = 8\nlanes = 2", "size = 8\nlanes = 8", "size = 16\nlanes = 2", "size = 8\nlanes = 4"],
        &["size = 16\nmin_size = 8", "size = 32\nmin_size = 8"],
        &["size = 8\narchitecture = \"small\"", "size = 16\narchitecture = \"small\""],
        &["size = 8\nantennas = 2", "size = 8\nantennas = 2\ninterval = 2", "size = 12\nantennas = 3\ninterval = 2"],
        &["size = 8\nprefix = 2", "size = 12\nprefix = \"3, 0*2\"", "size = 8\nlanes = 2\nprefix = [8, 2]"],
    ];
    let kind = kinds[pick(kinds.len())];
    let mut text = format!("{}\n", kind[pick(kind.len())]);
    let mut choose = |key: &str, names: &[&str]| text += &format!("{key} = \"{}\"\n", names[pick(names.len())]);
    choose("direction", &DIRECTIONS.map(|(name, _)| name));
    choose("scaling", &["none", "none", "1/N", "1/N", "block"]);
    choose("order", &["natural", "natural", "bit-reversed", "centered"]);
    choose("input_order", &["natural", "natural", "natural", "bit-reversed", "centered"]);
    text
}
