//! The discrete Fourier transform of N = `size` samples:
//!
//! X\[k\] = g · Σₙ x\[n\] · exp(∓j2π·k·n/N)
//!
//! with the minus sign forward and the plus sign inverse, and g = 1, 1/N, or a power of two that suits the frame.

mod block;
mod bounds;
mod config;
mod form;
mod plan;
mod step;
mod transform;

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

pub use block::Block;
pub use config::WRONG_LENGTH;
pub(crate) use form::read_power_of_two;
pub use form::{Direction, Form, Order, Scaling, reversed};
use num_complex::Complex64;
pub use step::{Operation, Step, Twiddles, frequencies};

use self::config::Config;
use self::form::{KEYS, MAIN_KEYS};
use self::transform::{Reference, Running};
use crate::blocks::phasor;
use crate::fast::{self, FastSignal};
use crate::lanewise::{self, Tapes};
use crate::stream::interleave;
use crate::{
    Arithmetic, CoreModel, Design, Error, Lengths, Model, Monitor, OVERFLOW, Preset, Process, Signal, Signature,
    Stream, model, stimulus,
};

/// The model of the core `fft`.
#[derive(Clone)]
#[non_exhaustive]
pub struct Fft {
    signature: Signature,
    tapes: Tapes,
    /// The frames that have come in batches.
    batched: Arc<AtomicUsize>,
    /// Its parameters.
    pub form: Form,
    /// The roots of unity.
    pub twiddles: Twiddles,
    /// The arithmetic, in order.
    pub steps: Vec<Step>,
    /// What follows the steps, with block scaling.
    pub block: Option<Block>,
    /// The signal of each step, if all of them fit machine integers.
    fast_path: Option<Vec<FastSignal>>,
    /// For the size and the direction after reset.
    reference: Reference,
}

impl std::fmt::Debug for Fft {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Fft").field("signature", &self.signature).finish_non_exhaustive()
    }
}

/// The frames of a port, before any prefix. `layouts` has the sentence for each [`Order`].
fn stream(form: &Form, signal: Signal, order: Order, layouts: [&'static str; 3]) -> Stream {
    let layout = match (form.lanes, form.antennas, order) {
        (1, 1, order) => layouts[order as usize],
        (.., Order::Natural) => "A beat holds each lane, the earliest first, and a lane holds each antenna.",
        (.., Order::BitReversed) => "A beat holds each lane, and a lane each antenna. The order is bit-reversed.",
        (.., Order::Centered) => "A beat holds each lane, and a lane each antenna. Number 0 is in the middle.",
    };
    let stream = Stream::complex(&vec![signal; form.lanes * form.antennas], form.size / form.lanes, layout);
    let lengths = if form.has_run_time_size() { Lengths::Any } else { Lengths::Fixed };
    Stream { lanes: form.lanes, lengths, ..stream }
}

fn input(form: &Form, sample: Signal) -> Stream {
    let layouts = [
        "A beat holds one sample, the earliest first.",
        "Beat n holds the sample whose index is n with its bits reversed.",
        "A beat holds one sample, and beat N/2 holds sample 0.",
    ];
    stream(form, sample, form.input_order, layouts)
}

fn output(form: &Form, last: Signal, block: Option<Block>) -> Stream {
    let layouts = [
        match form.has_prefix() {
            true => "The cyclic prefix comes first, and then the results from 0.",
            false => "Beat k holds result k, so DC comes first.",
        },
        "Beat k holds the result whose index is k with its bits reversed.",
        "A beat holds one result, and beat N/2 holds DC.",
    ];
    let mut stream = stream(form, block.map_or(last, |block| block.result), form.order, layouts);
    if let Some(block) = block {
        stream = Stream { has_exponent: true, ..stream.with_reals(&[block.exponent]) };
    }
    let lengths = Vec::from_iter(form.prefix.iter().map(|prefix| (form.size + prefix) / form.lanes));
    if form.has_prefix() { stream.with_lengths(&lengths) } else { stream }
}

impl CoreModel for Fft {
    const NAME: &'static str = "fft";
    const SUMMARY: &'static str = "FFT or inverse FFT of 8 to 65536 points, from one butterfly to 16 samples a clock";

    fn new(design: &Design) -> Result<Self, Error> {
        let own = ["sample", "twiddle", "exponent"].into_iter().chain(config::SIGNALS);
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &Vec::from_iter(own.chain(plan::signals())))?;
        let form = Form::read(&params)?;
        let size = form.size;
        if form.direction == Direction::Inverse && form.order == Order::Centered {
            let help = "for carriers with DC in the middle, set `input_order`";
            formats.warnings.push(format!("`order` centers the output, which is time here; {help}"));
        }

        let sample = formats.input(("sample", "x: an input sample"));
        let config = config::declare(&mut formats, &form);
        let roots = if form.is_binary() { size / 4 * 3 } else { size };
        let circle = interleave((0..roots).map(|n| phasor(n, size).conj()));
        let twiddles = Twiddles { table: formats.table(("twiddle", "a stored cosine or sine"), &circle)?, size };
        let steps = plan::plan(&mut formats, &form, sample, &twiddles)?;
        let last = steps[steps.len() - 1].signal;
        let halvings = if form.is_small { size.ilog2() as i32 } else { 0 };
        let block = (form.scaling == Scaling::Block).then(|| Block::declare(&mut formats, sample, last, halvings));
        let block = block.transpose()?;
        // An odd butterfly needs the 1 as a raw twiddle.
        let has_one = form.is_binary() || (0..62).contains(&twiddles.table.signal.format().frac_bits());
        let fits = has_one && fast::fits(&formats.signals);
        let fast_path = steps.iter().map(|step| FastSignal::new(step.signal, step.exact).filter(|_| fits)).collect();

        let ports = (input(&form, sample), output(&form, last, block));
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, form.values()), formats, ports)?;
        let options = signature.parameters.split_off(MAIN_KEYS);
        signature.parameters.extend(options.into_iter().filter(|option| option.explicit));
        signature.loads.extend(config);
        signature.add_flag(OVERFLOW);
        if form.has_run_time_size() {
            signature.add_flag(WRONG_LENGTH);
            signature.loads_steer = true;
        }
        let reference = transform::reference(&form, Config::of(&form, std::iter::empty()));
        Ok(Self {
            signature,
            tapes: Tapes::default(),
            batched: Arc::default(),
            form,
            twiddles,
            steps,
            block,
            fast_path,
            reference,
        })
    }

    fn presets() -> Vec<Preset> {
        let preset = |size: usize, formats: &str| {
            let summary = format!("{size} points, 12 bits in and 16 out, natural order, no overflow");
            let tables = format!("[params]\nsize = {size}\n[formats]\nsample = \"s1.11\"\n{formats}");
            Preset::new(&format!("fft-{size}"), &summary, Self::NAME, &tables)
        };
        let inverse = |name: &str, summary: &str, params: &str| {
            let formats = "[formats]\nsample = \"s1.11\"\nresult = \"s8.8\"\n";
            Preset::new(
                name,
                summary,
                Self::NAME,
                &format!("[params]\nsize = 64\ndirection = \"inverse\"\n{params}{formats}"),
            )
        };
        // At 512 points the rounding of the result leaves 56 dB, so the early products get a bit more than by default.
        vec![
            preset(64, "result = \"s8.8\"\n"),
            inverse("ifft-64", "The inverse of fft-64, not scaled", ""),
            preset(512, "product2 = \"s4.11\"\nproduct4 = \"s6.10\"\nresult = \"s11.5\"\n"),
            inverse(
                "ofdm-modulator-64",
                "Symbols of 802.11a, with their prefix, from carriers -32 to 31",
                "input_order = \"centered\"\nprefix = 16\n",
            ),
        ]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        form::random(pick)
    }
}

impl Fft {
    /// Whether the formats allow the fast path on machine integers, for tests to see that they reach it.
    #[doc(hidden)]
    pub fn has_fast_path(&self) -> bool {
        self.fast_path.is_some()
    }
}

impl Model for Fft {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn run(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        self.exact((frame, 0), Arithmetic::Fast, monitor)
    }

    fn run_plain(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        self.exact((frame, 0), Arithmetic::Plain, monitor)
    }

    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        self.ideal((frame, 0))
    }

    fn start(&self, arithmetic: Arithmetic) -> Box<dyn Process<i128> + '_> {
        Box::new(Running { model: self, arithmetic, frames: 0 })
    }

    fn start_reference(&self) -> Box<dyn Process<f64> + '_> {
        Box::new(Running { model: self, arithmetic: Arithmetic::Plain, frames: 0 })
    }

    fn has_tape(&self) -> bool {
        self.is_uniform() && lanewise::has_tape(self)
    }

    /// An OFDM symbol is close to Gaussian noise. What is chosen at run time follows from the seed.
    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let form = &self.form;
        let sizes = u64::from((form.size / form.min_size).ilog2()) + 1;
        let config = Config { size: form.size >> (seed % sizes), inverse: seed / sizes % 2 == 1 };
        let data = interleave(std::iter::repeat_with(stimulus::gaussians(seed)).take(form.size * form.antennas));
        [data, config.values(form)].concat()
    }

    /// The square wave that drives the real part of result 1 to about 4N/π times full scale.
    fn worst_case_signs(&self) -> Vec<bool> {
        let form = &self.form;
        // The loaded values are at their largest then.
        let sign = if form.direction == Direction::Forward { 1.0 } else { -1.0 };
        let tone = (0..form.size).map(|row| phasor(form.input_order.index(row, form.size), form.size));
        tone.flat_map(|z: Complex64| [z.re >= 0.0, sign * z.im >= 0.0].repeat(form.antennas)).collect()
    }
}
