"""Real notebook servers, a proxy to put before them, and a user of the viewer's page."""

import json
import os
import secrets
import select
import socket
import socketserver
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import nbformat
from playwright.sync_api import expect

# The servers are under this path, as under JupyterHub. The browser takes this name to mean the loopback interface.
PREFIX = "/user/ada/"
HUB = "hub.test"


@contextmanager
def _running(arguments, folder, environment, find_port):
    """Runs a module of Python until the block ends, and gives its port once `find_port` does."""
    with subprocess.Popen([sys.executable, "-m", *arguments], cwd=folder, env=os.environ | environment) as server:
        try:
            while not (port := find_port()):
                assert server.poll() is None
                time.sleep(0.1)
            yield port
        finally:
            server.terminate()


@contextmanager
def jupyterlab(folder):
    """The port of a JupyterLab that serves `folder`, and its token."""
    token = secrets.token_hex()
    folders = {f"JUPYTER{name}_DIR": str(folder / name) for name in ("_RUNTIME", "_CONFIG", "LAB_WORKSPACES")}
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", f"--IdentityProvider.token={token}"]
    proxied = [f"--ServerApp.base_url={PREFIX}", f"--ServerApp.local_hostnames={HUB}"]
    offline = ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    offline.append("--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate")

    def find_port():
        texts = [path.read_text() for path in folder.glob("_RUNTIME/jpserver-*.json")]
        return any(texts) and json.loads(texts[0])["port"]

    with _running(["jupyterlab", *options, *proxied, *offline], folder, folders, find_port) as port:
        yield port, token


@contextmanager
def marimo(notebook):
    """The address of marimo's editor behind a proxy, with this file open."""
    token = secrets.token_hex()
    with socket.create_server(("127.0.0.1", 0)) as unused:
        port = unused.getsockname()[1]
    folder = notebook.parent
    (folder / ".marimo.toml").write_text("[runtime]\nauto_instantiate = true\n")
    folders = {f"XDG_{name}_HOME": str(folder / name) for name in ("CONFIG", "CACHE", "STATE")}
    options = ["--headless", "--skip-update-check", "--host=127.0.0.1", f"--port={port}", f"--token-password={token}"]

    def find_port():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0 and port

    with proxy(port) as address:
        proxied = [f"--base-url={PREFIX.rstrip('/')}", f"--allow-origins={address.removesuffix(PREFIX)}"]
        with _running(["marimo", "edit", notebook.name, *options, *proxied], folder, folders, find_port):
            yield f"{address}?access_token={token}"


class _Forwarder(socketserver.StreamRequestHandler):
    """Passes on one request under the prefix, or one WebSocket."""

    rbufsize = 0

    def handle(self):
        head = []
        while (line := self.rfile.readline()).strip():
            head.append(line)
        if not head or not head[0].split()[1].startswith(PREFIX.encode()):
            return self.wfile.write(b"HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\nConnection: close\r\n\r\n")
        if not any(line.lower().startswith(b"upgrade:") for line in head):
            head = [line for line in head if not line.lower().startswith(b"connection:")]
            head.append(b"Connection: close\r\n")
        with suppress(ConnectionError), socket.create_connection(self.server.target) as upstream:
            upstream.sendall(b"".join(head) + b"\r\n")
            other_end = {self.connection: upstream, upstream: self.connection}
            while True:
                ready = select.select(list(other_end), [], [])[0][0]
                if not (data := ready.recv(1 << 16)):
                    return
                other_end[ready].sendall(data)


class _Proxy(socketserver.ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 64


@contextmanager
def proxy(port):
    """The address of a proxy that forwards the prefix to this port, and nothing else."""
    with _Proxy(("127.0.0.1", 0), _Forwarder) as server:
        server.target = ("127.0.0.1", port)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://{HUB}:{server.server_address[1]}{PREFIX}"
        finally:
            server.shutdown()


class LabNotebook:
    """A notebook of these cells, open in JupyterLab."""

    def __init__(self, page, address, token, path, cells):
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        cells = list(map(nbformat.v4.new_code_cell, cells))
        nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), path)
        self.page = page
        page.goto(f"{address}lab/workspaces/{path.stem}/tree/{path.name}?token={token}")
        expect(page.locator("#jp-main-statusbar")).to_contain_text("Idle")

    def run(self, number):
        """Runs a cell, and gives its output."""
        cell = self.page.locator(".jp-Cell").nth(number)
        cell.locator(".cm-content").click()
        self.page.keyboard.press("Control+Enter")
        return cell.locator(".jp-OutputArea")


class ViewerPage:
    """The page of a table, in the frame within `output`."""

    def __init__(self, output):
        self.page = output.page
        self.frame = output.frame_locator('iframe[title="Myria"]')
        self.heatmap = self.frame.locator('section[id^="heatmap"]')
        self.rows = self.frame.locator('section[id^="rows"]')

    def expect_selected(self, count, total):
        expect(self.rows.locator(".status")).to_contain_text(f"{count:,} of {total:,}")
        self.expect_rest()

    def expect_rest(self):
        expect(self.heatmap).to_have_attribute("aria-busy", "false")
        expect(self.frame.locator('[aria-busy="true"]')).to_have_count(0)

    def draw_box(self, start, end):
        """Selects between two fractions of the heatmap's diagonal, and gives the count that the page then shows."""
        status = self.rows.locator(".status")
        before = status.text_content()
        stage = self.heatmap.locator(".stage")
        stage.scroll_into_view_if_needed()
        box = stage.bounding_box()
        self.page.keyboard.down("Shift")
        self.page.mouse.move(box["x"] + start * box["width"], box["y"] + start * box["height"])
        self.page.mouse.down()
        self.page.mouse.move(box["x"] + end * box["width"], box["y"] + end * box["height"], steps=4)
        self.page.mouse.up()
        self.page.keyboard.up("Shift")
        expect(status).not_to_have_text(before)
        self.expect_rest()
        return int(status.text_content().split()[0].replace(",", ""))

    def export_rows(self):
        """The path of the file that the browser saves."""
        with self.page.expect_download() as download:
            self.rows.get_by_role("button", name="Export").click()
        return download.value.path()


def keep_shot(page, name):
    if shots := os.environ.get("MYRIA_SHOTS"):
        page.screenshot(path=Path(shots) / f"{name}.png")
