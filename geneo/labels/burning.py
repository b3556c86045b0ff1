"""Rasterises (burns) polygons, lines and points onto a grid, window by window."""

import logging
from collections.abc import Iterable

import numpy as np
import shapely
from affine import Affine
from rasterio.crs import CRS
from rasterio.features import rasterize

from geneo.arrays import Array
from geneo.errors import GeneoError
from geneo.labels.clipping import POINT, Parts, across_the_antimeridian, cut_to_grid, is_in_degrees
from geneo.labels.shapes import ShapeTable
from geneo.options.sources import Source
from geneo.raster.gdal import without_georeferencing_warnings
from geneo.raster.grid import Grid, is_on_earth
from geneo.raster.window import Window
from geneo.text.columns import amount

log = logging.getLogger(__name__)
_FAR_AWAY = -1e9  # the pixel position of a vertex that cannot be projected to the grid's CRS


def box_of(window: Window) -> shapely.Geometry:
    return shapely.box(window.left, window.top, window.right, window.bottom)


def _check_georeferencing(grid: Grid, shapes: ShapeTable) -> None:
    """Refuse shapes that cannot be located on a grid without georeferencing, or warn that they count as pixels."""
    path = shapes.paths[0]
    if grid.is_georeferenced:
        return
    if grid.control and shapes.crs:
        raise GeneoError(
            f"{path}: cannot be placed on a raster that has only control points; give it a grid with gdalwarp first"
        )
    log.warning("%s: the raster is not georeferenced, so coordinates are taken as its columns and rows", path)


def _near_the_grid(parts: Parts, crs: CRS, grid: Grid, path: Source) -> Iterable[Parts]:
    """Prepare shapes for projection in batches: mend those across the antimeridian, and clip them to near the grid."""
    if is_in_degrees(crs):
        parts, count = across_the_antimeridian(parts)
        if count:
            log.info(
                "%s: has %s with corners on both sides of 180 degrees, read as crossing that meridian",
                path,
                amount(count, "shapes"),
            )
    elif crs == grid.crs:
        return parts.batches()
    return cut_to_grid(parts, crs, grid)


class PixelShapes:
    """A file's shapes in a grid's pixel coordinates, with a spatial index.

    Multi-part shapes are split into single `parts`. `owners` holds the index of the shape that each part came from.
    Parts that lie more than `margin` pixels beyond the grid may be clipped or left out.
    """

    def __init__(self, shapes: ShapeTable, grid: Grid, margin: int = 0) -> None:
        _check_georeferencing(grid, shapes)
        parts = Parts.of_table(shapes)
        crs = shapes.crs or grid.crs
        if crs and is_on_earth(crs) and is_on_earth(grid.crs):
            batches = _near_the_grid(parts, crs, grid.part(grid.window.grow(margin)), shapes.paths[0])
        else:
            batches = parts.batches()

        def to_pixels(points: Array) -> Array:
            rows, columns = grid.to_pixels(points[:, 0], points[:, 1], crs)
            return np.nan_to_num(np.column_stack([columns, rows]), nan=_FAR_AWAY)

        in_pixels = [Parts(shapely.transform(batch.geometries, to_pixels), batch.owners) for batch in batches]
        self.parts, self.owners = Parts.joined(in_pixels)
        self.dimensions = shapely.get_dimensions(self.parts)
        self._index = shapely.STRtree(self.parts)

    def near(self, window: Window) -> Array:
        """The indices of the parts whose bounding boxes touch the window."""
        return np.sort(self._index.query(box_of(window)))

    def burn(self, numbers: Array, window: Window) -> Array:
        """Rasterise the parts with these indices. Each pixel gets its part's index plus 1, or 0 if it has none.

        A polygon covers the pixels whose centres it holds.
        """
        burnt = np.zeros(window.shape, np.int32)
        extended = numbers[self.dimensions[numbers] > POINT]
        if len(extended):
            pairs = zip(self.parts[extended], (extended + 1).tolist(), strict=True)
            with without_georeferencing_warnings():
                rasterize(pairs, out=burnt, transform=Affine.translation(window.left, window.top))

        points = numbers[self.dimensions[numbers] == POINT]
        columns, rows = np.floor(shapely.get_coordinates(self.parts[points])).astype(np.int64).T
        inside = (rows >= window.top) & (rows < window.bottom) & (columns >= window.left) & (columns < window.right)
        burnt[rows[inside] - window.top, columns[inside] - window.left] = points[inside] + 1
        return burnt
