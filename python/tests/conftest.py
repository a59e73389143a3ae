"""These tests run on the installed package. `.ci/wheel` builds and installs it."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def script():
    return Path(sys.executable).with_name("ofdmgen")


@pytest.fixture
def command(script):
    """The JSON document that the installed command prints."""
    return lambda *words: json.loads(
        subprocess.run([script, *words, "--json"], capture_output=True, check=False).stdout
    )


@pytest.fixture
def noise():
    rng = np.random.default_rng(1)
    return lambda *shape: rng.uniform(-0.5, 0.5, shape) + 1j * rng.uniform(-0.5, 0.5, shape)


@pytest.fixture
def examples():
    return Path(__file__).resolve().parents[2] / "examples"
