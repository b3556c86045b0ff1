"""Polygons, lines and points burnt onto a grid, window by window."""

import threading
import warnings

import numpy as np
import shapely
from affine import Affine
from rasterio.errors import NotGeoreferencedWarning
from rasterio.features import rasterize

from geneo.arrays import Array
from geneo.labels.shapes import ShapeTable
from geneo.raster.grid import Grid
from geneo.raster.window import Window

POINT, LINE, POLYGON = range(3)  # by their dimensions
_SEGMENTS = 64  # per outline, since a long straight edge bends in another CRS
_FAR_AWAY = -1e9  # the pixel position of a vertex that has no place in the grid's CRS
_burning = threading.Lock()  # the warning filter that rasterize needs is shared by all threads


def box_of(window: Window) -> shapely.Geometry:
    return shapely.box(window.left, window.top, window.right, window.bottom)


def _single_parts(geometries: Array) -> tuple[Array, Array]:
    """The parts, and the number of the geometry that each came from."""
    members, member_owner = shapely.get_parts(geometries, return_index=True)
    parts, part_member = shapely.get_parts(members, return_index=True)  # a collection may hold multi-part shapes
    return parts, member_owner[part_member]


class PixelShapes:
    """A file's shapes as single `parts` in pixel coordinates, with an index. `owners` are their shapes' numbers."""

    def __init__(self, shapes: ShapeTable, grid: Grid) -> None:
        parts, self.owners = _single_parts(shapes.geometries)
        if shapes.crs and grid.crs and shapes.crs != grid.crs:
            longest_segment = np.maximum(shapely.length(parts) / _SEGMENTS, 1e-9)
            parts = shapely.segmentize(parts, longest_segment)

        def to_pixels(points: Array) -> Array:
            rows, columns = grid.to_pixels(points[:, 0], points[:, 1], shapes.crs)
            return np.nan_to_num(np.column_stack([columns, rows]), nan=_FAR_AWAY)

        self.parts = shapely.transform(parts, to_pixels)
        self.dimensions = shapely.get_dimensions(self.parts)
        self._index = shapely.STRtree(self.parts)

    def near(self, window: Window) -> Array:
        """The numbers of the parts whose bounds touch the window."""
        return np.sort(self._index.query(box_of(window)))

    def burn(self, numbers: Array, window: Window) -> Array:
        """The part on each pixel, counted from 1, or 0. A polygon takes the pixels whose centres it holds."""
        burnt = np.zeros(window.shape, np.int32)
        extended = numbers[self.dimensions[numbers] > POINT]
        if len(extended):
            pairs = zip(self.parts[extended], (extended + 1).tolist(), strict=True)
            with _burning, warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
                rasterize(pairs, out=burnt, transform=Affine.translation(window.left, window.top))

        points = numbers[self.dimensions[numbers] == POINT]
        columns, rows = np.floor(shapely.get_coordinates(self.parts[points])).astype(np.int64).T
        inside = (rows >= window.top) & (rows < window.bottom) & (columns >= window.left) & (columns < window.right)
        burnt[rows[inside] - window.top, columns[inside] - window.left] = points[inside] + 1
        return burnt
