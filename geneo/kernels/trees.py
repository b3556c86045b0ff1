"""Oblique trees: sending pixels to their leaves, and scoring candidate splits."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from geneo.arrays import Array
from geneo.kernels.jit import kernel, reduction

GINI, ENTROPY, TWOING = range(3)
_CHUNK = 8192
_LANES = 512


class Routes(NamedTuple):
    """Nodes in depth-first order, so a split's left child is the next node. A leaf has no terms and right = 0."""

    first_term: Array  # node n has the terms first_term[n] to first_term[n + 1]
    feature: Array
    weight: Array
    limit: Array  # a pixel goes left where its sum <= limit
    right: Array


@kernel
def _route(table: Array, routes: Routes, order: Array, sums: Array, spans: Array, leaf: Array) -> None:
    """Each node splits a list of pixels in two. Walking pixel by pixel would mispredict a branch at every level."""
    for start in range(0, len(leaf), _CHUNK):
        count = min(_CHUNK, len(leaf) - start)
        for i in range(count):
            order[i] = i
        spans[:] = 0
        spans[0, 1] = count
        out = leaf[start : start + count]
        for node in range(len(spans)):
            first, last = spans[node, 0], spans[node, 1]
            here, spare = order[first:last], order[_CHUNK:]
            if routes.right[node] == 0:
                for i in range(len(here)):
                    out[here[i]] = node
            elif last > first:
                sums[: len(here)] = 0
                for term in range(routes.first_term[node], routes.first_term[node + 1]):
                    row, weight = table[routes.feature[term], start : start + count], routes.weight[term]
                    for i in range(len(here)):
                        sums[i] += weight * row[here[i]]
                left, right, limit = uint64(0), uint64(0), routes.limit[node]
                for i in range(len(here)):
                    pixel, goes_left = here[i], uint64(sums[i] <= limit)
                    here[left], spare[right] = pixel, pixel
                    left += goes_left
                    right += uint64(1) - goes_left
                for j in range(right):
                    here[left + j] = spare[j]
                middle = first + np.int64(left)
                spans[node + 1, 0], spans[node + 1, 1] = first, middle
                spans[routes.right[node], 0], spans[routes.right[node], 1] = middle, last


def route(table: Array, routes: Routes) -> Array:
    """The leaf's node number for each column of `table`."""
    leaf, spans = np.empty(table.shape[1], np.int32), np.empty((len(routes.right), 2), np.int64)
    _route(np.ascontiguousarray(table), routes, np.empty(2 * _CHUNK, np.uint16), np.empty(_CHUNK), spans, leaf)
    return leaf


@kernel
def _reduction(left: Array, total: Array, criterion: int) -> float:
    """How much a split, given by the weight of each class that goes left, lowers the impurity."""
    whole = on_left = 0.0
    for c in range(len(total)):
        whole += total[c]
        on_left += left[c]
    on_right, score = whole - on_left, 0.0
    if min(on_left, on_right) <= 1e-6 * whole:
        return 0.0
    for c in range(len(total)):
        p, q = left[c] / on_left, (total[c] - left[c]) / on_right
        if criterion == GINI:
            score += (p - q) ** 2
        elif criterion == TWOING:
            score += abs(p - q)
        else:
            score += on_left * p * np.log2(p * whole / total[c]) if p > 0 else 0.0
            score += on_right * q * np.log2(q * whole / total[c]) if q > 0 else 0.0
    if criterion == ENTROPY:
        return score / whole
    return on_left * on_right / whole**2 * (score if criterion == GINI else score**2 / 4)


@reduction
def _score_splits(
    table: Array, bounds: Array, weight: Array, splits: Array, criterion: int, sums: Array, left: Array, scores: Array
) -> None:
    total, zero = left[-1], np.float32(0)
    for c in range(len(total)):
        for start in range(bounds[c], bounds[c + 1], _LANES):
            stop = min(start + _LANES, bounds[c + 1])
            mass = weight[start:stop]
            for i in range(len(mass)):
                total[c] += mass[i]
            for candidate in range(len(splits)):
                sums[:] = splits[candidate, -1]
                for feature in range(len(table)):
                    row, factor = table[feature, start:stop], splits[candidate, feature]
                    for i in range(len(row)):
                        sums[i] += factor * row[i]
                gone = zero
                for i in range(len(mass)):
                    share = mass[i]
                    gone += share if sums[i] <= 0 else zero
                left[candidate, c] += gone
    for candidate in range(len(splits)):
        scores[candidate] = _reduction(left[candidate], total, criterion)


def score_splits(table: Array, bounds: Array, weight: Array, splits: Array, criterion: int) -> Array:
    """The impurity reduction of each row (w..., w0) of `splits`, which sends x left where w.x + w0 <= 0.

    `table` and `weight` are float32, and class c has the columns bounds[c] to bounds[c + 1].
    """
    scores, left = np.empty(len(splits)), np.zeros((len(splits) + 1, len(bounds) - 1))
    sums = np.empty(_LANES, np.float32)
    _score_splits(table, bounds, weight, splits.astype(np.float32), criterion, sums, left, scores)
    return scores


@kernel
def _scan(
    values: Array, order: Array, target: Array, weight: Array, criterion: int, sums: Array
) -> tuple[float, float]:
    left, total = sums[0], sums[1]
    for i in range(len(order)):
        total[target[i]] += weight[i]
    best, limit, stride, due = 0.0, 0.0, 1 + len(order) // 400, 0
    for i in range(len(order) - 1):
        left[target[order[i]]] += weight[order[i]]
        low, high = values[order[i]], values[order[i + 1]]
        if high > low and i >= due:
            score, due = _reduction(left, total, criterion), i + stride
            if score > best:
                best, limit = score, (np.float64(low) + high) / 2
    return best, limit


def best_limit(values: Array, target: Array, weight: Array, classes: int, criterion: int) -> tuple[float, float]:
    """The greatest impurity reduction among up to 400 cuts of `values`, and the cut that gives it."""
    return _scan(values, np.argsort(values), target, weight, criterion, np.zeros((2, classes)))


@kernel
def _forward(
    gram: Array, pull: Array, least: float, share: float, basis: Array, chosen: Array, rest: Array
) -> tuple[int]:
    explained = 0.0
    for step in range(len(chosen)):
        best, gain = -1, 0.0
        for j in range(len(pull)):
            if rest[j] > 1e-7 * gram[j, j] and pull[j] ** 2 > gain * rest[j]:
                best, gain = j, pull[j] ** 2 / rest[j]
        if best < 0 or (step > 0 and gain < max(least, share * explained)):
            return (step,)
        chosen[step], root = best, np.sqrt(rest[best])
        explained += gain
        along = pull[best] / root
        for j in range(len(pull)):
            value = gram[best, j]
            for earlier in range(step):
                value -= basis[earlier, best] * basis[earlier, j]
            basis[step, j] = value / root
            pull[j] -= along * basis[step, j]
            rest[j] -= basis[step, j] ** 2
    return (len(chosen),)


def sparse_solve(gram: Array, pull: Array, most: int, least: float, share: float) -> Array:
    """Least-squares weights on few features, chosen one by one.

    It stops at `most`, or when the next would explain less than `least`, or less than `share` of what is explained.
    """
    chosen, weights = np.empty(min(most, len(pull)), np.int64), np.zeros(len(pull))
    basis = np.empty((len(chosen), len(pull)))
    (count,) = _forward(gram, pull.copy(), least, share, basis, chosen, gram.diagonal().copy())
    chosen = chosen[:count]
    weights[chosen] = np.linalg.solve(gram[chosen][:, chosen], pull[chosen])
    return weights
