//! IEEE 802.11a and n: the physical layer of `ofdmgen-phy`, a receiver that runs on some cores, and the ports of one that
//! is all cores.

pub mod receiver;
pub mod whole;

pub use ofdmgen_phy::wifi::*;
