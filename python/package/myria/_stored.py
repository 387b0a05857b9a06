"""The variables of netCDF4 and h5py, with the dimensions, coordinates and packing that their file has by its path."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._variables import Slices, Variable, describe, is_a, library_lock, put_on_grid, sized_dimensions

# The attributes that name the other variables which one needs.
COMPANIONS = ("coordinates", "bounds", "climatology", "grid_mapping")
# Those that say that stored numbers are not yet values.
PACKING = {"scale_factor", "add_offset", "_FillValue", "missing_value", "valid_range", "valid_min", "valid_max"}
BARE_DIMENSION = b"This is a netCDF dimension but not"


class NetCdfArray:
    """A variable of netCDF4, as that library decodes it or else as it is stored."""

    def __init__(self, variable: Any, is_decoded: bool) -> None:
        self.variable = variable
        self.is_decoded = is_decoded
        with library_lock.held():
            self.shape: tuple[int, ...] = variable.shape
            self.attrs = {name: variable.getncattr(name) for name in variable.ncattrs()}
            chunks = variable.chunking()
            self.chunks = tuple(chunks) if isinstance(chunks, list) else None
            # The variable's own `dtype` is that of the packed numbers.
            self.dtype = self[tuple(slice(0, 1) for _ in self.shape)].dtype
        if is_decoded and variable.scale:
            self.attrs = {name: value for name, value in self.attrs.items() if name not in PACKING}

    def __getitem__(self, slices: slice | Slices) -> Any:
        variable = self.variable
        with library_lock.held():
            if self.is_decoded:
                return np.asanyarray(variable[slices])
            masks, scales, joins = variable.mask, variable.scale, variable.chartostring
            variable.set_auto_maskandscale(False)
            variable.set_auto_chartostring(False)
            try:
                return np.asarray(variable[slices])
            finally:
                variable.set_auto_mask(masks)
                variable.set_auto_scale(scales)
                variable.set_auto_chartostring(joins)


@dataclass
class _Stored:
    array: Any
    dimensions: list[str]
    is_netcdf: bool
    # Gives the variable of a name that this one may refer to, or `None`.
    find: Callable[[str], Any]


def _of_netcdf4(variable: Any) -> _Stored:
    def find(name: str) -> Any:
        group = variable.group()
        while group is not None and name not in group.variables:
            group = group.parent
        return None if group is None else group.variables[name]

    return _Stored(NetCdfArray(variable, is_decoded=False), list(variable.dimensions), True, find)


def _of_h5py(dataset: Any) -> _Stored:
    scales = {own_name(axis[0]): axis[0] for axis in dataset.dims if len(axis)}
    dimensions = sized_dimensions(dataset.shape)
    for place, axis in enumerate(dataset.dims):
        if len(axis) or place == 0 and dataset.is_scale:
            dimensions[place] = own_name(axis[0] if len(axis) else dataset)

    def find(name: str) -> Any:
        found = scales.get(name, dataset.parent.get(name))
        return found if _is_variable(found) else None

    return _Stored(dataset, dimensions, "_NCProperties" in dataset.file.attrs, find)


def own_name(variable: Any) -> str:
    return str(variable.name or "values").rpartition("/")[2]


def _is_variable(value: Any) -> bool:
    if is_a(value, "h5py", "Dataset"):
        name = value.attrs.get("NAME")
        return value.shape is not None and not (isinstance(name, bytes) and name.startswith(BARE_DIMENSION))
    return is_a(value, "netCDF4", "Variable")


def has_dimensions(value: Any) -> bool:
    """Whether it is a variable whose file names its dimensions."""
    if is_a(value, "h5py", "Dataset"):
        return value.shape is not None and any(len(axis) for axis in value.dims)
    return is_a(value, "netCDF4", "Variable")


def _members(data: Any) -> dict[str, Any]:
    """The variables of `data`, if they are to be read as a grid."""
    if is_a(data, "netCDF4", "Dataset"):
        return dict(data.variables)
    if has_dimensions(data):
        return {own_name(data): data} if len(data.shape) > 2 else {}
    if is_a(data, "h5py", "Group"):
        members = {name: value for name, value in data.items() if _is_variable(value)}
        follows_conventions = any(has_dimensions(value) or PACKING & set(value.attrs) for value in members.values())
        return members if follows_conventions else {}
    if not isinstance(data, Mapping) or not any(map(has_dimensions, data.values())):
        return {}
    if not all(map(_is_variable, data.values())):
        return {}
    shapes = [value.shape for value in data.values()]
    has_columns = any(len(shape) == 1 for shape in shapes)
    is_table = has_columns and len({shape[:1] for shape in shapes}) == 1 and max(map(len, shapes)) <= 2
    is_square = any(len(shape) == 2 and shape[0] == shape[1] for shape in shapes)
    return {} if is_table and not is_square else {str(name): value for name, value in data.items()}


def _variable(name: str, stored: _Stored) -> Variable:
    array, dimensions = stored.array, stored.dimensions
    if array.dtype == "S1" and array.shape and array.shape[-1]:
        # Letters spell words along the last dimension.
        words = np.ascontiguousarray(array[:]).view(f"S{array.shape[-1]}")[..., 0]
        variable = describe(name, np.asarray(np.char.strip(words)), attributes=array.attrs)
        dimensions = dimensions[:-1]
    else:
        variable = describe(name, array)
    variable.has_default_fill = stored.is_netcdf
    put_on_grid(variable, dimensions)
    return variable


def stored_grid(data: Any) -> list[Variable]:
    """A file, a group or some variables, with all that they refer to. It is empty for any other data."""
    if not any(is_a(data, library, "Dataset", "Group", "Variable") for library in ("h5py", "netCDF4")):
        if not isinstance(data, Mapping) or not any(map(_is_variable, data.values())):
            return []
    with library_lock.held():
        members = _members(data)
        pending = list(members)
        variables = []
        for name in pending:
            value = members[name]
            stored = _of_h5py(value) if is_a(value, "h5py", "Dataset") else _of_netcdf4(value)
            variables.append(_variable(name, stored))
            named = [word for key in COMPANIONS for word in variables[-1].attributes.get(key, "").split()]
            for other in (*stored.dimensions, *(word.rstrip(":") for word in named)):
                if other not in members and (found := stored.find(other)) is not None:
                    members[other] = found
                    pending.append(other)
        return variables
