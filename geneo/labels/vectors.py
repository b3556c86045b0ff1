"""Polygons, lines and points burnt onto a grid, window by window."""

import logging
import threading
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely
from affine import Affine
from rasterio.errors import NotGeoreferencedWarning
from rasterio.features import rasterize

from geneo.arrays import Array
from geneo.errors import concerning
from geneo.labels.fields import assign_classes
from geneo.labels.labels import UNKNOWN, Labels, LabelTile
from geneo.labels.shape_files import Features, read_features
from geneo.options import LabelOptions
from geneo.raster.aligned import Layer
from geneo.raster.grid import Grid, Window

log = logging.getLogger(__name__)
_burning = threading.Lock()  # the warning filter that rasterize needs is shared by all threads


class _PixelShapes:
    """A file's shapes as single parts in pixel coordinates, with an index."""

    def __init__(self, features: Features, grid: Grid) -> None:
        shapes, self.owners = shapely.get_parts(features.shapes, return_index=True)
        shapes, within = shapely.get_parts(shapes, return_index=True)  # a collection may hold multi-part shapes
        self.owners = self.owners[within]
        if features.crs and grid.crs and features.crs != grid.crs:  # a long straight edge bends in another CRS
            shapes = shapely.segmentize(shapes, np.maximum(shapely.length(shapes) / 64, 1e-9))
        self.shapes = shapely.transform(
            shapes,
            lambda xy: np.nan_to_num(np.column_stack(grid.to_pixels(xy[:, 0], xy[:, 1], features.crs)[::-1]), nan=-1e9),
        )
        self.dimensions = shapely.get_dimensions(self.shapes)
        self._tree = shapely.STRtree(self.shapes)

    def near(self, window: Window) -> Array:
        return np.sort(self._tree.query(shapely.box(window.left, window.top, window.right, window.bottom)))

    def burn(self, parts: Array, window: Window) -> Array:
        """The number, from 1, of the part on each pixel, or 0. A polygon takes the pixels whose centres it holds."""
        burnt = np.zeros(window.shape, np.int32)
        points, others = parts[self.dimensions[parts] == 0], parts[self.dimensions[parts] > 0]
        if len(others):
            with _burning, warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
                pairs = zip(self.shapes[others], (others + 1).tolist(), strict=True)
                rasterize(pairs, out=burnt, transform=Affine.translation(window.left, window.top))
        columns, rows = np.floor(shapely.get_coordinates(self.shapes[points])).astype(np.int64).T
        inside = (rows >= window.top) & (rows < window.bottom) & (columns >= window.left) & (columns < window.right)
        burnt[rows[inside] - window.top, columns[inside] - window.left] = points[inside] + 1
        return burnt


class VectorMask:
    """Covers the pixels under a file's shapes."""

    def __init__(self, path: Path, grid: Grid) -> None:
        features = read_features(path, LabelOptions())
        self.layers: Sequence[Layer] = ()
        self.paths: Sequence[Path] = features.paths
        self._shapes = _PixelShapes(features, grid)
        if not len(self._shapes.near(grid.window)):
            log.warning("%s: no shape touches the scene, so nothing is masked; check its CRS", path)

    def covers(self, window: Window) -> Array:
        return self._shapes.burn(self._shapes.near(window), window) > 0


class VectorLabels(Labels):
    """Classes from an attribute. Where shapes of different classes meet, the pixel is unknown."""

    miss_remedy = "check that they belong to it, and name their CRS with --labels-crs if the file's is wrong or missing"

    def __init__(self, path: Path, grid: Grid, options: LabelOptions) -> None:
        features = read_features(path, options)
        with concerning(path):
            classing = assign_classes(features.fields, len(features.shapes), options)
        super().__init__(path, grid, classing.known, options.background)
        self.paths, self.coded = features.paths, classing.coded
        self._shapes = _PixelShapes(features, grid)
        self._feature_codes = np.array([UNKNOWN if code is None else code for code in classing.codes], np.int32)
        self._codes = self._feature_codes[self._shapes.owners]
        if not self._touches(grid.window):
            raise self.missed()
        if grid.crs and not features.crs:
            log.info("%s names no CRS, so its coordinates are taken to be in the scene's", path)

    def _touches(self, window: Window) -> bool:
        return len(self._shapes.near(window)) > 0

    def _read(self, window: Window, blank: int) -> LabelTile:
        parts = self._shapes.near(window)
        codes, top = np.full(window.shape, blank, np.int32), np.zeros(window.shape, np.int32)
        clash = np.zeros(window.shape, bool)
        for code in np.unique(self._codes[parts]):  # UNKNOWN sorts first: a shape without a class is not background
            burnt = self._shapes.burn(parts[self._codes[parts] == code], window)
            here = burnt > 0
            codes[here] = code
            if code != UNKNOWN:
                clash |= here & (top > 0)
                top[here] = burnt[here]
        codes[clash] = UNKNOWN
        extended = self.background is None and (self._shapes.dimensions[parts] > 0).all()
        return LabelTile(codes, top if extended else None, int(clash.sum()))

    def strays(self) -> dict[str, int]:
        shapes, total = self._shapes, len(self._feature_codes)
        frame = shapely.box(0, 0, self.grid.width, self.grid.height)
        on_grid = shapely.intersects(shapes.shapes, frame)
        touching = np.bincount(shapes.owners, on_grid, total) > 0
        # Only a polygon under a few pixels in area is likely to slip between pixel centres.
        burnt = on_grid.copy()
        for part in np.flatnonzero(on_grid & (shapes.dimensions == 2) & (shapely.area(shapes.shapes) < 4)):
            x, y = shapely.get_coordinates(shapes.shapes[part]).T
            burnt[part] = shapes.burn(np.array([part]), Window.around(y, x).clip(self.grid.window.grow(1))).any()
        classed = self._feature_codes != UNKNOWN
        return {
            "features without a class": int((~classed).sum()),
            "features outside the scene": int((classed & ~touching).sum()),
            "polygons that hold no pixel centre": int(
                (classed & touching & (np.bincount(shapes.owners, burnt, total) == 0)).sum()
            ),
        }
