"""An ordinary table with ordinary options, and questions of it and of a grid: `questions.py DIR [JOB ...]`.

Prints a Markdown table. As in everyday.py, Myria's time is its whole process with the PNG, and the peer is already
imported, stops at the numbers and has a process of its own. MYRIA names the program, if it is not the release build.
"""

from __future__ import annotations

import json
import resource
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import harness
import workloads as w
from everyday import PROGRAM
from peers import best
from whole import measured

if TYPE_CHECKING:
    import polars as pl

ROWS = 40_000_000
HOURS = 160
CELLS = 4_000_000
MESH = "mesh.nc"
TRIPS = "year.parquet"
WEATHER = "hours.nc"
STORE = "hours.zarr"


def write_trips(path: Path) -> None:
    """A year of trips in order of time, rounded as money is, and saved by Polars."""
    import polars as pl

    rng = np.random.default_rng(11)
    km = rng.gamma(2, 2, ROWS).round(2)
    fare = (3 + 2 * km + rng.normal(0, 2, ROWS)).round(2)
    start = np.datetime64("2024-01-01", "us") + np.linspace(0, 366 * 864e8, ROWS, endpoint=False).astype("m8[us]")
    paid = pl.Series(rng.integers(0, 3, ROWS)).replace_strict({0: "cash", 1: "card", 2: "app"})
    tip = (fare * rng.beta(2, 9, ROWS)).round(2)
    pl.DataFrame({"start": start, "km": km, "fare": fare, "tip": tip, "paid": paid}).write_parquet(path)


def write_weather(path: Path) -> None:
    """Hours on ERA5's grid, as Zarr by the hour, or as deflated NetCDF-4 in its library's chunks for 400 hours."""
    import xarray as xr

    rng = np.random.default_rng(12)
    lat = np.linspace(90, -90, 721)
    lon = np.arange(1440) / 4
    plain = (250 + 45 * np.cos(np.radians(lat))[:, None] + 4 * np.sin(np.radians(5 * lon))).astype("f4")
    hours = [np.round((plain + rng.standard_normal(plain.shape, np.float32)) * 64) / 64 for _ in range(HOURS)]
    coordinates = {
        "time": np.datetime64("2024-01-01", "ns") + np.arange(HOURS).astype("m8[h]"),
        "lat": ("lat", lat, {"units": "degrees_north"}),
        "lon": ("lon", lon, {"units": "degrees_east"}),
    }
    data = xr.Dataset({"t2m": (("time", "lat", "lon"), np.stack(hours), {"units": "K"})}, coordinates)
    if path.name == STORE:
        data.to_zarr(path, encoding={"t2m": {"chunks": (1, 721, 1440)}})
        return
    data.to_netcdf(path, encoding={"t2m": {"zlib": True, "complevel": 1, "chunksizes": (80, 145, 288)}})


def write_mesh(path: Path) -> None:
    """Cells evenly over the globe, known by their centres in radians, as ICON and MPAS save them."""
    import xarray as xr

    cell = np.arange(CELLS)
    lat = np.arcsin(2 * (cell + 0.5) / CELLS - 1)
    lon = (cell * np.pi * (3 - 5**0.5)) % (2 * np.pi) - np.pi
    values = (250 + 45 * np.cos(lat) + 4 * np.sin(5 * lon)).astype("f4")
    places = {"clon": (lon, "longitude"), "clat": (lat, "latitude")}
    coordinates = {name: ("cell", at, {"units": "radian", "standard_name": way}) for name, (at, way) in places.items()}
    xr.Dataset({"t": ("cell", values)}, coordinates).to_netcdf(path)


WRITERS = {MESH: write_mesh, TRIPS: write_trips, WEATHER: write_weather, STORE: write_weather}


# Each peer gives the sum of its grid, which Myria's must have too.


def polars_and_xy(sql: str, path: Path) -> float:
    import polars as pl
    from xy.kernels import bin_2d

    rows = pl.scan_parquet(path).filter(pl.sql_expr(sql)).select("km", pl.col("tip") / pl.col("fare"))
    x, y = rows.collect().get_columns()
    return float(bin_2d(x.to_numpy(), y.to_numpy(), 0, 20, 0, 1, w.WIDTH, w.HEIGHT).sum(dtype=float))


def two_columns(rows: pl.LazyFrame) -> list[pl.DataFrame]:
    return [rows.select("km", "tip").collect()]


def by_payment(rows: pl.LazyFrame) -> list[pl.DataFrame]:
    return rows.select("km", "tip", "paid").collect().partition_by("paid", include_key=False)


def logarithms(rows: pl.LazyFrame) -> list[pl.DataFrame]:
    import polars as pl

    return [rows.filter(pl.col("km") > 0, pl.col("tip") > 0).select(pl.col("km", "tip").log()).collect()]


def against_time(rows: pl.LazyFrame) -> list[pl.DataFrame]:
    import polars as pl

    return [rows.select(pl.col("start").cast(int).cast(float), "fare").collect()]


def in_own_ranges(parts: Callable[[pl.LazyFrame], list[pl.DataFrame]], path: Path) -> float:
    import polars as pl
    from xy.kernels import bin_2d

    total = 0.0
    for part in parts(pl.scan_parquet(path)):
        x, y = (column.to_numpy() for column in part.get_columns())
        total += float(bin_2d(x, y, x.min(), x.max(), y.min(), y.max(), 1200, 800).sum(dtype=float))
    return total


def xarray_mean(chunks: dict[str, int] | None, path: Path) -> float:
    import xarray as xr

    with xr.open_dataset(path, engine="zarr" if path.name == STORE else "netcdf4", chunks=chunks) as data:
        return float(data.t2m.mean("time").compute().values.sum(dtype=float))


def nearest_cells(path: Path) -> float:
    """The nearest cell for each pixel, as gmpas and easygems take it."""
    import xarray as xr
    from scipy.spatial import cKDTree

    def on_sphere(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)

    with xr.open_dataset(path) as data:
        tree = cKDTree(on_sphere(data.clon.values, data.clat.values), balanced_tree=False, compact_nodes=False)
        pixels = np.meshgrid(np.linspace(-np.pi, np.pi, 1920), np.linspace(np.pi / 2, -np.pi / 2, 960))
        return float(data.t.values[tree.query(on_sphere(*pixels), workers=-1)[1]].sum(dtype=float))


@dataclass
class Job:
    about: str
    file: str
    options: list[str]
    peers: dict[str, Callable[[Path], float]]
    # What makes Myria's raw grid one of plain bins or cells.
    unsmoothed: list[str]


def ordinary(about: str, options: str, parts: Callable[[pl.LazyFrame], list[pl.DataFrame]]) -> Job:
    return Job(about, TRIPS, ["heatmap", *options.split()], {"Polars and xy": partial(in_own_ranges, parts)}, [])


def trips(about: str, where: str, sql: str) -> Job:
    options = ["heatmap", "--where", where, "-x", "km", "-y", "tip / fare", "--view", "0,20,0,1"]
    options += ["--size", f"{w.WIDTH}x{w.HEIGHT}"]
    return Job(about, TRIPS, options, {"Polars and xy": partial(polars_and_xy, sql)}, ["--sigma", "0"])


def time_mean(about: str, file: str) -> Job:
    peers: dict[str, Callable[[Path], float]] = {
        "xarray": partial(xarray_mean, None),
        "xarray and Dask": partial(xarray_mean, {}),
    }
    cells = ["--size", "1440x721", "--view=-0.125,359.875,-90.125,90.125"]
    return Job(about, file, ["field", "--over", "time"], peers, cells)


MARCH = "start >= cast('2024-03-01T00:00:00' as timestamp) and start < cast('2024-04-01T00:00:00' as timestamp)"
JOBS = {
    "plain": ordinary("two columns of 40 M trips, with no other option", "-x km -y tip", two_columns),
    "category": ordinary("the same, by three words", "-x km -y tip --category paid", by_payment),
    "log_axes": ordinary("the same on log axes", "-x km -y tip --log-x --log-y", logarithms),
    "time_axis": ordinary("a column against its times", "-x start -y fare", against_time),
    "filtered": trips(
        "a ratio, for the third of 40 M rows that pass a test of a number and a word",
        "fare > 0 and paid == 'card'",
        "fare > 0 and paid = 'card'",
    ),
    "one_month": trips(
        "the same for March, which the file's statistics can find",
        "'2024-03-01' <= start < '2024-04-01' and fare > 0",
        f"{MARCH} and fare > 0",
    ),
    "netcdf_mean": time_mean("the mean of 160 hours of deflated NetCDF-4", WEATHER),
    "zarr_mean": time_mean("the same from Zarr", STORE),
    "mesh": Job(
        "a map of 4 M cells of a mesh", MESH, ["field", "--size", "1920x960"], {"SciPy's k-d tree": nearest_cells}, []
    ),
}


def time_peer(job: str, peer: str, path: Path) -> None:
    sums: list[float] = []
    seconds = best(lambda: sums.append(JOBS[job].peers[peer](path)))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024e-6
    print(json.dumps({"name": peer, "seconds": seconds, "sum": sums[0], "megabytes": megabytes}))


def compare(folder: Path, name: str) -> bool:
    """Prints a job's row, and gives whether the two sides agree."""
    job = JOBS[name]
    path = folder / job.file
    if not path.exists():
        subprocess.run([sys.executable, __file__, "--write", path], check=True)
    peers: list[dict[str, Any]] = [
        harness.output(sys.executable, __file__, "--peer", name, peer, path) for peer in job.peers
    ]
    peer = min(peers, key=lambda found: found["seconds"])
    command = [PROGRAM, *job.options, path]
    seconds, megabytes = measured(*command, "-o", folder / "out.png")
    harness.output(*command, *job.unsmoothed, "--raw", folder / "out.npy", "--json")
    # The peers leave out the points on the upper edges.
    agrees = abs(np.nansum(np.load(folder / "out.npy")) - peer["sum"]) <= 1e-3 * peer["sum"]
    ratio = f"{peer['seconds'] / seconds:.1f}" if agrees else "RESULTS DIFFER"
    cells = [job.about, peer["name"], f"{peer['seconds']:.2f}", f"{seconds:.2f}", ratio, f"{peer['megabytes']:.0f}"]
    print(f"| {' | '.join(cells)} | {megabytes:.0f} |", flush=True)
    return bool(agrees)


def main(arguments: list[str]) -> int:
    if arguments[:1] == ["--peer"]:
        time_peer(arguments[1], arguments[2], Path(arguments[3]))
    elif arguments[:1] == ["--write"]:
        path = Path(arguments[1])
        WRITERS[path.name](path)
    elif not arguments or not set(arguments[1:]) <= set(JOBS):
        sys.exit(f"usage: questions.py DIR [{' | '.join(JOBS)} ...]")
    else:
        folder = Path(arguments[0]).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        print("| job | peer | peer, s | Myria, s | ratio | peer, MB | Myria, MB |\n|---|---|---|---|---|---|---|")
        return 0 if all([compare(folder, name) for name in arguments[1:] or JOBS]) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
