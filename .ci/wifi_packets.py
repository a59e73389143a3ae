"""Holds `ofdmgen decode`, alone and with `wifi-receiver`, against public captures, on the model and on both HDLs.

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
RECEIVER = ("--receiver", "wifi-receiver")
LATENCY_US = 9
# GHDL takes too long over the whole receiver for the others.
SHORT_CAPTURES = ("regenerated_fcs673321b6.csv", "wrong-ht-sig.ci16")


def check(holds: bool, what: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {what}")


def run(ofdmgen: str, capture: Path, engine: str, *options: str) -> list[Packet]:
    command = [ofdmgen, "decode", str(capture), "--engine", engine, "--json", *options]
    packets: list[Packet] = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)["packets"]
    for packet in packets:
        check((packet.pop("latency_us", None) or 0) <= LATENCY_US, f"{capture.name}: the verdict on {packet} is late")
    return packets


def decode(ofdmgen: str, capture: Path) -> list[Packet]:
    """The packets of a capture, which every engine must give alike, and the whole receiver too."""
    packets = run(ofdmgen, capture, "model")
    whole = run(ofdmgen, capture, "model", *RECEIVER)
    for engine in ENGINES[1:]:
        check(run(ofdmgen, capture, engine) == packets, f"{capture.name}: {engine} differs from the model")
        if engine != "ghdl" or capture.name in SHORT_CAPTURES:
            check(
                run(ofdmgen, capture, engine, *RECEIVER) == whole, f"{capture.name}: the receiver on {engine} differs"
            )

    def facts(found: list[Packet]) -> list[list[Any]]:
        # DATA is blanked in this file, and no two decoders read that alike.
        has_octets = capture.name != "preambles.ci16"
        return [[p["rate_mbps"], p["length"], p["fcs_ok"], has_octets and p["psdu"]] for p in found]

    check(facts(whole) == facts(packets), f"{capture.name}: the receiver gave {whole}, and decode {packets}")
    for ours, theirs in zip(whole, packets, strict=True):
        check(abs(ours["start"] - theirs["start"]) <= START_SAMPLES, f"{capture.name}: {ours} starts elsewhere")
    return packets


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


def high_throughput(ofdmgen: str, folder: Path) -> None:
    rows = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    for capture in sorted(folder.glob("*.ci16")):
        wanted, packets = [row for row in rows if row["file"] == capture.name], decode(ofdmgen, capture)
        check(len(packets) == len(wanted), f"{capture.name} gave {len(packets)} packets, not {len(wanted)}")
        for row, packet in zip(wanted, packets, strict=True):
            check(
                packet["mcs" if row["kind"] == "ht" else "rate_mbps"] == int(row["mcs_or_mbps"])
                and bool(packet.get("short_gi")) == (row["short_gi"] == "1")
                and packet["length"] == int(row["length"])
                and packet["fcs_ok"]
                and packet["psdu"].endswith(row["fcs"]),
                f"expected {row}, found {packet}",
            )
    print(f"  and all {len(rows)} of the captures with 802.11n")


if __name__ == "__main__":
    annex_g(sys.argv[1], Path(sys.argv[2], "annex-g"))
    captures(sys.argv[1], Path(sys.argv[2], "wifi-packets"))
    high_throughput(sys.argv[1], Path(sys.argv[2], "wifi-ht"))
