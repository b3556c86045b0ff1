"""Window means and standard deviations, over the valid pixels of each window."""

import numpy as np
from numpy import uint64

from geneo.arrays import Array
from geneo.kernels.blocks import PRESENT, SQUARED, VALUE, Layout, layout, load, origin, scratch, step_span
from geneo.kernels.jit import kernel
from geneo.kernels.shapes import Plan, gaussian_plan, window_plan


@kernel
def _sum(plan: Plan, block: Layout, rows: int, target: int, work: Array) -> None:
    """Run a plan on the block in buffer 0, leaving the window sums in buffer `target`."""
    real = work.dtype.type
    for index, step in enumerate(plan.steps):
        n, to, a, b, c, d = step_span(step, block, target if index == len(plan.steps) - 1 else step[1], rows)
        weight = plan.weights[index]
        p, q, r, s = real(weight[0]), real(weight[1]), real(weight[2]), real(weight[3])
        if step[0] == 2:
            for i in range(n):
                work[to + i] = p * work[a + i] + q * work[b + i]
        elif step[0] == 3:
            for i in range(n):
                work[to + i] = p * work[a + i] + q * work[b + i] + r * work[c + i]
        else:
            for i in range(n):
                work[to + i] = p * work[a + i] + q * work[b + i] + r * work[c + i] + s * work[d + i]


@kernel
def _statistic(plane: Array, plan: Plan, block: Layout, spread: bool, work: Array, out: Array) -> None:
    height, width = plane.shape
    flat, result = plane.flat, out.flat
    sums, counts, squares = plan.buffers, plan.buffers + 1, plan.buffers + 2
    radius = block.radius
    for left in range(0, width, block.columns):
        across, counted = min(left + block.columns + radius, width) - max(left - radius, 0), False
        for top in range(0, height, block.rows):
            rows = min(block.rows, height - top)
            # Down a column of blocks, those whose only gaps lie beside the plane have the same counts.
            beside, plain = (rows + 2 * radius) * (block.columns + 2 * radius - across), False
            for mode, target in ((VALUE, sums), (PRESENT, counts), (SQUARED, squares)):
                if (mode == SQUARED and not spread) or (mode == PRESENT and counted and plain):
                    continue
                gaps = load(plane, top, left, rows, block, mode, 0.0, work)
                plain = gaps == beside if mode == VALUE else plain
                _sum(plan, block, rows, target, work)
            counted = plain
            for row in range(rows):
                s, n = uint64(origin(block, sums, row)), uint64(origin(block, counts, row))
                at, columns = uint64((top + row) * width + left), uint64(min(block.columns, width - left))
                if spread:
                    q = uint64(origin(block, squares, row))
                    for i in range(columns):
                        excess = work[n + i] * work[q + i] - work[s + i] * work[s + i]
                        centre, value = flat[at + i], np.sqrt(excess if excess > 0 else 0) / work[n + i]
                        result[at + i] = value if centre == centre else centre
                else:
                    for i in range(columns):
                        centre, value = flat[at + i], work[s + i] / work[n + i]
                        result[at + i] = value if centre == centre else centre


def _run(plane: Array, plan: Plan, radius: int, spread: bool) -> Array:
    # The difference of squares in a standard deviation would cancel to noise in float32.
    dtype = np.dtype(np.float64) if spread else plane.dtype
    block, out = layout(plane, radius, dtype.itemsize), np.empty_like(plane)
    _statistic(plane, plan, block, spread, scratch((plan.buffers + 3) * block.size, dtype), out)
    return out


def mean(plane: Array, radius: int, shape: int) -> Array:
    """The mean of each window."""
    return _run(plane, window_plan(radius, shape, False), radius, False)


def deviation(plane: Array, radius: int, shape: int) -> Array:
    """The population standard deviation of each window."""
    return _run(plane, window_plan(radius, shape, False), radius, True)


def gaussian(plane: Array, radius: int) -> Array:
    """The mean weighted by a Gaussian of standard deviation radius / 2, cut off at `radius`."""
    return _run(plane, gaussian_plan(radius), radius, False)
