"""Shapes and their attributes, as any vector file gives them."""

from dataclasses import dataclass
from pathlib import Path

from rasterio.crs import CRS

from geneo.arrays import Array
from geneo.text.numbers import spell

Fields = dict[str, list[str]]  # by field name, each shape's value as text, which is empty for none
_NO_VALUE = ("na", "n/a", "#n/a", "nan", "null")


@dataclass(frozen=True)
class ShapeTable:
    """`geometries` are Shapely's. No `crs` means the scene's. `paths` are the files behind it."""

    geometries: Array
    fields: Fields
    crs: CRS | None
    paths: list[Path]

    def __len__(self) -> int:
        return len(self.geometries)


def field_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, int):
        return str(int(value))  # True becomes 1
    text = spell(value) if isinstance(value, float) else " ".join(str(value).split())
    return "" if text.lower() in _NO_VALUE else text
