"""Decides whether `sample` may replace a file. Checking points takes days, so it has to be known as untouched.

A sample is known by its seal. One from release 0.2.0 has none, and has to look in every way as that release wrote it.
"""

import sqlite3
from pathlib import Path

import numpy as np
import shapely

from geneo import limits
from geneo.errors import GeneoError
from geneo.jobs.accuracy.geopackages import is_being_edited, unedited_rows
from geneo.jobs.accuracy.point_files import (
    CHECKED_FIELD,
    DEGREE_DECIMALS,
    LAYER,
    Fields,
    point_fields,
    text_content,
)
from geneo.jobs.accuracy.records import has_unbroken_seal
from geneo.jobs.accuracy.rounding import at_pixel_centres, decimals
from geneo.labels.shape_files import read_shapes
from geneo.labels.shapes import ShapeTable, field_text
from geneo.legend.classes import MapClass
from geneo.options.shared import LabelOptions
from geneo.raster.grid import Grid

_LARGEST_BYTES = 2 * limits.CSV_BYTES  # more than the largest sample has
_FEWEST_DECIMALS = 6  # that one of a point's coordinates has, unless somebody typed or rounded it


def _fields_as_written(shapes: ShapeTable) -> Fields:
    """The fields that a sample with the strata of these shapes was written with."""
    codes = [int(code) for code in shapes.fields["stratum"]]
    names = dict(zip(codes, shapes.fields.get("stratum_name", [""] * len(codes)), strict=True))
    return point_fields([MapClass(code, names[code] or None) for code in codes])


def _is_untouched_without_a_seal(path: Path, content: bytes, shapes: ShapeTable, grid: Grid) -> bool:
    fields = _fields_as_written(shapes)
    if shapes.fields != {name: list(map(field_text, values)) for name, values in fields.items()}:
        return False
    x, y = shapely.get_x(shapes.geometries), shapely.get_y(shapes.geometries)
    is_centred = at_pixel_centres(x, y, shapes.crs, grid)
    is_of_another_grid = is_centred.mean() <= 0.5
    if not (is_centred.all() or is_of_another_grid):
        return False
    if path.suffix.lower() == ".gpkg":
        return unedited_rows(path, LAYER) == len(shapes)

    most_decimals = np.maximum(decimals(x), decimals(y))
    if is_of_another_grid and not ((most_decimals >= _FEWEST_DECIMALS) & (most_decimals <= DEGREE_DECIMALS)).all():
        return False
    return content == text_content(path, x, y, bool(shapes.crs), fields)


def _reason_to_keep(path: Path, grid: Grid) -> str | None:
    unknown = "is not a sample just as geneo wrote it, and may hold someone's work"
    if is_being_edited(path):
        return "is being edited in another program"
    if path.stat().st_size > _LARGEST_BYTES:
        return unknown
    try:
        content = path.read_bytes()
        if not content or has_unbroken_seal(content):
            return None
        shapes = read_shapes(path, LabelOptions())
        if any(shapes.fields.get(CHECKED_FIELD, ())):
            return "has points that someone has checked"
        return None if _is_untouched_without_a_seal(path, content, shapes, grid) else unknown
    except (GeneoError, OSError, KeyError, ValueError, sqlite3.Error):
        return unknown


def require_replaceable(path: Path, grid: Grid) -> None:
    """Refuse to replace a file, unless it is empty or an untouched sample. `grid` is that of the map to sample."""
    if path.is_file() and (reason := _reason_to_keep(path, grid)):
        raise GeneoError(f"{path}: {reason}; move it aside, or give the output another name")
