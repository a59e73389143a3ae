"""Python's values as `--set` assignments."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from typing import Any, Union

import numpy as np

from ._format import Format

Settings = Union[Mapping[str, Any], Iterable[Union[str, "tuple[str, Any]"]], None]
"""`{"params.size": 128}`, the same as pairs, or `["params.size=128"]`."""


def _toml(key: str, value: object) -> str:
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, (int, float)):
        return repr(value)
    if isinstance(value, (str, Format, os.PathLike)):
        return json.dumps(os.fspath(value) if isinstance(value, os.PathLike) else str(value), ensure_ascii=False)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_toml(key, name)} = {_toml(key, item)}" for name, item in value.items()) + "}"
    if isinstance(value, (list, tuple, range)):
        return "[" + ", ".join(_toml(key, item) for item in value) + "]"
    raise ValueError(f"--set {key}: a design file cannot hold a {type(value).__name__}")


def entries(settings: Settings) -> list[str | tuple[str, Any]]:
    if isinstance(settings, str):
        return [settings]
    return list(settings.items() if isinstance(settings, Mapping) else settings or [])


def assignment(entry: str | tuple[str, Any]) -> str:
    """A string stands as it would on the command line."""
    if isinstance(entry, str):
        return entry
    key, value = entry
    return f"{key}={value if isinstance(value, str) else _toml(key, value)}"


def assignments(settings: Settings) -> list[str]:
    return [assignment(entry) for entry in entries(settings)]
