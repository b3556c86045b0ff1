"""Two samples of a scene, taken from its tiles as they pass.

Cells are squares that are large enough to run a model on. Spots are tiny blocks whose medians make a model's thumbnail
of its training scene, and are read again from a new scene to compare the two.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from affine import Affine
from rasterio.crs import CRS
from rasterio.errors import CRSError

from geneo.arrays import INVALID, Array
from geneo.bands import FEW_BANDS
from geneo.mapping.radiometry import BLOCK, block_medians
from geneo.methods.importance import Sample
from geneo.methods.planes import data_plane
from geneo.methods.program import Bands, Program
from geneo.model.training_summary import TrainingScene, is_safe_crs
from geneo.raster.grid import Grid
from geneo.raster.lattice import Lattice, cell_starts
from geneo.raster.window import Window
from geneo.scene.scene import Scene, SceneReader
from geneo.system.memory import MEGABYTE
from geneo.system.threads import Workers

CELLS = 110
_CELL_SIDE = 16
_MOST_MARGIN = 14  # wider windows see a little of the next cell, which a survey can bear
_IMAGE_BYTES = 32 * MEGABYTE


def crs_text(crs: CRS | None) -> str | None:
    """A CRS as one short line that is safe to store in a model, or None if it has no such form."""
    if not crs:
        return None
    authority = crs.to_authority()
    text = ":".join(authority) if authority else crs.to_proj4()
    return text if is_safe_crs(text) else None


def _training_grid(training_scene: TrainingScene) -> Grid:
    try:
        crs = CRS.from_string(training_scene.crs) if training_scene.crs else None
    except (CRSError, ValueError):
        crs = None
    return Grid(*training_scene.size, Affine(*training_scene.transform), crs)


class Spots:
    """Small blocks on a lattice over a training scene's `own` grid, read from a scene on `grid`."""

    def __init__(self, own: Grid, shape: tuple[int, int], grid: Grid, band_count: int) -> None:
        down, across = shape
        steps = np.arange(BLOCK) + 0.5
        tops = cell_starts(own.height, down, BLOCK)
        lefts = cell_starts(own.width, across, BLOCK)
        rows = tops[:, None, None, None] + steps[:, None]
        columns = lefts[:, None, None] + steps
        rows, columns = (lines.reshape(-1) for lines in np.broadcast_arrays(rows, columns))

        self.share_of_grid = 1.0  # the part of `grid` that the training scene covers
        is_same_grid = (own.window, own.transform) == (grid.window, grid.transform)
        if not is_same_grid and own.is_georeferenced and grid.is_georeferenced:
            rows, columns = own.positions_on(grid, rows, columns)
            self.share_of_grid = own.footprint_on(grid).clip(grid.window).area / grid.window.area
        elif not is_same_grid:
            rows = np.full_like(rows, np.nan)
        self._rows = np.floor(rows)
        self._columns = np.floor(columns)
        self._values = np.full((band_count, len(rows)), np.nan, np.float32)

    @classmethod
    def of(cls, training_scene: TrainingScene, grid: Grid, band_count: int) -> "Spots":
        return cls(_training_grid(training_scene), training_scene.spots, grid, band_count)

    def take(self, window: Window, values: Array) -> None:
        in_rows = (self._rows >= window.top) & (self._rows < window.bottom)
        inside = np.flatnonzero(in_rows & (self._columns >= window.left) & (self._columns < window.right))
        rows = self._rows[inside].astype(int) - window.top
        columns = self._columns[inside].astype(int) - window.left
        self._values[:, inside] = values[:, rows, columns]

    def some_pixels(self) -> Array:
        """Every second pixel of each spot, down and across, with a row per band."""
        return self._values.reshape(len(self._values), -1, BLOCK, BLOCK)[..., ::2, ::2].reshape(len(self._values), -1)

    def medians(self) -> Array:
        """The spots' medians: a row per band and a column per spot, with NaN where most of a spot is invalid."""
        blocks = self._values.reshape(len(self._values), -1, BLOCK * BLOCK)
        return np.where(np.isnan(blocks).mean(axis=2) < 0.5, block_medians(blocks), np.nan)


def named_planes(program: Program, bands: Bands) -> dict[str, Array]:
    """The planes that the program decides by, and its bands, by name.

    The bands are there because a gene may clip the brightest cloud away. Those of a cube are left out.
    """
    planes = program.planes(bands)
    if len(bands) > FEW_BANDS:
        return planes
    return {str(data_plane(band)): bands[band] for band in program.reads} | planes


class Cells:
    """A lattice of cells of some `bands`, with enough margin to try a program on them."""

    def __init__(self, grid: Grid, bands: tuple[int, ...], program: Program, count: float = CELLS) -> None:
        self.bands = bands
        self._program = program
        margin = min(program.halo, _MOST_MARGIN)
        side = _CELL_SIDE
        if len(bands) > FEW_BANDS:
            affordable = math.isqrt(_IMAGE_BYTES // (CELLS * len(bands) * 4))
            margin = min(margin, affordable // 3)
            side = max(BLOCK, min(side, affordable - 2 * margin))
        self.lattice = Lattice.over(grid.window, count, side, margin)
        self.image = np.full((len(bands), *self.lattice.shape), np.nan, np.float32)

    def take(self, window: Window, values: Array) -> None:
        with np.errstate(over="ignore"):
            self.lattice.copy_into(self.image, window, values)

    def read(self, scene: Scene, workers: Workers) -> None:
        """Read the cells straight from the scene, for a caller that does not stream its tiles."""
        self.image = self.lattice.read(SceneReader(scene, self.bands).for_lattice(self.lattice), workers)

    def _inputs(self, image: Array) -> dict[int, Array]:
        planes = dict(zip(self.bands, image, strict=True))
        return {band: planes[band].astype(self._program.precision, copy=False) for band in self._program.reads}

    @cached_property
    def _all_classes(self) -> Array:
        return self._program.run(self._inputs(self.image)).classes

    @cached_property
    def mapped(self) -> Array:
        """A flag on the cells' pixels that get a class. Use it once all tiles have passed."""
        return self.lattice.core & (self._all_classes != INVALID)

    @property
    def sample(self) -> Sample:
        return Sample(self._inputs(self.image), self.mapped)

    def classes(self, image: Array | None = None) -> Array:
        """The class index of each mapped pixel, in the scene as it is or in another version of its image."""
        if image is None:
            return self._all_classes[self.mapped]
        return self._program.run(self._inputs(image)).classes[self.mapped]

    def answer(self, image: Array) -> Array:
        """A mask's answer at each mapped pixel, in this version of the cells' image."""
        answers = self._program.run(self._inputs(image), answers=True).answers
        assert answers is not None
        return answers[0][self.mapped]

    def planes(self, image: Array | None = None) -> dict[str, Array]:
        """The `named_planes` at each mapped pixel, in the scene as it is or in another version of its image."""
        inputs = self._inputs(self.image if image is None else image)
        return {name: plane[self.mapped] for name, plane in named_planes(self._program, inputs).items()}

    def class_tiles(self) -> Iterator[tuple[Window, Array]]:
        """Each window of the grid that the cells cover, with its class indices."""
        for window in self.lattice.windows():
            down = np.searchsorted(self.lattice.rows.lines, np.arange(window.top, window.bottom))
            across = np.searchsorted(self.lattice.columns.lines, np.arange(window.left, window.right))
            yield window, self._all_classes[np.ix_(down, across)]

    def shares(self, class_count: int) -> Array:
        return class_shares(self.classes(), class_count)


def class_shares(classes: Array, class_count: int) -> Array:
    return np.bincount(classes, minlength=class_count)[:class_count] / max(1, len(classes))
