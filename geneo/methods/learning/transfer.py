"""How well a one-feature classifier does on a training scene that it was not fitted to."""

from dataclasses import replace

import numpy as np

from geneo.arrays import Array
from geneo.kernels.threshold import best_threshold
from geneo.methods.learning.logistic import Logistic

_MOST_GROUPS = 4


def _left_out(scene: Array) -> list[Array]:
    """The pixels of each scene, or of each of a few groups of scenes."""
    group = np.unique(scene, return_inverse=True)[1] % _MOST_GROUPS
    return [group == number for number in range(group.max() + 1)]


def threshold_accuracy(plane: Array, labels: Logistic, scene: Array) -> Array:
    """The accuracy of a threshold on one plane, on each left-out scene."""
    true, values, scores = labels.truth[0] > 0.5, plane.astype(np.float64), []
    gain = np.where(true, 1.0, -1.0) * labels.weight
    if np.average(values[true], weights=gain[true]) < np.average(values[~true], weights=-gain[~true]):
        values = -values
    for unseen in _left_out(scene):
        threshold, _ = best_threshold(values[~unseen], gain[~unseen])
        scores.append(np.average((values[unseen] > threshold) == true[unseen], weights=labels.weight[unseen]))
    return np.array(scores)


def unseen_scene_accuracy(problem: Logistic, scene: Array) -> Array:
    """The accuracy of the logistic model on each left-out scene."""
    scores = []
    for unseen in _left_out(scene):
        coefficients = replace(problem, weight=problem.weight * ~unseen).fit(None, 30, 1e-3)
        right = (coefficients[0] @ problem.table[:, unseen] > 0) == (problem.truth[0, unseen] > 0.5)
        scores.append(np.average(right, weights=problem.weight[unseen]))
    return np.array(scores)
