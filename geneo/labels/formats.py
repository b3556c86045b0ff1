"""Which kind of file holds labels or a mask, by its name."""

from pathlib import Path

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_SHAPE_SUFFIXES = (
    ".geojson", ".geojsonl", ".json", ".gpkg", ".shp", ".shz", ".zip", ".fgb", ".kml", ".gml", ".sqlite",
)  # fmt: skip


def is_table(path: Path) -> bool:
    return path.suffix.lower() in _TABLE_SUFFIXES


def is_vector(path: Path) -> bool:
    """Whether it holds shapes, or a table of points. Anything else is taken for a raster."""
    return path.suffix.lower() in _SHAPE_SUFFIXES or is_table(path)
