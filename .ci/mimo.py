"""Holds the MIMO cores against public captures, and the NR estimator's pilots against py3gpp.

Usage: mimo.py OFDMGEN DATA
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from py3gpp import nrPRBS, nrSymbolModulate
from wifi_packets import ENGINES, check

Complex = NDArray[np.complex128]

DESIGN = Path(__file__).parent.parent / "examples/mimo-capture.toml"
# The NR slot: 52 resource blocks in 1024 points, of which blocks 1 to 48 carry the DM-RS.
SIZE, BLOCKS, FIRST_BLOCK, USED_BLOCKS = 1024, 52, 1, 48
PREFIXES = [80, *[72] * 6] * 2
# Each DM-RS symbol, and the phase of its channel.
PHASES = {2: 1.309, 7: 1.963, 11: 0.654}
MAGNITUDE = 12.2
# It brings the unscaled FFT within the input's format.
GAIN = 1 / 32
FLATNESS_DB = -40


def run(ofdmgen: str, *arguments: str) -> NDArray[np.float64]:
    return np.array(json.loads(subprocess.check_output([ofdmgen, "run", *arguments, "--json"]))["rows"])


def capture(ofdmgen: str, folder: Path) -> None:
    results = [run(ofdmgen, str(DESIGN), "--input", str(folder / "frame.ci16"), "--engine", e) for e in ENGINES]
    for engine, result in zip(ENGINES, results, strict=True):
        check(np.array_equal(result, results[0]), f"{engine} differs from the model")
    signs = np.loadtxt(folder / "signs.csv", delimiter=",", skiprows=1)
    check(np.array_equal(np.sign(results[0]), signs), "the LLRs do not have the signs of the capture")
    print(f"  three engines give all {signs.size} signs of two streams")


def estimate(ofdmgen: str, carriers: Complex, seed: int, *settings: str) -> Complex:
    """The channels of both ports at one antenna, from the preset for NR."""
    with tempfile.TemporaryDirectory() as scratch:
        np.save(Path(scratch, "symbol.npy"), carriers)
        Path(scratch, "seed.csv").write_text(f"{seed}\n")
        options = [word for setting in ("rx=1", *settings) for word in ("--set", f"params.{setting}")]
        files = ["--input", f"{scratch}/symbol.npy", "--load", f"seed={scratch}/seed.csv"]
        rows = run(ofdmgen, "nr-273prb-2x2", *options, *files)
    return np.asarray(rows[:, ::2] + 1j * rows[:, 1::2], dtype=np.complex128)


def decibels(error: Complex) -> float:
    return float(20 * np.log10(np.abs(error).max()))


def slot(ofdmgen: str, file: Path) -> None:
    samples = np.fromfile(file, np.complex64).astype(np.complex128)
    allocation = 12 * (FIRST_BLOCK - BLOCKS // 2) + np.arange(12 * USED_BLOCKS)
    settings = (f"carriers={allocation.size}", f"first_pilot={6 * FIRST_BLOCK}", "subcarrier_hz=15e3")
    worst = -np.inf
    for symbol, phase in PHASES.items():
        start = sum(PREFIXES[: symbol + 1]) + symbol * SIZE
        carriers = GAIN * np.fft.fft(samples[start : start + SIZE])[allocation]
        seed = (2**17 * (14 + symbol + 1) * 1001 + 1000) % 2**31
        channels = estimate(ofdmgen, carriers, seed, *settings) / GAIN
        mean = channels[:, 0].mean()
        check(abs(mean / (MAGNITUDE * np.exp(1j * phase)) - 1) < 0.01, f"symbol {symbol} has the channel {mean}")
        worst = max(worst, decibels((channels - [mean, 0]) / mean))
    check(worst < FLATNESS_DB, f"the NR slot is flat only to {worst:.1f} dB")
    print(f"  on an NR slot, every carrier of both ports is within {worst:.1f} dB of a flat channel")


def sequence(ofdmgen: str) -> None:
    """A single pilot that differed would show as a dent of about -15 dB."""
    for seed in (1, 0x12345678, 2**31 - 1):
        pilots = nrSymbolModulate(nrPRBS(seed, 3276), "QPSK")
        carriers = np.zeros(3276, np.complex128)
        carriers[::2] = pilots * (0.25 + 0.5j * (-1) ** np.arange(pilots.size))
        error = decibels(estimate(ofdmgen, carriers, seed) - [0.25, 0.5j])
        check(error < FLATNESS_DB, f"the DM-RS of seed {seed} differs from py3gpp's")
    print("  the DM-RS of both ports is py3gpp's, on 273 resource blocks")


if __name__ == "__main__":
    program, data = sys.argv[1], Path(sys.argv[2])
    capture(program, data / "mimo-capture")
    slot(program, data / "nr-slot/slot.cf32")
    sequence(program)
