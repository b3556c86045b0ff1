"""Thresholds for a rare class.

Where a class is rare and hard to tell, a map without it gets the most pixels right. So such a class is judged by its
F1, which is 0 for that map.
"""

from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.methods.learning.examples import Examples

_RARE = 0.1  # a share of the labels' weight


def rare_class(examples: Examples) -> int | None:
    """The index of the rare class, if there are just two classes and one of them is rare."""
    rarer = int(examples.masses.argmin())
    is_rare = examples.class_count == 2 and 0 < examples.masses[rarer] < _RARE * examples.masses.sum()
    return rarer if is_rare else None


def f1(is_mapped: Array, is_member: Array, weight: Array) -> float:
    """The F1 of a class, given the pixels that are mapped as it and those that belong to it."""
    both = weight[is_mapped].sum() + weight[is_member].sum()
    return float(2 * weight[is_mapped & is_member].sum() / both) if both else 1.0


class Cut(NamedTuple):
    """A threshold, and the F1 of the map that has a class wherever the scores are above it."""

    threshold: float
    f1: float


def best_f1_cut(scores: Array, membership: Array, weight: Array) -> Cut:
    """Find the threshold with the highest F1. `membership` is each pixel's probability of being in the class."""
    values, value_index = np.unique(scores, return_inverse=True)
    mapped = np.cumsum(np.bincount(value_index, weight)[::-1])[::-1]  # the weight at or above each value
    found = np.cumsum(np.bincount(value_index, weight * membership)[::-1])[::-1]
    f1s = 2 * found / (mapped + found[0])
    best = int(f1s.argmax())
    below = values[best - 1] if best else values[0] - 1
    return Cut((float(below) + float(values[best])) / 2, float(f1s[best]))
