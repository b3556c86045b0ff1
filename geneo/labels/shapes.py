"""Shapes and their attributes, as any vector file gives them."""

import unicodedata
from dataclasses import dataclass, field

import numpy as np
import shapely
from rasterio.crs import CRS

from geneo.arrays import Array
from geneo.options.sources import Source
from geneo.text.numbers import spell

Fields = dict[str, list[str]]  # by field name, each shape's value as text, which is empty for none
_NO_VALUE = ("na", "n/a", "#n/a", "nan", "null", "#div/0!", "#ref!", "#value!", "#name?", "#num!")


@dataclass(frozen=True)
class ShapeTable:
    """`geometries` are Shapely's. No `crs` means the scene's. `paths` are the files behind it."""

    geometries: Array
    fields: Fields
    crs: CRS | None
    paths: list[Source]
    dropped: dict[str, int] = field(default_factory=dict)  # rows that gave no shape, by reason

    def __len__(self) -> int:
        return len(self.geometries)

    @property
    def lacks_shape(self) -> Array:
        """A flag on each feature without a geometry, or with one that has no place."""
        return np.asarray(~np.isfinite(shapely.bounds(self.geometries)).all(axis=1))


def field_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, int):
        return str(int(value))  # True becomes 1
    text = spell(value) if isinstance(value, float) else " ".join(str(value).split())
    return "" if text.lower() in _NO_VALUE else unicodedata.normalize("NFC", text)
