"""The axes of a picture, in the data's own numbers."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._variables import Array

# Where Web Mercator's square ends.
MOST_LATITUDE = 85.0511287798066


def mercator(latitude: Any) -> Array:
    """In degrees at the equator."""
    return np.asarray(np.degrees(np.arcsinh(np.tan(np.radians(np.clip(latitude, -89.999999, 89.999999))))))


def latitude_of(ordinate: Any) -> Array:
    return np.asarray(np.degrees(np.arctan(np.sinh(np.radians(ordinate)))))


@dataclass(frozen=True)
class Axis:
    # linear, log, time, longitude or latitude.
    kind: str
    # Times are nanoseconds since 1970.
    low: float
    high: float
    name: str
    unit: str | None
    # Such as Asia/Tokyo or +09:00.
    zone: str | None = None

    def time_zone(self) -> datetime.tzinfo | str | None:
        if self.zone and self.zone[0] in "+-":
            return datetime.datetime.strptime(self.zone.ljust(5, "0"), "%z").tzinfo
        return self.zone

    def ends(self) -> tuple[Any, Any]:
        if self.kind == "time":
            return np.datetime64(int(self.low), "ns"), np.datetime64(int(self.high), "ns")
        return self.low, self.high

    def centres(self, pixels: int) -> Array:
        return self.at((np.arange(pixels) + 0.5) / pixels)

    def at(self, fractions: Array) -> Array:
        if self.kind == "time":
            return np.asarray(self.ends()[0] + (fractions * (self.high - self.low)).astype("m8[ns]"))
        if self.kind == "log":
            return np.asarray(np.exp(np.log(self.low) + fractions * (np.log(self.high) - np.log(self.low))))
        if self.kind == "latitude":
            return latitude_of(mercator(self.low) + fractions * (mercator(self.high) - mercator(self.low)))
        return self.low + fractions * (self.high - self.low)

    def attributes(self) -> dict[str, str]:
        return {"units": self.unit} if self.unit and self.kind != "time" else {}
