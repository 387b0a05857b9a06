"""Writes the corpus of Zarr: every type, codec and layout that zarr-python and xarray offer, in zip stores.

Beside each goes NAME.txt, with the values of each variable as that library reads them back. Small stores go among the
seeds of the fuzzer. Run it in this folder, with zarr and xarray installed.
"""

import tempfile
import warnings
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numcodecs
import numpy as np
import xarray as xr
import zarr
from numpy.typing import NDArray
from zarr import codecs
from zarr.codecs import numcodecs as wrapped

SHAPE = (6, 7)
CHUNKS = (4, 5)
NUMBERS = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8"]
WORDS = np.array(["oak", "", "Åland", "birch", "木"])
BLOSC = ["blosclz", "lz4", "lz4hc", "zlib", "zstd"]
SHUFFLES = ["noshuffle", "shuffle", "bitshuffle"]
COMPRESSORS = ["Zstd", "GZip", "Zlib", "BZ2", "LZ4", "Blosc"]
CHECKSUMS = ["CRC32", "CRC32C", "Adler32", "Fletcher32", "JenkinsLookup3"]
# The name of each filter, the type that it is given, and its settings.
FILTERS: list[tuple[str, str, dict[str, Any]]] = [
    ("Delta", "i4", {"dtype": "<i4"}),
    ("Delta", "f4", {"dtype": "<f4"}),
    ("FixedScaleOffset", "f8", {"offset": -3, "scale": 10, "dtype": "<f8", "astype": "<i2"}),
    ("FixedScaleOffset", "f4", {"offset": 0.7, "scale": 3.3, "dtype": "<f4", "astype": "<f4"}),
    ("Quantize", "f8", {"digits": 1, "dtype": "<f8"}),
    ("BitRound", "f4", {"keepbits": 5}),
    ("AsType", "f8", {"encode_dtype": "<f4", "decode_dtype": "<f8"}),
    ("PackBits", "?", {}),
]


def values(dtype: str, shape: tuple[int, ...] = SHAPE) -> NDArray[Any]:
    """Values that repeat enough to be compressed, and for whole numbers reach both ends of their type."""
    kind = np.dtype(dtype)
    steps = (np.arange(int(np.prod(shape))) // 3 * 7 % 23).reshape(shape)
    if kind.kind == "f":
        return ((steps - 9) * 1.37).astype(kind)
    if kind.kind == "b":
        return steps % 2 == 1
    whole = steps.astype(kind)
    whole.flat[:2] = np.iinfo(kind).min + (kind.kind == "i"), np.iinfo(kind).max
    return whole


def add(group: zarr.Group, name: str, data: NDArray[Any], **options: Any) -> None:
    options = {"chunks": CHUNKS, "dtype": data.dtype} | options
    group.create_array(name, shape=data.shape, **options)[...] = data


def add_common(group: zarr.Group) -> None:
    for dtype in [*NUMBERS, "bool"]:
        add(group, f"type_{dtype}", values(dtype))
    add(group, "raw", values("f4"), compressors=None)
    add(group, "scalar", np.array(2.5), chunks=())
    add(group, "outer/inner/deep", values("i2", (3, 4, 5)), chunks=(2, 3, 2))
    add(group, "words_wide", WORDS, chunks=(2,))
    add(group, "words_narrow", np.array([b"oak", b"", b"birch"]), chunks=(2,))
    add(group, "words_any", WORDS.astype(object), chunks=(2,), dtype=str)
    add(group, "dates", np.array(["2024-03-05T01", "NaT", "1969-12-31"], "M8[s]"), chunks=(2,))
    add(group, "durations", np.array([5, -7, 11], "m8[ms]"), chunks=(2,))
    for number, (dtype, fill) in enumerate([("f4", np.nan), ("f8", -np.inf), ("i2", -7), ("u8", 2**64 - 1), ("f2", 1)]):
        group.create_array(f"sparse_{number}", shape=SHAPE, chunks=CHUNKS, dtype=dtype, fill_value=fill)[4:, :3] = 3


def version_2(path: Path) -> None:
    group = zarr.open_group(path, mode="w", zarr_format=2)
    add_common(group)
    for dtype in [">i2", ">u4", ">f8"]:
        add(group, f"big_{dtype[1:]}", values(dtype))
    add(group, "fortran", values("f8", (3, 4, 5)), chunks=(2, 3, 4), order="F")
    add(group, "slashes", values("f4"), chunk_key_encoding={"name": "v2", "separator": "/"})
    group.create_array("no_fill", shape=SHAPE, chunks=CHUNKS, dtype="f4", fill_value=None)[0, 0] = 1
    for name in COMPRESSORS + CHECKSUMS:
        add(group, f"codec_{name}", values("f8"), compressors=getattr(numcodecs, name)())
    for name in BLOSC:
        for shuffle in range(3):
            add(group, f"blosc_{name}_{shuffle}", values("f8"), compressors=numcodecs.Blosc(name, shuffle=shuffle))
    more: list[tuple[str, str, dict[str, Any]]] = [
        ("Delta", "f8", {"dtype": "<f8", "astype": "<f4"}),
        ("Delta", ">i2", {"dtype": ">i2"}),
        ("Shuffle", "f8", {"elementsize": 8}),
    ]
    for number, (name, dtype, settings) in enumerate(FILTERS + more):
        add(group, f"filter_{number}", values(dtype), filters=[getattr(numcodecs, name)(**settings)])


def version_3(path: Path) -> None:
    group = zarr.open_group(path, mode="w", zarr_format=3)
    add_common(group)
    add(group, "big", values("f8"), serializer=codecs.BytesCodec(endian="big"))
    turn = [codecs.TransposeCodec(order=(2, 0, 1))]
    add(group, "transposed", values("i4", (3, 4, 5)), chunks=(2, 3, 4), filters=turn)
    add(group, "dots", values("f4"), chunk_key_encoding={"name": "default", "separator": "."})
    add(group, "old_keys", values("f4"), chunk_key_encoding={"name": "v2", "separator": "."})
    add(group, "gzip_checked", values("f8"), compressors=[codecs.GzipCodec(), codecs.Crc32cCodec()])
    add(group, "shuffled", values("f8"), compressors=[wrapped.Shuffle(elementsize=8), codecs.ZstdCodec(checksum=True)])
    for name in COMPRESSORS + CHECKSUMS:
        add(group, f"codec_{name}", values("f8"), compressors=getattr(wrapped, name)())
    for name in BLOSC:
        for shuffle in SHUFFLES:
            blosc = codecs.BloscCodec(cname=name, shuffle=shuffle)
            add(group, f"blosc_{name}_{shuffle}", values("f8"), compressors=blosc)
    for number, (name, dtype, settings) in enumerate(FILTERS):
        add(group, f"filter_{number}", values(dtype), filters=[getattr(wrapped, name)(**settings)])
    for location in ["start", "end"]:
        shards = {"shape": (4, 6), "index_location": location}
        add(group, f"shards_{location}", values("f4"), chunks=(2, 2), shards=shards)
    add(group, "shards_of_words", WORDS.astype(object), chunks=(2,), shards=(4,), dtype=str)
    group.create_array("shards_sparse", shape=SHAPE, chunks=(2, 2), shards=(4, 4), dtype="i2", fill_value=9)[2:, 3] = 1


def of_xarray(version: int, consolidated: bool, path: Path) -> None:
    field = 280 + values("f8", (3, 4, 5))
    field[1, 2:] = np.nan
    dimensions = ("time", "lat", "lon")
    coordinates = {
        "time": np.datetime64("2024-02-28", "ns") + np.arange(3).astype("m8[D]"),
        "lat": ("lat", [30.0, 10, 0, -10], {"units": "degrees_north", "range": [-np.inf, np.nan]}),
        "lon": ("lon", np.arange(5) * 72, {"units": "degrees_east"}),
    }
    data = xr.Dataset(
        {name: (dimensions, field, {"units": "K"}) for name in ["plain", "packed", "marked"]}, coordinates
    )
    encoding = {
        "plain": {"chunks": (1, 2, 5)},
        "packed": {"dtype": "i2", "scale_factor": 0.01, "add_offset": 280, "_FillValue": -32767},
        "marked": {"dtype": "f4", "_FillValue": -9999.5},
    }
    data.to_zarr(path, zarr_format=version, consolidated=consolidated, encoding=encoding)


def seed(version: int, path: Path) -> None:
    group = zarr.open_group(path, mode="w", zarr_format=version)
    if version == 2:
        add(group, "v", values("f8"), filters=[numcodecs.Delta("<f8")], order="F")
    else:
        add(group, "v", values("f4"), chunks=(2, 4), shards=(6, 8), dimension_names=["y", "x"])
    add(group, "w", WORDS.astype(object), chunks=(5,), dtype=str)


def pack(folder: Path, path: Path, method: int = zipfile.ZIP_DEFLATED) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        for file in sorted(file for file in folder.rglob("*") if file.is_file()):
            archive.writestr(zipfile.ZipInfo(str(file.relative_to(folder))), file.read_bytes(), method)


def line(name: str, data: Any) -> str:
    """The name, a tab, and the values in row order. Times are nanoseconds, and words are in quotes."""
    data = np.ravel(data)
    if data.dtype.kind == "M":
        cells = ["nan" if np.isnat(time) else str(time.astype("M8[ns]").astype("i8")) for time in data]
    elif data.dtype.kind in "OSTU":
        cells = [f'"{word.decode() if isinstance(word, bytes) else word}"' for word in data.tolist()]
    else:
        cells = [repr(float(cell)) if data.dtype.kind == "f" else str(int(cell)) for cell in as_numbers(data)]
    return f"{name}\t{' '.join(cells)}\n"


def as_numbers(data: NDArray[Any]) -> NDArray[Any]:
    return data.astype("i8") if data.dtype.kind == "m" else data


def read_back(path: Path, is_of_xarray: bool) -> dict[str, Any]:
    if is_of_xarray:
        return {str(name): own.values for name, own in xr.open_zarr(path, chunks=None).variables.items()}
    members = zarr.open_group(path, mode="r").members(max_depth=None)
    return {name: member[...] for name, member in members if isinstance(member, zarr.Array)}


def main() -> None:
    warnings.simplefilter("ignore")
    writers: dict[str, Callable[[Path], None]] = {"zarr2": version_2, "zarr3": version_3}
    for version in (2, 3):
        writers[f"xarray{version}"] = partial(of_xarray, version, False)
        writers[f"xarray{version}_consolidated"] = partial(of_xarray, version, True)
    with tempfile.TemporaryDirectory() as scratch:
        for name, write in writers.items():
            folder = Path(scratch, name)
            write(folder)
            pack(folder, Path(f"{name}.zip"))
            variables = read_back(folder, name.startswith("xarray"))
            Path(f"{name}.zip.txt").write_text("".join(line(*variable) for variable in sorted(variables.items())))
        for version in (2, 3):
            folder = Path(scratch, str(version))
            seed(version, folder)
            pack(folder, Path(f"../../damaged/sound/zarr/version-{version}.zip"), zipfile.ZIP_STORED)


if __name__ == "__main__":
    main()
