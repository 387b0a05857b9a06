"""The image that follows its axes."""

from typing import Any

import matplotlib.dates
import numpy as np
from matplotlib import colors
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.image import AxesImage
from matplotlib.transforms import Bbox, BboxTransform

from ._axes import MOST_LATITUDE, Axis
from ._colours import Fit, colour_map, norm_of, norm_through_zero
from ._errors import DataWarning, Error, warn
from ._fields import Keywords
from ._picture import Picture
from ._variables import Array
from ._warping import Extent, Warp, centres_of, source_pixels

# The most pixels along a side that are drawn.
MOST_PIXELS = 8192
LAYERS = ("contour", "contour_levels", "vectors", "vector_speed", "vector_axes", "streamlines", "trend")
# Matplotlib's scale for each kind of axis whose pixels are not even in its numbers.
SCALES = {"log": "log", "latitude": "function"}


def extent_of(axes: tuple[Axis, Axis]) -> Extent:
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


def _keywords_for_another_view(picture: Picture) -> dict[str, Any] | None:
    """Those that draw it again, unless that would be no better than this one enlarged."""
    if picture.tool not in ("heatmap", "splat", "field") or picture._is_turned() or "trace" in picture.spec:
        return None
    if picture._frame is None or picture._frame["follows_lattice"] or "cell_size" in picture.spec:
        return None
    if picture.tool == "field" and any(axis["kind"] == "time" for axis in picture._frame["axes"]):
        return None
    # A view moves the camera, but an object or a frame still decides what is drawn.
    is_anchored = "centre" in picture.report
    # Layers are drawn once, as lines of their own.
    dropped = ("magnify", "square", "pan", *LAYERS) + (() if is_anchored else ("centre",))
    spec = {name: value for name, value in picture._own_spec.items() if name not in dropped}
    if isinstance(spec.get("centre"), list) and not {"width", "face_on", "edge_on"} & spec.keys():
        return None
    has_scale = picture._shown.scale and "levels" not in spec
    return spec | {"scale": picture._shown.scale["scale"]} if picture._shown.scale and has_scale else spec


class PictureImage(AxesImage):
    """An image that is drawn again from its data when its axes show another view or have other pixels.

    Attributes:
        picture: The latest picture that it showed.
    """

    def __init__(self, ax: Axes, picture: Picture, style: dict[str, Any], crs: Any = None) -> None:
        assert picture._axes
        style = {"origin": "upper", "interpolation": "antialiased"} | style
        limits = style.pop("vmin", None), style.pop("vmax", None)
        given_norm = style.get("norm")
        self.picture = picture
        # The norm that is Myria's own choice, if it has one.
        self._own_norm = None
        if scale := picture._shown.scale:
            style.setdefault("cmap", colour_map(scale))
            if given_norm is None:
                style["norm"] = self._own_norm = norm_of(scale)
        super().__init__(ax, **style)
        self._is_log_chosen = picture.tool != "splat" and picture.spec.get("scale") == "log"
        self._fades = "alpha" not in style
        self._has_own_transform = "transform" in style
        self._warp = Warp(ax, crs)
        self._first_axes = picture._axes
        self._asked = _keywords_for_another_view(picture)
        self._dataset = picture._dataset
        if self._dataset and not (picture.tool == "heatmap" and self._dataset._is_in_memory()):
            self._dataset = self._dataset._kept()
        self._drawn: tuple[Any, ...] | None = None
        self._magnification = 1.0
        self._floor = np.inf
        self._start_colours(limits)

    def _start_colours(self, limits: tuple[float | None, float | None]) -> None:
        self.set_clim(*limits)
        self._show(self.picture._shown.masked(), self._opacity())
        if self.picture._shown.scale is None:
            return
        if self._own_norm is None:
            free_ends = (self.norm.vmin is None, self.norm.vmax is None)
        else:
            free_ends = (limits == (None, None),) * 2
        self.autoscale_None()
        fit = Fit.of(self.norm) or Fit(self.norm, free_ends)
        fit.images.append(self)
        if len(fit.images) > 1:
            fit.update()

    def set_clim(self, vmin: Any = None, vmax: Any = None) -> None:
        low, high = vmin if vmax is None and np.ndim(vmin) == 1 else (vmin, vmax)
        scale = self.picture._shown.scale
        is_own_log = self.norm is self._own_norm and isinstance(self.norm, colors.LogNorm)
        if scale and is_own_log and any(end is not None and end <= 0 for end in (low, high)):
            self.norm = self._own_norm = norm_through_zero(scale, self._is_log_chosen)
        if low is not None and low > 0:
            # What the limits take in does not fade.
            self._floor = low
            self._drawn = None
        super().set_clim(low, high)

    def _colour_range(self) -> tuple[float, float] | None:
        """The limits that suit what it shows."""
        scale = self.picture._shown.scale
        if scale is None or not self.picture.tally.drawn:
            return None
        if scale["bands"]:
            return None
        if self.norm is self._own_norm:
            return scale["steps"][0], scale["steps"][-1]
        values = np.ma.compressed(self.picture._shown.masked())
        if isinstance(self.norm, colors.LogNorm):
            # The tails of kernels run down to nothing.
            values = values[(values > 0) & (values >= min(scale["floor"], values.max(initial=0)))]
        return (float(values.min()), float(values.max())) if values.size else None

    def _opacity(self) -> Array | None:
        """Of each pixel. The tails of kernels and the rim of a mean fade out, as in Myria's own figures."""
        shown = self.picture._shown
        if shown.scale is None:
            return None
        floor = min(shown.scale["floor"], self._floor)
        if shown.opacity is not None or floor <= 0 or shown.scale["blank"] is not None:
            return shown.opacity
        sizes = np.nan_to_num(np.abs(shown.pixels))
        return np.where(sizes == 0, 1.0, np.minimum(sizes, floor) / floor)

    def _show(self, pixels: Array, opacity: Array | None) -> None:
        self.set_data(pixels)
        if self._fades:
            # Matplotlib cannot compare an array that it has with no alpha at all.
            self._alpha = None
            self.set_alpha(opacity)

    def _first_extent(self) -> Extent:
        """That of its picture, but for what a log axis cannot show."""
        ends = list(extent_of(self._first_axes))
        for place, scale in enumerate((self.axes.get_xscale(), self.axes.get_yscale())):
            lower = 2 * place + int(ends[2 * place] > ends[2 * place + 1])
            if scale == "log" and ends[lower] <= 0 < max(ends[2 * place : 2 * place + 2]):
                fitted = self._drawn_again({"view": None})
                if fitted and fitted._axes and fitted._axes[place].kind == "log":
                    ends[lower] = min(fitted._axes[place].ends())
                else:
                    centres = self._first_axes[place].centres(self.picture._shown.pixels.shape[1 - place])
                    ends[lower] = float(centres[centres > 0].min(initial=max(ends[2 * place : 2 * place + 2]) / 10))
        return ends[0], ends[1], ends[2], ends[3]

    def _drawn_again(self, changes: dict[str, Any]) -> Picture | None:
        """Another picture of its data, with bins that are even on the axes if they can be."""
        if self._asked is None or self._dataset is None:
            return None
        spec = self._asked | changes
        for name, axis, scale in zip("xy", self._first_axes, (self.axes.get_xscale(), self.axes.get_yscale())):
            has_choice = self.picture.tool != "splat" and "bandwidth" not in spec
            if has_choice and {axis.kind, scale} == {"linear", "log"}:
                spec[f"log_{name}"] = scale == "log"
        spec = {name: value for name, value in spec.items() if value is not None}
        try:
            picture = Picture(self._dataset, self.picture.tool, Keywords(spec, {}, {"progress": False}), is_quiet=True)
            return picture if picture._shown and picture._axes else None
        except Error as error:
            warn(f"this view cannot be drawn, so the last is shown: {error}", DataWarning)
            return None

    def _refresh(self) -> bool:
        """Suits the picture to the axes, and tells whether they had changed."""
        ax = self.axes
        size = [int(np.clip(round(side * self._magnification), 1, MOST_PIXELS)) for side in ax.bbox.size]
        scales = (ax.get_xscale(), ax.get_yscale())
        state = (ax.get_xlim(), ax.get_ylim(), size, scales)
        if state == self._drawn or self._has_own_transform:
            return False
        self._drawn = state
        if self._warp.crs is None:
            view = _ends(self._first_axes[0], ax.get_xlim()) + _ends(self._first_axes[1], ax.get_ylim())
            self.picture = self._drawn_again({"view": view, "size": size}) or self.picture
        elif "projection" not in self.picture.spec and (changes := self._seen_on_map(size)):
            self.picture = self._drawn_again(changes) or self.picture
        axes = self.picture._axes or self._first_axes
        is_even = all(SCALES.get(axis.kind, "linear") == scale for axis, scale in zip(axes, scales))
        # `set_extent` would move the limits, and ask for another drawing.
        if self._warp.crs is None and is_even:
            self._show(self.picture._shown.masked(), self._opacity())
            self._extent = extent_of(axes)
        else:
            self._show_warped(axes, size)
            self._extent = (*ax.get_xlim(), *ax.get_ylim())
        return True

    def _seen_on_map(self, size: list[int]) -> dict[str, Any] | None:
        """The part of the first view that a map shows, and about as many pixels as it takes there."""
        extent = extent_of(self._first_axes)
        centres = self._warp.pixel_centres(size, extent)
        is_seen = source_pixels(centres, self._first_axes, extent, [1, 1]) == 0
        if is_seen.sum() < 16:
            return None
        view = []
        for values, ends in zip(centres[is_seen].T, (extent[:2], extent[2:])):
            margin = 0.05 * np.ptp(values)
            view += [float(max(values.min() - margin, min(ends))), float(min(values.max() + margin, max(ends)))]
        return {"view": view, "size": [int(is_seen.sum(axis=axis).max()) for axis in (1, 0)]}

    def _show_warped(self, axes: tuple[Axis, Axis], size: list[int]) -> None:
        """Gives each pixel of the axes the picture's pixel that lies under its centre."""
        pixels, opacity, extent = self.picture._shown.masked(), self._opacity(), extent_of(axes)
        own_size = [pixels.shape[1], pixels.shape[0]]
        places = source_pixels(self._warp.pixel_centres(size, extent), axes, extent, own_size)
        flat = pixels.reshape(-1, *pixels.shape[2:])
        if self.picture.tool == "heatmap" and flat.ndim == 1:
            # Where the picture shrinks, a lone point would fall between the centres.
            is_blank = np.ma.getmaskarray(flat)
            filled = np.flatnonzero(~is_blank)
            targets = self._warp.pixels_of(centres_of(filled, axes, extent, own_size), size)
            is_missed = (targets >= 0) & ((places < 0) | is_blank[places]).flat[targets]
            places.flat[targets[is_missed]] = filled[is_missed]
        warped = flat[places]
        is_outside = places < 0
        if flat.ndim == 1:
            opacity = np.where(is_outside, 0.0, 1.0 if opacity is None else opacity.flat[places])
        warped[is_outside] = np.ma.masked if flat.ndim == 1 else 0
        self._show(warped, opacity)

    def _place(self) -> None:
        """Pixels are even along the axes as they are drawn, which on a log or a Mercator axis is not in the data."""
        ax = self.axes
        if self._has_own_transform:
            return
        if (ax.get_xscale(), ax.get_yscale()) == ("linear", "linear"):
            return self.set_transform(ax.transData)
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
        fit = Fit.of(self.norm)
        is_followed = fit is not None and fit.is_followed()
        # The images that share its colours must all have their values before any is shaded.
        others = [image for image in fit.members() if image is not self] if fit and is_followed else []
        has_changed = False
        for image in self, *(other for other in others if other.figure is self.figure and other.get_visible()):
            image._magnification = renderer.get_image_magnification()
            if image is not self:
                image.axes.apply_aspect()
            has_changed |= image._refresh()
        if fit and is_followed and has_changed:
            scale = self.picture._shown.scale
            if scale and not others and self.norm is self._own_norm and type(self.norm) is colors.FuncNorm:
                self.norm = self._own_norm = norm_of(scale)
                Fit(self.norm, fit.ends).images.append(self)
            else:
                fit.update()
        self._place()
