"""The spectral indices, such as NDVI, that are normalised differences of two bands."""

import re
from typing import NamedTuple

from geneo.periods import TAG

_INDICES = {
    ("nir", "red"): "NDVI",
    ("nir", "swir2"): "NBR",
    ("nir", "swir1"): "NDMI",
    ("green", "nir"): "NDWI",
    ("green", "swir1"): "MNDWI",
    ("swir1", "swir2"): "NBR2",
    ("green", "red"): "NGRDI",
    ("nir", "rededge1"): "NDRE",
}
_ROLE_AND_DATE = re.compile(rf"(?P<role>[a-z\d]+?)(?:_broad)?(?P<date>_(?:\d+|{TAG}))?", re.IGNORECASE)


class Index(NamedTuple):
    """A named spectral index. `sign` is -1 if its two bands are in the opposite order to the usual one."""

    name: str
    sign: int

    def __str__(self) -> str:
        return self.name if self.sign > 0 else f"-{self.name}"


def index_of(first: str, second: str) -> Index | None:
    """The named index that equals (first - second) / (first + second), or None if there is none.

    `first` and `second` are bands' names, such as nir, nir_2 or nir_Aug. Both must be of the same date.
    """
    a = _ROLE_AND_DATE.fullmatch(first)
    b = _ROLE_AND_DATE.fullmatch(second)
    if a is None or b is None or a["date"] != b["date"]:
        return None
    as_given = (a["role"].lower(), b["role"].lower())
    for sign, roles in ((1, as_given), (-1, (as_given[1], as_given[0]))):
        if roles in _INDICES:
            return Index(_INDICES[roles] + (a["date"] or ""), sign)
    return None
