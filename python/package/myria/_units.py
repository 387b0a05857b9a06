"""The units that arrays of astropy, pint, unyt and pynbody carry."""

from typing import Any

# Those whose `unit` is a clock's, or any attribute of a file.
WITHOUT_UNITS = ("numpy", "pandas", "xarray", "builtins", "netCDF4")


def _library(value: Any) -> str:
    return type(value).__module__.split(".")[0]


def unit_of(values: Any) -> Any:
    """The unit of an array, or `None`."""
    if _library(values) in WITHOUT_UNITS:
        return None
    unit = getattr(values, "unit", None)
    unit = getattr(values, "units", None) if unit is None else unit
    return None if type(unit).__name__ == "NoUnit" else unit


def unit_name(unit: Any) -> str:
    return f"{unit:~}" if _library(unit) == "pint" else str(unit)


def ratio(unit: Any, wanted: Any) -> float | None:
    """How many of the `wanted` unit make one of another, unless they measure different things."""
    try:
        # That is how pynbody converts.
        if hasattr(unit, "ratio"):
            return float(unit.ratio(wanted))
        converted = (1.0 * unit).to(wanted)
        return float(getattr(converted, "magnitude", None) or converted.value)
    except Exception:
        # Each library has an error of its own for lengths against masses.
        return None
