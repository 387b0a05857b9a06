"""The example notebook, and the viewer in real JupyterLab under Chromium."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
import urllib.error
import urllib.request
from pathlib import Path

import nbclient
import nbformat
import pytest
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


@pytest.fixture
def lab(tmp_path):
    """The address of a JupyterLab that serves `tmp_path`, and its token."""
    token = secrets.token_hex()
    folders = {f"JUPYTER{name}_DIR": str(tmp_path / name) for name in ("_RUNTIME", "_CONFIG", "LAB_WORKSPACES")}
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", f"--IdentityProvider.token={token}"]
    offline = ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    offline.append("--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate")
    command = [sys.executable, "-m", "jupyterlab", *options, *offline]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | folders) as server:
        try:
            while not (found := [path for path in tmp_path.glob("_RUNTIME/jpserver-*.json") if path.read_text()]):
                assert server.poll() is None
                time.sleep(0.1)
            yield json.loads(found[0].read_text())["url"], token
        finally:
            server.terminate()


CELLS = [
    """import myria, numpy as np
x, y = np.random.default_rng(1).random((2, 5000))
myria.heatmap({"x": x, "y": y}, size=(200, 80))""",
    """viewer = myria.view({"x": x, "y": y})
viewer""",
    """ranges = [map(float, brush[2:].split(":")) for brush in viewer.brushes]
(left, right), (bottom, top) = ranges
expected = np.flatnonzero((x >= left) & (x <= right) & (y >= bottom) & (y <= top))
print("rows", len(expected), np.array_equal(viewer.selection, expected))""",
]


def test_a_box_drawn_in_a_cell_comes_back_as_rows(lab, tmp_path):
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = nbformat.v4.new_notebook(
        cells=list(map(nbformat.v4.new_code_cell, CELLS)), metadata={"kernelspec": kernel}
    )
    nbformat.write(notebook, tmp_path / "a.ipynb")
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
    assert chromium, "this needs Chromium on the PATH, or named by CHROMIUM"
    expect.set_options(timeout=120_000)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(viewport={"width": 1700, "height": 1500})
        page.goto("{}lab/tree/a.ipynb?token={}".format(*lab))
        expect(page.locator("#jp-main-statusbar")).to_contain_text("Idle")

        def run(cell):
            page.locator(".jp-Cell .cm-content").nth(cell).click()
            page.keyboard.press("Control+Enter")

        run(0)
        expect(page.locator(".jp-OutputArea img")).to_be_visible()
        run(1)
        viewer = page.frame_locator(".jp-OutputArea iframe")
        heatmap, rows = (viewer.locator(f'section[id^="{name}"]') for name in ("heatmap", "rows"))
        expect(rows.locator(".status")).to_contain_text("5,000 of 5,000")
        expect(heatmap.locator(".status")).to_contain_text("5,000")
        box = heatmap.locator(".stage").bounding_box()
        page.keyboard.down("Shift")
        page.mouse.move(box["x"] + 0.3 * box["width"], box["y"] + 0.3 * box["height"])
        page.mouse.down()
        page.mouse.move(box["x"] + 0.6 * box["width"], box["y"] + 0.6 * box["height"], steps=4)
        page.mouse.up()
        page.keyboard.up("Shift")
        expect(rows.locator(".status")).to_contain_text("y=")
        expect(viewer.locator('[aria-busy="true"]')).to_have_count(0)
        selected = int(rows.locator(".status").text_content().split()[0].replace(",", ""))
        run(2)
        expect(page.locator(".jp-OutputArea").nth(2)).to_contain_text(f"rows {selected} True")
        assert 100 < selected < 2500
        if shots := os.environ.get("MYRIA_SHOTS"):
            page.screenshot(path=Path(shots) / "notebook.png")
