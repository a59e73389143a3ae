"""The commands that run for long and give a JSON document."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from . import _process
from ._samples import Array, Input, InputOptions, Samples, StrPath
from ._settings import Settings, assignment, entries

if TYPE_CHECKING:
    from typing_extensions import Unpack


@runtime_checkable
class _Savable(Protocol):
    def save(self, folder: StrPath) -> Path: ...


class Verification(dict[str, Any]):
    """What `verify --json` prints. It is true only if every check has passed."""

    def __bool__(self) -> bool:
        return bool(self["passed"])


class VerifyOptions(InputOptions, total=False):
    """The flags of `ofdmgen verify`."""

    sim: str | Sequence[str] | None
    seed: int | None
    rounds: int | None
    vcd: bool
    formal: bool
    formal_time: int | None
    timeout: int | None


def _file(samples: Array | str, path: Path) -> str:
    if isinstance(samples, str):
        return samples
    np.save(path, samples.data.view(samples.dtype).reshape(samples.shape))
    return str(path)


def _input_flags(samples: Input, folder: Path) -> dict[str, object]:
    loads = enumerate(samples.loads)
    return {
        "input": _file(samples.samples, folder / "x.npy"),
        "load": [f"{role}={_file(load, folder / f'load{index}.npy')}" for index, (role, load) in loads],
        "gain": samples.gain,
        "raw": samples.raw,
        "real": samples.real,
        "interleaved": samples.interleaved,
        "tags": samples.tags,
        "frame_lengths": samples.frame_lengths,
    }


def verify(source: StrPath, x: Samples | None = None, **options: Unpack[VerifyOptions]) -> Verification:
    """Runs the testbenches of a design file or a preset, or those of a generated folder as it stands.

    `x` takes the place of the generated stimulus.
    """
    flags: dict[str, Any] = dict(options)
    with tempfile.TemporaryDirectory() as scratch:
        if x is not None:
            taken = {name: flags.pop(name) for name in InputOptions.__annotations__ if name in flags}
            flags.update(_input_flags(Input(x, **taken), Path(scratch)))
        return Verification(_process.run("verify", os.fspath(source), flags))


def sim(
    study: StrPath,
    settings: Settings = None,
    *,
    snr: ArrayLike | None = None,
    frames: int | None = None,
    errors: int | None = None,
    max_frames: int | None = None,
    receivers: str | Sequence[str] | None = None,
    seed: int = 1,
    threads: int | None = None,
    output: StrPath | None = None,
    force: bool = False,
) -> dict[str, Any]:
    """Measures a study's error rates against SNR, and gives what `sim --json` prints.

    A setting such as `"cores.estimator"` may be a `Design`. Files and checkpoints are kept only in an `output` folder.
    """
    with tempfile.TemporaryDirectory() as scratch:
        changes = []
        for index, entry in enumerate(entries(settings)):
            if not isinstance(entry, str) and isinstance(entry[1], _Savable):
                entry = (entry[0], entry[1].save(Path(scratch, f"design{index}")))
            changes.append(assignment(entry))
        flags = {
            "set": changes,
            "snr": None if snr is None else ",".join(map(str, np.ravel(snr).tolist())),
            "frames": frames,
            "errors": errors,
            "max_frames": max_frames,
            "receivers": receivers,
            "seed": seed,
            "threads": threads,
            "output": Path(scratch, "results") if output is None else os.fspath(output),
            "force": force,
        }
        return _process.run("sim", os.fspath(study), flags)
