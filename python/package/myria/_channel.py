"""The kernel's end of the widget's messages. The other end is the viewer's `widget.js`.

A view calls with a `kind` and a name of its own, and gets one answer `to` that name. The viewer's replies go `to` the
name of their page. Neither end reads the messages that it carries for the page.
"""

import threading
from collections.abc import Callable
from typing import Any

from . import _native

Content = dict[str, Any]
Send = Callable[[Content, list[bytes]], object]

# A browser that is closed says no goodbye, so past these numbers the one that has been idle longest is dropped.
MOST_PAGES = 16
MOST_DOWNLOADS = 8
# Proxies limit the size of a message, so a longer reply goes in pieces.
PIECE_BYTES = 1 << 20


class _Page:
    """One page's connection, and the thread that sends its replies."""

    def __init__(self, name: str, connection: _native.Connection, send: Send) -> None:
        self.connection = connection
        self._name = name
        self._send = send
        self._pieces_sent = 0
        self._thread = threading.Thread(target=connection.run, args=[self._deliver], name="myria page", daemon=True)
        self._thread.start()

    def _deliver(self, reply: bytes) -> None:
        for start in range(0, len(reply), PIECE_BYTES):
            end = start + PIECE_BYTES
            content = {"to": self._name, "number": self._pieces_sent, "isLast": end >= len(reply)}
            self._send(content, [reply[start:end]])
            self._pieces_sent += 1

    def close(self) -> None:
        self.connection.close()
        self._thread.join()


class Channel:
    """Answers the calls of all the views of one widget."""

    def __init__(self, viewer: _native.Viewer, send: Send) -> None:
        self._viewer = viewer
        self._send = send
        self._lock = threading.Lock()
        self._is_closed = False
        # Both are in the order of their last use.
        self._pages: dict[str, _Page] = {}
        self._downloads: dict[str, _native.Download] = {}
        # The end of the latest page's address. It holds the state, with which the next view opens.
        self._fragment = ""

    def receive(self, call: object) -> None:
        caller = call.get("from") if isinstance(call, dict) else None
        with self._lock:
            answer, buffers = ({"error": "the viewer is closed"}, []) if self._is_closed else self._answer(call)
        self._send(answer | {"to": caller}, buffers)

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._downloads.clear()
            for name in list(self._pages):
                self._leave(name)

    def _answer(self, call: object) -> tuple[Content, list[bytes]]:
        match call:
            case {"kind": "open"}:
                return {"files": dict(_native.page_files()), "fragment": self._fragment}, []
            case {"kind": "keep", "fragment": str(fragment)} if fragment[:1] in ("", "#"):
                self._fragment = fragment
            case {"kind": "ask", "page": str(name), "messages": list(messages)} if _are_text(messages):
                self._ask(name, messages)
            case {"kind": "leave", "page": str(name)}:
                self._leave(name)
            case {"kind": "fetch", "address": str(address)}:
                return self._next_piece(address)
            case {"kind": "discard", "address": str(address)}:
                self._take_download(address)
            case _:
                return {"error": "the widget has no such call"}, []
        return {}, []

    def _ask(self, name: str, messages: list[str]) -> None:
        page = self._pages.pop(name, None) or _Page(name, self._viewer.connect(), self._send)
        self._pages[name] = page
        if len(self._pages) > MOST_PAGES:
            self._leave(next(iter(self._pages)))
        for message in messages:
            page.connection.ask(message.encode(errors="replace"))

    def _leave(self, name: str) -> None:
        if page := self._pages.pop(name, None):
            page.close()

    def _take_download(self, address: str) -> _native.Download | None:
        return self._downloads.pop(address, None) or self._viewer.download(address)

    def _next_piece(self, address: str) -> tuple[Content, list[bytes]]:
        """A piece of a download, or at its end none."""
        download = self._take_download(address)
        if download is None:
            return {"error": "it is no longer there, so export it again"}, []
        try:
            piece = download.next_piece()
        except OSError as error:
            return {"error": str(error)}, []
        if not piece:
            return {}, []
        self._downloads[address] = download
        if len(self._downloads) > MOST_DOWNLOADS:
            del self._downloads[next(iter(self._downloads))]
        return {"size": download.size()}, [piece]


def _are_text(messages: list[object]) -> bool:
    return all(isinstance(message, str) for message in messages)
