"""A dataset of swiftsimio, with Myria's names and units."""

from functools import partial
from typing import Any

import numpy as np

from ._snapshots import SWIFT_SUPPORT, Particles, first_number
from ._units import unit_attributes, unit_of
from ._variables import Variable, is_a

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


def _add_swift_group(particles: Particles, number: int, group: Any, unit_of_length: str, is_comoving: bool) -> None:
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


def swiftsimio_variables(data: Any) -> list[Variable]:
    """Those of a dataset, or of one of its groups. Any other data has none."""
    groups = _swift_groups(data)
    if not groups:
        return []
    metadata = groups[0].metadata
    types = [int(group.group.removeprefix("PartType")) for group in groups]
    particles = Particles(types, [len(group.coordinates) for group in groups])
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
        "support": first_number(scheme.get("Kernel gamma")),
        "adiabatic_index": first_number(scheme.get("Adiabatic index")),
        "hydrogen_fraction": first_number(scheme.get("Hydrogen mass fraction")),
    }
    if cosmology := metadata.cosmology:
        header |= {"hubble": float(cosmology.h), "matter": float(cosmology.Om0), "dark_energy": float(cosmology.Ode0)}
    box = metadata.boxsize.to_comoving() if is_comoving else metadata.boxsize.to_physical()
    return particles.variables(header | {"box": [[0.0] * 3, np.asarray(box.to(unit), float).tolist()]})
