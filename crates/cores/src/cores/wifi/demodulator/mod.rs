//! ```text
//! s_axis ─▶ windows ─▶ fft ─▶ two symbols ─▶ equalizer ─▶ demapper ─┬──────────▶ m_axis
//!              ▲                              ▲ │  ▲ │              └─▶ headers ─▶ m_axis_header
//!              │                          tracker  smoother                │
//!              └───────────────────────── control ◀────────────────────────┘
//! ```
//!
//! `control` works on one symbol at a time, in passes over its carriers, while the next window goes through the FFT.

mod control;
mod demapper;
mod equalizer;
mod header_decoder;
mod headers;
mod smoother;
mod tracker;
mod windows;

use std::rc::Rc;

use ofdmgen_model::Model;
use ofdmgen_model::cores::wifi::Demodulator;
use ofdmgen_model::cores::wifi::demodulator::HEADER;
use ofdmgen_rtl::{Instance, Module, Net, Type, when};

use self::control::Control;
use crate::Timing;
use crate::blocks::axis::{Axis, tdata};
use crate::blocks::stream;
use crate::core::{Hardware, Manner};

/// From the last sample of a packet of one symbol, whose header is still being read, to its last LLRs.
const LATENCY: usize = 600;
/// The cycles for a sample of DATA, at most.
const PACE: usize = 2;

/// Places a module whose ports belong to no pipeline.
fn place(m: &mut Module, label: &str, module: Module, connections: &[(&str, Net)]) -> Instance {
    m.instance(label, &Rc::new(module), connections.iter().map(|(port, net)| (*port, net.untimed())))
}

/// Such an input flag.
fn flag_input(m: &mut Module, name: &str, comment: &str) -> Net {
    m.input_untimed(name, Type::bit(), comment)
}

/// Such an output.
fn output(m: &mut Module, name: &str, comment: &str, value: impl Into<ofdmgen_rtl::Value>) -> Net {
    let net = m.wire(name, comment, value).untimed();
    m.output(net);
    net
}

/// Offers the header while the control waits for that, and drives `reported` once it has been taken.
fn header_port(m: &mut Module, model: &Demodulator, control: &Control, fields: [Net; 10]) {
    m.section("The header does not stall with the LLRs.");
    m.set_stalls(false);
    let stream = &model.signature().further_outputs[0].stream;
    let port = Axis::ports(m, &format!("m_axis_{HEADER}"), stream).untimed();
    let valid = m.register("header_valid", Type::bit(), false, "");
    m.update(valid, when(valid, !port.ready).otherwise(control.reports & !control.reported));
    m.update(control.reported, control.reports & (control.reported | valid & port.ready));
    m.assign(port.valid, valid);
    m.assign(port.last, true);
    m.assign(
        port.data,
        tdata(stream, fields.map(|field| field.bits(0, field.ty().width(), field.ty().range().is_signed()))),
    );
    m.set_stalls(true);
}

impl Hardware for Demodulator {
    fn manner(&self) -> Manner {
        Manner::ON_PACKETS
    }

    fn hardware(&self) -> (Module, Timing) {
        let signature = self.signature();
        let (mut m, ports) = stream::top("From the samples of a packet to its header and its LLRs.", signature);
        m.assign(ports.tlast_error, false);
        m.set_stalls(true);
        let control = Control::declare(&mut m);
        let windows = windows::windows(&mut m, self, ports.s_axis.untimed(), &control);
        let equalized = equalizer::equalize(&mut m, self, &windows, &control);
        let demapped = demapper::demap(&mut m, self, &equalized, &control);
        let headers = headers::read(&mut m, &demapped, &control);
        let (mut fields, [valid, last, cut_off, overrun]) =
            demapper::beats(&mut m, &demapped, &headers, &windows, &control);
        fields.extend([headers.rate, headers.length]);
        ports.output_fields(&mut m, &fields, valid, last, &[cut_off, overrun]);

        let report = control.drive(&mut m, &windows, &equalized, &demapped, &headers);
        let [timestamp, level, frequency] = report.preamble;
        let fields = [
            timestamp,
            headers.length,
            headers.rate,
            headers.short_gi,
            headers.aggregated,
            report.is_skipped,
            report.has_overrun,
            equalized.snr,
            level,
            frequency,
        ];
        header_port(&mut m, self, &control, fields);
        (m, Timing::at_most(LATENCY, PACE * signature.input.beats))
    }
}
