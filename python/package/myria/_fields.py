"""From keywords to the fields of the engine's specs."""

import datetime
import json
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from . import _native
from ._errors import KeywordError, SpecError

DEFAULTS: dict[str, dict[str, Any]] = json.loads(_native.defaults())
RUNNING = {"threads": None, "memory": None, "backend": None, "adapter": None, "progress": None}
# Fields that are text, though a caller may well give a number, such as the position of a column.
TEXTS = {"x", "y", "weight", "category", "line_by", "axes", "log", "flip", "group", "missing", "sheet"}

# Fields that name one column, for which a tuple is the label of one in pandas' MultiIndex.
COLUMNS = {"x", "y", "weight", "category", "line_by", "group", "mass", "mean", "radius_column"}
COLUMNS |= {"id", "descendant", "time"}


class Keywords(NamedTuple):
    """The keywords of one call, by what they are for. The first two hold only what JSON can."""

    spec: dict[str, Any]
    reading: dict[str, Any]
    running: dict[str, Any]


def defaults(tool: str) -> dict[str, Any]:
    return DEFAULTS.get(tool, {}) | DEFAULTS["reading"] | RUNNING


def sort(tool: str, keywords: Mapping[str, Any]) -> Keywords:
    own = DEFAULTS.get(tool, {})
    found = Keywords({}, {}, {})
    for name, value in keywords.items():
        if name in RUNNING:
            found.running[name] = value
        elif name not in own and name not in DEFAULTS["reading"]:
            import difflib

            nearest = difflib.get_close_matches(name, defaults(tool), 1)
            hint = f"; did you mean `{nearest[0]}`?" if nearest else ""
            raise KeywordError(f"{tool}() has no keyword `{name}`{hint}")
        elif value is not None:
            fields, known = (found.spec, own) if name in own else (found.reading, DEFAULTS["reading"])
            fields[name] = _field(name, value, is_list=known[name] == [])
    return found


def _field(name: str, value: object, is_list: bool) -> object:
    if isinstance(value, Mapping):
        settings = [[_columns(name, column), _setting(name, said)] for column, said in value.items()]
        return settings if is_list or len(settings) != 1 else settings[0]
    if name in COLUMNS and isinstance(value, tuple):
        return _label(value)
    if name in ("axes", "log", "flip") and isinstance(value, Iterable) and not isinstance(value, str):
        value = [_label(item) if isinstance(item, tuple) else item for item in value]
    plain = _plain(name, value)
    items = plain if isinstance(plain, list) else [plain]
    if name in TEXTS:
        items = [str(item) if isinstance(item, int | float) else item for item in items]
    return items if is_list or isinstance(plain, list) else items[0]


def _label(column: object) -> str:
    if isinstance(column, tuple):
        column = tuple(level.item() if isinstance(level, np.number | np.str_) else level for level in column)
    return str(column)


def _columns(name: str, key: object) -> str:
    """A column's name, or the two of a lasso."""
    return ",".join(map(_label, key)) if name == "lasso" and isinstance(key, tuple) else _label(key)


def _setting(name: str, said: Any) -> str:
    """What is said of one column, as the command line would have it."""
    if isinstance(said, str | bytes) or not isinstance(said, Iterable):
        return str(_plain(name, said))
    said = list(said)
    if name == "lasso":
        return ",".join(str(_plain(name, place)) for corner in said for place in corner)
    if name == "order":
        return ",".join(map(str, said))
    if len(said) != 2:
        raise SpecError(f"`{name}` takes a value or two ends for each column, not {len(said)}")
    ends = [None if isinstance(end, float) and math.isinf(end) else _plain(name, end) for end in said]
    between = ".." if any(isinstance(end, str) for end in ends) else ":"
    return between.join("" if end is None else str(end) for end in ends)


def _plain(name: str, value: Any) -> Any:
    """A value as JSON has it."""
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value if value.dtype.name[-2] not in "YMWh" else value.astype("M8[s]")))
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        raise SpecError(f"`{name}` must be finite")
    if isinstance(value, int) and not -(2**63) <= value < 2**64:
        raise SpecError(f"`{name}` is too large")
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if hasattr(value, "unit") or hasattr(value, "units"):
        raise SpecError(f"`{name}` takes plain numbers, in the unit of the data")
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return _plain(name, value[()])
    if name in TEXTS and np.ndim(value) == 1 and not isinstance(value, list | tuple) and len(value) > 1000:
        raise SpecError(f"`{name}` takes the name of a column; give the arrays themselves as a dict")
    if isinstance(value, Iterable) and not isinstance(value, bytes | Mapping):
        return [_plain(name, item) for item in value]
    raise SpecError(f"`{name}` cannot be a {type(value).__name__}")
