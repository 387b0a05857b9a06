"""A picture on axes whose pixels are spaced otherwise than its own: of another scale, or of a map's projection."""

import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes

from ._axes import Axis, mercator
from ._errors import SpecError, warn
from ._variables import Array, is_a

Extent: TypeAlias = tuple[float, float, float, float]
LONGITUDE = re.compile(r"(.*[ _./-])?(x?lon|long|lng|longitude|decimallongitude)([ _-].*)?", re.IGNORECASE)
LATITUDE = re.compile(r"(.*[ _./-])?(x?lat|latitude|decimallatitude)([ _-].*)?", re.IGNORECASE)


def _is_geographic(axes: tuple[Axis, Axis], labels: list[str | None]) -> bool:
    x, y = axes
    if x.kind == "longitude" or labels == ["longitude", "latitude"]:
        return True
    has_units = bool(re.fullmatch(r"degrees?_?(east|E)", x.unit or ""))
    is_named = bool(LONGITUDE.fullmatch(x.name) and LATITUDE.fullmatch(y.name)) and "rotated" not in str(labels)
    return (has_units or is_named) and _fits_the_globe(axes)


def _fits_the_globe(axes: tuple[Axis, Axis]) -> bool:
    """Whether its numbers could be degrees, with the margins that a view has."""
    x, y = axes
    return max(abs(x.low), abs(x.high)) <= 720 and max(abs(y.low), abs(y.high)) <= 135


def data_crs(ax: Axes, axes: tuple[Axis, Axis], labels: list[str | None], given: Any) -> Any:
    """On cartopy's axes, the system of a picture's coordinates, unless that is the axes' own."""
    if not is_a(ax, "cartopy.mpl.geoaxes", "GeoAxes"):
        if given is not None:
            raise SpecError("a `transform` of cartopy's needs axes with a `projection`")
        return None
    if given is not None:
        return given
    degrees = sys.modules["cartopy.crs"].PlateCarree()
    projection: Any = vars(ax)["projection"]
    if _is_geographic(axes, labels):
        return degrees
    is_rotated = axes[0].name == "rlon" or "rotated" in str(labels)
    if is_rotated and type(projection).__name__ != "RotatedPole":
        raise SpecError(
            f"{axes[0].name!r} and {axes[1].name!r} are degrees about another pole, and nothing says which; draw the "
            "whole Dataset, which has the `grid_mapping`, or give `transform=cartopy.crs.RotatedPole(...)`"
        )
    if _fits_the_globe(axes) and projection != degrees:
        doubt = f"nothing says whether {axes[0].name!r} and {axes[1].name!r} are longitude and latitude"
        advice = "`transform=cartopy.crs.PlateCarree()` says that they are"
        if not _is_angular(projection):
            raise SpecError(f"{doubt}; {advice}, and `transform=ax.projection` that they are the map's own")
        warn(f"{doubt}, so they are taken as the map's own coordinates; {advice}")
    return None


def _is_angular(crs: Any) -> bool:
    low, high = getattr(crs, "x_limits", (0, 0) if crs.is_projected else (-180, 180))
    return bool(np.isclose(high - low, 360))


@dataclass
class Warp:
    """Between the coordinates of some axes and those of a picture's data."""

    ax: Axes
    # Of the data, if the axes are a map with other coordinates.
    crs: Any = None

    def _converted(self, points: Array, source: Any, target: Any) -> Array:
        with np.errstate(invalid="ignore"):
            converted = target.transform_points(source, points[..., 0], points[..., 1])[..., :2]
        return np.where(np.isfinite(converted), converted, np.nan)

    def to_axes(self, points: Array) -> Array:
        return points if self.crs is None else self._converted(points, self.crs, vars(self.ax)["projection"])

    def pixel_centres(self, size: list[int], extent: Extent) -> Array:
        """The data's x and y by row from the top and by column. Longitudes are those of a picture with this extent."""
        across, up = ((np.arange(side) + 0.5) / side for side in size)
        fractions = np.stack(np.meshgrid(across, up[::-1]), axis=-1)
        to_data = self.ax.transAxes + self.ax.transData.inverted()
        points = to_data.transform(fractions.reshape(-1, 2)).reshape(fractions.shape)
        if self.crs is None:
            return points
        points = self._converted(points, vars(self.ax)["projection"], self.crs)
        if _is_angular(self.crs):
            # A view may be wider than the globe, by its margins.
            west = max(min(extent[:2]), (extent[0] + extent[1]) / 2 - 180)
            points[..., 0] = west + (points[..., 0] - west) % 360
        return points

    def pixels_of(self, points: Array, size: list[int]) -> Array:
        """For each of the data's points, the flat place of its pixel on the axes, or -1."""
        to_fractions = self.ax.transData + self.ax.transAxes.inverted()
        with np.errstate(invalid="ignore", divide="ignore"):
            fractions = to_fractions.transform(self.to_axes(points))
        return _places(fractions[:, 0], fractions[:, 1], size)


def _places(across: Array, up: Array, size: list[int]) -> Array:
    width, height = size
    is_inside = (across >= 0) & (across < 1) & (up > 0) & (up <= 1)
    return np.where(is_inside, np.floor((1 - up) * height) * width + np.floor(across * width), -1).astype(np.intp)


def _fractions(axis: Axis, ends: tuple[float, ...], values: Array) -> Array:
    """How far along a picture's axis some values lie."""
    spacings: dict[str, Callable[[Any], Any]] = {"log": np.log, "latitude": mercator}
    spaced = spacings.get(axis.kind, np.asarray)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray((spaced(values) - spaced(ends[0])) / (spaced(ends[1]) - spaced(ends[0])))


def source_pixels(centres: Array, axes: tuple[Axis, Axis], extent: Extent, size: list[int]) -> Array:
    """For each of some points, the flat place of its pixel in a picture of this size, or -1."""
    across = _fractions(axes[0], extent[:2], centres[..., 0])
    up = _fractions(axes[1], extent[2:], centres[..., 1])
    return _places(across, up, size)


def centres_of(places: Array, axes: tuple[Axis, Axis], extent: Extent, size: list[int]) -> Array:
    """The data's x and y at some flat places of a picture's pixels."""
    x, y = (
        Axis("linear" if axis.kind == "time" else axis.kind, ends[0], ends[1], axis.name, None).centres(side)
        for axis, ends, side in zip(axes, (extent[:2], extent[2:]), size)
    )
    rows, columns = np.divmod(places, size[0])
    return np.column_stack([x[columns], y[::-1][rows]])
