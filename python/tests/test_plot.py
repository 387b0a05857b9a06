"""Pictures on matplotlib's axes."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pytest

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
