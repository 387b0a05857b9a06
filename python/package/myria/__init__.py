"""Fast, numerically true pictures of very large scientific data.

>>> import numpy as np
>>> import myria
>>> x, y = np.random.default_rng(1).normal(size=(2, 100_000))
>>> myria.heatmap({"x": x, "y": y}).tally.drawn
100000
"""

from ._dataset import Dataset
from ._errors import (
    DataError,
    DataWarning,
    DeviceError,
    Error,
    InternalError,
    KeywordError,
    MissingFileError,
    Note,
    OutOfMemoryError,
    ReadError,
    SpecError,
    WriteError,
)
from ._native import VERSION as __version__
from ._picture import Picture, Tally
from ._tables import Halos, Info, Table
from ._tools import field, halos, heatmap, info, open, pcp, score, splat, trees, view
from ._viewer import Viewer

__all__ = [
    "DataError",
    "DataWarning",
    "Dataset",
    "DeviceError",
    "Error",
    "Halos",
    "Info",
    "InternalError",
    "KeywordError",
    "MissingFileError",
    "Note",
    "OutOfMemoryError",
    "Picture",
    "ReadError",
    "SpecError",
    "Table",
    "Tally",
    "Viewer",
    "WriteError",
    "__version__",
    "field",
    "halos",
    "heatmap",
    "info",
    "open",
    "pcp",
    "score",
    "splat",
    "trees",
    "view",
]

# Pickles and tracebacks then name the package, and not the modules that it happens to have.
for _name in __all__:
    if callable(globals()[_name]):
        globals()[_name].__module__ = __name__
