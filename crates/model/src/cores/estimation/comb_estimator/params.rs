use crate::Error;
use crate::blocks::{DescramblerOptions, ProductOptions};
use crate::file::{Section, count, counts};
use crate::signature::Key;

const MAX_CARRIERS: usize = 1 << 13;
const MAX_ANTENNAS: usize = 8;
const MAX_PORTS: usize = 8;
const MAX_SPACING: usize = 24;
const MAX_WINDOW: usize = 64;

pub(super) const KEYS: [Key; 14] = [
    ("carriers", "beats in a frame, the lowest carrier first"),
    ("rx", "receive antennas, 1 to 8"),
    ("spacing", "carriers from one pilot of a port to its next"),
    ("offsets", "each port's lowest pilot; the second port on a comb has the cover code +1, -1"),
    ("window", "pilots behind each estimate; a carrier takes half as many cycles"),
    DescramblerOptions::SCRAMBLING,
    DescramblerOptions::FIRST_PILOT,
    ("dc_gap", "whether a carrier at DC is left out between the two halves, as in LTE's downlink"),
    ("subcarrier_hz", "the distance between carriers"),
    ("delays_ns", "the earliest and the latest path to allow for"),
    ("snr_db", "the SNR that the weights are designed for"),
    ("noise", "whether each output beat also holds the noise power"),
    ProductOptions::MULTIPLIERS,
    ProductOptions::PIPELINE,
];

/// The carriers that one or two ports have their pilots on.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Comb {
    /// The lowest.
    pub offset: usize,
    /// The port with no cover code, and then any that has one.
    pub ports: Vec<usize>,
}

/// The `[params]` of a comb estimator, checked and with defaults filled in.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Params {
    /// Beats in a frame.
    pub carriers: usize,
    /// Receive antennas.
    pub rx: usize,
    /// Carriers from one pilot of a port to its next.
    pub spacing: usize,
    /// Each port's lowest pilot.
    pub offsets: Vec<usize>,
    /// The ports by their offsets.
    pub combs: Vec<Comb>,
    /// Pilots behind each estimate.
    pub window: usize,
    pub(super) descrambler: DescramblerOptions,
    pub(super) dc_gap: bool,
    pub(super) subcarrier_hz: f64,
    pub(super) delays_ns: [f64; 2],
    pub(super) snr_db: f64,
    pub(super) noise: bool,
    pub(super) product: ProductOptions,
}

fn combs(section: &Section<'_>, offsets: &[usize]) -> Result<Vec<Comb>, Error> {
    if offsets.len() > MAX_PORTS {
        return Err(section.error("offsets", format!("there are at most {MAX_PORTS} ports, not {}", offsets.len())));
    }
    let mut combs: Vec<Comb> = Vec::new();
    for (port, &offset) in offsets.iter().enumerate() {
        match combs.iter_mut().find(|comb| comb.offset == offset) {
            Some(comb) if comb.ports.len() == 2 => {
                let cause = format!("a cover code parts two ports, and more have the offset {offset}");
                return Err(section.error("offsets", cause));
            }
            Some(comb) => comb.ports.push(port),
            None => combs.push(Comb { offset, ports: vec![port] }),
        }
    }
    Ok(combs)
}

fn read_delays(section: &Section<'_>) -> Result<[f64; 2], Error> {
    match section.numbers("delays_ns", -1e9..=1e9)?.ok_or_else(|| section.missing("delays_ns"))?[..] {
        [earliest, latest] if earliest <= latest => Ok([earliest, latest]),
        _ => Err(section.error("delays_ns", "`delays_ns` is two delays, the earlier first, such as [-200, 2200]")),
    }
}

impl Params {
    pub(super) fn read(section: &Section<'_>) -> Result<Self, Error> {
        let required = |key, most| section.count(key, 1..=most)?.ok_or_else(|| section.missing(key));
        let carriers = required("carriers", MAX_CARRIERS)?;
        let spacing = required("spacing", MAX_SPACING)?;
        if !carriers.is_multiple_of(2 * spacing) {
            let cause = format!("pilots are taken in pairs, so `carriers` must be a multiple of {}", 2 * spacing);
            return Err(section.error("carriers", cause).help("whole resource blocks are"));
        }
        let pilots = carriers / spacing;
        let window = section.count("window", 2..=MAX_WINDOW)?.unwrap_or(pilots.min(8));
        if window % 2 == 1 || window > pilots {
            let cause = format!("`window` must be even, and at most the {pilots} pilots that a port has");
            return Err(section.error("window", cause));
        }
        let offsets = section.counts("offsets", 0..=spacing - 1)?.unwrap_or_else(|| vec![0]);
        Ok(Self {
            carriers,
            rx: section.count("rx", 1..=MAX_ANTENNAS)?.unwrap_or(1),
            spacing,
            combs: combs(section, &offsets)?,
            offsets,
            window,
            descrambler: DescramblerOptions::read(section, Some("gold"))?.expect("it has a default"),
            dc_gap: section.switch("dc_gap")?.unwrap_or(false),
            subcarrier_hz: section
                .number("subcarrier_hz", 1.0..=1e9)?
                .ok_or_else(|| section.missing("subcarrier_hz"))?,
            delays_ns: read_delays(section)?,
            snr_db: section.number("snr_db", -20.0..=80.0)?.unwrap_or(25.0),
            noise: section.switch("noise")?.unwrap_or(false),
            product: ProductOptions::read(section)?,
        })
    }

    /// The value of each of [`KEYS`].
    pub(super) fn values(&self) -> [toml::Value; KEYS.len()] {
        let [scrambling, first_pilot] = self.descrambler.values();
        let [multipliers, pipeline] = self.product.values();
        [
            count(self.carriers),
            count(self.rx),
            count(self.spacing),
            counts(&self.offsets),
            count(self.window),
            scrambling,
            first_pilot,
            self.dc_gap.into(),
            self.subcarrier_hz.into(),
            self.delays_ns.to_vec().into(),
            self.snr_db.into(),
            self.noise.into(),
            multipliers,
            pipeline,
        ]
    }

    /// The pairs of pilots on a comb.
    pub fn pairs(&self) -> usize {
        self.carriers / (2 * self.spacing)
    }

    /// The pairs in a window.
    pub fn steps(&self) -> usize {
        self.window / 2
    }

    /// The carriers of a comb's pilots in the window that starts at `pair`.
    pub(super) fn window_at(&self, comb: &Comb, pair: usize) -> impl Iterator<Item = usize> + use<> {
        (2 * pair * self.spacing + comb.offset..).step_by(self.spacing).take(self.window)
    }

    /// A carrier's frequency, in carriers from the lowest.
    pub(super) fn frequency(&self, carrier: usize) -> i64 {
        carrier as i64 + i64::from(self.dc_gap && carrier >= self.carriers / 2)
    }

    /// The earliest and the latest delay, in turns of phase from one carrier to the next.
    pub(super) fn delays(&self) -> [f64; 2] {
        self.delays_ns.map(|delay| delay * 1e-9 * self.subcarrier_hz)
    }

    /// A warning if the pilots are too far apart for the delays.
    pub(super) fn aliasing(&self) -> Option<String> {
        let sharing = self.combs.iter().map(|comb| comb.ports.len()).fold(1, usize::max);
        let most = 1e9 / (self.subcarrier_hz * (self.spacing * sharing) as f64);
        let span = self.delays_ns[1] - self.delays_ns[0];
        (span > most * (1.0 + 1e-9))
            .then(|| format!("`delays_ns` spans {span:.0} ns, but these pilots tell only {most:.0} ns apart"))
    }
}

/// The `[params]` of a small random design.
pub(super) fn random(pick: &mut dyn FnMut(usize) -> usize) -> String {
    let (spacing, offsets) = [(1, "0"), (1, "0, 0"), (2, "0, 0"), (2, "1, 0, 1"), (3, "2"), (3, "0, 2")][pick(6)];
    let window = 2 + 2 * pick(3);
    let carriers = spacing * (window + 2 * pick(3));
    let noise = window == 6 && pick(3) > 0;
    format!(
        "carriers = {carriers}\nrx = {}\nspacing = {spacing}\noffsets = [{offsets}]\nwindow = {window}\nnoise = {noise}\n\
         dc_gap = {}\nsubcarrier_hz = 15e3\ndelays_ns = [-100, 500]\n{}{}",
        1 + pick(2),
        pick(2) == 0,
        DescramblerOptions::random(pick),
        ProductOptions::random(pick)
    )
}
