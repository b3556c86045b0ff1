"""Points from a CSV file, with numbers as spreadsheets in any country write them."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from rasterio.crs import CRS

from geneo.errors import GeneoError, concerning
from geneo.labels.shapes import ShapeTable, field_text
from geneo.text.numbers import number
from geneo.text.table import Table, read_table


class _AxisNames(NamedTuple):
    x: tuple[str, ...]
    y: tuple[str, ...]


_DEGREES = _AxisNames(x=("lon", "long", "lng", "longitude"), y=("lat", "latitude"))
_METRES = _AxisNames(
    x=("x", "easting", "east", "point_x", "xcoord"),
    y=("y", "northing", "north", "point_y", "ycoord"),
)
_UNIT_IN_BRACKETS = re.compile(r"\s*[(\[].*")
_SPACE_BETWEEN_THOUSANDS = re.compile(r"(?<=\d)[ '](?=\d{3})")
_POINTS_BETWEEN_THOUSANDS = re.compile(r"-?\d{1,3}(\.\d{3})+,\d+|-?\d{1,3}(\.\d{3}){2,}")
_COMMAS_BETWEEN_THOUSANDS = re.compile(r"-?\d{1,3}(,\d{3})+\.\d+|-?\d{1,3}(,\d{3}){2,}")
_SURELY_DECIMAL_COMMA = re.compile(r"-?(\d{4,},\d+|\d+,(\d\d?|\d{4,}))")
_SHORT_DECIMAL_COMMA = re.compile(r"^(-?\d+),(\d\d?)$")


def _axis_columns(header: Iterable[str], names: _AxisNames) -> list[str]:
    """The x and y columns, or nothing unless both are there."""
    by_plain_name = {_UNIT_IN_BRACKETS.sub("", column).replace(" ", "_"): column for column in header}
    x = [by_plain_name[name] for name in names.x if name in by_plain_name]
    y = [by_plain_name[name] for name in names.y if name in by_plain_name]
    if x and y:
        return [x[0], y[0]]
    return []


def _has_coordinates(header: list[str]) -> bool:
    return bool(_axis_columns(header, _DEGREES) or _axis_columns(header, _METRES))


def _without_thousands_separators(cell: str) -> str:
    cell = _SPACE_BETWEEN_THOUSANDS.sub("", cell)
    if _POINTS_BETWEEN_THOUSANDS.fullmatch(cell):
        return cell.replace(".", "").replace(",", ".")
    if _COMMAS_BETWEEN_THOUSANDS.fullmatch(cell):
        return cell.replace(",", "")
    return cell


def _coordinates(table: Table, column: str) -> list[float]:
    cells = table.columns[column]
    # One value that can only have a decimal comma, such as 635000,5, settles it for 35,123 as well.
    has_decimal_commas = table.delimiter == ";" or any(map(_SURELY_DECIMAL_COMMA.fullmatch, cells))
    values = []
    for line, cell in zip(table.lines, cells, strict=True):
        text = _without_thousands_separators(cell)
        if has_decimal_commas:
            text = text.replace(",", ".")
        with concerning(f"line {line}, column {column}"):
            values.append(number(text))
    return values


def read_points(path: Path) -> ShapeTable:
    table = read_table(path, _has_coordinates)
    if table is None:
        raise GeneoError(f"{path}: has no header row with coordinates; name the columns lon and lat, or x and y")
    degrees = _axis_columns(table.columns, _DEGREES)
    metres = _axis_columns(table.columns, _METRES)
    x_column, y_column = degrees or metres
    with concerning(path):
        points = shapely.points(_coordinates(table, x_column), _coordinates(table, y_column))

    fields = {}
    for name, cells in table.columns.items():
        if name not in degrees + metres:
            fields[name] = [field_text(_SHORT_DECIMAL_COMMA.sub(r"\1.\2", cell)) for cell in cells]
    crs = CRS.from_epsg(4326) if degrees else None
    return ShapeTable(np.asarray(points), fields, crs, [path])
