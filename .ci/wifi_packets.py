"""Holds `ofdmgen decode` against public captures, on the model and on both HDLs.

Usage: wifi_packets.py OFDMGEN DATA
"""

import csv
import json
import subprocess
import sys
from pathlib import Path
from typing import Any

Packet = dict[str, Any]

ENGINES = ("model", "verilator", "ghdl")
# The table comes from another receiver, which picks its own path and averages over its own samples.
START_SAMPLES = 2
OFFSET_HZ = 1500


def check(holds: bool, what: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {what}")


def decode(ofdmgen: str, capture: Path) -> list[Packet]:
    """The packets of a capture, which every engine must give alike."""
    results: list[list[Packet]] = []
    for engine in ENGINES:
        command = [ofdmgen, "decode", str(capture), "--engine", engine, "--json"]
        results.append(json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)["packets"])
        check(results[-1] == results[0], f"{capture.name}: {engine} differs from the model")
    return results[0]


def annex_g(ofdmgen: str, folder: Path) -> None:
    octets = (folder / "G1_octets.hex").read_text().strip()
    # The example's own last four octets are no valid CRC-32.
    cases = (("G24.csv", octets, False), ("regenerated_fcs673321b6.csv", octets[:-8] + "673321b6", True))
    for name, psdu, fcs_ok in cases:
        found = [(p["start"], p["rate_mbps"], p["psdu"], p["fcs_ok"]) for p in decode(ofdmgen, folder / name)]
        check(found == [(192, 36, psdu, fcs_ok)], f"{name} gave {found}")
    print("  three engines give the octets of Annex G")


def captures(ofdmgen: str, folder: Path) -> None:
    rows = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    for name in sorted({row["file"] for row in rows}):
        wanted, packets = [row for row in rows if row["file"] == name], decode(ofdmgen, folder / name)
        check(len(packets) == len(wanted), f"{name} gave {len(packets)} packets, not {len(wanted)}")
        for row, packet in zip(wanted, packets, strict=True):
            check(
                abs(packet["start"] - int(row["ltf_start"])) <= START_SAMPLES
                and abs(packet["cfo_hz"] - int(row["cfo_hz"])) <= OFFSET_HZ
                and (packet["rate_mbps"], packet["length"]) == (int(row["rate_mbps"]), int(row["length"]))
                and packet["fcs_ok"] == bool(row["fcs"])
                and packet["psdu"].endswith(row["fcs"]),
                f"expected {row}, found {packet}",
            )
    print(f"  three engines give all {len(rows)} packets of expected.csv")


if __name__ == "__main__":
    annex_g(sys.argv[1], Path(sys.argv[2], "annex-g"))
    captures(sys.argv[1], Path(sys.argv[2], "wifi-packets"))
