//! ```text
//! s_axis ─────┬─▶ side by side, or each in turn ─▶ register with a spare ─▶ m_axis
//! s_axis_in1 ─┘
//! ```

use ofdmgen_model::Model;
use ofdmgen_model::cores::glue::{Along, Join};
use ofdmgen_rtl::{Expr, Net, when};

use super::{Beat, Shell, gather_flag};
use crate::blocks::{Counter, select};
use crate::core::Implement;
use crate::graph::{Built, Cargoes};

impl Implement for Join {
    fn part(&self, cargoes: &Cargoes<'_>) -> Built {
        let purpose = match self.along {
            Along::Antennas => "Puts a beat of each input side by side.",
            Along::Beats => "Puts a frame of each input end to end.",
        };
        let mut shell = Shell::new(purpose, self, cargoes);
        let inputs = shell.inputs.iter().zip(&cargoes.inputs).enumerate();
        let beats = Vec::from_iter(
            inputs.map(|(input, (bus, cargo))| Beat::on(&mut shell.m, &format!("in{input}"), bus, cargo)),
        );
        let (beat, taken) = match self.along {
            Along::Antennas => side_by_side(&mut shell, self, &beats),
            Along::Beats => in_turn(&mut shell, &beats),
        };
        shell.give(0, &beat, taken);
        shell.finish(self.signature().output.beats)
    }
}

/// Whether a flag is raised on any of the inputs that `counts` allows.
fn any_input(shell: &Shell<'_>, flag: &str, counts: impl Fn(usize) -> Expr) -> Expr {
    let raised = shell.inputs.iter().enumerate().filter_map(|(input, bus)| Some(bus.flag(flag)? & counts(input)));
    raised.fold(false.into(), |any, raised| any | raised)
}

fn side_by_side(shell: &mut Shell<'_>, model: &Join, beats: &[Beat]) -> (Beat, Net) {
    let all_valid = shell.inputs.iter().fold(Expr::from(true), |all, bus| all & bus.axis.valid);
    let taken = shell.m.wire("taken", "", all_valid & shell.ready);
    shell.inputs.iter().for_each(|bus| shell.m.assign(bus.axis.ready, taken));
    let mut flags = Vec::new();
    for flag in &shell.cargoes.outputs[0].flags {
        let raised = any_input(shell, flag, |_| true.into());
        flags.push((*flag, shell.m.wire(&format!("any_{flag}"), "", raised)));
    }
    let fields = model.sources().into_iter().map(|(input, column)| beats[input].fields[column]).collect();
    (Beat { fields, flags, ..beats[0].clone() }, taken)
}

fn in_turn(shell: &mut Shell<'_>, beats: &[Beat]) -> (Beat, Net) {
    let m = &mut shell.m;
    let turn = Counter::new(m, "turn", beats.len(), "the input that is read");
    let valid = m.wire("valid", "", select(turn.value, shell.inputs.iter().map(|bus| bus.axis.valid)));
    let ends =
        m.wire("ends", "the beat ends its input's frame", select(turn.value, beats.iter().map(|beat| beat.last)));
    let taken = m.wire("taken", "", valid & shell.ready);
    let last = m.wire("last", "", ends & turn.at_end);
    turn.run(m, taken & ends, false);
    for (input, bus) in shell.inputs.iter().enumerate() {
        m.assign(bus.axis.ready, shell.ready & turn.value.equals(input));
    }
    let field = |(column, field): (usize, &ofdmgen_model::Field)| {
        let value = select(turn.value, beats.iter().map(|beat| beat.fields[column]));
        m.wire(&format!("chosen_{}", field.name), "", value.typed(field.format))
    };
    let fields = shell.cargoes.outputs[0].stream.fields.iter().enumerate().map(field).collect();
    let tag = beats[0].tag.map(|tag| {
        let kept = m.declare("kept_tuser", tag.ty(), "that of the first input");
        m.update(kept, when(turn.value.equals(0), tag));
        m.wire("frame_tuser", "", when(turn.value.equals(0), tag).otherwise(kept))
    });
    let mut flags = Vec::new();
    for flag in &shell.cargoes.outputs[0].flags {
        let raised = any_input(shell, flag, |input| turn.value.equals(input)) & ends;
        flags.push((*flag, gather_flag(&mut shell.m, flag, raised, taken, last)));
    }
    (Beat { fields, last, tag, flags }, taken)
}
