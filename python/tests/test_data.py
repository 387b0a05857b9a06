"""Every kind of data gives the right numbers."""

import datetime
import gc
import tracemalloc

import astropy.table
import astropy.units
import cftime
import h5py
import numpy as np
import pandas as pd
import pint
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet as pq
import pytest
import xarray as xr

import myria


def unaligned(values):
    return np.frombuffer(b" " + values.tobytes(), values.dtype, offset=1)


ARRAYS = {
    "strided": lambda v: np.repeat(v, 2)[::2],
    "reversed": lambda v: v[::-1].copy()[::-1],
    "big-endian": lambda v: v.astype(">f8"),
    "big-endian integers": lambda v: v.astype(">i8"),
    "unaligned": unaligned,
    "list": lambda v: v.tolist(),
    "objects": lambda v: v.astype(object),
    "polars": pl.Series,
    "arrow": pa.array,
    "pandas": pd.Series,
    **{code: lambda v, code=code: v.astype(code) for code in ["f2", "f4", "g", "i1", "u2", "i4", "q", "u8", "?"]},
}


@pytest.mark.parametrize("make", ARRAYS.values(), ids=ARRAYS)
def test_any_layout_and_type_of_number(points, assert_binned, make):
    x = make(points["x"])
    assert_binned({"x": x, "y": points["y"]}, x, points["y"])


class OnlyAStream:
    def __init__(self, table):
        self.table = table

    def __arrow_c_stream__(self, requested_schema=None):
        return self.table.__arrow_c_stream__()


FRAMES = {
    "pandas": pd.DataFrame,
    "pandas of arrow": lambda d: pa.table(d).to_pandas(types_mapper=pd.ArrowDtype),
    "polars": pl.DataFrame,
    "lazy polars": lambda d: pl.LazyFrame(d).with_columns(pl.col("x") * 1),
    "arrow in chunks": lambda d: pa.Table.from_batches(pa.table(d).to_batches(70_001)),
    "a slice of arrow": lambda d: pa.concat_tables([pa.table(d)[:5], pa.table(d)]).combine_chunks()[5:],
    "a reader": lambda d: pa.table(d).to_reader(50_000),
    "a stream": lambda d: OnlyAStream(pa.table(d)),
    "a dataset": lambda d: pyarrow.dataset.dataset(pa.table(d)),
    "records": lambda d: np.rec.fromarrays(list(d.values()), names=list(d)),
    "astropy": astropy.table.Table,
    "xarray": lambda d: xr.Dataset({name: ("row", values) for name, values in d.items()}),
}


@pytest.mark.parametrize("make", FRAMES.values(), ids=FRAMES)
def test_any_frame(points, assert_binned, make):
    assert_binned(make(points), *points.values(), x="x", y="y", weight="w")
    # With no view, the data is gone through twice.
    assert myria.heatmap(make(points), x="x", y="y").tally.drawn == 300_000


GAPS = {
    "masked": lambda v, gaps: {"x": np.ma.MaskedArray(v, gaps)},
    "masked integers": lambda v, gaps: {"x": np.ma.MaskedArray(v.astype("u1"), gaps)},
    "None": lambda v, gaps: {"x": np.where(gaps, None, v)},
    "Int16": lambda v, gaps: pd.DataFrame({"x": pd.Series(v, dtype="Int16").mask(gaps)}),
    "Float64": lambda v, gaps: pd.DataFrame({"x": pd.Series(v, dtype="Float64").mask(gaps)}),
    "arrow": lambda v, gaps: pa.table({"x": pa.array(v.astype("i4"), mask=gaps)}),
    "polars": lambda v, gaps: pl.DataFrame({"x": pa.array(v, mask=gaps)}),
}


@pytest.mark.parametrize("make", GAPS.values(), ids=GAPS)
def test_missing_values_are_skipped_whatever_lies_under_them(points, assert_binned, make):
    x, gaps = points["x"].round(), points["w"] < 0.1
    expected = np.where(gaps, np.nan, x)
    with pytest.warns(myria.Note, match="skipped"):
        assert_binned(make(x, gaps), expected, expected, x="x", y="x")


@pytest.mark.parametrize(
    "make",
    [
        lambda d: d,
        lambda d: d | {"k": np.array(d["k"], object)},
        pd.DataFrame,
        lambda d: pd.DataFrame(d).astype({"k": "category"}),
        lambda d: pl.DataFrame(d).cast({"k": pl.Categorical}),
        lambda d: pa.table(d | {"k": pa.array(d["k"]).dictionary_encode()}),
    ],
)
def test_categories(make):
    data = make({"x": [0.5, 1.5, 1.5, 0.5], "y": [0.5] * 4, "k": ["å", "b", "b", None]})
    picture = myria.heatmap(data, category="k", view=(0, 2, 0, 1), size=(2, 1), sigma=0)
    assert picture.report["categories"] == ["b", "å"]
    assert picture.values.tolist() == [[[0, 2]], [[1, 0]]]
    assert picture.tally.skipped == 1


def test_ordered_categories_keep_their_order():
    sizes = pd.Categorical(["large", "small", "medium"], ["small", "medium", "large"], ordered=True)
    for data in (frame := pd.DataFrame({"size": sizes, "n": [1, 2, 3]})), pa.table(frame):
        assert myria.pcp(data).report["axes"][0]["categories"] == ["small", "medium", "large"]


TIMES = np.array(["2024-03-01T06", "2024-03-02T06", "2024-03-02T23", "NaT"], "M8[s]")


@pytest.mark.parametrize(
    "times",
    [
        TIMES,
        TIMES.astype(">M8[ms]"),
        TIMES.astype("M8[ns]"),
        TIMES.tolist(),
        np.where(np.isnat(TIMES), np.datetime64("9999-01-01"), TIMES),
        pd.Series(TIMES).dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
        pd.Series(TIMES).dt.to_period("h"),
    ],
)
def test_times(times):
    view = (datetime.date(2024, 3, 1), np.datetime64("2024-03-03"), 0, 1)
    picture = myria.heatmap({"x": times, "y": [0.5] * 4}, view=view, size=(2, 1), sigma=0)
    assert picture.values.tolist() == [[1, 2]]
    assert picture.tally.skipped == 1
    assert picture.to_xarray().x[0] == np.datetime64("2024-03-01T12")


def test_a_frames_index_and_its_durations():
    frame = pd.DataFrame({"wait": pd.to_timedelta([1, 3, None], "min")}, pd.Index(TIMES[:3], name="when"))
    wait, when = myria.info(frame)["columns"]
    assert (wait["mean"], wait["unit"], wait["missing"]) == (120, "s", 1)
    assert (when["name"], when["type"]) == ("when", "time")


def test_ids_of_64_bits_stay_exact():
    ids = np.array([2**64 - 1, 2**63 + 1, 5], "u8")
    found = myria.halos({"x": [0, 0.1, 9], "y": [0.0] * 3, "z": [0.0] * 3, "id": ids}, link_length=1, min=2)
    assert found.members["id"].tolist() == ids[:2].tolist()


@pytest.mark.parametrize("units", [astropy.units, pint.UnitRegistry()], ids=["astropy", "pint"])
def test_units_label_the_axes_and_positions_get_one(points, assert_binned, units):
    data = {"x": points["x"] * units.km, "y": points["y"] * units.s}
    assert assert_binned(data, points["x"], points["y"]).to_xarray().y.units == "s"
    mixed = {"x": np.zeros(2) * units.km, "y": np.array([0, 500.0]) * units.m, "z": np.zeros(2) * units.km}
    assert len(myria.halos(mixed, link_length=1, min=2)) == 1


def test_arrays_on_disk(points, assert_binned, tmp_path):
    rows = np.column_stack([points["x"], points["y"]])
    np.save(tmp_path / "x.npy", points["x"])
    mapped = {"x": np.load(tmp_path / "x.npy", mmap_mode="r"), "y": points["y"]}
    assert_binned(mapped, *rows.T)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for name in "xy":
            file.create_dataset(name, data=points[name].astype(">f8"), compression="gzip").attrs["units"] = "m"
        assert assert_binned(file, *rows.T).to_xarray().x.units == "m"
        assert_binned(file.create_dataset("more/rows", data=rows), *rows.T)
        records = np.rec.fromarrays(rows.T, names="x,y")
        assert_binned(file.create_dataset("more/records", data=records), *rows.T)
    pq.write_table(pa.table(points), tmp_path / "a.parquet")
    assert_binned([tmp_path / "a.parquet", str(tmp_path / "a.parquet")], *np.tile(rows, (2, 1)).T)


def test_lazy_arrays_are_read_in_pieces_and_only_if_needed():
    class Lazy:
        dtype, shape = np.dtype("f8"), (2_000_000,)

        def __init__(self):
            self.reads = []

        def __getitem__(self, slices):
            self.reads.append(slices[0].stop - slices[0].start)
            return np.arange(slices[0].start, slices[0].stop, dtype=float)

    data = {"x": Lazy(), "y": Lazy(), "unused": Lazy()}
    assert myria.heatmap(data, view=(0, 1e6, 0, 2e6)).tally.drawn == 1_000_001
    assert sum(data["x"].reads) == 2_000_000 and max(data["x"].reads) <= 200_000
    assert not data["unused"].reads


def test_native_numbers_are_not_copied_and_outlive_their_names(points):
    tracemalloc.start()
    myria.heatmap(pd.DataFrame(points, copy=False), sigma=0, size=(4, 4))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < points["x"].nbytes / 10
    x = np.zeros(3)
    data = myria.open({"x": x, "y": np.ones(3)})
    x += 7
    del x
    gc.collect()
    assert myria.info(data)["columns"][0]["min"] == 7


@pytest.fixture
def air():
    values = np.random.default_rng(2).normal(280, 5, (3, 6, 8))
    coords = {
        "time": TIMES[:3],
        "lat": ("lat", np.linspace(50, 0, 6), {"units": "degrees_north"}),
        "lon": ("lon", np.linspace(10, 80, 8), {"units": "degrees_east"}),
    }
    return xr.DataArray(values, coords, ("time", "lat", "lon"), "air", {"units": "K"})


@pytest.mark.parametrize(
    "make", [lambda a: a, xr.DataArray.to_dataset, lambda a: a.chunk(time=2), xr.DataArray.transpose]
)
def test_xarray_keeps_its_coordinates_and_units(air, make):
    mean = myria.heatmap(make(air)).to_xarray()
    xr.testing.assert_allclose(mean.transpose("lat", "lon").sortby("lat"), air.mean("time").sortby("lat"))
    assert (mean.units, mean.lat.units) == ("K", "degrees_north")


def test_xarray_can_be_sliced_scored_and_dated(air):
    assert np.allclose(myria.heatmap(air, slice={"time": 1}).values, air[1])
    assert myria.pcp(air, brush={"time": ("2024-03-02", None)}).report["selected"] == 2 * 48
    assert myria.score(air[0], block=(1, 6, 8)).values.item() == pytest.approx(air[0].var().item())
    model = air.assign_coords(time=[cftime.Datetime360Day(2000, 2, day) for day in (28, 29, 30)])
    time = next(column for column in myria.info(model)["columns"] if column["name"] == "time")
    assert time["max"] - time["min"] == 2


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"x": [1, 2], "y": [1]}, "'y' has 1 rows"),
        ({}, "no arrays"),
        (None, "cannot be a NoneType"),
        ({"x": [1j], "y": [1]}, "cannot be drawn"),
        ({"x": ["a"], "y": [1]}, "holds text"),
        (np.zeros((2, 10_000)), "first axis"),
        (pa.chunked_array([[1]]), "no Arrow table"),
    ],
)
def test_data_that_does_not_suit_is_refused(data, message):
    with pytest.raises(myria.DataError, match=message):
        myria.heatmap(data, x="x", y="y")
