"""What is known about a band, in a scene or in a model."""

from dataclasses import dataclass

import numpy as np

from geneo.arrays import Array
from geneo.text.decode import rounded

FEW_BANDS = 24  # a longer stack is taken for a cube, whose neighbouring bands are much alike
ROLES = ("blue", "green", "red", "nir", "swir1", "swir2")
OTHER_ROLES = ("coastal", "pan", "cirrus", "thermal", "thermal2")
SURFACE, TOP_OF_ATMOSPHERE, KELVIN, STORED = "surface reflectance", "toa reflectance", "kelvin", "digital numbers"


@dataclass(frozen=True)
class BandInfo:
    """`role` and `unit` come from a Landsat product and can be relied on; `name` is whatever the file suggests."""

    name: str | None = None
    role: str | None = None
    unit: str | None = None
    date: int | None = None  # 1 for the earliest date of a stack, where it has several and their order is known

    @property
    def title(self) -> str | None:
        word = self.role or self.name
        return f"{word} of date {self.date}" if word and self.date else word


@dataclass(frozen=True)
class BandStatistics:
    """The 2nd, 50th and 98th percentiles of a band's values."""

    low: float
    median: float
    high: float

    @classmethod
    def of(cls, values: Array) -> "BandStatistics":
        return cls(*(rounded(value, 4) for value in np.percentile(values, [2, 50, 98])))
