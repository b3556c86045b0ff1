"""K-means: several k-means++ starts on a few pixels, then Lloyd's iterations from the best on all of them."""

import math
from dataclasses import dataclass

import numpy as np

from geneo.arrays import Array
from geneo.errors import GeneoError
from geneo.kernels.kmeans import cluster_totals, nearest_centres
from geneo.system.threads import Workers

_STARTS, _START_PIXELS, _START_ITERATIONS = 6, 8000, 20
_PART = 32_768  # pixels per task; fixed, so that sums do not depend on the thread count
_TOLERANCE = 1e-4  # the centres' squared movement, as a share of the planes' mean variance


@dataclass(frozen=True, eq=False)
class Clustering:
    centres: Array
    inertia: float  # the summed squared distance of the pixels to their centres
    iterations: int
    converged: bool


def _seeded(table: Array, count: int, rng: np.random.Generator) -> Array | None:
    """Greedy k-means++, or None if there are not that many different pixels."""
    centres = [table[:, rng.integers(table.shape[1])]]
    distance = nearest_centres(table, np.array(centres))[1]
    for _ in range(count - 1):
        wheel = np.cumsum(distance, dtype=np.float64)
        if not wheel[-1] > 0:
            return None
        picks = np.searchsorted(wheel, rng.random(2 + int(math.log(count))) * wheel[-1], "right")
        trials = [np.minimum(distance, nearest_centres(table, table[None, :, pick])[1]) for pick in picks]
        best = int(np.argmin([trial.sum(dtype=np.float64) for trial in trials]))
        centres.append(table[:, picks[best]])
        distance = trials[best]
    return np.array(centres, np.float64)


def _lloyd(table: Array, centres: Array, most: int, tolerance: float, workers: Workers) -> Clustering:
    parts = [np.ascontiguousarray(table[:, start : start + _PART]) for start in range(0, table.shape[1], _PART)]

    def assign(part: Array) -> tuple[Array, Array]:
        nearest, distance = nearest_centres(part, centres)
        return cluster_totals(part, nearest, len(centres)), distance

    done, converged = 0, False
    while True:
        sums, distances = zip(*workers.map(assign, parts, ahead=8), strict=True)
        if converged or done == most:
            return Clustering(centres, sum(float(part.sum(dtype=np.float64)) for part in distances), done, converged)
        totals = np.sum(sums, axis=0)
        moved = totals[:, :-1] / np.maximum(totals[:, -1:], 1)
        if len(empty := np.flatnonzero(totals[:, -1] == 0)):  # they start again at the worst-served pixels
            moved[empty] = table[:, np.argsort(np.concatenate(distances), kind="stable")[-len(empty) :]].T
        centres, done, converged = moved, done + 1, bool(((moved - centres) ** 2).sum() <= tolerance)


def kmeans(table: Array, count: int, iterations: int, rng: np.random.Generator, workers: Workers) -> Clustering:
    """Centres for the columns of a float32 table."""
    few = table.take(rng.choice(table.shape[1], min(table.shape[1], max(_START_PIXELS, 100 * count)), False), axis=1)
    tolerance = _TOLERANCE * float(few.var(axis=1, dtype=np.float64).mean())

    def start(own: np.random.Generator) -> tuple[float, Array]:
        if (centres := _seeded(few, count, own)) is not None:
            centres = _lloyd(few, centres, min(iterations, _START_ITERATIONS), tolerance, Workers()).centres
        elif (centres := _seeded(table, count, own)) is None:
            raise GeneoError(f"has fewer than {count} different pixel values; ask for fewer clusters with -k")
        return float(nearest_centres(table, centres)[1].sum(dtype=np.float64)), centres

    centres = min(workers.map(start, rng.spawn(_STARTS)), key=lambda found: found[0])[1]
    return _lloyd(table, centres, iterations, tolerance, workers)
