"""What other libraries' objects mean is what is drawn."""

import subprocess
import sys
import warnings

import astropy.units as u
import netCDF4
import numpy as np
import pandas as pd
import pint
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from dateutil import tz

import myria


class NoUnit:
    pass


class SimArray(np.ndarray):
    """All that Myria asks of pynbody's array, since that library is large to install."""

    def __new__(cls, values, units=None):
        array = np.asarray(values).view(cls)
        array.units = units or NoUnit()
        return array


def column(data, name):
    return next(column for column in myria.info(data)["columns"] if column["name"] == name)


def test_threads_do_not_read_netcdf4_at_once(tmp_path):
    """That library is not safe for them, and it lets go of the interpreter."""
    rows = 2_000_000
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("n", rows)
        for name, period in ("x", 64), ("y", 50):
            file.createVariable(name, "f4", ("n",), zlib=True, chunksizes=(50_000,))[:] = np.arange(rows) % period
    script = """if True:
        import netCDF4, myria
        file = netCDF4.Dataset("a.nc")
        for data in [{"x": file["x"], "y": file["y"]}, file] * 3:
            assert myria.heatmap(data, x="x", y="y", threads=4).tally.drawn == 2_000_000
    """
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=300)


def test_an_array_of_an_unknown_library_is_read_by_one_thread_at_a_time():
    import time

    readers, most = [], []

    class Unsafe:
        dtype, shape = np.dtype("f8"), (1_000_000,)

        def __getitem__(self, slices):
            readers.append(self)
            time.sleep(0.002)
            most.append(len(readers))
            readers.pop()
            return np.zeros(slices[0].stop - slices[0].start)

    myria.heatmap({"x": Unsafe(), "y": Unsafe()}, threads=4)
    assert len(most) > 4 and max(most) == 1


@pytest.fixture
def packed(tmp_path):
    """Temperatures from 200 to 330, of which those over 320 are not valid."""
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("lat", 10), file.createDimension("lon", 14)
        variable = file.createVariable("t", "i2", ("lat", "lon"), fill_value=0)
        variable.scale_factor, variable.add_offset = 0.01, 100.0
        variable.valid_range = np.array([5000, 22000], "i2")
        variable[:] = np.tile(np.arange(200.0, 340, 10), (10, 1))
    return tmp_path / "a.nc"


@pytest.mark.parametrize("opening", [{}, {"mask_and_scale": False}, {"chunks": {"lat": 3}}])
def test_a_valid_range_is_that_of_the_packed_numbers(packed, opening):
    with xr.open_dataset(packed, **opening) as data:
        for each in data.t, data.t.compute():
            found = column(each, "t")
            assert (found["valid"], found["min"], found["max"]) == (130, pytest.approx(200), pytest.approx(320))
            np.testing.assert_allclose(myria.field(each).values, myria.field(packed).values, atol=1e-3)


def test_a_packed_column_of_netcdf4_has_its_values(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("n", 3)
        variable = file.createVariable("t", "i2", ("n",), fill_value=-1)
        variable.scale_factor, variable.units = 0.25, "K"
        variable[:] = np.ma.MaskedArray([0.25, 9.5, 0], [0, 0, 1])
        for data in {"t": variable}, file:
            found = column(data, "t")
            assert (found["min"], found["max"], found["missing"], found["unit"]) == (0.25, 9.5, 1, "K")
        assert variable.mask and variable.scale


def test_limits_do_not_outlive_the_values_that_they_were_for(packed):
    made = xr.DataArray(np.linspace(0, 50, 200).reshape(10, 20), dims=("y", "x"), name="t", attrs={"valid_min": 0.0})
    with xr.set_options(keep_attrs=True), xr.open_dataset(packed) as data:
        assert myria.field(made - made.mean()).tally.drawn == 200
        assert myria.field(data.t - data.t.mean()).tally.drawn == 140
        in_place = data.t.load()
        in_place.values -= 273.15
        with pytest.warns(myria.Note, match="beyond the valid range.*drop_encoding"):
            myria.info(in_place)
        assert myria.field(in_place.drop_encoding()).tally.drawn == 140


@pytest.mark.parametrize("years", [["0850", "0950", "1050"], ["1600", "1700", "1800"], ["2100", "2200", "2300"]])
def test_a_grid_may_have_dates_of_any_year(years):
    time = np.array(years, "M8[s]")
    picture = myria.field(xr.DataArray(np.arange(30.0).reshape(3, 10), {"time": time}, ("time", "x"), name="t"))
    place = 2 * picture.report["axes"].index("time")
    assert sorted(picture.view[place : place + 2]) == time[[0, -1]].astype(int).tolist()
    ax = picture.plot().axes
    assert "seconds since 1970" in ax.get_xlabel() + ax.get_ylabel()


@pytest.mark.parametrize(
    "data",
    [
        pd.DataFrame([[1.0, 51.0, 7.0], [2.0, 52.0, 8.0]], columns=["a", "a", "a"]),
        pa.table([[1.0, 2.0], [51.0, 52.0], [7.0, 8.0]], names=["a"] * 3),
        {1: [1.0, 2.0], "1": [51.0, 52.0], "1.1": [7.0, 8.0]},
    ],
)
def test_columns_of_one_name_each_have_their_own_values(data):
    columns = myria.info(data)["columns"]
    assert [column["min"] for column in columns] == [1, 51, 7]
    assert len({column["name"] for column in columns}) == 3


def test_a_tuple_names_a_column_of_a_multiindex():
    names = [("a", "p"), ("a", "q"), ("b", 1)]
    frame = pd.DataFrame([[1.0, 2.0, 5.0], [3.0, 4.0, 6.0]], columns=pd.MultiIndex.from_tuples(names))
    picture = myria.heatmap(frame, x=names[0], y=names[1], weight=frame.columns[2], sigma=0)
    assert picture.values.sum() == 11
    picture = myria.pcp(frame, axes=names[1:], flip=[names[1]], brush={names[0]: (2, None)})
    assert (len(picture.report["axes"]), picture.report["selected"]) == (2, 1)


@pytest.mark.parametrize(
    ("categories", "expected"),
    [
        ([30, 10, 20], {"min": 10, "max": 30}),
        ([0.5, 1.5, 2.5], {"min": 0.5, "max": 2.5}),
        (pd.to_timedelta([1, 2, 3], "min"), {"min": 60, "unit": "s"}),
        (pd.date_range("2024", periods=3, tz="Asia/Tokyo"), {"type": "time"}),
    ],
)
def test_categories_that_are_numbers_or_times_are_those(categories, expected):
    frame = pd.DataFrame({"x": pd.Categorical.from_codes([0, 1, 2, -1], categories), "y": [1.0, 2, 3, 4]})
    assert column(frame, "x").items() >= expected.items()
    assert myria.heatmap(frame, x="x", y="y").tally == (3, 0, 1, 0)
    assert myria.heatmap(frame, x="y", y="y", category="x").values.shape[0] == 3


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "+09:00", tz.gettz("Asia/Tokyo"), tz.tzoffset(None, 9 * 3600)])
def test_zoned_times_are_read_without_a_warning(zone):
    frame = pd.DataFrame({"t": pd.date_range("2024", periods=9, tz=zone), "y": np.arange(9.0)})
    with warnings.catch_warnings(action="error"):
        picture = myria.heatmap(frame, x="t", y="y", view=("2023-12-31T15:00Z", "2024-01-01T15:00Z", -1, 9), sigma=0)
    assert picture.tally.drawn == 2
    assert picture._axes[0].zone in ("Asia/Tokyo", "+09:00")


UNUSED = {
    "null": pl.Series([None, None]),
    "lists of nulls": pl.Series([[None], []]),
    "records with nulls": pl.Series([{"a": None, "b": 1}] * 2),
    "128 bits": pl.Series([1, 2], dtype=pl.Int128),
    "objects": pl.Series([object(), object()], dtype=pl.Object),
    "decimals": pl.Series([1, 2], dtype=pl.Decimal(10, 2)),
    "arrays": pl.Series([[1, 2]] * 2, dtype=pl.Array(pl.Int8, 2)),
}


@pytest.mark.parametrize("unused", UNUSED.values(), ids=UNUSED)
def test_an_unused_column_of_polars_does_not_matter(unused):
    frame = pl.DataFrame({"x": [1.0, 2.0], "n": unused, "y": [1.0, 2.0]})
    for data in frame, frame.lazy():
        assert myria.heatmap(data, x="x", y="y").tally.drawn == 2
        assert myria.open(data).columns == ["x", "n", "y"]


def test_a_record_that_is_null_has_no_values():
    rows = pa.StructArray.from_arrays([pa.array(np.arange(100.0))], ["x"], mask=pa.array(np.arange(100) >= 50))
    for data in pa.chunked_array([rows]), pa.chunked_array([rows[:10], rows[10:]]), rows, pl.Series(rows):
        assert column(data, "x").items() >= {"max": 49, "missing": 50}.items()


def test_integers_beside_a_null_stay_exact():
    ids = [2**60 + 1, 2**60 + 3, None]
    for make in pa.array, pl.Series:
        found = myria.halos({"x": [0, 0.1, 9], "y": [0.0] * 3, "z": [0.0] * 3, "id": make(ids)}, link_length=1, min=2)
        assert found.members["id"].tolist() == ids[:2]


PINT = pint.UnitRegistry()
QUANTITIES = {"astropy": u.Quantity, "pint": PINT.Quantity, "pynbody": SimArray}


@pytest.mark.parametrize("quantity", QUANTITIES.values(), ids=QUANTITIES)
@pytest.mark.parametrize(("name", "keywords"), [("h", {"radius_column": "h"}), ("smoothing_length", {})])
def test_radii_get_the_unit_of_the_positions(quantity, name, keywords):
    x, y, z = np.random.default_rng(1).random((3, 500)) * 10
    keywords = keywords | {"view": (0, 10, 0, 10), "size": (32, 32)}
    expected = myria.splat({"x": x, "y": y, "z": z, name: np.full(500, 0.3)}, **keywords).values
    data = {"x": quantity(x, "km"), "y": quantity(1000 * y, "m"), "z": quantity(z, "km")}
    data[name] = quantity(np.full(500, 300.0), "m")
    for each in data, myria.open(data):
        with pytest.warns(myria.Note, match=f'"{name}" is converted from m to km'):
            np.testing.assert_allclose(myria.splat(each, **keywords).values, expected, atol=1e-4)
        assert column(each, name)["max"] == 300


def test_velocities_get_one_unit_and_radii_of_another_kind_a_warning():
    data = dict(zip("xyz", np.random.default_rng(1).random((3, 50)) * u.kpc))
    data |= {"vx": np.full(50, 3) * u.km / u.s, "vy": np.full(50, 4000) * u.m / u.s, "vz": np.zeros(50) * u.km / u.s}
    assert np.nanmedian(myria.splat(data, mean="speed", size=(9, 9)).values) == pytest.approx(5, rel=1e-4)
    with pytest.warns(myria.DataWarning, match='"vx" is in km / s, but is taken to be in kpc'):
        myria.splat(data, radius_column="vx", size=(9, 9))


def test_an_array_of_pynbody_may_have_no_unit():
    ax = myria.heatmap({"x": SimArray([1.0, 2.0]), "y": SimArray([1.0, 2.0], "kpc")}, x="x", y="y").plot().axes
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x", "y [kpc]")
