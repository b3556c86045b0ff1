"""The table of shapes and attributes that every vector format is read into."""

import unicodedata
from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from rasterio.crs import CRS

from geneo.arrays import Array
from geneo.options.sources import Source
from geneo.text.numbers import spell

Fields = dict[str, list[str]]  # by field name, each shape's value as text, which is empty for none
Columns = dict[str, np.ma.MaskedArray]  # by field name, each shape's value in its own type, which is masked for none
_NO_VALUE = ("na", "n/a", "#n/a", "nan", "null", "#div/0!", "#ref!", "#value!", "#name?", "#num!")


@dataclass(frozen=True)
class ShapeTable:
    """A file's shapes, as Shapely geometries, with their attributes.

    If `crs` is None, the shapes are in the scene's CRS. `paths` are the files that they were read from. `stored`
    holds the attributes as the file has them, if its format has types.
    """

    geometries: Array
    fields: Fields
    crs: CRS | None
    paths: list[Source]
    dropped: dict[str, int] = field(default_factory=dict)  # rows that gave no shape, by reason
    stored: Columns = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.geometries)

    def only(self, geometries: Array) -> "ShapeTable":
        """A table of other geometries from the same file, without attributes."""
        return replace(self, geometries=geometries, fields={}, stored={})

    @property
    def attributes(self) -> Columns:
        """The attributes as they are stored, or else as text."""
        return self.stored or {
            name: np.ma.masked_object(np.array(texts, object), "") for name, texts in self.fields.items()
        }

    @property
    def lacks_shape(self) -> Array:
        """A flag on each feature that has no geometry, or one with a corner that is not finite."""
        with np.errstate(invalid="ignore"):
            measures = np.column_stack([shapely.bounds(self.geometries), shapely.length(self.geometries)])
        return np.asarray(~np.isfinite(measures).all(axis=1))


def field_text(value: object) -> str:
    """Convert an attribute's value to normalised text. Missing values, such as NULL or #N/A, become empty."""
    if value is None:
        return ""
    if isinstance(value, int):
        return str(int(value))  # True becomes 1
    text = spell(value) if isinstance(value, float) else " ".join(str(value).split())
    return "" if text.lower() in _NO_VALUE else unicodedata.normalize("NFC", text)
