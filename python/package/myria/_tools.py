"""The tools. Each takes the data, and then the fields of the engine's spec as keywords."""

import importlib.util
import inspect
import json
from collections.abc import Callable
from typing import Any, TypeVar, Unpack

from . import _fields, _keywords, _options
from ._dataset import Dataset, dataset_for
from ._errors import SpecError
from ._picture import Picture
from ._stored import has_dimensions, own_name
from ._tables import Halos, Info
from ._variables import is_a
from ._viewer import Viewer, has_cells

Tool = TypeVar("Tool", bound=Callable[..., Any])


def _with_keywords(tool: Tool) -> Tool:
    """Lists the keywords with their defaults, and explains each, for `help` and for completion."""
    options = _options.of(tool.__name__).values()
    signature = inspect.signature(tool)
    *own, _ = signature.parameters.values()
    keywords = [inspect.Parameter(it.name, inspect.Parameter.KEYWORD_ONLY, default=it.default) for it in options]
    tool.__signature__ = signature.replace(parameters=own + keywords)  # type: ignore[attr-defined]
    explained = "\n".join(option.explained() for option in options)
    tool.__doc__ = f"{inspect.cleandoc(tool.__doc__ or '')}\n\nKeyword Args:\n{explained}"
    return tool


def _draw(tool: str, data: Any, given: Any) -> Picture:
    keywords = _fields.sort(tool, given)
    return Picture(dataset_for(data, keywords, wants_positions=tool == "splat"), tool, keywords)


@_with_keywords
def open(data: Any, **keywords: Unpack[_keywords.Reading]) -> Dataset:
    """Opens data for many pictures. The first builds an index, and the others draw from it.

    `data`, here and for every tool, is a path, an address such as `s3://bucket/key`, or a list of them; a dict of
    arrays; a frame of pandas, Polars, PyArrow or Dask, or anything else with `__arrow_c_stream__`; an array of rows; an
    object of xarray, netCDF4 or h5py; or a snapshot of pynbody or swiftsimio.

    >>> data = myria.open({"x": np.linspace(0, 1, 1001), "y": np.linspace(0, 1, 1001)})
    >>> [myria.heatmap(data, view=(0, right, 0, 1)).tally.drawn for right in (1, 0.5)]
    [1001, 501]
    """
    sorted_keywords = _fields.sort("open", keywords)
    if isinstance(data, Dataset):
        return dataset_for(data, sorted_keywords)
    dataset = Dataset(data, sorted_keywords, keeps=True, wants_positions=True)
    with dataset._running(sorted_keywords) as runner:
        dataset._open(runner)
    return dataset


@_with_keywords
def heatmap(data: Any, **keywords: Unpack[_keywords.Heatmap]) -> Picture:
    """The density of the points in two columns, or the sum, mean, least or greatest of a `weight`.

    What is left out is settled from the data.

    >>> trips = {"km": [1.0, 1.2, 7.5], "hour": [8, 9, 17], "fare": [5.0, 6.5, 21.0]}
    >>> myria.heatmap(trips, x="km", y="hour", weight="fare", view=(0, 10, 0, 24), size=(2, 1), sigma=0).values
    array([[11.5, 21. ]])
    """
    return _draw("heatmap", data, keywords)


@_with_keywords
def splat(data: Any, **keywords: Unpack[_keywords.Splat]) -> Picture:
    """The mass of the particles at `x`, `y` and `z`, each spread over its kernel, seen along an axis or from anywhere.

    >>> positions = np.random.default_rng(1).random((5000, 3))
    >>> round(float(myria.splat(positions, box=1, size=(64, 64)).values.sum()))
    5000
    """
    return _draw("splat", data, keywords)


@_with_keywords
def pcp(data: Any, **keywords: Unpack[_keywords.Pcp]) -> Picture:
    """Parallel coordinates: each row as a line across upright axes.

    >>> cars = {"mpg": [18, 31, 36], "weight": [3500, 2100, 1800]}
    >>> myria.pcp(cars, brush={"mpg": (30, None)}).report["selected"]
    2
    """
    return _draw("pcp", data, keywords)


@_with_keywords
def field(data: Any, **keywords: Unpack[_keywords.Field]) -> Picture:
    """A variable on its real coordinates: a map or a section, isosurfaces, or a volume.

    The last axis of a plain array is x. Of several time steps it draws the first, or the one that `slice` picks.

    >>> myria.field(np.array([[0.0, 2.0], [4.0, 6.0]]), size=(2, 2)).values
    array([[3.5, 4.5],
           [1.5, 2.5]])
    """
    return _draw("field", _as_grid(data), keywords)


def _as_grid(data: Any) -> Any:
    """A bare array of two dimensions would be taken for a table."""
    if is_a(data, "netCDF4", "Dataset"):
        return data
    is_bare = hasattr(data, "dtype") and len(getattr(data, "shape", ())) == 2 and not is_a(data, "xarray", "DataArray")
    return {own_name(data) if has_dimensions(data) else "values": data} if is_bare else data


@_with_keywords
def score(data: Any, **keywords: Unpack[_keywords.Score]) -> Picture:
    """How much each block of a field holds, by a `metric` such as its variance.

    >>> values = np.zeros((4, 4, 8))
    >>> values[0, 0, 7] = 3
    >>> myria.score(values, block=(4, 4, 4), metric="range").values
    array([[[0., 3.]]])
    """
    return _draw("score", _as_grid(data), keywords)


@_with_keywords
def trees(data: Any, **keywords: Unpack[_keywords.Trees]) -> Picture:
    """The merger trees of a halo catalogue, such as `halos` gives, and their anomalies.

    >>> catalogue = {"id": [0, 1, 2], "descendant": [2, 2, -1], "time": [0.5, 0.5, 1.0], "mass": [10.0, 20.0, 900.0]}
    >>> myria.trees(catalogue).anomalies["id"].tolist()
    [2]
    """
    return _draw("trees", data._with_units() if isinstance(data, Halos) else data, keywords)


@_with_keywords
def halos(data: Any, **keywords: Unpack[_keywords.Halos]) -> Halos:
    """The friends-of-friends halos of some particles. Several files are snapshots, and their halos are linked.

    >>> particles = {"x": [0.0, 0.1, 0.2, 5.0, 5.1, 9.0], "y": np.zeros(6), "z": np.zeros(6)}
    >>> myria.halos(particles, link_length=0.15, min=2).catalogue["particles"].tolist()
    [3, 2]
    """
    sorted_keywords = _fields.sort("halos", keywords)
    dataset = dataset_for(data, sorted_keywords, wants_positions=True)
    with dataset._running(sorted_keywords) as runner:
        particles = dataset._open(runner)
        return Halos(*runner.halos(particles.data, json.dumps(sorted_keywords.spec)))


@_with_keywords
def info(data: Any, **keywords: Unpack[_keywords.Reading]) -> Info:
    """The rows of some data, and the type, unit, range and missing values of each column.

    >>> column = myria.info({"depth": [2.0, None, 4.0]})["columns"][0]
    >>> column["missing"], column["mean"]
    (1, 3.0)
    """
    sorted_keywords = _fields.sort("info", keywords)
    dataset = dataset_for(data, sorted_keywords)
    with dataset._running(sorted_keywords) as runner:
        return Info(*runner.info(dataset._open(runner).data))


@_with_keywords
def view(
    data: Any,
    *,
    port: int = 0,
    height: int = 720,
    browser: bool | None = None,
    widget: bool | None = None,
    **keywords: Unpack[_keywords.Reading],
) -> Viewer:
    """Starts the linked views, and returns at once.

    In a notebook the result shows them in its cell, `height` pixels high. Elsewhere a browser is opened, unless
    `browser` is false.

    With `widget`, the result is also an anywidget, which needs no port and whose selection can be observed. That is
    the default in a notebook that has anywidget, unless a port or a browser is asked for. Otherwise the views are
    served on this host's loopback interface, where `port` 0 is any that is free.

    >>> with myria.view({"x": [1.0, 2.0], "y": [3.0, 4.0]}, browser=False) as viewer:
    ...     viewer.selection
    array([0, 1])
    """
    dataset = dataset_for(data, _fields.sort("view", keywords), wants_positions=True)
    has_anywidget = importlib.util.find_spec("anywidget") is not None
    if widget is None:
        widget = has_anywidget and has_cells() and not port and not browser
    if not widget:
        return Viewer(dataset, port, height, browser)
    if not has_anywidget:
        raise SpecError("`widget` needs anywidget: pip install anywidget")
    from ._widget import Widget

    return Widget(dataset, port, height, browser)
