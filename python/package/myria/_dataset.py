"""Data that is open, and the calls that are made on it."""

import json
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from . import _dask, _native
from ._errors import DataError, Error, SpecError, warn
from ._fields import Keywords
from ._running import Resources, borrowed, heard
from ._sources import Source, open_source, paths_of
from ._types import Progress


class Dataset:
    """Data that keeps its indexes between calls, so that another view of it is quick. `myria.open` makes one.

    Its arrays are not copied, so they must not change while it is in use.
    """

    def __init__(self, data: Any, keywords: Keywords, keeps: bool, wants_positions: bool = False) -> None:
        self._given = data
        self._reading = keywords.reading
        self._resources = Resources().changed(keywords.running)
        self._progress: Progress = keywords.running.get("progress")
        self._keeps = keeps
        self._wants_positions = wants_positions
        self._start()

    def _start(self) -> None:
        self._process = os.getpid()
        self._lock = threading.RLock()
        self._runner = self._resources.runner(keeps=True) if self._keeps else None
        self._source: Source | None = getattr(self, "_source", None)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_lock", "_runner", "_source")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._start()

    def __repr__(self) -> str:
        return f"<myria.Dataset of {', '.join(self.columns)}>"

    @property
    def columns(self) -> list[str]:
        """The names of its columns, or of a grid's variables."""
        with self._running() as runner:
            return self._open(runner).data.names()

    def _kept(self) -> "Dataset":
        """The same data, with its indexes kept if that pays for drawing it again."""
        if self._keeps or _dask.is_collection(self._given):
            return self
        kept = Dataset(self._given, Keywords({}, self._reading, self._resources._asdict()), True)
        kept._source = self._source
        return kept

    def _open(self, runner: _native.Runner) -> Source:
        if self._source is None:
            self._source = open_source(runner, self._given, self._reading, self._wants_positions)
        return self._source

    def _is_in_memory(self) -> bool:
        return self._source is not None and self._source.is_in_memory

    def _paths(self) -> list[str] | None:
        return paths_of(self._given)

    @contextmanager
    def _running(
        self, keywords: Keywords | None = None, is_quiet: bool = False, keeps: bool = True
    ) -> Iterator[_native.Runner]:
        """A runner for one call, whose errors are told in the caller's terms."""
        if self._process != os.getpid():
            self._start()
        progress = keywords.running.get("progress", self._progress) if keywords else self._progress
        with ExitStack() as stack:
            if self._runner and keeps:
                stack.enter_context(self._lock)
                runner = self._runner
            else:
                runner = stack.enter_context(borrowed(self._resources))
            stack.enter_context(heard(runner, progress, is_quiet))
            try:
                yield runner
            except Error as error:
                if isinstance(error, DataError) and error.column is not None and keywords:
                    _name_keyword(error, keywords)
                if self._source and (failure := self._source.take_failure()):
                    raise error from failure
                raise
        for note in self._source.take_notes() if self._source and not is_quiet else []:
            warn(note)

    def _draw(self, tool: str, keywords: Keywords, is_quiet: bool = False) -> tuple[_native.Picture, _native.Data]:
        fields = json.dumps(keywords.spec)
        is_pooled = _native.can_pool(tool, fields) and _dask.is_collection(self._given)
        with self._running(keywords, is_quiet, keeps=not is_pooled) as runner:
            if is_pooled:
                picture, source = _dask.draw(runner, self._given, tool, keywords.spec, self._reading)
                return picture, source.data
            if _dask.is_collection(self._given) and not is_quiet:
                warn("this picture needs all the rows in one place, so the partitions are brought to this process")
            data = self._open(runner).data
            return runner.render(data, tool, fields), data


def _name_keyword(error: DataError, keywords: Keywords) -> None:
    """Starts the message about a missing column with the keyword that asked for it."""

    def names_it(value: Any) -> bool:
        return (
            any(map(names_it, value)) if isinstance(value, list) else error.column in (value, str(value).split("=")[0])
        )

    for name, value in (keywords.spec | keywords.reading).items():
        if names_it(value):
            error.args = (f"`{name}`: {error}",)
            return


def dataset_for(data: Any, keywords: Keywords, wants_positions: bool = False) -> Dataset:
    """Data for one call."""
    if not isinstance(data, Dataset):
        return Dataset(data, keywords, False, wants_positions)
    for name, value in (keywords.reading | keywords.running).items():
        if name != "progress" and value is not None:
            raise SpecError(f"this data is open already, so `{name}` goes to myria.open")
    return data
