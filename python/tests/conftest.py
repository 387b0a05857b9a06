import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest

import myria

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


@pytest.fixture
def points():
    """More rows than one batch, with x and y from 0 to 100."""
    x, y, w = np.random.default_rng(1).beta(2, 3, (3, 300_000))
    return {"x": 100 * x, "y": 100 * y, "w": w}


@pytest.fixture
def assert_binned():
    """Checks the plain bins of some data against NumPy's of these numbers."""

    def check(data, xs, ys, weights=None, **keywords):
        picture = myria.heatmap(data, view=(-0.5, 100.5, -0.5, 100.5), size=(13, 7), sigma=0, **keywords)
        xs, ys = np.asarray(xs, float), np.asarray(ys, float)
        known = np.isfinite(xs + ys + (0 if weights is None else weights))
        weights = None if weights is None else weights[known]
        expected = np.histogram2d(ys[known], xs[known], (7, 13), [(-0.5, 100.5)] * 2, weights=weights)[0][::-1]
        np.testing.assert_allclose(picture.values, expected, rtol=1e-12)
        assert picture.tally.skipped == (~known).sum()
        assert picture.tally.rows == len(xs)
        return picture

    return check
