//! A convolutional code as the decoders read it from a design, and a block of it to try them on.

use super::Code;
use crate::file::Section;
use crate::signature::Key;
use crate::{Error, stimulus};

/// For K from 3 up, a code of rate 1/2 with the greatest free distance, as Odenwalder found them.
const USUAL_POLYNOMIALS: [[usize; 2]; 7] =
    [[0o7, 0o5], [0o17, 0o15], [0o23, 0o35], [0o53, 0o75], [0o133, 0o171], [0o247, 0o371], [0o561, 0o753]];

fn read_polynomials(params: &Section<'_>, constraint_length: usize) -> Result<Vec<usize>, Error> {
    let refuse = |cause: String| params.error("polynomials", cause).help("write them in octal, as in \"133, 171\"");
    let octal = |text: &str| {
        let digits = text.trim().trim_start_matches("0o");
        usize::from_str_radix(digits, 8).map_err(|_| refuse(format!("`{}` is no octal number", text.trim())))
    };
    let entry = |value: &toml::Value| match value {
        toml::Value::String(text) => octal(text),
        toml::Value::Integer(number) if *number >= 0 => Ok(*number as usize),
        other => Err(refuse(format!("{other} is no polynomial"))),
    };
    let polynomials: Vec<usize> = match params.value("polynomials") {
        None => return Ok(USUAL_POLYNOMIALS[constraint_length - 3].to_vec()),
        Some(toml::Value::String(text)) => {
            text.split([',', ' ']).filter(|word| !word.is_empty()).map(octal).collect::<Result<_, _>>()?
        }
        Some(toml::Value::Array(values)) => values.iter().map(entry).collect::<Result<_, _>>()?,
        Some(other) => vec![entry(other)?],
    };
    if !(2..=3).contains(&polynomials.len()) {
        return Err(refuse(format!("a code has two or three polynomials, not {}", polynomials.len())));
    }
    match polynomials.iter().find(|polynomial| !(1..1 << constraint_length).contains(*polynomial)) {
        Some(0) => Err(refuse("a polynomial cannot be 0".to_owned())),
        Some(long) => Err(refuse(format!(
            "the polynomial {long:o} in octal has {} bits, but `constraint_length` is {constraint_length}",
            long.ilog2() + 1
        ))),
        None => Ok(polynomials),
    }
}

impl Code {
    pub(crate) const CONSTRAINT_LENGTH: Key = ("constraint_length", "K: 3 to 9");
    pub(crate) const POLYNOMIALS: Key =
        ("polynomials", "two or three, in octal; the highest of their K bits weighs the newest input");

    pub(crate) fn read(params: &Section<'_>, warnings: &mut Vec<String>) -> Result<Self, Error> {
        let constraint_length = params.count("constraint_length", 3..=9)?.unwrap_or(7);
        let code = Self { constraint_length, polynomials: read_polynomials(params, constraint_length)? };
        if code.is_catastrophic() {
            warnings.push("the polynomials share a factor, so a few errors can spoil a whole block".to_owned());
        }
        Ok(code)
    }

    /// The polynomials as a design has them.
    pub fn octal(&self) -> String {
        Vec::from_iter(self.polynomials.iter().map(|polynomial| format!("{polynomial:o}"))).join(", ")
    }

    pub(super) fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        let constraint_length = 3 + pick(3);
        let polynomials = Vec::from_iter((0..2 + pick(2)).map(|_| 1 + pick((1 << constraint_length) - 1)));
        format!("constraint_length = {constraint_length}\npolynomials = {polynomials:?}\n")
    }

    /// A coded block with its tail, in noise of half its amplitude.
    pub(super) fn noisy_block(&self, beats: usize, seed: u64) -> Vec<f64> {
        let mut gaussian = stimulus::gaussians(seed);
        let mut register = 0;
        let mut llrs = Vec::new();
        for beat in 0..beats {
            let bit = beat + self.memory() < beats && gaussian().re < 0.0;
            register = (register << 1 | usize::from(bit)) % (2 * self.states());
            let label = self.label(register);
            let received = |place| 1.0 - 2.0 * (label >> place & 1) as f64 + 0.7 * gaussian().re;
            llrs.extend((0..self.polynomials.len()).map(received));
        }
        llrs
    }
}
