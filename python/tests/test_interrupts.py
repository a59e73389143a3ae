"""Long work lets other threads run, and stops on Ctrl-C.

Nothing is timed. Each job would outlast the test's patience, or waits for another thread.
"""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

PATIENCE_SECONDS = 120
# The signal comes from a second thread, which gets to send it only if the work has released the lock.
INTERRUPTED = """
import os, signal, sys, threading, time
import numpy as np, ofdmgen

def interrupt():
    while not ({is_under_way}):
        time.sleep(0.01)
    os.kill(os.getpid(), signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
design = ofdmgen.Design("fft-64")
# It gives one row for many, so an endless input takes little memory.
mean = ofdmgen.Design("vector-product-16", ["params.length=4096"])
threading.Thread(target=interrupt, daemon=True).start()
try:
    {work}
except KeyboardInterrupt:
    print("stopped", design.run(np.full(64, 0.5 + 0j))[0].real)
"""
IS_BUSY = "time.process_time() > 2"


def interrupt(work, is_under_way):
    program = INTERRUPTED.format(work=work, is_under_way=is_under_way)
    assert subprocess.check_output([sys.executable, "-c", program], timeout=PATIENCE_SECONDS) == b"stopped 32.0\n"


@pytest.mark.parametrize(
    "work",
    [
        "mean.run('zeros.cf32')",
        "ofdmgen.Design('mimo-receiver-4x4').explore(sqnr=20)",
        "design.explore(accept=lambda design: mean.run('zeros.cf32'))",
    ],
)
def test_ctrl_c_stops_the_models(work):
    Path("zeros.cf32").symlink_to("/dev/zero")
    interrupt(work, IS_BUSY)


@pytest.mark.parametrize("work", ["design.run(np.ones(64, complex), engine='ghdl')", "design.verify(sim='ghdl')"])
def test_ctrl_c_stops_a_tool_that_hangs(work, tmp_path, monkeypatch):
    tool = tmp_path / "ghdl"
    tool.write_text(f"#!/bin/sh\necho $$ > {tmp_path}/new && mv {tmp_path}/new {tmp_path}/pid\nexec sleep 1000\n")
    tool.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}/usr/bin{os.pathsep}/bin")
    interrupt(work, "os.path.exists('pid')")
    # A process that has ended has no command line, even before it is reaped.
    command_line = Path("/proc", Path("pid").read_text().strip(), "cmdline")
    assert not command_line.exists() or not command_line.read_bytes()


def test_ctrl_c_ends_the_command(script):
    Path("zeros.cf32").symlink_to("/dev/zero")
    # A shell's background job ignores Ctrl-C, and so would its children unless a handler is set here.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen([script, "run", "fft-64", "--input=zeros.cf32"], stdout=subprocess.PIPE) as child:
        assert child.stdout.readline() == b"re0,im0\n"
        child.send_signal(signal.SIGINT)
        assert child.wait(PATIENCE_SECONDS) == -signal.SIGINT
