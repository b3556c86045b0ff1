"""Tells from a file's name which format of labels or mask it holds, and which files belong with it."""

import os
import re
from pathlib import Path

from geneo.options.sources import Source, as_source

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".ods", ".xls")
KML_SUFFIXES = (".kml", ".kmz")
SHAPE_SUFFIXES = (
    ".geojson", ".geojsonl", ".geojsons", ".topojson", ".gpkg", ".shp", ".shz", ".fgb", ".gml", ".sqlite", ".gpx",
    ".gdb", ".tab", ".mif", ".dxf", ".jml", ".gmt", *KML_SUFFIXES,
)  # fmt: skip
_OTHER_SUFFIXES = (".json", ".zip")
_SIDECARS = {
    ".shp": (".dbf", ".shx", ".prj", ".cpg"),
    ".tab": (".dat", ".map", ".id"),
    ".mif": (".mid",),
    ".gpkg": (".gpkg-wal",),
}
FORMATS_IN_WORDS = "a raster, GeoPackage, GeoJSON, shapefile, KML, GPX, geodatabase, MapInfo file, workbook or CSV"
FRAME_ROW_FIELD = "geneo_row"  # numbers the rows in the temporary file of a data frame
_LAYER_MARK = re.compile(r"#|\|layername=")  # the second is how QGIS writes a layer's source


def is_table(path: Source) -> bool:
    return path.suffix.lower() in _TABLE_SUFFIXES


def _has_a_vector_suffix(path: Source) -> bool:
    return path.suffix.lower() in (*SHAPE_SUFFIXES, *_OTHER_SUFFIXES, *WORKBOOK_SUFFIXES, *_TABLE_SUFFIXES)


def file_and_layer(source: Source) -> tuple[Source, str | None]:
    """Split FILE#LAYER into the vector file and the layer's name. Any other source is a file without one."""
    text = str(source)
    for mark in () if os.path.lexists(text) else _LAYER_MARK.finditer(text):
        file = as_source(text[: mark.start()])
        if _has_a_vector_suffix(file):
            return file, text[mark.end() :]
    return source, None


def is_vector(source: Source) -> bool:
    """Whether a source holds shapes or a table of points. Anything else is taken for a raster."""
    file, _ = file_and_layer(source)
    return _has_a_vector_suffix(file)


def vector_files(path: Source) -> list[Source]:
    """A vector file and its sidecars, or a folder and its contents. Some of the sidecars may not exist."""
    if not isinstance(path, Path):
        return [path]
    if path.is_dir():
        return [path, *sorted(path.iterdir())]
    suffixes = _SIDECARS.get(path.suffix.lower(), ())
    return [path, *(path.with_suffix(spelt) for suffix in suffixes for spelt in (suffix, suffix.upper()))]
