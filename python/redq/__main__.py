"""The `redq` command."""

import signal
import sys

from redq import _native


def main() -> int:
    """Runs the command on this process's arguments, and returns its exit status."""
    # Python would hold Ctrl-C back until the command had finished.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.run_command(["redq", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
