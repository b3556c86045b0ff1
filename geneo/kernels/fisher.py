"""The sums behind Fisher's discriminant, taken straight from the planes at the labelled pixels."""

from collections.abc import Sequence

import numpy as np

from geneo.arrays import Array
from geneo.kernels.jit import kernel, reduction

_CHUNK = 512


@kernel
def _gather(flat: Array, position: Array, out: Array) -> None:
    for i in range(len(position)):
        out[i] = flat[np.uint64(position[i])]


def gather(planes: Sequence[Array], position: Array, dtype: type = np.float64) -> Array:
    """A table with a row per plane and a column per flat pixel position."""
    table: Array = np.empty((len(planes), len(position)), dtype)
    for plane, row in zip(planes, table, strict=True):
        _gather(plane.reshape(-1), position, row)
    return table


@reduction
def _scatter(table: Array, first: int, last: int, weight: Array, centre: Array, sums: Array, products: Array) -> None:
    """Add the weighted sums and products of columns first..last, measured from `centre`."""
    for start in range(first, last, _CHUNK):
        stop = min(start + _CHUNK, last)
        w = weight[start:stop]
        for j in range(len(table)):
            a, a0 = table[j, start:stop], centre[j]
            total = 0.0
            for i in range(len(w)):
                total += w[i] * (a[i] - a0)
            sums[j] += total
            for k in range(j + 1):
                b, b0 = table[k, start:stop], centre[k]
                total = 0.0
                for i in range(len(w)):
                    total += w[i] * (a[i] - a0) * (b[i] - b0)
                products[j, k] += total


def class_moments(table: Array, bounds: Array, weight: Array) -> tuple[Array, Array, Array]:
    """Class weights, class means and the pooled within-class covariance.

    The columns of class c are bounds[c] to bounds[c + 1].
    """
    rows, classes = len(table), len(bounds) - 1
    mass, means, within = np.zeros(classes), np.zeros((classes, rows)), np.zeros((rows, rows))
    for c in range(classes):
        first, last = int(bounds[c]), int(bounds[c + 1])
        mass[c] = weight[first:last].sum()
        if mass[c] > 0:
            # Measuring from a member makes a constant plane's variance exactly zero.
            centre = table[:, (first + last) // 2].astype(np.float64)
            sums, products = np.zeros(rows), np.zeros((rows, rows))
            _scatter(table, first, last, weight, centre, sums, products)
            means[c] = centre + sums / mass[c]
            within += products + np.tril(products, -1).T - np.outer(sums / mass[c], sums)
    return mass, means, within / mass.sum()
