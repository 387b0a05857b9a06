"""Writes the corpus: every layout, filter and number type that h5py and netCDF4 offer.

Beside each file goes NAME.txt, with the values of each variable as that library reads them back.
Run it in this folder, with h5py, hdf5plugin and netCDF4 installed.
"""

import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

SHAPE = (6, 7)
INTEGERS = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"]


def values(dtype: str, shape: tuple[int, ...] = SHAPE) -> NDArray[Any]:
    """Values that repeat enough to be compressed, and for whole numbers reach both ends of their type."""
    kind = np.dtype(dtype)
    steps = np.arange(int(np.prod(shape))) // 3 * 7 % 23
    if kind.kind == "f":
        return ((steps - 9) * 1.37).astype(kind).reshape(shape)
    whole = steps.astype(kind)
    whole[:2] = np.iinfo(kind).min + (kind.kind == "i") * 3, np.iinfo(kind).max - 2
    return whole.reshape(shape)


def write_expected(path: str, variables: dict[str, Any]) -> None:
    """One line for each variable: its name, a tab, and its values in row order."""

    def text(value: Any) -> str:
        return "nan" if value is None else repr(int(value) if isinstance(value, int) else float(value))

    lines = [f"{name}\t{' '.join(map(text, np.ma.ravel(array).tolist()))}\n" for name, array in variables.items()]
    Path(path + ".txt").write_text("".join(lines))


def with_type(file: Any, name: str, kind: Any, data: NDArray[Any], nbit: bool) -> None:
    """A dataset of a type that NumPy does not have."""
    import h5py

    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    if nbit:
        properties.set_chunk((4, 3))
        properties.set_filter(h5py.h5z.FILTER_NBIT)
    dataset = h5py.h5d.create(file.id, name.encode(), kind, h5py.h5s.create_simple(SHAPE), dcpl=properties)
    dataset.write(h5py.h5s.ALL, h5py.h5s.ALL, data)


def hdf5_types(file: Any) -> None:
    import h5py

    for dtype in [*INTEGERS, "f2", "f4", "f8"]:
        for order, name in [("<", "little"), (">", "big")]:
            file[f"{dtype}_{name}"] = values(order + dtype)
    file["long_double"] = values("f8").astype(np.longdouble)
    file["bool"] = values("u1") % 2 == 1
    file.create_dataset("enum", data=values("u1") % 3, dtype=h5py.enum_dtype({"a": 0, "b": 1, "c": 2}, basetype="u1"))
    for nbit in [False, True]:
        for mantissa, exponent, bias in [(9, 8, 127), (10, 5, 15), (7, 8, 127), (13, 8, 127)]:
            kind = h5py.h5t.IEEE_F32LE.copy()
            kind.set_fields(mantissa + exponent, mantissa, exponent, 0, mantissa)
            kind.set_precision(mantissa + exponent + 1)
            kind.set_ebias(bias)
            with_type(file, f"float_m{mantissa}_e{exponent}_nbit{nbit:d}", kind, values("f4"), nbit)
        kind = h5py.h5t.STD_I32BE.copy()
        kind.set_precision(21)
        kind.set_offset(3)
        with_type(file, f"int_21_bits_nbit{nbit:d}", kind, (values("f4") * 20).astype("i4"), nbit)


def hdf5_layouts(file: Any) -> None:
    import h5py

    data = values("f4")
    file["contiguous"] = data
    file["deep/inside/groups"] = values("i2", (2, 3, 4))
    for name, layout, early in [("compact", h5py.h5d.COMPACT, False), ("implicit", h5py.h5d.CHUNKED, True)]:
        properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        properties.set_layout(layout)
        if early:
            properties.set_chunk((4, 3))
            properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        file.create_dataset(name, data=data, dcpl=properties)
    indexes = {"fixed": SHAPE, "extensible": (None, 7), "extensible_last": (6, None), "btree": (None, None)}
    for compression in [None, "gzip"]:
        file.create_dataset(f"single_{compression}", data=data, chunks=SHAPE, compression=compression)
        for name, most in indexes.items():
            file.create_dataset(
                f"{name}_{compression}", data=data, chunks=(4, 3), maxshape=most, compression=compression
            )
    file.create_dataset("many_fixed", data=values("u1", (36, 31)), chunks=(1, 1))
    file.create_dataset("many_extensible", data=values("u1", (150, 2)), chunks=(1, 1), maxshape=(None, 2))
    file.create_dataset("many_btree", data=values("u1", (20, 15)), chunks=(1, 1), maxshape=(None, None))
    file.create_dataset("unwritten", shape=SHAPE, dtype="f4", fillvalue=2.5)
    file.create_dataset("sparse", shape=SHAPE, dtype="i2", chunks=(2, 2), fillvalue=-3)[1:3, 2:5] = 8

    stem = Path(file.filename).stem
    Path(f"{stem}.bin").unlink(missing_ok=True)
    file.create_dataset("external", data=data, external=[(f"{stem}.bin", 16, 40), (f"{stem}.bin", 100, 128)])
    with h5py.File(f"{stem}.source", "w") as source:
        source["part"] = values("f8", (3, 7))
    file["soft_link"] = h5py.SoftLink("/contiguous")
    file["external_link"] = h5py.ExternalLink(f"{stem}.source", "part")
    virtual = h5py.VirtualLayout(SHAPE, "f4")
    virtual[0:6:2] = h5py.VirtualSource(f"{stem}.source", "part", (3, 7))
    virtual[1, 2:6] = h5py.VirtualSource(".", "contiguous", SHAPE)[1:5, 3]
    file.create_virtual_dataset("virtual", virtual, fillvalue=-1)


def hdf5_filters(file: Any) -> None:
    import hdf5plugin

    filters: dict[str, Any] = {
        "gzip": {"compression": "gzip"},
        "shuffle_gzip_fletcher32": {"compression": "gzip", "shuffle": True, "fletcher32": True},
        "lzf": {"compression": "lzf"},
        "szip_nn": {"compression": "szip", "compression_opts": ("nn", 8)},
        "szip_ec": {"compression": "szip", "compression_opts": ("ec", 16)},
        "zstd": hdf5plugin.Zstd(),
        "bzip2": hdf5plugin.BZip2(),
        "lz4": hdf5plugin.LZ4(),
    }
    for codec in ["none", "lz4", "zstd"]:
        filters[f"bitshuffle_{codec}"] = hdf5plugin.Bitshuffle(cname=codec)
    for codec, shuffle in [("blosclz", 1), ("lz4", 2), ("lz4hc", 0), ("zlib", 1), ("zstd", 2), ("snappy", 1)]:
        filters[f"blosc_{codec}"] = hdf5plugin.Blosc(cname=codec, shuffle=shuffle)
    for name, options in filters.items():
        for dtype in ["f4", ">i2"]:
            file.create_dataset(f"{name}_{dtype[-2:]}", data=values(dtype, (14, 16)), chunks=(12, 16), **options)
    for dtype, digits in [("f4", 1), ("f8", 3), ("i4", 0), ("u2", 0), ("i8", 0)]:
        data = values(dtype) if digits else (values("f4") + 20).astype(dtype)
        file.create_dataset(f"scale_offset_{dtype}", data=data, chunks=(4, 3), scaleoffset=digits)


def hdf5() -> None:
    import h5py

    def datasets(group: Any) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name, item in group.items():
            if isinstance(item, h5py.Group):
                found |= {f"{name}/{inner}": array for inner, array in datasets(item).items()}
            else:
                found[name] = item[...]
        return found

    files: list[tuple[str, Callable[[Any], None], dict[str, Any]]] = [
        ("types.h5", hdf5_types, {}),
        ("layouts_earliest.h5", hdf5_layouts, {"userblock_size": 512}),
        ("layouts_latest.h5", hdf5_layouts, {"libver": "latest", "track_order": True}),
        ("filters.h5", hdf5_filters, {}),
    ]
    for path, fill, options in files:
        with h5py.File(path, "w", **options) as file:
            fill(file)
        with h5py.File(path) as file:
            write_expected(path, datasets(file))


def netcdf_variables(file: Any, form: str) -> None:
    for name, length in [("record", None), ("y", 6), ("x", 7), ("row", 14), ("column", 16)]:
        file.createDimension(name, length)
    has_all_types = form in ["NETCDF4", "NETCDF3_64BIT_DATA"]
    for dtype in [*(INTEGERS if has_all_types else ["i1", "i2", "i4"]), "f4", "f8"]:
        file.createVariable(dtype, dtype, ("y", "x"))[:] = values(dtype)
        file.createVariable(f"{dtype}_records", dtype, ("record", "x"))[:] = values(dtype)
    packed = file.createVariable("packed", "i2", ("y", "x"), fill_value=-9)
    packed.setncatts({"scale_factor": 0.25, "add_offset": 100.0})
    packed[:] = np.ma.masked_less(values("f8") + 100, 95)
    file.createVariable("half_written", "f4", ("y", "x"))[:3] = values("f4")[:3]
    if not form.startswith("NETCDF4"):
        return
    for codec in ["zlib", "szip", "zstd", "bzip2", "blosc_lz", "blosc_lz4", "blosc_lz4hc", "blosc_zlib", "blosc_zstd"]:
        variable = file.createVariable(codec, "f4", ("row", "column"), compression=codec, fletcher32=codec == "zlib")
        variable[:] = values("f4", (14, 16))
    for mode in ["BitGroom", "BitRound", "GranularBitRound"]:
        file.createVariable(mode, "f4", ("y", "x"), significant_digits=3, quantize_mode=mode)[:] = values("f4")
    file.createVariable("big_endian", ">f8", ("y", "x"), endian="big", chunksizes=(4, 3))[:] = values("f8")


def netcdf() -> None:
    import netCDF4

    for form in ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4_CLASSIC", "NETCDF4"]:
        path = f"{form.lower()}.nc"
        with netCDF4.Dataset(path, "w", format=form) as file:
            netcdf_variables(file, form)
        with netCDF4.Dataset(path) as file:
            write_expected(path, {name: variable[:] for name, variable in file.variables.items()})


if __name__ == "__main__":
    # Each library brings its own HDF5, and the two do not share a process well.
    if sys.argv[1:] == ["netcdf"]:
        netcdf()
    else:
        hdf5()
        subprocess.run([sys.executable, __file__, "netcdf"], check=True)
