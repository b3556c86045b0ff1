"""Sends pixels down an oblique tree to their leaves."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from geneo.arrays import Array
from geneo.kernels.jit import kernel

_RUN = 8192  # pixels that go down the tree together; their numbers fit 16 bits


class Routes(NamedTuple):
    """Nodes in depth-first order, so a split's left child is the next node. A leaf has no terms and right = 0."""

    first_term: Array  # node n has the terms first_term[n] to first_term[n + 1]
    plane: Array  # per term
    weight: Array  # per term
    limit: Array  # a pixel goes left where its sum <= limit
    right: Array


@kernel
def _partition(pixels: Array, sums: Array, limit: float, spare: Array) -> int:
    """Put the pixels that go left first, and return their number."""
    left = uint64(0)
    right = uint64(0)
    for i in range(len(pixels)):
        # Writing to both sides and advancing only one needs no branch.
        pixel = pixels[i]
        goes_left = uint64(sums[i] <= limit)
        pixels[left] = pixel
        spare[right] = pixel
        left += goes_left
        right += uint64(1) - goes_left
    for j in range(right):
        pixels[left + j] = spare[j]
    return int(np.int64(left))


@kernel
def _route(table: Array, routes: Routes, order: Array, spare: Array, sums: Array, spans: Array, leaf: Array) -> None:
    """Each node splits a list of pixels in two. Walking pixel by pixel would mispredict a branch at every level.

    The pixels that reach node n are order[spans[n, 0]:spans[n, 1]].
    """
    for start in range(0, len(leaf), _RUN):
        count = min(_RUN, len(leaf) - start)
        for i in range(count):
            order[i] = i
        spans[:] = 0
        spans[0, 1] = count
        out = leaf[start : start + count]
        for node in range(len(spans)):
            first, last = spans[node, 0], spans[node, 1]
            pixels = order[first:last]
            right_child = routes.right[node]
            if right_child == 0:
                for i in range(len(pixels)):
                    out[pixels[i]] = node
            elif last > first:
                sums[: len(pixels)] = 0
                for term in range(routes.first_term[node], routes.first_term[node + 1]):
                    row = table[routes.plane[term], start : start + count]
                    weight = routes.weight[term]
                    for i in range(len(pixels)):
                        sums[i] += weight * row[pixels[i]]
                middle = first + _partition(pixels, sums, routes.limit[node], spare)
                spans[node + 1, 0] = first
                spans[node + 1, 1] = middle
                spans[right_child, 0] = middle
                spans[right_child, 1] = last


def route(table: Array, routes: Routes) -> Array:
    """The leaf's node number for each column of `table`."""
    order = np.empty(_RUN, np.uint16)
    spare = np.empty(_RUN, np.uint16)
    spans = np.empty((len(routes.right), 2), np.int64)
    leaf = np.empty(table.shape[1], np.int32)
    _route(np.ascontiguousarray(table), routes, order, spare, np.empty(_RUN), spans, leaf)
    return leaf
