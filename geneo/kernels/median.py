"""The window median, by a selection network run on a whole row of windows at once.

After the block, the work space holds one row of `lanes` values per tap of the window, and a last row of fillers.
"""

import functools
from collections.abc import Iterator
from math import isnan

import numpy as np
from numpy import uint64

from geneo.arrays import Array
from geneo.kernels.blocks import VALUE, Layout, layout, load, origin, round_up, work_space
from geneo.kernels.jit import kernel
from geneo.kernels.shapes import offsets

_FIRST_LEVEL_CACHE_BYTES = 32 * 1024
_LANE_STEP = 64  # lanes come in multiples of this, which fills whole vectors


def _merge_exchanges(count: int) -> Iterator[tuple[int, int]]:
    """Batcher's sorting network. The letters are those of Knuth's algorithm 5.2.2M."""
    highest_bit = 1 << ((count - 1).bit_length() - 1)
    p = highest_bit
    while p:
        q = highest_bit
        r = 0
        d = p
        while d:
            for i in range(count - d):
                if i & p == r:
                    yield i, i + d
            d = q - p
            q //= 2
            r = p
        p //= 2


@functools.cache
def selection_network(count: int) -> Array:
    """The exchanges of the sort that can reach the middle value, or the one above it."""
    needed = {count // 2, count // 2 + 1}
    kept = []
    for pair in reversed(list(_merge_exchanges(count))):
        if not needed.isdisjoint(pair):
            needed.update(pair)
            kept.append(pair)
    return np.array(kept[::-1], np.uint64)


@kernel
def _spread_windows(taps: Array, block: Layout, row: int, column: int, lanes: uint64, work: Array) -> None:
    """Gaps become -inf and +inf in turn, which keeps the valid values centred."""
    base = uint64(block.size)
    fillers = base + uint64(len(taps)) * lanes
    for i in range(lanes):
        work[fillers + i] = -np.inf
    for tap in range(len(taps)):
        source = uint64(origin(block, 0, row + taps[tap, 0]) + column + taps[tap, 1])
        target = base + uint64(tap) * lanes
        for i in range(lanes):
            value = work[source + i]
            filler = work[fillers + i]
            work[target + i] = filler if isnan(value) else value
            work[fillers + i] = -filler if isnan(value) else filler


@kernel
def run_network(network: Array, base: uint64, lanes: uint64, work: Array) -> None:
    for pair in range(len(network)):
        low = base + network[pair, 0] * lanes
        high = base + network[pair, 1] * lanes
        for i in range(lanes):
            a = work[low + i]
            b = work[high + i]
            work[low + i] = a if a < b else b
            work[high + i] = a if a > b else b


@kernel
def _median(plane: Array, taps: Array, network: Array, block: Layout, lane_count: int, work: Array, out: Array) -> None:
    height, width = plane.shape
    flat = plane.flat
    result = out.flat
    half = work.dtype.type(0.5)
    lanes = uint64(lane_count)
    base = uint64(block.size)
    middle = base + uint64(len(taps) // 2) * lanes
    fillers = base + uint64(len(taps)) * lanes
    for top in range(0, height, block.rows):
        rows = min(block.rows, height - top)
        for left in range(0, width, block.columns):
            load(plane, top, left, rows, block, VALUE, np.nan, work)
            columns = min(block.columns, width - left)
            for row in range(rows):
                for column in range(0, columns, lane_count):
                    _spread_windows(taps, block, row, column, lanes, work)
                    run_network(network, base, lanes, work)
                    at = uint64((top + row) * width + left + column)
                    for i in range(uint64(min(lane_count, columns - column))):
                        centre = flat[at + i]
                        lower = work[middle + i]
                        upper = work[middle + lanes + i]
                        count_is_even = work[fillers + i] > 0  # a window has an odd number of taps
                        value = half * (lower + upper) if count_is_even else lower
                        result[at + i] = centre if isnan(centre) else value


def _lane_count(taps: int, block: Layout, itemsize: int) -> int:
    fitting = _FIRST_LEVEL_CACHE_BYTES // (taps * itemsize)
    whole_steps = max(fitting // _LANE_STEP, 1)
    return min(whole_steps * _LANE_STEP, round_up(block.columns, _LANE_STEP))


def median(plane: Array, radius: int, shape: int) -> Array:
    """The median of the valid pixels in each window; of an even count, the mean of the middle two."""
    taps = offsets(radius, shape)
    block = layout(plane, radius, plane.itemsize)
    lanes = _lane_count(len(taps), block, plane.itemsize)
    work = work_space(block.size + (len(taps) + 1) * lanes, plane.dtype)
    out = np.empty_like(plane)
    _median(plane, taps, selection_network(len(taps)), block, lanes, work, out)
    return out
