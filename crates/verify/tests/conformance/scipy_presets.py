"""Holds the floating-point references of the datapath presets against scipy.signal, in the current folder."""

from pathlib import Path

import numpy as np
from scipy import signal


def load(name: str) -> np.ndarray:
    return np.loadtxt(Path(f"{name}.txt"), ndmin=2)


def check(name: str, found: np.ndarray, expected: np.ndarray) -> None:
    np.testing.assert_allclose(found, expected, rtol=0, atol=2e-7, err_msg=name)
    print(name)


def pairs(columns: np.ndarray) -> np.ndarray:
    return np.asarray(columns[:, 0] + 1j * columns[:, 1])


def moving_sum(values: np.ndarray, length: int) -> np.ndarray:
    return np.asarray(signal.lfilter(np.ones(length), 1, values))


z = pairs(load("input"))
x = z.real
check("fir-63", load("fir-63")[:, 0], signal.lfilter(signal.firwin(63, 0.23), 1, x))
check("biquad", load("biquad")[:, 0], signal.lfilter(*signal.butter(2, 0.2), x))
check("iir", load("iir")[:, 0], signal.sosfilt(signal.butter(6, 0.1, output="sos"), x))
check("decimator-4", pairs(load("decimator-4")), signal.upfirdn(signal.firwin(23, 0.2), z, down=4)[: len(z) // 4])
check("cic-8", pairs(load("cic-8")), moving_sum(moving_sum(moving_sum(z, 8), 8), 8)[::8] / 512)

timing = load("schmidl-cox")
correlation = moving_sum(np.conj(np.concatenate([np.zeros(32), z[:-32]])) * z, 32)
check("schmidl-cox", pairs(timing), correlation)
check("its metric", timing[:, 2], abs(correlation) ** 2 / moving_sum(abs(z) ** 2, 32) ** 2)

# SciPy has no AGC. Once it has settled, the mean power is its target.
np.testing.assert_allclose(np.mean(abs(pairs(load("agc")[500:])) ** 2), 0.0625, rtol=0.03)
print("agc")
