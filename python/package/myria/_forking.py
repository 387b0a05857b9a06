"""Locks that the child of a fork cannot be left waiting for, though it has none of its parent's other threads."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

Value = TypeVar("Value")


class kept_property(cached_property[Value]):
    """A `cached_property` without the lock that Python 3.11 gives it. Two threads may both work out the value."""

    # The types are those of the class above.
    if not TYPE_CHECKING:

        def __get__(self, instance: Any, owner: type[Any] | None = None) -> Any:
            if instance is None:
                return self
            return vars(instance).setdefault(self.attrname, self.func(instance))


class ProcessLock:
    """A lock that each process has one of."""

    def __init__(self) -> None:
        self._locks: dict[int, threading.RLock] = {}

    def held(self) -> "threading.RLock":
        return self._locks.setdefault(os.getpid(), threading.RLock())


class _Gate:
    """Makes a fork wait for short work of other threads, and such work for a fork."""

    def __init__(self) -> None:
        self._start()

    def _start(self) -> None:
        self._change = threading.Condition()
        self._inside: list[int] = []
        self._forks = 0

    @contextmanager
    def passed(self) -> Iterator[None]:
        thread = threading.get_ident()
        with self._change:
            self._change.wait_for(lambda: not self._forks or thread in self._inside)
            self._inside.append(thread)
        try:
            yield
        finally:
            with self._change:
                self._inside.remove(thread)
                self._change.notify_all()

    def _close(self) -> None:
        with self._change:
            self._forks += 1
            self._change.wait_for(lambda: set(self._inside) <= {threading.get_ident()})

    def _open(self) -> None:
        with self._change:
            self._forks -= 1
            self._change.notify_all()


# The native code that makes figures has fonts and tables behind locks of its own.
figures = _Gate()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=figures._close, after_in_parent=figures._open, after_in_child=figures._start)
