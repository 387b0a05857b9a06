"""Checks that two builds of the program give the same numbers.

Usage: same_numbers.py PROGRAM OTHER..., where OTHER... are the words that start the second.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

SAMPLES = [
    "sample points -n 50000 -o points.parquet",
    "sample galaxy -n 20000 -o galaxy.myria",
    "sample storm -n 60000 -o storm.nc",
]
# Each job, and how far a pixel may be off as a share of the largest. Vectors of other widths round otherwise.
JOBS = {
    "heatmap points.parquet --sigma 0": 0.0,
    "heatmap points.parquet --weight weight --statistic mean": 1e-5,
    "heatmap points.parquet -x hypot(x,y) -y weight --log-x": 1e-5,
    "pcp points.parquet": 1e-5,
    "splat galaxy.myria": 1e-4,
    "splat galaxy.myria --type gas --edge-on --width 40 --std v_los": 1e-4,
    "splat galaxy.myria --type gas --face-on --width 40 --plane 0": 1e-4,
    "field storm.nc --over z --statistic max": 1e-6,
    "field storm.nc --render volume": 1e-2,
}
COUNTS = ["rows", "drawn", "outside", "skipped"]


def run(program: list[str], line: str, folder: Path) -> dict[str, Any]:
    done = subprocess.run([*program, *line.split(), "--json"], cwd=folder, check=True, stdout=subprocess.PIPE)
    report: dict[str, Any] = json.loads(done.stdout)
    return report


def agree(programs: list[list[str]], job: str, tolerance: float, folder: Path) -> bool:
    counts = []
    pixels = []
    for program in programs:
        report = run(program, f"{job} --size 160x120 --raw out.npy", folder)
        counts.append([report[name] for name in COUNTS])
        pixels.append(np.load(folder / "out.npy"))
    apart = np.nanmax(np.abs(pixels[0] - pixels[1])) / np.nanmax(np.abs(pixels[0]))
    has_same_blanks = np.array_equal(np.isnan(pixels[0]), np.isnan(pixels[1]))
    print(f"{apart:8.1e}  {job}")
    return counts[0] == counts[1] and has_same_blanks and bool(apart <= tolerance)


def main() -> None:
    programs = [sys.argv[1:2], sys.argv[2:]]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for sample in SAMPLES:
            run(programs[0], sample, folder)
        differing = [job for job, tolerance in JOBS.items() if not agree(programs, job, tolerance, folder)]
    if differing:
        sys.exit(f"These differ: {differing}")


if __name__ == "__main__":
    main()
