"""A picture's coastlines, graticule and layers as matplotlib's own lines and text."""

from collections.abc import Callable

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from ._picture import Picture
from ._variables import Array

# A line of text is this many times as high as its font is large.
LINE_HEIGHT = 1.16
# A step of more than this share of the axes has crossed the seam of a map.
LONGEST_STEP = 0.4


def add_overlay(picture: Picture, ax: Axes, to_data: Callable[[Array], Array], has_map: bool) -> None:
    """`to_data` turns fractions of the picture, from its top left, into the coordinates of the axes."""
    ax.apply_aspect()
    points = float(matplotlib.rcParams["font.size"])
    width = ax.bbox.width * 72 / ax.figure.dpi
    overlay = picture._overlay(LINE_HEIGHT * points / width, has_map)
    is_warped = ax.name != "rectilinear"
    for stroke in overlay["strokes"]:
        if not stroke["lines"]:
            continue
        ends = np.cumsum([len(line) for line in stroke["lines"]])[:-1]
        lines = np.split(to_data(np.concatenate(stroke["lines"])), ends)
        if is_warped:
            lines = [piece for line in lines for piece in _unbroken(line, ax)]
        colour = tuple(np.array(stroke["colour"]) / 255)
        collection = (
            PolyCollection(lines, facecolors=[colour], linewidths=0, zorder=2)
            if stroke["width"] is None
            else LineCollection(lines, colors=[colour], linewidths=stroke["width"] * LINE_HEIGHT * points)
        )
        ax.add_collection(collection, autolim=False)
    for label in overlay["labels"]:
        ((x, y),) = to_data(np.array([label["middle"]]))
        if np.isfinite(x + y):
            # One beside a map's curved edge may reach beyond the axes, and half of "60°N" is another latitude.
            is_inside = ax.axison and all(0 <= fraction <= 1 for fraction in label["middle"])
            colour = tuple(np.array(label["colour"]) / 255)
            style = {"rotation": -label["turn"], "fontsize": label["size"] * points, "clip_on": is_inside}
            ax.text(x, y, label["words"], ha="center", va="center", color=colour, clip_box=ax.bbox, **style)


def _unbroken(line: Array, ax: Axes) -> list[Array]:
    """The pieces of a line between the seams of a map."""
    with np.errstate(invalid="ignore"):
        steps = np.hypot(*np.diff(ax.transData.transform(line), axis=0).T)
    pieces = np.split(line, np.flatnonzero(~(steps < LONGEST_STEP * ax.bbox.width)) + 1)
    return [piece for piece in pieces if len(piece) > 1]
