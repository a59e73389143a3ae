//! A transport block's way to coded bits and back, 3GPP TS 36.212 §5.1.1 to §5.1.5.
//!
//! C = ⌈B/6120⌉ code blocks for B = payload + 24 > 6144 bits, and otherwise one
//!
//! The blocks take two neighbouring sizes, and filler bits at the start make up the difference.

use std::ops::Range;

use super::crc::CRC_BITS;
use super::{Crc, Decoder, Encoder, RateMatcher, block_sizes, codeword_length};
use crate::error::{Result, check_bits, check_length, ensure};

const MAX_BLOCK: usize = 6144;
const MAX_CODED_BITS: usize = 1 << 24;

/// The sizes and decoder settings of a [`TransportCode`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TransportParams {
    /// Bits before the CRC.
    pub payload_bits: usize,
    /// Bits after rate matching: the standard's G.
    pub coded_bits: usize,
    /// Bits that one code block keeps together: streams times bits a symbol, N_L·Q_m.
    pub symbol_bits: usize,
    /// The most iterations of the decoder; 6 by default.
    pub iterations: usize,
    /// Whether a code block ends its iterations once it passes its CRC; true by default.
    pub early_stop: bool,
}

impl TransportParams {
    /// A payload of a given size.
    pub fn new(payload_bits: usize, coded_bits: usize, symbol_bits: usize) -> Self {
        Self { payload_bits, coded_bits, symbol_bits, iterations: 6, early_stop: true }
    }

    /// The largest payload that needs no filler bits and, with its CRCs, stays within `rate`.
    pub fn for_rate(rate: f64, coded_bits: usize, symbol_bits: usize) -> Result<Self> {
        ensure!(rate > 0.0 && rate < 1.0, "the code rate must lie between 0 and 1, not {rate}");
        ensure!(coded_bits <= MAX_CODED_BITS, "at most {MAX_CODED_BITS} coded bits fit a frame");
        let budget = (rate * coded_bits as f64) as usize;
        let fits = |&payload: &usize| {
            let (sizes, fillers) = segment(payload + CRC_BITS);
            fillers == 0 && sizes.iter().sum::<usize>() <= budget
        };
        let payload = (1..budget / 8).rev().map(|bytes| 8 * bytes).find(fits).unwrap_or(0);
        ensure!(payload > 0, "{coded_bits} coded bits at rate {rate} cannot hold a 40-bit block");
        Ok(Self::new(payload, coded_bits, symbol_bits))
    }
}

/// The sizes of the code blocks for `bits` bits, and the number of fillers (§5.1.2).
pub(super) fn segment(bits: usize) -> (Vec<usize>, usize) {
    let count = if bits <= MAX_BLOCK { 1 } else { bits.div_ceil(MAX_BLOCK - CRC_BITS) };
    let total = if count == 1 { bits } else { bits + count * CRC_BITS };
    let large = block_sizes().find(|size| count * size >= total).unwrap_or(MAX_BLOCK);
    let mut sizes = vec![large; count];
    if let Some(small) = block_sizes().rfind(|&size| size < large) {
        sizes[..(count * large - total) / (large - small)].fill(small);
    }
    let fillers = sizes.iter().sum::<usize>() - total;
    (sizes, fillers)
}

#[derive(Clone, Debug)]
struct CodeBlock {
    size: usize,
    /// Its part of the padded transport block, and of the coded bits.
    data: Range<usize>,
    coded: Range<usize>,
    encoder: Encoder,
    matcher: RateMatcher,
    decoder: Decoder,
}

/// CRC, segmentation, turbo code and rate matching, for frames of one size.
#[derive(Clone, Debug)]
pub struct TransportCode {
    params: TransportParams,
    fillers: usize,
    blocks: Vec<CodeBlock>,
    /// Fillers, payload and CRC24A.
    padded: Vec<u8>,
    block: Vec<u8>,
    codeword: Vec<u8>,
    llrs: Vec<f32>,
}

impl TransportCode {
    /// Builds the tables and buffers for `params`.
    pub fn new(params: TransportParams) -> Result<Self> {
        let TransportParams { payload_bits, coded_bits, symbol_bits, .. } = params;
        ensure!(coded_bits <= MAX_CODED_BITS, "at most {MAX_CODED_BITS} coded bits fit a frame");
        ensure!(
            (1..coded_bits).contains(&payload_bits),
            "a payload of {payload_bits} bits does not suit {coded_bits} coded bits"
        );
        ensure!(
            coded_bits.is_multiple_of(symbol_bits),
            "{coded_bits} coded bits are not a whole number of {symbol_bits}-bit symbols"
        );
        let (sizes, fillers) = segment(payload_bits + CRC_BITS);
        let (count, symbols) = (sizes.len(), coded_bits / symbol_bits);
        let (crc, own_crc_bits) = if count == 1 { (Crc::A, 0) } else { (Crc::B, CRC_BITS) };
        let mut blocks = Vec::new();
        let (mut data, mut coded) = (0..0, 0..0);
        for (index, size) in sizes.into_iter().enumerate() {
            let fillers = if index == 0 { fillers } else { 0 };
            // The last blocks take the symbols that are left over (§5.1.4.1.2).
            coded = coded.end..coded.end + (symbols + index) / count * symbol_bits;
            data = data.end..data.end + size - own_crc_bits;
            ensure!(coded.len() >= size - fillers, "with its CRCs, the code rate exceeds 1");
            blocks.push(CodeBlock {
                size,
                data: data.clone(),
                coded: coded.clone(),
                encoder: Encoder::new(size)?,
                matcher: RateMatcher::new(size, fillers, 0)?,
                decoder: Decoder::new(size, params.iterations, params.early_stop.then_some(crc))?,
            });
        }
        Ok(Self {
            params,
            fillers,
            blocks,
            padded: vec![0; data.end],
            block: vec![0; MAX_BLOCK],
            codeword: vec![0; codeword_length(MAX_BLOCK)],
            llrs: vec![0.0; codeword_length(MAX_BLOCK)],
        })
    }

    /// The sizes and settings that it was built for.
    pub fn params(&self) -> TransportParams {
        self.params
    }

    /// Encodes a payload.
    pub fn encode(&mut self, payload: &[u8], coded: &mut [u8]) -> Result<()> {
        check_bits(payload, self.params.payload_bits)?;
        check_length("coded bits", coded, self.params.coded_bits)?;
        self.padded[..self.fillers].fill(0);
        self.padded[self.fillers..][..payload.len()].copy_from_slice(payload);
        Crc::A.seal(&mut self.padded);
        for part in &self.blocks {
            let block = &mut self.block[..part.size];
            let codeword = &mut self.codeword[..codeword_length(part.size)];
            block[..part.data.len()].copy_from_slice(&self.padded[part.data.clone()]);
            if self.blocks.len() > 1 {
                Crc::B.seal(block);
            }
            part.encoder.encode(block, codeword)?;
            part.matcher.select(codeword, &mut coded[part.coded.clone()])?;
        }
        Ok(())
    }

    /// Decodes the coded bits' LLRs. Returns whether the payload passes its CRC.
    ///
    /// LLRs that are all zero give a payload of zeros, which passes: count errors against the bits
    /// that were sent.
    pub fn decode(&mut self, llrs: &[f32], payload: &mut [u8]) -> Result<bool> {
        check_length("LLRs", llrs, self.params.coded_bits)?;
        check_length("bits", payload, self.params.payload_bits)?;
        for part in &mut self.blocks {
            let block = &mut self.block[..part.size];
            let codeword = &mut self.llrs[..codeword_length(part.size)];
            part.matcher.combine(&llrs[part.coded.clone()], codeword)?;
            part.decoder.decode(codeword, block)?;
            self.padded[part.data.clone()].copy_from_slice(&block[..part.data.len()]);
        }
        payload.copy_from_slice(&self.padded[self.fillers..][..payload.len()]);
        Ok(Crc::A.parity(&self.padded[self.fillers..]) == 0)
    }
}
