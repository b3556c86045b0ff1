"""A mask that is rasterised from the shapes of a vector file, or from a product's cloud polygons."""

from collections.abc import Sequence

import numpy as np
import shapely
from rasterio.crs import CRS

from geneo.arrays import Array
from geneo.labels.burning import PixelShapes
from geneo.labels.outlines import warn_of_outlines, with_outlines_filled
from geneo.labels.overhang import areas_beyond
from geneo.labels.shape_files import read_shapes
from geneo.labels.shapes import ShapeTable
from geneo.options.shared import LabelOptions
from geneo.options.sources import Source
from geneo.raster.aligned import AlignedRaster
from geneo.raster.grid import Grid
from geneo.raster.window import EMPTY, Window


class ShapeMask:
    """A mask of the pixels under some shapes.

    `placed` is a grid and the shapes in its pixels. It is reused if `grid` is that grid, or is cropped from it.
    """

    def __init__(self, shapes: ShapeTable, grid: Grid, placed: tuple[Grid, PixelShapes] | None = None) -> None:
        self.rasters: Sequence[AlignedRaster] = ()
        self.paths: Sequence[Source] = shapes.paths
        self._table = shapes
        self._reach = grid.reach
        whole = grid.uncropped
        self._placed = placed if placed and placed[0] == whole else (whole, PixelShapes(shapes, whole))

    @classmethod
    def of_file(cls, path: Source, grid: Grid, is_area: bool) -> "ShapeMask":
        shapes = read_shapes(path, LabelOptions())
        if is_area:
            return cls(with_outlines_filled(shapes), grid)
        warn_of_outlines(shapes)
        return cls(shapes, grid)

    @classmethod
    def of_rings(cls, polygons: Sequence[Sequence[Array]], crs: CRS | None, path: Source, grid: Grid) -> "ShapeMask":
        """A mask of polygons, each given as its outer ring and then its holes."""
        geometries = np.array([shapely.Polygon(outline, holes) for outline, *holes in polygons], object)
        return cls(ShapeTable(geometries, {}, crs, [path]), grid)

    @property
    def bounds(self) -> Window:
        whole, shapes = self._placed
        near = shapes.near(whole.window)
        if not len(near):
            return EMPTY
        x, y = shapely.total_bounds(shapes.parts[near]).reshape(2, 2).T
        return Window.around(y, x).shift(self._reach.top, self._reach.left)

    def covers(self, window: Window) -> Array:
        _, shapes = self._placed
        in_whole = window.relative_to(self._reach)
        return shapes.burn(shapes.near(in_whole), in_whole) > 0

    def area_beyond(self, grid: Grid) -> float:
        whole, placed = self._placed
        assert grid == whole
        as_one_group = np.zeros(len(self._table), np.intp)
        return areas_beyond(self._table, placed, grid, grid.window, as_one_group).item()

    def on(self, grid: Grid) -> "ShapeMask":
        return ShapeMask(self._table, grid, self._placed)
