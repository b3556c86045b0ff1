"""The sums behind Fisher's discriminant, taken straight from the planes at the labelled pixels."""

from collections.abc import Sequence

import numpy as np

from geneo.arrays import Array
from geneo.kernels.jit import kernel, reduction

_CHUNK = 8192
Rows = Sequence[Array] | Array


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
def _products(a: Array, b: Array, c: Array, weight: Array, centre: Array, sums: Array) -> None:
    """The weights' sum, and the weighted sums and pairwise products of three rows measured from `centre`."""
    total = sx = sy = sz = xx = xy = xz = yy = yz = zz = 0.0
    a0, b0, c0 = centre[0], centre[1], centre[2]
    for i in range(len(weight)):
        w, x, y, z = weight[i], a[i] - a0, b[i] - b0, c[i] - c0
        total, sx, sy, sz = total + w, sx + w * x, sy + w * y, sz + w * z
        xx, xy, xz = xx + w * x * x, xy + w * x * y, xz + w * x * z
        yy, yz, zz = yy + w * y * y, yz + w * y * z, zz + w * z * z
    for place, value in enumerate((total, sx, sy, sz, xx, xy, xz, xy, yy, yz, xz, yz, zz)):
        sums[place] = value


def _scatter(rows: Sequence[Array], weight: Array, centre: Array) -> tuple[float, Array, Array]:
    count = len(rows)
    if count <= 3:  # as in the paper: one pass, with every sum in a register
        sums = np.empty(13)
        _products(*(list(rows) * 3)[:3], weight, np.resize(centre, 3), sums)
        return sums[0], sums[1 : 1 + count], sums[4:].reshape(3, 3)[:count, :count]
    sums, products = np.zeros(count), np.zeros((count, count))
    for start in range(0, len(weight), _CHUNK):
        part = np.array([row[start : start + _CHUNK] for row in rows], np.float64) - centre[:, None]
        weighted = part * weight[start : start + _CHUNK]
        sums, products = sums + weighted.sum(axis=1), products + weighted @ part.T
    return float(weight.sum(dtype=np.float64)), sums, products


def class_moments(rows: Rows, bounds: Array, weight: Array) -> tuple[Array, Array, Array]:
    """Class weights, class means and the pooled within-class covariance.

    Class c has the entries bounds[c] to bounds[c + 1] of each row.
    """
    count, classes = len(rows), len(bounds) - 1
    mass, means, within = np.zeros(classes), np.zeros((classes, count)), np.zeros((count, count))
    for c in np.flatnonzero(np.diff(bounds)):
        members = slice(bounds[c], bounds[c + 1])
        # Measuring from a member makes a constant plane's variance exactly zero.
        centre = np.array([row[(members.start + members.stop) // 2] for row in rows], np.float64)
        mass[c], sums, products = _scatter([row[members] for row in rows], weight[members], centre)
        means[c] = centre + sums / mass[c]
        within += products - np.outer(sums / mass[c], sums)
    return mass, means, within / mass.sum()
