"""Myria against itself, to find cliffs: `sweep.py DIR options|threads [GROUP ...]`.

`options` adds one option at a time to each tool's plain job. `threads` gives each plain job 1 to 64 threads. Both time
the whole process with its output, on the files of lifelike.py. MYRIA names the program, if it is not the release build.
"""

from __future__ import annotations

import os
import re
import shlex
import subprocess
import sys
import zlib
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import lifelike
from everyday import PROGRAM
from peers import CORES, best, on_all_cores
from whole import Usage, usage

THREADS = (1, 2, 4, 16, 64)
# A job that takes longer is run only once.
QUICK_SECONDS = 1.0


@dataclass
class Group:
    file: str
    plain: str
    # Each is added to the plain job, and takes the place of any option of the same name.
    options: list[str] = field(default_factory=list)
    # What is read though no option names it.
    columns: tuple[str, ...] = ()


HEATMAP = "heatmap -x km -y tip -o out.png"
OF_ANY_TABLE = [
    "--category paid",
    "--category zone",
    "-x start",
    "-x seats",
    "--where \"paid == 'cash'\"",
    '--where "month(start) == 3"',
]
OF_HEATMAPS = [
    "--view 0,20,0,10",
    "--weight fare",
    "--weight fare --statistic mean",
    "--weight fare --statistic max",
    "--weight fare --statistic std",
    "--weight fare --statistic std --sigma 1.5",
    "--category seats",
    "--log-x --log-y",
    "-x lon -y lat --geo",
    "-x lon -y lat --line-by cab",
    "--sigma 30",
    "--kernel quartic --sigma 8",
    "--kernel stamp",
    "--bandwidth scott",
    "--brush fare=10:20",
    "--brush paid=cash",
    "--lasso km,fare=0,0,9,5,5,30",
    "--size 3840x2160",
    "--scale equalised",
    "-o out.pdf",
    "-o out.svg",
    "-y tip/fare",
    "--unit km=km:mi",
    "--missing 0",
    "-x start --time-zone Europe/Oslo",
    "--memory 100M",
]
OF_PCP = [
    "--axes start,km,fare,paid",
    "--log km,fare",
    "--curves",
    "--bins 2048",
    "--brush fare=10:20",
    "--brush fare=10:20 --context",
    "--lasso km,fare=0,0,9,5,5,30",
    "--group paid",
    "--group seats",
    "--priority fare=20",
    "--rare 5",
    "--storage compressed",
    "--brush fare=40:50 --export rows.parquet",
    "--where \"paid == 'cash'\"",
    "--memory 100M",
]
OF_SPLATS = [
    "--radius 0",
    "--neighbours 64",
    "--radius 0.002",
    "--radius 0.05",
    "--kernel gaussian",
    "--mean vx",
    "--mean variance",
    "--method grid",
    "--method discs",
    "--lod 0.1",
    "--slab 0.4:0.5",
    "--orbit 30,20",
    "--orbit 30,20 --perspective 40",
    "--magnify 20",
    "--select 0,0.5,0,0.5,0,0.5",
    "--size 4096x4096",
    '--where "vx > 0"',
]
OF_FIELDS = [
    "--var u",
    '--var "t * u"',
    "--unit t=degC",
    '--where "u > 0"',
    "--sel time=2024-01-01T12 --sel level=500",
    "--axis lon",
    "--over time",
    "--over time --statistic std",
    "--over time,lon",
    "--over level,lat,lon",
    "--anomaly time",
    "--minus netcdf4.nc",
    "--iso 260",
    "--render volume",
    "--frames frames",
    "--size 3840x2160",
]
POSITIONS = ("Coordinates",)
GROUPS = {
    "heatmap": Group("polars.parquet", HEATMAP, OF_ANY_TABLE + OF_HEATMAPS),
    "pyarrow": Group("pyarrow.parquet", HEATMAP, OF_ANY_TABLE),
    "duckdb": Group("duckdb.parquet", HEATMAP, OF_ANY_TABLE),
    "pandas": Group("pandas.parquet", HEATMAP, OF_ANY_TABLE[:2]),
    "csv": Group("polars.csv", HEATMAP, ["--category paid", "-x start", "--brush fare=10:20"]),
    "weights": Group("polars.parquet", "heatmap -x lon -y lat --weight fare --size 3840x2160 -o out.png"),
    "pcp": Group("polars.parquet", "pcp --axes km,fare,tip,seats -o out.png", OF_PCP),
    "info": Group("polars.parquet", "info", ["--where \"paid == 'cash'\""], ("*",)),
    "convert": Group(
        "polars.parquet",
        "convert --storage exact -o out.myria",
        ["--storage compressed", "--memory 100M"],
        ("*",),
    ),
    "splat": Group("h5py.hdf5", "splat -o out.png", OF_SPLATS, POSITIONS),
    "halos": Group("h5py.hdf5", "halos -o out.csv", ["--link 0.4", "--min 2"], ("*",)),
    "arrange": Group("h5py.hdf5", "convert -o out.myria", ["--no-radii", "--memory 100M"], ("*",)),
    "field": Group("netcdf4.nc", "field --var t -o out.png", OF_FIELDS),
    "cells": Group("netcdf4.nc", "heatmap -x t -y u -o out.png", ["-x lat", "--weight level", "--memory 100M"]),
    "grid": Group("netcdf4.nc", "info", ["--memory 100M"], ("*",)),
    "score": Group("netcdf4.nc", "score --var t --slice time=0 -o out.png", ["--metric entropy"]),
    "insitu": Group("netcdf4.nc", "insitu --var t --steps 4 -o frames", ["--reduce 50", "--render volume"]),
    "trees": Group("forest.parquet", "trees -o out.png", ["--plot density", "--tree 1", "--heavy-birth 1e3"], ("*",)),
}


def words_of(group: Group, option: str) -> list[str]:
    tool, *plain = shlex.split(group.plain)
    added = shlex.split(option)
    pairs = [pair for pair in zip(plain[::2], plain[1::2]) if pair[0] not in added]
    return [tool, group.file, *(word for pair in pairs for word in pair), *added]


@cache
def unpacking(path: Path, names: frozenset[str]) -> float:
    """The seconds that all the cores take to unpack the whole of some columns, with Polars or with zlib."""
    import h5py
    import polars as pl

    if path.suffix in (".parquet", ".csv"):
        rows = pl.scan_parquet(path) if path.suffix == ".parquet" else pl.scan_csv(path)
        columns = [name for name in rows.collect_schema() if names & {name, "*"}]
        return best(lambda: rows.select(columns).collect(), 2)
    with h5py.File(path) as file:
        group = file.get("PartType1", file)
        datasets = [group[name].id for name in group if names & {name, "*"} and group[name].compression]
        places = [
            (data, data.get_chunk_info(at).chunk_offset) for data in datasets for at in range(data.get_num_chunks())
        ]
        chunks = [data.read_direct_chunk(place)[1] for data, place in places]
    return best(lambda: on_all_cores(lambda chunk: len(zlib.decompress(chunk)), chunks), 1)


def run(words: list[str]) -> Usage:
    first = usage(PROGRAM, *words)
    return first if first.seconds > QUICK_SECONDS else min(first, usage(PROGRAM, *words))


def sweep_options(group: Group) -> None:
    plain = run(words_of(group, ""))
    for option in ["", *group.options]:
        words = words_of(group, option)
        used = run(words) if option else plain
        names = frozenset(re.findall(r"\w+", " ".join(words[2:]))).union(group.columns)
        unpacked = unpacking(Path(group.file), names)
        job = f"with `{option}`" if option else f"**`{shlex.join(words)}`**"
        times = f"{used.seconds:.2f} | {used.seconds / plain.seconds:.1f} | {unpacked:.2f}"
        print(f"| {job} | {times} | {used.megabytes:.0f} | {used.megabytes / plain.megabytes:.1f} |", flush=True)


def sweep_threads(group: Group) -> None:
    words = words_of(group, "")
    runs = {threads: run([*words, "--threads", str(threads)]) for threads in THREADS}
    # Of two threads, one is idle for as long as the other works alone.
    alone = max(0.0, 2 * runs[2].seconds - runs[2].processor_seconds)
    cells = [f"{used.processor_seconds:.2f} s, {used.megabytes:.0f} MB" for used in runs.values()]
    print(f"| `{shlex.join(words)}` | {' | '.join(cells)} | {alone / runs[2].processor_seconds:.0%} |", flush=True)


def main(arguments: list[str]) -> None:
    if len(arguments) < 2 or arguments[1] not in ("options", "threads") or not set(arguments[2:]) <= set(GROUPS):
        sys.exit(f"usage: sweep.py DIR options|threads [{' | '.join(GROUPS)} ...]")
    folder = Path(arguments[0]).resolve()
    if not (folder / "forest.parquet").exists():
        subprocess.run([sys.executable, lifelike.__file__, folder], check=True)
    os.chdir(folder)
    if arguments[1] == "options":
        sweep, headings = sweep_options, ["s", "of the plain job's", "unpacking, s", "MB", "of the plain job's"]
    elif CORES > 1:
        sweep, headings = sweep_threads, [*(f"{threads} threads" for threads in THREADS), "serial share"]
    else:
        sys.exit("a serial share needs two cores")
    print(f"| job | {' | '.join(headings)} |\n|---{'|---' * len(headings)}|")
    for name in arguments[2:] or GROUPS:
        sweep(GROUPS[name])


if __name__ == "__main__":
    main(sys.argv[1:])
