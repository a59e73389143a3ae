"""Designs, their folders, and the commands."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ofdmgen
from ofdmgen import Design, Format


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("source", "settings"),
    [("fft-65", []), ("fft", []), ("gone.toml", []), ("fft-64", ["params.size=1"]), ("fft-64", ["params.sise=8"])],
)
def test_a_bad_design_gets_the_commands_message(command, source, settings):
    with pytest.raises(ValueError) as raised:
        Design(source, settings)
    assert str(raised.value) == command("info", source, *(f"--set={setting}" for setting in settings))["error"]


def test_settings_take_pythons_values():
    by_value = {
        "params.constants.h": np.array([0.25, 0.5]),
        "params.equations": "y = h[0] * x + h[1] * x[-1]",
        "formats.y": {"format": Format("s2.9"), "rounding": "floor"},
        "overflow_flag": np.True_,
    }
    by_text = [
        "params.constants.h=[0.25, 0.5]",
        "params.equations=y = h[0] * x + h[1] * x[-1]",
        "formats.y={ format = 's2.9', rounding = 'floor' }",
        "overflow_flag=true",
    ]
    fir = Design("fir-63")
    assert fir.replace(by_value).toml == Design("fir-63", by_text).toml != fir.toml
    with pytest.raises(ValueError, match="cannot hold a NoneType"):
        fir.replace({"name": None})


def test_info_and_presets_are_those_of_the_command(command):
    assert Design("front-end-64").info() == command("info", "front-end-64")
    listed = str(command("list"))
    assert all(name in listed for name in ofdmgen.presets())
    assert "fft-64" in ofdmgen.presets()


def test_the_folder_is_that_of_the_command_and_keeps_the_users_files(command):
    design = Design("ls-2x2-epa-folded")
    assert Path("ours/README.md") in design.generate("ours", lang="vhdl")
    command("generate", "ls-2x2-epa-folded", "--output=theirs", "--lang=vhdl")
    assert files("ours") == files("theirs")
    assert Design(design.save("saved")).toml == design.toml
    Path("README.md").write_text("mine")
    with pytest.raises(ValueError, match="ofdmgen did not write it"):
        design.generate(".")


def test_verify_passes_on_the_users_samples_and_fails_on_edited_vectors(noise):
    design = Design("vector-product-16")
    result = design.verify(noise(48, 2), gain=0.5, sim="icarus", rounds=1)
    assert result and [run["simulator"] for run in result["runs"]] == ["icarus"]
    design.generate("rtl")
    expected = Path("rtl/vectors/expected.hex")
    text = expected.read_text()
    expected.write_text(("2" if text[0] == "1" else "1") + text[1:])
    failed = ofdmgen.verify("rtl", sim=["icarus"], rounds=1)
    assert not failed and failed["runs"][0]["failures"]


def test_synth_counts_resources():
    assert Design("fifo-500").synth("ice40")["block_rams"] > 0
    with pytest.raises(ValueError, match="invalid value 'virtex'"):
        Design("fifo-500").synth("virtex")


def test_a_missing_tool_is_no_value_error(monkeypatch, noise):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(ofdmgen.ToolError, match="ghdl was not found"):
        Design("fft-64").run(noise(64), engine="ghdl")
    with pytest.raises(ofdmgen.ToolError, match="ghdl was not found"):
        Design("fft-64").verify(sim="ghdl")


@pytest.mark.filterwarnings("ignore::ofdmgen.DesignWarning")
def test_sim_takes_a_design_and_leaves_no_files(command, tmp_path):
    coarse = Design("ls-2x2-epa", {"formats.sample": "s2.2"})
    ours = ofdmgen.sim("mimo-ls-2x2-epa", {"cores.estimator": coarse}, snr=[-2, 4], frames=4, receivers=["fixed"])
    assert not list(tmp_path.iterdir())
    flags = ["--set=cores.estimator.formats.sample=s2.2", "--snr=-2,4", "--frames=4", "--receivers=fixed"]
    assert ours == command("sim", "mimo-ls-2x2-epa", *flags)
    assert len(ours["points"]) == 2
    with pytest.raises(ValueError, match="is a design, not a study"):
        ofdmgen.sim("fft-64")


def test_the_command_has_its_version_and_its_exit_status(script):
    assert subprocess.check_output([script, "--version"], text=True) == f"ofdmgen {ofdmgen.__version__}\n"
    assert subprocess.call([sys.executable, "-m", "ofdmgen", "info", "nothing"]) == 2


def test_a_clusters_tasks_are_started_by_the_script(script, tmp_path):
    sbatch = tmp_path / "sbatch"
    sbatch.write_text(f'#!/bin/sh\nprintf "%s\\n" "$@" > {tmp_path}/arguments\nexit 1\n')
    sbatch.chmod(0o755)
    flags = ["sim", "cp-siso", "--frames=4", "--slurm=2"]
    assert subprocess.call([sys.executable, "-m", "ofdmgen", *flags], env={"PATH": str(tmp_path)}) == 3
    assert str(script.resolve()) in Path("arguments").read_text().splitlines()
