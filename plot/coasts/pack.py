"""Packs the coastlines of npm's `world-atlas` 2.0.2: `pack.py PACKAGE_FOLDER`. `README.md` gives the format."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

STEPS_PER_DEGREE = 250
Point = tuple[int, int]


def arcs(path: Path) -> Iterator[list[Point]]:
    """The lines of a TopoJSON file, in steps east and north."""
    topology = json.loads(path.read_text())
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
    for arc in topology["arcs"]:
        x = y = 0
        line = []
        for east, north in arc:
            x += east
            y += north
            longitude, latitude = x * scale[0] + shift[0], y * scale[1] + shift[1]
            line.append((round(longitude * STEPS_PER_DEGREE), round(latitude * STEPS_PER_DEGREE)))
        yield line


def is_coast(start: Point, end: Point) -> bool:
    """Polygons are also closed along the date line and around the south pole."""
    is_on_date_line = min(abs(start[0]), abs(end[0])) >= 179.99 * STEPS_PER_DEGREE
    is_around_pole = max(start[1], end[1]) < -85.1 * STEPS_PER_DEGREE and start[1] == end[1]
    return not (is_on_date_line or is_around_pole or abs(end[0] - start[0]) > 180 * STEPS_PER_DEGREE)


def coasts(line: list[Point]) -> Iterator[list[Point]]:
    first = 0
    for end in range(1, len(line) + 1):
        if end == len(line) or not is_coast(line[end - 1], line[end]):
            if end - first > 1:
                yield line[first:end]
            first = end


def packed(number: int) -> bytes:
    rest = 2 * number if number >= 0 else -2 * number - 1
    out = bytearray()
    while rest >= 128:
        out.append(rest % 128 + 128)
        rest //= 128
    return bytes([*out, rest])


def pack(source: Path) -> bytes:
    numbers = []
    for arc in arcs(source):
        for coast in coasts(arc):
            numbers.append(len(coast))
            for before, point in zip([(0, 0), *coast], coast):
                numbers += [point[0] - before[0], point[1] - before[1]]
    return b"".join(map(packed, numbers))


if __name__ == "__main__":
    for name in ("50m", "10m"):
        Path(__file__).with_name(f"{name}.bin").write_bytes(pack(Path(sys.argv[1]) / f"land-{name}.json"))
