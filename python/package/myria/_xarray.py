"""The variables of xarray, with what its decoding took from them put back."""

from typing import Any

import numpy as np

from . import _native
from ._errors import DataError
from ._variables import Array, Piece, Slices, Variable, describe, is_a, is_out_of_range, put_on_grid

LIMITS = ("valid_min", "valid_max", "valid_range")
# The attributes that xarray may move to a variable's `encoding`.
REFERENCES = ("bounds", "cell_measures", "climatology", "grid_mapping")


def xarray_grid(data: Any) -> list[Variable]:
    if is_a(data, "xarray", "DataArray"):
        data = data.to_dataset(name="values" if data.name is None or data.name in data.coords else data.name)
    variables = []
    for name, values in data.variables.items():
        variable = _of_dates(str(name), values) or of_xarray(str(name), values)
        for key in REFERENCES:
            if isinstance(values.encoding.get(key), str):
                variable.attributes.setdefault(key, values.encoding[key])
        if name in data.data_vars and (others := _coordinates(data[name])):
            variable.attributes.setdefault("coordinates", " ".join(others))
        put_on_grid(variable, [str(dimension) for dimension in values.dims])
        variables.append(variable)
    if not any(variable.dimensions for variable in variables):
        raise DataError("the data has no arrays")
    return variables


def _coordinates(array: Any) -> list[str]:
    """Those besides the dimensions' own, led by the ones that the file names for this variable."""
    others = [str(name) for name in array.coords if name not in array.dims]
    stated = str(array.encoding.get("coordinates") or "").split()
    return [name for name in stated if name in others] + [name for name in others if name not in stated]


def _of_dates(name: str, values: Any) -> Variable | None:
    """Dates of a model's calendar, or beyond the years of a column of times, as the numbers that a file would have."""
    if not values.size or values.dtype.kind not in "OM":
        return None
    if values.dtype.kind == "M":
        if values.ndim > 2 or not isinstance(values.dtype, np.dtype) or not is_out_of_range(values.values).any():
            return None
        units = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}
        counts = (values.values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    else:
        calendar = getattr(values[(0,) * values.ndim].values.item(), "calendar", None)
        if calendar is None:
            return None
        import cftime

        units = {"units": "days since 2000-01-01", "calendar": calendar}
        counts = cftime.date2num(values.values, **units)
    texts = {key: value for key, value in values.attrs.items() if isinstance(value, str)}
    return describe(name, np.asarray(counts, float), attributes=texts | units)


def of_xarray(name: str, values: Any) -> Variable:
    """A `DataArray` or a `Variable`."""
    values = getattr(values, "variable", values)
    is_on_disk = not values._in_memory and not values.chunks
    without_limits = {key: value for key, value in values.attrs.items() if key not in LIMITS}
    attributes = without_limits | _limits(values) | _packing(values)
    # Only a variable that is on disk is read through xarray, so that it is not loaded whole.
    variable = describe(name, values if is_on_disk else values.data, attributes=attributes)
    variable.has_default_fill = "source" in values.encoding
    if not is_on_disk and not _is_packed(values.attrs) and variable.kind.startswith(("float", "int")):
        _watch_limits(variable)
    return variable


def _is_packed(attributes: Any) -> bool:
    return "scale_factor" in attributes or "add_offset" in attributes


def _packing(values: Any) -> dict[str, Any]:
    """What the engine needs to find a variable's flags and classes, once xarray has unpacked it."""
    encoding = values.encoding
    if "dtype" not in encoding:
        return {}
    stored = np.dtype(encoding["dtype"])
    found: dict[str, Any] = {}
    if _is_packed(encoding) and values.dtype.kind == "f":
        scale = float(np.ravel(encoding.get("scale_factor", 1))[0])
        offset = float(np.ravel(encoding.get("add_offset", 0))[0])
        found["myria_packing"] = f"{scale} {offset} {0 if stored.kind == 'f' else abs(scale)}"
    flags = np.asarray(values.attrs.get("flag_values", ""))
    if str(encoding.get("_Unsigned")).lower() == "true" and flags.dtype.kind == "i" and stored.itemsize < 8:
        found["flag_values"] = flags.astype("int64") % 2 ** (8 * stored.itemsize)
    return found


def _limits(values: Any) -> dict[str, Any]:
    """The limits of valid values, for the numbers that the variable now has.

    xarray keeps these attributes through decoding and arithmetic, which both make them wrong. Only a variable that
    still has its `encoding` has the values of its file.
    """
    limits = {key: values.attrs[key] for key in LIMITS if key in values.attrs}
    encoding = values.encoding
    if not limits or _is_packed(values.attrs):
        return limits
    if "dtype" not in encoding or values.dtype.kind not in "fiu":
        return {}
    if np.dtype(encoding["dtype"]).newbyteorder("=") == values.dtype.newbyteorder("=") and not _is_packed(encoding):
        return limits
    packing = {key: encoding[key] for key in ("scale_factor", "add_offset", "_Unsigned") if key in encoding}
    stored = describe("", np.empty(0, encoding["dtype"]), attributes=limits | packing)
    ends = zip(("valid_min", "valid_max"), _native.unpacked_limits(stored))
    return {key: end for key, end in ends if np.isfinite(end)}


def _watch_limits(variable: Variable) -> None:
    """Has a variable tell if its limits hide any of its values, which may have been changed in place."""
    numbers = variable.numbers
    lows: Array = numbers.get("valid_range", numbers.get("valid_min", np.array([-np.inf])))
    highs: Array = numbers.get("valid_range", numbers.get("valid_max", np.array([np.inf])))
    names = " and ".join(key for key in LIMITS if key in numbers)
    if not names or not lows[0] < highs[-1] or variable.integer_bytes == 1:
        return
    take = variable.take

    def watched(slices: Slices) -> Piece:
        piece = take(slices)
        if ((piece.values < lows[0]) | (piece.values > highs[-1])).any():
            variable.note = (
                f"some values of {variable.name!r} are beyond the valid range that its file states, and are left "
                "out; `drop_encoding()` on it keeps them"
            )
        return piece

    variable.take = watched
    variable.native = None
