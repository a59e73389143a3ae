//! Finds the first wrong beat in a testbench's waveform.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use vcd::{Command, IdCode, Parser, ScopeItem, Value};

const WATCHED: [&str; 6] = ["aclk", "aresetn", "m_axis_tvalid", "m_axis_tready", "m_axis_tdata", "expected_tdata"];

/// The codes of the watched signals, from the first scope that has them all: the testbench's.
fn find_signals(items: &[ScopeItem]) -> Option<Vec<IdCode>> {
    let code = |name: &str| {
        items.iter().find_map(|item| match item {
            // GHDL joins the index range to the name.
            ScopeItem::Var(var) if var.reference.split('[').next() == Some(name) => Some(var.code),
            _ => None,
        })
    };
    WATCHED.into_iter().map(code).collect::<Option<_>>().or_else(|| {
        items.iter().find_map(|item| if let ScopeItem::Scope(scope) = item { find_signals(&scope.items) } else { None })
    })
}

/// Reads a waveform with VHDL's `U`, which is not among VCD's four values, turned into `x`.
struct FourState<R> {
    source: R,
    line: io::Cursor<Vec<u8>>,
}

impl<R: BufRead> Read for FourState<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.line.fill_buf()?.is_empty() {
            self.line.set_position(0);
            let line = self.line.get_mut();
            line.clear();
            self.source.read_until(b'\n', line)?;
            let values = if line.starts_with(b"b") { line.iter().position(|byte| *byte == b' ') } else { Some(1) };
            line.iter_mut().take(values.unwrap_or(0)).filter(|byte| **byte == b'U').for_each(|byte| *byte = b'x');
        }
        self.line.read(buffer)
    }
}

/// The first rising clock edge, counted from 0, that takes a beat other than the expected one.
pub(crate) fn first_mismatch(path: &Path) -> io::Result<Option<u64>> {
    let source = FourState { source: BufReader::new(File::open(path)?), line: io::Cursor::default() };
    let mut parser = Parser::new(BufReader::new(source));
    let Some(codes) = find_signals(&parser.parse_header()?.items) else {
        return Ok(None);
    };
    // Values with no leading zeros, which simulators may or may not write. An edge sees those from before its instant.
    let mut values = vec![Vec::new(); WATCHED.len()];
    let (mut before, mut edges) = (values.clone(), 0);
    for command in parser {
        let (code, bits): (_, Vec<Value>) = match command? {
            Command::Timestamp(_) => {
                before.clone_from(&values);
                continue;
            }
            Command::ChangeScalar(code, bit) => (code, vec![bit]),
            Command::ChangeVector(code, bits) => (code, bits.iter().collect()),
            _ => continue,
        };
        for index in (0..codes.len()).filter(|index| codes[*index] == code) {
            values[index] = bits.iter().copied().skip_while(|bit| *bit == Value::V0).collect();
        }
        let high = |value: &[Value]| value == [Value::V1];
        if code == codes[0] && high(&bits) && !high(&before[0]) {
            if before[1..4].iter().all(|value| high(value)) && before[4] != before[5] {
                return Ok(Some(edges));
            }
            edges += 1;
        }
    }
    Ok(None)
}
