//! IEEE 802.11a: the physical layer of `ofdmgen-phy`, and a receiver that runs on the cores.

pub mod receiver;

pub use ofdmgen_phy::wifi::*;
