"""All that a run gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Output:
    """The frames of one output port. Their number and lengths may depend on the data."""

    values: NDArray[Any]
    """The rows of every frame, end to end."""
    frame_lengths: NDArray[np.int64]
    """The rows of each frame."""
    tags: NDArray[np.uint32]
    """The `tuser` of each frame."""

    @property
    def frames(self) -> list[NDArray[Any]]:
        """The rows of each frame, as views of `values`."""
        ends = np.cumsum(self.frame_lengths)
        return [self.values[end - length : end] for end, length in zip(ends, self.frame_lengths)]


@dataclass(frozen=True, eq=False)
class Run:
    """What `Design.run_all` gives."""

    outputs: dict[str, Output]
    """`m_axis`, and each further `m_axis_NAME`."""
    flags: dict[str, NDArray[np.bool_]]
    """For each status flag, whether each frame of `m_axis` raised it. The engine `float` has none."""
    overflows: dict[str, int]
    """Each signal that overflowed, and how often. Only the engine `model` counts them."""
    clipped: int
    """The input values that did not fit their format."""
