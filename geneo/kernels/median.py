"""The window median, by a selection network run on a whole row of windows at once."""

import functools

import numpy as np
from numpy import uint64

from geneo.arrays import Array
from geneo.kernels.blocks import VALUE, Layout, layout, load, origin, scratch
from geneo.kernels.jit import kernel
from geneo.kernels.shapes import offsets


@functools.cache
def _network(count: int) -> Array:
    """Batcher's merge-exchange sort, less the exchanges that cannot reach the middle value or the one above it."""
    pairs = []
    p = top = 1 << (count - 1).bit_length() - 1
    while p:
        q, r, d = top, 0, p
        while d:
            pairs += [(i, i + d) for i in range(count - d) if i & p == r]
            q, r, d = q >> 1, p, q - p
        p >>= 1
    needed, kept = {count // 2, count // 2 + 1}, []
    for pair in reversed(pairs):
        if not needed.isdisjoint(pair):
            needed.update(pair)
            kept.append(pair)
    return np.array(kept[::-1], np.uint64)


@kernel
def _median(plane: Array, taps: Array, network: Array, block: Layout, lanes: int, work: Array, out: Array) -> None:
    height, width = plane.shape
    flat, result = plane.flat, out.flat
    base, stride, half = uint64(block.size), uint64(lanes), work.dtype.type(0.5)
    filler, middle = base + uint64(len(taps)) * stride, base + uint64(len(taps) // 2) * stride
    for top in range(0, height, block.rows):
        rows = min(block.rows, height - top)
        for left in range(0, width, block.columns):
            load(plane, top, left, rows, block, VALUE, np.nan, work)
            columns = min(block.columns, width - left)
            for row in range(rows):
                for x in range(0, columns, lanes):
                    # Gaps become -inf and +inf in turn, which keeps the valid values centred.
                    for i in range(stride):
                        work[filler + i] = -np.inf
                    for tap in range(len(taps)):
                        source = uint64(origin(block, 0, row + taps[tap, 0]) + x + taps[tap, 1])
                        target = base + uint64(tap) * stride
                        for i in range(stride):
                            value, spare = work[source + i], work[filler + i]
                            work[target + i] = value if value == value else spare
                            work[filler + i] = spare if value == value else -spare
                    for pair in range(len(network)):
                        low, high = base + network[pair, 0] * stride, base + network[pair, 1] * stride
                        for i in range(stride):
                            a, b = work[low + i], work[high + i]
                            work[low + i] = a if a < b else b
                            work[high + i] = a if a > b else b
                    at = uint64((top + row) * width + left + x)
                    for i in range(uint64(min(lanes, columns - x))):
                        centre, a, b = flat[at + i], work[middle + i], work[middle + stride + i]
                        value = half * (a + b) if work[filler + i] > 0 else a
                        result[at + i] = value if centre == centre else centre


def median(plane: Array, radius: int, shape: int) -> Array:
    """The median of the valid pixels in each window; of an even count, the mean of the middle two."""
    taps, block = offsets(radius, shape), layout(plane, radius, plane.itemsize)
    lanes = min(max(32_768 // (len(taps) * plane.itemsize) // 64 * 64, 64), -(-block.columns // 64) * 64)  # fills L1
    out = np.empty_like(plane)
    work = scratch(block.size + (len(taps) + 1) * lanes, plane.dtype)
    _median(plane, taps, _network(len(taps)), block, lanes, work, out)
    return out
