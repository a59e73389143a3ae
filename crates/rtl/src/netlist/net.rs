use std::fmt;

use ofdmgen_fixed::{Fixed, Format, Range};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Bit,
    /// A vector with no numeric meaning.
    Word,
    Signed,
    Unsigned,
    /// The register of a state machine.
    State,
}

/// What a net carries.
#[derive(Debug, Clone, Copy)]
pub struct Type {
    pub(crate) kind: Kind,
    pub(crate) width: u32,
    /// The values that occur, which may be fewer than the bits can hold. It also places the binary point.
    pub(crate) range: Range,
}

impl Type {
    /// A flag.
    pub fn bit() -> Self {
        Self { kind: Kind::Bit, ..Self::index(2) }
    }

    /// A vector with no numeric meaning.
    pub fn word(width: u32) -> Self {
        Self { kind: Kind::Word, width, ..Self::bit() }
    }

    /// A whole number below `count`.
    pub fn index(count: usize) -> Self {
        Self::holding(Range::new(Fixed::new(0, 0), Fixed::new(count as i128 - 1, 0)))
    }

    /// The narrowest number that holds `range`.
    pub fn holding(range: Range) -> Self {
        Self::number(range.is_signed(), range.width(false), range)
    }

    pub(crate) fn number(signed: bool, width: u32, range: Range) -> Self {
        Self { kind: if signed { Kind::Signed } else { Kind::Unsigned }, width, range }
    }

    /// The number of bits.
    pub fn width(self) -> u32 {
        self.width
    }

    /// The values that occur.
    pub fn range(self) -> Range {
        self.range
    }

    pub(crate) fn is_signed(self) -> bool {
        self.kind == Kind::Signed
    }

    pub(crate) fn frac_bits(self) -> i32 {
        self.range.frac_bits()
    }

    /// Whether the two are declared alike, and so can be connected.
    pub(crate) fn matches(self, other: Self) -> bool {
        (self.kind, self.width, self.frac_bits()) == (other.kind, other.width, other.frac_bits())
    }
}

impl From<Format> for Type {
    fn from(format: Format) -> Self {
        Self::number(format.is_signed(), format.width(), format.range())
    }
}

/// The fixed-point format, or nothing where the declaration says it all.
impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (int_bits, frac_bits) = (self.width as i32 - self.frac_bits(), self.frac_bits());
        match self.kind {
            Kind::Signed => write!(f, "s{int_bits}.{frac_bits}"),
            Kind::Unsigned if frac_bits != 0 => write!(f, "u{int_bits}.{frac_bits}"),
            _ => Ok(()),
        }
    }
}

/// A named signal of one module, seen at one pipeline stage.
#[derive(Debug, Clone, Copy)]
pub struct Net {
    pub(crate) id: usize,
    pub(crate) ty: Type,
    pub(crate) stage: Option<u32>,
    /// A flag that reset must clear, along with every flag that derives from it.
    pub(crate) resets: bool,
}

impl Net {
    /// What the net carries.
    pub fn ty(self) -> Type {
        self.ty
    }

    /// Registers between the start of the pipeline and this net. A net outside any pipeline counts as 0.
    pub fn stage(self) -> u32 {
        self.stage.unwrap_or(0)
    }

    /// The same wires, taken to belong to another stage. No register is added.
    #[must_use]
    pub fn at(self, stage: u32) -> Self {
        Self { stage: Some(stage), ..self }
    }

    /// The same flag, taken to mark real data: reset clears its delayed copies, and the flags derived from it.
    #[must_use]
    pub fn as_valid(self) -> Self {
        Self { resets: true, ..self }
    }

    /// The same flag, taken to be data: its delayed copies need no reset.
    #[must_use]
    pub fn as_data(self) -> Self {
        Self { resets: false, ..self }
    }

    /// The same number, known to stay within `range` whenever it matters. What is computed from it can be narrower.
    #[must_use]
    pub fn within(self, range: Range) -> Self {
        Self { ty: Type { range: range.clamp(self.ty.range), ..self.ty }, ..self }
    }

    /// The same wires, taken as they are now by whichever stage reads them.
    #[must_use]
    pub fn untimed(self) -> Self {
        Self { stage: None, ..self }
    }
}
