"""What is fetched from a server on loopback, by that server's own log, and what its delay costs: `remote.py DIR`.

Prints a Markdown table, and fails if a row misses its limit. The inputs are those of questions.py, and are written if
they are not there. MYRIA names the program, if it is not the release build.
"""

from __future__ import annotations

import subprocess
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

import numpy as np

import harness
from everyday import PROGRAM
from peers import best
from questions import STORE, TRIPS

PARTICLES = "particles.myria"
PARTICLE_COUNT = 8_000_000
COLUMNS = ("x", "y", "z", "mass", "smoothing_length")
DELAY = 0.05
MARCH = "'2024-03-01' <= start < '2024-04-01'"


@dataclass(order=True)
class Sent:
    name: str
    start: int
    end: int


class Server(ThreadingHTTPServer):
    """The files of a folder, with ranges and a delay before each answer."""

    request_queue_size = 256

    def __init__(self, folder: Path) -> None:
        super().__init__(("127.0.0.1", 0), Handler)
        self.folder = folder
        self.delay = 0.0
        self.log: list[Sent] = []
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def address(self, name: str) -> str:
        return f"http://127.0.0.1:{self.server_port}/{name}"

    def sent_for(self, tool: str, name: str, *options: str) -> list[Sent]:
        self.log = []
        report = harness.output(PROGRAM, tool, self.address(name), *options, "--json")
        assert report["fetched"]["bytes"] == total(self.log), (report["fetched"], total(self.log))
        return self.log


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Server

    def do_HEAD(self) -> None:
        self.begin()

    def do_GET(self) -> None:
        if sent := self.begin():
            self.server.log.append(sent)
            with open(self.server.folder / sent.name, "rb") as file:
                self.connection.sendfile(file, sent.start, sent.end - sent.start)

    def begin(self) -> Sent | None:
        """Sends the headers."""
        time.sleep(self.server.delay)
        name = self.path.lstrip("/")
        path = self.server.folder / name
        sent = Sent(name, 0, path.stat().st_size) if path.is_file() else None
        wanted = self.headers.get("Range")
        self.send_response(404 if sent is None else 206 if wanted else 200)
        if sent and wanted:
            size = sent.end
            first, last = wanted.removeprefix("bytes=").split("-")
            sent.start = int(first) if first else max(size - int(last), 0)
            sent.end = min(int(last) + 1, size) if first else size
            self.send_header("Content-Range", f"bytes {sent.start}-{sent.end - 1}/{size}")
        self.send_header("Content-Length", str(sent.end - sent.start if sent else 0))
        self.end_headers()
        return sent

    def log_message(self, *_: Any) -> None:
        pass


def total(log: list[Sent]) -> int:
    return sum(sent.end - sent.start for sent in log)


def repeated(log: list[Sent]) -> int:
    """The bytes that were sent again."""
    reach: dict[str, int] = {}
    again = 0
    for sent in sorted(log):
        again += max(min(reach.get(sent.name, 0), sent.end) - sent.start, 0)
        reach[sent.name] = max(reach.get(sent.name, 0), sent.end)
    return again


def for_a_slice(server: Server) -> tuple[int, int]:
    """The bytes that were fetched besides metadata, and those that were needed."""
    log = server.sent_for("field", STORE, "--slice", "time=100")
    needed = (server.folder / STORE / "t2m/c/100/0/0").stat().st_size
    return total([sent for sent in log if "/t2m/" in sent.name]), needed


def for_a_month(server: Server) -> tuple[int, int]:
    import pyarrow.parquet as pq

    metadata = pq.read_metadata(server.folder / TRIPS)
    needed = 0
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        start, km, _, tip, _ = map(group.column, range(5))
        is_inside = [
            datetime(2024, 3, 1) <= end < datetime(2024, 4, 1) for end in (start.statistics.min, start.statistics.max)
        ]
        columns = [km, tip] if all(is_inside) else [start, km, tip] if any(is_inside) else []
        needed += sum(column.total_compressed_size for column in columns)
    log = server.sent_for("heatmap", TRIPS, "-x", "km", "-y", "tip", "--where", MARCH)
    return total(log) - metadata.serialized_size, needed


def for_a_hundredth(server: Server) -> tuple[int, int]:
    """A hundredth of the particles is in the first tier, which holds a 64th of each column."""
    with open(server.folder / PARTICLES, "rb") as file:
        size = file.seek(0, 2)
        file.seek(size - 16)
        index = int.from_bytes(file.read(8), "little")
    needed = PARTICLE_COUNT // 64 * 4 * len(COLUMNS)
    return total(server.sent_for("splat", PARTICLES, "--lod", "0.01")) - (size - index), needed


def prepare(folder: Path) -> None:
    for name in (TRIPS, STORE):
        if not (folder / name).exists():
            subprocess.run(
                [sys.executable, Path(__file__).with_name("questions.py"), "--write", folder / name], check=True
            )
    if not (folder / PARTICLES).exists():
        table = folder / "particles.npy"
        numbers = np.random.default_rng(13).standard_normal((PARTICLE_COUNT, len(COLUMNS)), np.float32)
        numbers[:, 3:] = 1, 0.01
        np.save(table, numbers.view([(name, "f4") for name in COLUMNS]).ravel())
        harness.output(PROGRAM, "convert", table, "--no-radii", "-o", folder / PARTICLES, "--json")
        table.unlink()


def main(folder: Path) -> int:
    prepare(folder)
    server = Server(folder)
    verdicts = []

    def row(about: str, measured: str, is_met: bool) -> None:
        verdicts.append(is_met)
        print(f"| {about} | {measured} | {'met' if is_met else '**missed**'} |", flush=True)

    print("| job | measured | limit |\n|---|---|---|")
    jobs: dict[str, Callable[[Server], tuple[int, int]]] = {
        "a slice of Zarr": for_a_slice,
        "a month of Parquet": for_a_month,
        "`--lod 0.01` of `.myria`": for_a_hundredth,
    }
    for about, job in jobs.items():
        fetched, needed = job(server)
        row(about, f"{fetched / 1e6:.2f} MB, {fetched / needed:.2f} times those needed", fetched <= 1.2 * needed)
    for tool, name, *options in (
        ["heatmap", TRIPS, "-x", "km", "-y", "tip"],
        ["field", STORE, "--anomaly", "time", "--over", "time"],
    ):
        log = server.sent_for(tool, name, *options)
        row(f"`{tool}` of {name} with no `--view`", f"{repeated(log)} of {total(log):,} bytes twice", not repeated(log))

    server.delay = DELAY
    mean = partial(harness.output, PROGRAM, "field", "--over", "time", "-o", folder / "out.png", "--json")
    local, remote = (best(partial(mean, source)) for source in (folder / STORE, server.address(STORE)))
    about = f"the time mean, with {DELAY * 1e3:.0f} ms before each answer"
    row(about, f"{remote:.2f} s, {remote / local:.2f} times the local {local:.2f} s", remote <= 2 * local)
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()) if len(sys.argv) == 2 else __doc__)
