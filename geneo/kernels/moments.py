"""Window means and standard deviations, over the valid pixels of each window."""

from math import isnan

import numpy as np
from numpy import uint64

from geneo.arrays import Array
from geneo.kernels.blocks import PRESENT, SQUARED, VALUE, Layout, layout, load, origin, step_offsets, work_space
from geneo.kernels.jit import kernel
from geneo.kernels.plans import TAP_COUNT, TARGET, Plan, gaussian_plan, window_plan

# The buffers that follow the plan's own.
_SUMS, _COUNTS, _SQUARES, _RESULT_BUFFERS = range(4)


@kernel
def _window_sums(plan: Plan, block: Layout, rows: int, result_buffer: int, work: Array) -> None:
    """Run a plan on the block in buffer 0."""
    real = work.dtype.type
    for index, step in enumerate(plan.steps):
        is_last = index == len(plan.steps) - 1
        target = result_buffer if is_last else step[TARGET]
        length, to, a, b, c, d = step_offsets(step, block, target, rows)
        wa = real(plan.weights[index, 0])
        wb = real(plan.weights[index, 1])
        wc = real(plan.weights[index, 2])
        wd = real(plan.weights[index, 3])
        if step[TAP_COUNT] == 2:
            for i in range(length):
                work[to + i] = wa * work[a + i] + wb * work[b + i]
        elif step[TAP_COUNT] == 3:
            for i in range(length):
                work[to + i] = wa * work[a + i] + wb * work[b + i] + wc * work[c + i]
        else:
            for i in range(length):
                work[to + i] = wa * work[a + i] + wb * work[b + i] + wc * work[c + i] + wd * work[d + i]


@kernel
def _statistic(plane: Array, plan: Plan, block: Layout, spread: bool, work: Array, out: Array) -> None:
    height, width = plane.shape
    flat = plane.flat
    result = out.flat
    sums_buffer = plan.buffers + _SUMS
    counts_buffer = plan.buffers + _COUNTS
    squares_buffer = plan.buffers + _SQUARES
    radius = block.radius
    for left in range(0, width, block.columns):
        columns = uint64(min(block.columns, width - left))
        columns_inside = min(left + block.columns + radius, width) - max(left - radius, 0)
        columns_outside = block.columns + 2 * radius - columns_inside
        # Down a column of blocks, those whose only gaps lie beside the plane are full, and have the same counts.
        previous_was_full = False
        for top in range(0, height, block.rows):
            rows = min(block.rows, height - top)
            is_full = False
            # One call site for all three, since each further one would be compiled in again.
            for mode, buffer in ((VALUE, sums_buffer), (PRESENT, counts_buffer), (SQUARED, squares_buffer)):
                if mode == PRESENT and is_full and previous_was_full:
                    continue
                if mode == SQUARED and not spread:
                    continue
                gaps = load(plane, top, left, rows, block, mode, 0.0, work)
                if mode == VALUE:
                    is_full = gaps == (rows + 2 * radius) * columns_outside
                _window_sums(plan, block, rows, buffer, work)
            previous_was_full = is_full

            for row in range(rows):
                sums = uint64(origin(block, sums_buffer, row))
                counts = uint64(origin(block, counts_buffer, row))
                at = uint64((top + row) * width + left)
                if spread:
                    squares = uint64(origin(block, squares_buffer, row))
                    for i in range(columns):
                        centre = flat[at + i]
                        excess = work[counts + i] * work[squares + i] - work[sums + i] * work[sums + i]
                        value = np.sqrt(excess if excess > 0 else 0) / work[counts + i]
                        result[at + i] = centre if isnan(centre) else value
                else:
                    for i in range(columns):
                        centre = flat[at + i]
                        value = work[sums + i] / work[counts + i]
                        result[at + i] = centre if isnan(centre) else value


def _window_statistic(plane: Array, plan: Plan, radius: int, *, spread: bool) -> Array:
    # The difference of squares in a standard deviation would cancel to noise in float32.
    dtype = np.dtype(np.float64) if spread else plane.dtype
    block = layout(plane, radius, dtype.itemsize)
    work = work_space((plan.buffers + _RESULT_BUFFERS) * block.size, dtype)
    out = np.empty_like(plane)
    _statistic(plane, plan, block, spread, work, out)
    return out


def mean(plane: Array, radius: int, shape: int) -> Array:
    """The mean of each window."""
    return _window_statistic(plane, window_plan(radius, shape, overlap=False), radius, spread=False)


def deviation(plane: Array, radius: int, shape: int) -> Array:
    """The population standard deviation of each window."""
    return _window_statistic(plane, window_plan(radius, shape, overlap=False), radius, spread=True)


def gaussian(plane: Array, radius: int) -> Array:
    """The mean weighted by a Gaussian of standard deviation radius / 2, cut off at `radius`."""
    return _window_statistic(plane, gaussian_plan(radius), radius, spread=False)
