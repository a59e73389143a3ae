"""The beats of a port: as rows of an array, as codes, and as `tdata`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._format import Format

if TYPE_CHECKING:
    from ._native import Described

_WORD_BYTES = 8


@dataclass(frozen=True)
class Field:
    """One number in a beat."""

    name: str
    format: Format

    @property
    def size(self) -> int:
        """Its bytes in `tdata`."""
        return -(-self.format.width // 8)


@dataclass(frozen=True)
class Stream:
    """The frames on a port."""

    name: str
    fields: tuple[Field, ...]
    """The numbers of a beat, the lowest in `tdata` first."""
    has_reals: bool
    """Whether its arrays have a real column for each field, and not a complex one for each pair."""
    lanes: int
    """The rows in a beat."""
    lengths: tuple[int, ...] | None
    """The beats that frames have in turn, or None if `tlast` alone ends them."""

    def _rows(self, numbers: NDArray[np.float64]) -> NDArray[Any]:
        """Shapes numbers as a `.npy` file from the command line has them."""
        rows: NDArray[Any] = numbers.reshape(-1, len(self.fields) // self.lanes)
        if not self.has_reals:
            rows = rows.view(np.complex128)
        return rows[:, 0] if rows.shape[1] == 1 else rows

    def _codes(self, words: NDArray[np.int64]) -> NDArray[Any]:
        """A row for each beat, from the low 64 bits of the codes. Only Python's integers hold those of `u64`."""
        codes: NDArray[Any] = words.reshape(-1, len(self.fields))
        for index, field in enumerate(self.fields):
            if field.format.max_code >= 1 << 63:
                codes = codes.astype(object)
                codes[:, index] &= field.format.max_code
        return codes

    def _values(self, words: NDArray[np.int64]) -> NDArray[Any]:
        lsbs = np.array([field.format.lsb for field in self.fields])
        return self._rows(self._codes(words).astype(np.float64) * lsbs)

    def _lanes_of_tdata(self) -> NDArray[np.bool_]:
        """Which bytes `tdata` has of a beat in little-endian 64-bit words."""
        return np.concatenate([np.arange(_WORD_BYTES) < field.size for field in self.fields])

    def _pack(self, words: NDArray[np.int64]) -> bytes:
        beats = words.astype("<i8").view(np.uint8).reshape(-1, _WORD_BYTES * len(self.fields))
        return beats[:, self._lanes_of_tdata()].tobytes()

    def _unpack(self, tdata: bytes, *, is_input: bool) -> NDArray[np.int64]:
        """A core ignores the bits that extend a field of its input, but must drive those of its output."""
        size = sum(field.size for field in self.fields)
        if len(tdata) % size:
            raise ValueError(f"{self.name}: a beat has {size} bytes, and {len(tdata)} bytes are not whole beats")
        beats = np.zeros((len(tdata) // size, _WORD_BYTES * len(self.fields)), np.uint8)
        beats[:, self._lanes_of_tdata()] = np.frombuffer(tdata, np.uint8).reshape(-1, size)
        spare = np.array([64 - (field.format.width if is_input else 8 * field.size) for field in self.fields])
        at_top = beats.view("<u8") << spare.astype(np.uint64)
        signed = at_top.view(np.int64) >> spare
        unsigned = (at_top >> spare.astype(np.uint64)).view(np.int64)
        words: NDArray[np.int64] = np.where([field.format.signed for field in self.fields], signed, unsigned)
        return words.reshape(-1)


def streams(described: list[Described]) -> dict[str, Stream]:
    return {
        name: Stream(
            name,
            tuple(Field(field, Format(text)) for field, text in fields),
            has_reals,
            lanes,
            None if lengths is None else tuple(lengths),
        )
        for name, fields, has_reals, lanes, lengths in described
    }
