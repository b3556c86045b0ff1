"""The study area that --area gives: cropping a grid to it, masking what lies outside it, and measuring the rest."""

import logging
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.errors import GeneoError
from geneo.labels.rasters import RasterLabels
from geneo.options.values import Input, source_of
from geneo.raster.areas import PixelAreas, true_areas
from geneo.raster.grid import Grid
from geneo.raster.window import Window
from geneo.scene.masks import FileMask, Mask, open_mask

log = logging.getLogger(__name__)
_SCANNING_TILE = 512  # pixels along a side


class AreaMissed(GeneoError):
    """The study area holds no pixel of a scene or a map."""


class Uncovered(NamedTuple):
    """The part of a study area that lies beyond a grid. It counts as nodata. `hectares` is None without a CRS."""

    pixels: int = 0
    hectares: float | None = None

    def __str__(self) -> str:
        return f"{self.pixels:,} pixels" if self.hectares is None else f"{self.hectares:,.2f} ha"

    def to_dict(self) -> dict[str, Any]:
        return {"uncovered": self.pixels, "uncovered_hectares": self.hectares}


class Outside:
    """A mask of everything outside the study area. `grid` is cropped to the area."""

    def __init__(self, inside: Mask, grid: Grid, uncovered: Uncovered) -> None:
        self.uncovered = uncovered
        self._inside = inside.on(grid)
        self.grid = grid
        self.rasters = self._inside.rasters
        self.paths = inside.paths
        self.bounds = grid.reach

    def covers(self, window: Window) -> Array:
        return ~self._inside.covers(window)

    def on(self, grid: Grid) -> "Outside":
        return Outside(self._inside, grid, self.uncovered)


def _tight_window(inside: Mask, grid: Grid) -> Window | None:
    """The smallest window of the grid that holds every pixel that the mask covers. None if it covers none."""
    rows = []
    columns = []
    for tile in inside.bounds.clip(grid.window).split(_SCANNING_TILE, _SCANNING_TILE):
        covered = inside.covers(tile)
        if covered.any():
            rows += (tile.top + np.flatnonzero(covered.any(axis=1))[[0, -1]]).tolist()
            columns += (tile.left + np.flatnonzero(covered.any(axis=0))[[0, -1]]).tolist()
    return Window.around(np.array(rows), np.array(columns)) if rows else None


def _uncovered(inside: FileMask, grid: Grid, window: Window) -> Uncovered | None:
    """Measure the area beyond the grid, in pixels like the one in the middle of `window`. None if that is too slow."""
    true_area = inside.area_beyond(grid)
    if true_area is None:
        return None
    row = (window.top + window.bottom) // 2
    column = (window.left + window.right) // 2
    of_a_pixel = true_areas(grid, np.array([row, row + 1]), np.array([column, column + 1])).item()
    pixels = round(true_area / of_a_pixel) if of_a_pixel > 0 else 0
    areas = PixelAreas(grid.part(window))
    if not areas.known:
        return Uncovered(pixels)
    return Uncovered(pixels, pixels * (areas.uniform or of_a_pixel))


def _report(uncovered: Uncovered | None, path: Input, owner: object) -> None:
    if uncovered is None:
        log.warning(
            "%s reaches beyond %s, and is too large for that part to be measured, so no figure includes it; "
            "crop it, or give the area as polygons",
            path,
            owner,
        )
    elif uncovered.pixels:
        log.warning(
            "%s: %s of this study area lie beyond %s, and count as nodata; to cover them, add the neighbouring "
            "scenes or maps with geneo composite",
            path,
            uncovered,
            owner,
        )


def open_area(path: Input, grid: Grid, owner: object, cleanup: ExitStack) -> Outside:
    """Open a study area, and crop the grid to it. `owner` is what messages call the grid."""
    if grid.control and not grid.is_georeferenced:
        raise GeneoError(f"{owner}: has only control points, and cannot be cropped; give it a grid with gdalwarp first")
    inside = open_mask(source_of(path), grid, cleanup, is_area=True)
    window = _tight_window(inside, grid)
    if window is None:
        raise AreaMissed(f"{path}: the area holds no pixel of {owner}; check that it is the right file, and its CRS")
    uncovered = _uncovered(inside, grid, window)
    _report(uncovered, path, owner)
    return Outside(inside, grid.cropped(window), uncovered or Uncovered())


def only_inside(values: Array, outside: Array | None, blank: float) -> Array:
    """The values of a tile, with `blank` outside the study area."""
    return values if outside is None else np.where(outside, values.dtype.type(blank), values)


def within_area(labels: RasterLabels, area: Outside) -> RasterLabels:
    """A class map, read on the study area's grid and unlabelled outside the area."""
    cropped = RasterLabels(labels.file, area.grid, labels.options)
    cropped.outside = area.covers
    cropped.paths = [*labels.paths, *area.paths]
    return cropped
