"""Reads a vector file's features as zones, each with its polygons, its name and its attributes."""

import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from rasterio.crs import CRS

from geneo.arrays import Array
from geneo.errors import GeneoError, listing, suggest
from geneo.labels.clipping import LINE, POLYGON, Parts
from geneo.labels.formats import is_vector
from geneo.labels.outlines import insides_of
from geneo.labels.shape_files import read_shapes
from geneo.labels.shapes import Columns, ShapeTable
from geneo.legend.classes import name_key
from geneo.options.shared import LabelOptions
from geneo.options.sources import Source
from geneo.text.columns import amount
from geneo.text.numbers import EXACT_INTEGERS

log = logging.getLogger(__name__)
_MOST_NAMED = 5  # zones that a message names


def plain_values(column: np.ma.MaskedArray) -> list[Any]:
    """A column's values as numbers and texts, with None for a null."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return ", ".join(map(str, value.tolist()))
        if isinstance(value, bytes):
            return value.hex()
        if isinstance(value, float) and value.is_integer() and abs(value) < EXACT_INTEGERS:
            return int(value)  # shapefiles often store identifiers as real numbers
        if isinstance(value, float) and math.isfinite(value):
            return value
        return value if value is None or isinstance(value, int | str) else str(value)

    return list(map(plain, column.tolist()))


@dataclass(frozen=True, eq=False)
class Zones:
    """The zones of a file, in the order of their first features.

    `of_feature` has the zone of each of the file's `features`. `polygons` are the zones' single parts, each with its
    zone as its owner. `attributes` has a row per zone, and `field` is the one that --field chose.
    """

    path: Source
    features: ShapeTable
    of_feature: Array
    polygons: Parts
    attributes: Columns
    field: str | None

    def __len__(self) -> int:
        return int(self.of_feature.max()) + 1

    @property
    def names(self) -> list[Any]:
        """Each zone's value of --field, or else its number, which counts from 1."""
        return plain_values(self.attributes[self.field]) if self.field else list(range(1, len(self) + 1))

    def captions(self) -> tuple[str, list[Any]]:
        """A heading, and what to call each zone for a reader. Without --field, a text that tells them apart serves."""
        if not self.field:
            for name, column in self.attributes.items():
                values = plain_values(column)
                if all(isinstance(value, str) and value for value in values) and len(set(values)) == len(self):
                    return name, values
        return self.field or "zone", self.names

    def listed(self, indices: Iterable[int]) -> str:
        _, captions = self.captions()
        return listing((captions[index] for index in indices), _MOST_NAMED)

    def geometries(self) -> Array:
        """Each zone's geometry, which is its feature's own, or the union of its features."""
        geometries = np.full(len(self), None, object)
        geometries[self.of_feature] = self.features.geometries
        is_shared = np.bincount(self.of_feature)[self.of_feature] > 1
        unions = Parts(self.features.geometries, self.of_feature).where(is_shared & ~self.features.lacks_shape).united()
        geometries[unions.owners] = unions.geometries
        return geometries


def _field_named(wanted: str, attributes: Columns, path: Source) -> str:
    if not attributes:
        raise GeneoError(f"{path}: has no attributes; leave out --field")
    if wanted in attributes:
        return wanted
    for name in attributes:
        if name_key(name) == name_key(wanted):
            return name
    raise GeneoError(f"{path}: has no field '{wanted}'; {suggest(wanted, attributes)}")


def _zones_by_value(values: list[Any], field: str, path: Source) -> Array:
    """Give each feature the index of its zone. A feature without a value is a zone of its own."""
    is_blank = [value is None or not str(value).strip() for value in values]
    if any(is_blank):
        log.warning(
            "%s has %s without a value of '%s', and each is a zone without a name; fill it in, or change --field",
            path,
            amount(sum(is_blank), "features"),
            field,
        )
    keys = [(row,) if is_blank[row] else value for row, value in enumerate(values)]
    index_of = {key: index for index, key in enumerate(dict.fromkeys(keys))}
    if len(index_of) < len(keys):
        zone_count = amount(len(index_of), "zones")
        log.info("%s: features with the same '%s' are joined, so its %d make %s", path, field, len(keys), zone_count)
    return np.array([index_of[key] for key in keys])


def _shared_values(column: np.ma.MaskedArray, of_feature: Array) -> np.ma.MaskedArray:
    """The value that each zone's features share, or a null where they differ."""
    _, firsts = np.unique(of_feature, return_index=True)
    if len(firsts) == len(of_feature):
        return column
    values = np.array(plain_values(column), object)
    shared = column[firsts]
    shared[of_feature[values != values[firsts][of_feature]]] = np.ma.masked
    return shared


def _polygons(features: ShapeTable, path: Source) -> Parts:
    """The features' polygons. A feature that has only lines gets the ground that they enclose, if they are closed."""
    parts = Parts.of_table(features)
    dimensions = shapely.get_dimensions(parts.geometries)
    polygons = parts.where(dimensions == POLYGON)
    insides = insides_of(parts.where((dimensions == LINE) & ~np.isin(parts.owners, polygons.owners)))
    polygons = Parts.joined([polygons, insides])
    if not len(polygons.owners):
        raise GeneoError(f"{path}: has no polygons; give zones that have an area, and buffer points or lines first")
    if filled := len(np.unique(insides.owners)):
        log.info("%s has %s of closed lines, taken for the ground inside", path, amount(filled, "features"))
    if without_area := len(np.setdiff1d(parts.owners, polygons.owners)):
        log.warning(
            "%s has %s of only points or open lines, which hold no ground; buffer them, or leave them out",
            path,
            amount(without_area, "features"),
        )
    return polygons


def read_zones(path: Source, field: str | None, crs: Any, map_crs: CRS | None) -> Zones:
    """Read the zones in a vector file. `crs` overrides the file's, and `map_crs` serves if there is neither."""
    if not is_vector(path):
        raise GeneoError(
            f"{path}: is not a vector file; give the zones last, as polygons, which gdal_polygonize makes of a raster"
        )
    features = read_shapes(path, LabelOptions(labels_crs=crs))
    if map_crs and not features.crs:
        log.info("%s names no CRS, so its coordinates are taken to be in the map's; see --zones-crs", path)
        features = replace(features, crs=map_crs)

    attributes = features.attributes
    of_feature = np.arange(len(features))
    if field is not None:
        field = _field_named(field, attributes, path)
        of_feature = _zones_by_value(plain_values(attributes[field]), field, path)
        attributes = {name: _shared_values(column, of_feature) for name, column in attributes.items()}
    polygons = _polygons(features, path)
    by_zone = Parts.joined([Parts(polygons.geometries, of_feature[polygons.owners])])
    return Zones(path, features, of_feature, by_zone, attributes, field)
