"""What a tool drew."""

import json
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from . import _native
from ._axes import Axis
from ._dataset import Dataset
from ._errors import DataError
from ._fields import Keywords
from ._forking import figures, kept_property
from ._running import borrowed
from ._tables import Table
from ._types import Path
from ._variables import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage

# The keywords for reading that change what a picture shows.
QUESTION = ("where", "define", "unit", "sel")


class Tally(NamedTuple):
    """What became of the rows. The four add up to all of them."""

    drawn: int
    outside: int
    skipped: int
    filtered: int

    @property
    def rows(self) -> int:
        return sum(self)


@dataclass
class Shown:
    """What is between a figure's axes: numbers with their colour `scale`, or else RGBA."""

    pixels: Array
    scale: dict[str, Any] | None
    # How much of each number's colour shows, from 0 to 1, if some fade.
    opacity: Array | None = None

    def masked(self) -> Array:
        """The pixels, with the blank ones among numbers masked."""
        if self.scale is None:
            return self.pixels
        return np.ma.MaskedArray(self.pixels, np.isnan(self.pixels) | (self.pixels == 0) & np.signbit(self.pixels))


class Picture:
    """The numbers that a tool drew, and their figure. It shows itself in a notebook, and it pickles.

    >>> picture = myria.heatmap({"x": [0.5, 1.5, 1.5], "y": [0.5, 0.5, 7]}, view=(0, 2, 0, 1), size=(2, 1), sigma=0)
    >>> picture.values
    array([[1., 1.]])
    >>> picture.tally
    Tally(drawn=2, outside=1, skipped=0, filtered=0)

    Attributes:
        tool: The name of the tool.
        spec: The keywords that draw it again, with the defaults that were settled from the data.
        report: What the program prints with `--json`.
    """

    # What a pickle keeps in place of the engine's picture and the data.
    _KEPT = ("values", "counts", "anomalies", "matches", "_png", "_shown")

    def __init__(self, dataset: Dataset, tool: str, keywords: Keywords, is_quiet: bool = False) -> None:
        native, data = dataset._draw(tool, keywords, is_quiet)
        described = json.loads(native.described())
        self.tool = tool
        # Data that is open has its question already, and takes only these.
        self._own_spec: dict[str, Any] = described["spec"]
        question = {name: keywords.reading[name] for name in QUESTION if name in keywords.reading}
        self.spec: dict[str, Any] = self._own_spec | question
        self.report: dict[str, Any] = described["report"]
        self._frame: dict[str, Any] | None = described["frame"]

        self._native = native
        self._dataset: Dataset | None = dataset
        self._columns = [data.field(name) if name else None for name in self._axis_columns()]
        if length_unit := self.report.get("length_unit"):
            # A width can give a picture of particles another unit than its data has.
            self._columns = [(it[0], length_unit, it[2]) if it else None for it in self._columns]
        weight = self.spec.get("var" if tool == "field" else "weight")
        self._weight = data.field(weight) if weight else None

    def _axis_columns(self) -> list[str | None]:
        if "projection" in self.report and "axes" not in self.report:
            return [None, None]
        if self.tool == "field":
            return list(self.report.get("axes", [None, None]))
        if self.tool == "splat" and not self._is_turned():
            return [name for name in "xyz" if name != self.spec.get("axis", "z")]
        return [self.spec.get(name) if self.tool == "heatmap" else None for name in "xy"]

    def _is_turned(self) -> bool:
        return any(name in self.spec for name in ("orbit", "eye", "perspective", "halo", "path"))

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name != "_native"}
        return state | {name: getattr(self, name) for name in self._KEPT} | {"_dataset": None}

    def __repr__(self) -> str:
        return f"<myria.Picture: {self.tool} of {self.tally.drawn:,} rows>"

    def _repr_png_(self) -> bytes:
        return self._png

    @property
    def tally(self) -> Tally:
        """How many rows were drawn, outside the view, skipped and filtered."""
        return Tally(*(self.report.get(fate, 0) for fate in Tally._fields))

    @property
    def view(self) -> tuple[Any, ...] | None:
        """The left, right, bottom and top edges, in the data's own numbers or times."""
        return self._axes and (*self._axes[0].ends(), *self._axes[1].ends())

    @kept_property
    def values(self) -> Array | None:
        """The array that `--raw` would save, with row 0 at the top. It is read-only.

        A blank pixel is -0.0 in a sum and NaN in a mean. Categories have a layer each, and discs are RGBA. Trees have
        values only with `density=True`.
        """
        block = self._native.values()
        return None if block is None else np.asarray(block)

    @kept_property
    def counts(self) -> Array | None:
        """For parallel coordinates, the selected rows by pair of axes, left bin and right bin."""
        with borrowed() as runner:
            block = self._native.counts(runner)
        return None if block is None else np.asarray(block)

    @kept_property
    def anomalies(self) -> Table | None:
        """For merger trees, each anomaly with its halo."""
        table = self._native.anomalies()
        return None if table is None else Table(table)

    @kept_property
    def matches(self) -> Table | None:
        """For merger trees beside another catalogue's, the halo there that each one matches."""
        table = self._native.matches()
        return None if table is None else Table(table)

    @kept_property
    def _png(self) -> bytes:
        with figures.passed(), borrowed() as runner:
            return self._native.png(runner)

    @kept_property
    def _shown(self) -> Shown:
        with figures.passed(), borrowed() as runner:
            block, scale, opacity = self._native.shown(runner)
        return Shown(
            np.asarray(block), json.loads(scale) if scale else None, None if opacity is None else np.asarray(opacity)
        )

    def _overlay(self, text_share: float, has_map: bool) -> dict[str, Any]:
        """The lines and the labels over it. One that was pickled has none."""
        if "_native" not in vars(self):
            return {"strokes": [], "labels": []}
        with figures.passed(), borrowed() as runner:
            return dict(json.loads(self._native.overlay(runner, text_share, has_map)))

    @kept_property
    def _axes(self) -> tuple[Axis, Axis] | None:
        if not self._frame or self.tool in ("pcp", "score"):
            return None
        ends = self.report.get("view") or [axis[end] for axis in self._frame["axes"] for end in ("low", "high")]
        x, y = (
            Axis(axis["kind"], ends[2 * at], ends[2 * at + 1], *(self._columns[at] or ("xy"[at], None)))
            for at, axis in enumerate(self._frame["axes"])
        )
        return x, y

    def save(self, path: Path) -> None:
        """Saves the figure as PNG, PDF or SVG, or the values with their scale and unit as FITS, by the name's ending.

        The file appears whole or not at all.
        """
        path = os.fsdecode(path)
        if "_native" in vars(self):
            with figures.passed(), borrowed() as runner:
                return self._native.save(runner, path)
        if path.lower().endswith((".pdf", ".svg", ".fits")):
            raise DataError("a picture that was pickled can be saved only as PNG")
        _native.check_figure_path(path)
        _native.save_bytes(path, self._png)

    def export(self, path: Path) -> None:
        """Saves the rows that parallel coordinates or merger trees select, as `.csv`, `.tsv` or `.parquet`."""
        if self._dataset is None:
            raise DataError("a picture that was pickled has no data to export")
        with self._dataset._running(is_quiet=True) as runner:
            self._native.export(runner, self._dataset._open(runner).data, os.fsdecode(path))

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "AxesImage":
        """Puts the picture on matplotlib's axes, in the data's coordinates, and gives the image.

        A heatmap, a slice, or particles seen along an axis, is drawn again from the data whenever the limits or
        the pixels of the axes change. `style` takes `cmap`, `norm`, `vmin`, `vmax` and an image's other properties.
        On cartopy's axes, longitudes and latitudes are projected, and `transform` names any other system.
        matplotlib's Mollweide, Hammer and Lambert axes take a map too. Plain axes get its coastlines and graticule.

        >>> import matplotlib.pyplot as plt
        >>> figure, ax = plt.subplots()
        >>> x, y = np.random.default_rng(1).normal(size=(2, 10_000))
        >>> bar = figure.colorbar(myria.heatmap({"x": x, "y": y}).plot(ax))
        >>> ax.get_xlabel()
        'x'
        """
        from ._artist import plot

        return plot(self, ax, style)

    def to_xarray(self) -> Any:
        """The values as an `xarray.DataArray`, whose coordinates are the centres of the pixels.

        >>> picture = myria.heatmap({"a": [0.5], "b": [2.5]}, x="a", y="b", view=(0, 2, 0, 3), size=(2, 3), sigma=0)
        >>> float(picture.to_xarray().sel(a=0.5, b=2.5))
        1.0
        """
        import xarray

        if self.values is None:
            raise DataError("this picture has no values; `density` gives those of merger trees")
        shape = self.values.shape
        if self.tool == "score":
            return xarray.DataArray(self.values, dims=["block_z", "block_y", "block_x"][-len(shape) :], name="score")
        if "places" in self.report:
            return self._line_as_xarray()
        is_layered = "categories" in self.report
        facets = self.report.get("facets")
        if facets:
            shape = shape[1:]
        height, width = shape[1:] if is_layered else shape[:2]
        dims = ["y", "x"]
        coords: dict[str, Any] = {}
        if axes := self._axes or facets and self._axes_of_facets():
            x, y = axes
            dims = [y.name + "_y" * (y.name == x.name), x.name]
            coords[dims[0]] = (dims[0], y.centres(height)[::-1], y.attributes())
            coords[dims[1]] = (dims[1], x.centres(width), x.attributes())
        if len(shape) == 3:
            extra = "category" if is_layered else "channel"
            dims.insert(0 if is_layered else 2, extra)
            coords[extra] = self.report.get("categories", ["red", "green", "blue", "alpha"])
        if facets:
            dims.insert(0, "facet")
            coords["facet"] = facets
        weight = self._weight if self.spec.get("statistic") != "count" else None
        unit = self.report.get("unit") or weight and weight[1]
        name = weight[0] if weight else self._splat_quantity() if self.tool == "splat" else "count"
        return xarray.DataArray(self.values, coords, dims, name, {"units": unit} if unit else {})

    def _splat_quantity(self) -> str:
        amount = "streams" if self.spec.get("streams") else "density" if "plane" in self.spec else "mass"
        return str(self.spec.get("mean") or self.spec.get("std") or amount)

    def _axes_of_facets(self) -> tuple[Axis, Axis] | None:
        """Those that its panels share, if they are even."""
        if any(self.spec.get(name) for name in ("log_x", "log_y", "geo")):
            return None
        ends = self.report["view"]
        x, y = (
            Axis("time" if isinstance(ends[2 * at], int) else "linear", ends[2 * at], ends[2 * at + 1], *named)
            for at, named in enumerate(column or (name, None) for column, name in zip(self._columns, "xy"))
        )
        return x, y

    def _line_as_xarray(self) -> Any:
        """A field that varies along one dimension, at its own places."""
        import xarray

        along = self.report["along"]
        side = self.report["axes"].index(along)
        places = np.asarray(self.report["places"])
        axis = self._axes[side] if self._axes else None
        if words := self.report.get("words"):
            places = np.asarray(words[side])
        elif axis and axis.kind == "time":
            # The floats are too coarse for nanoseconds.
            places = np.round(places / 1e3).astype("M8[us]").astype("M8[ns]")
        unit = self.report.get("unit", self._weight and self._weight[1])
        coords = {along: (along, places, axis.attributes() if axis else {})}
        return xarray.DataArray(self.values, coords, [along], self.report["var"], {"units": unit} if unit else {})
