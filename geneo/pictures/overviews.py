"""Reduces whole rasters to the size of a picture, tile by tile as they are read."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.labels.labels import NO_CLASS
from geneo.raster.aligned import AlignedRaster
from geneo.raster.grid import Grid
from geneo.raster.tiling import plan_tiles
from geneo.raster.window import Window
from geneo.system.threads import Workers

Read = Callable[[Window], Array]
_PICTURE_SIDE = 1024  # the longest side of an overview, in pixels


def step_for(window: Window, side: int) -> int:
    """The smallest n for which every n-th row and column of `window` fits in `side` pixels."""
    return math.ceil(max(window.shape) / side)


class _Part(NamedTuple):
    """A reduced tile, and its first row and column in the reduced whole."""

    values: Array
    top: int
    left: int


def _every_nth(values: Array, tile: Window, step: int) -> _Part:
    first_row = -tile.top % step
    first_column = -tile.left % step
    picked = values[..., first_row::step, first_column::step].copy()
    return _Part(picked, math.ceil(tile.top / step), math.ceil(tile.left / step))


def _block_maxima(values: Array, tile: Window, step: int) -> _Part:
    """Reduce a tile to the maximum of each block of `step` by `step` pixels.

    Blocks are aligned with the whole raster, so those at the tile's edges may be shared with other tiles.
    """
    for axis, start in ((-2, tile.top), (-1, tile.left)):
        block_starts = np.union1d([0], np.arange(-start % step, values.shape[axis], step))
        values = np.maximum.reduceat(values, block_starts, axis)
    return _Part(values, tile.top // step, tile.left // step)


def reduced(
    read: Read, frame: Window, tiles: Iterable[Window], step: int, workers: Workers, sparse: bool = False
) -> Array:
    """Read every `step`-th row and column of `frame`, from the `tiles` that cover it.

    With `sparse`, each block of `step` by `step` pixels gives its maximum instead, so that a lone label stays visible.
    """
    shrink = _block_maxima if sparse and step > 1 else _every_nth

    def reduced_tile(tile: Window) -> _Part:
        return shrink(read(tile), tile.relative_to(frame), step)

    shape = [math.ceil(side / step) for side in frame.shape]
    whole = None
    for values, top, left in workers.map(reduced_tile, tiles):
        *bands, height, width = values.shape
        if whole is None:
            whole = np.full((*bands, *shape), np.array(NO_CLASS).astype(values.dtype))
        at = Window(top, left, top + height, left + width).slices
        whole[at] = np.maximum(whole[at], values) if sparse else values
    assert whole is not None
    return whole


def overview(
    read: Read,
    grid: Grid,
    rasters: Sequence[AlignedRaster],
    workers: Workers,
    sparse: bool = False,
    side: int = _PICTURE_SIDE,
) -> Array:
    """Read a whole grid at the size of a picture, with north up."""
    step = step_for(grid.window, side)
    tiling = plan_tiles(grid, rasters)
    small = reduced(read, grid.window, tiling, step, workers.by_default(tiling.usual_threads), sparse)
    is_south_up = grid.crs and grid.transform.e > 0 and grid.transform.b == 0
    return small[..., ::-1, :] if is_south_up else small
