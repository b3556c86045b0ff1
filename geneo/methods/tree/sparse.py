"""Sparse splits, which test only a few planes, for the default tree."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.kernels.splits import best_limit
from geneo.kernels.stepwise import sparse_solve
from geneo.methods.tree.nodes import Candidate, Hyperplane
from geneo.methods.tree.pixels import NodePixels
from geneo.options.search import SPLIT_TERMS

# A further plane must add this much chi-square, and this share of what is explained already.
_LEAST_CHI_SQUARE = 1.0
_LEAST_SHARE = 0.002
_PLANE_DISCOUNT = 0.001  # the share of a split's gain that each plane costs, so the shorter of two equal splits wins
# The ridge, as a share of each plane's variance, is _RIDGE + _RIDGE_PIXELS / the number of pixels.
_RIDGE = 0.003
_RIDGE_PIXELS = 10
_NEWTON_STEPS = 5
_CERTAIN_LOG_ODDS = 15  # log-odds are clipped to plus or minus this
_LEAST_CURVATURE = 0.01  # keeps a confident mistake from taking over a step
_LARGEST_CLASSES = 3  # how many of the largest classes are each tried against the rest


class _Moments(NamedTuple):
    mean: Array
    centred: Array  # the table, measured from the mean
    gram: Array  # with its ridge


def _moments(table: Array, weight: Array) -> _Moments:
    """The weighted mean of each plane, the centred table, and its Gram matrix with a ridge."""
    mean = table @ weight / weight.sum()
    centred = table - mean[:, None]
    scaled = centred * np.sqrt(weight)
    gram = (scaled @ scaled.T).astype(np.float64)
    gram[np.diag_indices_from(gram)] *= 1 + _RIDGE + _RIDGE_PIXELS / len(weight)
    return _Moments(mean, centred, gram)


def logistic_split(table: Array, belongs_right: Array, weight: Array, terms: int) -> Hyperplane:
    """Fit a split on at most `terms` planes by logistic regression, with iteratively reweighted least squares.

    `belongs_right` flags the pixels that the split should send right.
    """
    weight = weight / weight.mean()
    log_odds = np.zeros(len(weight), np.float32)
    for _ in range(_NEWTON_STEPS):
        probability = 1 / (1 + np.exp(-np.clip(log_odds, -_CERTAIN_LOG_ODDS, _CERTAIN_LOG_ODDS)))
        curvature = probability * (1 - probability) + np.float32(_LEAST_CURVATURE)
        response = log_odds + (belongs_right - probability) / curvature

        mean, centred, gram = _moments(table, curvature * weight)
        gram[np.diag_indices_from(gram)] += 1.0  # keeps the weights finite where the sides do not overlap
        covariance = (centred @ (response * curvature * weight)).astype(np.float64)
        weights = sparse_solve(gram, covariance, terms, _LEAST_CHI_SQUARE, _LEAST_SHARE)
        intercept = float(np.average(response, weights=curvature * weight))
        log_odds = weights.astype(np.float32) @ centred + np.float32(intercept)
    return Hyperplane(weights, float(weights @ mean) - intercept)


def _class_groups(class_sums: Array, masses: Array, gram: Array) -> Iterator[Array]:
    """Yield ways to divide the classes into two groups, each as a flag per class."""
    present = np.count_nonzero(masses)
    largest_first = np.argsort(-masses, kind="stable")
    for label in largest_first[: 1 if present == 2 else _LARGEST_CLASSES]:
        yield np.arange(len(masses)) == label
    if present <= _LARGEST_CLASSES:
        return
    # Also group the classes by the sign of their means along each of the two main discriminant axes.
    means = class_sums / np.maximum(masses, 1e-30)[:, None]
    scaled = means * np.sqrt(masses)[:, None]
    between = scaled @ np.linalg.solve(gram + 1e-6 * np.eye(len(gram)), scaled.T)
    axes = np.linalg.eigh(between).eigenvectors
    yield axes[:, -1] > 0
    yield axes[:, -2] > 0


def _bayesian_directions(pixels: NodePixels, terms: int) -> Iterator[Array]:
    """Yield discriminant weights for each grouping of the classes: on the best single plane, and on the best few."""
    _, centred, gram = _moments(pixels.table, pixels.weight)
    masses = pixels.masses
    members = [slice(first, end) for first, end in itertools.pairwise(pixels.bounds)]
    class_sums = np.array([centred[:, member] @ pixels.weight[member] for member in members], np.float64)
    for group in _class_groups(class_sums, masses, gram):
        share = masses[group].sum() / masses.sum()
        least_gain = _LEAST_CHI_SQUARE * share * (1 - share) * float(pixels.weight.mean())
        for most in sorted({1, terms}):
            yield sparse_solve(gram, class_sums[group].sum(axis=0), most, least_gain, _LEAST_SHARE)


def _sharpened_direction(pixels: NodePixels, test: Hyperplane, terms: int) -> Array | None:
    """Refit a split's weights by logistic regression, between the classes that it tends to send right and the rest.

    Returns None if all classes tend the same way.
    """
    goes_right = ~pixels.goes_left(test)
    masses = pixels.masses
    masses_right = np.bincount(pixels.target, pixels.weight * goes_right, pixels.class_count)
    leans_right = masses_right > masses * np.average(goes_right, weights=pixels.weight)
    if not 0 < masses[leans_right].sum() < masses.sum():
        return None
    return logistic_split(pixels.table, leans_right[pixels.target], pixels.weight, terms).weights


def _merit(candidate: Candidate) -> float:
    """A split's gain, less a small discount for each plane that it uses."""
    return candidate.gain * (1 - _PLANE_DISCOUNT * int(np.count_nonzero(candidate.test.weights)))


def sparse_split(pixels: NodePixels, criterion: int, terms: int = SPLIT_TERMS) -> Candidate:
    """Find a split on at most `terms` planes.

    It is the best of several discriminants, refitted by logistic regression if that helps.
    """

    def best_cut_along(weights: Array) -> Candidate:
        gain, limit = best_limit(pixels.sums(weights), pixels.target, pixels.weight, pixels.class_count, criterion)
        return Candidate(Hyperplane(weights, limit), gain)

    best = max(map(best_cut_along, _bayesian_directions(pixels, terms)), key=_merit)
    sharpened = _sharpened_direction(pixels, best.test, terms)
    if sharpened is None:
        return best
    return max(best, best_cut_along(sharpened), key=_merit)
