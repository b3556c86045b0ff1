"""The design of a sample that is stratified by map class (Olofsson and others, 2014)."""

import math

import numpy as np

from geneo.arrays import Array

FEWEST_FOR_AN_INTERVAL = 2
_ROUNDING = 1e-9


def size_for(standard_error: float, users_accuracy: float) -> int:
    """Of overall accuracy, by their equation 13 with one expected accuracy for all classes."""
    return math.ceil(users_accuracy * (1 - users_accuracy) / standard_error**2 - _ROUNDING)


def _in_proportion(total: int, weights: Array) -> Array:
    """Whole numbers. Those with the largest remainders are rounded up."""
    exact = total * weights / weights.sum()
    counts = np.floor(exact).astype(np.int64)
    counts[np.argsort(counts - exact, kind="stable")[: total - counts.sum()]] += 1
    return counts


def allocate(total: int, sizes: Array, fewest: int) -> Array:
    """Just `total` points: `fewest` for each rare class that has so many pixels, and the rest in proportion."""
    floors = np.minimum(sizes, min(fewest, total // len(sizes)))
    counts = floors.copy()
    is_settled = np.zeros(len(sizes), bool)
    while not is_settled.all():
        counts[~is_settled] = _in_proportion(total - counts[is_settled].sum(), sizes[~is_settled])
        is_short = counts < floors
        if not is_short.any():
            break
        counts[is_short] = floors[is_short]
        is_settled |= is_short
    return np.minimum(counts, sizes)


def allocate_on_top(total: int, sizes: Array, fewest: int) -> Array:
    """Each class's share of `total`, so that a standard error is reached, and more for the rare ones."""
    return np.minimum(sizes, np.maximum(_in_proportion(total, sizes), fewest))


def standard_error(counts: Array, sizes: Array, users_accuracy: float) -> float:
    """Of overall accuracy, as expected."""
    variances = (sizes / sizes.sum()) ** 2 * users_accuracy * (1 - users_accuracy) / counts
    return math.sqrt(variances.sum())
