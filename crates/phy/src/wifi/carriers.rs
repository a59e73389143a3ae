//! What each carrier holds: training (§17.3.3), pilots (§17.3.5.8) and data.

use std::sync::LazyLock;

use num_complex::Complex32;

use super::Scrambler;
use crate::Ofdm;

/// Samples a second.
pub const SAMPLE_RATE: f64 = 20e6;
/// The points of the FFT.
pub const FFT_SIZE: usize = 64;
/// The samples of the cyclic prefix.
pub const PREFIX: usize = 16;
/// The samples of a symbol with its prefix.
pub const SYMBOL: usize = PREFIX + FFT_SIZE;

/// The carriers in use, from −26 up. Arrays of 52 values go with them.
pub const CARRIERS: [i32; 52] = carriers(26, true);
/// Those that hold data, in the order in which they are filled.
pub const DATA_CARRIERS: [i32; 48] = carriers(26, false);
/// The carriers of 802.11n, from −28 up.
pub const HT_CARRIERS: [i32; 56] = carriers(28, true);
/// Those that hold data.
pub const HT_DATA_CARRIERS: [i32; 52] = carriers(28, false);
/// Those that hold pilots.
pub const PILOT_CARRIERS: [i32; 4] = [-21, -7, 7, 21];

const fn carriers<const N: usize>(edge: i32, pilots: bool) -> [i32; N] {
    let (mut list, mut count, mut carrier) = ([0; N], 0, -edge);
    while count < N {
        if carrier != 0 && (pilots || !matches!(carrier.abs(), 7 | 21)) {
            list[count] = carrier;
            count += 1;
        }
        carrier += 1;
    }
    list
}

/// The modulator and demodulator for [`CARRIERS`].
pub fn modem() -> Ofdm {
    Ofdm::new(FFT_SIZE, PREFIX, &CARRIERS).expect("the carriers fit the FFT")
}

fn sign(character: u8) -> f32 {
    if character == b'+' { 1.0 } else { -1.0 }
}

/// The short training symbol: every fourth carrier, with the power of 52.
pub fn short_training() -> [Complex32; 52] {
    let mut signs = b"+-+--+--++++".iter().copied().map(sign);
    let level = Complex32::new(1.0, 1.0) * (13.0f32 / 6.0).sqrt();
    CARRIERS.map(|carrier| level * signs.by_ref().take(usize::from(carrier % 4 == 0)).sum::<f32>())
}

/// The long training symbol.
pub fn long_training() -> [Complex32; 52] {
    b"++--++-+-++++++--++-+-+++++--++-+-+-----++--+-+-++++".map(|character| sign(character).into())
}

/// The values on [`PILOT_CARRIERS`]. SIGNAL is symbol 0, and DATA starts at 1.
pub fn pilots(symbol: usize) -> [f32; 4] {
    static POLARITY: LazyLock<Vec<u8>> = LazyLock::new(|| Scrambler::new(0x7f).take(Scrambler::PERIOD).collect());
    [1.0, 1.0, 1.0, -1.0].map(|pilot| if POLARITY[symbol % Scrambler::PERIOD] == 0 { pilot } else { -pilot })
}

/// A whole symbol, from its data and its number.
pub fn with_pilots(data: &[Complex32; 48], symbol: usize) -> [Complex32; 52] {
    among_pilots(CARRIERS, data, pilots(symbol))
}

/// A value for each of `carriers`: the pilots on theirs, and `data` on the others.
pub fn among_pilots<const N: usize>(carriers: [i32; N], data: &[Complex32], pilots: [f32; 4]) -> [Complex32; N] {
    let mut passed = 0;
    std::array::from_fn(|index| {
        if PILOT_CARRIERS.get(passed) == Some(&carriers[index]) {
            passed += 1;
            pilots[passed - 1].into()
        } else {
            data[index - passed]
        }
    })
}
