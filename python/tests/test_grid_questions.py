"""Selections, expressions, reductions, anomalies and differences of grids, against xarray."""

import os
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import myria

REAL = Path(os.environ.get("MYRIA_TEST_DATA", "")) / "netcdf"
STATISTICS = ["mean", "std", "min", "max", "sum", "count"]


def assert_draws(data, expected, **question):
    """Checks that a question gives the picture of what xarray makes of it."""
    picture = myria.field(data, size=(96, 60), **question)
    if picture.values.ndim == 1:
        found = picture.to_xarray()
        np.testing.assert_allclose(found.sortby(found.dims[0]), expected.sortby(expected.dims[0]), rtol=1e-6, atol=1e-6)
        return picture
    frame = {name: picture.spec[name] for name in ("size", "view")}
    plain = myria.field(expected.astype(float).rename("expected").drop_attrs(deep=False), treat_as="amounts", **frame)
    scale = np.nanmax(np.abs(plain.values))
    np.testing.assert_allclose(picture.values, plain.values, atol=2e-6 * scale)
    assert picture.tally == plain.tally
    return picture


def by_area(array, latitude="lat"):
    """Weighted by the bands between the latitudes' midpoints."""
    places = array[latitude].values.astype(float)
    ends = [1.5 * places[0] - 0.5 * places[1]], [1.5 * places[-1] - 0.5 * places[-2]]
    edges = np.concatenate([ends[0], (places[1:] + places[:-1]) / 2, ends[1]]).clip(-90, 90)
    return array.weighted(xr.DataArray(np.abs(np.diff(np.sin(np.radians(edges)))), dims=latitude))


@pytest.fixture(scope="module")
def climate():
    """Three years of months, with some values missing."""
    random = np.random.default_rng(5)
    coordinates = {
        "time": pd.date_range("2004-01-01", periods=36, freq="MS") + pd.Timedelta(days=14),
        "member": [1, 2, 3],
        "lat": ("lat", np.linspace(80, -80, 17), {"units": "degrees_north"}),
        "lon": ("lon", np.arange(24) * 15.0, {"units": "degrees_east"}),
    }
    values = (290 + 8 * random.standard_normal((36, 3, 17, 24))).astype("f4")
    values[random.random(values.shape) < 0.1] = np.nan
    land = (("lon", "lat"), random.random((24, 17)))
    return xr.Dataset({"t": (tuple(coordinates), values, {"units": "K"}), "land": land}, coordinates)


@pytest.fixture(scope="module", params=["xarray", "dask", "chunks", "series"])
def source(request, climate, tmp_path_factory):
    folder = tmp_path_factory.mktemp("climate")
    if request.param == "chunks":
        climate.to_netcdf(folder / "all.nc", encoding={"t": {"zlib": True, "chunksizes": (7, 2, 5, 9)}})
        return folder / "all.nc"
    if request.param == "series":
        westwards = climate.assign_coords(lon=(climate.lon + 180) % 360 - 180).sortby("lon")
        westwards.lon.attrs = climate.lon.attrs
        climate.isel(time=slice(0, 1)).to_netcdf(folder / "c.nc")
        westwards.isel(time=slice(1, 20)).transpose("lon", "member", "time", "lat").to_netcdf(folder / "b.nc")
        climate.isel(time=slice(35, 19, -1), lat=slice(None, None, -1)).to_netcdf(folder / "a.nc")
        return sorted(folder.iterdir())
    return climate.chunk(time=5, lat=9) if request.param == "dask" else climate


@pytest.mark.parametrize("statistic", STATISTICS)
def test_each_statistic_leaves_out_what_is_missing(source, climate, statistic):
    expected = getattr(climate.t.astype(float), statistic)(["time", "member"])
    picture = assert_draws(source, expected, var="t", over=["time", "member"], statistic=statistic)
    assert picture.to_xarray().attrs == ({} if statistic == "count" else {"units": "K"})


def test_a_mean_of_julys_over_land(source, climate):
    expected = climate.t.where((climate.time.dt.month == 7) & (climate.land > 0.5)).sel(member=2).mean("time")
    assert_draws(source, expected, var="t", where="month(time) == 7 and land > 0.5", sel={"member": 2}, over="time")


def test_the_share_of_members_in_one_month(source, climate):
    july = climate.t.sel(time="2005-07").squeeze("time")
    expected = (july > 293).where(july.notnull()).mean("member")
    picture = assert_draws(source, expected, var="t > 293", over="member", sel={"time": np.datetime64("2005-07")})
    assert picture._frame["title"] == "t > 293, share over member, 2005-07-15"


def test_a_hovmoller_diagram_of_anomalies(source, climate):
    band = climate.t.sel(member=1, lat=slice(20, -20)).astype(float)
    expected = by_area((band - band.mean("time")).sel(time=slice("2004", "2005-09"))).mean("lat")
    choice = {"member": 1, "lat": (-20, 20), "time": slice("2004", "2005-09")}
    assert_draws(source, expected, var="t", sel=choice, anomaly="time", over="lat")


@pytest.mark.parametrize("statistic", ["mean", "std"])
def test_a_time_series_of_a_region_across_the_seam(source, climate, statistic):
    region = climate.t.isel(lon=(climate.lon >= 330) | (climate.lon <= 45)).astype(float)
    expected = getattr(by_area(region), statistic)(["member", "lat", "lon"])
    picture = assert_draws(
        source, expected, var="t", sel={"lon": (-30, 45)}, over="member,lat,lon", statistic=statistic
    )
    np.testing.assert_array_equal(picture.to_xarray().time, climate.time)


def test_a_difference_is_converted_and_may_be_from_a_climatology(source, climate, tmp_path):
    mean = climate.t.astype(float).mean("time")
    (mean - 273.15).assign_attrs(units="degC").transpose().sortby("lat").to_netcdf(tmp_path / "mean.nc")
    expected = (climate.t.isel(time=-2) - mean).sel(member=3)
    picture = assert_draws(source, expected, var="t", slice={"time": -2}, sel={"member": 3}, minus=tmp_path / "mean.nc")
    low, high = picture.report["colour_range"]
    assert low == -high
    mean.assign_coords(lat=mean.lat + 1).to_netcdf(tmp_path / "moved.nc")
    with pytest.raises(myria.DataError, match="moved.nc is not on the grid of"):
        myria.field(source, var="t", minus=tmp_path / "moved.nc")


def test_files_can_be_the_members(climate, tmp_path):
    for member in (1, 2, 3):
        climate.sel(member=member).to_netcdf(tmp_path / f"{member}.nc")
    expected = climate.t.isel(time=0).astype(float).std("member")
    for over in ("member", "file"):
        assert_draws(sorted(tmp_path.iterdir()), expected, var="t", over=over, statistic="std")


def test_a_selection_reaches_the_tools_for_rows(source, climate):
    part = climate.t.sel(time="2005", lat=slice(40, 0))
    choice = {"time": "2005", "lat": (0, 40)}
    picture = myria.heatmap(source, x="lat", y="t", sel=choice, where="member < 3", view=(-90, 90, 0, 999))
    assert (picture.tally.rows, picture.tally.drawn) == (part.size, part.sel(member=[1, 2]).count())
    column = next(column for column in myria.info(source, sel=choice)["columns"] if column["name"] == "t")
    assert column["mean"] == pytest.approx(float(part.astype(float).mean()))


def test_the_default_variable_outlasts_a_selection_of_one_place(source, climate):
    choice = {"lat": 41, "lon": -15, "member": 1}
    with pytest.warns(UserWarning) as notes:
        assert_draws(source, climate.t.sel(lat=40, lon=345, member=1), sel=choice)
    assert any("takes the nearest, 40" in str(note.message) for note in notes)


def test_each_chunk_of_dask_is_computed_once():
    computed = []

    def noted(block):
        computed.append(block.shape)
        return block

    values = np.random.default_rng(2).random((40, 256, 256), "f4")
    lazy = da.from_array(values, (8, 128, 256)).map_blocks(noted, meta=np.empty((0, 0, 0), "f4"))
    picture = myria.field(xr.DataArray(lazy, dims=["time", "y", "x"]), over=["time", "x"])
    np.testing.assert_allclose(picture.values, values.mean((0, 2), dtype=float))
    assert len(computed) == 10


def test_a_plain_array_has_dimensions_named_for_their_lengths():
    values = np.random.default_rng(1).random((5, 6, 7))
    np.testing.assert_allclose(myria.field(values, over=["dim_5", "dim_7"]).values, values.mean((0, 2)))


@pytest.mark.real_files
def test_winds_of_a_reanalysis():
    path = REAL / "eraint_uvz.nc"
    data = xr.open_dataset(path)
    july = data.sel(month=7)
    assert_draws(path, np.hypot(july.u, july.v).sel(level=200), var="hypot(u, v)", sel={"month": 7, "level": 200})
    assert_draws(path, july.u.mean("longitude"), var="u", slice={"month": -1}, over="lon")
    eddies = (july.z - july.z.mean("longitude")).sel(level=500)
    assert_draws(path, eddies, var="z", sel={"month": 7, "level": 500}, anomaly="lon")
    assert_draws(
        path, by_area(july.z, "latitude").mean(["latitude", "longitude"]), var="z", sel={"month": 7}, over="lat,lon"
    )


@pytest.mark.real_files
def test_the_spread_of_a_seasonal_forecast():
    path = REAL / "small_FC_167_mon_19601101.nc"
    tas = xr.open_dataset(path, decode_times=False).tas.isel(time=0).reset_coords(drop=True).astype(float)
    tas["latitude"].attrs = {"units": "degrees_north"}
    assert_draws(path, tas.std("ensemble"), var="tas", over="ensemble", statistic="std")


@pytest.mark.real_files
def test_words_choose_among_the_runs_of_a_model():
    path = REAL / "PM_MPI-ESM-LR_ds.nc"
    expected = xr.open_dataset(path).tos.sel(period="JJA", area="North_Atlantic").astype(float).std(["init", "member"])
    choice = {"period": "JJA", "area": "North_Atlantic"}
    assert_draws(path, expected, var="tos", sel=choice, over=["init", "member"], statistic="std")


@pytest.mark.real_files
def test_a_curvilinear_grid_is_weighted_by_its_cells():
    path = REAL / "wrf_ci_test_file.nc"
    data = xr.open_dataset(path, decode_times=False)
    # Mercator's cells shrink as the square of the cosine.
    weights = np.cos(np.radians(data.XLAT.isel(Time=0).astype(float).reset_coords(drop=True))) ** 2
    expected = data.T2.astype(float).weighted(weights).mean(["south_north", "west_east"])
    np.testing.assert_allclose(myria.field(path, var="T2", over="lat,lon").values, expected, atol=1e-3)
    east = (data.U.values[..., 1:] + data.U.values[..., :-1]) / 2
    north = (data.V.values[:, :, 1:] + data.V.values[:, :, :-1]) / 2
    fastest = myria.field(path, var="hypot(U, V)", over="Time,lat,lon", statistic="max")
    np.testing.assert_allclose(fastest.values, np.hypot(east, north).max((0, 2, 3)), rtol=1e-6)


def test_a_list_names_entries_that_keep_their_own_areas(source, climate):
    edges = np.radians(np.array([[-5, 5], [5, 15], [55, 65]]))
    areas = xr.DataArray(np.diff(np.sin(edges))[:, 0], dims="lat")
    chosen = climate.t.astype(float).sel(member=[1, 3], lat=[0, 10, 60])
    expected = chosen.weighted(areas).mean(["member", "lat", "lon"])
    picture = assert_draws(source, expected, var="t", sel={"member": [1, 3], "lat": chosen.lat}, over="member,lat,lon")
    assert "3 entries of 0°N to 60°N" in picture.report["question"]


@pytest.fixture(scope="module")
def control(climate, tmp_path_factory):
    """Two kelvin colder, in Celsius, and with its latitudes the other way up."""
    path = tmp_path_factory.mktemp("control") / "control.nc"
    colder = (climate.t.astype(float) - 275.15).assign_attrs(units="degC")
    colder.isel(lat=slice(None, None, -1)).to_dataset(name="t").to_netcdf(path)
    return path


def test_the_other_file_is_asked_of_the_same_places_and_in_the_same_unit(climate, control):
    everywhere = {"over": "member,lat,lon", "minus": control}
    np.testing.assert_allclose(myria.field(climate, var="t", slice={"lat": (0, 3)}, **everywhere).values, 2)
    t = climate.t.astype(float)
    shares = [by_area((t > least).where(t.notnull())).mean(["member", "lat", "lon"]) for least in (290, 292)]
    assert_draws(climate, shares[0] - shares[1], var="t > 290", **everywhere)


@pytest.mark.parametrize("choice", [{"sel": {"time": "2005"}}, {"slice": {"time": (12, 23)}}])
def test_a_series_keeps_the_unit_of_a_first_file_that_is_left_out(climate, tmp_path, choice):
    t = climate.t.astype(float)
    t.sel(time="2004").assign_attrs(units="K").to_netcdf(tmp_path / "a.nc")
    (t.sel(time="2005") - 273.15).assign_attrs(units="degC").to_netcdf(tmp_path / "b.nc")
    expected = (t > 290).where(t.notnull()).sel(time="2005").mean(["time", "member"])
    assert_draws(sorted(tmp_path.iterdir()), expected, var="t > 290", over="time,member", **choice)


@pytest.mark.parametrize("files", [0, 1, 2])
def test_the_usual_names_of_dimensions_work_in_slices_and_expressions(tmp_path, files):
    coordinates = {
        "valid_time": pd.date_range("2001-01-01", periods=8, freq="MS"),
        "pressure_level": ("pressure_level", [850, 500], {"units": "hPa"}),
        "j": ("j", np.arange(0.0, 50, 10), {"units": "degrees_north"}),
        "i": ("i", np.arange(0.0, 60, 10), {"units": "degrees_east"}),
    }
    t = xr.DataArray(np.random.default_rng(1).random((8, 2, 5, 6)), coordinates, list(coordinates), name="t")
    data = t
    if files:
        data = [tmp_path / f"{part}.nc" for part in range(files)]
        for path, steps in zip(data, np.split(np.arange(8), files), strict=True):
            t.isel(valid_time=steps).to_netcdf(path)
    assert_draws(data, t[6, 1], slice={"time": 6, "level": 1})
    spring = t[2:5, 1].mean("valid_time").where(t.j < 35)
    assert_draws(data, spring, sel={"level": 500}, over="time", where="season(time) == 'MAM' and lat < 35")
