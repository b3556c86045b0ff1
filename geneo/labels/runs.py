"""Finds the pixels whose centres lie in polygons, as runs along the rows of a window.

Burning keeps one shape for each pixel, and GDAL gives a centre on a horizontal edge to the polygons on both sides. Runs
may overlap, and a centre on any shared edge belongs to exactly one side: to the left of it, or else below it.
"""

from typing import NamedTuple

import numpy as np
import shapely

from geneo.arrays import Array
from geneo.labels.clipping import Parts
from geneo.raster.window import Window

# Polygons are moved by these columns and rows, which is far more than any rounding error, so that a centre on an edge
# falls clearly to one side. The ratio is that of no edge from one pixel's centre to another's nearby.
_NUDGE = (1e-6, -0.618034e-6)
_FARTHEST_ROW = 2**40


def ranges(starts: Array, ends: Array) -> Array:
    """The whole numbers from each start up to its end, one range after another. No end may lie before its start."""
    lengths = ends - starts
    offsets = np.cumsum(lengths) - lengths
    return np.arange(lengths.sum()) + np.repeat(starts - offsets, lengths)


class Runs(NamedTuple):
    """Runs of pixels, each with a number for what it belongs to. Pixels are counted row by row through a window."""

    numbers: Array
    starts: Array
    ends: Array

    def united(self, window: Window) -> "Runs":
        """These runs, shortened so that those with the same number do not overlap."""
        base = self.numbers * window.area
        order = np.argsort(base + self.starts, kind="stable")
        base = base[order]
        ends = np.maximum.accumulate(base + self.ends[order])
        starts = base + self.starts[order]
        starts[1:] = np.maximum(starts[1:], ends[:-1])
        return Runs(self.numbers[order], starts - base, ends - base)


def _next_row(y: Array) -> Array:
    """The first row whose centres lie at or below each height."""
    return np.ceil(y - 0.5).clip(-_FARTHEST_ROW, _FARTHEST_ROW).astype(np.int64)


def _edges_of(polygons: Parts) -> tuple[Array, Array]:
    """The edges that cross a row of centres, and the owner of each.

    An edge is the x and y of its top and of its bottom, so that two neighbours find the same crossings on the edge that
    they share.
    """
    rings, polygon_of_ring = shapely.get_rings(polygons.geometries, return_index=True)
    corners, ring_of_corner = shapely.get_coordinates(rings, return_index=True)
    corners += _NUDGE
    descent = np.diff(_next_row(corners[:, 1]))
    first = np.flatnonzero((np.diff(ring_of_corner) == 0) & (descent != 0))
    runs_down = descent[first] > 0
    tops = corners[np.where(runs_down, first, first + 1)]
    bottoms = corners[np.where(runs_down, first + 1, first)]
    return np.hstack([tops, bottoms]), polygons.owners[polygon_of_ring[ring_of_corner[first]]]


class Edges:
    """The edges of polygons that are given in a grid's pixels."""

    def __init__(self, polygons: Array) -> None:
        numbered = Parts(polygons, np.arange(len(polygons)))
        edges, owners = map(np.concatenate, zip(*map(_edges_of, numbered.batches()), strict=True))
        self._edges = edges
        self._first_edge = np.searchsorted(owners, np.arange(len(polygons) + 1))

    def _crossings(self, polygons: Array, window: Window) -> tuple[Array, Array, Array]:
        """Find where these polygons' edges cross the window's rows of centres.

        Each crossing has its polygon's position in `polygons`, its row, and the first column whose centre lies beyond.
        """
        starts = self._first_edge[polygons]
        ends = self._first_edge[polygons + 1]
        indices = ranges(starts, ends)
        positions = np.repeat(np.arange(len(polygons)), ends - starts)
        first_rows = np.clip(_next_row(self._edges[indices, 1]), window.top, window.bottom)
        end_rows = np.clip(_next_row(self._edges[indices, 3]), window.top, window.bottom)

        rows = ranges(first_rows, end_rows)
        top_x, top_y, bottom_x, bottom_y = self._edges[np.repeat(indices, end_rows - first_rows)].T
        x = top_x + (rows + 0.5 - top_y) / (bottom_y - top_y) * (bottom_x - top_x)
        columns = np.clip(np.floor(x + 0.5), window.left, window.right).astype(np.int64)
        return np.repeat(positions, end_rows - first_rows), rows, columns

    def runs(self, polygons: Array, window: Window) -> Runs:
        """The runs of a window's pixels in the polygons with these indices, numbered by their position in `polygons`.

        A centre is inside if an odd number of a polygon's edges pass to its left, so rings may cross or turn any way.
        """
        positions, rows, columns = self._crossings(polygons, window)
        pixels = (rows - window.top) * window.width + columns - window.left
        stride = window.area + 1  # the last run may end just beyond the last pixel
        positions, pixels = np.divmod(np.sort(positions * stride + pixels), stride)
        return Runs(positions[::2], pixels[::2], pixels[1::2])
