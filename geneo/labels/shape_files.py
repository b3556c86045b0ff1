"""Reads shapes from the vector files that GDAL knows, or from a table of points."""

import logging
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from rasterio.crs import CRS
from rasterio.errors import CRSError

from geneo import limits
from geneo.arrays import Array
from geneo.errors import GeneoError, UsageError, excerpt, listing, suggest, unreadable
from geneo.labels.formats import (
    FRAME_ROW_FIELD,
    KML_SUFFIXES,
    SHAPE_SUFFIXES,
    WORKBOOK_SUFFIXES,
    file_and_layer,
    is_table,
    vector_files,
)
from geneo.labels.point_tables import has_shapes, table_shapes
from geneo.labels.shapes import Columns, Fields, ShapeTable, field_text
from geneo.options.shared import LabelOptions
from geneo.options.sources import Source
from geneo.raster.gdal import is_unknown_format
from geneo.text.columns import amount
from geneo.text.decode import read_text, utf8_repairs
from geneo.text.numbers import EXACT_INTEGERS
from geneo.text.table import tab_separated

log = logging.getLogger(__name__)
_DATE_KIND = "M"  # NumPy's dtype kind for dates, which are never classes
_DATABASE_SUFFIXES = (".gpkg", ".gdb", ".sqlite")
_FOLDER_FIELD = "folder"
_KML_STYLE_FIELDS = ("id", "altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon")
_REPEAT_MARK = re.compile(r" \(#\d+\)$")  # what GDAL appends to the name of a folder that repeats
_GPX_VERTEX_LAYERS = ("route_points", "track_points")
_HARMLESS_WARNING = re.compile(
    r"Measured \(M\)|Several features with id|More than one layer|[Nn]on closed ring|winding"
)


class _Layer(NamedTuple):
    source: str  # what GDAL opens
    name: str
    number: int  # the layer's index, since KML folders may share a name


def read_shapes(source: Source, options: LabelOptions) -> ShapeTable:
    """Read the shapes and attributes of a vector file or a table, and apply --labels-crs.

    A layer that the source names, as in FILE#LAYER, comes before that of --layer.
    """
    path, layer = file_and_layer(source)
    if is_table(path) and isinstance(path, Path):
        shapes = table_shapes(read_text(path, limits.CSV_BYTES), path)
    else:
        shapes = _read_with_gdal(path, layer or options.layer)
    if len(shapes) == 0:
        raise GeneoError(f"{path}: has no features; check that it is the right file")
    if unreadable_count := int(shapes.lacks_shape.sum()):
        log.warning("%s: %s had no readable shape; repair the file", path, amount(unreadable_count, "features"))
    if options.labels_crs is None:
        return shapes
    try:
        return replace(shapes, crs=CRS.from_user_input(options.labels_crs))
    except (CRSError, ValueError):
        raise UsageError(f"--labels-crs '{options.labels_crs}' is not a known CRS; write it like EPSG:32617") from None


def _gdal_sources(path: Source) -> list[str]:
    """The names that GDAL should open: the file, or each vector file in a zip, in whatever folder."""
    if not isinstance(path, Path):
        return [str(path)]
    if not path.is_dir():
        open(path, "rb").close()  # the system says why it cannot be read, which GDAL does not
    if path.suffix.lower() != ".zip":
        return [str(path.resolve())]
    with zipfile.ZipFile(path) as archive:
        names = [re.sub(r"(?i)(?<=\.gdb)/.*", "", name) for name in archive.namelist() if "__MACOSX" not in name]
    members = [name for name in dict.fromkeys(names) if name.lower().endswith(SHAPE_SUFFIXES)]
    return [f"/vsizip/{path.resolve()}/{name}" for name in members]


def _layers(path: Source, with_shapes: bool) -> list[_Layer]:
    layers = []
    for source in _gdal_sources(path):
        for number, (name, geometry_type) in enumerate(pyogrio.list_layers(source)):
            if geometry_type or not with_shapes:
                layers.append(_Layer(source, name, number))
    return layers


def _is_in_use(layer: _Layer) -> bool:
    """Whether a layer has features, and is not just the vertices of a GPX file's routes or tracks."""
    if layer.name in _GPX_VERTEX_LAYERS:
        return False
    return bool(pyogrio.read_info(layer.source, layer=layer.number, force_feature_count=True)["features"])


def _named_layer(path: Source, layers: list[_Layer], wanted: str) -> _Layer:
    for layer in layers:
        if layer.name.casefold() == wanted.casefold():
            return layer
    raise GeneoError(f"{path}: has no layer '{wanted}'; {suggest(wanted, [layer.name for layer in layers])}")


def _only_layer(path: Source, layers: list[_Layer]) -> _Layer:
    if not layers:
        raise GeneoError(f"{path}: has no layer of shapes; check that it is the right file")
    if len(layers) > 1:
        names = [layer.name for layer in layers]
        raise GeneoError(f"{path}: has several layers ({listing(names)}); name one, as in '{path}#{names[0]}'")
    return layers[0]


def _with_nulls_masked(column: Array, stored_type: str) -> np.ma.MaskedArray:
    """A column in the type that its file gives it. pyogrio turns whole numbers into floats if one of them is null."""
    if column.dtype == object:
        return np.ma.array(column, mask=[value is None for value in column])
    is_null = np.isnan(column)
    if column.dtype.kind == "f":
        with np.errstate(invalid="ignore"):  # the largest integer is rounded to beyond its type
            column = np.where(is_null, 0, column).astype(stored_type)
    return np.ma.array(column, mask=is_null)


def _columns(about: dict[str, Any], arrays: Sequence[Array], path: Source) -> Columns:
    """The attribute columns that pyogrio has read, by name.

    GDAL reads a file that does not name its encoding as Latin-1. Most such files are UTF-8, so their text is repaired.
    """
    text_columns = [column for column in arrays if column.dtype == object]
    texts = {*about["fields"], *(value for column in text_columns for value in column if isinstance(value, str))}
    if repairs := utf8_repairs(texts):
        log.info("%s does not name its encoding, and was read as UTF-8", path)
        for column in text_columns:
            for row, value in enumerate(column):
                if isinstance(value, str):
                    column[row] = repairs.get(value, value)
    names = [repairs.get(name, name) for name in about["fields"]]
    return dict(zip(names, map(_with_nulls_masked, arrays, about["dtypes"]), strict=True))


def _fields(columns: Columns) -> Fields:
    """Convert attribute columns to text, and leave out dates."""
    return {
        field_text(name): list(map(field_text, column.tolist()))
        for name, column in columns.items()
        if column.dtype.kind != _DATE_KIND
    }


def _restore_long_integers(layer: _Layer, columns: Columns) -> None:
    """Read again, without their nulls, the columns whose numbers were rounded as floats."""
    for name, column in columns.items():
        if column.dtype.kind == "i" and column.mask.any() and np.abs(column.data, dtype=float).max() >= EXACT_INTEGERS:
            quoted = name.replace('"', '""')
            *_, (values,) = pyogrio.raw.read(
                layer.source, layer=layer.number, columns=[name], read_geometry=False, where=f'"{quoted}" IS NOT NULL'
            )
            column[~column.mask] = values


def _key_column(layer: _Layer, keys: Array) -> Columns:
    """A database's own numbers for its features, such as fid or OBJECTID, which a GIS shows as an attribute."""
    if not layer.source.lower().endswith(_DATABASE_SUFFIXES):
        return {}
    name = pyogrio.read_info(layer.source, layer=layer.number)["fid_column"]
    return {name: np.ma.array(keys)} if name and name != FRAME_ROW_FIELD else {}


def _shapes_of(layer: _Layer, path: Source) -> ShapeTable:
    about, keys, geometries, arrays = pyogrio.raw.read(
        layer.source, layer=layer.number, force_2d=True, return_fids=True
    )
    columns = _columns(about, arrays, path)
    _restore_long_integers(layer, columns)
    if path.suffix.lower() in KML_SUFFIXES:
        columns = {name: column for name, column in columns.items() if name not in _KML_STYLE_FIELDS}
    crs = CRS.from_user_input(about["crs"]) if about["crs"] else None
    shapes = shapely.from_wkb(geometries, on_invalid="fix")
    return ShapeTable(shapes, _fields(columns), crs, vector_files(path), stored=_key_column(layer, keys) | columns)


def _folders_as_one(layers: list[_Layer], path: Source) -> ShapeTable:
    """Join the folders of a KML file into one table, with the folder's name as a field.

    Google Earth's users keep a folder for each class.
    """
    tables = [_shapes_of(layer, path) for layer in layers]
    fields: Fields = {_FOLDER_FIELD: []}
    fields |= {name: [] for table in tables for name in table.fields}
    for layer, table in zip(layers, tables, strict=True):
        layer_fields = table.fields | {_FOLDER_FIELD: [field_text(_REPEAT_MARK.sub("", layer.name))] * len(table)}
        for name, values in fields.items():
            values += layer_fields.get(name, [""] * len(table))
    geometries = np.concatenate([table.geometries for table in tables])
    return replace(tables[0].only(geometries), fields=fields)


def _sheet_text(layer: _Layer, path: Source) -> str:
    """A spreadsheet's sheet as tab-separated text.

    GDAL takes the first row for the header or not, as it sees fit, so the field names count as a row.
    """
    about, _, _, columns = pyogrio.raw.read(layer.source, layer=layer.number, read_geometry=False)
    fields = _fields(_columns(about, columns, path))
    return tab_separated([list(fields), *zip(*fields.values(), strict=True)])


def _read_sheet(path: Source, wanted: str | None) -> ShapeTable:
    sheets = _layers(path, with_shapes=False)
    if wanted is None and len(sheets) > 1:
        sheets = [sheet for sheet in sheets if has_shapes(_sheet_text(sheet, path), path)] or sheets[:1]
    sheet = _named_layer(path, sheets, wanted) if wanted else _only_layer(path, sheets)
    return table_shapes(_sheet_text(sheet, path), path)


def _read_layers(path: Source, wanted: str | None) -> ShapeTable:
    layers = _layers(path, with_shapes=True)
    if wanted and layers:
        return _shapes_of(_named_layer(path, layers, wanted), path)
    if len(layers) > 1:
        layers = [layer for layer in layers if _is_in_use(layer)] or layers[:1]
    if len(layers) > 1 and path.suffix.lower() in KML_SUFFIXES:
        return _folders_as_one(layers, path)
    return _shapes_of(_only_layer(path, layers), path)


@contextmanager
def _reading(path: Source) -> Iterator[None]:
    """Turn GDAL's errors into messages, and pass on its serious warnings.

    GDAL may only warn about a feature that it cannot parse.
    """
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield
    except OSError as error:
        raise unreadable(path, error) from None
    except (DataSourceError, DataLayerError, zipfile.BadZipFile, UnicodeError) as error:
        cause = "" if is_unknown_format(error) else f" ({excerpt(str(error), 120)})"
        raise GeneoError(
            f"{path}: is not a readable vector file{cause}; check that it is whole, or convert it to a GeoPackage"
        ) from None
    messages = [str(each.message) for each in caught if each.category is RuntimeWarning]
    if serious := [message for message in messages if not _HARMLESS_WARNING.search(message)]:
        log.warning("%s: some of it may not have been read (%s); repair the file", path, excerpt(serious[0], 120))


def _read_with_gdal(path: Source, wanted: str | None) -> ShapeTable:
    with _reading(path):
        if is_table(path) or path.suffix.lower() in WORKBOOK_SUFFIXES:
            return _read_sheet(path, wanted)
        return _read_layers(path, wanted)


def read_fields(path: Path) -> Fields:
    """Read the columns of a table without shapes, such as a .dbf file."""
    with _reading(path):
        about, _, _, columns = pyogrio.raw.read(path, read_geometry=False)
        return _fields(_columns(about, columns, path))
