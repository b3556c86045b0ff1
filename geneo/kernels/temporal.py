"""Reduces the planes of a run of periods to one plane. A result is invalid where any period is."""

import functools
from collections.abc import Sequence

import numpy as np

from geneo.arrays import Array, ceiling
from geneo.kernels import pointwise as point
from geneo.kernels.pointwise import pointwise


def mean(periods: Sequence[Array]) -> Array:
    total = periods[0].copy()
    for plane in periods[1:]:
        total += plane
    total /= len(periods)
    return total


def highest(periods: Sequence[Array]) -> Array:
    return functools.reduce(np.maximum, periods)


def lowest(periods: Sequence[Array]) -> Array:
    return functools.reduce(np.minimum, periods)


def deviation(periods: Sequence[Array]) -> Array:
    """The standard deviation over the periods."""
    centre = mean(periods)
    squares = np.zeros_like(centre)
    with np.errstate(over="ignore"):
        for plane in periods:
            difference = plane - centre
            difference *= difference
            squares += difference
    return np.minimum(np.sqrt(squares / len(periods)), ceiling(centre))


def change(periods: Sequence[Array]) -> Array:
    """The last period minus the first."""
    return pointwise(point.SUBTRACT, periods[-1], periods[0])


def largest_drop(periods: Sequence[Array]) -> Array:
    """The largest fall from any period to a later one, which is 0 where the values only rise."""
    peak = periods[0].copy()
    drop = np.zeros_like(peak)
    for plane in periods[1:]:
        np.maximum(peak, plane, out=peak)
        np.maximum(drop, peak - plane, out=drop)
    return np.minimum(drop, ceiling(drop))
