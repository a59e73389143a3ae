"""A design, and all that can be done with one."""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _commands, _native, _process
from ._explore import Pins, Search, pin_texts
from ._format import Format
from ._messages import TargetError
from ._results import Output, Run
from ._samples import Input, InputOptions, Samples, StrPath
from ._scoreboard import Scoreboard
from ._settings import Settings, assignments
from ._stream import Stream, streams

if TYPE_CHECKING:
    from typing_extensions import Unpack

_HOUR = 3600


def presets() -> dict[str, str]:
    """The built-in designs, with a line on each."""
    return dict(_native.presets())


class Design:
    """A checked design, which never changes. Bad input raises `ValueError` with the command line's message."""

    exploration: dict[str, Any] | None = None
    """For a design that `explore` has found by its SQNR, what `explore --json` prints."""

    def __init__(self, source: StrPath, settings: Settings = None) -> None:
        """`source` is a design file, a generated folder or a preset. `settings` change it, as `--set` does."""
        self._native = _native.Design.load(os.fspath(source), assignments(settings))

    @classmethod
    def _of(cls, native: _native.Design) -> Design:
        design = cls.__new__(cls)
        design._native = native
        return design

    @classmethod
    def parse(cls, text: str, settings: Settings = None) -> Design:
        """A design from the text of its file."""
        return cls._of(_native.Design.parse(text, assignments(settings)))

    def replace(self, settings: Settings) -> Design:
        """Another design, with these values changed."""
        return self._of(self._native.with_settings(assignments(settings)))

    def __repr__(self) -> str:
        return f"<Design {self.name} ({self.core})>"

    @property
    def name(self) -> str:
        """That of the top module."""
        return self._native.name()

    @property
    def core(self) -> str:
        return self._native.core_name()

    @property
    def toml(self) -> str:
        """Its file, with every value resolved."""
        return self._native.toml()

    @property
    def formats(self) -> dict[str, Format]:
        """That of each signal, in the order of computation."""
        return {name: Format(text) for name, text in self._native.formats()}

    @cached_property
    def inputs(self) -> dict[str, Stream]:
        """`s_axis`, and each `s_axis_ROLE`."""
        return streams(self._native.inputs())

    @cached_property
    def outputs(self) -> dict[str, Stream]:
        """`m_axis`, and each `m_axis_NAME`."""
        return streams(self._native.outputs())

    def info(self) -> dict[str, Any]:
        """What `info --json` prints: signals, ports, latency, multipliers and memory."""
        document: dict[str, Any] = json.loads(self._native.info())
        return document

    def run(
        self, x: Samples, *, engine: str = "model", timeout: float = _HOUR, **options: Unpack[InputOptions]
    ) -> NDArray[Any]:
        """Puts samples through the design from reset, and gives the rows of `m_axis`.

        Arrays are shaped as in `.npy` files: a row for each beat, and a complex column for each antenna. `engine` is
        `model`, `float`, `verilator`, `ghdl` or `icarus`, and `timeout` the seconds that a simulator may take.
        With `raw`, both the samples and the result count last bits.
        """
        return self.run_all(x, engine=engine, timeout=timeout, **options).outputs["m_axis"].values

    def run_all(
        self, x: Samples, *, engine: str = "model", timeout: float = _HOUR, **options: Unpack[InputOptions]
    ) -> Run:
        """As `run`, but gives every output with its frames and tags, the status flags, and the overflows."""
        given, clipped, overflows = _native.run(self._native, Input(x, **options), engine, timeout)
        outputs = {
            port: Output(stream._rows(numbers), lengths.view(np.int64), tags)
            for (port, stream), (numbers, lengths, tags, _) in zip(self.outputs.items(), given)
        }
        _, _, _, raised = given[0]
        names = [] if engine.lower() == "float" else self._native.flags()
        flags = {name: (raised & np.uint64(1 << bit)).astype(bool) for bit, name in enumerate(names)}
        return Run(outputs, flags, dict(overflows), clipped)

    def trace(self, x: Samples, *, wires: bool = False, **options: Unpack[InputOptions]) -> dict[str, NDArray[Any]]:
        """The values of each computed signal by its name, as real numbers in the order of computation.

        With `wires`, it gives the rows on each wire of a system instead.
        """
        signals, beats = _native.trace(self._native, Input(x, **options))
        if not wires:
            return dict(signals)
        named = zip(streams(self._native.wires()).items(), beats)
        return {name: stream._rows(numbers) for (name, stream), numbers in named}

    def scoreboard(self) -> Scoreboard:
        """The bit-exact model just after reset, to be fed piece by piece."""
        return Scoreboard(self._native)

    def explore(
        self,
        x: Samples | None = None,
        *,
        sqnr: float | None = None,
        accept: Callable[[Design], object] | None = None,
        pin: Pins = None,
        ranges: str = "measured",
        modes: bool = False,
        cost: str = "bits",
        target: str | None = None,
        method: str = "joint",
        seed: int = 1,
        threads: int | None = None,
        output: StrPath | None = None,
        force: bool = False,
        **options: Unpack[InputOptions],
    ) -> Design:
        """The design with the cheapest formats that reach `sqnr` in dB, or that `accept` says yes to.

        The signals' ranges come from `x`, or else from generated stimulus. With `sqnr`, the report goes to the folder
        `output`. It raises `TargetError` if no formats will do.
        """
        if x is None and options:
            raise ValueError(f"without samples, there is nothing for {', '.join(options)} to apply to")
        samples = None if x is None else Input(x, **options)
        search = Search(samples, pin_texts(pin), ranges, bool(modes), cost, target, method, seed, threads or 0)
        if sqnr is not None and accept is None:
            return self._reach(search, sqnr, output, force)
        if accept is None or sqnr is not None:
            raise ValueError("give one target: sqnr=DB, or accept=FUNCTION")
        if output is not None:
            raise ValueError("a report needs an SQNR; keep the result of `accept` with its `save` or `generate`")
        return self._satisfy(search, accept)

    def _reach(self, search: Search, sqnr: float, output: StrPath | None, force: bool) -> Design:
        found, results, failure = _native.explore_sqnr(self._native, search, sqnr, output, force)
        if failure is not None:
            raise TargetError(failure)
        best = self._of(found)
        best.exploration = json.loads(results)
        return best

    def _satisfy(self, search: Search, accept: Callable[[Design], object]) -> Design:
        def ask(candidate: _native.Design) -> bool:
            verdict = accept(self._of(candidate))
            if verdict is None:
                raise TypeError("`accept` returned None; it must return True or False")
            return bool(verdict)

        found = _native.explore_accepted(self._native, search, ask)
        if found is None:
            raise TargetError("the target cannot be met: `accept` takes neither the widest formats nor the given ones")
        return self._of(found)

    def save(self, folder: StrPath, *, force: bool = False) -> Path:
        """Writes `design.toml` and the files that it names, and gives its path."""
        self._native.save(folder, force)
        return Path(folder, "design.toml")

    def generate(
        self, folder: StrPath | None = None, *, lang: str | None = None, rtl_only: bool = False, force: bool = False
    ) -> list[Path]:
        """Writes the generated folder, by default under the design's name, and gives its files."""
        path = Path(self.name if folder is None else folder)
        return [path / name for name in self._native.generate(path, lang, rtl_only, force)]

    def verify(self, x: Samples | None = None, **options: Unpack[_commands.VerifyOptions]) -> _commands.Verification:
        """Holds the HDL against the model, on `x` or on generated stimulus. The result is true if it passes."""
        with tempfile.TemporaryDirectory() as scratch:
            return _commands.verify(self.save(scratch), x, **options)

    def synth(self, target: str, *, timing: bool = True, seed: int = 1, timeout: int | None = None) -> dict[str, Any]:
        """What `synth --json` prints: the resources on an FPGA family, and the clock rate on `ecp5`."""
        flags = {"target": target, "no_timing": not timing, "seed": seed, "timeout": timeout}
        with tempfile.TemporaryDirectory() as scratch:
            return _process.run("synth", self.save(scratch), flags)
