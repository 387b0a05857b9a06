"""From keywords to the fields of the engine's specs."""

import datetime
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from . import _catalogues, _options
from ._errors import KeywordError, SpecError
from ._options import CATALOGUES, OPTIONS, READING, RUNNING, Option
from ._tables import Halos
from ._units import is_unit, spelled_lengths, spelled_out

# The kinds that are text, though a caller may well give a number, such as the position of a column.
TEXTS = ("column", "word")


class Keywords(NamedTuple):
    """The keywords of one call, by what they are for. The first two hold only what JSON can."""

    spec: dict[str, Any]
    reading: dict[str, Any]
    running: dict[str, Any]


def sort(tool: str, keywords: Mapping[str, Any]) -> Keywords:
    own = OPTIONS.get(tool, {})
    found = Keywords({}, {}, {})
    for name, value in keywords.items():
        if name in RUNNING:
            found.running[name] = value
        elif name not in own and name not in READING:
            import difflib

            nearest = difflib.get_close_matches(name, _options.of(tool), 1)
            hint = f"; did you mean `{nearest[0]}`?" if nearest else ""
            raise KeywordError(f"{tool}() has no keyword `{name}`{hint}")
        elif value is None:
            continue
        elif name in CATALOGUES and isinstance(value, Halos):
            found.spec[name] = _catalogues.path_of(value, needs_members=keywords.get("halo") is not None)
        elif name in own:
            found.spec[name] = _field(own[name], value)
        else:
            found.reading[name] = _field(READING[name], value)
    return found


def _field(option: Option, value: object) -> object:
    if option.name == "where":
        return _tests(value)
    if option.kind == "path" and not isinstance(value, str | os.PathLike | list | tuple):
        raise SpecError(f"`{option.name}` takes the path of a file, not a {type(value).__name__}")
    if isinstance(value, Mapping):
        settings = [[_columns(option, column), _setting(option, said)] for column, said in value.items()]
        return settings if option.is_list or len(settings) != 1 else settings[0]
    if option.kind == "column":
        # A tuple is the label of one column in pandas' MultiIndex.
        if not option.is_list and isinstance(value, tuple):
            return _label(value)
        if option.is_list and isinstance(value, Iterable) and not isinstance(value, str):
            value = [_label(item) if isinstance(item, tuple) else item for item in value]
    plain = _plain(option, value)
    items = plain if isinstance(plain, list) else [plain]
    if option.kind in TEXTS:
        items = [str(item) if isinstance(item, int | float) else item for item in items]
    return items if option.is_list or isinstance(plain, list) else items[0]


def _tests(value: object) -> list[str]:
    """pandas and xarray take a mask for `where`, so one is a likely mistake."""
    tests: list[Any] = list(value) if isinstance(value, list | tuple) else [value]
    if not all(isinstance(test, str) for test in tests):
        raise SpecError('`where` takes a test as text, such as "fare > 0", or a list of them')
    return tests


def _label(column: object) -> str:
    if isinstance(column, tuple):
        column = tuple(level.item() if isinstance(level, np.number | np.str_) else level for level in column)
    return str(column)


def _columns(option: Option, key: object) -> str:
    """A column's name, or the two of a lasso."""
    return ",".join(map(_label, key)) if option.kind == "polygon" and isinstance(key, tuple) else _label(key)


def _setting(option: Option, said: Any) -> str:
    """What is said of one column, as the command line would have it."""
    if option.name == "unit":
        units = said if isinstance(said, tuple | list) else [said]
        return ":".join(spelled_out(unit) if is_unit(unit) else str(_plain(option, unit)) for unit in units)
    if option.name == "sel" and isinstance(said, slice) and said.step is None:
        said = (said.start, said.stop)
    elif option.name == "sel" and not isinstance(said, tuple | str | bytes) and isinstance(said, Iterable):
        # As in xarray, a list names its entries.
        entries = said if isinstance(said, list) else np.ravel(np.asarray(said))
        return ",".join(str(_plain(option, entry)) for entry in entries)
    elif option.name == "slice" and isinstance(said, slice):
        raise SpecError("`slice` takes an index, or the first and the last as a tuple")
    if isinstance(said, str | bytes) or not isinstance(said, Iterable):
        return str(_plain(option, said))
    said = list(said)
    if option.kind == "polygon":
        return ",".join(str(_plain(option, place)) for corner in said for place in corner)
    if option.kind == "sequence":
        return ",".join(map(str, said))
    if len(said) != 2:
        raise SpecError(f"`{option.name}` takes a value or two ends for each column, not {len(said)}")
    ends = [None if isinstance(end, float) and math.isinf(end) else _plain(option, end) for end in said]
    between = ".." if any(isinstance(end, str) for end in ends) else ":"
    return between.join("" if end is None else str(end) for end in ends)


def _plain(option: Option, value: Any) -> Any:
    """A value as JSON has it."""
    if option.kind == "length" and (lengths := spelled_lengths(value)):
        return lengths
    if option.name == "sel" and isinstance(value, np.datetime64):
        # A month or a year stays as long as it is.
        return str(np.datetime_as_string(value))
    if option.name == "sel" and hasattr(value, "calendar") and hasattr(value, "isoformat"):
        return value.isoformat()
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value if value.dtype.name[-2] not in "YMWh" else value.astype("M8[s]")))
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        raise SpecError(f"`{option.name}` must be finite")
    if isinstance(value, int) and not -(2**63) <= value < 2**64:
        raise SpecError(f"`{option.name}` is too large")
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if hasattr(value, "unit") or hasattr(value, "units"):
        raise SpecError(f"`{option.name}` takes plain numbers, in the unit of the data")
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return _plain(option, value[()])
    if option.kind in TEXTS and _is_long_array(value):
        raise SpecError(f"`{option.name}` takes the name of a column; give the arrays themselves as a dict")
    if isinstance(value, Iterable) and not isinstance(value, bytes | Mapping):
        return [_plain(option, item) for item in value]
    raise SpecError(f"`{option.name}` cannot be a {type(value).__name__}")


def _is_long_array(value: Any) -> bool:
    return not isinstance(value, list | tuple) and np.ndim(value) == 1 and len(value) > 1000
