"""Per-pixel arithmetic. A result is invalid where any input is, and elsewhere finite: it saturates at a limit."""

from collections.abc import Sequence

import numpy as np

from geneo.arrays import Array, ceiling
from geneo.kernels.jit import kernel

(
    ADD, SUBTRACT, MULTIPLY, DIVIDE, BLEND, SHIFT, SCALE, NORMALISED, CONTRAST, DISTANCE,
    ROOT, LESSER, GREATER, ABOVE, AT_LEAST, AT_MOST,
) = range(16)  # fmt: skip
_CHUNK = 1024


@kernel
def _saturate(value: float, most: float) -> float:
    value = most if value > most else value
    return -most if value < -most else value


@kernel
def arithmetic(code: int, a: Array, b: Array, limit: float, out: Array) -> None:
    """ADD, SUBTRACT, MULTIPLY or DIVIDE flat arrays, where x / 0 is 1."""
    most, one = out.dtype.type(limit), out.dtype.type(1)
    if code == ADD:
        for i in range(len(out)):
            out[i] = _saturate(a[i] + b[i], most)
    elif code == SUBTRACT:
        for i in range(len(out)):
            out[i] = _saturate(a[i] - b[i], most)
    elif code == MULTIPLY:
        for i in range(len(out)):
            out[i] = _saturate(a[i] * b[i], most)
    else:
        for i in range(len(out)):
            out[i] = one if (b[i] == 0) & (a[i] == a[i]) else _saturate(a[i] / b[i], most)


@kernel
def _others(code: int, a: Array, b: Array, constant: float, limit: float, out: Array) -> None:
    real = out.dtype.type
    most, zero, one = real(limit), real(0), real(1)
    k, rest = real(_saturate(constant, limit)), real(_saturate(1 - constant, limit))
    if code == BLEND:
        for i in range(len(out)):
            out[i] = _saturate(_saturate(k * a[i], most) + rest * b[i], most)
    elif code == SHIFT:
        for i in range(len(out)):
            out[i] = _saturate(a[i] + k, most)
    elif code == SCALE:
        for i in range(len(out)):
            out[i] = _saturate(a[i] * k, most)
    elif code <= CONTRAST:
        for i in range(len(out)):
            total = a[i] + b[i] if code == NORMALISED else abs(a[i]) + abs(b[i])
            out[i] = zero if total == 0 else _saturate((a[i] - b[i]) / total, most)
    elif code == DISTANCE:
        for i in range(len(out)):
            out[i] = _saturate(abs(a[i] - b[i]), most)
    elif code == ROOT:
        for i in range(len(out)):
            out[i] = np.sqrt(abs(a[i]))
    elif code == LESSER:
        for i in range(len(out)):
            x, y = a[i], b[i]
            out[i] = x if (x < y) | (x != x) else y
    elif code == GREATER:
        for i in range(len(out)):
            x, y = a[i], b[i]
            out[i] = x if (x > y) | (x != x) else y
    elif code == ABOVE:
        for i in range(len(out)):
            out[i] = one if a[i] > k else (zero if a[i] <= k else a[i])
    elif code == AT_LEAST:
        for i in range(len(out)):
            out[i] = k if a[i] < k else a[i]
    else:
        for i in range(len(out)):
            out[i] = k if a[i] > k else a[i]


def pointwise(code: int, a: Array, b: Array | None = None, constant: float = 0.0) -> Array:
    """One of this module's operations on one or two planes and a constant."""
    out = np.empty_like(a)
    first, second = a.reshape(-1), (a if b is None else b).reshape(-1)
    if code <= DIVIDE:
        arithmetic(code, first, second, ceiling(a), out.reshape(-1))
    else:
        _others(code, first, second, float(constant), ceiling(a), out.reshape(-1))
    return out


@kernel
def _choose(a: Array, b: Array, c: Array, d: Array, out: Array) -> None:
    for i in range(len(out)):
        w, x, y, z = a[i], b[i], c[i], d[i]
        valid = (w == w) & (x == x) & (y == y) & (z == z)
        out[i] = (y if w <= x else z) if valid else out.dtype.type(np.nan)


def choose(a: Array, b: Array, c: Array, d: Array) -> Array:
    """c where a <= b, else d."""
    out = np.empty_like(a)
    _choose(*(plane.reshape(-1) for plane in (a, b, c, d, out)))
    return out


@kernel
def _accumulate(
    a: Array, b: Array, c: Array, d: Array, weights: Array, first: bool, limit: float, totals: Array
) -> None:
    """Add four weighted planes to each total. A `first` total starts at the bias, which ends its row of `weights`."""
    most = totals.dtype.type(limit)
    for start in range(0, len(a), _CHUNK):
        stop = start + _CHUNK
        w, x, y, z = a[start:stop], b[start:stop], c[start:stop], d[start:stop]
        for row in range(len(weights)):
            total, p, q, r, s = (
                totals[row, start:stop],
                weights[row, 0],
                weights[row, 1],
                weights[row, 2],
                weights[row, 3],
            )
            if first:
                total[:] = weights[row, 4]
            for i in range(len(total)):
                value = _saturate(_saturate(total[i] + p * w[i], most) + q * x[i], most)
                total[i] = _saturate(_saturate(value + r * y[i], most) + s * z[i], most)


def weighted_sums(planes: Sequence[Array], weights: Array, biases: Array) -> Array:
    """biases[k] + the sum over j of weights[k, j] * planes[j], added in that order: one plane per k."""
    totals = np.empty((len(biases), planes[0].size), planes[0].dtype)
    limit, flat = ceiling(totals), [plane.reshape(-1) for plane in planes]
    for start in range(0, len(flat), 4):
        group, factors = flat[start : start + 4], np.zeros((len(biases), 5))
        factors[:, : len(group)], factors[:, 4] = weights[:, start : start + 4], biases
        factors = factors.clip(-limit, limit).astype(totals.dtype)
        _accumulate(*(group * 4)[:4], factors, start == 0, limit, totals)
    return totals.reshape(-1, *planes[0].shape)
