"""The tools, their keywords, and what they give."""

import doctest
import inspect
import json
import pickle
import re
import subprocess
import sys
from importlib.metadata import requires
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import myria
from myria import _keywords

PROGRAM = Path(sys.executable).with_name("myria")
TYPES = {
    "heatmap": _keywords.Heatmap,
    "splat": _keywords.Splat,
    "pcp": _keywords.Pcp,
    "field": _keywords.Field,
    "score": _keywords.Score,
    "trees": _keywords.Trees,
    "halos": _keywords.Halos,
    "info": _keywords.Reading,
}
# The options that name outputs or are about the process, and the keywords that have no option.
ONLY_OPTIONS = {"anomalies", "composite", "counts", "export", "frames", "help", "json", "mpi", "matches", "mesh", "o"}
ONLY_OPTIONS |= {"output", "raw", "save_spec", "tiles", "zoom"}
ONLY_KEYWORDS = {"density", "progress"}


def run(*words):
    return json.loads(subprocess.check_output([PROGRAM, *map(str, words), "--json"]))


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    run("sample", "cosmology", "-n", 4096, "-o", folder)
    return folder


@pytest.mark.parametrize("tool", TYPES)
def test_the_specs_the_types_and_the_program_have_the_same_names(tool):
    keywords = set(inspect.signature(getattr(myria, tool)).parameters) - {"data"}
    assert keywords == TYPES[tool].__optional_keys__
    text = subprocess.check_output([PROGRAM, tool, "-h"], text=True)
    options = {name.replace("-", "_") for name in re.findall(r"^ +(?:-\w, )?--?([a-z-]+)", text, re.MULTILINE)}
    assert options - ONLY_OPTIONS == keywords - ONLY_KEYWORDS


@pytest.mark.parametrize("tool", ["heatmap", "splat", "pcp"])
def test_with_no_options_a_tool_draws_what_the_program_does(tool, samples, tmp_path):
    snapshot = samples / "snapshot_007"
    report = run(tool, snapshot, "--raw", tmp_path / "raw.npy", "-o", tmp_path / "program.png")
    picture = getattr(myria, tool)(snapshot)
    picture.save(tmp_path / "python.png")
    assert picture.tally.drawn == report["drawn"]
    np.testing.assert_allclose(picture.values, np.load(tmp_path / "raw.npy"), rtol=1e-12)
    assert (tmp_path / "python.png").read_bytes() == (tmp_path / "program.png").read_bytes()
    np.testing.assert_allclose(getattr(myria, tool)(snapshot, **picture.spec).values, picture.values, rtol=1e-12)


def test_halos_are_arrow_streams_that_trees_take(samples, tmp_path):
    snapshots = sorted(samples.glob("snapshot_00[5-7]"))
    run("halos", *snapshots, "-o", tmp_path / "program.csv")
    halos = pickle.loads(pickle.dumps(myria.halos(snapshots)))
    halos.save(tmp_path / "python.csv")
    for ending in ("csv", "links.csv"):
        assert (tmp_path / f"python.{ending}").read_text() == (tmp_path / f"program.{ending}").read_text()
    catalogue = pl.DataFrame(halos.catalogue)
    assert len(catalogue) == len(halos) > 3
    assert catalogue["particles"].sum() == pa.table(halos.members).num_rows
    assert halos["mass"].tolist() == catalogue["mass"].to_list()
    assert myria.trees(halos).tally.drawn == run("trees", tmp_path / "program.csv")["drawn"]
    assert pa.table(myria.info(halos))["name"].to_pylist() == halos.catalogue.columns


def test_a_selection_is_counted_and_exported(tmp_path):
    cars = pd.DataFrame({"mpg": [18, 31, 36], "kg": [1600.0, 950, 820], "name": ["a", "=b", "c"]})
    picture = myria.pcp(cars, axes=["mpg", "kg"], brush={"mpg": (30, np.inf), "kg": [np.float32(900), 2000]}, bins=4)
    assert picture.counts.sum() == 1 and picture.counts[0, 2, 0] == 1
    picture.export(tmp_path / "rows.parquet")
    assert pd.read_parquet(tmp_path / "rows.parquet")["name"].tolist() == ["=b"]


def test_a_picture_pickles_without_its_data(points, tmp_path):
    picture = myria.heatmap(points, size=(40, 30))
    packed = pickle.dumps(picture)
    again = pickle.loads(packed)
    again.save(tmp_path / "a.png")
    assert len(packed) < 100_000
    assert (tmp_path / "a.png").read_bytes() == picture._repr_png_()
    assert again.to_xarray().identical(picture.to_xarray())
    assert (again.tally, again.plot().get_array().shape) == (picture.tally, (30, 40))
    with pytest.raises(myria.WriteError):
        again.save(tmp_path / "no" / "a.png")


def test_open_data_keeps_its_index(points):
    data = myria.open(points)
    first, second = (myria.heatmap(data, view=(10, right, 0, 100)) for right in (90, 50))
    assert first.report["seconds"]["index"] > 0 == second.report["seconds"]["index"]
    np.testing.assert_allclose(second.values, myria.heatmap(points, view=(10, 50, 0, 100)).values)
    assert pickle.loads(pickle.dumps(data)).columns == ["x", "y", "w"]


def test_text_stays_text_in_a_notebook():
    assert "<b>" not in myria.info({"<b>": [1]})._repr_html_()


def test_the_examples_in_docstrings():
    finder, runner = doctest.DocTestFinder(), doctest.DocTestRunner()
    tests = doctest.DocTestFinder(recurse=False).find(myria)
    for item in filter(callable, (getattr(myria, name) for name in myria.__all__)):
        found = finder.find(item, module=False, globs={"myria": myria, "np": np})
        assert inspect.isclass(item) or found[0].examples, item
        tests += found
    assert sum(runner.run(test).failed for test in tests) == 0


def test_the_examples_in_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for page in ("docs/python.md", "python/README.md", "README.md"):
        blocks = re.findall(r"```python\n(.*?)```", (Path(__file__).parents[2] / page).read_text(), re.DOTALL)
        assert blocks, page
        exec("\n".join(blocks), {})


def test_the_table_for_those_who_come_from_datashader():
    from matplotlib.figure import Figure

    page = (Path(__file__).parents[2] / "docs/coming-from.md").read_text()
    cells = re.findall(r"^\|.*\| (`.*) \|$", page.partition("## xarray")[0], re.MULTILINE)
    assert len(cells) >= 8
    frame = pd.DataFrame({"a": [1.0, 2, 3], "b": [3.0, 4, 4], "w": [1, 2, 3], "kind": list("ppq"), "id": 7})
    names = {"myria": myria, "frame": frame, "picture": myria.heatmap(frame), "ax": Figure().add_subplot()}
    for cell in cells:
        spans = re.findall(r"`(.*?)`", cell)
        if re.match(r"\w+=", spans[0]):
            assert eval(f"myria.heatmap(frame, x='a', y='b', {', '.join(spans)})", names).tally.drawn == 3
        else:
            assert all(eval(span, names) is not None for span in spans)


def test_the_map_for_those_who_come_from_xarray(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    subprocess.run([Path(sys.executable).with_name("myria"), "sample", "globe", "-o", "globe.nc"], check=True)
    page = (Path(__file__).parents[2] / "docs/coming-from.md").read_text()
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page.partition("## pynbody")[0], re.DOTALL)), names)
    found = names["picture"].to_xarray()
    expected = names["summer"].temperature.sel(lat=45, lon=9)
    assert float(found.interp(lat=45, lon=9)) == pytest.approx(float(expected), abs=0.1)


def test_numpy_is_all_that_it_needs():
    always = [name for name in requires("myria-viz") if "extra ==" not in name]
    assert [re.match(r"\w+", name)[0] for name in always] == ["numpy"]
    script = "import myria, sys; myria.heatmap({'x': [1], 'y': [2]})._repr_png_(); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert not loaded & {"pandas", "matplotlib", "xarray", "dask", "pyarrow", "IPython", "anywidget"}
    assert (Path(myria.__file__).parent / "py.typed").exists()


def test_a_field_keeps_its_coordinates(tmp_path):
    import xarray as xr

    depth = xr.DataArray([0.0, 10, 100], dims="depth", attrs={"units": "m", "positive": "down"})
    lat = xr.DataArray([-10.0, 0, 30], dims="lat", attrs={"units": "degrees_north"})
    warmth = (20 - depth / 10 + lat / 5).assign_coords(depth=depth, lat=lat).rename("warmth")
    picture = myria.field(warmth, size=(8, 10))
    drawn = picture.to_xarray()
    assert picture.view == (-10, 30, 100, 0) and drawn.name == "warmth"
    np.testing.assert_allclose(drawn, 20 - drawn.depth / 10 + drawn.lat / 5)
    image = picture.plot()
    image.axes.set_xlim(0, 10)
    image.figure.savefig(tmp_path / "zoomed.png")
    assert image.axes.yaxis_inverted() and image.picture.view == (0, 10, 100, 0)

    ball = np.linalg.norm(np.indices((9, 9, 9)) - 4.0, axis=0)
    solid = myria.field(ball, iso=3, size=(60, 40))
    assert solid.values.shape == (40, 60, 4) and solid.values[20, 30, 3] == 1 and solid.values[0, 0, 3] == 0
    assert not solid.plot(image.figure.add_subplot()).axes.axison


def test_a_lasso_takes_corners_and_a_figure_is_saved_for_a_paper(tmp_path):
    x, y = np.random.default_rng(2).random((2, 1000))
    picture = myria.pcp({"x": x, "y": y}, lasso={("x", "y"): [(0, 0), (1, 0), (0, 1)]})
    assert picture.report["selected"] == np.sum(x + y < 1)
    picture.save(tmp_path / "lines.pdf")
    assert (tmp_path / "lines.pdf").read_bytes().startswith(b"%PDF")
