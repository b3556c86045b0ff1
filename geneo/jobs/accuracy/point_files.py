"""Writes sample points for someone to check, each with an empty field for its true class."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from rasterio.crs import CRS

from geneo.arrays import Array
from geneo.errors import UsageError
from geneo.jobs.accuracy.geopackages import geopackage
from geneo.jobs.accuracy.records import RECORD_FIELD, Design, sealed
from geneo.labels.shapes import Columns
from geneo.legend.classes import MapClass
from geneo.raster.grid import Grid, is_on_earth, project
from geneo.text.table import csv_text

CHECKED_FIELD = "reference"  # the field in which the user enters the true class
LAYER = "points"
LON_LAT = CRS.from_epsg(4326)
DEGREE_DECIMALS = 9
Fields = dict[str, list[Any]]


def point_fields(classes: Sequence[MapClass]) -> Fields:
    """The fields of points that lie in these classes, but for their records."""
    fields: Fields = {"id": list(range(1, len(classes) + 1)), "stratum": [entry.code for entry in classes]}
    if any(entry.name for entry in classes):
        fields["stratum_name"] = [entry.name for entry in classes]
    return fields | {CHECKED_FIELD: [None] * len(classes)}


def _geopackage(x: Array, y: Array, crs: CRS | None, fields: Fields) -> bytes:
    columns: Columns = {
        name: np.ma.array(values, np.int32 if isinstance(values[0], int) else object) for name, values in fields.items()
    }
    return geopackage(LAYER, "Point", np.asarray(shapely.points(x, y)), crs, columns)


def _geojson(longitudes: Array, latitudes: Array, fields: Fields) -> str:
    lines = []
    for index, position in enumerate(zip(longitudes.tolist(), latitudes.tolist(), strict=True)):
        properties = {name: values[index] for name, values in fields.items()}
        geometry = {"type": "Point", "coordinates": position}
        lines.append(json.dumps({"type": "Feature", "properties": properties, "geometry": geometry}))
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(lines) + "\n]}\n"


def _csv(coordinates: Fields, fields: Fields) -> str:
    columns = {"id": fields["id"]} | coordinates | fields
    return csv_text([list(columns), *zip(*columns.values(), strict=True)])


def text_content(path: Path, x: Array, y: Array, are_degrees: bool, fields: Fields) -> bytes:
    """The content of a CSV or GeoJSON file of points, as the suffix of `path` asks."""
    if path.suffix.lower() != ".csv":
        return _geojson(x, y, fields).encode()
    x_name, y_name = ("lon", "lat") if are_degrees else ("x", "y")
    return _csv({x_name: x.tolist(), y_name: y.tolist()}, fields).encode()


def require_format(path: Path, grid: Grid) -> None:
    """Refuse a format that cannot hold the points."""
    if path.suffix.lower() not in (".gpkg", ".geojson", ".json", ".csv"):
        raise UsageError(f"{path}: points are written as GeoPackage, GeoJSON or CSV; end it in .gpkg, .geojson or .csv")
    if path.suffix.lower().endswith("json") and not is_on_earth(grid.crs):
        raise UsageError(f"{path}: GeoJSON needs a map with a CRS; write a .csv file instead")


@dataclass(frozen=True, eq=False)
class DrawnPoints:
    """Sample points at the centres of a map's pixels. `classes` holds the map's class at each point."""

    grid: Grid
    rows: Array
    columns: Array
    classes: Sequence[MapClass]
    design: Design

    def file_content(self, path: Path) -> bytes:
        """The content of a GeoPackage, GeoJSON or CSV file of the points, as the suffix of `path` asks."""
        crs = self.grid.crs
        map_x, map_y = x, y = self.grid.to_map(self.rows + 0.5, self.columns + 0.5)
        if is_on_earth(crs):
            x, y = np.round(project(crs, LON_LAT, x, y), DEGREE_DECIMALS)
        fields = point_fields(self.classes)
        fields[RECORD_FIELD] = list(map(self.design.record, x.tolist(), y.tolist(), fields["stratum"]))
        if path.suffix.lower() == ".gpkg":
            return sealed(_geopackage(map_x, map_y, crs, fields))
        return sealed(text_content(path, x, y, is_on_earth(crs), fields))
