"""Dask, on a real cluster of two processes."""

import os

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client

import myria


@pytest.fixture(scope="module", autouse=True)
def client():
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        yield client


@pytest.fixture
def frame(points):
    frame = pd.DataFrame(points).head(20_000).sort_values("x", ignore_index=True)
    frame["kind"] = np.where(frame["x"] > 70, "rare", np.where(frame["w"] > 0.3, "common", "other"))
    frame["when"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(frame["y"], "h")
    frame["hour"] = frame["y"].astype(int) % 24
    frame.loc[::100, "y"] = np.nan
    return frame


@pytest.mark.parametrize(
    ("tool", "keywords"),
    [
        ("heatmap", {}),
        ("heatmap", {"weight": "w", "statistic": "mean", "size": (40, 30)}),
        ("heatmap", {"weight": "w", "statistic": "max", "log_x": True, "size": (40, 30)}),
        ("heatmap", {"category": "kind", "max_categories": 2, "x": "when", "size": (40, 30)}),
        ("heatmap", {"weight": "w", "bandwidth": "scott", "size": (40, 30)}),
        ("heatmap", {"weight": "w", "statistic": "std", "view": (9, -9, 9, -9), "size": (40, 30)}),
        ("heatmap", {"weight": "w", "brush": {"w": (0.2, 0.6), "kind": "common"}, "size": (40, 30)}),
        ("heatmap", {"x": "hour"}),
        ("heatmap", {"where": "x > 40 and kind != 'rare'", "define": {"v": "w * hour"}, "y": "v", "size": (40, 30)}),
        ("heatmap", {"where": ["when < '2024-01-03'", "w > 0.2"], "category": "hour // 12", "size": (40, 30)}),
        ("pcp", {"size": (90, 40)}),
        ("pcp", {"where": "w > 0.5", "axes": ["x / w", "kind"], "brush": {"y": (20, 60)}, "size": (90, 40)}),
        ("pcp", {"axes": ["x", "y"], "group": "kind", "brush": {"w": (0.2, 0.6)}, "context": True, "size": (90, 40)}),
    ],
)
def test_partitions_give_the_picture_of_the_whole(frame, tool, keywords):
    draw = getattr(myria, tool)
    # The last partition is empty, and there are more than one task merges.
    parts = dd.concat([dd.from_pandas(frame, 9), dd.from_pandas(frame[:0], 1)])
    whole, merged = draw(frame, **keywords), draw(parts, **keywords)
    assert merged.tally == whole.tally
    assert merged.report.get("skipped_by") == whole.report.get("skipped_by")
    assert merged.report.get("selected") == whole.report.get("selected")
    np.testing.assert_allclose(merged.values, whole.values, rtol=1e-6)


def test_the_rows_stay_on_the_workers(frame, monkeypatch, client):
    rows_here = []
    describe = myria._sources.describe
    monkeypatch.setattr("myria._sources.describe", lambda *given: rows_here.append(len(given[1])) or describe(*given))
    parts = dd.from_pandas(frame, 8).map_partitions(lambda part: part.assign(process=os.getpid()))
    picture = myria.pcp(parts, axes=["x", "process"], size=(20, 20))
    axis = picture.report["axes"][1]
    assert picture.tally.drawn == len(frame) and max(rows_here) == 0
    assert {axis["min"], axis["max"]} == set(client.run(os.getpid).values())


def test_arrays(points, assert_binned):
    x, y = points["x"], points["y"]
    assert_binned({"x": da.from_array(x, 70_000), "y": da.from_array(y, 110_000)}, x, y)
    assert_binned(da.from_array(np.column_stack([x, y]), (80_000, 1)), x, y)


def test_other_tools_bring_the_rows_here(frame):
    particles = frame[["x", "hour", "w"]].set_axis(list("xyz"), axis=1)
    expected = myria.splat(particles, radius=2, size=(30, 30)).values
    arrays = {name: da.from_array(values.to_numpy(), 3000) for name, values in particles.items()}
    for parts in dd.from_pandas(particles, 3), arrays:
        with pytest.warns(myria.Note, match="brought to this process"):
            np.testing.assert_allclose(myria.splat(parts, radius=2, size=(30, 30)).values, expected)
