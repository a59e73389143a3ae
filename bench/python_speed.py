"""Times `Design.run`: python_speed.py PRESET FOLDER.

It prints the seconds as JSON, and leaves the samples and the result in the folder for the Rust program.
"""

import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import ofdmgen

NUMBERS = 1 << 22
# Enough to outlast the start of the process, where calls are slower.
CALLS = 10


def main(preset: str, folder: Path) -> None:
    warnings.simplefilter("ignore", ofdmgen.DesignWarning)
    design = ofdmgen.Design(preset)
    stream = design.inputs["s_axis"]
    frame_rows = sum(stream.lengths or [1])
    rows = NUMBERS // len(stream.fields) // frame_rows * frame_rows
    numbers = np.random.default_rng(1).uniform(-0.5, 0.5, (rows, len(stream.fields)))
    x = numbers if stream.has_reals else numbers.view(complex)
    seconds = []
    for _ in range(CALLS):
        start = time.process_time()
        design.run(x)
        seconds.append(time.process_time() - start)
    x.tofile(folder / "x.f64")
    design.run(x).tofile(folder / "y.f64")
    print(json.dumps({"python": min(seconds)}))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
