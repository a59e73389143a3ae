"""Drives a generated core with random frames on Icarus, and holds each result against the live model.

pip install cocotb cocotbext-axi    # beside ofdmgen's own package
ofdmgen generate ls-2x2-epa-folded -o rtl
python test_core.py rtl
"""

import itertools
import os
import random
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
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

import ofdmgen

FRAMES = 12
LONGEST_FREE_FRAME = 100
# Cycles in which a core that has given all its frames must stay silent.
QUIET_CYCLES = 200


def pauses() -> Iterator[bool]:
    return (random.random() < 0.4 for _ in itertools.count())


def random_frame(stream: ofdmgen.Stream, number: int) -> bytes:
    """Any bits will do, since the core and the model ignore those that extend a field."""
    beats = stream.lengths[number % len(stream.lengths)] if stream.lengths else random.randint(1, LONGEST_FREE_FRAME)
    return random.randbytes(beats * sum(field.size for field in stream.fields))


def attach(driver: Any, dut: Any, port: str) -> Any:
    end = driver(AxiStreamBus.from_prefix(dut, port), dut.aclk, dut.aresetn, reset_active_level=False)
    end.set_pause_generator(pauses())
    return end


@cocotb.test()
async def random_frames(dut: Any) -> None:
    design = ofdmgen.Design(os.environ["CORE_FOLDER"])
    info = design.info()
    loads = [f"s_axis_{load['role']}" for load in info["loads"] if not load["every_frame"]]
    model = design.scoreboard()

    Clock(dut.aclk, 10, unit="ns").start()
    sources = {port: attach(AxiStreamSource, dut, port) for port in design.inputs}
    sinks = {port: attach(AxiStreamSink, dut, port) for port in design.outputs}
    dut.aresetn.value = 0
    await ClockCycles(dut.aclk, 2)
    dut.aresetn.value = 1

    async def send(ports: list[str], number: int) -> None:
        """Gives a frame to each port of both the core and the model, and waits until the core has taken them."""
        tag = random.getrandbits(info["tag_bits"])
        for port in ports:
            tdata = random_frame(design.inputs[port], number)
            model.send_tdata(tdata, port, tag=tag)
            await sources[port].send(AxiStreamFrame(tdata, tuser=tag))
        for port in ports:
            await with_timeout(sources[port].wait(), 10, "ms")

    for number in range(FRAMES):
        await send([port for port in loads if random.random() < 0.5], number)
        await send([port for port in design.inputs if port not in loads], number)

    assert any(model.pending(port) for port in sinks), "the design needs more frames to give any"
    for port, sink in sinks.items():
        while model.pending(port):
            received = await with_timeout(sink.recv(), 10, "ms")
            model.check(received.tdata, port, tag=received.tuser if info["tag_bits"] else None)
    await ClockCycles(dut.aclk, QUIET_CYCLES)
    assert all(sink.empty() for sink in sinks.values()), "the core gave more frames than the model"


def main(folder: Path) -> int:
    top = ofdmgen.Design(folder).name
    with tempfile.TemporaryDirectory() as build:
        runner = get_runner("icarus")
        runner.build(sources=sorted(folder.glob("verilog/*.v")), hdl_toplevel=top, build_dir=build)
        results = runner.test(Path(__file__).stem, top, extra_env={"CORE_FOLDER": str(folder)})
        tests, failures = get_results(results)
    return 0 if tests and not failures else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
