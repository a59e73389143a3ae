"""The user's samples, in the form that the native module reads."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

StrPath = Union[str, "os.PathLike[str]"]
Samples = Union[ArrayLike, StrPath]
"""An array, or the name of a sample file."""
PerFrame = Union[int, str, Sequence[int], NDArray[Any]]
"""Whole numbers that the frames take in turn: one, a list, or a pattern such as `"0, 1*6"`."""


class InputOptions(TypedDict, total=False):
    """How samples are taken, as by the command line's flags of the same names."""

    loads: Mapping[str, Samples] | None
    gain: float
    raw: bool
    real: bool
    interleaved: bool
    tags: PerFrame | None
    frame_lengths: PerFrame | None


@dataclass(frozen=True)
class Array:
    name: str
    dtype: str
    shape: tuple[int, ...]
    data: NDArray[np.uint8]


def _view(name: str, samples: Samples) -> Array | str:
    if isinstance(samples, (str, os.PathLike)):
        return os.fspath(samples)
    array = np.asarray(samples)
    if array.dtype.kind not in "iufc":
        raise ValueError(f"{name}: an array of type {array.dtype} cannot be read; use .astype(complex)")
    return Array(name, array.dtype.str, array.shape, np.ascontiguousarray(array).reshape(-1).view(np.uint8))


def pattern(numbers: PerFrame | None) -> str | None:
    if numbers is None or isinstance(numbers, str):
        return numbers
    return ", ".join(map(str, np.ravel(numbers).tolist()))


class Input:
    def __init__(
        self,
        samples: Samples,
        *,
        loads: Mapping[str, Samples] | None = None,
        gain: float = 1.0,
        raw: bool = False,
        real: bool = False,
        interleaved: bool = False,
        tags: PerFrame | None = None,
        frame_lengths: PerFrame | None = None,
    ) -> None:
        self.samples = _view("x", samples)
        self.loads = [(role, _view(f"loads[{role!r}]", load)) for role, load in (loads or {}).items()]
        self.gain = float(gain)
        self.raw = bool(raw)
        self.real = bool(real)
        self.interleaved = bool(interleaved)
        self.tags = pattern(tags)
        self.frame_lengths = pattern(frame_lengths)
