//! `--trace DIR`: a file for every wire and every computed signal.

use std::path::{Path, PathBuf};

use ofdmgen_model::{Frame, Model, SignalKind, Signature, Trace};

use super::sink::{Columns, Sink, Style};
use crate::failure::Failure;

pub struct TraceFiles<'a> {
    signature: &'a Signature,
    /// Those of a graph. Any other core has only its ports.
    wires: Vec<Sink>,
    /// `s_axis` and each load, and then each output.
    ports: Vec<Sink>,
    /// One for each signal that is computed.
    signals: Vec<Option<Sink>>,
}

impl<'a> TraceFiles<'a> {
    /// `check` may refuse a path.
    pub fn create(
        folder: &Path,
        model: &'a dyn Model,
        style: Style,
        check: impl Fn(&Path) -> Result<(), Failure>,
    ) -> Result<Self, Failure> {
        let signature = model.signature();
        let sink = |kind: &str, name: &str, columns| {
            let path: PathBuf = folder.join(kind).join(format!("{name}.csv"));
            check(&path)?;
            std::fs::create_dir_all(folder.join(kind)).map_err(Failure::at(folder))?;
            Sink::file(&path, columns, style)
        };
        let wires = model.graph().into_iter().flat_map(|graph| &graph.wires);
        let ports = [signature.input_ports(), signature.output_ports()].concat();
        let signals = signature.signals.iter().map(|signal| {
            let is_computed = signal.kind == SignalKind::Computed;
            is_computed.then(|| sink("signals", signal.name, Columns::one(signal.name, signal.format()))).transpose()
        });
        Ok(Self {
            signature,
            wires: wires.map(|wire| sink("wires", &wire.name, Columns::of(&wire.stream))).collect::<Result<_, _>>()?,
            ports: ports
                .iter()
                .map(|(port, stream)| sink("ports", port, Columns::of(stream)))
                .collect::<Result<_, _>>()?,
            signals: signals.collect::<Result<_, _>>()?,
        })
    }

    /// Adds all that one input frame has brought about.
    pub(super) fn add(
        &mut self,
        input: &[i128],
        outputs: &[(usize, Frame<i128>)],
        trace: &Trace,
    ) -> Result<(), Failure> {
        let (data, loads) = self.signature.split(input)?;
        let (inputs, output_ports) = self.ports.split_at_mut(1 + loads.len());
        inputs.iter_mut().zip([data].into_iter().chain(loads)).try_for_each(|(sink, beats)| sink.write_raw(beats))?;
        outputs.iter().try_for_each(|(output, frame)| output_ports[*output].write_raw(&frame.values))?;
        self.wires.iter_mut().zip(&trace.wires).try_for_each(|(sink, beats)| sink.write_raw(beats))?;
        let signals = self.signals.iter_mut().zip(&trace.signals);
        signals.filter_map(|(sink, values)| Some(sink.as_mut()?.write_raw(values))).collect()
    }

    pub(super) fn finish(self) -> Result<(), Failure> {
        let mut sinks = self.wires.into_iter().chain(self.ports).chain(self.signals.into_iter().flatten());
        sinks.try_for_each(|sink| sink.finish().map(drop))
    }
}
