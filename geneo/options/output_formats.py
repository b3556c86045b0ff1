"""The formats of outputs, and the check that an output's file name suits its format."""

import os
from pathlib import PurePath
from typing import NamedTuple

from geneo.errors import UsageError


class OutputFormat(NamedTuple):
    """A format that geneo writes. `converter` is a program to suggest to a user who wants another format."""

    name: str
    suffixes: tuple[str, ...]  # the usual one first
    converter: str = ""


GEOTIFF = OutputFormat("a GeoTIFF", (".tif", ".tiff"), "gdal_translate")
PNG = OutputFormat("a PNG picture", (".png",))
CSV = OutputFormat("CSV", (".csv", ".txt"))
TABLE = OutputFormat("CSV or a GeoPackage", (".csv", ".txt", ".gpkg"), "ogr2ogr")
HTML = OutputFormat("an HTML page", (".html", ".htm"))
MODEL = OutputFormat("a model in YAML", (".txt", ".yaml", ".yml"))

# Suffixes of formats that a user might ask for by mistake.
_OTHER_SUFFIXES = """
    .jpg .jpeg .jp2 .gif .bmp .webp .svg .eps .pdf
    .img .vrt .nc .hdf .h5 .zarr .asc .bil .bsq .bip .hdr .grd .rst .sdat .kea .ecw .sid .pix .mbtiles .xyz
    .gpkg .shp .geojson .kml .kmz .gml .gpx .fgb .gdb .tab .mif .dxf .sqlite .dbf
    .xlsx .xls .ods .tsv .parquet .json .xml .md .tex .doc .docx .odt .rtf .pptx
    .zip .gz .tgz .tar .bz2 .xz .7z .pkl .pickle .joblib .npy .npz .mat .onnx .py
"""
_KNOWN_SUFFIXES = {*_OTHER_SUFFIXES.split()}.union(*(each.suffixes for each in (GEOTIFF, PNG, CSV, HTML, MODEL)))


def require_format(path: str | os.PathLike[str], written: OutputFormat) -> None:
    """Refuse a file name whose suffix belongs to another format than `written`. An unknown suffix is allowed."""
    name = os.fspath(path)
    usual = written.suffixes[0]
    if name == "-":
        raise UsageError(f"-: {written.name} cannot go to standard output; name a {usual} file, and see --json")
    suffix = PurePath(name).suffix.lower()
    if suffix in _KNOWN_SUFFIXES and suffix not in written.suffixes:
        remedy = f"end its name in {usual}"
        if written.converter:
            remedy += f", and convert it with {written.converter}"
        raise UsageError(f"{name}: this output is {written.name}, and not {suffix}; {remedy}")
