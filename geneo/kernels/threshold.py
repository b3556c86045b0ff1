"""The exact best threshold, without sorting every pixel.

A histogram gives the score at each bin edge and a bound on the score inside each bin. Only the pixels of the bins
that could beat the best edge are sorted.
"""

import numpy as np
from numpy import uint64

from geneo.arrays import Array
from geneo.kernels.jit import kernel


@kernel
def _bin(value: float, low: float, scale: float, last: int) -> np.uint64:
    return uint64(np.int64(min(max((value - low) * scale, 0.0), float(last))))


@kernel
def _promising(answer: Array, gain: Array, low: float, scale: float, bins: Array, picked: Array) -> tuple[int, float]:
    """Fill `picked` with the pixels of the bins that can hold the best cut. Returns their count and the gain below."""
    last = len(bins) - 1
    for i in range(len(answer)):
        bins[_bin(answer[i], low, scale, last), uint64(gain[i] > 0)] += gain[i]
    below = least = 0.0
    for b in range(len(bins)):
        below += bins[b, 0] + bins[b, 1]
        least = min(least, below)
    first, final, before, below = -1, 0, 0.0, 0.0
    for b in range(len(bins)):
        if below + bins[b, 0] <= least + 1e-9 * abs(least):
            if first < 0:
                first, before = b, below
            final = b
        below += bins[b, 0] + bins[b, 1]
    # One occupied bin more on each side supplies the neighbours of a cut at the very edge.
    while first > 0:
        first -= 1
        before -= bins[first, 0] + bins[first, 1]
        if bins[first, 0] != bins[first, 1]:
            break
    while final < last:
        final += 1
        if bins[final, 0] != bins[final, 1]:
            break
    count = 0
    for i in range(len(answer)):
        if _bin(answer[i], low, scale, last) - uint64(first) <= uint64(final - first):
            picked[count] = i
            count += 1
    return count, before


@kernel
def _best_cut(values: Array, gain: Array) -> tuple[int, float]:
    """How many of the sorted values fall below the best cut, and their summed gain."""
    best, least, below = 0, 0.0, 0.0
    for i in range(len(values)):
        below += gain[i]
        if below < least and (i + 1 == len(values) or values[i + 1] > values[i]):
            best, least = i + 1, below
    return best, least


def best_threshold(answer: Array, gain: Array) -> tuple[float, float]:
    """The t for which `answer > t` is best, and the gain of the pixels that it leaves out (at most 0).

    `gain` is a pixel's weight: positive if it is true, negative if false, never zero. The weight of the pixels that
    agree is that of all true pixels less the returned gain. The threshold lies midway between two values.
    """
    probe = np.sort(answer[:: max(1, len(answer) // 256)])
    low, high = float(probe[len(probe) // 50]), float(probe[-1 - len(probe) // 50])
    bins = np.zeros((min(4096, 1 + len(answer) // 16), 2))
    picked = np.empty(len(answer) + 1, np.int32)
    scale = min(len(bins) / (high - low), 1e300) if high > low else 1.0
    count, before = _promising(answer, gain, low, scale, bins, picked)
    order = picked[:count][np.argsort(answer[picked[:count]])]
    values = answer[order].astype(np.float64)
    cut, least = _best_cut(values, gain[order])
    if cut == 0:
        threshold = values[0] - max(1.0, abs(values[0]))
    elif cut == count:
        threshold = values[-1] + max(1.0, abs(values[-1]))
    else:
        middle = values[cut - 1] / 2 + values[cut] / 2
        threshold = middle if middle < values[cut] else values[cut - 1]
    return float(threshold), before + least
