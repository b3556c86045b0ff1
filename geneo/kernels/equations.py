"""A stack machine that runs prefix expressions over a table of bands, a cache-sized run of pixels at a time.

Each level of its stack holds a place: a row of the table, or as ~n the row n of its own registers. A level owns two
registers and writes them in turn, since a result that overwrote its input would not vectorise.
"""

import numpy as np

from geneo import limits
from geneo.arrays import Array
from geneo.kernels.jit import kernel
from geneo.kernels.pointwise import arithmetic

# A token's code is a band's row, CONSTANT, or OPERATOR minus the number of an operation in pointwise.py.
CONSTANT = -1
OPERATOR = -2
CEILING = 1e300
_RUN = 512
_LEVELS = limits.EXPRESSION_DEPTH + 4  # a fitted sum adds a few levels to a term of the greatest depth


@kernel
def _evaluate(
    codes: Array, constants: Array, starts: Array, table: Array, registers: Array, stack: Array, out: Array
) -> None:
    for start in range(0, table.shape[1], _RUN):
        stop = min(start + _RUN, table.shape[1])
        count = stop - start
        for expression in range(len(out)):
            level = -1
            for token in range(starts[expression + 1] - 1, starts[expression] - 1, -1):
                code = codes[token]
                if code >= 0:
                    level += 1
                    stack[level] = code
                elif code == CONSTANT:
                    level += 1
                    registers[2 * level, :] = constants[token]
                    stack[level] = ~(2 * level)
                else:
                    a = stack[level]
                    level -= 1
                    b = stack[level]
                    first = table[a, start:stop] if a >= 0 else registers[~a, :count]
                    second = table[b, start:stop] if b >= 0 else registers[~b, :count]
                    target = 2 * level
                    if b == ~target:
                        target += 1
                    arithmetic(OPERATOR - code, first, second, CEILING, registers[target, :count])
                    stack[level] = ~target
            place = stack[0]
            value = table[place, start:stop] if place >= 0 else registers[~place, :count]
            result = out[expression, start:stop]
            for i in range(len(result)):
                result[i] = value[i]


def evaluate_tokens(codes: Array, constants: Array, starts: Array, table: Array, dtype: type = np.float64) -> Array:
    """A row of values per expression. Expression e has the tokens starts[e] to starts[e + 1]; `table` is float64."""
    out: Array = np.empty((len(starts) - 1, table.shape[1]), dtype)
    registers = np.empty((2 * _LEVELS, _RUN))
    stack = np.empty(_LEVELS, np.int64)
    _evaluate(codes, constants, starts, table, registers, stack, out)
    return out


@kernel
def _agreement(values: Array, signed_weight: Array, out: Array) -> None:
    for row in range(len(values)):
        total = 0.0
        for i in range(len(signed_weight)):
            agrees = (values[row, i] > 0) == (signed_weight[i] > 0)
            total += abs(signed_weight[i]) if agrees else 0.0
        out[row] = total


def agreement(values: Array, signed_weight: Array) -> Array:
    """For each row, the weight of the pixels that are above 0 just where their signed weight is."""
    out = np.empty(len(values))
    _agreement(values, signed_weight, out)
    return out
