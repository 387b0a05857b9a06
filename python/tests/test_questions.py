"""Filters and expressions, against pandas and Polars."""

import os
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pytest

import myria

REAL = os.environ.get("MYRIA_TEST_DATA")
BINS = {"view": (-0.0005, 20.0005, -0.0005, 1.0005), "size": (23, 11), "sigma": 0}


@pytest.fixture
def trips():
    rng = np.random.default_rng(3)
    rows = 20_000
    frame = pd.DataFrame({"km": rng.gamma(2, 2, rows), "fare": rng.normal(12, 8, rows), "tip": rng.gamma(1, 2, rows)})
    frame["paid"] = rng.choice(["cash", "card", "app"], rows)
    frame["start"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(rows) * 20, "min")
    frame["shared"] = rng.random(rows) < 0.3
    frame.loc[::17, "fare"] = np.nan
    return frame


def binned(x, y):
    left, right, bottom, top = BINS["view"]
    return np.histogram2d(y, x, BINS["size"][::-1], [(bottom, top), (left, right)])[0][::-1]


def saved(frame, path):
    pl.from_pandas(frame).write_parquet(path, row_group_size=1500)
    return path


def in_folders(frame, path):
    frame.to_parquet(path, partition_cols=["paid"])
    return path


SOURCES = {
    "pandas": lambda frame, _: frame,
    "categories": lambda frame, _: frame.astype({"paid": "category"}),
    "arrays": lambda frame, _: {name: values.to_numpy() for name, values in frame.items()},
    "polars": lambda frame, _: pl.from_pandas(frame),
    "lazy": lambda frame, _: pl.from_pandas(frame).lazy(),
    "arrow": lambda frame, _: pa.Table.from_pandas(frame),
    "parquet": saved,
    "folders": in_folders,
    "dataset": lambda frame, path: pyarrow.dataset.dataset(saved(frame, path)),
}


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(
    "test",
    ["fare > 0 and paid == 'card'", "'2024-03-01' <= start < '2024-04-01' and fare > 0", "shared and fare > 2 * km"],
)
def test_any_source_gives_the_rows_of_pandas(trips, tmp_path, source, test):
    data = SOURCES[source](trips, tmp_path / "trips.parquet")
    kept = trips.query(test)
    picture = myria.heatmap(data, where=test, define={"share": "tip / fare"}, x="km", y="share", **BINS)
    np.testing.assert_array_equal(picture.values, binned(kept["km"], kept["tip"] / kept["fare"]))
    assert (picture.tally.rows, picture.tally.filtered) == (len(trips), len(trips) - len(kept))


def test_open_data_keeps_its_question(trips):
    data = myria.open(trips, where=["fare > 0", "paid != 'app'"], define={"share": "tip / fare"})
    kept = trips.query("fare > 0 and paid != 'app'")
    assert data.columns[-1] == "share"
    for _ in range(2):
        picture = myria.pcp(data, axes=["hypot(km, tip)", "share"], brush={"km >= 3": 1}, size=(20, 20))
        assert picture.report["selected"] == (kept["km"] >= 3).sum()
        assert picture.report["axes"][0]["max"] == pytest.approx(np.hypot(kept["km"], kept["tip"]).max())
        assert picture.tally.rows == len(trips)
    with pytest.raises(myria.SpecError, match="`where` goes to myria.open"):
        myria.heatmap(data, where="km > 1")


def test_a_label_is_the_expression_or_its_name(trips):
    picture = myria.heatmap(trips, define={"share": "tip / fare"}, x="km * 2", y="share", **BINS)
    axes = picture.plot().axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("km * 2", "share")


def test_a_picture_is_drawn_again_with_its_question(trips):
    picture = myria.heatmap(trips, where="paid == 'card'", define={"share": "tip / fare"}, x="km", y="share", **BINS)
    np.testing.assert_array_equal(myria.heatmap(trips, **picture.spec).values, picture.values)
    image = picture.plot()
    image.axes.set_xlim(0, 5)
    image.figure.canvas.draw()
    assert image.picture.tally.filtered == picture.tally.filtered
    assert image.picture.tally.drawn < picture.tally.drawn


def test_mistakes_and_empty_answers_are_told(trips):
    with pytest.raises(myria.SpecError, match=r"(?s)`where`: .*fare.*\^\^\^\^"):
        myria.heatmap(trips, where="fair > 0")
    with pytest.raises(myria.SpecError, match="`where`"):
        myria.heatmap(trips, where="paid > 3")
    with pytest.raises(myria.SpecError, match="`where` takes a test as text"):
        myria.heatmap(trips, where=trips["km"] > 3)
    with pytest.warns(myria.DataWarning, match="`where` keeps no row, of 20,000"):
        assert myria.heatmap(trips, where="km < 0", x="km", y="tip", **BINS).tally.filtered == len(trips)


def assert_described(path, test, expression, expected, rows):
    """Checks an expression over the rows that pass against the `expected` values, of which some may be missing."""
    info = myria.info(path, where=test, define={"answer": expression})
    assert (info["rows"], info["filtered"]) == (len(expected), rows - len(expected))
    values = np.asarray(expected, float)
    values = values[np.isfinite(values)]
    answer = info["columns"][-1]
    assert answer["valid"] == len(values) > 0
    np.testing.assert_allclose(
        [answer[key] for key in ("min", "max", "mean")], [values.min(), values.max(), values.mean()]
    )


@pytest.mark.real_files
@pytest.mark.parametrize(
    ("name", "test", "expression"),
    [
        ("taxis.csv", "payment == 'credit card' and fare > 0", "tip / fare"),
        ("taxis.csv", "'2019-03-10' <= pickup < '2019-03-17' and 1 < passengers <= 4", "total - tolls"),
        ("taxis.csv", "pickup_borough in ('Queens', 'Bronx') or distance > 10", "passengers % 4 + passengers // 2"),
        ("taxis.csv", "pickup_zone == dropoff_zone", "sqrt(distance) * 2 ** passengers"),
        ("mpg.csv", "horsepower > 100 and not (origin == 'usa')", "weight / horsepower"),
        ("mpg.csv", "(cylinders == 4) & (mpg >= 30)", "log10(horsepower)"),
        ("volcano_db.csv", "abs(Latitude) < 23.5 and `Last Known` != 'Unknown'", "Elev * 3.28"),
    ],
)
def test_real_text_agrees_with_pandas(name, test, expression):
    path = Path(REAL) / "tables" / name
    frame = pd.read_csv(path, parse_dates=["pickup"] if name == "taxis.csv" else None, encoding_errors="replace")
    assert_described(
        path, test, expression, frame.query(test, engine="python").eval(expression, engine="python"), len(frame)
    )


@pytest.mark.real_files
@pytest.mark.parametrize(
    ("test", "theirs"),
    [
        ("`Well Status` == 'Active'", pl.col("Well Status") == "Active"),
        (
            "year(date_well_completed) >= 1980 and well_type != 'Gas Development'",
            (pl.col("Date Well Completed").dt.year() >= 1980) & (pl.col("Well Type") != "Gas Development"),
        ),
        ("not (`Gas Produced, MCF` < 1000)", ~(pl.col("Gas Produced, MCF") < 1000)),
    ],
)
def test_real_parquet_agrees_with_polars(test, theirs):
    path = Path(REAL) / "tables" / "oil-and-gas.parquet"
    frame = pl.read_parquet(path)
    expected = frame.filter(theirs).select(pl.col("Gas Produced, MCF") / pl.col("Reporting Year")).to_series()
    assert_described(path, test, "`Gas Produced, MCF` / `Reporting Year`", expected.to_numpy(), len(frame))


@pytest.mark.real_files
def test_real_particles_agree_with_h5py_and_keep_their_header():
    path = Path(REAL) / "gadget-hdf5" / "lcdm_gas_series" / "snapshot_004.hdf5"
    with h5py.File(path) as file:
        speeds = np.linalg.norm(file["PartType0/Velocities"][:].astype(float), axis=1)
    picture = myria.splat(path, where="type == 0 and sqrt(vx**2 + vy**2 + vz**2) > 300", mass="none", size=(32, 32))
    assert (picture.tally.drawn, picture.tally.rows) == ((speeds > 300).sum(), 2 * 32**3)
    whole, part = myria.info(path), myria.info(path, where="type == 0")
    assert all(part[key] == whole[key] for key in ("box", "redshift", "time"))
    assert [column.get("unit") for column in part["columns"]] == [column.get("unit") for column in whole["columns"]]
