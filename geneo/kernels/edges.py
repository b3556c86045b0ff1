"""3 x 3 edge operators. An invalid or outside neighbour counts as equal to the centre, so gaps make no edges."""

import numpy as np
from numpy import uint64

from geneo.arrays import Array, ceiling
from geneo.kernels.blocks import VALUE, Layout, layout, load, origin, scratch
from geneo.kernels.jit import kernel


@kernel
def _rise(neighbour: float, centre: float) -> float:
    return (neighbour if neighbour == neighbour else centre) - centre


@kernel
def _edges(plane: Array, block: Layout, gradient: bool, limit: float, work: Array, out: Array) -> None:
    height, width = plane.shape
    result, most = out.flat, work.dtype.type(limit)
    one, two = uint64(1), uint64(2)
    for top in range(0, height, block.rows):
        rows = min(block.rows, height - top)
        for left in range(0, width, block.columns):
            load(plane, top, left, rows, block, VALUE, np.nan, work)
            for row in range(rows):
                level = uint64(origin(block, 0, row) - 1)
                above, below = level - uint64(block.pitch), level + uint64(block.pitch)
                at = uint64((top + row) * width + left)
                for i in range(uint64(min(block.columns, width - left))):
                    c = work[level + one + i]
                    n, s = _rise(work[above + one + i], c), _rise(work[below + one + i], c)
                    w, e = _rise(work[level + i], c), _rise(work[level + two + i], c)
                    if gradient:
                        falling = _rise(work[below + two + i], c) - _rise(work[above + i], c)
                        rising = _rise(work[above + two + i], c) - _rise(work[below + i], c)
                        gx, gy = (e - w) + (e - w) + falling + rising, (s - n) + (s - n) + falling - rising
                        value = np.sqrt(gx * gx + gy * gy)
                    else:
                        value = (n + s) + (w + e)
                    value = most if value > most else value
                    result[at + i] = -most if value < -most else value


def _run(plane: Array, gradient: bool) -> Array:
    block, out = layout(plane, 1, plane.itemsize), np.empty_like(plane)
    _edges(plane, block, gradient, ceiling(plane), scratch(block.size, plane.dtype), out)
    return out


def sobel(plane: Array) -> Array:
    """The magnitude of the Sobel gradient."""
    return _run(plane, True)


def laplacian(plane: Array) -> Array:
    """The sum of the four nearest neighbours, less four times the centre."""
    return _run(plane, False)
