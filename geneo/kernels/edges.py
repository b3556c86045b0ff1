"""3 x 3 edge operators. An invalid or outside neighbour counts as equal to the centre, so gaps make no edges."""

from math import isnan

import numpy as np
from numpy import uint64

from geneo.arrays import Array, ceiling
from geneo.kernels.blocks import VALUE, Layout, layout, load, origin, work_space
from geneo.kernels.jit import kernel
from geneo.kernels.pointwise import saturate


@kernel
def _rise(neighbour: float, centre: float) -> float:
    return (centre if isnan(neighbour) else neighbour) - centre


@kernel
def _edges(plane: Array, block: Layout, gradient: bool, limit: float, work: Array, out: Array) -> None:
    height, width = plane.shape
    result = out.flat
    most = work.dtype.type(limit)
    # From a window's western column to its other two.
    middle = uint64(1)
    eastern = uint64(2)
    for top in range(0, height, block.rows):
        rows = min(block.rows, height - top)
        for left in range(0, width, block.columns):
            load(plane, top, left, rows, block, VALUE, np.nan, work)
            columns = uint64(min(block.columns, width - left))
            for row in range(rows):
                level = uint64(origin(block, 0, row) - 1)
                above = level - uint64(block.pitch)
                below = level + uint64(block.pitch)
                at = uint64((top + row) * width + left)
                for i in range(columns):
                    centre = work[level + middle + i]
                    north = _rise(work[above + middle + i], centre)
                    south = _rise(work[below + middle + i], centre)
                    west = _rise(work[level + i], centre)
                    east = _rise(work[level + eastern + i], centre)
                    if gradient:
                        to_south_east = _rise(work[below + eastern + i], centre) - _rise(work[above + i], centre)
                        to_north_east = _rise(work[above + eastern + i], centre) - _rise(work[below + i], centre)
                        # Adding twice, unlike a factor of 2, keeps float32 from widening.
                        gx = (east - west) + (east - west) + to_south_east + to_north_east
                        gy = (south - north) + (south - north) + to_south_east - to_north_east
                        value = np.sqrt(gx * gx + gy * gy)
                    else:
                        value = (north + south) + (west + east)
                    result[at + i] = saturate(value, most)


def _edge_filter(plane: Array, *, gradient: bool) -> Array:
    block = layout(plane, 1, plane.itemsize)
    out = np.empty_like(plane)
    _edges(plane, block, gradient, ceiling(plane), work_space(block.size, plane.dtype), out)
    return out


def sobel(plane: Array) -> Array:
    """The magnitude of the Sobel gradient."""
    return _edge_filter(plane, gradient=True)


def laplacian(plane: Array) -> Array:
    """The sum of the four nearest neighbours, less four times the centre."""
    return _edge_filter(plane, gradient=False)
