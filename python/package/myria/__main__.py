"""The `myria` program."""

import os
import signal
import sys

from ._native import program_environment, run_program


def main() -> int:
    # Python's own handler would only note Ctrl-C, for when the program has ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.environ.update(program_environment())
    return run_program(["myria", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
