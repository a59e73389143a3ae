//! ```text
//! s_axis ─▶ combiner ─▶ fft ─▶ equalizer ─▶ m_axis
//! ```

use ofdmgen_model::Model;
use ofdmgen_model::cp_receiver::CpReceiver;
use ofdmgen_rtl::Module;

use crate::Timing;
use crate::blocks::compose::{Built, chain};
use crate::core::Hardware;

impl Hardware for CpReceiver {
    fn hardware(&self) -> (Module, Timing) {
        let purpose = "OFDM receiver that uses the cyclic prefix: prefix combiner, FFT and equaliser.";
        chain(
            purpose,
            self.signature(),
            &[Built::new(&self.combiner), Built::new(&self.fft), Built::new(&self.equalizer)],
        )
    }
}
