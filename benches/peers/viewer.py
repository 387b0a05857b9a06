"""The time from a request to its encoded frame, through the viewer's socket."""

from __future__ import annotations

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import peers
import workloads as w
from harness import BACKEND, PROGRAM, Report, Row, fastest

Ask = Callable[[str, Mapping[str, object], bool], Report]


@contextmanager
def serving(path: Path) -> Iterator[Ask]:
    """Asks a viewer for frames. Gives each one's facts, the seconds that it took, and the server's megabytes."""
    from websockets.sync.client import connect

    command = [str(PROGRAM), "view", str(path), "--no-open", "--backend", BACKEND]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        assert server.stdout
        address = server.stdout.readline().strip()
        origin = {"Origin": address.rsplit("/", 2)[0]}
        try:
            with connect(f"ws{address[4:]}socket", additional_headers=origin, max_size=None, proxy=None) as socket:

                def ask(command: str, spec: Mapping[str, object], moving: bool) -> Report:
                    start, reply = time.perf_counter(), Report()
                    file = {"file": 0} if command == "splat" else {}
                    question = {"panel": "a", "ask": "draw", "command": command, "spec": spec, "moving": moving}
                    socket.send(json.dumps(question | file))
                    while not (reply.get("exact") or moving and "exact" in reply):
                        data = socket.recv(decode=False)
                        reply = json.loads(data[4 : 4 + int.from_bytes(data[:4], "little")])
                        assert "error" not in reply, reply
                    pages = int(Path(f"/proc/{server.pid}/statm").read_text().split()[1])
                    return dict(reply["facts"]) | {"took": time.perf_counter() - start, "megabytes": pages * 4096e-6}

                yield ask
        finally:
            server.kill()


def median(replies: list[Report]) -> float:
    return float(np.median([reply["took"] for reply in replies]))


def viewer(folder: Path) -> Iterator[Row]:
    with serving(folder / "points.parquet") as ask:
        options = {"weight": "w", "kernel": "stamp", "size": [w.WIDTH, w.HEIGHT], "text_size": 14}
        views = [",".join(map(str, view)) for view in w.zoom_trace()]
        # The first request is answered several times, as more rows are read.
        ask("heatmap", options | {"view": views[0]}, False)
        frames = [ask("heatmap", options | {"view": view}, True) for view in views * 18][60:]
    growth = frames[-1]["megabytes"] - frames[59]["megabytes"]
    job = f"viewer: median frame of the zoom, growing {growth:.0f} MB in {len(frames):,} frames"
    yield Row(job, *fastest(peers.heatmap(), "mean frame"), median(frames), 8, frames[0]["drawn"] == 50_000_000)

    with serving(folder / "table.parquet") as ask:
        options = {"size": [1200, 512], "bins": 512, "text_size": 14, "context": True}
        brushes = [(low, low + 0.1) for low in np.linspace(0.2, 0.7, 21).round(3)]
        frames = [ask("pcp", options | {"brush": f"c5={low}:{high}"}, False) for low, high in brushes][1:]
    column, (low, high) = w.table()["c5"], np.array(brushes[-1], np.float32)
    same = frames[-1]["selected"] == np.count_nonzero((low <= column) & (column <= high))
    yield Row(
        "viewer: median brush of a tenth of an axis, 20 M rows x 11",
        *fastest(peers.pcp(), "counts"),
        median(frames),
        4,
        same,
    )

    with serving(w.many(folder)) as ask:
        options = {"size": [1000, 750], "text_size": 14}
        frames = [ask("splat", options | {"orbit": [3 * step, 20]}, True) for step in range(120)][1:]
    print(
        f"a frame of the orbit draws {np.median([frame['detail'] for frame in frames]):.2%} of the particles",
        file=sys.stderr,
    )
    yield Row(
        "viewer: median frame of an orbit, 21 M particles",
        "the budget",
        0.05,
        median(frames),
        1 / 1.2,
        median(frames) > 0.04,
    )
