"""One array of any library, as the engine reads it: where it lies if it can, or else a piece at a time."""

import bisect
import datetime
import itertools
import numbers
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ._forking import ProcessLock
from ._units import spelled_out, unit_attributes, unit_name, unit_of

Array: TypeAlias = np.ndarray[Any, Any]
Slices: TypeAlias = tuple[slice, ...]

# The whole number that stands for no value, which is also NumPy's "not a time".
MISSING = np.iinfo(np.int64).min
LIMITS = (np.datetime64("1677-09-22", "D"), np.datetime64("2262-04-11", "D"))
MOST_BLOCK_BYTES = 256 << 20
# An attribute of more numbers is data of its own, and none that the conventions read.
MOST_ATTRIBUTE_NUMBERS = 4096
# The libraries whose arrays several threads may read at once. All others are read under `library_lock`, since such as
# netCDF4 let go of the interpreter and then crash.
THREAD_SAFE = ("dask", "zarr", "h5py")
library_lock = ProcessLock()


class Piece(NamedTuple):
    """Flat float32, float64 or int64. With `names` they are codes, and with `gaps` the bits of unsigned numbers."""

    values: Array
    names: list[str] | None = None
    gaps: bytes | None = None


@dataclass
class Variable:
    name: str
    # float32, float64, int64, time, text or other.
    kind: str
    shape: tuple[int, ...]
    take: Callable[[Slices], Piece]
    # All of it, if it needs no converting.
    native: Array | None = None
    dimensions: list[str] = field(default_factory=list)
    attributes: dict[str, str] = field(default_factory=dict)
    # The attributes that are numbers, as float32, float64 or int64.
    numbers: dict[str, Array] = field(default_factory=dict)
    # How its integers are stored, which the conventions of NetCDF go by.
    integer_bytes: int = 8
    is_unsigned: bool = False
    has_default_fill: bool = False
    # The unit as its own library has it.
    unit: Any = None
    # What reading has found that the caller should know.
    note: str | None = None
    # The categories, if they have an order.
    order: list[str] = field(default_factory=list)
    # The latest exception of `read`, of which the engine keeps only the text.
    failure: Exception | None = None

    def read(self, ends: list[tuple[int, int]]) -> Piece:
        try:
            return self.take(tuple(slice(*pair) for pair in ends))
        except Exception as failure:
            self.failure = failure
            raise

    def rescale(self, factor: float, unit: Any) -> None:
        take = self.take

        def rescaled(slices: Slices) -> Piece:
            values = take(slices).values
            return Piece(np.where(values == MISSING, np.nan, values * np.float64(factor)))

        self.take = rescaled
        self.kind = "float64"
        self.native = None
        self.unit = unit
        self.attributes = self.attributes | {"units": unit_name(unit), "myria_unit": spelled_out(unit)}


def is_a(value: object, module: str, *classes: str) -> bool:
    """Whether it is of a class of a library, which is not imported for the asking."""
    return any(isinstance(value, getattr(sys.modules.get(module), name, ())) for name in classes)


def describe(
    name: str, values: Any, objects_are_text: bool = False, attributes: Mapping[Any, Any] | None = None
) -> Variable:
    """An array with these `attributes`, or else with its own."""
    attributes = dict(getattr(values, "attrs", None) or {} if attributes is None else attributes)
    if (unit := unit_of(values)) is not None:
        attributes |= unit_attributes(values, unit)
        values = values.magnitude if is_a(values, "pint", "Quantity") else values
    if is_a(values, "polars", "Series") or is_a(values, "pyarrow", "Array", "ChunkedArray"):
        attributes |= _zone_of_arrow(values)
        values = _of_arrow(values)
    if is_a(values, "pandas", "Series", "Index"):
        values = values.to_numpy() if isinstance(values.dtype, np.dtype) else values.array
    if is_a(values, "pandas.api.extensions", "ExtensionArray"):
        variable = _of_pandas(name, values)
    else:
        variable = _of_array(name, values, objects_are_text)
    variable.unit = unit
    _add_attributes(variable, attributes)
    return variable


def sized_dimensions(shape: tuple[int, ...]) -> list[str]:
    """Names for the dimensions of an array, after their lengths."""
    repeats = [shape[:axis].count(size) for axis, size in enumerate(shape)]
    return [f"dim_{size}" + (f"_{n + 1}" if n else "") for size, n in zip(shape, repeats)]


def put_on_grid(variable: Variable, dimensions: list[str]) -> None:
    variable.dimensions = dimensions
    if variable.kind == "time":
        variable.kind = "int64"
        variable.attributes["units"] = "nanoseconds since 1970-01-01"


def _zone_of_arrow(column: Any) -> dict[str, str]:
    zone = (
        getattr(column.dtype, "time_zone", None)
        if is_a(column, "polars", "Series")
        else getattr(column.type, "tz", None)
    )
    return {"time_zone": zone} if zone else {}


def _of_arrow(column: Any) -> Array:
    """A column of Polars or PyArrow. Left to themselves they round integers to floats if any is null."""
    if is_a(column, "polars", "Series"):
        if column.dtype.is_integer() and column.null_count():
            return np.ma.MaskedArray(column.fill_null(0).to_numpy(), column.is_null().to_numpy())
    elif sys.modules["pyarrow"].types.is_dictionary(column.type):
        return _of_arrow(column.cast(column.type.value_type))
    elif sys.modules["pyarrow"].types.is_integer(column.type) and column.null_count:
        return np.ma.MaskedArray(np.asarray(column.fill_null(0)), np.asarray(column.is_null()))
    return np.asarray(column)


def _add_attributes(variable: Variable, attributes: Mapping[Any, Any]) -> None:
    for key, value in attributes.items():
        if isinstance(value, bytes):
            value = value.decode(errors="replace")
        if isinstance(value, str):
            variable.attributes.setdefault("units" if key == "unit" else str(key), value)
        elif (found := _attribute_numbers(value)) is not None:
            variable.numbers[str(key)] = found
    if variable.attributes.get("units") in ("", "dimensionless"):
        del variable.attributes["units"]


def _attribute_numbers(value: Any) -> Array | None:
    is_list = isinstance(value, list | tuple) and all(isinstance(item, numbers.Real) for item in value)
    if not is_list and not isinstance(value, numbers.Real | np.ndarray):
        return None
    values = np.ravel(np.asarray(value))
    if values.dtype.kind not in "fiub" or not 0 < values.size <= MOST_ATTRIBUTE_NUMBERS:
        return None
    is_huge = values.dtype.kind == "u" and values.max() >= 2**63
    plain = np.array(values, "float64" if is_huge else _kind(values.dtype))
    # A type that spells out its byte order, as those of h5py do, is one that the engine does not know.
    return np.asarray(plain.view(plain.dtype.type))


def _of_categorical(name: str, array: Any) -> Variable:
    """Categories that are numbers or times are those, unless they have an order that is not their own."""
    categories, codes = array.categories, array.codes
    is_numeric = categories.dtype.kind in "iu" and (not array.ordered or categories.is_monotonic_increasing)
    if len(categories) and (is_numeric or categories.dtype.kind in "fMm"):
        variable = describe(name, categories)
        known = variable.take((slice(0, len(categories)),))
        if known.gaps is None:
            # The code of a missing value is -1.
            values = np.append(known.values, np.nan if known.values.dtype.kind == "f" else MISSING)
            values = values.astype(known.values.dtype)
            return replace(variable, shape=codes.shape, take=lambda rows: Piece(values[codes[rows]]), native=None)
    names = [str(category) for category in categories]
    order = names if array.ordered else []
    return Variable(name, "text", codes.shape, lambda rows: Piece(codes[rows].astype(np.int64), names), order=order)


def _of_pandas(name: str, array: Any) -> Variable:
    shape = (len(array),)
    kind = array.dtype.kind
    if hasattr(array, "categories"):
        return _of_categorical(name, array)
    if hasattr(array, "to_timestamp"):
        return _of_pandas(name, array.to_timestamp())
    if kind in "Mm":
        import pandas

        def times(rows: Slices) -> Piece:
            index = (pandas.DatetimeIndex if kind == "M" else pandas.TimedeltaIndex)(array[rows[0]])
            return piece((index.tz_convert(None) if zone else index).to_numpy())

        zone = getattr(pandas.DatetimeIndex(array[:0]), "tz", None) if kind == "M" else None
        attributes = {"units": "s"} if kind == "m" else {"time_zone": _zone_name(zone)} if zone else {}
        return Variable(name, "time" if kind == "M" else "float64", shape, times, attributes=attributes)
    if kind in "biuf":
        plain = np.dtype(getattr(array.dtype, "numpy_dtype", None) or array.dtype.subtype)

        def masked(rows: Slices) -> Piece:
            part = array[rows[0]]
            return piece(np.ma.MaskedArray(part.to_numpy(plain, na_value=plain.type(0)), np.asarray(part.isna())))

        return Variable(name, _kind(plain), shape, masked)

    def words(rows: Slices) -> Piece:
        codes, names = array[rows[0]].factorize()
        return Piece(codes.astype(np.int64), [str(name) for name in names])

    if kind == "O" and "string" not in type(array.dtype).__name__.lower() + str(array.dtype):
        return _of_array(name, np.asarray(array, object), False)
    return Variable(name, "text", shape, words)


def _zone_name(zone: datetime.tzinfo) -> str:
    # dateutil has only the zone's file to go by, or its offset.
    name = re.sub(r".*zoneinfo/|.*tzfile\('|'\)$", "", str(zone))
    if name.startswith(("tz", "pytz.")) and (offset := zone.utcoffset(None)) is not None:
        name = str(datetime.timezone(offset))
    return name.removeprefix("UTC") if name.startswith(("UTC+", "UTC-")) else name


def _kind(dtype: np.dtype[Any]) -> str:
    if dtype.kind == "f":
        return "float32" if dtype.itemsize <= 4 else "float64"
    kinds = {"b": "int64", "i": "int64", "u": "int64", "m": "float64", "M": "time"}
    return "text" if dtype.kind in "OSTU" else kinds.get(dtype.kind, "other")


def _of_array(name: str, values: Any, objects_are_text: bool) -> Variable:
    if not isinstance(getattr(values, "dtype", None), np.dtype):
        values = np.asarray(values)
    if values.dtype.kind == "O" and isinstance(values, np.ndarray) and not objects_are_text:
        values = _of_objects(values)
    source = _Blocks.around(_OneAtATime.around(values))
    variable = Variable(name, _kind(values.dtype), tuple(values.shape), lambda slices: piece(source[slices]))
    if (chunks := _chunk_shape(values)) is not None:
        variable.numbers["myria_chunks"] = np.array(chunks, np.int64)
    if values.dtype.kind in "iu":
        variable.integer_bytes = values.dtype.itemsize
        variable.is_unsigned = values.dtype.kind == "u"
    if values.dtype.kind == "m":
        variable.attributes["units"] = "s"
    if isinstance(values, np.ndarray) and not np.any(getattr(values, "mask", False)):
        plain = np.asarray(getattr(values, "unmasked", values))
        plain = plain.view(np.int64) if plain.dtype == np.dtype("M8[ns]") else plain
        if plain.dtype in (np.float32, np.float64, np.int64) and plain.flags.c_contiguous and plain.flags.aligned:
            variable.native = plain.view(plain.dtype.type)
    return variable


def _chunk_shape(array: Any) -> list[int] | None:
    """The largest chunk, if it has any. A reduction then reads whole ones."""
    chunks = getattr(array, "chunks", None) or getattr(array, "encoding", {}).get("chunksizes")
    if not chunks or len(chunks) != len(array.shape):
        return None
    return [max(side) if isinstance(side, tuple) else side for side in chunks]


def _is_missing(cell: Any) -> bool:
    return cell is None or type(cell).__name__ in ("NAType", "NaTType", "MaskedConstant") or _is_nan(cell)


def _is_nan(cell: Any) -> bool:
    return isinstance(cell, float | np.floating) and bool(np.isnan(cell))


def _of_objects(cells: Array) -> Array:
    """Python's own numbers or dates as an array of those. Anything else stays, and is text."""
    first = next((cell for cell in cells.flat if not _is_missing(cell)), None)
    if not isinstance(first, numbers.Number | datetime.date) or isinstance(first, complex):
        return cells
    gaps = np.fromiter(map(_is_missing, cells.flat), bool, cells.size).reshape(cells.shape)
    present = cells[~gaps]
    if all(isinstance(cell, datetime.date) for cell in present):
        converted = np.array([_in_utc(cell) for cell in present], "M8[us]")
    elif all(isinstance(cell, numbers.Integral) and MISSING < int(cell) < -MISSING for cell in present):
        converted = present.astype(np.int64)
    elif all(isinstance(cell, numbers.Number) and not isinstance(cell, complex) for cell in present):
        converted = present.astype(np.float64)
    else:
        return cells
    whole = np.zeros(cells.shape, converted.dtype)
    whole[~gaps] = converted
    return np.ma.MaskedArray(whole, gaps)


def _in_utc(date: datetime.date) -> datetime.date:
    if isinstance(date, datetime.datetime) and date.tzinfo:
        return date.astimezone(datetime.UTC).replace(tzinfo=None)
    return date


def is_out_of_range(times: Array) -> Array:
    """Whether each is too early or too late for a column of times."""
    days = times.astype("M8[D]")
    return np.asarray((days < LIMITS[0]) | (days >= LIMITS[1]))


def piece(part: Any) -> Piece:
    """Any values as the engine takes them."""
    mask = getattr(part, "mask", None)
    gaps = np.ravel(mask) if isinstance(mask, np.ndarray) and mask.any() else None
    values = np.ravel(np.asarray(getattr(part, "unmasked", part)))
    kind = values.dtype.kind
    names = None
    if kind in "OSTU":
        values, names = _coded(values)
    elif kind == "u" and values.dtype.itemsize == 8 and values.max(initial=0) >= 2**63:
        flags = bytes(len(values)) if gaps is None else gaps.tobytes()
        return Piece(values.astype(np.uint64).view(np.int64), gaps=flags)
    elif kind == "M":
        values = np.where(is_out_of_range(values), np.datetime64("NaT", "D"), values)
        values = values.astype("M8[ns]").view(np.int64)
    elif kind == "m":
        values = values / np.timedelta64(1, "s")
    values = np.require(values, _kind(values.dtype), ("C", "A"))
    if gaps is not None:
        values = np.where(gaps, values.dtype.type(np.nan if values.dtype.kind == "f" else MISSING), values)
    return Piece(values.view(values.dtype.type), names)


def _coded(cells: Array) -> tuple[Array, list[str]]:
    codes: dict[str, int] = {}

    def code(cell: Any) -> int:
        if type(cell) is not str:
            if _is_missing(cell):
                return -1
            cell = cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
        return codes.setdefault(cell, len(codes))

    return np.fromiter(map(code, cells.tolist()), np.int64, len(cells)), list(codes)


class _OneAtATime:
    """An array on disk, which one thread reads at a time."""

    def __init__(self, array: Any) -> None:
        self.array = array
        self.shape = array.shape
        self.dtype = array.dtype
        self.chunks = getattr(array, "chunks", None)

    @classmethod
    def around(cls, array: Any) -> Any:
        is_safe = isinstance(array, np.ndarray) or type(array).__module__.split(".")[0] in THREAD_SAFE
        return array if is_safe else cls(array)

    def __getitem__(self, slices: slice | Slices) -> Any:
        with library_lock.held():
            part = self.array[slices]
            # xarray reads nothing until it is asked for the values.
            return part.values if is_a(part, "xarray", "Variable") else part


class _Blocks:
    """An array that is stored or worked out in chunks. The latest few along its first axis are kept, as the engine
    asks for smaller pieces, each of which would cost a whole chunk."""

    def __init__(self, array: Any, edges: list[int]) -> None:
        self.array = array
        self.edges = edges
        self.chunk = _chunk_shape(array) or []
        self.kept: dict[int, Any] = {}
        self.lock = ProcessLock()

    @classmethod
    def around(cls, array: Any) -> Any:
        chunks = getattr(array, "chunks", None)
        if not chunks or not array.shape[0]:
            return array
        row_bytes = array.dtype.itemsize * int(np.prod(array.shape[1:]))
        if isinstance(chunks[0], tuple):
            edges = [0, *itertools.accumulate(chunks[0])]
        else:
            step = chunks[0] * max(1, (4 << 20) // max(1, chunks[0] * row_bytes))
            edges = [*range(0, array.shape[0], step), array.shape[0]]
        return cls(array, edges) if int(np.diff(edges).max()) * row_bytes <= MOST_BLOCK_BYTES else array

    def __getitem__(self, slices: Slices) -> Any:
        rows = slices[0]
        if self._is_read_once(slices):
            part = self.array[slices]
            return part.compute() if hasattr(part, "compute") else part
        parts = []
        for number in range(bisect.bisect_right(self.edges, rows.start) - 1, bisect.bisect_left(self.edges, rows.stop)):
            start = self.edges[number]
            parts.append(self._block(number)[slice(max(rows.start - start, 0), rows.stop - start), *slices[1:]])
        if len(parts) == 1:
            return parts[0]
        join = np.ma.concatenate if any(map(np.ma.isMaskedArray, parts)) else np.concatenate
        return join(parts) if parts else np.empty(0, self.array.dtype)

    def _is_read_once(self, slices: Slices) -> bool:
        """Whether it is a reduction's piece of chunks with several rows, which has all that is needed of those."""
        rows, size = slices[0], self.chunk[0]
        has_whole_chunks = rows.start % size == 0 and (rows.stop % size == 0 or rows.stop == self.array.shape[0])
        is_narrow = any(part.stop - part.start < side for part, side in zip(slices[1:], self.array.shape[1:]))
        return has_whole_chunks and is_narrow and rows.stop - rows.start > 1

    def _block(self, number: int) -> Any:
        with self.lock.held():
            if number not in self.kept:
                if len(self.kept) >= 3:
                    del self.kept[next(iter(self.kept))]
                block = self.array[self.edges[number] : self.edges[number + 1]]
                self.kept[number] = block.compute() if hasattr(block, "compute") else block
            return self.kept[number]
