"""Turns boundaries that are stored as lines into the polygons that they enclose."""

import logging

import numpy as np
import shapely

from geneo.arrays import Array
from geneo.labels.clipping import LINE, POINT, Parts
from geneo.labels.shapes import ShapeTable
from geneo.text.columns import amount

log = logging.getLogger(__name__)
_WIDEST_GAP = 0.02  # between the ends of a line that counts as closed, such as a walked track, as a share of its length
_ON_THE_EDGE = 1e-6  # the distance within which a line lies on a polygon's edge, as a share of the line's length


def _is_closed(lines: Array) -> Array:
    gap = shapely.distance(shapely.get_point(lines, 0), shapely.get_point(lines, -1))
    return np.asarray(gap <= _WIDEST_GAP * shapely.length(lines))


def _inside_of(lines: Array) -> shapely.Geometry:
    """The ground that some lines enclose together, which may be empty. A ring inside another is a hole."""
    paths = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines)))
    nearly_closed = paths[_is_closed(paths) & ~shapely.is_closed(paths)]
    bridges = shapely.shortest_line(shapely.get_point(nearly_closed, 0), shapely.get_point(nearly_closed, -1))
    return shapely.build_area(shapely.union_all(np.concatenate([paths, bridges])))


def insides_of(lines: Parts) -> Parts:
    """The polygons that each shape's own lines enclose."""
    owners, firsts = np.unique(lines.owners, return_index=True)
    insides = [_inside_of(own) for own in np.split(lines.geometries, firsts)[1:]]
    return Parts.of(np.array(insides, object), owners)


def _enclosures(lines: Parts) -> Array:
    """The polygons that each shape's lines enclose, and those that the other shapes' lines enclose together."""
    insides = insides_of(lines)
    segments = lines.geometries[~np.isin(lines.owners, insides.owners)]
    if not len(segments):
        return insides.geometries
    together = insides_of(Parts(segments, np.zeros(len(segments), np.intp)))
    return np.concatenate([insides.geometries, together.geometries])


def _is_loose(lines: Array, polygons: Array) -> Array:
    """Flag the lines whose middle lies neither in a polygon nor on its edge."""
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    reach = _ON_THE_EDGE * shapely.length(lines)
    enclosed, _ = shapely.STRtree(polygons).query(middles, "dwithin", reach)
    return np.asarray(~np.isin(np.arange(len(lines)), enclosed))


def with_outlines_filled(shapes: ShapeTable) -> ShapeTable:
    """The single parts of a study area, without fields, and with polygons in place of the lines that enclose ground."""
    parts = Parts.of_table(shapes)
    dimensions = shapely.get_dimensions(parts.geometries)
    if len(dimensions) and (dimensions == POINT).all():
        log.warning(
            "%s has only points, so only the pixels under them are in the study area; if they are a boundary's "
            "corners, join them into a polygon",
            shapes.paths[0],
        )
    is_line = dimensions == LINE
    if not is_line.any():
        return shapes.only(parts.geometries)
    lines = parts.where(is_line)
    filled = np.concatenate([parts.geometries[~is_line], _enclosures(lines)])
    loose = lines.geometries[_is_loose(lines.geometries, filled)]
    if len(loose):
        log.warning(
            "%s has %s that no closed boundary holds, so only the pixels under them are in the study area; close the "
            "boundary, or give polygons",
            shapes.paths[0],
            amount(len(loose), "lines"),
        )
    return shapes.only(np.concatenate([filled, loose]))


def warn_of_outlines(shapes: ShapeTable) -> None:
    """Warn if labels or a mask have only closed lines. Those may be roads, so they are not filled as an area's are."""
    is_a_line = shapely.get_dimensions(shapes.geometries[~shapes.lacks_shape]) == LINE
    if len(is_a_line) and is_a_line.all() and _is_closed(Parts.of_table(shapes).geometries).all():
        log.warning(
            "%s has only closed lines, which stand for the pixels under them; if you mean their insides, convert them "
            "to polygons, as with ogr2ogr -nlt POLYGON",
            shapes.paths[0],
        )
