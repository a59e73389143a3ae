/// The start state of the DVB scrambler, which makes the sequence simple to rebuild in a transmitter.
pub(crate) const PRBS15_START: u16 = 0b000_0000_1010_1001;

/// The bits of x¹⁵ + x¹⁴ + 1 that follow `state`, whose latest bit is lowest.
pub(crate) fn prbs15(mut state: u16) -> impl FnMut() -> u8 {
    move || {
        let bit = ((state >> 14) ^ (state >> 13)) & 1;
        state = (state << 1 | bit) & 0x7fff;
        bit as u8
    }
}
