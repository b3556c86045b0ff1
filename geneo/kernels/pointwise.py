"""Per-pixel arithmetic. A result is invalid where any input is, and elsewhere finite: it saturates at a limit.

Conditions are joined by & and |, since `and` and `or` would branch, and branches stop vectorisation.
"""

from collections.abc import Sequence
from math import isnan

import numpy as np

from geneo.arrays import Array, ceiling
from geneo.kernels.jit import kernel

# The operations, on the planes a and b and the constant k.
ADD = 0
SUBTRACT = 1
MULTIPLY = 2
DIVIDE = 3
BLEND = 4  # k a + (1 - k) b
SHIFT = 5  # a + k
SCALE = 6  # a k
NORMALISED = 7  # (a - b) / (a + b)
CONTRAST = 8  # (a - b) / (|a| + |b|)
DISTANCE = 9  # |a - b|
ROOT = 10  # of |a|
LESSER = 11
GREATER = 12
ABOVE = 13  # 1 if a > k, else 0
AT_LEAST = 14  # max(a, k)
AT_MOST = 15  # min(a, k)

_RUN = 1024
_GROUP = 4  # planes that one pass adds to a weighted sum


@kernel
def saturate(value: float, most: float) -> float:
    """`value` within -most to most. NaN stays NaN."""
    value = most if value > most else value
    return -most if value < -most else value


@kernel
def arithmetic(operation: int, a: Array, b: Array, limit: float, out: Array) -> None:
    """ADD, SUBTRACT, MULTIPLY or DIVIDE flat arrays, where x / 0 is 1."""
    most = out.dtype.type(limit)
    one = out.dtype.type(1)
    if operation == ADD:
        for i in range(len(out)):
            out[i] = saturate(a[i] + b[i], most)
    elif operation == SUBTRACT:
        for i in range(len(out)):
            out[i] = saturate(a[i] - b[i], most)
    elif operation == MULTIPLY:
        for i in range(len(out)):
            out[i] = saturate(a[i] * b[i], most)
    else:
        for i in range(len(out)):
            valid_by_zero = (b[i] == 0) & (not isnan(a[i]))
            out[i] = one if valid_by_zero else saturate(a[i] / b[i], most)


@kernel
def _other_operations(operation: int, a: Array, b: Array, constant: float, limit: float, out: Array) -> None:
    real = out.dtype.type
    most = real(limit)
    zero = real(0)
    one = real(1)
    k = real(saturate(constant, limit))
    if operation == BLEND:
        rest = real(saturate(1 - constant, limit))
        for i in range(len(out)):
            out[i] = saturate(saturate(k * a[i], most) + rest * b[i], most)
    elif operation == SHIFT:
        for i in range(len(out)):
            out[i] = saturate(a[i] + k, most)
    elif operation == SCALE:
        for i in range(len(out)):
            out[i] = saturate(a[i] * k, most)
    elif operation in (NORMALISED, CONTRAST):
        for i in range(len(out)):
            total = a[i] + b[i] if operation == NORMALISED else abs(a[i]) + abs(b[i])
            out[i] = zero if total == 0 else saturate((a[i] - b[i]) / total, most)
    elif operation == DISTANCE:
        for i in range(len(out)):
            out[i] = saturate(abs(a[i] - b[i]), most)
    elif operation == ROOT:
        for i in range(len(out)):
            out[i] = np.sqrt(abs(a[i]))
    elif operation == LESSER:
        for i in range(len(out)):
            x, y = a[i], b[i]
            out[i] = x if (x < y) | isnan(x) else y
    elif operation == GREATER:
        for i in range(len(out)):
            x, y = a[i], b[i]
            out[i] = x if (x > y) | isnan(x) else y
    elif operation == ABOVE:
        for i in range(len(out)):
            flag = one if a[i] > k else zero
            out[i] = a[i] if isnan(a[i]) else flag
    elif operation == AT_LEAST:
        for i in range(len(out)):
            out[i] = k if a[i] < k else a[i]
    else:
        for i in range(len(out)):
            out[i] = k if a[i] > k else a[i]


def pointwise(operation: int, a: Array, b: Array | None = None, constant: float = 0.0) -> Array:
    """One of this module's operations. Without `b`, the plane `a` stands for both."""
    if b is None:
        b = a
    out = np.empty_like(a)
    if operation <= DIVIDE:
        arithmetic(operation, a.reshape(-1), b.reshape(-1), ceiling(a), out.reshape(-1))
    else:
        _other_operations(operation, a.reshape(-1), b.reshape(-1), float(constant), ceiling(a), out.reshape(-1))
    return out


@kernel
def _choose(a: Array, b: Array, c: Array, d: Array, out: Array) -> None:
    nan = out.dtype.type(np.nan)
    for i in range(len(out)):
        w, x, y, z = a[i], b[i], c[i], d[i]
        chosen = y if w <= x else z
        invalid = isnan(w) | isnan(x) | isnan(y) | isnan(z)
        out[i] = nan if invalid else chosen


def choose(a: Array, b: Array, c: Array, d: Array) -> Array:
    """c where a <= b, else d."""
    out = np.empty_like(a)
    _choose(a.reshape(-1), b.reshape(-1), c.reshape(-1), d.reshape(-1), out.reshape(-1))
    return out


@kernel
def _accumulate(
    a: Array, b: Array, c: Array, d: Array, factors: Array, is_first: bool, limit: float, totals: Array
) -> None:
    """Add four weighted planes to each total. A row of `factors` is their weights, then the bias to start from."""
    most = totals.dtype.type(limit)
    for start in range(0, len(a), _RUN):
        stop = start + _RUN
        run_a = a[start:stop]
        run_b = b[start:stop]
        run_c = c[start:stop]
        run_d = d[start:stop]
        for answer in range(len(factors)):
            total = totals[answer, start:stop]
            wa = factors[answer, 0]
            wb = factors[answer, 1]
            wc = factors[answer, 2]
            wd = factors[answer, 3]
            if is_first:
                total[:] = factors[answer, _GROUP]
            for i in range(len(total)):
                value = saturate(total[i] + wa * run_a[i], most)
                value = saturate(value + wb * run_b[i], most)
                value = saturate(value + wc * run_c[i], most)
                total[i] = saturate(value + wd * run_d[i], most)


def weighted_sums(planes: Sequence[Array], weights: Array, biases: Array) -> Array:
    """biases[k] + the sum over j of weights[k, j] * planes[j], added in that order: one plane per k."""
    totals = np.empty((len(biases), planes[0].size), planes[0].dtype)
    limit = ceiling(totals)
    for start in range(0, len(planes), _GROUP):
        group = planes[start : start + _GROUP]
        factors = np.zeros((len(biases), _GROUP + 1))
        factors[:, : len(group)] = weights[:, start : start + _GROUP]
        factors[:, _GROUP] = biases
        factors = factors.clip(-limit, limit).astype(totals.dtype)
        # A short last group is filled up with its own planes, at a weight of 0.
        a, b, c, d = (group[place % len(group)].reshape(-1) for place in range(_GROUP))
        _accumulate(a, b, c, d, factors, start == 0, limit, totals)
    return totals.reshape(-1, *planes[0].shape)
