use std::{fmt, str::FromStr};

use crate::Error;

/// What happens to the bits below a format's last.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub enum Rounding {
    /// Towards minus infinity: the bits are dropped.
    Floor,
    /// Towards zero.
    TowardZero,
    /// To the nearest; a tie goes towards plus infinity.
    HalfUp,
    /// To the nearest; a tie goes towards minus infinity.
    HalfDown,
    /// To the nearest; a tie goes away from zero.
    HalfAway,
    /// To the nearest; a tie goes towards zero.
    HalfZero,
    /// To the nearest; a tie goes to the even neighbour.
    #[default]
    HalfEven,
    /// To the nearest; a tie goes to the odd neighbour.
    HalfOdd,
}

/// What happens to a rounded value that a format cannot hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub enum Overflow {
    /// The bits above the format's first are dropped.
    Wrap,
    /// The nearest end of the range.
    #[default]
    Saturate,
    /// As `Saturate`, but a signed format gives up its most negative value, so that any result can be negated.
    SaturateSymmetric,
}

macro_rules! named_modes {
    ($mode:ident, $kind:literal, $count:literal, $($variant:ident = $name:literal),+) => {
        impl $mode {
            /// Every mode.
            pub const ALL: [Self; $count] = [$(Self::$variant),+];

            /// The mode's name in a design file.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),+
                }
            }
        }

        impl fmt::Display for $mode {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }

        impl FromStr for $mode {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                Self::ALL.into_iter().find(|mode| mode.name().eq_ignore_ascii_case(text.trim())).ok_or_else(|| {
                    Error::Mode { name: text.to_owned(), kind: $kind, choices: [$($name),+].join(", ") }
                })
            }
        }
    };
}

named_modes!(
    Rounding,
    "a rounding",
    8,
    Floor = "floor",
    TowardZero = "toward-zero",
    HalfUp = "half-up",
    HalfDown = "half-down",
    HalfAway = "half-away",
    HalfZero = "half-zero",
    HalfEven = "half-even",
    HalfOdd = "half-odd"
);
named_modes!(
    Overflow,
    "an overflow",
    3,
    Wrap = "wrap",
    Saturate = "saturate",
    SaturateSymmetric = "saturate-symmetric"
);
