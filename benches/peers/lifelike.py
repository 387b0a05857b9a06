"""Inputs that look real, each saved by a common writer with its own defaults: `lifelike.py DIR`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import workloads as w

if TYPE_CHECKING:
    import polars as pl

ROWS = 10_000_000
PARTICLES = 2_000_000
# Hours, levels, latitudes and longitudes.
WEATHER = (24, 10, 361, 720)
HALOS = 40_000


def trips() -> pl.DataFrame:
    """Sorted times and ids, rounded and repeated numbers, few and many words, and nulls."""
    import polars as pl

    rng = np.random.default_rng(21)
    km = rng.gamma(2, 2, ROWS).round(2)
    fare = (3 + 2 * km + rng.normal(0, 2, ROWS)).round(2)
    seconds = np.sort(rng.integers(0, 366 * 86400, ROWS))
    zones = pl.Series([f"Zone {number}" for number in range(260)])
    frame = pl.DataFrame(
        {
            "start": np.datetime64("2024-01-01", "us") + seconds.astype("m8[s]"),
            "km": km,
            "fare": fare,
            "tip": (fare * rng.beta(2, 9, ROWS)).round(2),
            "seats": rng.integers(1, 7, ROWS),
            "paid": pl.Series(["card", "cash", "app"]).gather(rng.choice(3, ROWS, p=[0.6, 0.3, 0.1])),
            "zone": zones.gather(np.minimum(rng.zipf(1.3, ROWS), len(zones)) - 1),
            "cab": np.arange(ROWS) // 500,
            "lon": (-73.97 + 0.002 * rng.standard_normal((ROWS // 500, 500)).cumsum(1)).ravel().round(5),
            "lat": (40.75 + 0.002 * rng.standard_normal((ROWS // 500, 500)).cumsum(1)).ravel().round(5),
        }
    )
    return frame.with_columns(tip=pl.when(pl.Series(rng.random(ROWS) > 0.03)).then("tip"))


def write_tables(folder: Path) -> None:
    import duckdb
    import pyarrow.parquet as pq

    frame = trips()
    frame.write_parquet(folder / "polars.parquet")
    frame.select("start", "km", "fare", "tip", "paid").write_csv(folder / "polars.csv")
    table = frame.to_arrow()
    pq.write_table(table, folder / "pyarrow.parquet")
    duckdb.from_arrow(table).write_parquet(str(folder / "duckdb.parquet"))
    frame.to_pandas().astype({"paid": "category"}).to_parquet(folder / "pandas.parquet")


def write_snapshot(folder: Path) -> None:
    import h5py

    rng = np.random.default_rng(22)
    with h5py.File(folder / "h5py.hdf5", "w") as file:
        counts = [0, PARTICLES, 0, 0, 0, 0]
        header = file.create_group("Header").attrs
        header.update(NumPart_ThisFile=counts, NumPart_Total=counts, MassTable=[0, 1.0, 0, 0, 0, 0], BoxSize=1.0)
        velocities = rng.normal(0, 200, (PARTICLES, 3)).astype("f4")
        columns = {"Coordinates": w.evolved(PARTICLES), "Velocities": velocities, "ParticleIDs": np.arange(PARTICLES)}
        for name, values in columns.items():
            file.create_dataset(f"PartType1/{name}", data=values, compression="gzip")


def write_weather(folder: Path) -> None:
    """Temperature as floats, and the wind packed into shorts."""
    import netCDF4

    rng = np.random.default_rng(23)
    hours, levels, rows, columns = WEATHER
    coordinates = {
        "time": (np.arange(hours), "hours since 2024-01-01"),
        "level": (np.linspace(1000, 100, levels), "hPa"),
        "lat": (np.linspace(90, -90, rows), "degrees_north"),
        "lon": (np.arange(columns) / 2, "degrees_east"),
    }
    lat, lon = np.radians(coordinates["lat"][0])[:, None], np.radians(coordinates["lon"][0])
    waves = np.cos(lat) + 0.1 * np.sin(5 * lon) - np.linspace(0, 1, levels)[:, None, None]
    with netCDF4.Dataset(folder / "netcdf4.nc", "w") as file:
        for name, (values, unit) in coordinates.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name).units = unit
            file[name][:] = values
        smooth = (waves + 0.002 * rng.standard_normal(WEATHER, "f4")).astype("f4")
        file.createVariable("t", "f4", list(coordinates), zlib=True).units = "K"
        file["t"][:] = np.round((250 + 45 * smooth) * 64) / 64
        file.createVariable("u", "i2", list(coordinates), zlib=True).setncatts({"units": "m/s", "scale_factor": 0.01})
        file["u"][:] = 20 * smooth


def write(folder: Path) -> None:
    import polars as pl

    folder.mkdir(parents=True, exist_ok=True)
    write_tables(folder)
    write_snapshot(folder)
    write_weather(folder)
    pl.DataFrame(w.forest(HALOS)).write_parquet(folder / "forest.parquet")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
