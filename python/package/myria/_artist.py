"""A picture on matplotlib's axes."""

from typing import Any

import matplotlib.dates
import numpy as np
from matplotlib import colors
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.image import AxesImage
from matplotlib.transforms import Bbox, BboxTransform

from ._axes import MOST_LATITUDE, Axis, latitude_of, mercator
from ._errors import DataWarning, Error, warn
from ._fields import Keywords
from ._picture import Picture, Shown

# The most pixels along a side that are drawn.
MOST_PIXELS = 8192


def plot(picture: Picture, ax: Axes | None, style: dict[str, Any]) -> AxesImage:
    if ax is None:
        import matplotlib.pyplot

        ax = matplotlib.pyplot.gca()
    if picture._axes and picture._frame:
        return _with_axes(picture, picture._axes, picture._frame, ax, style)
    if picture.tool == "pcp":
        names = [axis["name"] for axis in picture.report["axes"]]
        image = ax.imshow(_pixels(picture._shown), extent=(0, len(names) - 1, 0, 1), aspect="auto", **style)
        ax.set_xticks(range(len(names)), [_as_text(name) for name in names])
        ax.set_yticks([0, 1], ["low", "high"])
        return image
    ax.set_axis_off()
    return ax.imshow(_pixels(picture._shown), **style)


def _as_text(label: str) -> str:
    """Two dollar signs would start a formula."""
    return label.replace("$", r"\$")


def _with_axes(
    picture: Picture, axes: tuple[Axis, Axis], frame: dict[str, Any], ax: Axes, style: dict[str, Any]
) -> AxesImage:
    for axis, own, label, shown in zip(axes, (ax.xaxis, ax.yaxis), frame["labels"], frame["axes"]):
        set_scale = ax.set_xscale if own is ax.xaxis else ax.set_yscale
        if axis.kind == "log":
            set_scale("log")
        elif axis.kind == "latitude":
            set_scale("function", functions=(mercator, latitude_of))
        elif axis.kind == "time":
            own.axis_date()
        # The figure may have rounder units than the data, as Mpc for kpc.
        if not np.isclose(shown["high"] - shown["low"], abs(axis.high - axis.low)):
            label = f"{axis.name} [{axis.unit}]" if axis.unit else axis.name
        if label and not own.get_label_text():
            own.set_label_text(_as_text(label))
    if frame["title"] and not ax.get_title():
        ax.set_title(_as_text(frame["title"]))
    if picture.tool == "splat" or axes[0].kind == "longitude":
        ax.set_aspect("equal")
    elif picture.tool == "field" and frame["labels"] == ["longitude", "latitude"]:
        width, height = picture.spec["size"]
        ax.set_aspect(height / width * (axes[0].high - axes[0].low) / (axes[1].high - axes[1].low))
    image = PictureImage(ax, picture, style)
    image.set_label(_as_text(frame["value_label"] or ""))
    ax.add_image(image)
    image.set_clip_path(ax.patch)
    image.set_extent(_extent(axes))
    return image


def _extent(axes: tuple[Axis, Axis]) -> tuple[float, float, float, float]:
    left, right, bottom, top = (
        float(matplotlib.dates.date2num(end) if axis.kind == "time" else end)  # type: ignore[no-untyped-call]
        for axis in axes
        for end in axis.ends()
    )
    return left, right, bottom, top


def _ends(axis: Axis, limits: tuple[float, float]) -> list[Any]:
    """Matplotlib's limits as those of a view."""
    low, high = sorted(map(float, limits))
    if axis.kind == "time":
        return [matplotlib.dates.num2date(end, "UTC").isoformat() for end in (low, high)]  # type: ignore[no-untyped-call]
    if axis.kind == "latitude":
        return [max(low, min(axis.low, -MOST_LATITUDE)), min(high, max(axis.high, MOST_LATITUDE))]
    if axis.kind == "longitude" and high - low > 360:
        return [(low + high) / 2 - 180, (low + high) / 2 + 180]
    return [low, high]


def _pixels(shown: Shown) -> Any:
    values = shown.pixels
    if shown.scale is None:
        return values
    return np.ma.MaskedArray(values, np.isnan(values) | (values == 0) & np.signbit(values))


def _norm(scale: dict[str, Any]) -> colors.Normalize:
    steps = np.array(scale["steps"], float)
    name, _, exponent = scale["scale"].partition(":")
    ends = {"vmin": steps[0], "vmax": steps[-1]}
    if name == "log":
        return colors.LogNorm(**ends, clip=False)
    if name == "asinh":
        return colors.AsinhNorm(scale["soft"], **ends)
    if name == "power" and steps[0] == 0:
        return colors.PowerNorm(float(exponent), **ends)
    if name == "linear":
        return colors.Normalize(**ends)
    fractions = np.linspace(0, 1, len(steps))
    return colors.FuncNorm((lambda v: np.interp(v, steps, fractions), lambda f: np.interp(f, fractions, steps)), **ends)


class PictureImage(AxesImage):
    """An image that is drawn again from its data when its axes show another view or have other pixels.

    Attributes:
        picture: The latest picture that it showed.
    """

    def __init__(self, ax: Axes, picture: Picture, style: dict[str, Any]) -> None:
        style = dict(style)
        scale = picture._shown.scale
        limits = style.pop("vmin", None), style.pop("vmax", None)
        has_own_norm = "norm" in style or limits != (None, None)
        if scale:
            usual = colors.ListedColormap(np.array(scale["colours"]) / 255, "myria")
            blank = np.array(scale["blank"] or [0, 0, 0, 0]) / 255
            style.setdefault("cmap", usual.with_extremes(bad=tuple(blank)))
            style.setdefault("norm", _norm(scale))
        style = {"origin": "upper", "interpolation": "antialiased"} | style
        super().__init__(ax, **style)
        self._fades = "alpha" not in style
        self._show(picture)
        self.set_clim(*limits)
        if scale:
            self.autoscale_None()
        # The colours follow the view until someone else sets them.
        self._fitted = None if has_own_norm else (self.norm, self.get_clim())
        self._asked = self._again(picture)
        self._dataset = picture._dataset
        if self._dataset and not (picture.tool == "heatmap" and self._dataset._is_in_memory()):
            self._dataset = self._dataset._kept()
        self._drawn: tuple[Any, ...] | None = None
        self._magnification = 1.0

    @staticmethod
    def _again(picture: Picture) -> dict[str, Any] | None:
        """The keywords that draw another view of it, unless that would be no better than this one enlarged."""
        if picture.tool not in ("heatmap", "splat", "field") or picture._is_turned() or "trace" in picture.spec:
            return None
        if picture._frame is None or picture._frame["follows_lattice"] or "cell_size" in picture.spec:
            return None
        if picture.tool == "field" and any(axis["kind"] == "time" for axis in picture._frame["axes"]):
            return None
        spec = {name: value for name, value in picture.spec.items() if name not in ("centre", "magnify", "square")}
        return spec | {"scale": picture._shown.scale["scale"]} if picture._shown.scale else spec

    def _show(self, picture: Picture) -> None:
        self.picture = picture
        shown = picture._shown
        self.set_data(_pixels(shown))
        if shown.scale and self._fades:
            # The tails of kernels fade out, as in Myria's own figures.
            floor = shown.scale["floor"]
            is_faded = floor > 0 and shown.scale["blank"] is None
            sizes = np.nan_to_num(np.abs(shown.pixels))
            self.set_alpha(np.where(sizes == 0, 1.0, np.minimum(sizes, floor) / floor) if is_faded else None)

    def _refresh(self) -> None:
        ax, axes = self.axes, self.picture._axes
        if self._asked is None or self._dataset is None or axes is None:
            return
        view = _ends(axes[0], ax.get_xlim()) + _ends(axes[1], ax.get_ylim())
        size = [int(np.clip(round(side * self._magnification), 1, MOST_PIXELS)) for side in ax.bbox.size]
        if (view, size) == self._drawn:
            return
        self._drawn = (view, size)
        keywords = Keywords(self._asked | {"view": view, "size": size}, {}, {"progress": False})
        try:
            picture = Picture(self._dataset, self.picture.tool, keywords, is_quiet=True)
            scale = picture._shown.scale
        except Error as error:
            return warn(f"this view cannot be drawn, so the last is shown: {error}", DataWarning)
        self._show(picture)
        # `set_extent` would move the limits, and ask for another drawing.
        self._extent = _extent(picture._axes or axes)
        if scale and picture.tally.drawn and self._fitted == (self.norm, self.get_clim()):
            if type(self.norm) is colors.FuncNorm:
                self.set_norm(_norm(scale))
            self.set_clim(scale["steps"][0], scale["steps"][-1])
            self._fitted = (self.norm, self.get_clim())

    def _place(self) -> None:
        """Pixels are even along the axes as they are drawn, which on a log or a Mercator axis is not in the data."""
        ax = self.axes
        if self.picture._axes and any(axis.kind in ("log", "latitude") for axis in self.picture._axes):
            left, right, bottom, top = self.get_extent()
            corners = Bbox([[left, bottom], [right, top]])
            scaled = Bbox(ax.transScale.transform(corners.get_points()))
            self.set_transform(BboxTransform(corners, scaled) + ax.transLimits + ax.transAxes)

    def make_image(self, renderer: RendererBase, magnification: float = 1.0, unsampled: bool = False) -> Any:
        # A figure that joins its images into one calls this, and not `draw`.
        self._prepare(renderer)
        return super().make_image(renderer, magnification, unsampled)

    def draw(self, renderer: RendererBase) -> None:
        if self.get_visible():
            self._prepare(renderer)
        super().draw(renderer)

    def _prepare(self, renderer: RendererBase) -> None:
        self._magnification = renderer.get_image_magnification()
        self._refresh()
        self._place()
