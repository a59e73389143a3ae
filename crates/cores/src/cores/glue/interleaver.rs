//! ```text
//! s_axis ─▶ input ─▶ for each output lane: frames in RAM ─▶ one value, or zero ─▶ output ─▶ m_axis
//!                                                ▲            ▲
//!                                 sequencer ─▶ tables of beats and places
//! ```

use ofdmgen_model::Model;
use ofdmgen_model::cores::glue::Interleaver;
use ofdmgen_rtl::{Module, Type, when};

use super::stored_frames::StoredFrames;
use crate::Timing;
use crate::blocks::{select, stream};
use crate::core::{Hardware, Manner};

impl Hardware for Interleaver {
    fn manner(&self) -> Manner {
        Manner::GAPLESS
    }

    fn hardware(&self) -> (Module, Timing) {
        let signature = self.signature();
        let (inputs, lanes) = (signature.input.fields.len(), signature.output.fields.len());
        let format = signature.input.fields[0].format;
        let purpose = format!("Gives {} values of each frame in another order.", self.sources.len());
        let (mut m, ports) = stream::top(&purpose, signature);
        let frames = StoredFrames::place(&mut m, &ports, signature.output.beats);

        let lane = |lane: usize| {
            m.section(&format!("Lane {lane}"));
            let sources = self.sources.iter().skip(lane).step_by(lanes);
            let beats = Vec::from_iter(sources.clone().map(|source| source.map(|value| value / inputs)));
            let (word, is_zero) = frames.read(&mut m, &format!("lane{lane}_"), &beats);
            let word = m.stage(&format!("lane{lane}_beat"), "", word);

            let places = Vec::from_iter(sources.map(|source| [(source.unwrap_or(0) % inputs) as i64]));
            // Values that no beat wants then need no RAM.
            let wanted = 1 + places.iter().flatten().fold(0, |most, place| most.max(*place)) as usize;
            let comment = "For each output beat, the place of its value in the input beat.";
            let table = m.rom(&format!("lane{lane}_places"), comment, Type::index(wanted).width(), places);
            let place = m.read(&format!("lane{lane}_place_word"), table, frames.position.step);
            let place = m.wire(&format!("lane{lane}_place"), "", place.field(0, Type::index(wanted)));
            let values = (0..wanted as u32).map(|place| word.field(place * format.width(), format));
            let value = m.wire(&format!("lane{lane}_value"), "", select(place, values).typed(format));
            m.stage(&format!("lane{lane}_result"), "", when(is_zero, 0).otherwise(value).typed(format))
        };
        let fields = Vec::from_iter((0..lanes).map(lane));
        let timing = frames.give(&mut m, &ports, &fields);
        (m, timing)
    }
}
