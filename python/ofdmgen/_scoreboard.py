"""A bit-exact model behind its ports, fed piece by piece."""

from __future__ import annotations

from collections import Counter, deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._samples import Input
from ._stream import Stream, streams


class Mismatch(AssertionError):
    """A core's output differs from the model's."""


@dataclass(frozen=True, eq=False)
class Frame:
    """The beats up to a `tlast`."""

    stream: Stream = field(repr=False)
    _words: NDArray[np.int64]
    tag: int
    flags: frozenset[str]
    """The status flags that it raised."""

    @property
    def values(self) -> NDArray[Any]:
        """Its rows, as `Design.run` gives them."""
        return self.stream._values(self._words)

    @property
    def codes(self) -> NDArray[Any]:
        """Exact integers, with a row for each beat and a column for each field."""
        return self.stream._codes(self._words)

    @property
    def tdata(self) -> bytes:
        """Its beats as they are on the bus, the lowest byte first."""
        return self.stream._pack(self._words)


def _port(ports: dict[str, Stream], name: str) -> Stream:
    if name not in ports:
        raise ValueError(f"`{name}` is no such port of this design\nhelp: it has {', '.join(ports)}")
    return ports[name]


def _check_tag(tag: int) -> int:
    if not 0 <= tag < 1 << 32:
        raise ValueError(f"the tag {tag} does not fit the bits of `tuser`")
    return tag


class Scoreboard:
    """Takes beats in pieces of any size, and keeps the design's state. `Design.scoreboard` makes one.

    A frame is computed once it is whole. A load applies to the frames that start after its last beat.
    """

    def __init__(self, design: _native.Design) -> None:
        self._design = design
        self._inputs = streams(design.inputs())
        self._outputs = streams(design.outputs())
        self.reset()

    def reset(self) -> None:
        """Forgets every frame, load and count, as `aresetn` does."""
        self._model = _native.Scoreboard(self._design)
        self._ready: dict[str, deque[Frame]] = {port: deque() for port in self._outputs}
        self._received: Counter[str] = Counter()
        self.clipped = 0
        """The values that did not fit their format."""

    def _is_last(self, port: str, last: bool | None) -> bool:
        return _port(self._inputs, port).lengths is None if last is None else bool(last)

    def send(
        self,
        x: ArrayLike,
        port: str = "s_axis",
        *,
        tag: int = 0,
        last: bool | None = None,
        gain: float = 1.0,
        raw: bool = False,
        real: bool = False,
    ) -> None:
        """Gives a port its next rows, shaped as for `Design.run`.

        Frames of a known length end by themselves, and `last=True` checks that one ends here. Where frames have any
        length, the piece ends one unless `last` is False. A frame takes the `tag` of the piece that starts it.
        """
        if np.size(x) == 0:
            self.send_tdata(b"", port, tag=tag, last=last)
            return
        piece = Input(x, gain=gain, raw=raw, real=real)
        self.clipped += self._model.send(port, piece, _check_tag(tag), self._is_last(port, last))

    def send_tdata(self, tdata: bytes, port: str = "s_axis", *, tag: int = 0, last: bool | None = None) -> None:
        """The same for whole beats as they are on the bus, the lowest byte first."""
        words = _port(self._inputs, port)._unpack(bytes(tdata), is_input=True)
        self._model.send_words(port, words, _check_tag(tag), self._is_last(port, last))

    def _queue(self, port: str) -> deque[Frame]:
        stream = _port(self._outputs, port)
        names = self._design.flags()
        for words, tag, flags in self._model.receive(port):
            raised = frozenset(name for bit, name in enumerate(names) if flags >> bit & 1)
            self._ready[port].append(Frame(stream, words, tag, raised))
        return self._ready[port]

    def pending(self, port: str = "m_axis") -> int:
        """The frames that an output has yet to give."""
        return len(self._queue(port))

    def receive(self, port: str = "m_axis") -> Frame | None:
        """Takes the oldest of them."""
        queue = self._queue(port)
        if not queue:
            return None
        self._received[port] += 1
        return queue.popleft()

    def receive_all(self, port: str = "m_axis") -> NDArray[Any]:
        """Takes them all, as the rows that `Design.run` would give."""
        queue = self._queue(port)
        words = np.concatenate([np.empty(0, np.int64), *(frame._words for frame in queue)])
        self._received[port] += len(queue)
        queue.clear()
        return self._outputs[port]._values(words)

    def check(self, tdata: bytes, port: str = "m_axis", *, tag: int | None = None) -> Frame:
        """Takes the oldest frame, and raises `Mismatch` unless the core's frame has the same bits."""
        place = f"{port}, frame {self._received[port]}"
        expected = self.receive(port)
        if expected is None:
            raise Mismatch(f"{place}: the model has no frame to give")
        stream = expected.stream
        wanted = expected.codes
        found = stream._codes(stream._unpack(bytes(tdata), is_input=False))
        if len(found) != len(wanted):
            raise Mismatch(f"{place}: expected {len(wanted)} beats, got {len(found)}")
        differences = np.argwhere(found != wanted)
        if len(differences):
            beat, index = differences[0]
            place += f", beat {beat}, field {stream.fields[index].name}"
            raise Mismatch(f"{place}: expected {wanted[beat, index]}, got {found[beat, index]}")
        if tag is not None and tag != expected.tag:
            raise Mismatch(f"{place}: expected the tag {expected.tag}, got {tag}")
        return expected

    @property
    def overflows(self) -> dict[str, int]:
        """Each signal that has overflowed, and how often."""
        return dict(self._model.overflows())
