"""Writes a GeoPackage of one layer, and tells later whether someone has worked on it."""

import io
import sqlite3
import warnings
from contextlib import closing
from pathlib import Path

import numpy as np
import pyogrio
import shapely
from rasterio.crs import CRS

from geneo.arrays import Array
from geneo.labels.shapes import Columns

_FIXED_DATE = "2000-01-01T00:00:00.000Z"  # replaces the time of writing, so that the inputs fix every byte
_VERSION = "1.2"  # of the format. With a later one, QGIS 3.22 warns that it may support the file only in part.
_JOURNALS = ("-wal", "-journal")  # where a GIS keeps the edits to a GeoPackage that it still has open


def geopackage(layer: str, kind: str, geometries: Array, crs: CRS | None, columns: Columns, **options: str) -> bytes:
    """The content of a GeoPackage whose layer has geometries of one `kind`. `options` are GDAL's for the layer."""
    buffer = io.BytesIO()
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": _FIXED_DATE})
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.raw.write(
                buffer,
                shapely.to_wkb(geometries),
                [column.data for column in columns.values()],
                list(columns),
                [np.ma.getmaskarray(column) for column in columns.values()],
                driver="GPKG",
                layer=layer,
                geometry_type=kind,
                crs=crs.to_wkt() if crs else None,
                dataset_options={"VERSION": _VERSION},
                layer_options=options,
            )
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": None})
    return buffer.getvalue()


def is_being_edited(path: Path) -> bool:
    journals = [Path(f"{path.resolve()}{suffix}") for suffix in _JOURNALS]
    return any(journal.exists() and journal.stat().st_size for journal in journals)


def unedited_rows(path: Path, layer: str) -> int | None:
    """The highest row number in a GeoPackage that has only this layer, with the time that it began with.

    It is None for any other GeoPackage.
    """
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as database:
        tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
        layers = database.execute("SELECT table_name, last_change FROM gpkg_contents").fetchall()
        row_counts = dict(database.execute("SELECT name, seq FROM sqlite_sequence").fetchall())
    others = {name for name in tables if not name.startswith(("gpkg_", f"rtree_{layer}_", "sqlite_"))}
    is_unedited = (others, layers, list(row_counts)) == ({layer}, [(layer, _FIXED_DATE)], [layer])
    return row_counts[layer] if is_unedited else None
