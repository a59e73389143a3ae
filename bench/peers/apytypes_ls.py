"""The preset ls-4x4-etu in APyTypes, half-up and saturating, with whole-array operations.

`apytypes_ls.py FOLDER` reads the files that the example `ls_speed` writes, and fails unless its own output equals
expected.i32. It prints one JSON line, in which `seconds` is the CPU time of the fastest frame's arithmetic.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from apytypes import APyFixed, APyFixedArray, OverflowMode, QuantizationMode

SUBCARRIERS, UNKNOWNS, RX = 300, 116, 4
SCALE = APyFixed(13981, int_bits=-7, frac_bits=22)


def take(exact: APyFixedArray, int_bits: int, frac_bits: int) -> APyFixedArray:
    return exact.cast(int_bits, frac_bits, QuantizationMode.TIES_POS, OverflowMode.SAT)


def mean(terms: APyFixedArray) -> APyFixedArray:
    """A saturating sum depends on its order, so each step of two subcarriers is an array operation of its own."""
    total = take(terms[0] + terms[1], 8, 10)
    for k in range(2, SUBCARRIERS, 2):
        total = take(total + terms[k] + terms[k + 1], 8, 10)
    return take(total * SCALE, 0, 10)


def estimate(matrix: list[APyFixedArray], c: APyFixedArray, d: APyFixedArray) -> list[APyFixedArray]:
    """The operands broadcast to [subcarrier, antenna, unknown]."""
    a, b, coefficient_sum = matrix
    ad, bc = take(a * d, 4, 10), take(b * c, 4, 10)
    sum_product = take(coefficient_sum * take(c + d, 4, 6), 5, 11)
    return [mean(take(sum_product - ad - bc, 5, 10)), mean(take(ad - bc, 4, 10))]


def parts(raw: np.ndarray, int_bits: int, frac_bits: int) -> list[APyFixedArray]:
    values = [np.ascontiguousarray(raw[..., part]) / 2**frac_bits for part in range(2)]
    return [APyFixedArray.from_float(part, int_bits=int_bits, frac_bits=frac_bits) for part in values]


def main(folder: Path) -> None:
    stored = np.fromfile(folder / "coefficients.i32", "<i4").reshape(UNKNOWNS, 1, SUBCARRIERS, 2)
    frames = np.fromfile(folder / "samples.i32", "<i4").reshape(-1, SUBCARRIERS, RX, 1, 2)
    expected = np.fromfile(folder / "expected.i32", "<i4").reshape(-1, UNKNOWNS, RX, 2)
    a, b = parts(stored.transpose(2, 1, 0, 3), 2, 7)
    matrix = [a, b, take(a + b, 2, 8)]
    times = []
    for frame, wanted in zip(frames, expected, strict=True):
        c, d = parts(frame, 4, 5)
        start = time.process_time()
        output = estimate(matrix, c, d)
        times.append(time.process_time() - start)
        if not np.array_equal(np.stack([part.to_numpy().T for part in output], axis=-1) * 2**10, wanted):
            sys.exit("apytypes_ls: the estimates differ from ofdmgen's")
    print(json.dumps({"seconds": min(times)}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
