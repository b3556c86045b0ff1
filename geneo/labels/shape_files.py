"""Reads shapes from the vector files that GDAL knows, or from a table of points."""

import warnings
import zipfile
from dataclasses import replace
from pathlib import Path

import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from rasterio.crs import CRS
from rasterio.errors import CRSError

from geneo.errors import GeneoError, UsageError, excerpt, listing, suggest, unreadable
from geneo.labels.formats import is_table
from geneo.labels.point_tables import read_points
from geneo.labels.shapes import ShapeTable, field_text
from geneo.options.shared import LabelOptions
from geneo.raster.gdal import is_unknown_format

_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")
_ZIPPED_SUFFIXES = (".shp", ".gpkg", ".geojson")
_DATE_KIND = "M"  # NumPy's; a date is no class


def read_shapes(path: Path, options: LabelOptions) -> ShapeTable:
    shapes = read_points(path) if is_table(path) else _read_layer(path, options.layer)
    if len(shapes) == 0:
        raise GeneoError(f"{path}: has no features; check that it is the right file")
    if options.labels_crs is None:
        return shapes
    try:
        return replace(shapes, crs=CRS.from_user_input(options.labels_crs))
    except (CRSError, ValueError):
        raise UsageError(f"--labels-crs '{options.labels_crs}' is not a known CRS; write it like EPSG:32617") from None


def _gdal_sources(path: Path) -> list[str]:
    """What GDAL should open: the file, or each vector file in a zip, in whatever folder."""
    if path.suffix.lower() != ".zip":
        return [str(path.resolve())]
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
    return [f"/vsizip/{path.resolve()}/{name}" for name in names if name.lower().endswith(_ZIPPED_SUFFIXES)]


def _layers_with_shapes(path: Path) -> dict[str, str]:
    """By layer name, the source that holds it."""
    layers = {}
    for source in _gdal_sources(path):
        for name, geometry_type in pyogrio.list_layers(source):
            if geometry_type:
                layers[name] = source
    return layers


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


def _read_layer(path: Path, wanted: str | None) -> ShapeTable:
    try:
        open(path, "rb").close()  # the system says why it cannot be read, which GDAL does not
        with warnings.catch_warnings(action="ignore"):
            layers = _layers_with_shapes(path)
            layer = _choose_layer(path, list(layers), wanted)
            about, _, geometries, columns = pyogrio.raw.read(layers[layer], layer=layer, force_2d=True)
    except OSError as error:
        raise unreadable(path, error) from None
    except (DataSourceError, DataLayerError, zipfile.BadZipFile, UnicodeError) as error:
        cause = "" if is_unknown_format(error) else f" ({excerpt(str(error), 120)})"
        raise GeneoError(f"{path}: is not a readable vector file{cause}; check that it is whole") from None

    fields = {
        name: [field_text(value) for value in column.tolist()]
        for name, column in zip(about["fields"], columns, strict=True)
        if column.dtype.kind != _DATE_KIND
    }
    paths = [path]
    if path.suffix == ".shp":
        paths += [path.with_suffix(suffix) for suffix in _SHAPEFILE_PARTS]
    crs = CRS.from_user_input(about["crs"]) if about["crs"] else None
    return ShapeTable(shapely.from_wkb(geometries, on_invalid="fix"), fields, crs, paths)
