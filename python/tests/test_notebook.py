"""The example notebook, and the viewer in real JupyterLab and marimo under Chromium."""

import os
import shutil
import urllib.error
import urllib.request
from pathlib import Path

import nbclient
import nbformat
import notebooks
import numpy as np
import pandas as pd
import pytest
from notebooks import LabNotebook, ViewerPage, keep_shot
from playwright.sync_api import expect, sync_playwright

import myria

DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def test_the_example_makes_its_figure(tmp_path):
    notebook = nbformat.read(Path(__file__).parents[1] / "examples" / "figure.ipynb", 4)
    nbclient.execute(notebook, cwd=tmp_path)
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")
    assert any("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", []))


def test_the_viewer_keeps_its_rules_of_access():
    def status(address, **headers):
        try:
            return DIRECT.open(urllib.request.Request(address, headers=headers)).status
        except urllib.error.HTTPError as refusal:
            return refusal.code

    with myria.view({"x": [1.0], "y": [2.0]}, browser=False) as viewer:
        address = viewer.address
        assert address.startswith("http://127.0.0.1:")
        assert "frame-ancestors 'none'" in DIRECT.open(address).headers["Content-Security-Policy"]
        assert status(address) == 200
        assert status(address[:-3] + "xx/") == status(address, Host="other.example") == 403
        assert status(address, Origin="http://localhost:1") == 403


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """The folder that a JupyterLab serves, its port and its token."""
    folder = tmp_path_factory.mktemp("lab")
    with notebooks.jupyterlab(folder) as (port, token):
        yield folder, port, token


@pytest.fixture
def open_browser():
    """Gives a page of a browser that can reach one host alone."""
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
    assert chromium, "this needs Chromium on the PATH, or named by CHROMIUM"
    expect.set_options(timeout=120_000)
    with sync_playwright() as playwright:

        def open_page(host):
            arguments = ["--no-proxy-server", f"--host-resolver-rules=MAP {host} 127.0.0.1, MAP * ~NOTFOUND"]
            browser = playwright.chromium.launch(executable_path=chromium, args=arguments)
            page = browser.new_page(viewport={"width": 1700, "height": 1500})
            page.set_default_timeout(120_000)
            return page

        yield open_page


ROWS = 200_000
POINTS = f"x, y = np.random.default_rng(1).random((2, {ROWS}))"


def assert_is_a_box(rows):
    """These are all the rows within their own bounds, and those are well inside the data's."""
    x, y = np.random.default_rng(1).random((2, ROWS))
    is_inside = (x >= x[rows].min()) & (x <= x[rows].max()) & (y >= y[rows].min()) & (y <= y[rows].max())
    np.testing.assert_array_equal(rows, np.flatnonzero(is_inside))
    assert ROWS / 50 < len(rows) < ROWS * 0.8
    assert np.ptp(x[rows]) < 0.95 and np.ptp(y[rows]) < 0.95


def assert_exports(viewer, rows):
    x, y = np.random.default_rng(1).random((2, ROWS))
    exported = pd.read_csv(viewer.export_rows())
    np.testing.assert_allclose(exported[["x", "y"]].to_numpy().T, [x[rows], y[rows]], rtol=0, atol=1e-14)


SERVED_CELLS = [
    f"""import myria, numpy as np
{POINTS}
myria.heatmap(dict(x=x, y=y), size=(200, 80))""",
    """viewer = myria.view(dict(x=x, y=y), widget=False)
viewer""",
    """np.save("served.npy", viewer.selection)
ranges = [map(float, brush[2:].split(":")) for brush in viewer.brushes]
(left, right), (bottom, top) = ranges
expected = np.flatnonzero((x >= left) & (x <= right) & (y >= bottom) & (y <= top))
print("the brushes agree:", np.array_equal(viewer.selection, expected))""",
]


def test_a_box_drawn_in_a_frame_of_the_server_comes_back_as_rows(lab, open_browser):
    folder, port, token = lab
    page = open_browser("127.0.0.1")
    address = f"http://127.0.0.1:{port}{notebooks.PREFIX}"
    notebook = LabNotebook(page, address, token, folder / "served.ipynb", SERVED_CELLS)
    expect(notebook.run(0).locator("img")).to_be_visible()
    viewer = ViewerPage(notebook.run(1))
    viewer.expect_selected(ROWS, ROWS)
    count = viewer.draw_box(0.3, 0.6)
    expect(notebook.run(2)).to_contain_text("the brushes agree: True")
    rows = np.load(folder / "served.npy")
    assert len(rows) == count
    assert_is_a_box(rows)
    keep_shot(page, "notebook")


WIDGET_CELLS = [
    f"""import ipywidgets, myria, numpy as np, psutil
{POINTS}
ports = lambda: {{socket.laddr for socket in psutil.Process().net_connections() if socket.status == "LISTEN"}}
ports_before, label = ports(), ipywidgets.Label("nothing yet")
viewer = myria.view(dict(x=x, y=y))
viewer.observe(lambda change: setattr(label, "value", f"observed {{len(change.new)}} rows"), "selection")
display(label, viewer)""",
    """np.save("widget.npy", viewer.selection)
print("new ports:", len(ports() - ports_before))""",
    """for page in viewer._channel._pages.values():
    page._pieces_sent += 1
print("a reply is lost")""",
    "viewer.close()",
]


def test_the_widget_works_in_jupyterlab_behind_a_proxy(lab, open_browser):
    folder, port, token = lab
    page = open_browser(notebooks.HUB)
    with notebooks.proxy(port) as address:
        notebook = LabNotebook(page, address, token, folder / "widget.ipynb", WIDGET_CELLS)
        output = notebook.run(0)
        viewer = ViewerPage(output)
        viewer.expect_selected(ROWS, ROWS)
        count = viewer.draw_box(0.25, 0.7)
        expect(output).to_contain_text(f"observed {count} rows")
        expect(notebook.run(1)).to_contain_text("new ports: 0")
        rows = np.load(folder / "widget.npy")
        assert len(rows) == count
        assert_is_a_box(rows)
        assert_exports(viewer, rows)
        keep_shot(page, "widget-jupyterlab")

        # A frame loses its page when it is moved, as when its cell is.
        output.locator("iframe").evaluate("frame => frame.parentNode.prepend(frame)")
        viewer.expect_selected(count, ROWS)
        with page.expect_response(lambda response: response.request.method == "PUT" and "/contents/" in response.url):
            page.get_by_role("button", name="Save and create checkpoint").click()
        page.reload()
        viewer.expect_selected(count, ROWS)

        expect(notebook.run(2)).to_contain_text("a reply is lost")
        count = viewer.draw_box(0.4, 0.6)
        expect(output).to_contain_text(f"observed {count} rows")

        notebook.run(3)
        expect(output.locator("iframe")).to_have_count(0)


MARIMO_NOTEBOOK = f"""import marimo

app = marimo.App(width="full")


@app.cell
def _():
    import marimo as mo, myria, numpy as np
    {POINTS}
    again = mo.ui.button(label="Open again")
    again
    return again, mo, myria, np, x, y


@app.cell
def _(again, mo, myria, x, y):
    again
    viewer = mo.ui.anywidget(myria.view(dict(x=x, y=y)))
    viewer
    return (viewer,)


@app.cell
def _(mo, myria, np, viewer):
    np.save("marimo.npy", viewer.selection)
    mo.md(f"reacted to {{len(viewer.selection)}} rows, with {{len(myria._viewer._serving)}} open")
    return
"""


def test_the_cells_of_marimo_follow_the_selection(tmp_path, open_browser):
    (tmp_path / "notebook.py").write_text(MARIMO_NOTEBOOK)
    page = open_browser(notebooks.HUB)
    with notebooks.marimo(tmp_path / "notebook.py") as address:
        page.goto(address)
        viewer = ViewerPage(page.locator("marimo-anywidget"))
        viewer.expect_selected(ROWS, ROWS)
        count = viewer.draw_box(0.25, 0.7)
        expect(page.get_by_text(f"reacted to {count} rows")).to_be_visible()
        rows = np.load(tmp_path / "marimo.npy")
        assert_is_a_box(rows)
        assert_exports(viewer, rows)
        keep_shot(page, "widget-marimo")

        # The viewer of a cell that is run again is closed.
        page.get_by_role("button", name="Open again").click()
        viewer.expect_selected(ROWS, ROWS)
        count = viewer.draw_box(0.4, 0.6)
        expect(page.get_by_text(f"reacted to {count} rows, with 1 open")).to_be_visible()
