"""Times Myria beside its peers and checks that their results agree: `compare.py DIR [JOB ...]`.

DIR holds the inputs, and is filled on the first run (about 3 GB). Prints a Markdown table. Myria's times are
the `index` and `render` seconds that the program reports, which leave out reading the file, as the peers' do.
"""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import peers
import workloads as w
from harness import BUILD, PROGRAM, ROOT, Report, Row, baseline, built, difference, fastest, mpirun, myria, output, work
from rendering import icet, paths, rays, sheet
from viewer import viewer
from whole import whole


def tenfold(folder: Path, seconds: float, command: object, path: object, *options: object) -> Row:
    """How a job that took `seconds` compares with the same on a tenth of its rows."""
    import pyarrow.parquet as pq

    table, tenth = pq.read_table(str(path)), folder / "tenth.parquet"
    pq.write_table(table[: len(table) // 10], tenth, compression="none", use_dictionary=False)
    least = min(map(work, myria(command, tenth, *options)))
    return Row("the same", "ten times a tenth of them", 10 * least, seconds, 10 / 12, True)


def heatmap(folder: Path) -> Iterator[Row]:
    from fast_histogram import histogram2d
    from scipy.ndimage import gaussian_filter

    raw, points = folder / "raw.npy", w.points()
    options = ("heatmap", folder / "points.parquet", "--weight", "w", "--size", f"{w.WIDTH}x{w.HEIGHT}")

    def agrees(view: w.View) -> bool:
        x, y, weight = (points[name].astype(np.float64) for name in "xyw")
        bins = histogram2d(y, x, (w.HEIGHT, w.WIDTH), (view[2:], view[:2]), weight)
        # The peers mirror the image at its border, where Myria draws the points that lie beyond.
        inner = np.s_[4:-4, 4:-4]
        return difference(np.load(raw)[inner], gaussian_filter(bins, w.SIGMA, radius=4)[::-1][inner]) < 1e-6

    timings, trace = peers.heatmap(), w.zoom_trace()
    full = fastest(timings, "full view")
    runs = myria(*options, "--kernel", "stamp", "--raw", raw, "--view", "0,1,0,1")
    yield Row("heatmap of 50 M weighted points, no index", *full, min(map(work, runs)), 3, agrees(trace[0]))
    yield tenfold(folder, min(map(work, runs)), *options, "--kernel", "stamp", "--view", "0,1,0,1")
    runs = myria(*options, "--kernel", "stamp", "--raw", raw, "--trace", folder / "trace.csv")
    frame, same = min(float(np.mean(run["frame_seconds"])) for run in runs), agrees(trace[-1])
    yield Row("mean frame of a 60-view zoom", *fastest(timings, "mean frame"), frame, 30, same)
    yield Row("building that index", *full, min(run["seconds"]["index"] for run in runs), 1 / 3, same)


def sort(folder: Path) -> Iterator[Row]:
    run = baseline("sort", folder / "points.parquet")
    yield Row("Morton keys and sort, 20 M points", "`par_sort_unstable`", run["peer"], run["myria"], 2, run["equal"])


def exact_splat(particles: dict[str, np.ndarray], corner: int, side: int) -> np.ndarray:
    """A square of the picture, from Wendland's formula sampled 3x3 times in each pixel."""
    q, z = np.linspace(0, 1, 1001), (np.arange(500) + 0.5) / 500
    r = np.hypot(q[:, None], z)
    profile = 21 / np.pi * (np.clip(1 - r, 0, None) ** 4 * (1 + 4 * r)).mean(axis=1)
    x, y, h = (particles[name].astype(np.float64) * w.SPLAT_PIXELS for name in "xyh")
    near = np.maximum(np.abs(x - corner - side / 2), np.abs(y - corner - side / 2)) < side / 2 + h
    places, image = corner + (np.arange(3 * side) + 0.5) / 3, np.zeros((3 * side, 3 * side))
    for across, up, radius in zip(x[near], y[near], h[near]):
        columns, rows = (slice(*np.searchsorted(places, [at - radius, at + radius])) for at in (across, up))
        distance = np.hypot(places[columns] - across, places[rows, None] - up)
        image[rows, columns] += np.interp(distance / radius, q, profile) / radius**2
    return image.reshape(side, 3, side, 3).mean(axis=(1, 3))


def splat(folder: Path) -> Iterator[Row]:
    raw, size = folder / "raw.npy", f"{w.SPLAT_PIXELS}x{w.SPLAT_PIXELS}"
    options = ("splat", folder / "particles.parquet", "--radius-column=h", "--box=1", "--size", size)
    runs = myria(*options, "--raw", raw)
    error = difference(np.load(raw)[::-1][900:1100, 900:1100], exact_splat(w.particles(), 900, 200))
    job = f"splat of 8 M particles with its layout, {error:.2%} (L1) from the exact kernel"
    yield Row(job, *fastest(peers.splat()), min(map(work, runs)), 20, error < 0.02)
    yield tenfold(folder, min(map(work, runs)), *options)
    wide, narrow = (min(map(work, myria(*options[:2], *options[3:], "--radius", radius))) for radius in (0.03, 0.001))
    yield Row("the same with radii of 61 pixels", "radii of 2 pixels", narrow, wide, 1 / 1.2, True)
    run = baseline("points", w.many(folder))
    yield Row("21 M one-pixel points", "a plain rayon loop", run["peer"], run["myria"], 3, run["equal"])
    yield Row("a tenth of them", "all of them", run["myria"], run["tenth"], 5, run["equal"])


def pcp(folder: Path) -> Iterator[Row]:
    import pyarrow.parquet as pq

    path, names = folder / "table.parquet", [f"c{column}" for column in range(11)]
    options = [
        "pcp",
        path,
        "--axes",
        ",".join(names),
        *(f"--range={name}=0:1" for name in names),
        "--size",
        f"{w.WIDTH}x{w.PCP_BINS}",
    ]
    runs, brushed = myria(*options, "--counts", folder / "raw.npy"), myria(*options, "--brush", "c5=0.5:0.50358")
    left, right = (pq.read_table(path, columns=[name])[name].to_numpy() for name in names[3:5])
    same = np.array_equal(np.load(folder / "raw.npy")[3], np.histogram2d(left, right, w.PCP_BINS, [(0, 1), (0, 1)])[0])
    count, timings = min(run["seconds"]["count"] for run in runs), peers.pcp()
    yield Row("pair counts, 20 M rows x 11", *fastest(timings, "counts"), count, 6, same)
    yield Row("the whole parallel-coordinates image", *fastest(timings, "rows"), min(map(work, runs)), 250, same)
    few = 0.009 < brushed[0]["selected"] / brushed[0]["rows"] < 0.011
    yield Row(
        "a brush that keeps a hundredth",
        "the full count",
        count,
        min(run["seconds"]["count"] for run in brushed),
        3,
        few,
    )


def fields(folder: Path) -> Iterator[Row]:
    import fpzip

    run, timings, field = baseline("field", folder / "storm.nc"), peers.scoring(), w.storm()
    blocks = field.reshape(5, 38, 10, 55, 10, 55).transpose(0, 2, 4, 1, 3, 5).reshape(500, *w.BLOCK)

    def entropy(counts: np.ndarray) -> float:
        shares = counts[counts > 0] / counts.sum()
        return float(-(shares * np.log2(shares)).sum())

    def trilinear(block: np.ndarray) -> float:
        z, y, x = (np.stack([np.linspace(1, 0, n), np.linspace(0, 1, n)], 1) for n in block.shape)
        return float(
            np.mean((block - np.einsum("abc,ia,jb,kc->ijk", block[::37, ::54, ::54], z, y, x, optimize=True)) ** 2)
        )

    jobs: list[tuple[str, str, float, Callable[[np.ndarray], float]]] = [
        ("range", "one read of the field", 0.5, lambda block: float(np.ptp(block.astype(float)))),
        ("variance", "one read of the field", 0.5, lambda block: float(np.var(block.astype(float)))),
        ("trilinear", "one read of the field", 0.5, trilinear),
        ("entropy", "numpy entropy", 8, lambda block: entropy(np.histogram(block.astype(float), 256, (-60, 80))[0])),
        (
            "bytewise",
            "numpy bytewise entropy",
            5,
            lambda block: sum(entropy(np.bincount(lane)) for lane in block.view(np.uint8).reshape(-1, 4).T),
        ),
    ]
    for name, peer, target, score in jobs:
        same = np.allclose(run[name]["scores"][::7], [score(block) for block in blocks[::7]], rtol=1e-9)
        yield Row(f"{name} scores, 230 MB", peer, timings[peer], run[name]["seconds"], target, same)
    alike = np.corrcoef(run["predictive"]["scores"][::7], [len(fpzip.compress(block)) for block in blocks[::7]])[0, 1]
    yield Row(
        f"predictive scores, correlating {alike:.3f} with the peer's",
        "fpzip",
        timings["fpzip"],
        run["predictive"]["seconds"],
        20,
        alike > 0.9,
    )
    same = run["isosurface"]["vertices"] == sum(np.count_nonzero(np.diff(field >= 45, axis=axis)) for axis in range(3))
    yield Row("isosurface with normals", *fastest(peers.isosurface()), run["isosurface"]["seconds"], 1.5, same)


def insitu(_: Path) -> Iterator[Row]:
    def median(run: Report, key: str, first: int) -> float:
        return float(np.median([step[key] for step in run["steps"][first:]]))

    budget = float(np.median([median(run, "seconds", 0) for run in myria("insitu", repeats=5)])) / 2
    kept = float(np.median([median(run, "seconds", 5) for run in myria("insitu", "--budget", budget, repeats=5)]))
    yield Row(
        f"the median step, {kept / budget - 1:+.1%} from its budget",
        "the budget",
        budget,
        kept,
        1 / 1.1,
        kept > 0.9 * budget,
    )
    crowd = [*mpirun(16), "--oversubscribe", PROGRAM, "insitu", "--json", "--balance"]
    none, cost = (
        min(median(output(*crowd, balance), "busiest_seconds", 1) for _ in range(3)) for balance in ("none", "cost")
    )
    yield Row("the busiest of 16 ranks, processor time", "no redistribution", none, cost, 4, True)


def halos(folder: Path) -> Iterator[Row]:
    import pandas as pd
    from kdcount import cluster

    run, count = baseline("friends", folder / "friends.parquet"), w.FOF_PARTICLES
    places = cluster.dataset(w.clustered(count, 3, 3)[0].astype(float), boxsize=1.0)
    sizes = np.sort(cluster.fof(places, 0.2 / count ** (1 / 3)).length)[::-1]
    job = f"friends-of-friends, 2 M, in {run['bytes']:.0f} bytes a particle"
    yield Row(
        job,
        *fastest(peers.halos(), "friends-of-friends, 2 M"),
        run["seconds"],
        8,
        list(sizes[sizes >= 20]) == run["sizes"],
    )
    yield Row("the same", "ten times a tenth of them", 10 * run["tenth"], run["seconds"], 10 / 15, True)

    table, found = pd.DataFrame(w.forest()), [0, 0]
    table.to_parquet(folder / "forest.parquet")

    def join() -> None:
        links = table.merge(
            table[["id", "snapshot"]], "left", left_on="descendant", right_on="id", suffixes=("", "_next")
        )
        sums = table["id"].map(table.groupby("descendant", sort=False)["mass"].sum())
        odd = (sums.isna() & (table["mass"] >= 100)) | ((table["mass"] - sums).abs() > 500)
        found[:] = [int(links["id_next"].isna().sum()), int(odd.sum())]

    seconds, run = peers.best(join, 2), baseline("forest", folder / "forest.parquet")
    job = f"forest and anomalies, 20 M halos, in {run['bytes']:.0f} bytes a halo"
    job += f"; one tree in {1e6 * run['one tree']:.1f} µs"
    yield Row(job, "pandas", seconds, run["seconds"], 5, found == [run["roots"], run["anomalies"]])


def composite(_: Path) -> Iterator[Row]:
    run = output(*mpirun(2), built("mpi"))
    for key, shape, target in (
        ("dense", "dense", 1),
        ("discs", "a tenth in discs", 3),
        ("specks", "a tenth in lone pixels", 3),
    ):
        job = f"compositing 6144x3072 f32 on 2 ranks, {shape}"
        yield Row(job, "`MPI_Reduce`", run[key]["peer"], run[key]["myria"], target, run[key]["equal"])
    print("seconds a message, a pixel sent, a pixel blended:", run["costs"], file=sys.stderr)
    print("modelled seconds on 2, 128 and 4,096 ranks:", run["model"], file=sys.stderr)


def scaling(folder: Path) -> Iterator[Row]:
    """Each peer is the time that perfect scaling would give, so the ratio is the efficiency."""
    import pyarrow.parquet as pq

    full, half = folder / "particles.parquet", folder / "half.parquet"
    pq.write_table(pq.read_table(full)[:4_000_000], half, compression="none", use_dictionary=False)
    options = ("--radius-column=h", "--box=1", "--size=2048x2048", "--threads=1", "--backend=cpu", "--json")

    def seconds(launcher: list[str], path: Path, raw: str) -> float:
        return min(work(output(*launcher, PROGRAM, "splat", path, *options, "--raw", folder / raw)) for _ in range(5))

    small, one, two = seconds([], half, "raw.npy"), seconds([], full, "one.npy"), seconds(mpirun(2), full, "raw.npy")
    same = difference(np.load(folder / "raw.npy"), np.load(folder / "one.npy")) < 1e-6
    yield Row("splat on 2 ranks, strong scaling", "half the time of 1 rank", one / 2, two, 0.8, same)
    yield Row("splat on 2 ranks, weak scaling", "1 rank with half the particles", small, two, 0.85, same)
    pair = max(peers.on_all_cores(lambda name: seconds([], half, name), ["one.npy", "raw.npy"]))
    print(f"two unconnected processes reach a weak efficiency of {small / pair:.2f}", file=sys.stderr)


JOBS: dict[str, Callable[[Path], Iterator[Row]]] = {
    "heatmap": heatmap,
    "paths": paths,
    "sort": sort,
    "splat": splat,
    "sheet": sheet,
    "pcp": pcp,
    "fields": fields,
    "rays": rays,
    "insitu": insitu,
    "halos": halos,
    "composite": composite,
    "icet": icet,
    "scaling": scaling,
    "viewer": viewer,
    "whole": whole,
}


def main(folder: Path, jobs: list[str]) -> int:
    subprocess.run(["cargo", "build", *BUILD], cwd=ROOT, check=True)
    if not (folder / "storm.nc").exists():
        w.write(folder)
    print("| job | peer | peer, s | Myria, s | ratio | target | |\n|---|---|---|---|---|---|---|")
    agreed = True
    for job in jobs or JOBS:
        for row in JOBS[job](folder):
            print(row, flush=True)
            agreed &= row.agrees
    return 0 if agreed else 1


if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(JOBS):
        sys.exit(f"usage: compare.py DIR [{' | '.join(JOBS)} ...]")
    sys.exit(main(Path(sys.argv[1]).resolve(), sys.argv[2:]))
