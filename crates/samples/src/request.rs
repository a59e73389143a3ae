//! What the caller asks of a file, and what opening it brings to light.

use crate::error::Fault;
use crate::options::ReadOptions;
use crate::source::Shape;

pub(crate) struct Request<'a> {
    pub(crate) shape: Shape,
    /// The columns of a real table.
    pub(crate) names: &'a [&'a str],
    pub(crate) options: &'a ReadOptions,
    /// Guesses that the user should hear of.
    pub(crate) warnings: Vec<Fault>,
    /// Samples a second, if the file says.
    pub(crate) sample_rate: Option<f64>,
}

impl<'a> Request<'a> {
    pub(crate) fn new(shape: Shape, names: &'a [&'a str], options: &'a ReadOptions) -> Self {
        Self { shape, names, options, warnings: Vec::new(), sample_rate: None }
    }

    /// Keeps a rate unless it is a placeholder, such as zero.
    pub(crate) fn declare_rate(&mut self, rate: f64) {
        self.sample_rate = Some(rate).filter(|rate| rate.is_finite() && *rate > 0.0);
    }

    /// Refuses the options that describe text, which a binary file would ignore in silence.
    pub(crate) fn refuse_text_options(&self) -> Result<(), Fault> {
        self.options.word_flag().map_or(Ok(()), |flag| Err(Fault::new(format!("{flag} applies to text files alone"))))
    }

    pub(crate) fn refuse_columns(&self) -> Result<(), Fault> {
        if self.options.columns.is_empty() && self.options.valid.is_empty() {
            return Ok(());
        }
        Err(Fault::new("this type of file has no columns for --columns or --valid to choose"))
    }
}
