"""How well the classifier of a mask does on a group of pixels, such as a scene, that it was not fitted to."""

from dataclasses import replace

import numpy as np

from geneo.arrays import Array
from geneo.kernels.threshold import best_threshold
from geneo.methods.learning.logistic import Logistic

_MOST_GROUPS = 4  # each group costs a fit, so any more are merged into these
# A rough fit is enough to tell accuracies apart.
_FIT_STEPS = 30
_FIT_TOLERANCE = 1e-3


def few_groups(group: Array) -> list[Array]:
    """Split the pixels by their `group` number, and return an array of flags for each group."""
    number = np.unique(group, return_inverse=True)[1] % _MOST_GROUPS
    return [number == wanted for wanted in range(number.max() + 1)]


def threshold_accuracies(plane: Array, labels: Logistic, group: Array) -> Array:
    """The accuracy on each group of a threshold on one plane, when it is fitted to the other groups."""
    is_true = labels.truth[0] > 0.5
    signed_weight = np.where(is_true, 1.0, -1.0) * labels.weight
    values = plane.astype(np.float64)
    true_mean = np.average(values[is_true], weights=signed_weight[is_true])
    false_mean = np.average(values[~is_true], weights=-signed_weight[~is_true])
    if true_mean < false_mean:
        values = -values

    accuracies = []
    for unseen in few_groups(group):
        threshold, _ = best_threshold(values[~unseen], signed_weight[~unseen])
        is_right = (values[unseen] > threshold) == is_true[unseen]
        accuracies.append(np.average(is_right, weights=labels.weight[unseen]))
    return np.array(accuracies)


def logistic_accuracies(problem: Logistic, group: Array) -> Array:
    """The accuracy on each group of a logistic model, when it is fitted to the other groups."""
    is_true = problem.truth[0] > 0.5
    accuracies = []
    for unseen in few_groups(group):
        without_group = replace(problem, weight=problem.weight * ~unseen)
        (coefficients,) = without_group.fit(steps=_FIT_STEPS, tolerance=_FIT_TOLERANCE)
        is_right = (coefficients @ problem.table[:, unseen] > 0) == is_true[unseen]
        accuracies.append(np.average(is_right, weights=problem.weight[unseen]))
    return np.array(accuracies)


def is_clearly_better(accuracies: Array, rival: Array, *, standard_errors: float, least_lead: float = 0.0) -> bool:
    """Whether `accuracies` beat those of `rival`, on the same groups, by more than chance would explain.

    The mean lead must exceed both `least_lead` and `standard_errors` times its standard error.
    """
    lead = accuracies - rival
    standard_error = lead.std(ddof=1) / np.sqrt(len(lead))
    return bool(lead.mean() > max(least_lead, standard_errors * standard_error))
