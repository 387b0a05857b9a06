"""The units that arrays of astropy, pint, unyt and pynbody carry, in the words that the engine reads."""

import math
import re
from typing import Any

import numpy as np

from . import _native

# Those whose `unit` is a clock's, or any attribute of a file.
WITHOUT_UNITS = ("numpy", "pandas", "xarray", "builtins", "netCDF4")
# What each library means by the letters that the engine would have to guess at.
MEANINGS = {
    "astropy": {"h": "hr", "a": "yr"},
    "pint": {"h": "hr", "a": "yr"},
    "unyt": {"C": "coulomb", "F": "farad"},
    "pynbody": {"h": "littleh", "a": "scale_factor"},
}
# The libraries' masses of the Sun and their parsecs differ by less than this.
TOLERANCE = 1e-4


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


def _unrounded(unit: Any) -> str:
    """Its name, with every digit of its factor and with no letter that is ambiguous."""
    library = _library(unit)
    name = unit_name(unit)
    scale = getattr(unit, "_scale", 1) if library in ("astropy", "pynbody") else 1
    if scale != 1:
        name = f"{float(scale)!r} {name.partition(' ')[2]}"
    meanings = MEANINGS.get(library, {})
    return re.sub(r"°?[^\W\d]+", lambda word: meanings.get(word[0], word[0]), name)


def _in_base_units(unit: Any) -> str | None:
    """What its own library says that it is, in metres, kilograms and the like."""
    try:
        match _library(unit):
            case "astropy":
                return _unrounded(unit.decompose())
            case "pynbody":
                return _unrounded(unit.irrep())
            case "pint":
                factor, base = unit._REGISTRY.get_root_units(unit)
                return f"{float(factor)!r} * ({base:D})"
            case "unyt":
                # The difference leaves out the offset of a temperature.
                zero, one = ((number * unit).in_mks() for number in (0.0, 1.0))
                return f"{float(one.value - zero.value)!r} * ({_unrounded(one.units)})"
    except Exception:
        # Each library has errors of its own for magnitudes, and for units that it has not recognised.
        pass
    return None


def spelled_out(unit: Any) -> str:
    """Text that the engine reads as the library does. That is the unit's name, unless they disagree on that."""
    name = _unrounded(unit)
    base = _in_base_units(unit)
    if base is None or not _native.is_known_unit(base):
        return name
    conversion = _native.unit_conversion(name, base)
    return name if conversion and math.isclose(conversion[0], 1, rel_tol=TOLERANCE) else base


def unit_attributes(values: Any, unit: Any) -> dict[str, str]:
    """What the engine needs to show an array's unit, and to convert it."""
    attributes = {"units": unit_name(unit), "myria_unit": spelled_out(unit)}
    cosmology = values.conversion_context() if hasattr(values, "conversion_context") else {}
    for letter, name in ("a", "myria_scale_factor"), ("h", "myria_hubble"):
        if letter in cosmology:
            attributes[name] = repr(float(cosmology[letter]))
    return attributes


def ratio(unit: Any, wanted: Any) -> float | None:
    """How many of the `wanted` unit make one of another, if a factor is all that it takes."""
    conversion = _native.unit_conversion(spelled_out(unit), spelled_out(wanted))
    return conversion[0] if conversion and conversion[1] == 0 else None


def is_unit(value: Any) -> bool:
    return _library(value) in ("astropy", "pint", "unyt", "pynbody") and not hasattr(value, "shape")


def spelled_lengths(value: Any) -> str | list[str] | None:
    """A number with its unit as text, such as `60 kpc`, or each of an array. It is `None` for anything else."""
    if getattr(value, "comoving", False):
        value = value.to_physical()
    # pynbody makes a unit of a number times a unit.
    unit = value if is_unit(value) else unit_of(value)
    if unit is None:
        return None
    numbers = np.asarray(1.0 if is_unit(value) else getattr(value, "magnitude", value), float)
    name = spelled_out(unit)
    factor = re.match(r"([\d.]+(?:e[+-]?\d+)?)[ *]+(.*)", name)
    scale, name = (float(factor[1]), factor[2].strip("()")) if factor else (1.0, name)
    texts = [f"{number * scale!r} {name}" for number in numbers.ravel().tolist()]
    return texts[0] if len(texts) == 1 else texts
