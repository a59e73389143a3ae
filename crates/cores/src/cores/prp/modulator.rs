//! ```text
//! s_axis ─▶ input ───────────────▶ choose ─▶ output ─▶ m_axis
//!           postfix table ─▶ turn ───┘
//!           α table ──────────┘
//! ```
//!
//! The input waits while a postfix is sent.

use ofdmgen_model::Model;
use ofdmgen_model::cores::prp::{Layout, PrpModulator};
use ofdmgen_rtl::{Module, Type, when};

use super::{look_up, turn, turns_of};
use crate::Timing;
use crate::blocks::{Beats, Counter, Pacing, registered, stream};
use crate::core::Hardware;

impl Hardware for PrpModulator {
    fn hardware(&self) -> (Module, Timing) {
        let layout @ Layout { size, postfix, blocks, .. } = self.window.layout;
        let purpose = format!(
            "PRP-OFDM modulator: follows each block of {size} samples with alpha times a postfix of {postfix}."
        );
        let (mut m, ports) = stream::top(&purpose, self.signature());
        m.set_stalls(true);
        let in_postfix = m.register("in_postfix", Type::bit(), false, "the postfix is sent, and the input waits");
        let (input, port) = ports.followed_input(&mut m, &["sample"], Pacing::Paused { pause: in_postfix });

        m.section("Each block is followed by its postfix, unless tlast cuts the frame short.");
        let position = Counter::new(&mut m, "position", size, "within the block");
        let offset = Counter::new(&mut m, "offset", postfix, "within the postfix");
        let block = Counter::new(&mut m, "block_index", blocks, "within the frame");
        let cut = m.wire("cut", "", port.ends & !port.completes);
        let postfix_ends = m.wire("postfix_ends", "", in_postfix & offset.at_end);
        position.run(&mut m, port.taken, cut);
        offset.run(&mut m, in_postfix, false);
        block.run(&mut m, postfix_ends, cut);
        m.update(in_postfix, when(port.taken & position.at_end & !cut, true).when(postfix_ends, false));
        let valid = m.wire("valid", "", port.taken | in_postfix).at(0);
        let last = m.wire("last", "", cut | postfix_ends & block.at_end).at(0);

        m.section("alpha * postfix");
        let turns = turns_of(&mut m, "alpha", "alpha", self.window.turns.iter().copied(), block.value);
        let constant = look_up(&mut m, &self.postfix, offset.value.at(0));
        let weighted = turn(&mut m, "weighted", constant, turns);

        m.section("The sample to send");
        let sent = input.data[0].zip(weighted, |sample, weighted, part| {
            let either = when(in_postfix.at(0), weighted).otherwise(sample);
            registered(&mut m, &format!("sent_{part}"), either, &self.sent)
        });
        let stages = ports.output(&mut m, &Beats { data: vec![sent], valid, last });
        (m, Timing::exact(stages + postfix, layout.samples()))
    }
}
