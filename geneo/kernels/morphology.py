"""Grey morphology with flat elements.

Invalid pixels and those outside the plane are ignored, and a result is invalid exactly where its input is.
"""

import numpy as np
from numpy import uint64

from geneo.arrays import Array
from geneo.kernels.blocks import NEGATED, VALUE, Layout, layout, load, origin, scratch, step_span
from geneo.kernels.jit import kernel
from geneo.kernels.shapes import window_plan


@kernel
def _lesser(a: float, b: float) -> float:
    return a if a < b else b


@kernel
def _minimum(plane: Array, steps: Array, block: Layout, mode: int, work: Array, out: Array) -> None:
    height, width = plane.shape
    flat, result = plane.flat, out.flat
    sign = work.dtype.type(-1 if mode == NEGATED else 1)
    for top in range(0, height, block.rows):
        rows = min(block.rows, height - top)
        for left in range(0, width, block.columns):
            load(plane, top, left, rows, block, mode, np.inf, work)
            for step in steps:
                n, to, a, b, c, d = step_span(step, block, step[1], rows)
                if step[0] == 2:
                    for i in range(n):
                        work[to + i] = _lesser(work[a + i], work[b + i])
                elif step[0] == 3:
                    for i in range(n):
                        work[to + i] = _lesser(_lesser(work[a + i], work[b + i]), work[c + i])
                else:
                    for i in range(n):
                        work[to + i] = _lesser(_lesser(work[a + i], work[b + i]), _lesser(work[c + i], work[d + i]))
            for row in range(rows):
                least, at = uint64(origin(block, steps[-1, 1], row)), uint64((top + row) * width + left)
                for i in range(uint64(min(block.columns, width - left))):
                    centre, value = flat[at + i], sign * work[least + i]
                    result[at + i] = value if centre == centre else centre


def _extreme(plane: Array, radius: int, shape: int, mode: int) -> Array:
    plan, block = window_plan(radius, shape, True), layout(plane, radius, plane.itemsize)
    out = np.empty_like(plane)
    _minimum(plane, plan.steps, block, mode, scratch(plan.buffers * block.size, plane.dtype), out)
    return out


def erode(plane: Array, radius: int, shape: int) -> Array:
    """The least value in each window."""
    return _extreme(plane, radius, shape, VALUE)


def dilate(plane: Array, radius: int, shape: int) -> Array:
    """The greatest value in each window."""
    return _extreme(plane, radius, shape, NEGATED)


def opening(plane: Array, radius: int, shape: int) -> Array:
    """Remove bright details that the element does not fit into."""
    return dilate(erode(plane, radius, shape), radius, shape)


def closing(plane: Array, radius: int, shape: int) -> Array:
    """Fill dark details that the element does not fit into."""
    return erode(dilate(plane, radius, shape), radius, shape)
