"""Runs the package's own command in a process group, so that Ctrl-C can stop every tool that it starts."""

from __future__ import annotations

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._messages import ToolError, note, warn

_DONE, _CHECK_FAILED, _BAD_INPUT = 0, 1, 2
_SECONDS_TO_SAVE_WORK = 3


def flags(options: Mapping[str, object]) -> list[str]:
    """`{"max_frames": 9, "vcd": True}` is `--max-frames=9 --vcd`. A list repeats its flag."""
    arguments = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        for item in value if isinstance(value, (list, tuple)) else [value]:
            if item is not None and item is not False:
                arguments.append(flag if item is True else f"{flag}={item}")
    return arguments


def _stop(child: subprocess.Popen[str]) -> None:
    if sys.platform == "win32":
        child.kill()
        return
    with contextlib.suppress(ProcessLookupError):
        os.killpg(child.pid, signal.SIGINT)
        try:
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.wait(_SECONDS_TO_SAVE_WORK)
        finally:
            os.killpg(child.pid, signal.SIGKILL)


def run(command: str, subject: str | Path, options: Mapping[str, object]) -> dict[str, Any]:
    """The JSON document of a command that is done, or whose check has failed."""
    # The child must find this very package, wherever it was imported from.
    start = f"import sys; sys.path[:] = {list(map(str, sys.path))!r}; from {__package__}.__main__ import main; main()"
    arguments = [sys.executable, "-c", start, command, "--json", *flags(options), "--", str(subject)]
    lines = []
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile() as stdout:
        with subprocess.Popen(
            arguments,
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            env={**os.environ, "TMPDIR": scratch},
            start_new_session=True,
        ) as child:
            try:
                for line in child.stderr or []:
                    lines.append(line)
                    if line.startswith("warning: "):
                        warn(line.removeprefix("warning: ").rstrip())
                    else:
                        note(line.rstrip())
                child.wait()
            except BaseException:
                _stop(child)
                raise
        stdout.seek(0)
        document: dict[str, Any] = json.loads(stdout.read() or "{}")
    if document and child.returncode in (_DONE, _CHECK_FAILED):
        return document
    # The parser of the arguments prints no JSON, and ends with advice on the usage.
    said = "".join(lines).removeprefix("error: ").split("\n\nUsage:")[0].split("\n\nFor more")[0].strip()
    message = document.get("error") or said or f"`ofdmgen {command}` ended with status {child.returncode}"
    raise (ValueError if child.returncode == _BAD_INPUT else ToolError)(message)
