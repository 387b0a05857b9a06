"""The viewer as an anywidget. Only this module needs that package."""

import numbers
import threading
from collections.abc import Callable
from typing import Any

import anywidget
import numpy as np
import traitlets
from traitlets.utils.bunch import Bunch

from . import _native
from ._channel import Channel
from ._dataset import Dataset
from ._errors import SpecError
from ._variables import Array
from ._viewer import Viewer, _serving

# Observers hear of a selection once it has stood for so many seconds, and not at each step of a drag.
SETTLING_SECONDS = 0.15


class _SelectedRows(traitlets.TraitType[Array, Array]):
    """A trait that is worked out when it is read. It may have millions of rows, so it never goes to the browser."""

    read_only = True

    def get(self, viewer: Any, cls: Any = None) -> Array:
        rows: Array = viewer._selected_rows()
        return rows


class Widget(Viewer, anywidget.AnyWidget):  # type: ignore[misc]
    """The linked views, over the notebook's own channel."""

    _esm = _native.widget_module()
    height = traitlets.CInt().tag(sync=True)
    selection = _SelectedRows()
    # The browser sets this when it is told that the selection has changed.
    _revision = traitlets.Int().tag(sync=True)
    # The rows that observers last heard of. There are none until the first observer comes.
    _observed_rows: Array | None = None

    def __init__(self, dataset: Dataset, port: int, height: int, opens_browser: bool | None) -> None:
        if not isinstance(height, numbers.Real) or not 1 <= height < np.inf:
            raise SpecError(f"`height` must be a number of pixels, not {height!r}")
        self._closing: threading.Event = threading.Event()
        self._watcher: threading.Thread = threading.Thread(target=self._watch, name="myria selection", daemon=True)
        self._start(dataset, port)
        self._channel: Channel = Channel(self._native, self.send)
        anywidget.AnyWidget.__init__(self, height=height)
        self.on_msg(lambda _widget, content, _buffers: self._channel.receive(content))
        self._watcher.start()
        if port or opens_browser:
            self._listen(bool(opens_browser))

    def _watch(self) -> None:
        """Tells the browser of each selection that has settled, until the widget or its channel is closed."""
        seen = told = 0
        while not self._closing.wait(SETTLING_SECONDS):
            # When marimo runs a cell again, it closes the channels of that cell's widgets and does not tell them.
            if getattr(self.comm, "_closed", False):
                return self.close()
            revision = self._native.revision()
            if revision == seen and revision != told:
                self.send({"revision": revision})
                told = revision
            seen = revision

    def observe(self, handler: Callable[[Any], object], names: Any = "selection", type: str = "change") -> None:
        """Has `handler` called when `selection` has changed, or else the traits in `names`."""
        listed = [names] if isinstance(names, str) or names is traitlets.All else list(names)
        if self._observed_rows is None and ("selection" in listed or traitlets.All in listed):
            self._observed_rows = self._selected_rows()
        anywidget.AnyWidget.observe(self, handler, listed, type)

    def unobserve(self, handler: Callable[[Any], object], names: Any = "selection", type: str = "change") -> None:
        """Undoes `observe`."""
        anywidget.AnyWidget.unobserve(self, handler, names, type)

    @traitlets.observe("_revision")
    def _tell_observers(self, _change: object) -> None:
        old = self._observed_rows
        if old is None:
            return
        new = self._observed_rows = self._selected_rows()
        if not np.array_equal(old, new):
            self.notify_change(Bunch(name="selection", old=old, new=new, owner=self, type="change"))

    def close(self) -> None:
        """Stops the views, and takes them out of their cells. The selection stays."""
        if self not in _serving:
            return
        self._closing.set()
        if self._watcher.is_alive() and self._watcher is not threading.current_thread():
            self._watcher.join()
        self._channel.close()
        Viewer.close(self)
        anywidget.AnyWidget.close(self)

    def __repr__(self) -> str:
        return "<myria.Viewer, as a widget; if it does not show, give myria.view widget=False>"

    def _repr_html_(self) -> None:
        """There is none, since a frame of the server's page would open the port."""
