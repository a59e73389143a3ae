"""Bit-exact fixed-point OFDM cores: their models on NumPy arrays, their word lengths, and their VHDL and Verilog.

>>> import numpy as np, ofdmgen
>>> fft = ofdmgen.Design("fft-64", {"params.size": 128})
>>> fft.run(np.full(128, 0.25 + 0j)).shape
(128,)
"""

from . import _native
from ._commands import Verification, sim, verify
from ._design import Design, presets
from ._format import Format
from ._messages import DesignWarning, TargetError, ToolError
from ._results import Output, Run
from ._scoreboard import Frame, Mismatch, Scoreboard
from ._stream import Field, Stream

__version__: str = _native.VERSION
__all__ = [
    "Design",
    "DesignWarning",
    "Field",
    "Format",
    "Frame",
    "Mismatch",
    "Output",
    "Run",
    "Scoreboard",
    "Stream",
    "TargetError",
    "ToolError",
    "Verification",
    "presets",
    "sim",
    "verify",
]
