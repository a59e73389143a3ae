"""Drives a generated core with cocotbext-axi on Icarus, with pauses on both sides.

pip install cocotb cocotbext-axi
ofdmgen generate ls-2x2-epa-folded -o rtl
python test_core.py rtl
"""

import itertools
import os
import random
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, with_timeout
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource


def read_frames(path: Path, beats: int) -> list[bytes]:
    """Each line is one beat of tdata. On the bus, its lowest byte comes first."""
    words = [bytes.fromhex(line)[::-1] for line in path.read_text().split()]
    return [b"".join(words[start : start + beats]) for start in range(0, len(words), beats)]


def pauses(seed: int) -> Iterator[bool]:
    rng = random.Random(seed)
    return (rng.random() < 0.4 for _ in itertools.count())


@cocotb.test()
async def golden_vectors(dut: Any) -> None:
    folder = Path(os.environ["CORE_FOLDER"])
    in_beats, out_beats = map(int, re.findall(r"Beats in a frame: (\d+)", (folder / "README.md").read_text()))

    Clock(dut.aclk, 10, unit="ns").start()
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.aclk, dut.aresetn, reset_active_level=False)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.aclk, dut.aresetn, reset_active_level=False)
    source.set_pause_generator(pauses(1))
    sink.set_pause_generator(pauses(2))

    dut.aresetn.value = 0
    await ClockCycles(dut.aclk, 2)
    dut.aresetn.value = 1

    for frame in read_frames(folder / "vectors/stimulus.hex", in_beats):
        await source.send(frame)
    expected = read_frames(folder / "vectors/expected.hex", out_beats)
    assert expected, "the folder has no vectors"
    for index, frame in enumerate(expected):
        received = await with_timeout(sink.recv(), 10, "ms")
        assert bytes(received.tdata) == frame, f"frame {index} differs from the model"


def main(folder: Path) -> int:
    top = next(folder.glob("*.core")).stem
    with tempfile.TemporaryDirectory() as build:
        runner = get_runner("icarus")
        runner.build(sources=sorted(folder.glob("verilog/*.v")), hdl_toplevel=top, build_dir=build)
        results = runner.test(Path(__file__).stem, top, extra_env={"CORE_FOLDER": str(folder)})
        tests, failures = get_results(results)
    return 0 if tests and not failures else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
