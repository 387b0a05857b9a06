"""Pictures on matplotlib's axes."""

import io
import pickle

import cartopy.crs as ccrs
import matplotlib.dates
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from matplotlib import colors

import myria


def inked(ax):
    """Where the pixels that are not white lie inside the axes, on average."""
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    left, bottom, right, top = (ax.bbox.extents + [5, 5, -5, -5]).astype(int)
    rows, columns = np.nonzero(pixels[bottom:top, left:right, :3].min(axis=2) < 200)
    return np.array([columns.mean() + left + 0.5, rows.mean() + bottom + 0.5])


@pytest.mark.parametrize(
    ("point", "keywords"),
    [
        ((3.0, 70.0), {"view": (0, 10, 0, 100)}),
        ((3.0, 70.0), {"view": (1, 1000, 1, 100), "log_x": True, "log_y": True}),
        ((20.0, 70.0), {"view": (-30, 60, 0, 80), "geo": True}),
        ((np.datetime64("2024-03-02"), 0.7), {"view": ("2024-03-01", "2024-03-09", 0, 1)}),
    ],
)
def test_a_point_is_where_matplotlib_would_put_it(point, keywords):
    ax = plt.subplot()
    myria.heatmap({"x": [point[0]], "y": [point[1]]}, sigma=3, **keywords).plot(ax)
    for _ in range(2):
        found = inked(ax)
        assert np.abs(found - ax.transData.transform([ax.convert_xunits(point[0]), point[1]])).max() < 1.5
        ax.set_ylim(0.8 * point[1], 1.1 * point[1])
    ax.invert_xaxis()
    assert np.abs(inked(ax) - ax.transData.transform([ax.convert_xunits(point[0]), point[1]])).max() < 1.5


def test_it_is_drawn_again_on_zoom_resize_and_saving(points):
    figure, (ax, other) = plt.subplots(2, sharex=True, dpi=50)
    image = myria.heatmap(points, sigma=0).plot(ax)
    bar = figure.colorbar(image)
    other.set_xlim(20, 30)
    ax.set_ylim(10, 60)
    figure.canvas.draw()
    in_view = (points["x"] >= 20) & (points["x"] <= 30) & (points["y"] >= 10) & (points["y"] <= 60)
    assert image.get_extent() == pytest.approx((20, 30, 10, 60)) and ax.get_xlim() == (20, 30)
    assert image.get_array().sum() == in_view.sum()
    assert image.get_array().shape == tuple(ax.bbox.size.round()[::-1])
    assert bar.vmax == image.get_array().max()
    figure.set_size_inches(3, 3)
    figure.canvas.draw()
    width = image.get_array().shape[1]
    assert width == round(ax.bbox.width)
    for ending in "png", "pdf", "svg":
        figure.savefig(io.BytesIO(), format=ending, dpi=200)
        assert abs(image.get_array().shape[1] - 4 * width) <= 3


def test_colours_that_were_chosen_stay(points):
    first, second = (
        myria.heatmap(points).plot(ax, **style) for ax, style in zip(plt.subplots(2)[1], [{"vmax": 9}, {}])
    )
    second.set_clim(1, 9)
    plt.gcf().canvas.draw()
    assert first.get_clim()[1] == second.get_clim()[1] == 9


def test_particles_are_drawn_again_from_what_was_prepared():
    ax = plt.subplot()
    image = myria.splat(np.random.default_rng(1).random((4000, 3)), box=1, size=(30, 30)).plot(ax)
    for right in (0.5, 0.25):
        ax.set(xlim=(0, right), ylim=(0, right))
        ax.figure.canvas.draw()
    assert image.picture.view == pytest.approx((0, 0.25, 0, 0.25))
    assert image.picture.report["seconds"]["index"] == 0
    assert image.get_array().mean() == pytest.approx(4000, rel=0.15)


def test_the_other_figures_and_dollars_in_names():
    data = {"$a^$": [1.0, 2.0, 4.0], "b": [3.0, 1.0, 2.0], "kind": ["u", "v", "u"]}
    pictures = [myria.heatmap(data, category="kind"), myria.pcp(data), myria.score(np.arange(64.0).reshape(4, 4, 4))]
    figure, axes = plt.subplots(3)
    images = [picture.plot(ax) for picture, ax in zip(pictures, axes)]
    figure.canvas.draw()
    assert [image.get_array().shape[2] for image in images] == [4, 4, 4]
    assert [label.get_text() for label in axes[1].get_xticklabels()] == [r"\$a^\$", "b", "kind"]


def is_red_at(ax, point):
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())
    x, y = ax.transData.transform(point)
    red, green, _ = pixels[len(pixels) - 1 - int(y), int(x), :3].astype(int)
    return red - green > 40


def skewed():
    x, y = np.exp(np.random.default_rng(3).normal(size=(2, 20000)))
    return {"x": x, "y": y}


def test_limits_from_zero_turn_a_default_log_scale_to_asinh():
    picture = myria.heatmap(skewed())
    assert type(picture.plot().norm) is colors.LogNorm
    given, later = picture.plot(vmin=0, vmax=100), picture.plot()
    plt.colorbar(later)
    later.set_clim(0, 100)
    plt.savefig(io.BytesIO())
    for image in given, later:
        assert image.get_clim() == (0, 100) and image.norm([0, 100]).tolist() == [0, 1]
    with pytest.raises(myria.SpecError, match="positive `vmin`"):
        myria.heatmap(skewed(), scale="log").plot(vmin=0)


@pytest.mark.parametrize("norm", [colors.LogNorm, colors.Normalize])
@pytest.mark.parametrize("rows", [(20000, 5000), (5000, 20000)])
def test_a_shared_norm_fits_all_that_is_shown(norm, rows):
    x, y = np.random.default_rng(3).normal(size=(2, 20000))
    figure, axes = plt.subplots(1, 2)
    shared = norm()
    pictures = [myria.heatmap({"x": x[:n], "y": y[:n]}, view=(-4, 4, -4, 4), size=(40, 40), sigma=0) for n in rows]
    images = [picture.plot(ax, norm=shared) for picture, ax in zip(pictures, axes)]
    bar = figure.colorbar(images[0], ax=axes)
    figure.canvas.draw()
    assert pytest.approx(bar.vmax) == shared.vmax == max(image.get_array().max() for image in images)
    shared.vmax = 77
    axes[0].set_xlim(0, 1)
    figure.canvas.draw()
    assert shared.vmax == 77


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "+09:00"])
@pytest.mark.parametrize("make", [lambda frame: frame, pa.table])
def test_times_are_shown_on_the_clocks_of_their_zone(zone, make):
    times = pd.date_range("2024-01-01", periods=480, freq="min", tz=zone)
    ax = myria.heatmap(make(pd.DataFrame({"t": times, "y": np.arange(480.0)})), x="t", y="y").plot().axes
    ax.figure.canvas.draw()
    labels = {label.get_text(): label.get_position()[0] for label in ax.get_xticklabels()}
    assert labels["01-01 03"] == pytest.approx(matplotlib.dates.date2num(times[180]), abs=1e-6)


@pytest.mark.parametrize("is_set_first", [True, False])
def test_a_heatmap_is_binned_again_for_a_log_axis(is_set_first):
    random = np.random.default_rng(3)
    x = 10 ** random.normal(1, 0.6, 20000)
    ax = plt.subplot()
    if is_set_first:
        ax.set_xscale("log")
    image = myria.heatmap({"x": x, "y": np.log10(x) + random.normal(0, 0.1, 20000)}).plot(ax, cmap="Reds")
    if is_set_first:
        assert 0 < ax.get_xlim()[0] < np.quantile(x, 0.01)
    ax.set(xscale="log", xlim=(0.1, 1000))
    assert is_red_at(ax, (10, 1)) and not is_red_at(ax, (0.2, 1)) and image.picture.spec["log_x"]


@pytest.mark.parametrize("scale", ["linear", "log", "symlog", "asinh"])
@pytest.mark.parametrize("log_x", [False, True])
@pytest.mark.parametrize("copy", [lambda picture: picture, lambda picture: pickle.loads(pickle.dumps(picture))])
def test_a_point_keeps_its_place_on_any_scale(scale, log_x, copy):
    ax = plt.subplot()
    copy(myria.heatmap({"x": [30.0], "y": [70.0]}, view=(1, 100, 0, 100), log_x=log_x, sigma=2)).plot(ax)
    ax.set(xscale=scale, xlim=(2, 90))
    assert np.abs(inked(ax) - ax.transData.transform([30, 70])).max() < 2


def in_australia(tool, **keywords):
    if tool == "heatmap":
        lon, lat = np.random.default_rng(1).normal(0, 3, (2, 5000))
        return myria.heatmap({"lon": lon + 130, "lat": lat - 25}, x="lon", y="lat", **keywords)
    lat, lon = np.arange(-88.0, 90, 4), np.arange(2.0, 360, 4)
    peak = np.exp(-((lon - 130) ** 2 + (lat[:, None] + 25) ** 2) / 200)
    return myria.field(xr.DataArray(peak, {"lat": lat, "lon": lon}, name="f"), **keywords)


@pytest.mark.parametrize(
    "projection", [ccrs.PlateCarree(), ccrs.PlateCarree(180), ccrs.Robinson(-100), ccrs.Orthographic(150, -50)]
)
@pytest.mark.parametrize(("tool", "keywords"), [("field", {}), ("heatmap", {}), ("heatmap", {"geo": True})])
@pytest.mark.parametrize("style", [{}, {"transform": ccrs.PlateCarree()}])
def test_a_map_has_the_data_where_its_projection_does(projection, tool, keywords, style):
    ax = plt.figure().add_subplot(projection=projection)
    in_australia(tool, **keywords).plot(ax, cmap="Reds", **style)
    assert is_red_at(ax, projection.transform_point(130, -25, ccrs.PlateCarree()))
    ax.set_global()
    assert is_red_at(ax, projection.transform_point(130, -25, ccrs.PlateCarree()))
    assert not is_red_at(ax, projection.transform_point(-160, -25, ccrs.PlateCarree()))


def test_a_lone_point_is_not_lost_on_a_map():
    ax = plt.figure().add_subplot(projection=ccrs.Mollweide())
    lon, lat = np.arange(-170.0, 180, 20), np.full(18, 80.0)
    picture = myria.heatmap({"lon": lon, "lat": lat}, x="lon", y="lat", view=(-180, 180, -90, 90), sigma=0)
    image = picture.plot(ax)
    ax.figure.canvas.draw()
    assert image.get_array().count() >= 18


def test_coordinates_of_no_known_kind_are_not_guessed_on_a_map():
    ax = plt.figure().add_subplot(projection=(projection := ccrs.Robinson()))
    with pytest.raises(myria.SpecError, match="transform=cartopy"):
        myria.heatmap({"x": [130.0, 131.0], "y": [-25.0, -24.0]}).plot(ax)
    x, y = np.random.default_rng(1).normal(3e6, 2e5, (2, 5000))
    myria.heatmap({"x": x, "y": y}).plot(ax, cmap="Reds")
    assert is_red_at(ax, (3e6, 3e6))
    with pytest.raises(myria.SpecError, match="needs axes with a `projection`"):
        in_australia("field").plot(plt.figure().add_subplot(), transform=projection)


def colours_on(ax):
    ax.figure.canvas.draw()
    left, bottom, right, top = (ax.bbox.extents + [4, 4, -4, -4]).astype(int)
    return np.asarray(ax.figure.canvas.buffer_rgba())[::-1][bottom:top, left:right, :3].reshape(-1, 3)


def test_classes_have_a_legend_and_no_colour_between_them():
    flags = {"flag_values": [10, 20, 70], "flag_meanings": "crop forest $ice$"}
    cover = xr.DataArray(np.random.default_rng(1).choice([10, 20, 70], (9, 12)), dims=("y", "x"), attrs=flags)
    picture = myria.field(cover)
    for shown in picture, pickle.loads(pickle.dumps(picture)):
        ax = plt.figure().add_subplot()
        shown.plot(ax)
        legend = ax.get_legend()
        assert [text.get_text() for text in legend.get_texts()] == ["crop", "forest", r"\$ice\$"]
        keyed = {colors.to_hex(patch.get_facecolor()) for patch in legend.get_patches()}
        assert {colors.to_hex(colour / 255) for colour in np.unique(colours_on(ax), axis=0)} == keyed
    with pytest.warns(myria.Note, match="`cmap` has no effect"):
        shown.plot(ax, cmap="Reds")
    image = picture.plot(plt.figure().add_subplot(), cmap="Reds")
    assert len(np.unique(colours_on(image.axes), axis=0)) == 3 and image.cmap.name == "Reds"


def test_directions_are_not_blended_through_their_opposite():
    attributes = {"standard_name": "wind_from_direction", "units": "degree"}
    north = xr.DataArray(np.random.default_rng(1).normal(0, 5, (40, 50)) % 360, dims=("y", "x"), attrs=attributes)
    picture = myria.field(north)
    for shown in picture, pickle.loads(pickle.dumps(picture)):
        image = shown.plot(plt.figure().add_subplot())
        assert np.abs(colours_on(image.axes) / 255 - image.cmap(0.0)[:3]).max() < 0.3
        assert image.get_clim() == (0, 360)


@pytest.mark.parametrize("keywords", [{}, {"log_y": False}])
def test_a_field_is_in_its_place_on_a_log_axis(keywords):
    levels = 10.0 ** np.arange(-2, 3.1, 0.25)
    peak = np.where(np.isclose(levels, 10), 1.0, 0)[:, None] * np.ones(5)
    ax = plt.subplot()
    myria.field(xr.DataArray(peak, {"y": levels}, ("y", "x")), **keywords).plot(ax, cmap="Reds")
    assert ax.get_yscale() == ("linear" if keywords else "log")
    ax.set(yscale="log", ylim=(0.1, 500))
    assert is_red_at(ax, (2, 10)) and not is_red_at(ax, (2, 4)) and not is_red_at(ax, (2, 25))


def test_an_axis_of_words_has_them_as_its_ticks():
    basins = xr.DataArray(np.arange(12.0).reshape(3, 4), {"basin": ["north", "south", "west"]}, ("basin", "x"))
    ax = myria.field(basins).plot().axes
    assert {tick.get_position()[1]: tick.get_text() for tick in ax.get_yticklabels()} == dict(
        enumerate(basins.basin.values)
    )


def test_the_rim_of_a_mean_fades():
    x, y, z = np.random.default_rng(1).normal(size=(3, 3000))
    picture = myria.splat({"x": x, "y": y, "z": z, "t": x}, mean="t", radius=1.5, view=(-7, 7, -7, 7))
    image = picture.plot()
    image.figure.canvas.draw()
    opacity = image.get_alpha()[~np.ma.getmaskarray(image.get_array())]
    assert opacity.min() < 0.1 and image.get_alpha()[tuple(side // 2 for side in image.get_alpha().shape)] == 1
    assert picture.plot(alpha=0.5).get_alpha() == 0.5
