"""The choices of a word-length search, in the form that the native module reads."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Union

from ._format import Format
from ._samples import Input

Pins = Union[Mapping[str, Union[Format, str, int, None]], Iterable[str], None]
"""For each signal a format, a width, or None to keep its format. Or texts as for `--pin`."""


@dataclass(frozen=True)
class Search:
    input: Input | None
    pins: list[str]
    ranges: str
    modes: bool
    cost: str
    target: str | None
    method: str
    seed: int
    threads: int

    def __post_init__(self) -> None:
        if not 0 <= self.seed < 1 << 64:
            raise ValueError(f"the seed must be a whole number of 64 bits, not {self.seed}")
        if self.threads < 0:
            raise ValueError(f"there cannot be {self.threads} threads")


def pin_texts(pins: Pins) -> list[str]:
    if isinstance(pins, Mapping):
        return [name if value is None else f"{name}={value}" for name, value in pins.items()]
    return [pins] if isinstance(pins, str) else list(pins or [])
