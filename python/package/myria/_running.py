"""The threads that jobs run on, and what those tell the caller."""

import operator
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from . import _native
from ._errors import DataWarning, Note, SpecError, warn
from ._types import Progress

# Quicker work shows no progress.
QUIET_SECONDS = 1.0
MOST_IDLE = 4


class Resources(NamedTuple):
    threads: int | None = None
    memory: int | None = None
    backend: str = "auto"
    adapter: str | None = None

    def changed(self, running: dict[str, Any]) -> "Resources":
        """These, with what the keywords of a call say."""
        return Resources(
            _count("threads", running.get("threads"), 4096) or self.threads,
            _count("memory", running.get("memory"), 2**63) or self.memory,
            str(running.get("backend") or self.backend),
            self.adapter if running.get("adapter") is None else str(running["adapter"]),
        )

    def runner(self, keeps: bool) -> _native.Runner:
        return _native.Runner(keeps, self.threads, self.memory, self.backend, self.adapter)


def _count(name: str, value: Any, most: int) -> int | None:
    if value is None:
        return None
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not hasattr(value, "__index__") or not 1 <= operator.index(value) <= most:
        raise SpecError(f"`{name}` must be a whole number from 1 to {most:,}, not {value!r}")
    return operator.index(value)


# Runners that no call is using. A child of a fork has none of their threads.
_idle: list[tuple[Resources, _native.Runner]] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


@contextmanager
def borrowed(resources: Resources | None = None) -> Iterator[_native.Runner]:
    """A runner that keeps nothing, for this thread alone."""
    resources = resources or Resources()
    try:
        theirs, runner = _idle.pop()
    except IndexError:
        theirs = None
    if theirs != resources:
        runner = resources.runner(keeps=False)
    try:
        yield runner
    finally:
        if len(_idle) < MOST_IDLE:
            _idle.append((resources, runner))


def is_in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


class Meter:
    """One line on standard error, which is wiped at the end."""

    def __init__(self) -> None:
        self.due = time.monotonic() + QUIET_SECONDS
        self.width = 0

    def __call__(self, stage: str, fraction: float | None) -> None:
        if time.monotonic() >= self.due:
            self.due = time.monotonic() + 0.2
            self.show(f"myria: {stage}" + (f" {fraction:.0%}" if fraction else " ..."))

    def show(self, line: str) -> None:
        if line or self.width:
            print(f"\r{line:{self.width}}", end="" if line else "\r", file=sys.stderr, flush=True)
            self.width = len(line)


@contextmanager
def heard(runner: _native.Runner, progress: Progress, is_quiet: bool = False) -> Iterator[None]:
    """Shows the progress of a runner's jobs, and then warns of what they noted."""
    if progress is None:
        progress = is_in_notebook() or bool(sys.stderr and sys.stderr.isatty())
    meter = Meter()
    runner.watch(progress if callable(progress) else meter if progress else None)
    try:
        yield
    finally:
        runner.watch(None)
        meter.show("")
        messages = runner.messages()
    for is_warning, text in [] if is_quiet else dict.fromkeys(messages):
        warn(text, DataWarning if is_warning else Note)
