"""The examples and the manual, as a user would run them."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pytest
from traitlets.config import Config

from ofdmgen import Design


def cocotb(examples, folder):
    return subprocess.run(
        [sys.executable, examples / "cocotb/test_core.py", folder], capture_output=True, text=True, check=False
    )


@pytest.mark.parametrize("preset", ["ls-2x2-epa-folded", "equalizer-64-zf", "route-tags", "reframe-80", "join-2"])
def test_cocotb_holds_a_core_against_the_model(examples, preset):
    Design(preset).generate("rtl", rtl_only=True)
    result = cocotb(examples, "rtl")
    assert result.returncode == 0 and "TESTS=1 PASS=1 FAIL=0" in result.stdout, result.stdout + result.stderr


def test_cocotb_finds_a_core_that_rounds_otherwise(examples):
    design = Design("vector-product-16", {"formats.estimate": "s3.8"})
    design.replace({"formats.estimate": {"format": "s3.8", "rounding": "toward-zero"}}).generate("rtl", rtl_only=True)
    Path("rtl/design.toml").write_text(design.toml)
    result = cocotb(examples, "rtl")
    assert result.returncode == 1 and re.search(r"Mismatch: m_axis, frame \d+, beat 0, field", result.stdout)


@pytest.mark.parametrize("name", ["quantisation-noise", "own-link"])
def test_a_notebook_ends_in_a_plot(examples, name):
    notebook = nbformat.read(examples / f"notebooks/{name}.ipynb", as_version=4)
    on_no_port = Config({"KernelManager": {"transport": "ipc"}})
    nbclient.NotebookClient(notebook, timeout=600, config=on_no_port).execute()
    assert "image/png" in notebook.cells[-1].outputs[-1]["data"]


@pytest.mark.filterwarnings("ignore::ofdmgen.DesignWarning")
def test_the_manuals_code_runs(examples):
    blocks = re.findall(r"```python\n(.*?)```", (examples.parent / "docs/python.md").read_text(), re.DOTALL)
    Path("manual.py").write_text("\n".join(blocks))
    names = runpy.run_path("manual.py")
    assert np.shape(names["y"]) == np.shape(names["x"])
    assert Path("rtl/README.md").is_file()
