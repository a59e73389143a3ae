"""Errors, warnings and progress. The native module calls these too."""

import inspect
import logging
import warnings


class ToolError(RuntimeError):
    """An external tool is missing, is too old, broke, or ran for too long."""


class TargetError(ValueError):
    """A search found no formats that meet its target."""


class DesignWarning(UserWarning):
    """Something that the command line warns of, such as samples that were clipped."""


def warn(message: str) -> None:
    """Warns at the user's own line."""
    level = 1
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
        level += 1
    warnings.warn(message, DesignWarning, stacklevel=level)


def note(message: str) -> None:
    logging.getLogger("ofdmgen").info("%s", message)
