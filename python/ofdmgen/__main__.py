"""The `ofdmgen` command."""

import signal
import sys
import sysconfig
from pathlib import Path

from . import _native


def _launcher() -> Path:
    """The script that starts this command again, as a cluster's tasks must."""
    started = Path(sys.argv[0])
    return started if started.stem == "ofdmgen" else Path(sysconfig.get_path("scripts")) / "ofdmgen"


def main() -> None:
    # Python's handler only leaves a note for Python code, and none runs until the command ends.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(["ofdmgen", *sys.argv[1:]], _launcher()))


if __name__ == "__main__":
    main()
