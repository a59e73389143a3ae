use num_complex::Complex32;

use super::*;

#[test]
fn sequences_start_as_in_the_standard() {
    let scrambled: String = Scrambler::new(0x7f).take(24).map(|bit| bit.to_string()).collect();
    assert_eq!(scrambled, "000011101111001011001001");
    assert_eq!([0, 3, 4, 7, 127 + 4].map(|symbol| pilots(symbol)[3]), [-1.0, -1.0, 1.0, -1.0, 1.0]);
    assert_eq!(Rate::ALL.map(Rate::mbps), [6, 9, 12, 18, 24, 36, 48, 54]);
    assert_eq!(with_fcs(b"123456789")[9..], 0xcbf4_3926u32.to_le_bytes());
}

#[test]
fn the_interleaver_is_a_permutation_that_alternates_the_bits_of_an_axis() {
    assert_eq!(Rate::from_mbps(36).unwrap().places()[..5], [0, 13, 24, 37, 48]);
    for rate in (0..Rate::COUNT).map(Rate::numbered) {
        let mut places = rate.places();
        places.sort_unstable();
        assert!(places.into_iter().eq(0..rate.coded_bits()));
    }
}

#[test]
fn a_header_with_one_wrong_bit_is_refused() {
    let header = Header { rate: Rate::from_mbps(36).unwrap(), length: 100 };
    let bits: [u8; Header::BITS] = header.to_bits().try_into().unwrap();
    assert_eq!(Header::from_bits(&bits), Some(header));
    for wrong in 0..Header::BITS {
        assert_eq!(Header::from_bits(&std::array::from_fn(|n| bits[n] ^ u8::from(n == wrong))), None);
    }
}

#[test]
fn a_packet_at_each_rate_comes_back() {
    let psdu = with_fcs(&(0..77).collect::<Vec<u8>>());
    for rate in Rate::ALL {
        let waveform = Transmitter::default().packet(rate, &psdu, 93).unwrap();
        let (header, mut codec) = (Header { rate, length: psdu.len() }, Codec::new(rate));
        let mut grid = vec![Complex32::ZERO; header.symbols() * CARRIERS.len()];
        modem().demodulate(1, &waveform[PREAMBLE + SYMBOL..], &mut grid).unwrap();
        let data = grid.iter().zip(CARRIERS.iter().cycle()).filter(|(_, carrier)| DATA_CARRIERS.contains(carrier));
        let points: Vec<Complex32> = data.map(|(point, _)| *point).collect();
        let (mut llrs, mut bits) = (vec![0.0; header.symbols() * rate.coded_bits()], vec![0; header.bits_to_tail()]);
        codec.demap(&points, &vec![1.0; points.len()], &mut llrs).unwrap();
        codec.decode(&llrs, &mut bits).unwrap();
        assert_eq!(header.psdu(&mut bits), psdu);
    }
    assert!(fcs_is_valid(&psdu) && !fcs_is_valid(&psdu[1..]) && !fcs_is_valid(&[0; 4]));
    assert!(Transmitter::default().packet(Rate::LOWEST, &[0; 4096], 1).is_err());
}

/// The example of IEEE 802.11-2016 §19.3.9.4.4.
#[test]
fn the_crc_of_ht_sig_is_that_of_the_standard() {
    let covered = b"1111000100100110000000001110000000".map(|digit| digit - b'0');
    assert_eq!(HtSignal::crc(&covered), [1, 0, 1, 0, 1, 0, 0, 0]);
    let signal = HtSignal::of(Header { rate: Rate::HT[7].with_short_gi(true), length: 1537 });
    let bits = signal.to_bits();
    assert_eq!(HtSignal::from_bits(&bits), Some(signal));
    for wrong in 0..HtSignal::COVERED + 8 {
        let damaged = Vec::from_iter(bits.iter().enumerate().map(|(n, bit)| bit ^ u8::from(n == wrong)));
        assert_eq!(HtSignal::from_bits(&damaged), None);
    }
}

#[test]
fn the_rates_of_802_11n_are_those_of_the_standard() {
    assert_eq!(Rate::HT.map(|rate| rate.bit_rate() / 1e6), [6.5, 13.0, 19.5, 26.0, 39.0, 52.0, 58.5, 65.0]);
    assert_eq!((Rate::HT[7].with_short_gi(true).bit_rate() / 1e5).round(), 722.0);
}
