//! What is done with each symbol, and where the window after the next one lies.
//!
//! ```text
//! waiting ─▶ opening ─▶ pilots ─▶ correcting ─▶ sweeping ─▶ finishing ─▶ decoding ─▶ reporting ─▶ replaying ─▶ releasing
//! ```
//!
//! A symbol leaves out the phases that it has no use for. A mark in the input ends a packet between two symbols.

use ofdmgen_model::cores::wifi::demodulator::modulation_index;
use ofdmgen_model::cores::wifi::demodulator::smoother::EDGE;
use ofdmgen_model::cores::wifi::standard::{DATA_CARRIERS, PILOT_CARRIERS, PREFIX, SERVICE};
use ofdmgen_rtl::{Expr, Module, Net, State, Type, when};

use super::super::by_rate;
use super::demapper::Demapped;
use super::equalizer::Equalized;
use super::headers::Headers;
use super::windows::{COUNT_BITS, Windows};
use crate::blocks::bits::{signed, unsigned, whole};

const TAIL: usize = 6;
/// The LLRs of both symbols that might have been HT-SIG.
pub(super) const HELD: usize = 2 * DATA_CARRIERS.len();

/// What the next symbol is.
#[derive(Clone, Copy)]
struct Symbols {
    nothing: State,
    first_long: State,
    second_long: State,
    signal: State,
    first_probe: State,
    second_probe: State,
    ht_short: State,
    ht_long: State,
    data: State,
}

/// What is being done with it.
#[derive(Clone, Copy)]
struct Phases {
    waiting: State,
    opening: State,
    pilots: State,
    correcting: State,
    sweeping: State,
    finishing: State,
    decoding: State,
    reporting: State,
    replaying: State,
    releasing: State,
    closing: State,
}

/// The nets that the other parts read. [`Control::drive`] drives them last, as they depend on those parts in turn.
pub(super) struct Control {
    symbols: Symbols,
    phases: Phases,
    /// There is a packet.
    pub(super) listens: Net,
    /// The mark at the input has been acted on.
    pub(super) restarts: Net,
    /// The windows that have been dealt with.
    pub(super) released: Net,
    /// For each half of the symbols' RAM, the samples before its next window.
    pub(super) gaps: [Net; 2],
    /// Work on a symbol starts, and whether its window was moved later or earlier.
    pub(super) opens: Net,
    pub(super) shift: [Net; 2],
    /// A pass, at stage 0.
    pub(super) carrier: Net,
    pub(super) reads_pilot: Net,
    pub(super) trains: Net,
    pub(super) demaps: Net,
    pub(super) is_second_long: Net,
    /// Whether the symbol is of DATA, or else whether it is the first that may hold a header.
    pub(super) is_data: Net,
    pub(super) starts_header: Net,
    pub(super) is_signal: Net,
    /// It is the second after SIGNAL, and neither of the two lay on the imaginary axis.
    pub(super) is_legacy_probe: Net,
    /// HT-SIG has announced a packet that can be received. The headers drive it.
    pub(super) is_ht: Net,
    pub(super) modulation: Net,
    /// The symbol ends the packet.
    pub(super) is_last: Net,
    pub(super) smooths: Net,
    pub(super) decodes: Net,
    pub(super) reports: Net,
    pub(super) reported: Net,
    pub(super) replays: Net,
    pub(super) replayed: Net,
    /// A beat must end the frame early.
    pub(super) cuts_off: Net,
}

/// What a header gets from the control.
pub(super) struct Report {
    pub(super) preamble: [Net; 3],
    pub(super) is_skipped: Net,
    pub(super) has_overrun: Net,
}

fn any_of(states: &[State]) -> Expr {
    states.iter().fold(false.into(), |any, state| any | state.is_current())
}

impl Control {
    pub(super) fn declare(m: &mut Module) -> Self {
        m.section("The state of the control");
        let names = [
            "nothing",
            "first_long",
            "second_long",
            "signal",
            "first_probe",
            "second_probe",
            "ht_short",
            "ht_long",
            "data",
        ];
        let [nothing, first_long, second_long, signal, first_probe, second_probe, ht_short, ht_long, data] =
            m.state_machine("symbol", names, "what the next symbol is");
        let names = [
            "waiting",
            "opening",
            "pilots",
            "correcting",
            "sweeping",
            "finishing",
            "decoding",
            "reporting",
            "replaying",
            "releasing",
            "closing",
        ];
        let [
            waiting,
            opening,
            pilots,
            correcting,
            sweeping,
            finishing,
            decoding,
            reporting,
            replaying,
            releasing,
            closing,
        ] = m.state_machine("job", names, "what is being done with it");
        let mut pulse = |name: &str| m.register(name, Type::bit(), false, "");
        let [opens, smooths, decodes, reported] = ["opens", "smooths", "decodes", "reported"].map(&mut pulse);
        let is_training = any_of(&[first_long, second_long, ht_long]);
        let is_training = m.wire("is_training", "", is_training);
        Self {
            symbols: Symbols {
                nothing,
                first_long,
                second_long,
                signal,
                first_probe,
                second_probe,
                ht_short,
                ht_long,
                data,
            },
            phases: Phases {
                waiting,
                opening,
                pilots,
                correcting,
                sweeping,
                finishing,
                decoding,
                reporting,
                replaying,
                releasing,
                closing,
            },
            listens: m.wire("listens", "", !nothing.is_current()),
            restarts: m.wire("restarts", "", closing.is_current()),
            released: m.register("released", unsigned(COUNT_BITS), 0, "windows"),
            gaps: [0, 1]
                .map(|half| m.declare(&format!("gap{half}"), Type::index(PREFIX + 2), "samples before the window")),
            opens,
            shift: ["is_late", "is_early"].map(|name| m.declare(name, Type::bit(), "")),
            carrier: m.declare("carrier", signed(6), ""),
            reads_pilot: m.wire("reads_pilot", "", pilots.is_current()).as_valid().at(0),
            trains: m.wire("trains", "", sweeping.is_current() & is_training).as_valid().at(0),
            demaps: m.wire("demaps", "", sweeping.is_current() & !is_training).as_valid().at(0),
            is_second_long: m.stage("is_second_long", "", second_long.is_current()),
            is_data: m.stage("is_data", "", data.is_current()),
            starts_header: m.stage("starts_header", "", any_of(&[signal, first_probe])),
            is_signal: m.stage("is_signal", "", signal.is_current()),
            is_legacy_probe: m.declare("is_legacy_probe", Type::bit(), ""),
            is_ht: m.register("is_ht", Type::bit(), false, ""),
            modulation: m.declare("modulation", unsigned(2), "BPSK, QPSK, 16QAM or 64QAM"),
            is_last: m.declare("is_last", Type::bit(), "the symbol ends the packet"),
            smooths,
            decodes,
            reports: m.wire("reports", "", reporting.is_current()),
            reported,
            replays: m.wire("replays", "", replaying.is_current()),
            replayed: m.declare("replayed", Type::index(HELD), "LLRs"),
            cuts_off: m.declare("cuts_off", Type::bit(), ""),
        }
    }

    /// Counts the data bits up to this symbol's end, from so far below zero that SERVICE and the tail come first.
    fn count_bits(&self, m: &mut Module, headers: &Headers) {
        m.section("The end of the packet. The two symbols that might be HT-SIG count, until they turn out to be.");
        let symbols = self.symbols;
        let counted = m.declare("counted", signed(headers.length.ty().width() + 5), "");
        let in_symbol = m.stage("symbol_bits", "", by_rate(headers.rate, |rate| rate.data_bits()));
        let start = whole(-((SERVICE + TAIL) as i64));
        m.update(
            counted,
            when(any_of(&[symbols.signal, symbols.ht_long]), start).when(self.opens, counted + in_symbol),
        );
        m.update(self.is_last, !counted.below(headers.length.scaled(3)));
        let modulation = m.wire("rate_modulation", "", by_rate(headers.rate, modulation_index));
        m.update(self.modulation, when(self.is_data, modulation).otherwise(0));
    }

    /// Gives the half that is released its next window.
    fn place_windows(&self, m: &mut Module, equalized: &Equalized, headers: &Headers) {
        m.section("The windows. One moves only if the one before it has not.");
        let releases = m.wire("releases", "", self.phases.releasing.is_current());
        let own = m.wire("half", "", self.released.bit(0));
        let moves =
            ["late", "early"].map(|way| [0, 1].map(|half| m.declare(&format!("moves_{way}{half}"), Type::bit(), "")));
        let [moves_0, moves_1] = [0, 1].map(|half| moves[0][half] | moves[1][half]);
        let may_move = m.wire("may_move", "", when(own, self.is_data & !moves_0).otherwise(self.is_data & !moves_1));
        let [later, earlier] =
            [("later", 0), ("earlier", 1)].map(|(name, way)| m.wire(name, "", may_move & equalized.wanted_shift[way]));
        let is_short = headers.short_gi & !self.symbols.second_probe.is_current();
        let prefix = m.wire("prefix", "", when(is_short, PREFIX / 2).otherwise(PREFIX));
        let gap = m.wire("next_gap", "", when(later, prefix + 1).when(earlier, prefix - 1).otherwise(prefix));
        for (half, is_own) in [!own, own.into()].into_iter().enumerate() {
            let enable = releases & is_own;
            m.update(self.gaps[half], when(self.restarts, 0).when(enable.clone(), gap));
            for (way, wanted) in [later, earlier].into_iter().enumerate() {
                m.update(moves[way][half], when(self.restarts, false).when(enable.clone(), wanted));
            }
        }
        (0..2).for_each(|way| m.assign(self.shift[way], when(own, moves[way][1]).otherwise(moves[way][0])));
    }

    pub(super) fn drive(
        &self,
        m: &mut Module,
        windows: &Windows,
        equalized: &Equalized,
        demapped: &Demapped,
        headers: &Headers,
    ) -> Report {
        let (symbols, phases) = (self.symbols, self.phases);
        self.count_bits(m, headers);
        self.place_windows(m, equalized, headers);

        m.section("What the packet has turned out to be");
        let is = |state: State| state.is_current();
        let finishes = m.wire("finishes", "the sweep has left the pipeline", demapped.sweep_ends.untimed());
        let was_turned = m.declare("was_turned", Type::bit(), "the symbol before lay on the imaginary axis");
        m.update(was_turned, when(is(phases.releasing), demapped.is_turned));
        let is_probe = m.wire("is_second_probe", "", is(symbols.second_probe));
        let is_skipped = m.stage("is_skipped", "", is_probe & (was_turned | demapped.is_turned) & !self.is_ht);
        let is_legacy_probe = self.is_legacy_probe;
        m.update(is_legacy_probe, is_probe & !was_turned & !demapped.is_turned);
        let is_signal_good = m.wire("is_signal_good", "", headers.is_valid & !demapped.is_turned);
        let is_slowest = m.stage("is_slowest", "", headers.rate.equals(0));
        m.update(self.decodes, finishes & (is(symbols.signal) | is_probe & was_turned));
        m.update(self.smooths, finishes & (is(symbols.signal) | is(symbols.ht_long) & headers.smoothing));
        let is_busy = m.wire("is_busy", "", self.decodes | self.smooths | headers.is_busy | equalized.is_smoothing);
        let has_header = m.wire("has_header", "", is_probe | is(symbols.signal) & is_signal_good & !is_slowest);

        m.section("The phases");
        let has_symbol = m.wire("has_symbol", "", !windows.transformed.equals(self.released));
        let starts = m.wire("starts", "", is(phases.waiting) & !windows.is_at_mark & has_symbol);
        m.update(self.opens, starts);
        let is_opened = m.wire("is_opened", "", is(phases.opening) & equalized.is_tracked);
        let [first_pilot, second_pilot, .., last_pilot] = PILOT_CARRIERS.map(i64::from);
        let is_at_end = m.declare("is_at_end", Type::bit(), "of the pilots or of the sweep");
        let next = when(is(phases.waiting) & windows.is_at_mark, phases.closing)
            .when(starts, phases.opening)
            .when(is_opened & any_of(&[symbols.nothing, symbols.ht_short]), phases.releasing)
            .when(is_opened & any_of(&[symbols.first_long, symbols.second_long, symbols.ht_long]), phases.sweeping)
            .when(is_opened, phases.pilots)
            .when(is(phases.pilots) & is_at_end, phases.correcting)
            .when(is(phases.correcting) & equalized.is_tracked, phases.sweeping)
            .when(is(phases.sweeping) & is_at_end, phases.finishing)
            .when(is(phases.finishing) & finishes, phases.decoding)
            .when(is(phases.decoding) & !is_busy & has_header, phases.reporting)
            .when(is(phases.reporting) & self.reported & is_legacy_probe, phases.replaying)
            .when(is(phases.decoding) & !is_busy | is(phases.reporting) & self.reported, phases.releasing)
            .when(self.replays & self.replayed.equals(HELD - 1), phases.releasing)
            .when(any_of(&[phases.releasing, phases.closing]), phases.waiting);
        m.transitions(phases.waiting, next);
        let has_pilots = any_of(&[symbols.signal, symbols.first_probe, symbols.second_probe, symbols.data]);
        let carrier = when(is(phases.sweeping), self.carrier + 1)
            .when(is(phases.pilots), self.carrier + whole(second_pilot - first_pilot))
            .when(is(phases.opening) & has_pilots, whole(first_pilot));
        m.update(self.carrier, carrier.otherwise(whole(-i64::from(EDGE))));
        let before_last_pilot = whole(last_pilot - (second_pilot - first_pilot));
        let is_before_end = when(is(phases.pilots), self.carrier.equals(before_last_pilot));
        m.update(is_at_end, is_before_end.otherwise(is(phases.sweeping) & self.carrier.equals(EDGE as usize - 1)));
        m.update(self.replayed, when(self.replays, self.replayed + 1).otherwise(0));
        let passed = m.wire("passed", "", is(phases.releasing) | self.restarts & windows.is_void);
        m.update(self.released, when(passed, self.released + 1));

        m.section("The symbols");
        let is_open = m.register("is_open", Type::bit(), false, "a header has promised a frame that has not ended");
        let ends = m.wire("ends", "", self.is_last & (self.is_data | is_legacy_probe));
        m.update(is_open, when(self.reports, !is_skipped).when(self.restarts | is(phases.releasing) & ends, false));
        m.assign(self.cuts_off, self.restarts & is_open);
        let leaves = |symbol: State| is(phases.releasing) & is(symbol);
        let next = when(self.restarts & windows.starts, symbols.first_long)
            .when(self.restarts | is(phases.releasing) & (ends | is_skipped), symbols.nothing)
            .when(leaves(symbols.first_long), symbols.second_long)
            .when(leaves(symbols.second_long), symbols.signal)
            .when(leaves(symbols.signal) & !is_signal_good, symbols.nothing)
            .when(leaves(symbols.signal) & is_slowest, symbols.first_probe)
            .when(leaves(symbols.first_probe), symbols.second_probe)
            .when(leaves(symbols.second_probe) & self.is_ht, symbols.ht_short)
            .when(leaves(symbols.ht_short), symbols.ht_long)
            .when(is(phases.releasing) & self.listens, symbols.data);
        m.transitions(symbols.nothing, next);

        let has_overrun = m.register("has_overrun", Type::bit(), false, "since the last header");
        m.update(has_overrun, when(self.restarts & windows.overruns, true).when(self.reports & self.reported, false));
        let preamble = std::array::from_fn(|field| {
            let name = ["packet_timestamp", "packet_level", "packet_frequency"][field];
            let kept = m.declare(name, windows.preamble[field].ty(), "");
            m.update(kept, when(self.restarts, windows.preamble[field]));
            kept
        });
        Report { preamble, is_skipped, has_overrun }
    }
}
