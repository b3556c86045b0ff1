"""How sure an accuracy is when its pixels come in clusters, such as polygons."""

from typing import NamedTuple

import numpy as np

from geneo.arrays import Array

_Z = 1.96  # for 95%


class Interval(NamedTuple):
    low: float
    high: float


def _wilson(share: float, count: float) -> Interval:
    spread = _Z**2 / count
    centre = (share + spread / 2) / (1 + spread)
    half_width = np.sqrt(share * (1 - share) * spread + spread**2 / 4) / (1 + spread)
    return Interval(max(0.0, float(centre - half_width)), min(1.0, float(centre + half_width)))


def clustered_interval(is_right: Array, cluster: Array, most_observations: float) -> Interval:
    """Wilson's 95% interval, for as many independent pixels as would vary like these clusters do.

    That number is capped, because a few clusters that all happen to be right would otherwise seem to prove perfection.
    """
    accuracy = float(is_right.mean())
    clusters = len(np.unique(cluster))
    excess = np.bincount(cluster, is_right - accuracy) / len(is_right)
    variance = float(excess @ excess) * clusters / max(1, clusters - 1)

    observations = most_observations
    if clusters == 1:
        observations = 1
    elif variance > 0:
        observations = min(observations, accuracy * (1 - accuracy) / variance)
    return _wilson(accuracy, observations)
