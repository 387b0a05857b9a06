"""The layout does not matter: the same data gives the same picture, by whichever way it comes in.

Each seed makes awkward data and writes it to a file, whose picture is the reference. MYRIA_LAW_FACTOR multiplies the
number of seeds, and MYRIA_LAW_SEED is the first.
"""

import os
from contextlib import ExitStack

import dask.array as da
import dask.dataframe as dd
import h5py
import netCDF4
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet as pq
import pytest
import xarray as xr

import myria

FIRST_SEED = int(os.environ.get("MYRIA_LAW_SEED", 0))
SEEDS = range(FIRST_SEED, FIRST_SEED + 4 * int(os.environ.get("MYRIA_LAW_FACTOR", 1)))


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def outcome(tool, data, keywords):
    """The counts and the numbers that a tool gives, or the kind of its refusal."""
    try:
        result = getattr(myria, tool)(data, **keywords)
    except (myria.DataError, myria.SpecError) as error:
        return f"refused: {error}", None
    if tool == "halos":
        return len(result.members), np.sort(result.catalogue["mass"])
    if tool == "info":
        wanted = sorted(result["columns"], key=lambda column: column["name"])
        numbers = [[column.get(key) for key in ("valid", "min", "max", "mean")] for column in wanted]
        return result["rows"], np.array([[n if isinstance(n, int | float) else np.nan for n in row] for row in numbers])
    return (result.tally, result.report.get("categories"), result.report.get("selected")), result.values


def assert_same(found, expected, tolerance, context):
    if isinstance(expected[0], str) and isinstance(found[0], str):
        return
    assert found[0] == expected[0], context
    reach = np.nanmax(np.abs(expected[1]), initial=0)
    np.testing.assert_allclose(found[1], expected[1], rtol=tolerance, atol=tolerance * reach, err_msg=context)


def random_table(random):
    """Masked columns of particles that are also halos of merger trees."""
    rows = int(pick(random, 2, 37, 900, 5000))

    def with_gaps(values, share):
        return np.ma.MaskedArray(values, random.random(rows) < share)

    def numbers():
        dtype = pick(random, "f8", "f4", "i2", "i8", "u1", "u4")
        values = random.gamma(3, 12, rows).clip(0, 250) + (pick(random, 0, -40, 1000) if dtype[0] != "u" else 0)
        return with_gaps(values.astype(dtype), pick(random, 0, 0, 0.1))

    ids = np.arange(rows) + pick(random, 0, 2**60)
    epochs = np.arange(rows) * 4 // rows
    descendants = np.where(np.arange(rows) < rows - rows // 3 - 1, np.roll(ids, -(rows // 3 + 1)), -1)
    when = np.datetime64("2024-01-01") + random.integers(0, 10**7, rows).astype("m8[s]")
    return {
        **{name: numbers() for name in "xyzw"},
        "mass": with_gaps(random.random(rows) + 1, 0),
        "id": with_gaps(ids, 0),
        "descendant": with_gaps(descendants, 0),
        "time": with_gaps(epochs / 4, 0),
        "when": with_gaps(when.astype(pick(random, "M8[ms]", "M8[us]", "M8[ns]")), pick(random, 0, 0.1)),
        "kind": with_gaps(random.choice(["a", "bb", "ç"], rows, p=[0.6, 0.3, 0.1]), pick(random, 0, 0.1)),
    }


def table_jobs(random):
    size = (24, 16)
    statistic = pick(random, "sum", "mean", "max")
    return [
        ("heatmap", {"x": "x", "y": "y", "size": size, "weight": "w", "statistic": statistic}),
        ("heatmap", {"x": pick(random, "when", "w"), "y": "z", "size": size, "category": "kind"}),
        ("pcp", {"axes": ["x", "kind", "when", "w"], "size": size, "brush": {"y": (20, None)}}),
        ("splat", {"size": size, "radius": 9, "mean": pick(random, None, "w")}),
        ("halos", {"link_length": 4.5, "min": 2}),
        ("trees", {"size": size, "density": True}),
        ("info", {}),
    ]


def disguised(random, values):
    """The same masked array, laid out otherwise in memory."""
    data = values.data.copy()
    if data.dtype.kind in "iuf":
        data[values.mask] = 77
    data = data.astype(data.dtype.newbyteorder()) if random.random() < 0.5 else data
    data = pick(random, data, np.repeat(data, 3)[::3], data[::-1].copy()[::-1])
    return np.ma.MaskedArray(data, values.mask) if values.mask.any() or random.random() < 0.3 else data


def table_ways(random, columns, table):
    rows = len(table)
    cuts = [0, *np.sort(random.integers(0, rows + 1, 3)), rows]
    chunked = pa.concat_tables(table[start:end] for start, end in zip(cuts, cuts[1:]))
    sliced = pa.concat_tables([table[:1], table, table[:1]]).combine_chunks()[1 : rows + 1]
    coded = table.set_column(table.column_names.index("kind"), "kind", table["kind"].dictionary_encode())
    frame = table.to_pandas()
    yield "numpy", {name: disguised(random, values) for name, values in columns.items()}
    yield (
        "records",
        np.ma.array(
            np.rec.fromarrays([values.data for values in columns.values()], names=list(columns)),
            mask=list(zip(*(values.mask for values in columns.values()))),
        ),
    )
    yield "arrow in chunks", chunked
    yield "a slice of arrow", sliced
    yield "arrow with a dictionary", coded
    yield "columns of arrow", dict(zip(table.column_names, chunked.columns))
    yield "arrow's records", sliced.to_struct_array()
    yield "a dataset", pyarrow.dataset.dataset(chunked)
    yield "pandas", frame.set_axis(random.permutation(rows))
    yield "pandas of arrow", chunked.to_pandas(types_mapper=pd.ArrowDtype)
    yield "nullable pandas", frame.astype({"w": "Float64", "id": "Int64", "kind": "category"})
    yield "polars", pl.from_arrow(chunked, rechunk=False)
    yield "lazy polars", pl.from_arrow(sliced).lazy()
    yield "columns of polars", pl.from_arrow(table).to_dict()
    yield "dask", dd.from_pandas(frame, int(random.integers(1, 5)))
    yield (
        "columns of dask",
        {
            name: da.from_array(values, int(random.integers(rows // 3 + 1, rows + 1)))
            for name, values in columns.items()
        },
    )
    yield "columns of xarray", {name: xr.DataArray(values.to_numpy()) for name, values in frame.items()}
    yield "open data", myria.open(frame)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_table(seed, tmp_path):
    random = np.random.default_rng(seed)
    columns = random_table(random)
    table = pa.table({name: pa.array(values.data, mask=values.mask) for name, values in columns.items()})
    pq.write_table(table, tmp_path / "a.parquet", row_group_size=int(random.integers(len(table) // 4 + 1, 6000)))
    jobs = table_jobs(random)
    expected = [outcome(tool, tmp_path / "a.parquet", keywords) for tool, keywords in jobs]
    assert len(table) < 30 or not any(isinstance(counts, str) for counts, _ in expected)
    for way, data in table_ways(random, columns, table):
        for (tool, keywords), reference in zip(jobs, expected):
            assert_same(outcome(tool, data, keywords), reference, 1e-4, f"{tool} of {way} with {keywords}")


def add_coordinate(file, name, values, **attributes):
    file.createDimension(name, len(values))
    variable = file.createVariable(name, values.dtype, (name,))
    variable.setncatts(attributes)
    variable[:] = values


def add_coordinates(random, file):
    """Gives the dimensions of a field, and any attributes that it needs."""
    rows, columns = random.integers(4, 12, 2)
    dimensions, attributes = [], {}
    if random.random() < 0.5:
        units = pick(random, "days since 2000-01-01", "hours since 1900-01-01", "days since 0850-01-01")
        calendar = pick(random, "proleptic_gregorian", "noleap", "360_day")
        add_coordinate(file, "time", np.arange(3.0) * 30, units=units, calendar=calendar)
        dimensions.append("time")
    if random.random() < 0.5:
        depths = np.array([5.0, 15, 30, 60, 110])
        add_coordinate(file, "depth", depths, units="m", positive="down", bounds="depth_bounds")
        file.createDimension("ends", 2)
        edges = np.array([0.0, 10, 20, 40, 80, 140])
        file.createVariable("depth_bounds", "f8", ("depth", "ends"))[:] = np.column_stack([edges[:-1], edges[1:]])
        dimensions.append("depth")
    lat = np.linspace(-60, 70, rows).astype(pick(random, "f4", "f8"))
    lon = pick(random, np.arange(columns) * 360 / columns, np.linspace(-30, 40, columns))
    if random.random() < 0.25:
        file.createDimension("j", rows), file.createDimension("i", columns)
        curved = {"lat": lat[:, None] + lon / 60, "lon": lon / 2 + lat[:, None] / 20}
        for (name, values), units in zip(curved.items(), ("degrees_north", "degrees_east")):
            file.createVariable(name, "f8", ("j", "i")).units = units
            file[name][:] = values
        return [*dimensions, "j", "i"], {"coordinates": "lon lat"}
    add_coordinate(file, "lat", pick(random, lat, lat[::-1]), units="degrees_north")
    add_coordinate(file, "lon", lon, units="degrees_east")
    return [*dimensions, "lat", "lon"], attributes


def random_packing(random):
    """A stored type, its fill value, and the attributes that say what numbers from 10 to 110 mean."""
    dtype = np.dtype(pick(random, "f4", "f8", "i2", "i1", "i4"))
    attributes = {}
    if random.random() < 0.6:
        real = pick(random, np.float32, np.float64)
        attributes |= {"scale_factor": real(pick(random, 0.01, 2.5, -0.5)), "add_offset": real(pick(random, 0, 273.15))}
    limits = np.array([20, 100], dtype)
    attributes |= pick(random, {}, {"valid_range": limits}, {"valid_min": limits[0]}, {"valid_max": limits[1]})
    fill = dtype.type(-99)
    if random.random() < 0.3:
        return dtype, fill, None, attributes | {"missing_value": fill}
    return dtype, fill, fill, attributes


def write_grid(random, path):
    is_classic = random.random() < 0.3
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC" if is_classic else "NETCDF4") as file:
        dimensions, attributes = add_coordinates(random, file)
        dtype, gap, fill, packing = random_packing(random)
        shape = [len(file.dimensions[name]) for name in dimensions]
        chunks = None if is_classic else [int(random.integers(1, side + 1)) for side in shape]
        variable = file.createVariable("t", dtype, dimensions, fill_value=fill, chunksizes=chunks, zlib=not is_classic)
        variable.setncatts(attributes | packing | {"units": "K"})
        variable.set_auto_maskandscale(False)
        variable[:] = np.where(random.random(shape) < 0.05, gap, random.integers(10, 111, shape)).astype(dtype)
    return dimensions, is_classic


def grid_jobs(dimensions):
    size = (24, 16)
    jobs = [
        ("field", {"var": "t", "size": size, "render": "slice"}),
        ("heatmap", {"x": "lon", "y": "lat", "weight": "t", "statistic": "mean", "size": size, "sigma": 0}),
        ("pcp", {"axes": ["lat", "lon"], "size": size}),
        ("score", {"var": "t", "metric": "range", "block": (3, 3, 3)}),
    ]
    if "time" in dimensions:
        jobs.append(("field", {"var": "t", "size": size, "render": "slice", "slice": {"time": 2}}))
    if "depth" in dimensions and "lat" in dimensions:
        jobs.append(("field", {"var": "t", "size": size, "axis": "lat", "at": 11}))
    return jobs


def grid_ways(random, path, dimensions, is_classic, stack):
    def opened(**keywords):
        return stack.enter_context(xr.open_dataset(path, **keywords))

    yield "xarray", opened()
    yield "xarray in memory", opened().load()
    yield "undecoded xarray", opened(decode_cf=False)
    yield "unscaled xarray", opened(mask_and_scale=False, decode_coords="all").load()
    yield "xarray on dask", opened(chunks={dimensions[-1]: 3, dimensions[0]: 2})
    if "depth" not in dimensions:
        yield "an array of xarray", opened().t
    if "lat" in dimensions:
        yield "transposed xarray", opened().transpose(*random.permutation(dimensions), ...)
        yield "reversed xarray", opened().isel(lat=slice(None, None, -1))
    file = stack.enter_context(netCDF4.Dataset(path))
    yield "netCDF4", file
    yield "a variable of netCDF4", {"t": file["t"]}
    if not is_classic:
        file = stack.enter_context(h5py.File(path, locking=False))
        yield "h5py", file
        yield "a dataset of h5py", {"t": file["t"]}


@pytest.mark.filterwarnings("ignore::xarray.SerializationWarning", "ignore:The specified chunks")
@pytest.mark.parametrize("seed", SEEDS)
def test_a_grid(seed, tmp_path):
    random = np.random.default_rng(seed)
    dimensions, is_classic = write_grid(random, tmp_path / "a.nc")
    jobs = grid_jobs(dimensions)
    expected = [outcome(tool, tmp_path / "a.nc", keywords) for tool, keywords in jobs]
    assert not any(isinstance(counts, str) for counts, _ in expected)
    with ExitStack() as stack:
        for way, data in grid_ways(random, tmp_path / "a.nc", dimensions, is_classic, stack):
            for (tool, keywords), reference in zip(jobs, expected):
                # Blocks are counted in the order in which the values are stored.
                if tool != "score" or not way.startswith(("transposed", "reversed")):
                    assert_same(outcome(tool, data, keywords), reference, 1e-4, f"{tool} of {way} with {keywords}")


@pytest.mark.parametrize("seed", SEEDS)
def test_a_plain_array(seed, tmp_path):
    random = np.random.default_rng(seed)
    shape = random.choice(np.arange(4, 14), pick(random, 2, 3), replace=False)
    values = random.integers(0, 200, shape).astype(pick(random, "f8", "f4", "u1", "i4"))
    gaps = random.random(shape) < pick(random, 0, 0.1)
    plain = np.where(gaps, np.nan, values)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("values", data=plain.astype(">f8"), chunks=True, compression="gzip")
    with h5py.File(tmp_path / "a.h5") as file:
        ways = {
            "masked": np.ma.MaskedArray(values, gaps),
            "byte-swapped": np.ma.MaskedArray(values.astype(values.dtype.newbyteorder()), gaps),
            "in Fortran's order": np.asfortranarray(plain),
            "strided": np.repeat(plain, 2, axis=-1)[..., ::2],
            "reversed": plain[::-1].copy()[::-1],
            "dask": da.from_array(plain, 3),
            "masked dask": da.ma.masked_array(da.from_array(values, 5), gaps),
            "h5py": file["values"],
        }
        solid = {"render": pick(random, "iso", "volume")} if len(shape) == 3 else {}
        jobs = [("field", {"render": "slice"}), ("field", solid), ("score", {"block": (3, 3, 3)})]
        for tool, keywords in jobs:
            keywords = keywords | {"size": (24, 16)}
            expected = outcome(tool, tmp_path / "a.h5", keywords)
            assert not isinstance(expected[0], str), expected
            for way, data in ways.items():
                assert_same(outcome(tool, data, keywords), expected, 1e-4, f"{tool} of {way} with {keywords}")
