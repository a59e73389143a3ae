//! The link of Tarighat and Sayed: uncoded OFDM over Rayleigh taps, with receivers that use the cyclic prefix.
//!
//! A frame follows a symbol of other data, so an L that is set too low lets that symbol in.

mod chain;
mod hardware;
mod least_squares;
mod mmse;
mod params;
#[cfg(test)]
mod tests;
mod whole;
mod worker;

use ofdmgen_model::cores::system::System;
use ofdmgen_model::cp_combiner::CpCombiner;
use ofdmgen_model::equalizer::Equalizer;
use ofdmgen_model::fft::Fft;
use ofdmgen_model::matrix_vector::MatrixVector;

use super::{FIXED, LinkKind, Role};
use crate::Result;
use crate::runner::{Link, Metric, OperatingPoint, Worker};
use crate::setup::Setup;
use chain::Chain;
use hardware::Hardware;
use params::{Params, Shape};
use whole::Whole;

const COMBINER: &str = "combiner";
const FFT: &str = "fft";
const EQUALIZER: &str = "equalizer";
const MATRIX: &str = "matrix";
const RECEIVER: &str = "receiver";

const LS: &str = "ls";
const MMSE: &str = "mmse";

pub(super) const KIND: LinkKind = LinkKind {
    name: "cp-ofdm",
    summary: "Uncoded OFDM, SISO or MIMO, with receivers that use the cyclic prefix",
    receivers: &["standard", LS, MMSE, FIXED],
    reference: LS,
    unquantised: "float",
    metrics: &[Metric::Ber],
    operating_point: OperatingPoint { metric: Metric::Ber, level: 1e-2 },
    snr_label: "SNR of a carrier at each receive antenna, dB",
    roles: &[
        Role::of::<CpCombiner>(COMBINER, "a cp-combiner; it sets N, P and the receive antennas"),
        Role::of::<Fft>(FFT, "a forward fft, for every antenna"),
        Role::of::<Equalizer>(EQUALIZER, "an equalizer, for one antenna a side"),
        Role::of::<MatrixVector>(MATRIX, "in its place a matrix-vector, whose rows set the transmit antennas"),
        Role::of::<System>(RECEIVER, "in place of all these, a system from samples to symbols"),
    ],
    keys: params::KEYS,
    presets,
    build,
    passed_on: None,
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Receiver {
    Standard,
    Ls,
    Mmse,
    Fixed,
    Float,
}

struct CpOfdm {
    params: Params,
    shape: Shape,
    hardware: Box<dyn Hardware>,
    receivers: Vec<Receiver>,
}

impl CpOfdm {
    fn read(setup: &mut Setup<'_>) -> Result<Self> {
        let hardware: Box<dyn Hardware> =
            if setup.has_core(RECEIVER) { Box::new(Whole::read(setup)?) } else { Box::new(Chain::read(setup)?) };
        let shape = hardware.shape();
        let params = Params::read(setup, shape)?;
        let all = [Receiver::Standard, Receiver::Ls, Receiver::Mmse, Receiver::Fixed, Receiver::Float];
        Ok(Self { params, shape, hardware, receivers: setup.receivers(&all) })
    }
}

fn build(setup: &mut Setup<'_>) -> Result<Box<dyn Link>> {
    Ok(Box::new(CpOfdm::read(setup)?))
}

impl Link for CpOfdm {
    fn receivers(&self) -> usize {
        self.receivers.len()
    }

    fn worker(&self) -> Result<Box<dyn Worker + '_>> {
        Ok(Box::new(worker::Simulator::new(self)?))
    }
}

fn presets() -> Vec<[String; 3]> {
    let preset = |name: &str, summary: &str, taps: &str, cores: &str, snr: &str| {
        let sim = format!("snr = '{snr}'\nerrors = 2000\nmax_frames = 100000");
        let tables = format!("[params]\ntaps = {taps}\n[cores]\n{cores}\n[sim]\n{sim}\n");
        [name.to_owned(), summary.to_owned(), tables]
    };
    vec![
        preset(
            "cp-siso",
            "The paper's case: N = 64, P = 16, four Rayleigh taps, QPSK",
            "[4]",
            "combiner = 'cp-combiner-64'\nfft = 'fft-64'\nequalizer = 'equalizer-64-zf'",
            "0:2:24",
        ),
        preset(
            "cp-mimo",
            "The same for 2x2, with channels of 4, 2, 7 and 9 taps",
            "[4, 2, 7, 9]",
            "combiner = 'cp-combiner-64-2rx'\nfft = 'fft-64'\nmatrix = 'matrix-vector-2x2'",
            "0:2:26",
        ),
        preset(
            "cp-siso-receiver",
            "The paper's case on the whole MMSE receiver",
            "[4]",
            "receiver = 'cp-receiver-mmse'",
            "0:2:24",
        ),
        preset(
            "cp-mimo-receiver",
            "The 2x2 case on the whole receiver, which inverts the channel itself",
            "[4, 2, 7, 9]",
            "receiver = 'cp-receiver-2x2'",
            "0:2:26",
        ),
    ]
}
