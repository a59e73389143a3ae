//! ```text
//! s_axis ─▶ input ─▶ frames in RAM ─▶ or zero ─▶ output ─▶ m_axis
//!                          ▲            ▲
//!           sequencer ─▶ table of sources
//! ```

use ofdmgen_model::Model;
use ofdmgen_model::cores::glue::Pick;
use ofdmgen_rtl::{Module, when};

use super::stored_frames::StoredFrames;
use crate::Timing;
use crate::blocks::stream;
use crate::core::{Hardware, Manner};

impl Hardware for Pick {
    fn manner(&self) -> Manner {
        Manner::GAPLESS
    }

    fn hardware(&self) -> (Module, Timing) {
        let stream = &self.signature().input;
        let (beats, size) = (stream.beats, self.sources.len());
        let purpose = format!("Makes a frame of {size} beats from some of each {beats}, and zeros.");
        let (mut m, ports) = stream::top(&purpose, self.signature());
        let frames = StoredFrames::place(&mut m, &ports, size);

        m.section("Reading");
        let (word, is_zero) = frames.read(&mut m, "", &self.sources);
        let mut low = 0;
        let mut fields = Vec::new();
        for field in &stream.fields {
            let value = when(is_zero.clone(), 0).otherwise(word.field(low, field.format));
            fields.push(m.stage(&format!("picked_{}", field.name), "", value.typed(field.format)));
            low += field.format.width();
        }
        let timing = frames.give(&mut m, &ports, &fields);
        (m, timing)
    }
}
