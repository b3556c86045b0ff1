"""A mask from a vector file."""

import logging
from collections.abc import Sequence

from geneo.arrays import Array
from geneo.labels.burning import PixelShapes
from geneo.labels.shape_files import read_shapes
from geneo.options.shared import LabelOptions
from geneo.options.sources import Source
from geneo.raster.aligned import AlignedRaster
from geneo.raster.grid import Grid
from geneo.raster.window import Window

log = logging.getLogger(__name__)


class ShapeMask:
    """Covers the pixels under a file's shapes."""

    def __init__(self, path: Source, grid: Grid) -> None:
        shapes = read_shapes(path, LabelOptions())
        self.rasters: Sequence[AlignedRaster] = ()
        self.paths: Sequence[Source] = shapes.paths
        self._shapes = PixelShapes(shapes, grid)
        if len(self._shapes.near(grid.window)) == 0:
            log.warning("%s: no shape touches the scene, so nothing is masked; check its CRS", path)

    def covers(self, window: Window) -> Array:
        return self._shapes.burn(self._shapes.near(window), window) > 0
