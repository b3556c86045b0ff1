"""Writes the figures of zones as a CSV table, or as a GeoPackage with their shapes."""

import itertools
import logging
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geneo.arrays import Array
from geneo.errors import GeneoError, listing
from geneo.jobs.accuracy.geopackages import geopackage, is_being_edited, unedited_rows
from geneo.jobs.accuracy.zones.figures import ZoneFigures
from geneo.jobs.accuracy.zones.shapes import Zones, plain_values
from geneo.labels.labels import NO_CLASS
from geneo.labels.shapes import Columns
from geneo.legend.classes import MapClass, codes_of, name_key
from geneo.mapping.caveats import caveat_lines
from geneo.options.sources import Source
from geneo.raster.handwork import refuse_handwork
from geneo.text.table import csv_text, is_formula

log = logging.getLogger(__name__)
_LAYER = "zones"
_SHARE = "commonest_share"
_OTHER_AREAS = ("nodata", "uncovered", "total")
_DECIMALS = 6  # enough for the plots in a drone's map
_SHARE_DECIMALS = 4
_MOST_COLUMNS = 1998  # SQLite's limit, without the row's number and its geometry
_ROWS_AT_ONCE = 4096  # that are held as Python objects
_HEAD_BYTES = 2**20  # in which a table's header is looked for
_Named = list[tuple[str, np.ma.MaskedArray]]  # columns whose names may still clash


def _is_geopackage(path: Path) -> bool:
    return path.suffix.lower() == ".gpkg"


def _free_name(name: str, taken: Iterable[str]) -> str:
    """The name, with a number after it if it is taken. Databases do not tell upper from lower case."""
    keys = set(map(name_key, taken))
    candidates = itertools.chain([name], (f"{name}_{number}" for number in itertools.count(2)))
    return next(candidate for candidate in candidates if name_key(candidate) not in keys)


def _with_free_names(columns: _Named, path: Source) -> Columns:
    named: Columns = {}
    renamed = []
    for name, column in columns:
        free = _free_name(name, named)
        named[free] = column
        if free != name:
            renamed.append(free)
    if renamed:
        has_older_figures = any(name.startswith(_SHARE) for name in renamed)
        log.log(
            logging.WARNING if has_older_figures else logging.INFO,
            "%s has attributes with the names of other columns, so the later ones are called %s",
            path,
            listing(renamed, 4),
        )
    return named


def _class_headings(figures: ZoneFigures) -> list[str]:
    """What the columns call each class. A name that is not the only one of its kind gets the class's code."""
    keys = [name_key(name) for name in (*_OTHER_AREAS, *(entry.title for entry in figures.legend))]

    def heading(entry: MapClass) -> str:
        if not entry.name:
            return f"class_{entry.code}"
        return entry.name if keys.count(name_key(entry.name)) == 1 else f"{entry.name}_{entry.code}"

    return list(map(heading, figures.legend))


def _figure_columns(figures: ZoneFigures) -> _Named:
    """The columns of figures, each with a row per map and a column per zone."""
    areas = figures.areas
    headings = [*_class_headings(figures), *_OTHER_AREAS]
    amounts = [*np.moveaxis(areas.by_class, 2, 0), areas.nodata, areas.uncovered, areas.total]
    columns = [
        (f"{heading}_{figures.unit}", np.ma.array(values.round(_DECIMALS)))
        for heading, values in zip(headings, amounts, strict=True)
    ]
    has_no_class = figures.commonest == NO_CLASS
    of_commonest = {
        "commonest": figures.of_commonest([entry.title for entry in figures.legend]),
        "commonest_code": np.array([*codes_of(figures.legend), 0], np.int32)[figures.commonest],
        _SHARE: figures.commonest_share.round(_SHARE_DECIMALS),
    }
    return columns + [(name, np.ma.array(values, mask=has_no_class)) for name, values in of_commonest.items()]


def _zone_columns(zones: Zones, are_all_kept: bool) -> _Named:
    """The columns that say which zone a row is of: the one of --field, or else a number and all attributes."""
    if not zones.field:
        return [(_free_name("zone", zones.attributes), np.ma.array(zones.names)), *zones.attributes.items()]
    return [(name, column) for name, column in zones.attributes.items() if are_all_kept or name == zones.field]


def _plain(column: np.ma.MaskedArray) -> np.ma.MaskedArray:
    return np.ma.array(plain_values(column), object, mask=column.mask)


def long_table(figures: ZoneFigures, zones: Zones) -> Columns:
    """The table with a row for each zone and map."""
    columns = [
        (name, _plain(column).repeat(len(figures.maps))) for name, column in _zone_columns(zones, are_all_kept=False)
    ]
    if len(figures.maps) > 1:
        of_maps = {"map": [str(path) for path in figures.maps], "year": list(figures.years)}
        for name, values in of_maps.items():
            columns.append((name, np.ma.array(np.tile(np.array(values, object), len(zones)))))
    columns += [(name, values.T.reshape(-1)) for name, values in _figure_columns(figures)]
    return _with_free_names(columns, zones.path)


def rows_of(table: Columns) -> Iterator[tuple[Any, ...]]:
    """The rows of a table, as numbers and texts."""
    for start in range(0, len(next(iter(table.values()))), _ROWS_AT_ONCE):
        yield from zip(*(column[start : start + _ROWS_AT_ONCE].tolist() for column in table.values()), strict=True)


def _wide_table(figures: ZoneFigures, zones: Zones) -> Columns:
    """The table with a row for each zone, in which each map of a series has columns of its own."""
    columns = _zone_columns(zones, are_all_kept=True)
    endings = [f"_{name}" for name in figures.map_names] if len(figures.maps) > 1 else [""]
    of_figures = _figure_columns(figures)
    if len(columns) + len(endings) * len(of_figures) > _MOST_COLUMNS:
        raise GeneoError(f"a GeoPackage holds at most {_MOST_COLUMNS} columns; write a .csv file, or give fewer maps")
    for number, ending in enumerate(endings):
        columns += [(name + ending, values[number]) for name, values in of_figures]
    return _with_free_names(columns, zones.path)


def _can_number_rows(column: np.ma.MaskedArray) -> bool:
    return column.dtype.kind == "i" and not np.ma.is_masked(column) and bool((np.diff(column, prepend=0) > 0).all())


def _of_one_kind(geometries: Array) -> tuple[str, Array]:
    """The kind of geometry that a layer is to declare, and its geometries. Polygons among multipolygons become such."""
    kinds = shapely.get_type_id(geometries)
    found = set(kinds.tolist()) - {shapely.GeometryType.MISSING}
    if found == {shapely.GeometryType.POLYGON}:
        return "Polygon", geometries
    if found <= {shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON}:
        is_single = kinds == shapely.GeometryType.POLYGON
        geometries[is_single] = shapely.multipolygons(geometries[is_single, None])
        return "MultiPolygon", geometries
    return "Unknown", geometries


def _geopackage(figures: ZoneFigures, zones: Zones) -> bytes:
    columns = _wide_table(figures, zones)
    columns |= {name: _plain(column) for name, column in columns.items() if column.dtype == object}  # such as lists
    keeps_its_numbers = "fid" in columns and _can_number_rows(columns["fid"])
    names = {
        "FID": "fid" if keeps_its_numbers else _free_name("fid", columns),
        "GEOMETRY_NAME": _free_name("geom", columns),
    }
    description = "\n".join(caveat_lines(figures.caveats))
    kind, geometries = _of_one_kind(zones.geometries())
    return geopackage(_LAYER, kind, geometries, zones.features.crs, columns, DESCRIPTION=description, **names)


def _would_run(text: str) -> bool:
    return is_formula(text) and not text[1:].isdecimal()  # -99 is a usual code for a missing name


def table_content(path: Path, figures: ZoneFigures, zones: Zones) -> str | bytes:
    """The content of a GeoPackage or a CSV file, as the suffix of `path` asks.

    Names such as 007 are written as they are, so that the table can be joined to the zones' file.
    """
    if _is_geopackage(path):
        return _geopackage(figures, zones)
    table = long_table(figures, zones)
    return csv_text(itertools.chain([list(table)], rows_of(table)), needs_mark=_would_run)


def require_replaceable(path: Path) -> None:
    """Refuse to replace someone's work: a table of points, or any GeoPackage but an unedited one of zones."""
    with suppress(OSError, sqlite3.DatabaseError):  # then there is no file, or it is no GeoPackage
        if _is_geopackage(path) and path.is_file() and (is_being_edited(path) or unedited_rows(path, _LAYER) is None):
            raise GeneoError(
                f"{path}: is not a table just as geneo zones wrote it, and may hold someone's work; move it aside, "
                "or give the output another name"
            )
        with open(path, "rb") as file:
            if _SHARE.encode() not in file.readline(_HEAD_BYTES):  # zones may have attributes such as lon and lat
                refuse_handwork(path)
