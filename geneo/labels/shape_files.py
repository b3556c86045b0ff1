"""Shapes and their attributes, from vector files and from CSV files of points."""

import logging
import re
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from rasterio.crs import CRS
from rasterio.errors import CRSError

from geneo.arrays import Array
from geneo.errors import GeneoError, UsageError, concerning, excerpt, listing, suggest, unreadable
from geneo.labels.labels import TABLE_SUFFIXES
from geneo.options import LabelOptions
from geneo.text.numbers import number, spell
from geneo.text.table import Table, read_table

log = logging.getLogger(__name__)
_DEGREES = (("lon", "long", "lng", "longitude"), ("lat", "latitude"))
_METRES = (("x", "easting", "east", "point_x", "xcoord"), ("y", "northing", "north", "point_y", "ycoord"))
_NO_VALUE = ("", "na", "n/a", "#n/a", "nan", "null")


@dataclass(frozen=True)
class Features:
    """Shapely geometries, and per field each one's value as text ('' for none). No `crs` means the scene's."""

    shapes: Array
    fields: dict[str, list[str]]
    crs: CRS | None
    paths: list[Path]


def read_features(path: Path, options: LabelOptions) -> Features:
    features = _read_points(path) if path.suffix.lower() in TABLE_SUFFIXES else _read_layer(path, options.layer)
    if not len(features.shapes):
        raise GeneoError(f"{path}: has no features; check that it is the right file")
    if options.labels_crs is None:
        return features
    try:
        crs = CRS.from_user_input(options.labels_crs)
    except (CRSError, ValueError):
        raise UsageError(f"--labels-crs '{options.labels_crs}' is not a known CRS; write it like EPSG:32617") from None
    return Features(features.shapes, features.fields, crs, features.paths)


def _text(value: object) -> str:
    if isinstance(value, bool | int):
        return str(int(value))
    text = "" if value is None else spell(value) if isinstance(value, float) else " ".join(str(value).split())
    return "" if text.lower() in _NO_VALUE else text


def _sources(path: Path) -> list[str]:
    """What GDAL should open: the file, or each shapefile in a zip, in whatever folder."""
    if path.suffix.lower() != ".zip":
        return [str(path.resolve())]
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
    return [
        f"/vsizip/{path.resolve()}/{name}" for name in names if name.lower().endswith((".shp", ".gpkg", ".geojson"))
    ]


def _read_layer(path: Path, wanted: str | None) -> Features:
    try:
        open(path, "rb").close()
        with warnings.catch_warnings(action="ignore"):
            layers = {name: source for source in _sources(path) for name, kind in pyogrio.list_layers(source) if kind}
            layer = _choose_layer(path, list(layers), wanted)
            about, _, geometry, columns = pyogrio.raw.read(layers[layer], layer=layer, force_2d=True)
    except OSError as error:
        raise unreadable(path, error) from None
    except (DataSourceError, DataLayerError, zipfile.BadZipFile, UnicodeError) as error:
        cause = "" if "not recognized as" in str(error) else f" ({excerpt(str(error), 120)})"
        raise GeneoError(f"{path}: is not a readable vector file{cause}; check that it is whole") from None
    fields = {
        name: [_text(value) for value in column.tolist()]
        for name, column in zip(about["fields"], columns, strict=True)
        if column.dtype.kind != "M"
    }
    parts = [path.with_suffix(suffix) for suffix in (".dbf", ".shx", ".prj", ".cpg")] if path.suffix == ".shp" else []
    crs = CRS.from_user_input(about["crs"]) if about["crs"] else None
    return Features(shapely.from_wkb(geometry, on_invalid="fix"), fields, crs, [path, *parts])


def _choose_layer(path: Path, layers: list[str], wanted: str | None) -> str:
    if not layers:
        raise GeneoError(f"{path}: has no layer of shapes; check that it is the right file")
    if wanted is None:
        if len(layers) > 1:
            raise GeneoError(f"{path}: has several layers ({listing(layers)}); name one with --layer")
        return layers[0]
    for layer in layers:
        if layer.casefold() == wanted.casefold():
            return layer
    raise GeneoError(f"{path}: has no layer '{wanted}'; {suggest(wanted, layers)}")


def _axes(header: list[str], names: tuple[tuple[str, ...], ...]) -> list[str]:
    """The x and y columns, if both are there. A unit in brackets is passed over."""
    bare = {re.sub(r"\s*[(\[].*", "", column).replace(" ", "_"): column for column in header}
    found = [next((bare[name] for name in axis if name in bare), "") for axis in names]
    return found if all(found) else []


def _read_points(path: Path) -> Features:
    table = read_table(path, lambda header: bool(_axes(header, _DEGREES) or _axes(header, _METRES)))
    if table is None:
        raise GeneoError(f"{path}: has no header row with coordinates; name the columns lon and lat, or x and y")
    degrees, metres = _axes(list(table.columns), _DEGREES), _axes(list(table.columns), _METRES)
    with concerning(path):
        x, y = (_coordinates(table, column) for column in degrees or metres)
    fields = {
        name: [_text(re.sub(r"^(-?\d+),(\d\d?)$", r"\1.\2", cell)) for cell in cells]
        for name, cells in table.columns.items()
        if name not in degrees + metres
    }
    return Features(np.asarray(shapely.points(x, y)), fields, CRS.from_epsg(4326) if degrees else None, [path])


def _coordinates(table: Table, column: str) -> list[float]:
    cells = table.columns[column]
    # One value that can only be a decimal comma, such as 635000,5, settles it for 35,123 as well.
    commas = table.delimiter == ";" or any(re.fullmatch(r"-?(\d{4,},\d+|\d+,(\d\d?|\d{4,}))", cell) for cell in cells)
    values = []
    for line, cell in zip(table.lines, cells, strict=True):
        plain = re.sub(r"(?<=\d)[ '](?=\d{3})", "", cell)
        if re.fullmatch(r"-?\d{1,3}(\.\d{3})+,\d+|-?\d{1,3}(\.\d{3}){2,}", plain):
            plain = plain.replace(".", "").replace(",", ".")
        elif re.fullmatch(r"-?\d{1,3}(,\d{3})+\.\d+|-?\d{1,3}(,\d{3}){2,}", plain):
            plain = plain.replace(",", "")
        with concerning(f"line {line}, column {column}"):
            values.append(number(plain.replace(",", ".") if commas else plain))
    return values
