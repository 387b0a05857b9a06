"""Running Myria, and one line of the comparison."""

from __future__ import annotations

import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import peers

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = ROOT / "target" / "release" / "myria"
BACKEND = os.environ.get("MYRIA_BACKEND", "cpu")
FEATURES = "mpi" if BACKEND == "cpu" else "mpi,gpu"
PACKAGES = ["--package=myria", "--package=myria-cli", f"--features={FEATURES}"]
BUILD = ["--quiet", "--release", *PACKAGES, "--bins", "--bench=baselines", "--bench=mpi"]
Report = dict[str, Any]


@dataclass
class Row:
    """One line of the table. `target` is the least ratio of the peer's time to Myria's."""

    job: str
    peer: str
    peer_seconds: float
    seconds: float
    target: float
    agrees: bool

    def __str__(self) -> str:
        ratio = self.peer_seconds / self.seconds
        verdict = ("met" if ratio >= self.target else "**missed**") if self.agrees else "**RESULTS DIFFER**"
        times = f"{self.peer_seconds:.3g} | {self.seconds:.3g}"
        return f"| {self.job} | {self.peer} | {times} | {ratio:.3g}x | {self.target:.3g}x | {verdict} |"


def output(*command: object) -> Report:
    run = subprocess.run([str(word) for word in command], cwd=ROOT, check=True, stdout=subprocess.PIPE)
    report: Report = json.loads(run.stdout)
    return report


def work(report: Report) -> float:
    return float(report["seconds"]["index"] + report["seconds"]["render"])


def myria(*arguments: object, repeats: int = 3) -> list[Report]:
    return [output(PROGRAM, *arguments, "--json", "--backend", BACKEND) for _ in range(repeats)]


def baseline(job: str, path: Path) -> Report:
    return output(built("baselines"), job, path)


def built(bench: str) -> str:
    """The path of a benchmark's program."""
    command = ["cargo", "build", *BUILD, "--message-format=json"]
    lines = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout.splitlines()
    return next(
        str(line["executable"])
        for line in map(json.loads, lines)
        if line.get("executable") and line["target"]["name"] == bench
    )


def mpirun(ranks: int) -> list[str]:
    root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    local = ["--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo"]
    return [
        "mpirun",
        *root,
        *local,
        "--use-hwthread-cpus",
        "--bind-to",
        "hwthread" if ranks == 2 else "none",
        "-n",
        str(ranks),
    ]


def fastest(timings: peers.Timings, ending: str = "") -> tuple[str, float]:
    name = min((name for name in timings if name.endswith(ending)), key=timings.__getitem__)
    return name.removesuffix(ending).strip(), timings[name]


def difference(ours: np.ndarray, theirs: np.ndarray) -> float:
    return float(np.abs(ours - theirs).sum() / np.abs(theirs).sum())
