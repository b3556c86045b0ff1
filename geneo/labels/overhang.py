"""Measures the part of some polygons that lies beyond a grid.

It may be far too large to rasterise, or too far away to project to the grid's CRS. So the polygons are measured in
their own CRS, and their part on the grid is subtracted.
"""

import numpy as np
import shapely
from rasterio.crs import CRS

from geneo.arrays import Array
from geneo.labels.burning import PixelShapes, box_of
from geneo.labels.clipping import POLYGON, Parts, across_the_antimeridian, is_in_degrees
from geneo.labels.shapes import ShapeTable
from geneo.raster.areas import metres_per_unit, ring_areas
from geneo.raster.grid import Grid, is_on_earth
from geneo.raster.window import Window

_LONGEST_EDGE = 1000  # metres; a longer edge is split before it is projected
_MOST_SEGMENTS = 10_000  # into which a ring is split
_HALF_A_PIXEL = 0.5  # a polygon that reaches no further beyond the grid holds no pixel's centre there


def _true_areas(regions: Parts, crs: CRS | None, count: int) -> Array:
    """The area of the regions of each of `count` owners: in hectares on the Earth, and elsewhere in their own units."""
    parts = Parts.of(*regions)
    if not (crs and is_on_earth(crs)):
        return np.bincount(parts.owners, shapely.area(parts.geometries), count)
    rings, part_of_ring = shapely.get_rings(parts.geometries, return_index=True)
    longest_edges = np.maximum(_LONGEST_EDGE / metres_per_unit(crs), shapely.length(rings) / _MOST_SEGMENTS)
    areas = ring_areas(crs, *shapely.get_coordinates(shapely.segmentize(rings, longest_edges), return_index=True))
    is_hole = np.diff(part_of_ring, prepend=-1) == 0
    return np.bincount(parts.owners[part_of_ring], np.where(is_hole, -areas, areas), count)


def areas_beyond(shapes: ShapeTable, placed: PixelShapes, grid: Grid, window: Window, groups: Array) -> Array:
    """The area of each group of polygons that a window of the grid does not reach, in the units of `true_areas`.

    Each of the `shapes` has a single part, and `groups` has the number of its group. `placed` has them in the grid's
    pixels.
    """
    count = groups.max(initial=0) + 1
    extent = box_of(window)
    is_within = shapely.covers(extent.buffer(_HALF_A_PIXEL, join_style="mitre"), shapely.envelope(placed.parts))
    sticks_out = np.ones(len(shapes), bool)  # placing drops a polygon that lies far away
    sticks_out[placed.owners] = False
    sticks_out[placed.owners[~is_within]] = True
    sticks_out &= shapely.get_dimensions(shapes.geometries) == POLYGON
    if not sticks_out.any():
        return np.zeros(count)

    polygons = Parts(shapes.geometries, groups).where(sticks_out)
    if shapes.crs and is_in_degrees(shapes.crs):
        polygons, _ = across_the_antimeridian(polygons)
    whole = _true_areas(polygons.united(), (shapes.crs or grid.crs) if is_on_earth(grid.crs) else None, count)

    reaches_in = sticks_out[placed.owners] & shapely.intersects(extent, shapely.envelope(placed.parts))
    near = Parts(placed.parts, groups[placed.owners]).where(reaches_in).united()
    within = shapely.intersection(near.geometries, extent)
    on_the_map = shapely.transform(within, lambda points: np.column_stack(grid.to_map(points[:, 1], points[:, 0])))
    return np.maximum(0.0, whole - _true_areas(Parts(on_the_map, near.owners), grid.crs, count))
