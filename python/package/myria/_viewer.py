"""The linked views, in a browser or in a notebook's cell."""

import atexit
import json
import os
import sys
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from . import _native
from ._dataset import Dataset
from ._errors import SpecError
from ._forking import kept_property
from ._running import borrowed, is_in_notebook
from ._variables import Array

# The viewers that are serving. One goes on though nothing else refers to it, as when it is the last line of a cell.
_serving: set["Viewer"] = set()


def has_cells() -> bool:
    """Whether this is the kernel of a notebook: Jupyter's kind, or marimo."""
    marimo = sys.modules.get("marimo")
    return is_in_notebook() or bool(marimo and marimo.running_in_notebook())


class Viewer:
    """The linked views, which run until they are closed or Python ends. `myria.view` starts them.

    Attributes:
        height: The pixels of its frame in a notebook.
    """

    def __init__(self, dataset: Dataset, port: int, height: int, opens_browser: bool | None) -> None:
        self._start(dataset, port)
        self.height = height
        self._listen(not self._is_framed if opens_browser is None else opens_browser)

    def _start(self, dataset: Dataset, port: int) -> None:
        """Starts to answer requests, though no page has a way in yet."""
        if not isinstance(port, int) or not 0 <= port < 1 << 16:
            raise SpecError(f"`port` must be from 0 to 65535, not {port!r}")
        self._port = port
        self._is_framed = has_cells()
        with dataset._running() as runner:
            if paths := dataset._paths():
                self._native = _native.Viewer.of_files(runner, paths, json.dumps(dataset._reading))
            else:
                self._native = _native.Viewer.of_data(dataset._open(runner).data)
        _serving.add(self)

    def _listen(self, opens_browser: bool) -> None:
        try:
            address = self.address
        except BaseException:
            self.close()
            raise
        if opens_browser:
            import webbrowser

            webbrowser.open(address)

    @kept_property
    def address(self) -> str:
        """Where the page is. It holds a token, which lets anyone on this host see the data.

        A widget opens no port until this is read.
        """
        return self._native.listen(self._port, self._is_framed)

    @property
    def selection(self) -> Array:
        """The positions of the rows that pass the page's tests and filters, for `frame.iloc`. With none it is all."""
        return self._selected_rows()

    def _selected_rows(self) -> Array:
        with borrowed() as runner:
            rows = self._native.selection(runner)
            runner.messages()
        return np.asarray(rows)

    @property
    def brushes(self) -> list[str]:
        """The plain ranges among those tests, as the keyword `brush` takes them."""
        return self._native.brushes()

    def observe(self, handler: Callable[[Any], object], names: Any = "selection", type: str = "change") -> None:
        """Has `handler` called when `selection` has changed, with the rows as `change.new`. Only a widget can."""
        raise SpecError("only a widget can be observed: install anywidget, and give myria.view `widget=True`")

    def close(self) -> None:
        """Stops the views, and frees what they keep. The selection stays."""
        if self in _serving:
            _serving.remove(self)
            self._native.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<myria.Viewer at {self.address}>"

    def _repr_html_(self) -> str | None:
        style = f"width: 100%; height: {int(self.height)}px; border: 0"
        return f'<iframe src="{self.address}" title="Myria" style="{style}"></iframe>'


@atexit.register
def _close_all() -> None:
    for viewer in list(_serving):
        viewer.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_serving.clear)
