"""The median of each pixel over a stack of planes, by the selection network of median.py."""

from math import isnan

import numpy as np
from numpy import uint64

from geneo.arrays import Array
from geneo.kernels.jit import kernel
from geneo.kernels.median import run_network, selection_network

_LANES = 256  # pixels that go through the network together


@kernel
def _stack_median(
    planes: Array, count: int, network: Array, fillers: Array, gaps: Array, work: Array, out: Array, fewest: Array
) -> None:
    """Gaps become -inf and +inf in turn, which keeps the valid values centred. Rows beyond the planes are gaps."""
    lanes = uint64(_LANES)
    middle = uint64(count // 2) * lanes
    half = work.dtype.type(0.5)
    for start in range(0, len(out), _LANES):
        result = out[start : start + _LANES]
        fillers[:] = -np.inf
        gaps[:] = 0
        for row in range(count):
            target = work[row * _LANES : (row + 1) * _LANES]
            if row >= len(planes):
                for i in range(_LANES):
                    target[i] = fillers[i]
                    fillers[i] = -fillers[i]
                continue
            source = planes[row, start : start + _LANES]
            for i in range(len(source)):
                value = source[i]
                filler = fillers[i]
                target[i] = filler if isnan(value) else value
                fillers[i] = -filler if isnan(value) else filler
                gaps[i] += isnan(value)
        counts = fewest[start : start + _LANES]
        for i in range(len(counts)):
            counts[i] = min(counts[i], len(planes) - gaps[i])
        run_network(network, uint64(0), lanes, work)
        for i in range(uint64(len(result))):
            lower = work[middle + i]
            upper = work[middle + lanes + i]
            result[i] = lower if fillers[i] < 0 else half * lower + half * upper


def stack_median(planes: Array, out: Array, fewest: Array) -> None:
    """Along the first axis, without the NaNs. Of an even count it is the mean of the middle two.

    `fewest` is lowered to the number of valid values.
    """
    count = max(3, len(planes) | 1)  # the network needs an odd one
    fillers = np.empty(_LANES, planes.dtype)
    gaps = np.empty(_LANES, np.int32)
    work = np.zeros(count * _LANES, planes.dtype)
    rows = planes.reshape(len(planes), -1)
    _stack_median(rows, count, selection_network(count), fillers, gaps, work, out.reshape(-1), fewest.reshape(-1))
