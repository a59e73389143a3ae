"""Fixed-point formats, and the quantisation of arrays."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native

_EXACT_INTEGERS = 2**53


class Format:
    """`sI.F` has I integer bits, the sign among them, and F fraction bits. `uI.F` is unsigned."""

    def __init__(self, text: str | Format) -> None:
        self._parts = _native.Format(str(text)).parts()

    @property
    def signed(self) -> bool:
        return self._parts[0]

    @property
    def int_bits(self) -> int:
        return self._parts[1]

    @property
    def frac_bits(self) -> int:
        return self._parts[2]

    @property
    def width(self) -> int:
        return self.int_bits + self.frac_bits

    @property
    def lsb(self) -> float:
        """The value of the last bit."""
        return math.ldexp(1, -self.frac_bits)

    @property
    def min_code(self) -> int:
        return -(1 << (self.width - 1)) if self.signed else 0

    @property
    def max_code(self) -> int:
        return self.min_code + (1 << self.width) - 1

    @property
    def min(self) -> float:
        return self.min_code * self.lsb

    @property
    def max(self) -> float:
        return self.max_code * self.lsb

    def codes(self, x: ArrayLike, rounding: str = "half-even", overflow: str = "saturate") -> NDArray[Any]:
        """`x` in whole last bits, as 64-bit integers. Complex values gain a last axis, for their two parts."""
        values = np.asarray(x)
        if values.dtype.kind not in "biufc":
            raise ValueError(f"an array of type {values.dtype} cannot be quantised")
        if values.dtype.kind in "iu" and values.size and max(-int(values.min()), int(values.max())) > _EXACT_INTEGERS:
            raise ValueError("values are taken as doubles, which do not hold integers beyond 2^53")
        if values.dtype.kind == "c":
            values = np.stack([values.real, values.imag], axis=-1)
        numbers = np.require(values, np.float64, ["C", "A"]).reshape(-1)
        codes = _native.Format(str(self)).codes(numbers, rounding, overflow).reshape(values.shape)
        return codes.view(np.uint64) if self.max_code >= 1 << 63 else codes

    def quantize(self, x: ArrayLike, rounding: str = "half-even", overflow: str = "saturate") -> NDArray[Any]:
        """`x` rounded to the format and then brought into range, with the modes named as in a design file."""
        values: NDArray[Any] = self.codes(x, rounding, overflow) * self.lsb
        return values.view(np.complex128)[..., 0] if np.iscomplexobj(x) else values

    def __str__(self) -> str:
        return f"{'s' if self.signed else 'u'}{self.int_bits}.{self.frac_bits}"

    def __repr__(self) -> str:
        return f"Format('{self}')"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Format) and self._parts == other._parts

    def __hash__(self) -> int:
        return hash(self._parts)
