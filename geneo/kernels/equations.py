"""A stack machine that runs prefix expressions over a table of bands, a cache-sized run of pixels at a time."""

import numpy as np

from geneo import limits
from geneo.arrays import Array
from geneo.kernels.jit import kernel
from geneo.kernels.pointwise import arithmetic

# A token's code is a band's row, CONSTANT, or OPERATOR minus the number of an operation in pointwise.py.
CONSTANT, OPERATOR = -1, -2
CEILING = 1e300
_CHUNK = 512


@kernel
def _run(codes: Array, constants: Array, starts: Array, table: Array, stack: Array, holds: Array, out: Array) -> None:
    for start in range(0, table.shape[1], _CHUNK):
        stop = min(start + _CHUNK, table.shape[1])
        for expression in range(len(out)):
            # holds[level] is a band's row, or -1 less the row of `stack` that has the value. A level owns two
            # rows and writes them in turn: a result that overwrote its input would not vectorise.
            depth = 0
            for at in range(starts[expression + 1] - 1, starts[expression] - 1, -1):
                code = codes[at]
                if code >= CONSTANT:
                    holds[depth] = code if code >= 0 else -1 - 2 * depth
                    if code == CONSTANT:
                        stack[2 * depth, :] = constants[at]
                    depth += 1
                    continue
                depth -= 1
                a, b = holds[depth], holds[depth - 1]
                target = 2 * (depth - 1) + (b == -1 - 2 * (depth - 1))
                first = table[a, start:stop] if a >= 0 else stack[-1 - a, : stop - start]
                second = table[b, start:stop] if b >= 0 else stack[-1 - b, : stop - start]
                arithmetic(OPERATOR - code, first, second, CEILING, stack[target, : stop - start])
                holds[depth - 1] = -1 - target
            value = table[holds[0], start:stop] if holds[0] >= 0 else stack[-1 - holds[0], : stop - start]
            result = out[expression, start:stop]
            for i in range(len(result)):
                result[i] = value[i]


def run(codes: Array, constants: Array, starts: Array, table: Array, dtype: type = np.float64) -> Array:
    """A row of values per expression. Expression e has the tokens starts[e] to starts[e + 1]; `table` is float64."""
    out: Array = np.empty((len(starts) - 1, table.shape[1]), dtype)
    levels = limits.EXPRESSION_DEPTH + 4
    _run(codes, constants, starts, table, np.empty((2 * levels, _CHUNK)), np.empty(levels, np.int64), out)
    return out


@kernel
def _agreement(values: Array, gain: Array, out: Array) -> None:
    for row in range(len(values)):
        total = 0.0
        for i in range(len(gain)):
            total += abs(gain[i]) if (values[row, i] > 0) == (gain[i] > 0) else 0.0
        out[row] = total


def agreement(values: Array, gain: Array) -> Array:
    """For each row, the weight of the pixels that are above 0 just where `gain`, their signed weight, is."""
    out = np.empty(len(values))
    _agreement(values, gain, out)
    return out
