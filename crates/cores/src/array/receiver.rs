//! ```text
//! s_axis ─▶ input ─▶ burst ─┬─▶ correlator ─▶ paths, back into the burst's first beats
//!                           ├─▶ weights ──┐
//!                           └─▶ combiner ◀┘ ─▶ m_axis
//! ```
//!
//! One burst is inside at a time. So the correlator and the weights are idle when their frames come, and only the
//! combiner can hold up the reading.

use ofdmgen_model::Model;
use ofdmgen_model::array::ArrayReceiver;
use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use super::{by_antenna, select};
use crate::blocks::compose::{Built, link};
use crate::blocks::load::Framing;
use crate::blocks::stream::{self, Axis};
use crate::blocks::{Complex, Counter, Input, Pacing};
use crate::core::Hardware;
use crate::{Timing, packing};

/// The names of the parts, in the order in which they read the burst.
const PARTS: [&str; 3] = ["correlator", "weights", "combiner"];

impl Hardware for ArrayReceiver {
    fn hardware(&self) -> (Module, Timing) {
        let purpose = "Pre-FFT array: stores a burst, finds its paths and then its weights, and sends the paths and \
                       the payload through the combiner.";
        let (signature, shape) = (self.signature(), &self.correlator.model.shape);
        let (mut m, ports) = stream::top(purpose, signature);
        let [_, out_valid, out_ready, out_last] = ports.m_axis.map(Net::untimed);
        let finished = m.wire("finished", "the burst has left", out_valid & out_ready & out_last);
        let input = ports.input(&mut m, &by_antenna("sample", shape.antennas), Pacing::Single { finished });
        let paths = link(&mut m, "paths", &self.correlator.model.signature().output);
        let weights = link(&mut m, "found", &self.weights.model.signature().output);

        m.section("Each part's frame is read once the part before it has answered.");
        m.assign(paths[2], true);
        let (arriving, lag) = Framing::follow(&mut m, "path", paths, shape.lags);
        let loaded = m.wire("loaded", "the combiner takes the weights", weights[1] & weights[2]);
        let due = m.stage("due", "", input.last.untimed() | arriving.completes | loaded.as_valid());
        let (address, valid, last) = reader(&mut m, self, due);
        let data = store(&mut m, self, &input, (paths, lag.value), address);
        let [last, valid @ ..] = [last, valid[0], valid[1], valid[2]].map(|flag| m.delay_to(flag, data.stage()));
        m.set_stalls(false);

        let parts = [Built::new(&self.correlator), Built::new(&self.weights), Built::new(&self.combiner)];
        let singular = m.declare("singular_early", Type::bit(), "");
        for (index, (part, name)) in parts.iter().zip(PARTS).enumerate() {
            m.section(&format!("The part `{name}`"));
            let ready = if index == 2 { m.advance() } else { m.declare(&format!("{name}_ready"), Type::bit(), "") };
            let axis = [data, valid[index], ready, last];
            match index {
                0 => part.place(&mut m, (axis, &[], paths), Vec::new()),
                1 => part.place(&mut m, (axis, &[], weights), vec![("singular".to_owned(), singular)]),
                _ => part.place(&mut m, (axis, &[weights], ports.m_axis), Vec::new()),
            };
        }
        m.section("The flag waits for the end of the burst.");
        m.update(ports.flags[0], when(loaded, singular));

        // Each frame starts two cycles after its cause, and the first cause is a cycle behind the port.
        let frames = self.windows.iter().map(|window| window.len()).sum::<usize>() + 2 * shape.lags;
        let latency =
            1 + frames + parts.iter().map(|part| 1 + data.stage() as usize + part.timing.latency).sum::<usize>();
        (m, Timing { latency, interval: latency + signature.input.beats })
    }
}

/// The address to read, whether the beat is for each part, and whether it ends a frame. All are at stage 0.
fn reader(m: &mut Module, model: &ArrayReceiver, due: Net) -> (Net, [Net; 3], Net) {
    let (lags, windows) = (model.correlator.model.shape.lags, &model.windows);
    let part = Counter::new(m, "part", PARTS.len(), "that is served: correlator, weights, combiner");
    let reading = m.register("reading", Type::bit(), false, "");
    let address = m.register("read_address", Type::index(model.signature().input.beats), windows[0].start, "");
    let start = m.stage("window_start", "", select(part.value, windows.iter().map(|window| window.start)));
    let end = m.stage("window_last", "", select(part.value, windows.iter().map(|window| window.end - 1)));
    let advance = m.advance();
    let step = m.wire("step", "", reading & advance);
    let last = m.wire("read_last", "the beat ends the part's frame", address.equals(end));
    let ends = m.wire("read_ends", "", step & last);
    m.update(reading, when(due, true).when(ends, false));
    part.run(m, ends, false);
    let next = when(ends & part.at_end, windows[0].start).when(ends, 0).when(step & address.equals(lags - 1), start);
    m.update(address, next.when(step, address + 1));
    let valid = [0, 1, 2].map(|n| m.wire(&format!("for_{}", PARTS[n]), "", reading & part.value.equals(n)).at(0));
    (address.at(0), valid, last.at(0))
}

/// The memory for the burst and its paths. Gives the beat at `address` as `tdata`, and leaves `m` stalling.
fn store(m: &mut Module, model: &ArrayReceiver, input: &Input, (paths, lag): (Axis, Net), address: Net) -> Net {
    m.section("The burst. Its paths replace its first beats, which nothing reads.");
    let (stream, [path_data, path_valid, ..]) = (&model.signature().input, paths);
    let (layout, format) = (packing::layout(stream), stream.fields[0].format);
    let path = Expr::concat(layout.fields.iter().map(|place| (path_data.field(place.low, format), format.width())));
    let beat: Vec<Complex> = input.data.iter().map(|sample| sample.map(|part, _| part.untimed())).collect();
    let index = m.delay_to(input.index, 1).untimed();
    let enable = m.stage("write_enable", "", input.valid.untimed() | path_valid);
    let place = m.stage("write_address", "", when(path_valid, lag).otherwise(index));
    let word = m.stage("write_data", "", when(path_valid, path).otherwise(Complex::pack(&beat)));
    let ram = m.ram("burst", "Each word is a beat.", word.ty().width(), stream.beats);
    m.write(ram, enable, place, word);

    m.set_stalls(true);
    let address = m.delay_to(address, 1);
    let word = m.read("read_word", ram, address);
    let word = m.delay_to(word, word.stage() + 1);
    let fields = (0..).zip(&layout.fields).map(|(n, place)| (word.field(n * format.width(), format), place.width));
    m.stage("read_data", "each field is extended to whole bytes", Expr::concat(fields))
}
