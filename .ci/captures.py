"""Holds `ofdmgen run` and `ofdmgen decode` against files that an earlier release misread.

Usage: captures.py OFDMGEN FOLDER
"""

import json
import subprocess
import sys

# A file with its flags, the first row of `fft-64`, and the flag that its warning names, if it has one.
RUNS = (
    ("imag-first.csv", "16,-32", ""),
    ("real-first.csv", "16,-32", ""),
    ("scope.csv --real", "16,0", ""),
    ("constant.cs8", "16,-32", ""),
    ("hex-rows.mem --gain 1/64", "-2,-4", ""),
    ("interleaved.npy", "-8,0", "--interleaved"),
    ("interleaved.npy --interleaved", "16,-32", ""),
    ("one-line.csv", "16,-32", "--interleaved"),
    ("ila-signed.csv --gain 1/2048", "16,-32", ""),
    ("ila-hex.csv --gain 1/2048", "16,-32", ""),
    ("ila-block-design.csv --gain 1/2048", "16,-32", ""),
)
# A command, and what its refusal must say.
REFUSALS = (("run fft-64 --input scope.csv", "--real"), ("decode workspace.mat", "`rx`, `t` with --variable"))
# A file with its flags, and the packet's start, Mb/s and carrier offset.
PACKETS = (
    ("packet.cs8", 392, 12, 0),
    ("packet.wav", 392, 12, 0),
    ("ila-binary-packet.csv", 392, 12, 0),
    ("no-sample-start.sigmf-meta", 392, 12, 0),
    ("workspace.mat --variable rx", 392, 12, 0),
    ("separate-iq.mat", 392, 12, 0),
    ("rate-10M.sigmf-meta", 392, 6, 50e3),
    ("rate-25M.sigmf-meta", 490, 12, 0),
    ("off-centre-1MHz.cf32 --offset 1M", 392, 12, 0),
    ("mirrored.cf32 --mirror", 392, 12, 0),
)
WITHOUT_PACKETS = ("off-centre-1MHz.cf32", "mirrored.cf32", "rate-25M.sigmf-meta --sample-rate 20M")
OFFSET_HZ = 500


def ofdmgen(arguments: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [sys.argv[1], *arguments.split()], cwd=sys.argv[2], capture_output=True, text=True, check=False
    )


def demand(holds: bool, result: subprocess.CompletedProcess[str]) -> None:
    if not holds:
        sys.exit(f"FAILED: {result.args}\n{result.stdout[:600]}\n{result.stderr}")


def main() -> None:
    for arguments, row, flag in RUNS:
        result = ofdmgen(f"run fft-64 --input {arguments}")
        demand(result.returncode == 0 and result.stdout.splitlines()[1] == row, result)
        demand(flag in result.stderr if flag else not result.stderr, result)
    for arguments, advice in REFUSALS:
        result = ofdmgen(arguments)
        demand(result.returncode == 2 and advice in result.stderr, result)

    (reference,) = json.loads(ofdmgen("decode packet-reference.cf32 --json").stdout)["packets"]
    for arguments, start, mbps, offset in PACKETS:
        result = ofdmgen(f"decode {arguments} --json")
        packets = json.loads(result.stdout).get("packets", [])
        found = [(p["start"], p["rate_mbps"], p["length"], p["fcs_ok"], p["psdu"]) for p in packets]
        demand(found == [(start, mbps, 60, True, reference["psdu"])], result)
        demand(abs(packets[0]["cfo_hz"] - offset) <= OFFSET_HZ and "warning" not in result.stderr, result)
    for arguments in WITHOUT_PACKETS:
        result = ofdmgen(f"decode {arguments} --json")
        demand(json.loads(result.stdout)["packets"] == [] and "--mirror" in result.stderr, result)
    print(f"  all {len(RUNS + REFUSALS + PACKETS + WITHOUT_PACKETS)} readings are right")


if __name__ == "__main__":
    main()
