"""The snapshots of pynbody and swiftsimio, as one table of all their particles. An array is loaded when it is used."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ._errors import DataError
from ._units import unit_attributes, unit_of
from ._variables import Array, Slices, Variable, describe, is_a

Loader = Callable[[], Any]

# GADGET's number for each of pynbody's families.
PYNBODY_TYPES = {"gas": 0, "dm": 1, "star": 4, "bh": 5}
# pynbody's kernels reach twice as far as `smooth`.
PYNBODY_SUPPORT = 2.0
# That of SWIFT's usual kernel.
SWIFT_SUPPORT = 1.936492
# The name and the physical unit that some arrays of swiftsimio get.
SWIFT_ARRAYS = {
    "particle_ids": ("id", None),
    "masses": ("mass", "Msun"),
    "dynamical_masses": ("mass", "Msun"),
    "densities": ("density", "Msun/kpc**3"),
    "internal_energies": ("internal_energy", "km**2/s**2"),
    "internal_energy": ("internal_energy", "km**2/s**2"),
    "temperatures": ("temperature", "K"),
    "birth_scale_factors": ("BirthScaleFactors", None),
}


@dataclass
class _Column:
    """What loads a column for each group of particles that has it. The other groups have gaps."""

    counts: list[int]
    dtype: np.dtype[Any]
    attrs: dict[str, str]
    loaders: dict[int, Loader] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int]:
        return (sum(self.counts),)

    def __getitem__(self, slices: Slices) -> Array:
        start, stop, _ = slices[0].indices(self.shape[0])
        rows: Array = np.ma.MaskedArray(np.zeros(stop - start, self.dtype), True)
        for group, load in self.loaders.items():
            first = sum(self.counts[:group])
            low, high = max(start, first), min(stop, first + self.counts[group])
            # An array of several numbers for each particle is no column.
            if low < high and load().ndim == 1:
                rows[low - start : high - start] = np.asarray(load())[low - first : high - first]
        return rows


class _Particles:
    """The columns of some groups of particles, each of one type."""

    def __init__(self, types: list[int], counts: list[int]) -> None:
        if not sum(counts):
            raise DataError("this snapshot has no particles")
        self.counts = counts
        self.columns: dict[str, _Column] = {}
        self.types = np.repeat(np.array(types, np.uint8), counts)

    def add(self, group: int, name: str, load: Loader, attributes: dict[str, str]) -> None:
        dtype = np.dtype(np.int64 if name == "id" else np.float64)
        self.columns.setdefault(name, _Column(self.counts, dtype, attributes)).loaders[group] = cache(load)

    def add_vector(self, group: int, prefix: str, load: Loader, attributes: dict[str, str]) -> None:
        vectors = cache(load)
        for axis, letter in enumerate("xyz"):
            self.add(group, prefix + letter, partial(lambda axis: vectors()[:, axis], axis), attributes)

    def variables(self, header: dict[str, Any]) -> list[Variable]:
        """`header` has the keys of a `.myria` file's."""
        variables = [describe(name, column) for name, column in self.columns.items() if name != "type"]
        variables[0].attributes["myria_snapshot"] = json.dumps(header)
        return [*variables, describe("type", self.types)]


def _number(value: Any) -> float | None:
    return None if value is None else float(np.ravel(value)[0])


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


def _add_family(particles: _Particles, group: int, family: Any, length: _Unit | None, mass: _Unit | None) -> None:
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
    held = {*family.keys(), *family.loadable_keys()}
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
    header: dict[str, Any] = {"hubble": _number(stated.get("h"))}
    if stated.get("omegaM0") and stated.get("a"):
        keys = {"time": "a", "matter": "omegaM0", "dark_energy": "omegaL0"}
        header |= {ours: _number(stated.get(theirs)) for ours, theirs in keys.items()}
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
    if side := _number(side):
        low = -side / 2 if code.endswith(("tipsy", "nchilada")) else 0.0
        header["box"] = [[low] * 3, [low + side] * 3]
    return header


def _of_pynbody(snapshot: Any) -> list[Variable]:
    families = [(family.name, snapshot[family]) for family in snapshot.families()]
    types = [PYNBODY_TYPES.get(name, 6 + place) for place, (name, _) in enumerate(families)]
    particles = _Particles(types, [len(family) for _, family in families])
    length = _usual_unit(snapshot["pos"], ("kpc", "Mpc", "pc", "au"))
    mass = _usual_unit(snapshot["mass"], ("Msol",))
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


def _swift_groups(data: Any) -> list[Any]:
    """The groups of particles of a dataset of swiftsimio, or the one that it is. Other data has none."""
    if is_a(data, "swiftsimio.reader", "SWIFTDataset"):
        return [getattr(data, name) for name in data.metadata.present_group_names]
    return [data] if is_a(data, "swiftsimio.reader", "__SWIFTGroupDataset") else []


def untouched_file(data: Any) -> str | None:
    """The file of a whole dataset of swiftsimio that has loaded nothing. The engine reads that more quickly."""
    if not is_a(data, "swiftsimio.reader", "SWIFTDataset") or data.mask is not None:
        return None
    groups = _swift_groups(data)
    arrays = (getattr(group, f"_{name}", None) for group in groups for name in group.group_metadata.field_names)
    return None if any(array is not None for array in arrays) else str(data.filename)


def _add_swift_group(particles: _Particles, number: int, group: Any, unit_of_length: str, is_comoving: bool) -> None:
    """Its lengths stay comoving if they are, and the arrays that Myria knows are made physical."""
    length = f"c{unit_of_length}" if is_comoving else unit_of_length

    def lengths(name: str) -> Any:
        array = getattr(group, name)
        return (array.to_comoving() if is_comoving else array.to_physical()).to(unit_of_length)

    def physical(name: str, unit: str | None) -> Any:
        array = getattr(group, name)
        if not hasattr(array, "to_physical"):
            # It is a group of named columns.
            return np.empty((0, 0))
        return array if unit is None else array.to_physical().to(unit)

    particles.add_vector(number, "", partial(lengths, "coordinates"), {"units": length})
    for name in group.group_metadata.field_names:
        if name == "velocities":
            particles.add_vector(number, "v", partial(physical, name, "km/s"), {"units": "km/s"})
        elif name in ("smoothing_lengths", "smoothing_length"):
            particles.add(number, "smoothing_length", partial(lengths, name), {"units": length})
        elif name in SWIFT_ARRAYS:
            ours, unit = SWIFT_ARRAYS[name]
            particles.add(number, ours, partial(physical, name, unit), {"units": unit} if unit else {})
        elif name != "coordinates":
            own = unit_of(getattr(group, f"_{name}", None))
            attributes = {} if own is None else unit_attributes(None, own)
            particles.add(number, name, partial(physical, name, None), attributes)
    if "hydrogen" in getattr(getattr(group, "element_mass_fractions", None), "named_columns", ()):
        particles.add(number, "X_H", lambda: group.element_mass_fractions.hydrogen, {})


def _of_swiftsimio(groups: list[Any]) -> list[Variable]:
    metadata = groups[0].metadata
    types = [int(group.group.removeprefix("PartType")) for group in groups]
    particles = _Particles(types, [len(group.coordinates) for group in groups])
    unit = str(groups[0].coordinates.units)
    is_comoving = bool(groups[0].coordinates.comoving and metadata.scale_factor != 1)
    if is_comoving and not unit.endswith("pc"):
        unit = "Mpc"
    for number, group in enumerate(groups):
        _add_swift_group(particles, number, group, unit, is_comoving)
    scheme = getattr(metadata, "hydro_scheme", None) or {}
    scale_factor = float(metadata.scale_factor)
    header: dict[str, Any] = {"time": scale_factor, "redshift": 1 / scale_factor - 1, "likely_support": SWIFT_SUPPORT}
    header |= {
        "support": _number(scheme.get("Kernel gamma")),
        "adiabatic_index": _number(scheme.get("Adiabatic index")),
    }
    if cosmology := metadata.cosmology:
        header |= {"hubble": float(cosmology.h), "matter": float(cosmology.Om0), "dark_energy": float(cosmology.Ode0)}
    box = metadata.boxsize.to_comoving() if is_comoving else metadata.boxsize.to_physical()
    return particles.variables(header | {"box": [[0.0] * 3, np.asarray(box.to(unit), float).tolist()]})


def snapshot_variables(data: Any) -> list[Variable]:
    """Those of a snapshot of either library, or of a part of one. It is empty for any other data."""
    if is_a(data, "pynbody.snapshot", "SimSnap"):
        return _of_pynbody(data)
    groups = _swift_groups(data)
    return _of_swiftsimio(groups) if groups else []
