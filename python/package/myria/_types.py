"""The types that keywords take."""

import datetime
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias, TypedDict

import numpy as np

Path: TypeAlias = str | os.PathLike[str]
Numbers: TypeAlias = Sequence[float] | np.ndarray[Any, Any]
End: TypeAlias = float | str | datetime.date | np.datetime64
# A value, or a range as two ends of which either may be `None`.
Said: TypeAlias = End | Sequence[End | None] | slice
# What is said of each column. Or texts such as "mpg=30:50".
Settings: TypeAlias = Mapping[str, Said] | str | Sequence[str]
# For each pair of columns, the corners of a polygon. Or texts such as "x,y=0,0,1,0,0,1".
Lassos: TypeAlias = Mapping[tuple[str, str], Sequence[Sequence[End]] | np.ndarray[Any, Any]] | str | Sequence[str]
Progress: TypeAlias = bool | Callable[[str, float | None], object] | None


class _WithUnit(Protocol):
    @property
    def unit(self) -> Any: ...


class _WithUnits(Protocol):
    @property
    def units(self) -> Any: ...


class FoundHalos(Protocol):
    """What `myria.halos` gives."""

    @property
    def catalogue(self) -> Any: ...


# A number of astropy, pint, unyt or pynbody.
Quantity: TypeAlias = _WithUnit | _WithUnits


class Running(TypedDict, total=False):
    threads: int | None
    memory: int | None
    backend: Literal["auto", "cpu", "gpu"] | None
    adapter: str | int | None
    progress: Progress
