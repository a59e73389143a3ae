use super::*;
use crate::random::{gaussians, seeded};

/// A sample lasts 100 ns, and a symbol of `small_ofdm` 8 µs.
const RATE: f64 = 1e7;

fn small_ofdm() -> Ofdm {
    Ofdm::new(64, 16, &Vec::from_iter((-25..=25).filter(|&k| k != 0))).unwrap()
}

fn flat(symbols: usize) -> ChannelParams {
    ChannelParams::new("flat".parse().unwrap(), RATE, symbols)
}

/// E[vᵢ·conj(v₀)] over many frames, for the values that `pick` takes from each.
fn correlations(params: &ChannelParams, ofdm: &Ofdm, pick: fn(&Channel) -> &[Complex32]) -> Vec<Complex32> {
    let (mut channel, rng, frames) = (Channel::new(params, ofdm).unwrap(), &mut seeded(1), 20_000);
    let mut means = vec![Complex32::ZERO; pick(&channel).len()];
    for _ in 0..frames {
        channel.draw(rng);
        let values = pick(&channel);
        add_scaled(channel.set, &mut means, values[0].conj() / frames as f32, values);
    }
    means
}

fn one_carrier() -> Ofdm {
    Ofdm::new(64, 16, &[3]).unwrap()
}

#[test]
fn delay_spreads_are_those_of_the_standard() {
    // The standard rounds EPA's 43 ns to 45.
    for (name, spread_ns) in [("epa", 43.1), ("eva", 357.0), ("etu", 991.0)] {
        let profile: Profile = name.parse().unwrap();
        assert!((profile.delay_spread() * 1e9 - spread_ns).abs() < 0.5, "{name}");
        // Neighbouring carriers show it: E|H(f + Δf) − H(f)|² ≈ (2πΔf)²·E[τ²].
        let ofdm = Ofdm::new(4096, 0, &[0, 1]).unwrap();
        let mut channel = Channel::new(&ChannelParams::new(profile, RATE, 1), &ofdm).unwrap();
        let (rng, mut power, mut first, mut second) = (&mut seeded(2), 0.0, 0.0, 0.0);
        for _ in 0..20_000 {
            channel.draw(rng);
            let h = channel.response();
            let slope = (h[1] - h[0]) * (4096e9 / (TAU * RATE)) as f32;
            power += h[0].norm_sqr();
            first -= (slope * h[0].conj()).im;
            second += slope.norm_sqr();
        }
        let measured = f64::from(second / power - (first / power).powi(2)).sqrt();
        assert!((power / 20_000.0 - 1.0).abs() < 0.03 && first > 0.0, "{name}");
        assert!((measured / spread_ns - 1.0).abs() < 0.03, "{name}: {measured} ns");
    }
}

#[test]
fn the_autocorrelation_in_time_is_a_bessel_function() {
    let params = ChannelParams { doppler: 8000.0, ..flat(30) };
    for (lag, value) in correlations(&params, &one_carrier(), Channel::response).iter().enumerate() {
        let theory = libm::j0(TAU * 8000.0 * 8e-6 * lag as f64) as f32;
        assert!((value - theory).norm() < 0.025, "lag {lag}: {value} for {theory}");
    }
}

#[test]
fn antenna_correlation_is_that_of_the_standard() {
    // The first rows of TS 36.101 Table B.2.3.2-3 for 4×2 (medium) and B.2.3.2-2 for 2×2 (high).
    let medium = [1.0, 0.8748, 0.5856, 0.3, 0.9, 0.7873, 0.5271, 0.27];
    for (correlation, tx, rx, row) in [
        (Correlation::MEDIUM, 4, 2, &medium[..]),
        (Correlation::HIGH, 2, 2, &[1.0, 0.9, 0.9, 0.81]),
        (Correlation::LOW, 1, 3, &[1.0, 0.0, 0.0]),
        (Correlation { tx: 0.5, rx: 1.0 }, 1, 16, &[1.0; 16]),
    ] {
        let params = ChannelParams { correlation, tx, rx, ..flat(1) };
        let measured = correlations(&params, &one_carrier(), Channel::gains);
        assert!(measured.iter().zip(row).all(|(a, b)| (a - b).norm() < 0.025), "{measured:?}");
    }
}

#[test]
fn the_rice_factor_sets_the_depth_of_fading() {
    for (rice_factor, theory) in [(0.0, 2.0), (1.0, 1.75), (10.0, 1.1736), (f64::INFINITY, 1.0)] {
        let mut channel = Channel::new(&ChannelParams { rice_factor, ..flat(1) }, &one_carrier()).unwrap();
        let (rng, mut second, mut fourth) = (&mut seeded(3), 0.0, 0.0);
        for _ in 0..100_000 {
            channel.draw(rng);
            let power = f64::from(channel.response()[0].norm_sqr());
            (second, fourth) = (second + power / 1e5, fourth + power * power / 1e5);
        }
        // E|h|⁴ = (K² + 4K + 2)/(K + 1)².
        assert!((second - 1.0).abs() < 0.01 && (fourth / theory - 1.0).abs() < 0.025, "K = {rice_factor}");
    }
}

/// A 2×3 frame of four symbols: the channel, the grid sent, and the waveform from `transmit`.
fn frame(delays_ns: &[f64]) -> (Channel, Vec<Complex32>, Vec<Complex32>) {
    let profile = Profile::new(delays_ns, &vec![0.0; delays_ns.len()]).unwrap();
    let params = ChannelParams { profile, tx: 2, rx: 3, doppler: 5000.0, ..flat(4) };
    let (mut channel, rng) = (Channel::new(&params, &small_ofdm()).unwrap(), &mut seeded(4));
    let (grid, mut waveform) = (gaussians(rng, 4 * 2 * 50), vec![Complex32::ZERO; 3 * 4 * 80]);
    channel.draw(rng);
    channel.transmit(&grid, &mut waveform).unwrap();
    (channel, grid, waveform)
}

/// The mean of |Y − HX|² over a demodulated frame.
fn interference(channel: &Channel, grid: &[Complex32], waveform: &[Complex32]) -> f32 {
    let mut errors = vec![Complex32::ZERO; 4 * 3 * 50];
    small_ofdm().demodulate(3, waveform, &mut errors).unwrap();
    for (i, gain) in channel.response().iter().enumerate() {
        errors[i / 100 * 50 + i % 50] -= gain * grid[i / 300 * 100 + i % 100];
    }
    errors.iter().map(Complex32::norm_sqr).sum::<f32>() / errors.len() as f32
}

fn convolved(channel: &Channel, grid: &[Complex32]) -> Vec<Complex32> {
    let (mut sent, mut received) = (vec![Complex32::ZERO; 2 * 320], vec![Complex32::ZERO; 3 * 320]);
    small_ofdm().modulate(2, grid, &mut sent).unwrap();
    channel.convolve(&sent, &mut received).unwrap();
    received
}

#[test]
fn only_a_path_beyond_the_prefix_interferes() {
    let (channel, grid, waveform) = frame(&[0.0, 37.0, 912.5, 1600.0]);
    assert!(interference(&channel, &grid, &waveform) < 1e-10);
    let (channel, grid, waveform) = frame(&[0.0, 2450.0]);
    assert!(interference(&channel, &grid, &waveform) > 0.05);
}

#[test]
fn the_waveform_is_the_delayed_sum_of_tones() {
    let delays = [0.0, 3.3, 16.01, 41.7, 130.5, 999.0];
    let (channel, grid, waveform) = frame(&delays.map(|samples| samples * 100.0));
    let ofdm = small_ofdm();
    for (i, sample) in waveform.iter().enumerate().filter(|(i, _)| i % 80 >= 16) {
        let mut expected = Complex32::ZERO;
        for (path, delay) in delays.iter().enumerate().filter(|path| *path.1 <= (i % 320) as f64) {
            let time = (i % 320) as f64 - delay;
            let symbol = (time / 80.0) as usize;
            for (j, value) in grid[symbol * 100..][..100].iter().enumerate() {
                let gain = channel.gains()[((symbol * 3 + i / 320) * 2 + j / 50) * 6 + path];
                let turns = f64::from(ofdm.carriers()[j % 50]) * (time % 80.0 - 16.0) / 64.0;
                expected += gain * value * phasor(turns) / 8.0;
            }
        }
        assert!((sample - expected).norm() < 1e-4, "sample {i}");
    }
}

#[test]
fn convolution_agrees_on_whole_delays() {
    let (channel, grid, waveform) = frame(&[0.0, 700.0, 2300.0, 9000.0, 50_000.0]);
    for (i, (a, b)) in convolved(&channel, &grid).iter().zip(waveform).enumerate() {
        assert!(i % 80 < 16 || (a - b).norm() < 1e-5, "sample {i}");
    }
}

#[test]
fn convolution_delays_a_tone_by_a_fraction() {
    for (delay, frequency) in [(0.5, 0.4), (2.25, -0.31), (40.9, 0.05)] {
        let profile = Profile::new(&[delay * 100.0], &[0.0]).unwrap();
        let mut channel = Channel::new(&ChannelParams { profile, ..flat(2) }, &small_ofdm()).unwrap();
        channel.draw(&mut seeded(5));
        let sent: Vec<_> = (0..160).map(|n| phasor(frequency * f64::from(n))).collect();
        let mut received = sent.clone();
        channel.convolve(&sent, &mut received).unwrap();
        for (n, sample) in received.iter().enumerate().take(140).skip(60) {
            let error = sample / channel.gains()[0] - phasor(frequency * (n as f64 - delay));
            assert!(20.0 * error.norm().log10() < -70.0, "{delay}: {error}");
        }
    }
}

#[test]
fn every_instruction_set_gives_the_same_waveform() {
    let (mut channel, grid, _) = frame(&[0.0, 37.0, 2450.0]);
    let results = InstructionSet::available().into_iter().map(|set| {
        let mut waveform = vec![Complex32::ZERO; 3 * 320];
        channel.set = set;
        channel.draw(&mut seeded(6));
        channel.transmit(&grid, &mut waveform).unwrap();
        waveform
    });
    let results: Vec<_> = results.collect();
    assert!(results.iter().all(|waveform| *waveform == results[0]));
}

#[test]
fn bad_parameters_are_refused() {
    assert!("epb".parse::<Profile>().is_err());
    for (delays, powers) in [(&[][..], &[][..]), (&[0.0], &[]), (&[-1.0], &[0.0]), (&[0.0], &[f64::NAN])] {
        assert!(Profile::new(delays, powers).is_err());
    }
    for params in [
        flat(0),
        flat(usize::MAX),
        ChannelParams { rx: 0, ..flat(1) },
        ChannelParams { sample_rate: 0.0, ..flat(1) },
        ChannelParams { doppler: f64::NAN, ..flat(1) },
        ChannelParams { rice_factor: -1.0, ..flat(1) },
        ChannelParams { correlation: Correlation { tx: 1.1, rx: 0.0 }, ..flat(1) },
    ] {
        assert!(Channel::new(&params, &small_ofdm()).is_err(), "{params:?}");
    }
}

#[test]
fn the_bran_profiles_have_the_delay_spreads_of_hiperlan() {
    for (name, spread_ns, rice_factor) in
        [("a", 50.0, 0.0), ("b", 100.0, 0.0), ("c", 150.0, 0.0), ("d", 140.0, 10.0), ("e", 250.0, 0.0)]
    {
        let profile: Profile = format!("BRAN-{name}").parse().unwrap();
        assert!((profile.delay_spread() * 1e9 / spread_ns - 1.0).abs() < 0.02, "{name}: {}", profile.delay_spread());
        assert_eq!(ChannelParams::new(profile, RATE, 1).rice_factor, rice_factor);
    }
}

#[test]
fn the_tdl_profiles_have_the_spreads_in_their_names() {
    for (name, spread_ns) in [("TDLA30", 30.0), ("TDLB100", 100.0), ("TDLC300", 300.0)] {
        let measured = name.parse::<Profile>().unwrap().delay_spread() * 1e9;
        assert!((measured / spread_ns - 1.0).abs() < 0.005, "{name}: {measured} ns");
    }
}
