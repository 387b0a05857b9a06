"""Paths beside datashader, the sheet, ray casting beside VTK, and compositing beside IceT, as jobs of `compare.py`.

VTK renders without a display given OSMesa. IceT is in Debian's `paraview-dev`; ICET_PREFIX says where, if not /usr.
"""

from __future__ import annotations

import json
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import peers
import workloads as w
from harness import PROGRAM, Report, Row, built, difference, mpirun, myria, output, work

OPACITIES = [0, 0, 0.1, 0.3, 0.6, 0.9]
RANGE = (-60, 80)


def paths(folder: Path) -> Iterator[Row]:
    import datashader as ds
    import pandas as pd

    walks, steps = 1000, 10_001
    rng = np.random.default_rng(5)
    x, y = rng.uniform(0.3, 0.7, (2, walks, 1)) + rng.normal(0, 0.002, (2, walks, steps)).cumsum(axis=2)
    path, raw = folder / "walks.parquet", folder / "raw.npy"
    pd.DataFrame({"walk": np.repeat(np.arange(walks), steps), "x": x.ravel(), "y": y.ravel()}).to_parquet(path)
    # A row of NaN ends each of the peer's paths.
    broken = {name: np.pad(axis, [(0, 0), (0, 1)], constant_values=np.nan) for name, axis in [("x", x), ("y", y)]}
    parts = [
        pd.DataFrame({name: axis[core :: peers.CORES].ravel() for name, axis in broken.items()})
        for core in range(peers.CORES)
    ]
    canvas = ds.Canvas(w.WIDTH, w.HEIGHT, (-1, 2), (-1, 2))

    def draw() -> None:
        peers.on_all_cores(lambda part: canvas.line(part, "x", "y", ds.count(), line_width=1), parts)

    draw()
    seconds = peers.best(draw, 2)
    runs = myria("heatmap", path, "--line-by=walk", "--view=-1,2,-1,2", f"--size={w.WIDTH}x{w.HEIGHT}", "--raw", raw)
    length = np.hypot(np.diff(x) * w.WIDTH / 3, np.diff(y) * w.HEIGHT / 3).sum()
    is_conserved = abs(np.load(raw).sum() / length - 1) < 1e-4
    job = "the density of 10 M segments"
    yield Row(job, "datashader's antialiased lines", seconds, min(map(work, runs)), 5, is_conserved)


def sheet(folder: Path) -> Iterator[Row]:
    from everyday import projection

    snapshot, raw = folder / "cosmology" / "snapshot_007", folder / "raw.npy"
    if not snapshot.exists():
        output(PROGRAM, "sample", "cosmology", "-n", 128**3, "-o", snapshot.parent, "--json")
    runs = myria("splat", snapshot, "--method", "sheet", "--size", "2048x2048", "--raw", raw, repeats=2)
    seconds, name = projection(*w.particles().values())
    is_conserved = abs(np.load(raw).sum() / runs[0]["mass"] - 1) < 1e-6
    job = "the sheet of 2 M particles at 2048x2048"
    yield Row(job, f"{name}'s kernels of 8 M", seconds, min(map(work, runs)), 0.5, is_conserved)


def aim(camera: Any, own: Report) -> None:
    """Sets VTK's camera from the one that `insitu` reports."""
    distance = np.linalg.norm(np.subtract(own["eye"], own["target"]))
    camera.SetFocalPoint(*np.divide(own["target"], own["scale"]))
    camera.SetPosition(*np.divide(own["eye"], own["scale"]))
    camera.SetViewUp(0, 0, 1)
    camera.SetViewAngle(2 * np.degrees(np.arctan(own["height"] / 2 / distance)))


def vtk_volume(field: np.ndarray) -> Any:
    """The field with a sample a cell, a ray a pixel, and the opacity of `insitu`."""
    import vtk
    from vtk.util.numpy_support import numpy_to_vtk

    image = vtk.vtkImageData()
    image.SetDimensions(*field.shape[::-1])
    image.GetPointData().SetScalars(numpy_to_vtk(field.ravel(), deep=True))
    mapper = vtk.vtkFixedPointVolumeRayCastMapper()
    mapper.SetInputData(image)
    mapper.AutoAdjustSampleDistancesOff()
    mapper.SetSampleDistance(1)
    mapper.SetImageSampleDistance(1)
    opacity, colour = vtk.vtkPiecewiseFunction(), vtk.vtkColorTransferFunction()
    for value, stop in zip(np.linspace(*RANGE, len(OPACITIES)), OPACITIES):
        opacity.AddPoint(value, stop)
        colour.AddRGBPoint(value, 1, 1, 1)
    volume = vtk.vtkVolume()
    volume.SetMapper(mapper)
    volume.GetProperty().SetScalarOpacity(opacity)
    volume.GetProperty().SetColor(colour)
    volume.GetProperty().SetScalarOpacityUnitDistance((max(field.shape) - 1) / 20)
    volume.GetProperty().SetInterpolationTypeToLinear()
    return volume


def rays(folder: Path) -> Iterator[Row]:
    os.environ.setdefault("VTK_DEFAULT_OPENGL_WINDOW", "vtkOSOpenGLRenderWindow")
    import vtk
    from vtk.util.numpy_support import vtk_to_numpy

    field, raw = w.storm(), folder / "raw.npy"
    options = ["--render=volume", "--unlit", f"--size={w.WIDTH}x{w.HEIGHT}", "--range={}:{}".format(*RANGE)]
    runs = myria("insitu", folder / "storm.nc", *options, "--raw", raw, "--opacity", ",".join(map(str, OPACITIES)))
    renderer, window = vtk.vtkRenderer(), vtk.vtkRenderWindow()
    renderer.AddVolume(vtk_volume(field))
    aim(renderer.GetActiveCamera(), runs[0]["camera"])
    renderer.ResetCameraClippingRange()
    window.SetOffScreenRendering(True)
    window.SetMultiSamples(0)
    window.AddRenderer(renderer)
    window.SetSize(w.WIDTH, w.HEIGHT)
    window.Render()
    seconds = peers.best(window.Render, 2)
    pixels = vtk.vtkUnsignedCharArray()
    window.GetPixelData(0, 0, w.WIDTH - 1, w.HEIGHT - 1, 0, pixels, 0)
    theirs = vtk_to_numpy(pixels).reshape(w.HEIGHT, w.WIDTH, 3)[::-1, :, 0] / 255
    apart = difference(np.load(raw)[..., 3], theirs)
    job = f"ray casting 550x550x190 at {w.WIDTH}x{w.HEIGHT}, {apart:.1%} (L1) from the peer's"
    ours = min(run["steps"][0]["seconds"] for run in runs)
    yield Row(job, "VTK's fixed-point mapper", seconds, ours, 2, apart < 0.05)


def icet(folder: Path) -> Iterator[Row]:
    prefix, program = Path(os.environ.get("ICET_PREFIX", "/usr")), folder / "icet"
    headers = next(prefix.glob("include/paraview*/vtkicet/src/include"))
    libraries = [next(prefix.glob(f"lib/*/libvtkIceT{part}-*.so")) for part in ("MPI", "Core")]
    flags = ["-O2", f"-I{headers}", f"-Wl,-rpath,{libraries[0].parent}", "-o", str(program)]
    subprocess.run(["mpicc", Path(__file__).with_name("icet.c"), *flags, *libraries], check=True)
    lines = subprocess.check_output([*mpirun(2), program]).splitlines()
    ours = output(*mpirun(2), built("mpi"))["over"]
    for theirs, shape in zip(map(json.loads, lines), ("dense", "a tenth active")):
        own = ours[theirs["name"]]
        job = f"compositing 6144x3072 RGBA with Over on 2 ranks, {shape}"
        yield Row(job, "IceT", theirs["seconds"], own["seconds"], 1.3, abs(own["sum"] / theirs["sum"] - 1) < 1e-6)
