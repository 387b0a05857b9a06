"""Maps against PROJ, meshes against their integrals, and layers against closed forms."""

import os
from pathlib import Path

import cartopy.crs as ccrs
import matplotlib.pyplot as plt
import numpy as np
import pyproj
import pytest
import xarray as xr
from astropy.io import fits

import myria

NAMES = ["mercator:30", "robinson:150", "mollweide:-60", "equal-earth", "orthographic:10,50", "north-polar:-45"]
NAMES += ["south-polar", "lambert:-96,39", "+proj=laea +lat_0=52 +lon_0=10 +ellps=GRS80"]
MAPPINGS = [
    {"grid_mapping_name": "rotated_latitude_longitude", "grid_north_pole_latitude": 39.25},
    {"grid_mapping_name": "lambert_conformal_conic", "standard_parallel": [33.0, 45.0], "false_easting": 2e5},
    {"grid_mapping_name": "polar_stereographic", "standard_parallel": -71.0, "latitude_of_projection_origin": -90.0},
]
USUAL = {"grid_north_pole_longitude": -162.0, "longitude_of_central_meridian": -96.0, "earth_radius": 6371000.0}
USUAL |= {"latitude_of_projection_origin": 39.0, "straight_vertical_longitude_from_pole": -96.0}


def wave(lon, lat):
    return np.cos(np.radians(lat)) * np.sin(np.radians(lon - 20)) + np.sin(np.radians(lat))


def globe(**variables):
    lon, lat = np.arange(0, 360, 1.0), np.arange(-90, 90.1, 1.0)
    grids = {name: (("lat", "lon"), of(*np.meshgrid(lon, lat))) for name, of in variables.items()}
    return xr.Dataset(grids, {"lon": lon, "lat": lat})


def centres(picture):
    left, right, bottom, top = picture.report["view"]
    across, down = ((np.arange(side) + 0.5) / side for side in picture.values.shape[::-1])
    return np.meshgrid(left + across * (right - left), top - down * (top - bottom))


def places(picture):
    return pyproj.Proj(picture.report["projection"]["proj"])(*centres(picture), inverse=True)


def even_points(count):
    turn = np.arange(count) + 0.5
    return np.degrees(turn * np.pi * (3 - 5**0.5)) % 360, np.degrees(np.arcsin(2 * turn / count - 1))


def lines_of(picture):
    """The lines of its layers without their rims, in fractions of the picture."""
    strokes = [stroke for stroke in picture._overlay(0.03, False)["strokes"] if stroke["width"]]
    return [np.array(line) for stroke in strokes if stroke["colour"][3] == 255 for line in stroke["lines"]]


@pytest.mark.parametrize("name", NAMES)
def test_a_field_lies_where_proj_puts_it(name):
    picture = myria.field(globe(a=wave), projection=name, size=(180, 140))
    is_on = np.isfinite(picture.values)
    lon, lat = places(picture)
    assert is_on.mean() > 0.3
    expected = wave(np.nan_to_num(lon, posinf=0), np.nan_to_num(lat, posinf=0))
    assert np.percentile(abs(picture.values - expected)[is_on], 97) < 5e-3


@pytest.mark.parametrize("mapping", MAPPINGS)
def test_a_grid_mapping_is_read_as_proj_reads_it(mapping):
    attributes = USUAL | mapping
    crs = pyproj.CRS.from_cf(attributes)
    x = y = np.linspace(-20, 20, 81) * (1 if crs.is_geographic else 1e5)
    to_degrees = pyproj.Transformer.from_crs(crs, crs.source_crs, always_xy=True)
    lon, lat = to_degrees.transform(*np.meshgrid(x, y))
    variables = {"a": (("y", "x"), wave(lon, lat), {"grid_mapping": "crs"}), "crs": ((), 0, attributes)}
    picture = myria.field(xr.Dataset(variables, {"x": x, "y": y}), projection="orthographic", size=(200, 200))
    is_on = np.isfinite(picture.values)
    lon, lat = places(picture)
    assert is_on.sum() > 1000
    assert abs(picture.values[is_on] - wave(lon[is_on], lat[is_on])).max() < 1e-2


@pytest.mark.parametrize("name", ["mollweide", "mercator", "orthographic:0,90", "robinson"])
def test_an_even_sky_has_one_density(name):
    ra, dec = even_points(400_000)
    picture = myria.heatmap({"ra": ra, "dec": dec}, projection=name, per="area", size=(40, 30))
    density = picture.values[np.isfinite(picture.values)] * 41_253 / 400_000
    assert picture.spec["sky"]
    np.testing.assert_allclose(np.percentile(density, [1, 99]), 1, atol=0.06)


def test_a_polar_grid_with_no_origin_lies_about_its_pole():
    for code, side in (3413, 1), (3031, -1):
        crs = pyproj.CRS.from_epsg(code)
        along = np.linspace(-2e6, 2e6, 81)
        _, lat = pyproj.Proj(crs)(*np.meshgrid(along, along), inverse=True)
        variables = {"a": (("y", "x"), lat, {"grid_mapping": "crs"}), "crs": ((), 0, crs.to_cf())}
        data = xr.Dataset(variables, {name: (name, along, {"units": "m"}) for name in "xy"})
        view = (-180, 180, *sorted([75 * side, 88 * side]))
        picture = myria.field(data, var="a", projection="plate-carree", view=view, size=(40, 13))
        np.testing.assert_allclose(picture.values, centres(picture)[1], atol=0.05)


def test_streamlines_of_a_section_follow_its_stream_function():
    lat, pressure = np.linspace(-30, 30, 61), np.linspace(100, 1000, 46)
    across, down = np.meshgrid(np.pi * lat / 30, np.pi * (pressure - 100) / 900)
    metres_in_degree = 111_195
    v = np.sin(across) * np.cos(down) * np.pi / 90_000
    omega = -np.cos(across) * np.sin(down) * np.pi / (30 * metres_in_degree)
    variables = {"v": (("level", "lat"), v, {"units": "m s-1"}), "w": (("level", "lat"), omega, {"units": "Pa s-1"})}
    data = xr.Dataset(variables, {"lat": lat, "level": ("level", pressure, {"units": "hPa"})})
    lines = lines_of(myria.field(data, var="v", streamlines=("v", "w"), view=(-30, 30, 100, 1000), size=(300, 200)))
    assert len(lines) > 5
    for x, y in (np.transpose(line) for line in lines):
        assert np.ptp(np.sin(np.pi * (2 * x - 1)) * np.sin(np.pi * y)) < 0.05


def test_layers_are_laid_out_for_the_extent_of_cartopy():
    ax = plt.figure().add_subplot(projection=ccrs.LambertConformal(0, 50))
    ax.set_extent([-30, 30, 35, 70], ccrs.PlateCarree())
    myria.field(globe(a=wave, u=lambda lon, lat: 1 + 0 * lon), var="a", vectors=("u", "u")).plot(ax)
    heads = np.array([path.vertices[0] for path in ax.collections[-1].get_paths()])
    left, right, bottom, top = ax.get_extent()
    assert ((left < heads[:, 0]) & (heads[:, 0] < right) & (bottom < heads[:, 1]) & (heads[:, 1] < top)).sum() > 100


def test_a_great_circle_is_straight_on_a_gnomonic_map():
    flight = {"lon": [-74.0, 116.4], "lat": [40.7, 39.9], "id": [1, 1]}
    keywords = {"x": "lon", "y": "lat", "line_by": "id", "view": (-9e6, 9e6, -9e6, 9e6), "size": (100, 100)}
    picture = myria.heatmap(flight, great_circles=True, projection="+proj=gnom +lat_0=90 +R=6371000", **keywords)
    x, y = pyproj.Proj(picture.report["projection"]["proj"])(flight["lon"], flight["lat"])
    assert picture.values.sum() == pytest.approx(np.hypot(np.diff(x), np.diff(y))[0] / 18e4, rel=1e-3)


def test_arrows_turn_with_the_map_and_contours_lie_on_their_level():
    data = globe(a=lambda lon, lat: lat, u=lambda lon, lat: 0 * lat, v=lambda lon, lat: 1 + 0 * lat)
    for start, end in lines_of(myria.field(data, var="a", projection="north-polar", vectors="u,v", size=(300, 300))):
        towards = (0.5 - start) / np.hypot(*(0.5 - start))
        assert np.hypot(*(start - 0.5)) < 0.06 or (end - start) @ towards > 0.99 * np.hypot(*(end - start))
    circles = lines_of(myria.field(data, var="a", projection="north-polar:0,30", contour_levels=60, size=(300, 300)))
    radius = 0.5 * np.tan(np.radians(15)) / np.tan(np.radians(30))
    np.testing.assert_allclose(np.hypot(*(np.concatenate(circles) - 0.5).T), radius, atol=1e-3)


def test_shares_and_trends_are_those_of_the_rows():
    x, y = np.random.default_rng(1).normal(size=(2, 300_000))
    keywords = {"view": (-5, 5, -5, 5), "size": (200, 200)}
    circles = lines_of(myria.heatmap({"x": x, "y": y}, contour_levels="90%", **keywords))
    np.testing.assert_allclose(10 * np.hypot(*(np.concatenate(circles) - 0.5).T), np.sqrt(-2 * np.log(0.1)), atol=0.08)
    trend = myria.heatmap({"x": x, "y": 2 * x + y}, trend="median", view=(-1, 1, -2.2, 9)).report["trend"]
    np.testing.assert_allclose(trend["median"], 2 * np.array(trend["x"]), atol=0.08)
    np.testing.assert_allclose(trend["high"], 2 * np.array(trend["x"]) + 0.994, atol=0.08)


def test_healpix_in_fits_has_its_first_ring_at_the_north_pole(tmp_path):
    cells = np.arange(3072, dtype="f4")
    cells[-4:] = -1.6375e30
    table = fits.BinTableHDU.from_columns([fits.Column("T", "1024E", array=cells.reshape(3, -1))])
    table.header.update(PIXTYPE="HEALPIX", ORDERING="RING", NSIDE=16)
    table.writeto(tmp_path / "map.fits")
    picture = myria.field(tmp_path / "map.fits", projection="plate-carree", size=(360, 180))
    # East is to the left.
    np.testing.assert_allclose(picture.values[0, [135, 45, 315, 225]], [0, 1, 2, 3], atol=1e-6)
    assert np.isnan(picture.values[-1]).all() and picture.tally == (3068, 0, 4, 0)


def test_healpix_in_short_vectors_is_both_a_table_and_a_map(tmp_path):
    table = fits.BinTableHDU.from_columns([fits.Column("T", "4E", array=np.arange(192.0).reshape(48, 4))])
    table.header.update(PIXTYPE="HEALPIX", ORDERING="RING", NSIDE=4)
    table.writeto(tmp_path / "map.fits")
    assert myria.heatmap(tmp_path / "map.fits", x="T[0]", y="T[3]").tally.drawn == 48
    assert myria.field(tmp_path / "map.fits", size=(60, 30)).tally.drawn == 192


@pytest.mark.parametrize("projection", [ccrs.NorthPolarStereo(), ccrs.Robinson(150), "mollweide", "hammer"])
def test_a_density_is_in_its_place_on_any_axes(projection):
    lon, lat = np.random.default_rng(1).normal([[100], [87]], 0.3, (2, 1000))
    figure, ax = plt.subplots(subplot_kw={"projection": projection})
    is_cartopys = not isinstance(projection, str)
    if is_cartopys:
        ax.set_global()
    image = myria.heatmap({"lon": lon, "lat": lat}).plot(ax)
    figure.canvas.draw()
    pixels = image.get_array().filled(0)
    row, column = np.unravel_index(pixels.argmax(), pixels.shape)
    place = projection.transform_point(100, 87, ccrs.PlateCarree()) if is_cartopys else np.radians([100, 87])
    expected = (ax.transData + ax.transAxes.inverted()).transform(place)
    np.testing.assert_allclose([column / pixels.shape[1], 1 - row / pixels.shape[0]], expected, atol=0.02)


def test_plain_axes_keep_the_coastlines():
    for keywords in {}, {"projection": "plate-carree"}, {"projection": "robinson"}:
        counts = []
        for no_coastlines in False, True:
            _, ax = plt.subplots()
            myria.field(globe(a=wave), no_coastlines=no_coastlines, **keywords).plot(ax)
            counts.append(sum(len(lines.get_paths()) for lines in ax.collections))
        assert counts[0] > counts[1] + 100


@pytest.mark.real_files
@pytest.mark.parametrize(
    ("name", "keywords", "weights"),
    [
        ("mpas_1920km.nc", {"var": "gridSpacing"}, "areaCell"),
        ("mpas_1920km.nc", {"var": "triangleQuality"}, "areaTriangle"),
        ("healpix.nc", {"var": "psi", "healpix": "nested"}, None),
    ],
)
def test_a_real_mesh_keeps_its_mean(name, keywords, weights):
    path = Path(os.environ["MYRIA_TEST_DATA"]) / "meshes" / name
    with xr.open_dataset(path) as data:
        expected = np.average(data[keywords["var"]], weights=data[weights] if weights else None)
    assert np.nanmean(myria.field(path, projection="mollweide", **keywords).values) == pytest.approx(expected, 1e-3)


def test_cartopy_keeps_the_view_of_a_projected_picture():
    ax = plt.axes(projection=ccrs.NorthPolarStereo())
    image = myria.field(globe(a=wave), projection="north-polar:0,60", size=(60, 60)).plot(ax)
    rim = ax.projection.transform_point(90, 60, ccrs.PlateCarree())[0]
    np.testing.assert_allclose(np.abs(image.get_extent()), rim, rtol=0.02)


def test_degrees_about_an_unknown_pole_do_not_go_on_a_map():
    axis = np.arange(5.0)
    rotated = xr.DataArray(np.eye(5), {"rlat": axis, "rlon": axis}, name="a")
    with pytest.raises(myria.SpecError, match="another pole"):
        myria.field(rotated).plot(plt.axes(projection=ccrs.PlateCarree()))
