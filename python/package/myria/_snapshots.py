"""Another library's snapshot, as one table of all its particles. An array is loaded when it is used."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np

from ._errors import DataError
from ._variables import Array, Slices, Variable, describe

Loader = Callable[[], Any]

# That of SWIFT's usual kernel.
SWIFT_SUPPORT = 1.936492


@dataclass
class _Column:
    """What loads a column for each group of particles that has it. The other groups have gaps."""

    counts: list[int]
    dtype: np.dtype[Any]
    attrs: dict[str, str]
    loaders: dict[int, Loader] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int]:
        return (sum(self.counts),)

    def __getitem__(self, slices: Slices) -> Array:
        start, stop, _ = slices[0].indices(self.shape[0])
        rows: Array = np.ma.MaskedArray(np.zeros(stop - start, self.dtype), True)
        for group, load in self.loaders.items():
            first = sum(self.counts[:group])
            low, high = max(start, first), min(stop, first + self.counts[group])
            # An array of several numbers for each particle is no column.
            if low < high and load().ndim == 1:
                rows[low - start : high - start] = np.asarray(load())[low - first : high - first]
        return rows


class Particles:
    """The columns of some groups of particles, each of one type."""

    def __init__(self, types: list[int], counts: list[int]) -> None:
        if not sum(counts):
            raise DataError("this snapshot has no particles")
        self.counts = counts
        self.columns: dict[str, _Column] = {}
        self.types = np.repeat(np.array(types, np.uint8), counts)

    def add(self, group: int, name: str, load: Loader, attributes: dict[str, str]) -> None:
        dtype = np.dtype(np.int64 if name == "id" else np.float64)
        self.columns.setdefault(name, _Column(self.counts, dtype, attributes)).loaders[group] = cache(load)

    def add_vector(self, group: int, prefix: str, load: Loader, attributes: dict[str, str]) -> None:
        vectors = cache(load)
        for axis, letter in enumerate("xyz"):
            self.add(group, prefix + letter, partial(lambda axis: vectors()[:, axis], axis), attributes)

    def variables(self, header: dict[str, Any]) -> list[Variable]:
        """`header` has the keys of a `.myria` file's."""
        variables = [describe(name, column) for name, column in self.columns.items() if name != "type"]
        variables[0].attributes["myria_snapshot"] = json.dumps(header)
        return [*variables, describe("type", self.types)]


def first_number(value: Any) -> float | None:
    return None if value is None else float(np.ravel(value)[0])
