"""The linked views, in a browser or in a notebook's cell."""

import atexit
import json
import os
from typing import Self

import numpy as np

from . import _native
from ._dataset import Dataset
from ._errors import SpecError
from ._running import borrowed, is_in_notebook
from ._variables import Array

# The viewers that are serving. One goes on though nothing else refers to it, as when it is the last line of a cell.
_serving: set["Viewer"] = set()


class Viewer:
    """A server of the linked views, which runs until it is closed or Python ends. `myria.view` starts one.

    Attributes:
        address: Where the page is. It holds a token, which lets anyone on this host see the data.
        height: The pixels of its frame in a notebook.
    """

    def __init__(self, dataset: Dataset, port: int, height: int, opens_browser: bool | None) -> None:
        if not isinstance(port, int) or not 0 <= port < 1 << 16:
            raise SpecError(f"`port` must be from 0 to 65535, not {port!r}")
        is_framed = is_in_notebook()
        with dataset._running() as runner:
            if paths := dataset._paths():
                self._native = _native.Viewer.of_files(runner, paths, json.dumps(dataset._reading), port, is_framed)
            else:
                self._native = _native.Viewer.of_data(dataset._open(runner).data, port, is_framed)
        self.address = self._native.address
        self.height = height
        _serving.add(self)
        if not is_framed if opens_browser is None else opens_browser:
            import webbrowser

            webbrowser.open(self.address)

    @property
    def selection(self) -> Array:
        """The positions of the rows that the page's brushes select, for `frame.iloc`. With no brush it is all."""
        with borrowed() as runner:
            rows = self._native.selection(runner)
            runner.messages()
        return np.asarray(rows)

    @property
    def brushes(self) -> list[str]:
        """Those brushes, as the keyword `brush` takes them."""
        return self._native.brushes()

    def close(self) -> None:
        """Stops the server. The selection stays."""
        if self in _serving:
            _serving.remove(self)
            self._native.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<myria.Viewer at {self.address}>"

    def _repr_html_(self) -> str:
        style = f"width: 100%; height: {int(self.height)}px; border: 0"
        return f'<iframe src="{self.address}" title="Myria" style="{style}"></iframe>'


@atexit.register
def _close_all() -> None:
    for viewer in list(_serving):
        viewer.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_serving.clear)
