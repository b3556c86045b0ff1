"""L-BFGS with a preconditioner that is renewed now and then. SciPy's takes none, and needs many more steps here."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array

_MEMORY = 12  # steps
_RENEWAL = 20  # steps from one preconditioner to the next
_EARLY_RENEWALS = (2, 5)  # far from the optimum, the curvature changes fast
_SUFFICIENT_FALL = 1e-4  # Armijo's condition, as a share of the fall that the slope promises
_BACKTRACKING = 3
_SHORTEST_STEP = 1e-4

Preconditioner = Callable[[Array], Array]


class Point(NamedTuple):
    at: Array
    value: float
    gradient: Array
    make_preconditioner: Callable[[], Preconditioner]


class _Step(NamedTuple):
    move: Array
    gradient_change: Array


def _uphill_direction(gradient: Array, history: Sequence[_Step], precondition: Preconditioner) -> Array:
    """The two-loop recursion: about the inverse Hessian times the gradient."""
    factors = []
    for move, change in reversed(history):
        factor = np.vdot(move, gradient) / np.vdot(move, change)
        gradient = gradient - factor * change
        factors.append(factor)
    direction = precondition(gradient)
    for (move, change), factor in zip(history, reversed(factors), strict=True):
        correction = factor - np.vdot(change, direction) / np.vdot(move, change)
        direction = direction + correction * move
    return direction


def _line_search(
    evaluate: Callable[[Array], Point], point: Point, uphill: Array, slope: float
) -> tuple[Point, float] | None:
    """A point that is sufficiently lower, and the length of the step to it."""
    length = 1.0
    while length >= _SHORTEST_STEP:
        trial = evaluate(point.at - length * uphill)
        too_high = trial.value > point.value - _SUFFICIENT_FALL * length * slope
        if not too_high:
            return trial, length
        length /= _BACKTRACKING
    return None


def minimise(evaluate: Callable[[Array], Point], start: Array, *, steps: int, tolerance: float, cold: bool) -> Array:
    """Stops when a step promises less than `tolerance` of the value. `cold` says that `start` is far off."""
    point = evaluate(start)
    history: list[_Step] = []
    for step in range(steps):
        if step % _RENEWAL == 0 or (cold and step in _EARLY_RENEWALS):
            precondition = point.make_preconditioner()
            history = []
        uphill = _uphill_direction(point.gradient, history[-_MEMORY:], precondition)
        slope = float((point.gradient * uphill).sum())
        if slope < tolerance * point.value:
            break
        found = _line_search(evaluate, point, uphill, slope)
        if found is None:
            break
        lower, length = found
        gradient_change = lower.gradient - point.gradient
        curves_upward = (gradient_change * uphill).sum() < 0
        if curves_upward:
            history.append(_Step(-length * uphill, gradient_change))
        point = lower
    return point.at
