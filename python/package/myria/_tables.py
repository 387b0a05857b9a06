"""The tables that tools give."""

import json
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from . import _native
from ._running import borrowed
from ._types import Path
from ._variables import Array

SHOWN_ROWS = 10


class Table:
    """Named columns. It is an Arrow stream, so `polars.DataFrame(table)` and `pyarrow.table(table)` take it as it is.

    >>> table = myria.info({"depth": np.array([1.0, 3.0])}).table
    >>> len(table), table["name"].tolist(), table["mean"].tolist()
    (1, ['depth'], [2.0])
    """

    def __init__(self, native: _native.Table | bytes) -> None:
        self._native = _native.Table(native) if isinstance(native, bytes) else native

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        return Table, (self._native.packed(),)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._native.stream()

    def __len__(self) -> int:
        return len(self._native)

    def __getitem__(self, name: str) -> Array:
        """A column, as a NumPy array."""
        if name not in self.columns:
            raise KeyError(f"the table has no column {name!r}, but {', '.join(self.columns)}")
        return self._first(name, len(self))

    def _first(self, name: str, rows: int) -> Array:
        column = self._native.column(self.columns.index(name), rows)
        return np.array(column, object) if isinstance(column, list) else np.asarray(column)

    @property
    def columns(self) -> list[str]:
        """The names of its columns."""
        return self._native.names()

    def save(self, path: Path) -> None:
        """Saves it as `.csv`, `.tsv` or `.parquet`. The file appears whole or not at all."""
        with borrowed() as runner:
            self._native.save(runner, os.fsdecode(path))

    def __repr__(self) -> str:
        return f"<myria.Table of {len(self):,} rows: {', '.join(self.columns)}>"

    def _repr_html_(self) -> str:
        return self._html(SHOWN_ROWS)

    def _html(self, rows: int) -> str:
        from html import escape

        def line(tag: str, cells: Any) -> str:
            texts = ("" if cell is None else f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in cells)
            return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

        body = "".join(line("td", row) for row in zip(*(self._first(name, rows).tolist() for name in self.columns)))
        return f"<table><thead>{line('th', self.columns)}</thead><tbody>{body}</tbody></table><p>{len(self):,} rows</p>"


class _WithUnit(np.ndarray[Any, Any]):
    attrs: dict[str, str]

    @classmethod
    def of(cls, values: Array, unit: str | None) -> Array:
        labelled = values.view(cls)
        labelled.attrs = {"units": unit} if unit else {}
        return labelled


class Halos:
    """Friends-of-friends halos. As an Arrow stream, and to `myria.trees`, it is its catalogue.

    Attributes:
        catalogue: A row for each halo, with its `id`, `descendant`, `particles`, `mass`, centre and more.
        members: A row for each particle in a halo: the `halo`, and the particle's `id` or else its `row`.
        links: A row for each `halo` and `next` one that have particles in common, with the number `shared`.
        report: What `myria halos --json` prints, with the `units` of the columns.
    """

    def __init__(self, catalogue: _native.Table, members: _native.Table, links: _native.Table, report: str) -> None:
        self.catalogue = Table(catalogue)
        self.members = Table(members)
        self.links = Table(links)
        self.report: dict[str, Any] = json.loads(report)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.catalogue.__arrow_c_stream__()

    def __len__(self) -> int:
        return len(self.catalogue)

    def __getitem__(self, name: str) -> Array:
        return self.catalogue[name]

    def save(self, path: Path) -> None:
        """Saves the catalogue, with `NAME.members.parquet`, `NAME.links.csv` and any `NAME.units.json` beside it."""
        catalogue, members, links = _native.catalogue_paths(os.fsdecode(path))
        self.members.save(members)
        self.links.save(links)
        self._save_catalogue(catalogue)

    def _save_catalogue(self, path: Path) -> None:
        _native.save_catalogue_units(json.dumps(self.report), os.fsdecode(path))
        self.catalogue.save(path)

    def _with_units(self) -> dict[str, Any]:
        """The columns of its catalogue, with their units as attributes."""
        units = self.report.get("units", {})
        return {name: _WithUnit.of(self[name], units.get(name)) for name in self.catalogue.columns}

    def __repr__(self) -> str:
        return f"<myria.Halos: {len(self):,} halos of {len(self.members):,} particles>"

    def _repr_html_(self) -> str:
        return self.catalogue._repr_html_()


class Info(Mapping[str, Any]):
    """What `myria info --json` prints: the `format`, the `rows` and the `columns`.

    Attributes:
        table: A row for each column. As an Arrow stream, this is what it gives.
    """

    def __init__(self, table: _native.Table, report: str) -> None:
        self.table = Table(table)
        self._report: dict[str, Any] = json.loads(report)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.table.__arrow_c_stream__()

    def __getitem__(self, key: str) -> Any:
        return self._report[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._report)

    def __len__(self) -> int:
        return len(self._report)

    def __repr__(self) -> str:
        columns = ", ".join(f"{column['name']} ({column['type']})" for column in self["columns"])
        return f"<myria.Info of {self['rows']:,} rows: {columns}>"

    def _repr_html_(self) -> str:
        return self.table._html(200)
