"""Nearest centres, for a table with a row per plane and a column per pixel."""

import numpy as np

from geneo.arrays import Array
from geneo.kernels.jit import kernel

_CHUNK = 1024


@kernel
def _nearest(table: Array, centres: Array, factors: Array, sums: Array, nearest: Array, distance: Array) -> None:
    for start in range(0, len(nearest), _CHUNK):
        winner, least = nearest[start : start + _CHUNK], distance[start : start + _CHUNK]
        for centre in range(len(centres)):
            sums[:] = 0
            for plane in range(len(table)):
                row, at, factor = table[plane, start : start + _CHUNK], centres[centre, plane], factors[plane]
                for i in range(len(row)):
                    gap = (row[i] - at) * factor
                    sums[i] += gap * gap
            for i in range(len(winner)):
                value, held, holder = sums[i], least[i], winner[i]
                closer = (value < held) | (centre == 0)
                winner[i] = np.int32(centre) if closer else holder
                least[i] = value if closer else held


def nearest_centres(table: Array, centres: Array, factors: Array | None = None) -> tuple[Array, Array]:
    """Each column's nearest centre and squared distance (NaN if invalid), with each plane's gap times its factor."""
    count, real = table.shape[1], table.dtype
    nearest, distance = np.empty(count, np.int32), np.empty(count, real)
    factors = np.ones(len(table), real) if factors is None else factors.astype(real)
    _nearest(table, np.ascontiguousarray(centres, real), factors, np.empty(_CHUNK, real), nearest, distance)
    return nearest, distance


@kernel
def _totals(table: Array, nearest: Array, totals: Array) -> None:
    for i in range(len(nearest)):
        row = np.uint64(nearest[i])
        for plane in range(len(table)):
            totals[row, plane] += table[plane, i]
        totals[row, len(table)] += 1


def cluster_totals(table: Array, nearest: Array, clusters: int) -> Array:
    """For each cluster, the sum of each plane and then the number of pixels."""
    totals = np.zeros((clusters, len(table) + 1))
    _totals(table, nearest, totals)
    return totals
