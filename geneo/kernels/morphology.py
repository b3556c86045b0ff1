"""Grey morphology with flat elements.

Invalid pixels and those outside the plane are ignored, and a result is invalid exactly where its input is.
"""

from math import isnan

import numpy as np
from numpy import uint64

from geneo.arrays import Array
from geneo.kernels.blocks import NEGATED, VALUE, Layout, layout, load, origin, step_offsets, work_space
from geneo.kernels.jit import kernel
from geneo.kernels.plans import TAP_COUNT, TARGET, window_plan


@kernel
def _lesser(a: float, b: float) -> float:
    return a if a < b else b


@kernel
def _minimum(plane: Array, steps: Array, block: Layout, mode: int, work: Array, out: Array) -> None:
    """With the mode NEGATED it finds the maximum."""
    height, width = plane.shape
    flat = plane.flat
    result = out.flat
    sign = work.dtype.type(-1 if mode == NEGATED else 1)
    result_buffer = steps[-1, TARGET]
    for top in range(0, height, block.rows):
        rows = min(block.rows, height - top)
        for left in range(0, width, block.columns):
            load(plane, top, left, rows, block, mode, np.inf, work)
            for step in steps:
                length, to, a, b, c, d = step_offsets(step, block, step[TARGET], rows)
                if step[TAP_COUNT] == 2:
                    for i in range(length):
                        work[to + i] = _lesser(work[a + i], work[b + i])
                elif step[TAP_COUNT] == 3:
                    for i in range(length):
                        work[to + i] = _lesser(_lesser(work[a + i], work[b + i]), work[c + i])
                else:
                    for i in range(length):
                        work[to + i] = _lesser(_lesser(work[a + i], work[b + i]), _lesser(work[c + i], work[d + i]))

            columns = uint64(min(block.columns, width - left))
            for row in range(rows):
                least = uint64(origin(block, result_buffer, row))
                at = uint64((top + row) * width + left)
                for i in range(columns):
                    centre = flat[at + i]
                    value = sign * work[least + i]
                    result[at + i] = centre if isnan(centre) else value


def _extreme(plane: Array, radius: int, shape: int, mode: int) -> Array:
    plan = window_plan(radius, shape, overlap=True)
    block = layout(plane, radius, plane.itemsize)
    work = work_space(plan.buffers * block.size, plane.dtype)
    out = np.empty_like(plane)
    _minimum(plane, plan.steps, block, mode, work, out)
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
