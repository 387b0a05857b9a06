"""A snapshot of pynbody, with Myria's names and units."""

import math
from functools import partial
from typing import Any, NamedTuple

from ._snapshots import SWIFT_SUPPORT, Particles, first_number
from ._units import unit_attributes, unit_of
from ._variables import Variable, is_a

# GADGET's number for each of pynbody's families.
PYNBODY_TYPES = {"gas": 0, "dm": 1, "star": 4, "bh": 5}
# pynbody's kernels reach twice as far as `smooth`.
PYNBODY_SUPPORT = 2.0


class _Unit(NamedTuple):
    """A unit as pynbody spells it, and as the engine does."""

    theirs: str
    ours: str


def _power(unit: Any, plain: str, letter: str) -> int:
    """The power of a or of h in a unit of pynbody's."""
    ones = {"a": 1.0, "h": 1.0}
    return round(math.log2(unit.ratio(plain, **ones | {letter: 2.0}) / unit.ratio(plain, **ones)))


def _usual_unit(array: Any, names: tuple[str, ...]) -> _Unit | None:
    """The one of these that an array is in, or else the first, with its a and h. pynbody may have cm and g."""
    unit = unit_of(array)
    if unit is None:
        return None
    name = next((it for it in names if math.isclose(unit.ratio(it, a=1, h=1), 1, rel_tol=1e-3)), names[0])
    is_comoving = _power(unit, name, "a") == 1
    has_h = _power(unit, name, "h") == -1
    theirs = name + " a" * is_comoving + " h^-1" * has_h
    return _Unit(theirs, "c" * is_comoving + name.replace("Msol", "Msun") + "/h" * has_h)


def _in_unit(family: Any, key: str, unit: _Unit | None) -> Any:
    array = family[key]
    if unit is None or unit_of(array) is None:
        return array
    # pynbody gives GADGET's internal energies the factor of a that only its squared velocities have.
    if key == "u" and _power(array.units, unit.theirs, "a") == 1:
        return array.in_units(unit.theirs, a=1)
    return array.in_units(unit.theirs)


def _held(family: Any) -> set[str]:
    return {*family.keys(), *family.loadable_keys()}


def _add_family(particles: Particles, group: int, family: Any, length: _Unit | None, mass: _Unit | None) -> None:
    def physical(theirs: str, ours: str) -> _Unit | None:
        return _Unit(theirs, ours) if length and mass else None

    known = {
        "pos": ("", length),
        "vel": ("v", physical("km s^-1", "km/s")),
        "mass": ("mass", mass),
        "iord": ("id", None),
        "smooth": ("smoothing_length", length),
        "rho": ("density", physical("Msol kpc^-3", "Msun/kpc^3")),
        "u": ("internal_energy", physical("km^2 s^-2", "(km/s)^2")),
        "ElectronAbundance": ("electron_abundance", None),
        "temp": ("temperature", _Unit("K", "K")),
        "age": ("age", _Unit("Gyr", "Gyr")),
    }
    held = _held(family)
    if length and held & {"tform", "aform"}:
        # pynbody derives it.
        held.add("age")
    for key in filter(held.__contains__, known):
        name, unit = known[key]
        add = particles.add_vector if key in ("pos", "vel") else particles.add
        add(group, name, partial(_in_unit, family, key, unit), {"units": unit.ours} if unit else {})
    for key in sorted(held - {*known, "x", "y", "z", "vx", "vy", "vz"}):
        own = unit_of(family[key]) if key in family.keys() else None
        attributes = {} if own is None else unit_attributes(family[key], own)
        particles.add(group, key, partial(_in_unit, family, key, None), attributes)


def _pynbody_header(snapshot: Any, length: _Unit | None) -> dict[str, Any]:
    stated = snapshot.properties
    code = type(snapshot.ancestor).__module__
    header: dict[str, Any] = {"hubble": first_number(stated.get("h"))}
    if stated.get("omegaM0") and stated.get("a"):
        keys = {"time": "a", "matter": "omegaM0", "dark_energy": "omegaL0"}
        header |= {ours: first_number(stated.get(theirs)) for ours, theirs in keys.items()}
        header["redshift"] = 1 / header["time"] - 1
    # Lengths that pynbody loads mean what they do in their file.
    is_loaded = any("smooth" in snapshot[family].loadable_keys() for family in snapshot.families())
    if is_loaded and "swift" in code:
        header["likely_support"] = SWIFT_SUPPORT
    elif not (is_loaded and "gadget" in code):
        header["support"] = PYNBODY_SUPPORT
    side = stated.get("boxsize")
    if hasattr(side, "ratio"):
        side = side.ratio(length.theirs, **snapshot.conversion_context()) if length else None
    if side := first_number(side):
        low = -side / 2 if code.endswith(("tipsy", "nchilada")) else 0.0
        header["box"] = [[low] * 3, [low + side] * 3]
    return header


def pynbody_variables(snapshot: Any) -> list[Variable]:
    """Those of a snapshot, or of a part of one. Any other data has none."""
    if not is_a(snapshot, "pynbody.snapshot", "SimSnap"):
        return []
    families = [(family.name, snapshot[family]) for family in snapshot.families()]
    types = [PYNBODY_TYPES.get(name, 6 + place) for place, (name, _) in enumerate(families)]
    particles = Particles(types, [len(family) for _, family in families])
    length = _usual_unit(families[0][1]["pos"], ("kpc", "Mpc", "pc", "au"))
    # A family may have no masses that pynbody can load, as the black holes of SWIFT do not.
    weighed = next((family for _, family in families if "mass" in _held(family)), None)
    mass = None if weighed is None else _usual_unit(weighed["mass"], ("Msol",))
    for group, (_, family) in enumerate(families):
        _add_family(particles, group, family, length, mass)
    header = _pynbody_header(snapshot, length)
    note = None
    if any(getattr(it, "_transformations", None) for it in (snapshot, snapshot.ancestor)):
        header.pop("box", None)
        note = "pynbody has moved or turned this snapshot, so its space does not repeat, and no catalogue fits it"
    elif "redshift" in header and "box" not in header:
        note = "pynbody knows of no box for this snapshot, so its space does not repeat; `box` gives the side"
    variables = particles.variables(header)
    variables[0].note = note
    return variables
