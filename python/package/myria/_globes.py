"""A map on axes that have a projection of their own: cartopy's, and matplotlib's."""

import sys
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.projections.geo import MollweideAxes

from ._errors import Error, SpecError
from ._fields import Keywords
from ._image import PictureImage
from ._overlay import add_overlay
from ._picture import Picture
from ._variables import Array

# What a map's own view and projection have settled, and another's settle anew.
OF_THE_VIEW = ("view", "size", "geo", "cell_size", "bandwidth")
# The half axes of the ellipse of matplotlib's Mollweide, on a sphere of radius 1.
ELLIPSE = np.array([2 * np.sqrt(2), np.sqrt(2)])
# The projections on which longitudes and latitudes are drawn well enough as they are.
UPRIGHT = ("PlateCarree", "Mercator")


def _drawn_in(picture: Picture, changes: dict[str, Any]) -> Picture:
    if picture._dataset is None or picture.tool not in ("heatmap", "field"):
        raise SpecError("only a heatmap or a field that still has its data can be drawn in another projection")
    spec = {name: value for name, value in picture._own_spec.items() if name not in OF_THE_VIEW}
    return Picture(picture._dataset, picture.tool, Keywords(spec | changes, {}, {"progress": False}), is_quiet=True)


def in_projection_of(picture: Picture, ax: Axes) -> Picture | None:
    """The picture drawn again in the coordinates of cartopy's axes, if moving its pixels there would not be true.

    That is so for counts, whose pixels would have other areas there, and for arrows, which would be bent.
    """
    projection: Any = vars(ax)["projection"]
    is_projected = "projection" in picture.report
    has_layers = any(name in picture.spec for name in ("contour", "contour_levels", "vectors", "streamlines"))
    is_of_points = picture.tool == "heatmap" and bool(picture.spec.get("geo"))
    if not (is_projected or has_layers or is_of_points and type(projection).__name__ not in UPRIGHT):
        return None
    if picture.tool == "heatmap" and not (is_projected or is_of_points) or is_projected and _is_sky(picture):
        return None
    try:
        view = _same_view(picture, projection) if ax.get_autoscale_on() else _view_of(ax)
        return _drawn_in(picture, {"projection": projection.proj4_init} | view)
    except Error:
        # The engine lacks some of cartopy's projections.
        return None


def _view_of(ax: Axes) -> dict[str, Any]:
    """The view and the size of axes whose extent has been set, so that layers are spaced for that."""
    ax.apply_aspect()
    size = [max(2 * round(side), 2) for side in ax.bbox.size]
    return {"view": [float(end) for end in (*sorted(ax.get_xlim()), *sorted(ax.get_ylim()))], "size": size}


def _same_view(picture: Picture, projection: Any) -> dict[str, Any]:
    """The view in another projection around a projected picture, if all of that is on both maps."""
    crs = own_crs(picture)
    if crs is None:
        return {}
    left, right, bottom, top = picture.report["view"]
    grid = np.meshgrid(np.linspace(left, right, 41), np.linspace(bottom, top, 41))
    x, y = projection.transform_points(crs, *(along.ravel() for along in grid)).T[:2]
    if not np.isfinite(x + y).all():
        return {}
    x, y = np.clip(x, *projection.x_limits), np.clip(y, *projection.y_limits)
    return {"view": [float(x.min()), float(x.max()), float(y.min()), float(y.max())]}


def _is_sky(picture: Picture) -> bool:
    return bool(picture.report["projection"]["mirrored"])


def own_crs(picture: Picture) -> Any:
    """Cartopy's name for the coordinates of a projected picture."""
    if "projection" not in picture.report:
        return None
    crs = sys.modules["cartopy.crs"]
    definition = picture.report["projection"]["proj"]
    given = dict(word[1:].partition("=")[::2] for word in definition.split())
    if given["proj"] == "ob_tran":
        return crs.RotatedPole(float(given["lon_0"]) - 180, float(given["o_lat_p"]), float(given["o_lon_p"]))
    if given["proj"] == "longlat":
        return crs.PlateCarree()
    return crs.CRS(definition + " +axis=wnu" * _is_sky(picture))


def on_matplotlibs_globe(picture: Picture, ax: Axes, style: dict[str, Any]) -> PictureImage:
    """On its Mollweide, Hammer or Lambert axes, whose longitudes rise to the right."""
    if ax.name == "aitoff":
        raise SpecError("matplotlib cannot invert its Aitoff axes; its Mollweide and Hammer axes can take a picture")
    ax.apply_aspect()
    width, height = (max(2 * round(side), 2) for side in ax.bbox.size)
    whole = {"projection": "mollweide:0", "view": [-180, 180, -90, 90], "size": [2 * height, height]}
    picture = _drawn_in(picture, whole)
    sense = np.array([-1 if _is_sky(picture) else 1, -1])
    mollweide = MollweideAxes.MollweideTransform(75)

    # Each pixel of the axes takes the one of the ellipse that has its place.
    across, up = ((np.arange(side) + 0.5) / side for side in (width, height))
    fractions = np.stack(np.meshgrid(across, up[::-1]), axis=-1).reshape(-1, 2)
    with np.errstate(invalid="ignore", divide="ignore"):
        places = (ax.transAxes + ax.transData.inverted()).transform(fractions)
        is_on = np.isfinite(places).all(axis=1) & (np.hypot(*(2 * fractions.T - 1)) <= 1)
        on_ellipse = mollweide.transform(np.where(is_on[:, None], places, 0)) / ELLIPSE * sense
    columns, rows = np.clip((on_ellipse + 1) * [height, height / 2], 0, [2 * height - 1, height - 1]).astype(int).T

    image = PictureImage(ax, picture, style | {"transform": ax.transAxes})
    opacity = image._opacity()
    pixels = picture._shown.masked()[rows, columns]
    shown = None if opacity is None else opacity[rows, columns].reshape(height, width)
    image._show(pixels.reshape(height, width, *pixels.shape[1:]), shown)
    # `set_extent` would move limits, which these axes refuse.
    vars(image)["_extent"] = (0, 1, 0, 1)
    ax.add_image(image)
    image.set_clip_path(ax.patch)

    def to_data(fractions: Array) -> Array:
        with np.errstate(invalid="ignore"):
            return np.asarray(mollweide.inverted().transform((2 * fractions - 1) * sense * ELLIPSE))

    add_overlay(picture, ax, to_data, has_map=False)
    return image
