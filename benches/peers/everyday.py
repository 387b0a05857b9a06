"""Whole jobs on files as people save them, with default options: `everyday.py DIR [JOB ...]`.

Prints a Markdown table. "From a file" times Myria's whole process, with its PNG, against a peer that is already
imported and compiled and that stops at the numbers. "In memory" leaves out reading on both sides. Each peer runs in
a process of its own, so that its peak of memory can be told. MYRIA names the program, if it is not the release build.
"""

from __future__ import annotations

import gzip
import json
import os
import resource
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import harness
import workloads as w
from peers import CORES, best, on_all_cores
from whole import measured

PROGRAM = Path(os.environ.get("MYRIA", harness.PROGRAM))
PARTICLES = 4_000_000
COLUMNS = [f"c{column}" for column in range(11)]
HEATMAP = f"heatmap -x x -y y --size {w.WIDTH}x{w.HEIGHT}"

# The seconds of the fastest peer, its name, and a number that Myria's report must have too.
Result = tuple[float, str, float]


def write(folder: Path) -> None:
    import h5py
    import netCDF4
    import polars as pl
    import pyarrow as pa
    import pyarrow.parquet as pq

    folder.mkdir(parents=True, exist_ok=True)
    points = w.points()
    pq.write_table(pa.table(points), folder / "snappy.parquet")
    pq.write_table(pa.table(w.particles()), folder / "radii.parquet", compression="none", use_dictionary=False)
    frame = pl.DataFrame(points)
    wide = frame.head(25_000_000).select(pl.col("x", "y").cast(float) * np.pi)
    wide.with_columns(x=pl.when(pl.int_range(pl.len()) % 1000 != 7).then("x")).write_parquet(folder / "polars.parquet")
    frame = frame.head(10_000_000)
    frame.write_csv(folder / "points.csv")
    place = pl.format("Bay {}, north", pl.int_range(pl.len()) % 300)
    frame.select(place.alias("place"), "x", "y").write_csv(folder / "quoted.csv")
    frame.select((pl.col("x", "y") * 5000).round() / 5000).write_parquet(
        folder / "dictionary.parquet", use_pyarrow=True
    )
    (folder / "many").mkdir(exist_ok=True)
    for number, part in enumerate(frame.iter_slices(10_000)):
        part.write_parquet(folder / "many" / f"{number}.parquet")
    with (folder / "points.csv").open("rb") as plain, gzip.open(folder / "points.csv.gz", "wb", 1) as packed:
        shutil.copyfileobj(plain, packed)
    with h5py.File(folder / "evolved.hdf5", "w") as file:
        counts = [0, PARTICLES, 0, 0, 0, 0]
        header = file.create_group("Header").attrs
        header.update(NumPart_ThisFile=counts, NumPart_Total=counts, MassTable=[0, 1.0, 0, 0, 0, 0], BoxSize=1.0)
        for name, values in [("Coordinates", w.evolved(PARTICLES)), ("ParticleIDs", np.arange(PARTICLES))]:
            chunks = (1 << 16, *values.shape[1:])
            file.create_dataset(f"PartType1/{name}", data=values, chunks=chunks, compression="gzip", shuffle=True)
    with netCDF4.Dataset(folder / "deflated.nc", "w") as file:
        dimensions = [file.createDimension(*size) for size in [("member", 10), ("y", 1000), ("x", 1000)]]
        for name, values in w.table(10_000_000).items():
            variable = file.createVariable(name, "f4", dimensions, zlib=True, complevel=1, chunksizes=(1, 500, 1000))
            variable[...] = values.reshape(variable.shape)


def polars_and_xy(path: Path) -> Result:
    import polars as pl
    from xy.kernels import bin_2d

    read = pl.read_csv if ".csv" in path.suffixes else pl.read_parquet
    drawn = [0.0]

    def count() -> None:
        x, y = read(path, columns=["x", "y"]).cast(pl.Float64).get_columns()
        view: list[Any] = [x.min(), x.max(), y.min(), y.max()]
        grid = bin_2d(x.to_numpy(), y.to_numpy(), view[0], view[1], view[2], view[3], w.WIDTH, w.HEIGHT)
        drawn[0] = float(np.sum(grid, dtype=float))

    return best(count), "Polars and xy", drawn[0]


def xy_in_memory(path: Path) -> Result:
    import polars as pl
    from xy.kernels import bin_2d

    x, y = (column.to_numpy() for column in pl.read_parquet(path, columns=["x", "y"]).cast(pl.Float64))
    return best(lambda: bin_2d(x, y, 0, 1, 0, 1, w.WIDTH, w.HEIGHT)), "xy", len(x)


def netcdf_and_histograms(path: Path) -> Result:
    import netCDF4
    from fast_histogram import histogram2d

    def count() -> None:
        with netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            columns = [file[name][...].ravel() for name in COLUMNS]
        ranges = [(column.min(), column.max()) for column in columns]
        on_all_cores(lambda at: histogram2d(columns[at], columns[at + 1], w.PCP_BINS, ranges[at : at + 2]), range(10))

    return best(count), "netCDF4 and fast-histogram", 10_000_000


def projection(x: np.ndarray, y: np.ndarray, z: np.ndarray, support: np.ndarray) -> tuple[float, str]:
    """The quicker of two projectors that use coarser grids for wider kernels, as Myria does."""
    import sphviewer2
    from swiftsimio.visualisation.projection_backends import backends_parallel
    from swiftsimio.visualisation.projection_backends.kernels import kernel_gamma

    x, y, z, support, mass = (np.ascontiguousarray(column, float) for column in (x, y, z, support, np.ones(len(x))))
    narrow = mass.astype("f4"), (support / kernel_gamma).astype("f4")
    return min(
        (best(lambda: backends_parallel["nested"](x, y, *narrow, w.SPLAT_PIXELS, 1.0, 1.0), 2), "swiftsimio"),
        (best(lambda: sphviewer2.render(x, y, z, support, mass, 1.0, r_max=11, num_threads=CORES), 1), "py-sphviewer2"),
    )


def projection_in_memory(path: Path) -> Result:
    import polars as pl

    columns = [column.to_numpy() for column in pl.read_parquet(path)]
    return *projection(*columns), len(columns[0])


def positions(path: Path) -> np.ndarray:
    import h5py

    with h5py.File(path) as file:
        return np.asarray(file["PartType1/Coordinates"])


def neighbours_and_projection(path: Path) -> Result:
    from pynbody.kdtree import KDTree

    half_support = np.empty(PARTICLES, "f4")

    def smooth() -> None:
        tree = KDTree(positions(path), np.ones_like(half_support), boxsize=1.0, num_threads=CORES)
        tree.set_array_ref("smooth", half_support)
        tree.populate("hsm", 32)

    smoothing = best(smooth, 1)
    x, y, z = positions(path).T
    seconds, name = projection(x, y, z, 2 * half_support)
    return smoothing + seconds, f"pynbody and {name}", PARTICLES


def kdcount_in_memory(path: Path) -> Result:
    from kdcount import cluster

    places, found = positions(path).astype(float), []
    link = 0.2 / PARTICLES ** (1 / 3)
    seconds = best(lambda: found.append(cluster.fof(cluster.dataset(places, boxsize=1.0), link)), 1)
    return seconds, "kdcount", int((found[0].length >= 20).sum())


@dataclass
class Job:
    about: str
    file: str
    command: str
    peer: Callable[[Path], Result]
    in_memory: bool = False
    # What Myria's report and the peer must agree on.
    key: str = "drawn"


JOBS = {
    "parquet": Job("50 M rows of Snappy Parquet", "snappy.parquet", HEATMAP, polars_and_xy),
    "polars": Job("25 M rows as Polars saves them: zstd, f64, some nulls", "polars.parquet", HEATMAP, polars_and_xy),
    "dictionary": Job("10 M rows of Parquet in dictionary pages", "dictionary.parquet", HEATMAP, polars_and_xy),
    "many": Job("10 M rows in 1,000 Parquet files", "many", HEATMAP, polars_and_xy),
    "csv": Job("10 M rows of CSV", "points.csv", HEATMAP, polars_and_xy),
    "quoted": Job("the same with quoted text", "quoted.csv", HEATMAP, polars_and_xy),
    "csv_gz": Job("10 M rows of CSV under gzip", "points.csv.gz", HEATMAP, polars_and_xy),
    "netcdf": Job("10 M cells x 11, deflated", "deflated.nc", f"pcp --axes {','.join(COLUMNS)}", netcdf_and_histograms),
    "snapshot": Job("4 M particles, deflated", "evolved.hdf5", "splat --size 2048x2048", neighbours_and_projection),
    "counts": Job("50 M points", "snappy.parquet", f"{HEATMAP} --view 0,1,0,1 --sigma 0", xy_in_memory, True),
    "radii": Job(
        "8 M particles with radii",
        "radii.parquet",
        "splat --box 1 --size 2048x2048 --radius-column h",
        projection_in_memory,
        True,
    ),
    "halos": Job("halos of 4 M particles, 41% in them", "evolved.hdf5", "halos", kdcount_in_memory, True, "halos"),
}


def compare(folder: Path, name: str) -> bool:
    """Prints a job's row, and gives whether the two sides agree."""
    job = JOBS[name]
    peer = harness.output(sys.executable, __file__, "--peer", name, folder / job.file)
    command = [PROGRAM, *job.command.split(), folder / job.file, "--json"]
    command += [] if job.in_memory else ["-o", folder / "out.png"]
    reports = [harness.output(*command) for _ in range(3)]
    seconds, megabytes = measured(*command)
    seconds = min(map(harness.work, reports)) if job.in_memory else seconds
    # The peers leave out the points on the upper edges.
    agrees = abs(reports[0][job.key] - peer["number"]) <= (1e-3 * peer["number"] if job.key == "drawn" else 0)
    ratio = f"{peer['seconds'] / seconds:.1f}" if agrees else "RESULTS DIFFER"
    about = f"{'in memory' if job.in_memory else 'from a file'}: {job.about}"
    cells = [about, peer["name"], f"{peer['seconds']:.2f}", f"{seconds:.2f}", ratio, f"{peer['megabytes']:.0f}"]
    print(f"| {' | '.join(cells)} | {megabytes:.0f} |", flush=True)
    return bool(agrees)


def main(arguments: list[str]) -> int:
    if arguments[:1] == ["--peer"]:
        seconds, name, number = JOBS[arguments[1]].peer(Path(arguments[2]))
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024e-6
        print(json.dumps({"seconds": seconds, "name": name, "number": number, "megabytes": megabytes}))
    elif arguments[:1] == ["--write"]:
        write(Path(arguments[1]))
    elif not arguments or not set(arguments[1:]) <= set(JOBS):
        sys.exit(f"usage: everyday.py DIR [{' | '.join(JOBS)} ...]")
    else:
        folder = Path(arguments[0]).resolve()
        if not (folder / "deflated.nc").exists():
            subprocess.run([sys.executable, __file__, "--write", folder], check=True)
        print("| job | peer | peer, s | Myria, s | ratio | peer, MB | Myria, MB |\n|---|---|---|---|---|---|---|")
        return 0 if all([compare(folder, name) for name in arguments[1:] or JOBS]) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
