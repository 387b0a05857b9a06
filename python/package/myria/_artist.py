"""A picture on matplotlib's axes."""

import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.patches import Circle, Patch

from . import _native
from ._axes import Axis, latitude_of, mercator
from ._errors import SpecError, warn
from ._fields import Keywords
from ._globes import in_projection_of, on_matplotlibs_globe, own_crs
from ._image import PictureImage, extent_of
from ._overlay import add_overlay
from ._picture import Picture
from ._variables import Array, is_a
from ._warping import Warp, centres_of, data_crs

COLOUR_KEYWORDS = ("cmap", "norm", "vmin", "vmax")
# As in Myria's own figures: the colour of halos, and the share of the width that a scale bar takes at most.
CIRCLES = "#6eebff"
LONGEST_BAR = 0.3


def plot(picture: Picture, ax: Axes | None, style: dict[str, Any]) -> AxesImage:
    if ax is None:
        import matplotlib.pyplot

        ax = matplotlib.pyplot.gca()
    colouring = [name for name in COLOUR_KEYWORDS if style.get(name) is not None]
    if "classes" in picture.report or "period" in picture.report:
        # A blend of two classes is none, and that of 359 degrees and 1 is not 180.
        style = {"interpolation": "nearest"} | style
    if colouring and "classes" in picture.report and picture._dataset:
        # On a scale, the classes are their numbers.
        keywords = Keywords(picture._own_spec | {"scale": "linear"}, {}, {})
        picture = Picture(picture._dataset, picture.tool, keywords, is_quiet=True)
    if colouring and picture._shown.scale is None:
        warn(f"`{colouring[0]}` has no effect, since this picture has its colours already")
        style = {name: value for name, value in style.items() if name not in COLOUR_KEYWORDS}
    if picture._frame and is_a(ax, "matplotlib.projections.geo", "GeoAxes"):
        return on_matplotlibs_globe(picture, ax, style)
    if picture._frame and is_a(ax, "cartopy.mpl.geoaxes", "GeoAxes") and "transform" not in style:
        if reprojected := in_projection_of(picture, ax):
            picture, style = reprojected, style | {"transform": vars(ax)["projection"]}
        elif crs := own_crs(picture):
            style = style | {"transform": crs}
    if picture._axes and picture._frame:
        return _with_axes(picture, picture._axes, picture._frame, ax, style)
    if is_a(ax, "cartopy.mpl.geoaxes", "GeoAxes"):
        raise SpecError("this picture has no coordinates, so it cannot go on a map")
    if picture.tool == "pcp":
        names = [axis["name"] for axis in picture.report["axes"]]
        image = ax.imshow(picture._shown.masked(), extent=(0, len(names) - 1, 0, 1), aspect="auto", **style)
        ax.set_xticks(range(len(names)), [_as_text(name) for name in names])
        ax.set_yticks([0, 1], ["low", "high"])
        return image
    if "facets" in picture.report:
        warn("the panels are pasted as one image with their own colour bar; `to_xarray()` has the numbers of each")
    ax.set_axis_off()
    return ax.imshow(picture._shown.masked(), **style)


def _as_text(label: str) -> str:
    """Two dollar signs would start a formula. The Sun's sign is a subscript after a letter."""
    return re.sub(r"(?<=[^\W\d])☉", r"$_\\odot$", label.replace("$", r"\$"))


def _with_axes(
    picture: Picture, axes: tuple[Axis, Axis], frame: dict[str, Any], ax: Axes, style: dict[str, Any]
) -> AxesImage:
    given_crs = style.pop("transform") if is_a(style.get("transform"), "cartopy.crs", "CRS") else None
    crs = data_crs(ax, axes, frame["labels"], given_crs)
    is_plain = not is_a(ax, "cartopy.mpl.geoaxes", "GeoAxes")
    if not is_plain and "projection" in picture.report and crs is vars(ax)["projection"]:
        crs = None
    if is_plain and frame["has_graticule"]:
        ax.set_axis_off()
        ax.set_aspect("equal")
    elif is_plain:
        _set_axes(picture, axes, frame, ax)
    if frame["title"] and not ax.get_title():
        ax.set_title(_as_text(frame["title"]))
    if classes := picture.report.get("classes"):
        patches = [Patch(color=each["colour"], label=_as_text(each["name"])) for each in classes]
        ax.legend(handles=patches, loc="center left", bbox_to_anchor=(1.02, 0.5), frameon=False)
    image = PictureImage(ax, picture, style, crs)
    image.set_label(_as_text(frame["value_label"] or ""))
    ax.add_image(image)
    image.set_clip_path(ax.patch)
    if crs is None:
        image.set_extent(image._first_extent())
    else:
        _bring_into_view(axes, Warp(ax, crs))
    for halo in picture.report.get("circles", []):
        ax.add_artist(Circle((halo["x"], halo["y"]), halo["radius"], fill=False, color=CIRCLES, linewidth=0.7))
    if picture.spec.get("scale_bar"):
        _add_scale_bar(ax, axes[0])

    def to_data(fractions: Array) -> Array:
        x, y = (_numbers(axis) for axis in axes)
        return Warp(ax, crs).to_axes(np.column_stack([x.at(fractions[:, 0]), y.at(1 - fractions[:, 1])]))

    if not image._has_own_transform:
        # A heatmap with `geo` is often laid over a basemap, and has always come without coastlines.
        has_map = is_plain and (frame["has_graticule"] or picture.tool != "heatmap")
        add_overlay(picture, ax, to_data, has_map)
    return image


def _numbers(axis: Axis) -> Axis:
    """An axis of times as one of matplotlib's numbers for them."""
    low, high = extent_of((axis, axis))[:2]
    return Axis("linear", low, high, axis.name, None) if axis.kind == "time" else axis


def _add_scale_bar(ax: Axes, axis: Axis) -> None:
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar  # type: ignore[import-untyped]

    longest = LONGEST_BAR * abs(axis.high - axis.low)
    power = 10 ** np.floor(np.log10(longest))
    length = max(digit * power for digit in (1, 2, 5) if digit * power <= longest)
    label = f"{length:g} {_native.typeset_unit(axis.unit)}" if axis.unit else f"{length:g}"
    bar = AnchoredSizeBar(ax.transData, length, _as_text(label), "lower left", color="white")
    bar.patch.set(facecolor="black", alpha=0.6, edgecolor="none")
    ax.add_artist(bar)


def _set_axes(picture: Picture, axes: tuple[Axis, Axis], frame: dict[str, Any], ax: Axes) -> None:
    all_words = picture.report.get("words") or [None, None]
    for axis, own, label, shown, words in zip(axes, (ax.xaxis, ax.yaxis), frame["labels"], frame["axes"], all_words):
        set_scale = ax.set_xscale if own is ax.xaxis else ax.set_yscale
        if axis.kind == "log":
            set_scale("log")
        elif axis.kind == "latitude":
            set_scale("function", functions=(mercator, latitude_of))
        elif axis.kind == "time":
            own.axis_date(axis.time_zone())
        if words:
            own.set_ticks(range(len(words)), [_as_text(word) for word in words])
        # The figure may have rounder units than the data, as Mpc for kpc, or dates of a calendar that matplotlib lacks.
        has_other_unit = not np.isclose(shown["high"] - shown["low"], abs(axis.high - axis.low), atol=0)
        if has_other_unit or axis.kind != "time" and " since " in (axis.unit or ""):
            label = f"{axis.name} [{_native.typeset_unit(axis.unit)}]" if axis.unit else axis.name
        if label and not own.get_label_text():
            own.set_label_text(_as_text(label))
    if picture.tool == "splat" or axes[0].kind == "longitude":
        ax.set_aspect("equal")
    elif picture.tool == "field" and frame["labels"] == ["longitude", "latitude"]:
        width, height = picture.spec["size"]
        ax.set_aspect(height / width * (axes[0].high - axes[0].low) / (axes[1].high - axes[1].low))


def _bring_into_view(axes: tuple[Axis, Axis], warp: Warp) -> None:
    """Lets a map whose limits are free show the picture."""
    side = 181
    points = warp.to_axes(centres_of(np.arange(side * side), axes, extent_of(axes), [side, side]))
    points = points[np.isfinite(points).all(axis=1)]
    if len(points):
        warp.ax.update_datalim(points)
        warp.ax.autoscale_view()
