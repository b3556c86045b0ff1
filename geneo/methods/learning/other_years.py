"""Synthetic other years of a series, whose differences a model should learn to ignore.

Next year the seasons come a little early or late, other periods are clouded over, and each look has another haze. A
model that is fitted to pixels in such years prefers long runs of periods to single ones, where that costs it little.
"""

from collections.abc import Sequence

import numpy as np

from geneo.arrays import Array
from geneo.bands import Timeline

# Chosen by validation inside training labels, on years of one scene that the model never saw.
_VARIED_SHARE = 0.5  # of the pixels; the others stay in their own year
_SHIFT = 10 / 365  # the standard deviation of how late the seasons come, in years
_MOST_LOST = 0.3  # the share of the periods that are lost; a series with fewer gaps of its own loses only as many
_MOST_ODDITY = 0.5  # as a share of a layer's standard deviation within a period
_MOST_YEARS = 2


def has_other_years(timeline: Timeline) -> bool:
    """Whether a series is short enough to come round again. A longer one is a history, with events of its own."""
    return timeline.calendar.count <= _MOST_YEARS * timeline.calendar.per_year


def _interpolated(cube: Array, before: Array, after: Array, time: Array) -> Array:
    """Each pixel's values at these times, from its periods `before` and `after`. All three are by period and pixel."""
    first, second = (np.take_along_axis(cube, period[:, None], axis=0) for period in (before, after))
    share = ((time - before) / np.maximum(after - before, 1)).astype(cube.dtype)
    return first + (second - first) * share[:, None]


def _early_or_late(cube: Array, periods_per_year: int, rng: np.random.Generator) -> Array:
    periods, _, pixels = cube.shape
    delay = rng.normal(0, _SHIFT * periods_per_year, pixels)
    time = np.clip(np.arange(periods)[:, None] + delay, 0, periods - 1)
    return _interpolated(cube, np.floor(time).astype(int), np.ceil(time).astype(int), time)


def _oddities(cube: Array) -> Array:
    """How far each period's mean lies from its neighbours', by period and layer. That shows how much looks differ."""
    means = cube.mean(axis=2)
    if len(means) < 3:
        return np.zeros_like(means)
    # The divisor gives the result the variance of one period's own error.
    oddities = (means[1:-1] - (means[:-2] + means[2:]) / 2) / 1.5**0.5

    # Between periods that lie far apart, most of that is the seasons' doing.
    size = np.sqrt(np.square(oddities, dtype=np.float64).mean(axis=0))
    most = _MOST_ODDITY * cube.std(axis=2, dtype=np.float64).mean(axis=0)
    return (oddities * np.divide(most, size, out=np.ones(len(size)), where=size > most)).astype(cube.dtype)


def _with_other_looks(cube: Array, oddities: Array, rng: np.random.Generator) -> Array:
    periods, _, pixels = cube.shape
    drawn = rng.choice(np.vstack([oddities, -oddities]), (periods, pixels))
    return cube + drawn.swapaxes(1, 2)


def _with_periods_lost(cube: Array, share: float, rng: np.random.Generator) -> Array:
    """The cube with some periods of each pixel filled in from their neighbours, as a cloudy period is."""
    periods, _, pixels = cube.shape
    is_kept = rng.random((periods, pixels)) >= share
    is_kept[rng.integers(periods, size=pixels), np.arange(pixels)] = True
    time = np.arange(periods)[:, None]
    before = np.maximum.accumulate(np.where(is_kept, time, -1))
    after = np.minimum.accumulate(np.where(is_kept, time, periods)[::-1])[::-1]
    return _interpolated(cube, np.where(before < 0, after, before), np.where(after == periods, before, after), time)


def in_other_years(table: Array, timeline: Timeline, seen: Sequence[int]) -> Array:
    """A copy of a table of pixels, with a row per band, in which some pixels each have a synthetic year of their own.

    `seen` are the periods that hold real looks.
    """
    rng = np.random.default_rng(0)
    cube = table[: timeline.band_count].reshape(timeline.calendar.count, timeline.width, -1)
    varied = np.flatnonzero(rng.random(len(table.T)) < _VARIED_SHARE)
    other = _early_or_late(cube[:, :, varied], timeline.calendar.per_year, rng)
    other = _with_other_looks(other, _oddities(cube[list(seen)]), rng)
    other = _with_periods_lost(other, min(_MOST_LOST, 1 - float(np.mean(timeline.clear or 1))), rng)

    result = table.copy()
    result[: timeline.band_count, varied] = other.reshape(timeline.band_count, len(varied))
    return result
