"""The `orogen` command."""

import os
import signal
import sys

from . import _orogen


def main() -> None:
    """Runs the command of this process's arguments, and exits with its code."""
    # The command catches Ctrl-C itself, to remove what it has not finished.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if sys.platform == "linux" and "XDG_RUNTIME_DIR" not in os.environ:
        # With no desktop session, Mesa's layer that sorts adapters prints an error.
        os.environ["NODEVICE_SELECT"] = "1"
    sys.exit(_orogen.command(["orogen", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
