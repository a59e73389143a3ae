"""Holds examples/wifi-equalizer.toml against `ofdmgen decode` on a real packet, on the model and on both HDLs.

Usage: wifi_system.py OFDMGEN DATA
"""

import cmath
import json
import math
import subprocess
import sys
from pathlib import Path

from wifi_packets import ENGINES, Packet, check

DESIGN = Path(__file__).parent.parent / "examples/wifi-equalizer.toml"
SAMPLE_RATE = 20e6
PREFIX, SIZE, CARRIERS = 16, 64, 48
# The windows start this far inside the prefix, away from the next symbol.
BACK_OFF = 3
RMS = 0.15
RATE_BITS_6_MBPS = [1, 1, 0, 1]
SERVICE_BITS, TAIL_BITS = 16, 6


def aligned(capture: Path, packet: Packet, symbols: int) -> str:
    """The second long training symbol and those after it, each with its prefix, as CSV."""
    rows = [line.split() for line in capture.read_text().splitlines()]
    first = packet["start"] + SIZE - PREFIX - BACK_OFF
    turn = -2j * math.pi * packet["cfo_hz"] / SAMPLE_RATE
    span = rows[first : first + (1 + symbols) * (PREFIX + SIZE)]
    samples = [complex(int(re), int(im)) * cmath.exp(turn * n) for n, (re, im) in enumerate(span)]
    gain = RMS / math.sqrt(sum(abs(sample) ** 2 for sample in samples) / len(samples))
    return "".join(f"{sample.real * gain},{sample.imag * gain}\n" for sample in samples)


def lowest_first(value: int, count: int) -> list[int]:
    return [value >> bit & 1 for bit in range(count)]


def on_carriers(bits: list[int]) -> list[int]:
    """Bits after the code of rate 1/2 and the interleaver of BPSK."""
    coded: list[int] = []
    register = 0
    for bit in bits:
        register = register >> 1 | bit << 6
        coded += [(register & polynomial).bit_count() % 2 for polynomial in (0o133, 0o171)]
    sent = [0] * len(coded)
    for index, bit in enumerate(coded):
        symbol, k = divmod(index, CARRIERS)
        sent[CARRIERS * symbol + 3 * (k % 16) + k // 16] = bit
    return sent


def sent_bits(packet: Packet, seed: int) -> list[int]:
    """What the carriers of SIGNAL and DATA held, if the packet is as `decode` says and the scrambler started so."""
    header = [*RATE_BITS_6_MBPS, 0, *lowest_first(packet["length"], 12)]
    signal = header + [sum(header) % 2] + [0] * TAIL_BITS
    data = [0] * SERVICE_BITS + [bit for octet in bytes.fromhex(packet["psdu"]) for bit in lowest_first(octet, 8)]
    tail = slice(len(data), len(data) + TAIL_BITS)
    data += [0] * (TAIL_BITS + -(len(data) + TAIL_BITS) % (CARRIERS // 2))
    for index in range(len(data)):
        feedback = (seed >> 6 ^ seed >> 3) & 1
        seed = (seed << 1 | feedback) & 0x7F
        data[index] ^= feedback
    data[tail] = [0] * TAIL_BITS
    return on_carriers(signal) + on_carriers(data)


def main(ofdmgen: str, capture: Path) -> None:
    [packet] = json.loads(subprocess.check_output([ofdmgen, "decode", str(capture), "--json"]))["packets"]
    check(packet["fcs_ok"] and packet["rate_mbps"] == 6, f"decode gave {packet}")
    candidates = [sent_bits(packet, seed) for seed in range(1, 128)]
    symbols = len(candidates[0]) // CARRIERS
    samples = aligned(capture, packet, symbols)
    results = []
    for engine in ENGINES:
        command = [ofdmgen, "run", str(DESIGN), "--input", "-", "--tags", f"0, 1*{symbols}", "--engine", engine]
        results.append(json.loads(subprocess.check_output([*command, "--json"], input=samples, text=True))["rows"])
        check(results[-1] == results[0], f"{engine} differs from the model")
    decisions = [int(row[0] > 0) for row in results[0]]
    check(decisions in candidates, "the system's decisions are not those of the packet that decode finds")
    error = sum(abs(complex(abs(row[0]) - 1, row[1])) ** 2 for row in results[0]) / len(decisions)
    print(
        f"  three engines give all {len(decisions)} decisions of decode, at an EVM of {10 * math.log10(error):.1f} dB"
    )


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2], "wifi-packets/ack-radiated.txt"))
