"""Drawing a Dask collection on its workers. Only what each partition adds up to leaves them.

The engine stops at each point where the parts must be pooled, such as their extent and then their bins. Each point is
one graph: a task for each partition, and a tree of tasks that merge.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from . import _native
from ._errors import DataError
from ._running import Resources, borrowed
from ._sources import Source, named_arrays, open_variables, variables_of
from ._variables import Variable, is_a

Findings: TypeAlias = list[bytes]
# How many findings one task merges.
FAN_IN = 8


def is_collection(data: Any) -> bool:
    """Whether it is a frame, an array of rows or a dict of columns, all of Dask."""
    if isinstance(data, dict):
        return bool(data) and all(is_a(values, "dask.array", "Array") and values.ndim == 1 for values in data.values())
    return is_a(data, "dask.dataframe", "DataFrame") or is_a(data, "dask.array", "Array") and data.ndim <= 2


@dataclass(frozen=True)
class Job:
    """What every task is told."""

    tool: str
    spec: str
    reading: str
    # The columns, with no rows.
    empty: Any
    known: tuple[Findings, ...] = ()

    def open(self, runner: _native.Runner, part: Any = None) -> Source:
        """A partition, which may lack the columns that are not needed, as a table that has them all."""
        variables = _variables(self.empty)
        if part is not None:
            own = {variable.name: variable for variable in _variables(part)}
            shape = next(iter(own.values())).shape
            for place, usual in enumerate(variables):
                found = own.get(usual.name, usual)
                variables[place] = replace(usual, shape=shape, take=found.take, native=found.native)
        return open_variables(runner, variables, self.reading)

    def find(self, part: Any, *others: Findings) -> Findings:
        # A worker runs a task on each of its threads.
        with borrowed(Resources(threads=1, backend="cpu")) as runner:
            try:
                found = runner.step(self.open(runner, part).data, self.tool, self.spec, self.known, others)
            finally:
                runner.messages()
        if not isinstance(found, tuple):
            raise DataError("the partitions do not have the same columns")
        return found[0]


def _variables(part: Any) -> list[Variable]:
    # What Python objects hold can differ from one partition to the next.
    return variables_of(named_arrays(part), objects_are_text=True)


def _arrays(data: Any) -> dict[str, Any]:
    """The columns of arrays, all cut at the same rows."""
    import dask.array

    columns = dict(named_arrays(data)) if not isinstance(data, Mapping) else {str(k): v for k, v in data.items()}
    if len({values.chunks for values in columns.values()}) > 1 and any(v.size == v.size for v in columns.values()):
        if len({values.shape for values in columns.values()}) > 1:
            raise DataError("the columns differ in length")
        unified = dask.array.core.unify_chunks(*(item for values in columns.values() for item in (values, "i")))[1]
        return dict(zip(columns, unified))
    return columns


def _partitions(data: Any, names: list[str]) -> list[Any]:
    if not isinstance(data, dict):
        return list(data[[column for column in data.columns if str(column) in names]].to_delayed())
    import dask

    chosen = [name for name in data if name in names]
    blocks = zip(*(data[name].to_delayed() for name in chosen))
    return [dask.delayed(dict(zip(chosen, row))) for row in blocks]


def draw(
    runner: _native.Runner, data: Any, tool: str, spec: dict[str, Any], reading: dict[str, Any]
) -> tuple[_native.Picture, Source]:
    import dask

    if is_a(data, "dask.dataframe", "DataFrame"):
        empty = data._meta
    else:
        data = _arrays(data)
        empty = {name: values._meta for name, values in data.items()}
    job = Job(tool, json.dumps(spec), json.dumps(reading), empty)
    source = job.open(runner)
    while isinstance(found := runner.step(source.data, tool, job.spec, job.known, []), tuple):
        # Until all is known, what is noted is of no rows.
        runner.messages()
        shared = dask.delayed(job, traverse=False)
        find = dask.delayed(Job.find)
        tasks = [find(shared, part) for part in _partitions(data, found[1])]
        while len(tasks) > 1:
            tasks = [find(shared, None, *tasks[first : first + FAN_IN]) for first in range(0, len(tasks), FAN_IN)]
        job = replace(job, known=(*job.known, tasks[0].compute()))
    return found, source
