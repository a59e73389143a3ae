"""Quantisation, held against rational arithmetic."""

import math
from fractions import Fraction

import numpy as np
import pytest

from ofdmgen import Format

HALF = Fraction(1, 2)
ROUNDINGS = {
    "floor": math.floor,
    "toward-zero": math.trunc,
    "half-up": lambda x: math.floor(x + HALF),
    "half-down": lambda x: math.ceil(x - HALF),
    "half-even": round,
}


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("text", ["s2.2", "u3.1", "s5.-1"])
def test_modes_follow_their_definitions(text, rounding):
    fmt = Format(text)
    x = np.arange(-400, 400) / 16
    rounded = [ROUNDINGS[rounding](Fraction(value) / Fraction(fmt.lsb)) for value in x]
    assert fmt.codes(x, rounding).tolist() == [min(max(code, fmt.min_code), fmt.max_code) for code in rounded]
    wrapped = [(code - fmt.min_code) % 2**fmt.width + fmt.min_code for code in rounded]
    assert fmt.quantize(x, rounding, "wrap").tolist() == [code * fmt.lsb for code in wrapped]


def test_shapes_and_kinds_are_kept():
    fmt = Format("s1.3")
    assert (str(fmt), fmt.width, fmt.min, fmt.max) == ("s1.3", 4, -1, 0.875)
    assert fmt.quantize(0.3) == 0.25
    assert fmt.quantize(0.3 + 2j) == 0.25 + 0.875j
    assert fmt.quantize(np.array([[0.3j, 5], [1, -1]]).T).tolist() == [[0.25j, 0.875], [0.875, -1]]
    assert fmt.codes([0.3 - 1j]).tolist() == [[2, -8]]
    assert Format("u64.0").codes([1e30]).tolist() == [2**64 - 1]


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: Format("q15"),
        lambda: Format("s40.40"),
        lambda: Format("s1.3").quantize([np.nan]),
        lambda: Format("s1.3").quantize([0], "nearest"),
        lambda: Format("s1.3").quantize(["0.5"]),
        lambda: Format("s64.0").codes([2**53 + 1]),
    ],
)
def test_bad_input_is_refused(attempt):
    with pytest.raises(ValueError):
        attempt()
