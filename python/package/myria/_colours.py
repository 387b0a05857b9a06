"""A picture's colour scale as matplotlib's."""

from typing import Any

import numpy as np
from matplotlib import colors

from ._errors import SpecError


def colour_map(scale: dict[str, Any]) -> colors.Colormap:
    usual: colors.Colormap = colors.ListedColormap(np.array(scale["colours"]) / 255, "myria")
    blank = np.array(scale["blank"] or [0, 0, 0, 0]) / 255
    if scale["bands"]:
        below, *bands, above = map(tuple, np.array(scale["band_colours"]) / 255)
        usual = colors.ListedColormap(bands, "myria").with_extremes(under=below, over=above)
    # A colour bar then has a pointed end where values lie beyond it.
    vars(usual)["colorbar_extend"] = [[False, "max"], ["min", "both"]][scale["clips"][0]][scale["clips"][1]]
    return usual.with_extremes(bad=tuple(blank))


def norm_of(scale: dict[str, Any]) -> colors.Normalize:
    if scale["bands"]:
        return colors.BoundaryNorm(scale["bands"], len(scale["bands"]) - 1)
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
    return colors.FuncNorm((_through(steps, fractions), _through(fractions, steps)), **ends)


def _through(xs: Any, ys: Any) -> Any:
    """The line through some points, which goes on beyond them so that wider limits have an effect."""
    slope = (ys[-1] - ys[0]) / (xs[-1] - xs[0])
    return lambda x: np.interp(x, xs, ys) + slope * (x - np.clip(x, xs[0], xs[-1]))


def norm_through_zero(scale: dict[str, Any], is_log_chosen: bool) -> colors.Normalize:
    """What takes the place of a log scale whose limits are not positive, as in Myria's own figures."""
    if is_log_chosen:
        raise SpecError("a log `scale` needs a positive `vmin` and `vmax`; asinh also takes 0")
    return colors.AsinhNorm(scale["soft"], vmin=scale["steps"][0], vmax=scale["steps"][-1])


class Fit:
    """Keeps the limits of a norm on the values of the images that share it, until someone else sets them.

    An image that is drawn again has other pixels, and so other values.
    """

    def __init__(self, norm: Any, ends: tuple[bool, bool]) -> None:
        self.norm = norm
        # Whether the low and the high end are free to follow.
        self.ends = ends
        self.images: list[Any] = []
        self.limits = (norm.vmin, norm.vmax)
        # It lives as long as the norm does, and is found by the next image that is given it.
        vars(norm)["_myria_fit"] = self

    @staticmethod
    def of(norm: Any) -> "Fit | None":
        return getattr(norm, "_myria_fit", None)

    def is_followed(self) -> bool:
        return any(self.ends) and self.limits == (self.norm.vmin, self.norm.vmax)

    def members(self) -> list[Any]:
        return [image for image in self.images if image.norm is self.norm and image.axes is not None]

    def update(self) -> None:
        ranges = [ends for image in self.members() if (ends := image._colour_range())]
        if not ranges or not self.is_followed():
            return
        low = min(low for low, _ in ranges) if self.ends[0] else self.norm.vmin
        high = max(high for _, high in ranges) if self.ends[1] else self.norm.vmax
        if low is not None and high is not None and low <= high:
            # A colour bar must not hear of the one end before the other.
            with self.norm.callbacks.blocked():
                self.norm.vmin, self.norm.vmax = low, high
            self.norm.callbacks.process("changed")
            self.limits = (self.norm.vmin, self.norm.vmax)
