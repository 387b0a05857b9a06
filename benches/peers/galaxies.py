"""Slices, the properties of halos, and one galaxy out of a box: `galaxies.py DIR [JOB ...]`.

Prints a Markdown table. Myria's time is its whole process. MYRIA names the program, if it is not the release build.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import h5py
import numpy as np

import harness
from everyday import PROGRAM
from harness import Row
from peers import best
from whole import measured

# In Mpc.
SIDE = 50.0
PIXELS = 1024
SLICED_PARTICLES = 4_000_000
GALAXY_PARTICLES = 20_000
GALAXY_WIDTH = 0.06
GALAXY_PLACE = np.array([20.3, 31.1, 12.6])
# How many times as many particles the box has as the galaxy.
BOX_TO_GALAXY = 1000
CELLS = 32
# The support of SWIFT's Wendland C2 kernel, in smoothing lengths.
GAMMA = 1.936492
# Each dataset's powers of mass, length, time and the scale factor.
POWERS = {
    "Coordinates": (0, 1, 0, 1),
    "Velocities": (0, 1, -1, 0),
    "Masses": (1, 0, 0, 0),
    "SmoothingLengths": (0, 1, 0, 1),
}
# Those of mass, length and time, in cgs.
UNITS = (1.98841e43, 3.08567758e24, 3.08567758e19)


def write_header(file: h5py.File, count: int) -> None:
    counts = np.array([count, 0, 0, 0, 0, 0, 0])
    header = {"BoxSize": [SIDE] * 3, "NumPart_Total": counts, "NumPart_ThisFile": counts, "Dimension": [3]}
    header |= {"NumPart_Total_HighWord": 0 * counts, "MassTable": 0.0 * counts, "NumFilesPerSnapshot": [1]}
    header |= {"Time": [1.0], "Redshift": [0.0], "Scale-factor": [1.0], "Code": np.bytes_("SWIFT")}
    file.create_group("Header").attrs.update(header)
    file.create_group("Code").attrs["Code"] = np.bytes_("SWIFT")
    file.create_group("HydroScheme").attrs.update(
        {"Kernel gamma": [GAMMA], "Kernel function": np.bytes_("Wendland C2")}
    )
    names = ["mass in cgs (U_M)", "length in cgs (U_L)", "time in cgs (U_t)"]
    names += ["current in cgs (U_I)", "temperature in cgs (U_T)"]
    file.create_group("Units").attrs.update({f"Unit {name}": [unit] for name, unit in zip(names, (*UNITS, 1.0, 1.0))})


def write_swift(path: Path, arrays: dict[str, np.ndarray]) -> None:
    """Gas in the order of its cells, as SWIFT saves it."""
    cells = np.ravel_multi_index(tuple((arrays["Coordinates"].T * (CELLS / SIDE)).astype(int)), (CELLS,) * 3, "clip")
    order = np.argsort(cells.astype(np.uint16), kind="stable")
    counts = np.bincount(cells, minlength=CELLS**3)
    with h5py.File(path, "w") as file:
        write_header(file, len(cells))
        file["Cells/Centres"] = (np.indices((CELLS,) * 3).reshape(3, -1).T + 0.5) * (SIDE / CELLS)
        file["Cells/Counts/PartType0"] = counts
        file["Cells/OffsetsInFile/PartType0"] = np.cumsum(counts) - counts
        file["Cells/Files/PartType0"] = 0 * counts
        file.create_group("Cells/Meta-data").attrs.update({"size": [SIDE / CELLS] * 3, "dimension": [CELLS] * 3})
        for name, values in arrays.items():
            *powers, of_a = POWERS[name]
            factor = [np.prod(np.power(UNITS, powers))]
            attributes = file.create_dataset(f"PartType0/{name}", data=values[order]).attrs
            attributes.update(
                {f"U_{letter} exponent": [float(power)] for letter, power in zip("MLtIT", (*powers, 0, 0))}
            )
            attributes.update({"a-scale exponent": [float(of_a)], "h-scale exponent": [0.0]})
            attributes["Conversion factor to CGS (not including cosmological corrections)"] = factor


def gas(positions: np.ndarray, velocities: np.ndarray, lengths: np.ndarray) -> dict[str, np.ndarray]:
    arrays = {"Coordinates": positions % SIDE, "Velocities": velocities, "SmoothingLengths": lengths}
    arrays["Masses"] = np.full(len(lengths), 1e-3)
    return {name: values.astype(np.float32) for name, values in arrays.items()}


def write_web(path: Path) -> None:
    """Half in clumps and half between them, each with about 48 neighbours."""
    from scipy.spatial import cKDTree

    rng = np.random.default_rng(1)
    half = SLICED_PARTICLES // 2
    clumps = rng.random((2000, 3))[rng.integers(0, 2000, half)] * SIDE
    positions = np.vstack([clumps + 0.2 * rng.standard_t(3, (half, 3)), rng.random((half, 3)) * SIDE]) % SIDE
    reach = cKDTree(positions[::8], boxsize=SIDE).query(positions, [7], workers=-1)[0][:, 0]
    write_swift(path, gas(positions, np.zeros_like(positions), reach / GAMMA))


def slice_of_gas(folder: Path) -> Iterator[Row]:
    import swiftsimio
    from swiftsimio.visualisation.slice import slice_gas

    path = folder / "web.hdf5"
    if not path.exists():
        write_web(path)

    def theirs() -> np.ndarray:
        data = swiftsimio.load(path)
        return np.asarray(slice_gas(data, PIXELS, z_slice=0.5 * data.metadata.boxsize[2], parallel=True))

    # Theirs is in solar masses, and ours in the file's 1e10.
    expected = theirs().T[::-1] / 1e10
    options = ["--plane", SIDE / 2, "--size", f"{PIXELS}x{PIXELS}", "--raw", folder / "slice.npy"]
    seconds, _ = measured(PROGRAM, "splat", path, *options)
    agrees = harness.difference(np.load(folder / "slice.npy"), expected) < 0.05
    yield Row("a slice of 4 M particles of gas", "swiftsimio", best(theirs), seconds, 3, agrees)


def properties(folder: Path) -> Iterator[Row]:
    run = folder / "run"
    if not run.exists():
        harness.output(PROGRAM, "sample", "cosmology", "-n", "2.1e6", "-o", run, "--json")
    units = ["--unit", "length=cMpc/h:", "--unit", "mass=1e10 Msun/h:", "--unit", "vx=km/s:", "--unit", "h=0.7"]
    command = [PROGRAM, "halos", run / "snapshot_007", *units, "--json"]
    plain, full = ([harness.output(*command, *more) for _ in range(3)] for more in ([], ["--properties"]))
    alone, seconds = (min(map(harness.work, reports)) for reports in (plain, full))
    yield Row(
        "halos of 2 M with `--properties`",
        "the finder alone",
        alone,
        seconds,
        0.2,
        plain[0]["halos"] == full[0]["halos"],
    )


def write_galaxy(cut_out: Path, box: Path) -> None:
    """A tilted disc alone, and in a box that is filled evenly but for its surroundings."""
    rng = np.random.default_rng(2)
    radii, angles = rng.gamma(2, 0.003, GALAXY_PARTICLES), rng.uniform(0, 2 * np.pi, GALAXY_PARTICLES)
    tilt = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    flat = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), rng.normal(0, 3e-4, GALAXY_PARTICLES)])
    turning = 200 * np.column_stack([-np.sin(angles), np.cos(angles), 0 * angles])
    galaxy = gas(GALAXY_PLACE + flat @ tilt, turning @ tilt, 3e-4 + radii / 20)
    write_swift(cut_out, galaxy)
    others = rng.random((GALAXY_PARTICLES * (BOX_TO_GALAXY - 1), 3), np.float32) * np.float32(SIDE)
    others = others[np.abs(others - GALAXY_PLACE.astype(np.float32)).max(axis=1) > 0.5]
    rest = gas(others, np.zeros_like(others), np.full(len(others), 0.2, np.float32))
    write_swift(box, {name: np.concatenate([galaxy[name], rest[name]]) for name in galaxy})


def galaxy(folder: Path) -> Iterator[Row]:
    paths = [folder / "cut-out.hdf5", folder / "box.hdf5"]
    if not paths[1].exists():
        write_galaxy(*paths)
    frame = ["--centre", ",".join(map(str, GALAXY_PLACE)), "--width", GALAXY_WIDTH, "--face-on"]
    outputs = [("-o", path.with_suffix(".png"), "--raw", path.with_suffix(".npy")) for path in paths]
    alone, seconds = (measured(PROGRAM, "splat", path, *frame, *output)[0] for path, output in zip(paths, outputs))
    agrees = harness.difference(*(np.load(path.with_suffix(".npy")) for path in paths)) < 1e-4
    yield Row("a galaxy out of a box of 1,000 times its particles", "its cut-out", alone, seconds, 0.5, agrees)


JOBS: dict[str, Callable[[Path], Iterator[Row]]] = {"slice": slice_of_gas, "properties": properties, "galaxy": galaxy}


def main(arguments: list[str]) -> int:
    if not arguments or not set(arguments[1:]) <= set(JOBS):
        sys.exit(f"usage: galaxies.py DIR [{' | '.join(JOBS)} ...]")
    folder = Path(arguments[0]).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    print("| job | peer | peer, s | Myria, s | ratio | target | |\n|---|---|---|---|---|---|---|")
    agreements = []
    for row in (row for name in arguments[1:] or JOBS for row in JOBS[name](folder)):
        print(row, flush=True)
        agreements.append(row.agrees)
    return 0 if all(agreements) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
