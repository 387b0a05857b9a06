"""From a file to a PNG, as whole processes. `whole.py READER FILE OUT.png` is the peer's."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import workloads as w
from harness import BACKEND, PROGRAM, Row

# A child's peak memory starts from its parent's, so a small process starts each one and reports its peak.
# It also keeps the time, as its own start takes a tenth as long as a quick job.
LAUNCHER = """import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss)"""


class Usage(NamedTuple):
    seconds: float
    processor_seconds: float
    megabytes: float


def peer(reader: str, path: Path, out: Path) -> None:
    import datashader as ds
    import pandas as pd

    if reader == "pandas":
        table = pd.read_csv(path, engine="pyarrow") if path.suffix == ".csv" else pd.read_parquet(path)
    else:
        import polars as pl

        columns = pl.read_csv(path) if path.suffix == ".csv" else pl.read_parquet(path)
        table = pd.DataFrame({name: columns[name].to_numpy() for name in "xyw"}, copy=False)
    grid = ds.Canvas(w.WIDTH, w.HEIGHT).points(table, "x", "y", ds.sum("w"))
    ds.transfer_functions.shade(grid, how="log").to_pil().save(out)


def usage(*command: object) -> Usage:
    printed = subprocess.check_output([sys.executable, "-S", "-c", LAUNCHER, *map(str, command)])
    seconds, processor_seconds, kilobytes = map(float, printed.split())
    return Usage(seconds, processor_seconds, kilobytes * 1024e-6)


def measured(*command: object) -> tuple[float, float]:
    """The seconds and the peak megabytes of the quickest of three runs."""
    quickest = min(usage(*command) for _ in range(3))
    return quickest.seconds, quickest.megabytes


def whole(folder: Path) -> Iterator[Row]:
    import numpy as np
    import pyarrow.csv
    import pyarrow.parquet as pq
    from PIL import Image

    if not (folder / "points.csv").exists():
        pyarrow.csv.write_csv(pq.read_table(folder / "points.parquet")[:10_000_000], folder / "points.csv")
    ours, theirs = folder / "ours.png", folder / "theirs.png"
    options = (
        "--weight=w",
        f"--size={w.WIDTH}x{w.HEIGHT}",
        "--sigma=0",
        "--bare",
        "--scale=log",
        "--background=transparent",
    )
    for name, what in (("points.parquet", "50 M rows of Parquet"), ("points.csv", "10 M rows of CSV")):
        runs = {
            reader: measured(sys.executable, __file__, reader, folder / name, theirs) for reader in ("pandas", "Polars")
        }
        reader = min(runs, key=runs.__getitem__)
        seconds, megabytes = measured(PROGRAM, "heatmap", folder / name, *options, "--backend", BACKEND, "-o", ours)
        lit = [np.asarray(Image.open(path))[..., 3] > 0 for path in (ours, theirs)]
        job = f"file to PNG, {what}, in {megabytes:.0f} MB against {runs[reader][1]:.0f}"
        yield Row(job, f"{reader} and datashader", runs[reader][0], seconds, 3, np.mean(lit[0] == lit[1]) > 0.999)


if __name__ == "__main__":
    peer(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]))
