"""The kernel's end of the widget, without a browser."""

import json
import queue
import socket
import subprocess
import sys
import threading

import anywidget
import psutil
import pytest

import myria
from myria import _channel, _tools

DATA = {"x": [1.0, 2.0, 3.0], "y": [4.0, 5.0, 6.0]}


def ports():
    return {found.laddr.port for found in psutil.Process().net_connections() if found.status == "LISTEN"}


class Browser:
    """Stands at the other end of a widget's channel."""

    def __init__(self, widget):
        self.widget = widget
        self.inboxes = {}
        widget.comm.send = self.hear

    def inbox(self, name):
        return self.inboxes.setdefault(name, queue.Queue())

    def hear(self, data, buffers):
        self.inbox(data["content"]["to"]).put((data["content"], b"".join(buffers)))

    def call(self, kind, **fields):
        content = {"kind": kind, "from": "caller", **fields}
        self.widget.comm.handle_msg({"content": {"data": {"method": "custom", "content": content}}, "buffers": []})
        return self.inbox("caller").get_nowait()[0]

    def reply(self, page):
        """The JSON of a page's next reply, and the numbers of its pieces."""
        pieces = [self.inbox(page).get(timeout=60)]
        while not pieces[-1][0]["isLast"]:
            pieces.append(self.inbox(page).get(timeout=60))
        whole = b"".join(piece for _, piece in pieces)
        length = int.from_bytes(whole[:4], "little")
        return json.loads(whole[4 : 4 + length]), [content["number"] for content, _ in pieces]


@pytest.fixture
def browser():
    with myria.view(DATA, widget=True) as widget:
        yield Browser(widget)


def test_a_widget_has_no_port_until_its_address_is_read():
    before = ports()
    with myria.view(DATA, widget=True, height=300) as viewer:
        assert isinstance(viewer, myria.Viewer) and isinstance(viewer, anywidget.AnyWidget)
        assert viewer.height == 300 and viewer.selection.tolist() == [0, 1, 2]
        assert "http" not in repr(viewer) and viewer._repr_html_() is None
        assert "selection" not in viewer.get_state()
        assert ports() <= before
        address = viewer.address
        (port,) = ports() - before
        assert address.startswith(f"http://127.0.0.1:{port}/")
    assert viewer.selection.tolist() == [0, 1, 2]


def test_a_notebook_gets_a_widget_unless_a_port_is_asked_for(monkeypatch):
    def is_widget(**keywords):
        with myria.view(DATA, browser=False, **keywords) as viewer:
            return isinstance(viewer, anywidget.AnyWidget)

    serving = set(myria._viewer._serving)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(myria.Error, match=f"cannot listen on port {port}"):
            is_widget(port=port, widget=True)
    assert myria._viewer._serving == serving
    assert not is_widget()
    monkeypatch.setattr(_tools, "has_cells", lambda: True)
    assert is_widget()
    assert not is_widget(widget=False) and not is_widget(port=port)


def test_without_anywidget_a_notebook_gets_the_server():
    script = """
import sys
sys.modules.update(anywidget=None, ipywidgets=None, traitlets=None)
import myria
myria._tools.has_cells = lambda: True
viewer = myria.view({"x": [1.0], "y": [2.0]}, browser=False)
print(viewer._repr_html_())
for attempt in (lambda: viewer.observe(print), lambda: myria.view({"x": [1.0]}, widget=True)):
    try:
        attempt()
    except myria.SpecError as error:
        print(error)
"""
    frame, observing, asking = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert frame.startswith('<iframe src="http://127.0.0.1:')
    assert "only a widget can be observed" in observing and "pip install anywidget" in asking


def test_each_page_gets_its_own_replies_in_numbered_pieces(browser, monkeypatch):
    monkeypatch.setattr(_channel, "PIECE_BYTES", 16)
    for serial, page in enumerate(["first", "second"]):
        browser.call("ask", page=page, messages=[json.dumps({"panel": "a", "serial": serial})])
    for serial, page in enumerate(["first", "second"]):
        reply, numbers = browser.reply(page)
        assert (reply["panel"], reply["serial"]) == ("a", serial)
        assert len(numbers) > 1 and numbers == list(range(len(numbers)))


def test_the_selection_has_the_positions_that_pass_the_tests_and_the_filters(browser):
    inquiry = {
        "definitions": [{"of": "table", "name": "total", "expression": "x + y"}],
        "filters": [{"kind": "test", "of": "table", "text": "total > 5"}],
        "selection": [{"kind": "range", "of": "table", "column": "x", "spans": [[0, 2.5]]}],
    }
    question = {"panel": "a", "ask": "summary", "subjects": ["table"], "adopted": True, "inquiry": inquiry}
    # The second answer shows that the first has been taken in.
    for serial in range(2):
        browser.call("ask", page="a", messages=[json.dumps(question | {"serial": serial})])
        while "progress" in (reply := browser.reply("a")[0]):
            pass
        assert reply["counts"] == [{"of": "table", "rows": 2, "selected": 1}]
    assert browser.widget.selection.tolist() == [1]
    assert browser.widget.brushes == ["x=0:2.5"]


def test_wrong_calls_are_told_so_and_the_rest_goes_on(browser):
    for kind, fields in [("dance", {}), ("ask", {"page": "a", "messages": [1]}), ("keep", {"fragment": "/else"})]:
        assert browser.call(kind, **fields)["error"] == "the widget has no such call"
    assert "export it again" in browser.call("fetch", address="../Cargo.toml")["error"]
    for message in ["{", "\ud800"]:
        browser.call("ask", page="a", messages=[message])
        assert "JSON object" in browser.reply("a")[0]["error"]
    browser.call("keep", fragment="#state")
    opened = browser.call("open")
    assert opened["fragment"] == "#state" and "<html" in opened["files"]["index.html"]
    with pytest.raises(myria.SpecError, match="`height` must be a number"):
        myria.view(DATA, widget=True, height="tall")


def test_pages_that_never_leave_do_not_pile_up(browser):
    def threads():
        return set(threading.enumerate()) - before

    before = set(threading.enumerate())
    for page in range(3 * _channel.MOST_PAGES):
        browser.call("ask", page=str(page), messages=[])
    assert len(threads()) == _channel.MOST_PAGES
    browser.call("ask", page="0", messages=["{"])
    assert browser.reply("0")[1] == [0]
    browser.widget.comm.close()
    browser.widget._watcher.join(60)
    assert not threads()
    with pytest.raises(myria.Error, match="closed"):
        _ = browser.widget.address
