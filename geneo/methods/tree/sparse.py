"""Splits on few features, for the default tree."""

import itertools
from collections.abc import Iterator

import numpy as np

from geneo.arrays import Array
from geneo.kernels.splits import best_limit
from geneo.kernels.stepwise import sparse_solve
from geneo.methods.tree.cases import Cases

_MOST = 16  # features in a split
_EVIDENCE, _SHARE = 1.0, 0.002  # a further feature must add this much chi-square, and this share of it


def _moments(table: Array, weight: Array) -> tuple[Array, Array, Array]:
    """The weighted mean, the table measured from it, and its Gram matrix with a little ridge."""
    mean = table @ weight / weight.sum()
    centred = table - mean[:, None]
    scaled = centred * np.sqrt(weight)
    gram = (scaled @ scaled.T).astype(np.float64)
    gram[np.diag_indices_from(gram)] *= 1 + 0.003 + 10 / len(weight)
    return mean, centred, gram


def logistic_split(table: Array, right: Array, weight: Array, steps: int = 5) -> tuple[Array, float]:
    """Weights and limit that send the pixels marked `right` to the right: logistic regression on few features."""
    weight, answer = weight / weight.mean(), np.zeros(len(weight), np.float32)
    for _ in range(steps):
        probability = 1 / (1 + np.exp(-np.clip(answer, -15, 15)))
        curvature = probability * (1 - probability) + np.float32(0.01)
        response = answer + (right - probability) / curvature
        mean, centred, gram = _moments(table, curvature * weight)
        gram[np.diag_indices_from(gram)] += 1.0  # keeps the weights finite where the sides do not overlap
        pull = (centred @ (response * curvature * weight)).astype(np.float64)
        weights = sparse_solve(gram, pull, _MOST, _EVIDENCE, _SHARE)
        level = float(np.average(response, weights=curvature * weight))
        answer = weights.astype(np.float32) @ centred + np.float32(level)
    return weights, float(weights @ mean) - level


def _groupings(means: Array, mass: Array, gram: Array) -> Iterator[Array]:
    """Ways to part the classes in two: along the main discriminant axes, and the largest ones against the rest."""
    present = np.flatnonzero(mass)
    yield from (
        np.arange(len(mass)) == label for label in np.argsort(-mass, kind="stable")[: 1 if len(present) == 2 else 3]
    )
    if len(present) > 3:
        scaled = means * np.sqrt(mass)[:, None]
        axes = np.linalg.eigh(scaled @ np.linalg.solve(gram + 1e-6 * np.eye(len(gram)), scaled.T))[1]
        yield from (axes[:, -rank] > 0 for rank in (1, 2))


def sparse_split(cases: Cases, criterion: int) -> tuple[Array, float, float]:
    """Weights, limit and impurity reduction: the best of some sparse Bayesian directions, sharpened by regression."""
    _, centred, gram = _moments(cases.table, cases.weight)
    bounds, mass = cases.bounds, np.bincount(cases.target, cases.weight, cases.classes)
    pulls = np.array([centred[:, a:b] @ cases.weight[a:b] for a, b in itertools.pairwise(bounds)], np.float64)

    def cut(weights: Array) -> tuple[Array, float, float]:
        gain, limit = best_limit(cases.sums(weights), cases.target, cases.weight, cases.classes, criterion)
        return weights, limit, gain

    def merit(candidate: tuple[Array, float, float]) -> float:
        return candidate[2] * (1 - 0.001 * np.count_nonzero(candidate[0]))

    candidates = []
    for group in _groupings(pulls / np.maximum(mass, 1e-30)[:, None], mass, gram):
        share = mass[group].sum() / mass.sum()
        least = _EVIDENCE * share * (1 - share) * float(cases.weight.mean())
        candidates += [cut(sparse_solve(gram, pulls[group].sum(axis=0), most, least, _SHARE)) for most in (1, _MOST)]
    weights, limit, _ = best = max(candidates, key=merit)
    right = cases.sums(weights) > limit
    leaning = np.bincount(cases.target, cases.weight * right, cases.classes) > mass * np.average(
        right, weights=cases.weight
    )
    if 0 < mass[leaning].sum() < mass.sum():
        best = max(best, cut(logistic_split(cases.table, leaning[cases.target], cases.weight)[0]), key=merit)
    return best
