//! The generated text, and what the hardware is predicted to take. The conformance suite measures those predictions.

mod emitted_text;
mod paper;
