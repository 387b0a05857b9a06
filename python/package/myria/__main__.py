"""The `myria` program."""

import glob
import os
import signal
import sys

from ._native import program_environment, run_program


def _expanded(word: str) -> list[str]:
    """The files that a pattern such as `snapshot_*` matches, which the shells of Windows leave to a program."""
    return sorted(glob.glob(word)) or [word]


def main() -> int:
    # Python's own handler would only note Ctrl-C, for when the program has ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.environ.update(program_environment())
    words = sys.argv[1:]
    if os.name == "nt":
        words = [name for word in words for name in _expanded(word)]
    return run_program(["myria", *words])


if __name__ == "__main__":
    sys.exit(main())
