"""Linear classifiers over a table of planes: Fisher's discriminant, and weights short enough to read."""

import numpy as np

from geneo.arrays import Array
from geneo.kernels.fisher import Rows, class_moments
from geneo.kernels.threshold import best_threshold
from geneo.text.numbers import rounded


def fisher(table: Rows, bounds: Array, weight: Array, ridge: float = 1e-8) -> tuple[Array, Array]:
    """Weights and biases of each class's log-odds under a shared covariance.

    A constant plane gets no weight, and duplicate planes share theirs.
    """
    mass, means, within = class_moments(table, bounds, weight)
    prior = mass / mass.sum()
    centre = prior @ means
    spread = np.sqrt(np.maximum(np.diag(within), 0) + prior @ (means - centre) ** 2)
    usable = spread > 1e-12 * np.abs(centre)
    scale = np.where(usable, 1 / np.where(usable, spread, 1), 0)
    offsets = (means - centre) * scale
    solved = np.linalg.solve(within * scale * scale[:, None] + ridge * np.eye(len(table)), offsets.T).T
    weights = solved * scale
    return weights, np.log(np.maximum(prior, 1e-30)) - 0.5 * (solved * offsets).sum(axis=1) - weights @ centre


def as_feature(weights: Array, biases: Array) -> tuple[Array, Array]:
    """The two answers of false and true as one."""
    return weights[1:] - weights[:1], biases[1:] - biases[:1]


def shorten(weights: Array, biases: Array, table: Array) -> tuple[Array, Array]:
    """The same answers, to within a small part of their spread, in as few digits as possible."""
    probe = table[:, :: max(1, table.shape[1] // 4000)].astype(np.float64)
    exact = weights @ probe + biases[:, None]
    for digits in range(3, 17):
        short = np.vectorize(rounded)(weights, digits)
        error = exact - short @ probe
        offsets = np.vectorize(rounded)(error.mean(axis=1), digits + 1)
        if np.abs(error - offsets[:, None]).mean() <= 2e-3 * min(float(exact.std(axis=1).mean()), 5.0):
            return short, offsets
    return weights, biases


def short_threshold(answer: Array, gain: Array) -> float:
    """The best threshold, in as few digits as keep it near the middle of its gap."""
    answer = answer.astype(np.float64)
    threshold, _ = best_threshold(answer, gain)
    room = np.abs(answer - threshold).min() / 2
    return next(short for digits in range(1, 18) if abs((short := rounded(threshold, digits)) - threshold) <= room)
