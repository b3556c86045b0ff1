"""Window means and standard deviations, over the valid pixels of each window."""

import numpy as np

from geneo.arrays import Array
from geneo.kernels.blocks import PRESENT, SQUARED, VALUE, Layout, copy_block, layout, origin, run_plan, work_space
from geneo.kernels.jit import kernel
from geneo.kernels.lanes import LANES, is_nan, load, root, store, where
from geneo.kernels.plans import window_plan

_RESULT_BUFFERS = 4  # after the plan's own, one for each mode of `copy_block`


@kernel
def _statistic(plane: Array, steps: Array, buffers: int, block: Layout, spread: bool, work: Array, out: Array) -> None:
    height, width = plane.shape
    for left in range(0, width, block.columns):
        previous_was_full = False  # down a column of blocks, the full ones have the same counts
        for top in range(0, height, block.rows):
            is_full = False
            # One call site for all three, since each further one would be compiled in again.
            for mode in (VALUE, PRESENT, SQUARED):
                counts_are_known = mode == PRESENT and is_full and previous_was_full
                if counts_are_known or (mode == SQUARED and not spread):
                    continue
                is_full = copy_block(plane, top, left, block, mode, 0.0, work)
                run_plan(steps, block, False, buffers + mode, work)
            previous_was_full = is_full

            for row in range(block.rows):
                for column in range(0, block.columns, LANES):
                    at = origin(block, buffers, row) + column
                    total = load(work, at + VALUE * block.size)
                    count = load(work, at + PRESENT * block.size)
                    if spread:
                        excess = count * load(work, at + SQUARED * block.size) - total * total
                        total = root(where(excess > 0, excess, 0))
                    is_invalid = is_nan(load(plane, (top + row, left + column)))
                    store(out, (top + row, left + column), where(is_invalid, np.nan, total / count))


def _window_statistic(plane: Array, radius: int, shape: int, *, spread: bool) -> Array:
    plan = window_plan(radius, shape, overlap=False)
    # The difference of squares in a standard deviation would cancel to noise in float32.
    dtype = np.dtype(np.float64) if spread else plane.dtype
    block = layout(plane.shape, radius, dtype.itemsize)
    work = work_space((plan.buffers + _RESULT_BUFFERS) * block.size, dtype)
    out = np.empty_like(plane)
    _statistic(plane, plan.steps, plan.buffers, block, spread, work, out)
    return out


def mean(plane: Array, radius: int, shape: int) -> Array:
    """The mean of each window."""
    return _window_statistic(plane, radius, shape, spread=False)


def deviation(plane: Array, radius: int, shape: int) -> Array:
    """The population standard deviation of each window."""
    return _window_statistic(plane, radius, shape, spread=True)
