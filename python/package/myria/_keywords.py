"""The types of the keywords. Their names and defaults come from the engine's specs, and a test holds the two together.

`myria TOOL --help` says what each means. `None` stands for the default.
"""

import datetime
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np

Path: TypeAlias = str | os.PathLike[str]
Numbers: TypeAlias = Sequence[float] | np.ndarray[Any, Any]
Size: TypeAlias = Sequence[int]
Names: TypeAlias = str | Sequence[str]
End: TypeAlias = float | str | datetime.date | np.datetime64
# For each column a value, or a range as two ends of which either may be `None`. Or texts such as "mpg=30:50".
Settings: TypeAlias = Mapping[str, End | Sequence[End | None]] | Names
# For each pair of columns, the corners of a polygon. Or texts such as "x,y=0,0,1,0,0,1".
Lassos: TypeAlias = Mapping[tuple[str, str], Sequence[Sequence[End]] | np.ndarray[Any, Any]] | Names
Metric: TypeAlias = Literal[
    "variance", "range", "trilinear", "entropy", "local-entropy", "bytewise", "predictive", "zfp", "lz"
]
Progress: TypeAlias = bool | Callable[[str, float | None], object] | None


class Running(TypedDict, total=False):
    threads: int | None
    memory: int | None
    backend: Literal["auto", "cpu", "gpu"] | None
    adapter: str | int | None
    progress: Progress


class Reading(Running, total=False):
    delimiter: str | None
    decimal: Literal["point", "comma"] | None
    date_order: Literal["dmy", "mdy"] | None
    last_year: int | None
    time_zone: str | None
    header: bool | None
    skip_lines: int
    encoding: str | None
    sheet: str | int | None
    alias: Settings
    column_type: Settings
    missing: str | float | Sequence[str | float]
    order: Settings
    single_file: bool
    slice: Settings


class Figure(Reading, total=False):
    size: Size | None
    bare: bool
    scale: str | None
    colours: str | None
    colour_range: Numbers | None
    background: str | None
    text_size: int | None
    title: str | None
    x_label: str | None
    y_label: str | None
    value_label: str | None


class Heatmap(Figure, total=False):
    x: str | int | None
    y: str | int | None
    weight: str | int | None
    category: str | int | None
    max_categories: int | None
    line_by: str | int | None
    geo: bool
    no_coastlines: bool
    log_x: bool
    log_y: bool
    statistic: Literal["count", "sum", "mean", "min", "max"] | None
    view: Sequence[End] | Numbers | None
    cell_size: Size | None
    kernel: Literal["gaussian", "stamp", "epanechnikov", "quartic"]
    sigma: float | None
    bandwidth: float | Numbers | Literal["scott", "silverman"] | None
    brush: Settings
    lasso: Lassos
    trace: Path | None
    preview: bool


class Splat(Figure, total=False):
    type: int | Sequence[int]
    mass: str | None
    mean: str | None
    highlight: Path | None
    select: Numbers | None
    halo: int | None
    catalogue: Path | None
    lattice: Path | None
    box: float | Numbers | None
    method: Literal["points", "grid", "discs", "sheet"]
    cells: int | None
    kernel: Literal["wendland-c2", "cubic", "gaussian", "point"]
    radius: float | None
    radius_column: str | None
    neighbours: int | None
    lod: float | None
    widen: bool
    per: Literal["area", "pixel"] | None
    opacity: float | Numbers
    axis: Literal["x", "y", "z"]
    view: Numbers | None
    square: bool
    centre: Numbers | None
    slab: Numbers | None
    orbit: Numbers | None
    eye: Numbers | None
    perspective: float | None
    magnify: float | None
    frame_count: int | None
    path: Path | None


class Pcp(Figure, total=False):
    axes: Names
    range: Settings
    log: Names
    flip: Names
    curves: bool
    bins: int | None
    storage: str | None
    max_error: float | None
    brush: Settings
    lasso: Lassos
    context: bool
    group: str | None
    member: Names
    member_brush: Settings
    priority: Mapping[str, End] | str | None
    shade: Literal["blend", "saturation", "density"]
    alpha: float | None
    colour: str | None
    rare: int | None


class Field(Figure, total=False):
    var: str | None
    x: str | None
    y: str | None
    render: Literal["slice", "iso", "volume"] | None
    axis: str | None
    at: float | None
    view: Numbers | None
    log_x: bool | None
    log_y: bool | None
    bridge_gaps: bool
    treat_as: Literal["amounts", "classes", "directions"] | None
    no_coastlines: bool
    iso: float | Numbers
    colour_by: str | None
    opacity: float | Numbers
    unlit: bool
    antialias: int | None
    orbit: Numbers | None
    magnify: float | None


class Score(Figure, total=False):
    var: Names
    block: Size | None
    metric: Metric
    range: Numbers | None
    compare: Sequence[Metric]
    log_x: bool | None
    log_y: bool | None
    bridge_gaps: bool
    treat_as: Literal["amounts", "classes", "directions"] | None


class Trees(Figure, total=False):
    id: str | None
    descendant: str | None
    time: str | None
    mass: str | None
    plot: Literal["trees", "density", "history", "speed"]
    x: str | None
    y: str | None
    linear: bool
    view: Numbers | None
    compare: Path | None
    snapshot: Path | None
    halo: int | Sequence[int]
    ids: Path | None
    select: Numbers | None
    tree: int | None
    all: bool
    heavy_birth: float | None
    mass_gap: float | None
    disruption: float | None
    density: bool


class Halos(Reading, total=False):
    type: int | Sequence[int]
    box: float | Numbers | None
    link: float | None
    link_length: float | None
    min: int | None
