"""What kind of data an object is, and how the engine opens it."""

import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _native
from ._errors import DataError, warn
from ._frames import for_arrow
from ._pynbody import pynbody_variables
from ._stored import NetCdfArray, stored_grid
from ._swiftsimio import swiftsimio_variables, untouched_file
from ._units import ratio, unit_name, unit_of
from ._variables import Slices, Variable, describe, is_a, put_on_grid, sized_dimensions
from ._xarray import of_xarray, xarray_grid

MOST_COLUMNS = 1 << 12


@dataclass
class Source:
    """Data that is open."""

    data: _native.Data
    variables: list[Variable] = field(default_factory=list)
    is_in_memory: bool = False
    # Those of a lazy frame's own code, of which the engine keeps only the text.
    failures: list[Exception] = field(default_factory=list)

    def take_notes(self) -> list[str]:
        notes = [variable.note for variable in self.variables if variable.note]
        for variable in self.variables:
            variable.note = None
        return notes

    def take_failure(self) -> Exception | None:
        failures = [*self.failures, *(variable.failure for variable in self.variables if variable.failure)]
        self.failures.clear()
        for variable in self.variables:
            variable.failure = None
        return failures[0] if failures else None


def paths_of(data: Any) -> list[str] | None:
    """The files, if the data is files."""
    if is_a(data, "h5py", "File") and os.path.isfile(data.filename) and "Header" in data:
        # A snapshot is read by its header, as its file would be.
        data.flush()
        return [data.filename]
    if path := untouched_file(data):
        return [path]
    if is_a(data, "zarr", "Group") and is_a(data.store, "zarr.storage", "LocalStore"):
        return [os.path.join(data.store.root, data.path)]
    names = data if isinstance(data, list | tuple) else [data]
    if names and all(isinstance(name, str | bytes | os.PathLike) for name in names):
        return [os.path.expanduser(os.fsdecode(name)) for name in names]
    return None


def open_source(runner: _native.Runner, data: Any, reading: dict[str, Any], wants_positions: bool = False) -> Source:
    fields = json.dumps(reading)
    if (paths := paths_of(data)) is not None:
        return Source(runner.open_files(paths, fields))
    if particles := pynbody_variables(data) or swiftsimio_variables(data):
        return open_variables(runner, particles, fields)
    if is_a(data, "polars", "LazyFrame"):
        return _lazy(
            runner,
            for_arrow(data).clear().collect(),
            lambda names: _polars_parts(for_arrow(data.select(names))),
            fields,
        )
    if is_a(data, "pyarrow.dataset", "Dataset"):
        return _lazy(runner, data.schema.empty_table(), lambda names: [data.scanner(names).to_reader()], fields)
    if is_a(data, "dask.dataframe", "DataFrame"):
        return _lazy(runner, data._meta_nonempty, lambda names: _dask_parts(data, names), fields)
    if is_a(data, "xarray", "Dataset", "DataArray"):
        return open_variables(runner, xarray_grid(data), fields)
    if stored := stored_grid(data):
        return open_variables(runner, stored, fields)
    data = for_arrow(data)
    if hasattr(data, "__arrow_c_stream__") and not is_a(data, "pandas", "DataFrame", "Series"):
        is_in_memory = hasattr(data, "__len__")
        return Source(runner.open_frame(data, is_in_memory, fields), is_in_memory=is_in_memory)
    return open_variables(runner, variables_of(named_arrays(data, wants_positions)), fields)


def open_variables(runner: _native.Runner, variables: list[Variable], reading: str) -> Source:
    is_grid = any(variable.dimensions for variable in variables)
    data = runner.open_grid(variables, reading) if is_grid else runner.open_columns(variables, reading)
    return Source(data, variables, is_in_memory=not is_grid)


def _lazy(runner: _native.Runner, example: Any, parts: Callable[[list[str]], Iterable[Any]], reading: str) -> Source:
    failures: list[Exception] = []

    def watched(names: list[str]) -> Iterator[Any]:
        try:
            yield from parts(names)
        except Exception as failure:
            failures.append(failure)
            raise

    return Source(runner.open_lazy_frame(example, watched, reading), failures=failures)


def _polars_parts(query: Any) -> Iterable[Any]:
    return iter(query.collect_batches()) if hasattr(query, "collect_batches") else [query.collect()]


def _dask_parts(frame: Any, names: list[str]) -> Iterator[Any]:
    for part in frame[[column for column in frame.columns if str(column) in names]].to_delayed():
        yield part.compute()


def named_arrays(data: Any, wants_positions: bool = False) -> list[tuple[str, Any]]:
    """Each array with a name of its own. As in a file, the second `a` is `a.1`."""
    repeats: dict[str, int] = {}
    named = []
    for name, values in _named_arrays(data, wants_positions):
        while name in repeats:
            repeats[name] += 1
            name = f"{name}.{repeats[name]}"
        repeats[name] = 0
        named.append((name, values))
    return named


def _readable(values: Any) -> Any:
    return NetCdfArray(values, is_decoded=True) if is_a(values, "netCDF4", "Variable") else values


def _named_arrays(data: Any, wants_positions: bool) -> list[tuple[str, Any]]:
    if is_a(data, "pandas", "DataFrame"):
        named = [(str(name), values) for name, values in data.items()]
        for level, name in enumerate(data.index.names):
            index = data.index.get_level_values(level)
            if (name is not None or index.dtype.kind == "M") and name not in data.columns:
                named.append(("index" if name is None else str(name), index))
        return named
    if isinstance(data, Mapping):
        named = [(str(name), _readable(values)) for name, values in data.items() if not isinstance(values, Mapping)]
        return [pair for name, values in named for pair in _members(name, values, len(named) > 1 and _is_table(named))]
    if hasattr(data, "colnames"):
        return [pair for name in data.colnames for pair in _members(name, data[name], True)]
    array = np.asarray(data) if isinstance(data, list | tuple) and data else _readable(data)
    dimensions = len(getattr(array, "shape", ()))
    if not dimensions or is_a(data, "pandas", "Series"):
        kinds = "a path, a dict of arrays, a frame, an array or an xarray object"
        raise DataError(f"the data cannot be a {type(data).__name__}; give {kinds}")
    if getattr(array.dtype, "names", None) or dimensions > 2:
        return _members("" if array.dtype.names else "values", array, dimensions == 1)
    if dimensions == 1:
        return [("c0", array)]
    if array.shape[1] > MOST_COLUMNS:
        raise DataError(f"an array of shape {array.shape} is no table; its first axis must be the rows")
    names = "xyz" if wants_positions and array.shape[1] == 3 else [f"c{column}" for column in range(array.shape[1])]
    return [(name, _column(array, column)) for column, name in enumerate(names)]


def _is_table(named: list[tuple[str, Any]]) -> bool:
    """Whether some are columns, and all have as many rows as those."""
    shapes = [getattr(values, "shape", None) or np.shape(values) for _, values in named]
    rows = {shape[0] for shape in shapes if len(shape) == 1}
    return len(rows) == 1 and all(len(shape) < 2 or len(shape) == 2 and shape[0] in rows for shape in shapes)


def _members(name: str, values: Any, splits_vectors: bool) -> list[tuple[str, Any]]:
    """An array, or each member of its records or vectors."""
    if members := getattr(getattr(values, "dtype", None), "names", None):
        prefix = f"{name}." if name else ""
        member = values.fields if is_a(values, "h5py", "Dataset") else values.__getitem__
        parts = [(prefix + key, member(key)) for key in members]
        return [pair for key, part in parts for pair in _members(key, _Selected.of(values, part), splits_vectors)]
    shape: tuple[int, ...] = getattr(values, "shape", ())
    if splits_vectors and len(shape) == 2 and shape[1] <= MOST_COLUMNS:
        return [(f"{name}[{column}]", _column(values, column)) for column in range(shape[1])]
    return [(name, values)]


class _Selected:
    """Part of an array on disk, which is read only when some of its rows are."""

    def __init__(self, whole: Any, read: Callable[[Slices], Any]) -> None:
        self.read = read
        example = read((slice(0, 0),))
        self.dtype = example.dtype
        self.shape = (whole.shape[0], *example.shape[1:])
        self.chunks = getattr(whole, "chunks", None)
        self.attrs = getattr(whole, "attrs", None)

    @classmethod
    def of(cls, whole: Any, member: Any) -> Any:
        is_lazy = is_a(whole, "h5py", "Dataset") and len(whole.shape) == 1
        return cls(whole, lambda slices: member[slices[0]][:, *slices[1:]]) if is_lazy else member

    def __getitem__(self, slices: slice | Slices) -> Any:
        return self.read(slices if isinstance(slices, tuple) else (slices,))


def _column(array: Any, column: int) -> Any:
    if isinstance(array, np.ndarray) or hasattr(array, "dask") or unit_of(array) is not None:
        return array[:, column]
    return _Selected(array, lambda slices: array[slices[0], column])


def variables_of(named: list[tuple[str, Any]], objects_are_text: bool = False) -> list[Variable]:
    """Columns of one length, or else the variables of a grid whose dimensions are named after their lengths."""
    variables = [
        of_xarray(name, values)
        if is_a(values, "xarray", "DataArray", "Variable")
        else describe(name, values, objects_are_text)
        for name, values in named
    ]
    _match_units(variables)
    variables = [variable for variable in variables if variable.shape]
    if not variables:
        raise DataError("the data has no arrays")
    if any(len(variable.shape) > 1 for variable in variables):
        for variable in variables:
            put_on_grid(variable, sized_dimensions(variable.shape))
        return variables
    first = variables[0]
    for variable in variables:
        if variable.shape != first.shape:
            counts = f"{variable.shape[0]:,} rows, but {first.name!r} has {first.shape[0]:,}"
            raise DataError(f"column {variable.name!r} has {counts}")
    return variables


def _match_units(variables: list[Variable]) -> None:
    """Gives y and z the unit of x, so that places have one in every picture."""
    named = {variable.name: variable for variable in variables if variable.unit is not None}
    if all(name in named for name in "xyz"):
        wanted = named["x"].unit
        for name in "yz":
            # If they measure different things, they are no positions.
            if (factor := ratio(named[name].unit, wanted)) and factor != 1:
                named[name].rescale(factor, wanted)
                warn(f"{name!r} is converted to {unit_name(wanted)}, the unit of 'x'")
