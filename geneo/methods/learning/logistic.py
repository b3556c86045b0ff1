"""Ridge logistic regression, with one answer for a mask and otherwise one per class.

An *answer* is a weighted sum of planes, in log-odds. A *table* has a row per plane and a column per pixel.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from geneo.arrays import Array
from geneo.methods.learning import lbfgs
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.linear import Linear, reciprocal_where

# Penalties.
RIDGE_PER_PIXEL = 4e-5
_RIDGE_FOR_FEW = 8  # a further ridge, divided by the root of the pixel count, which steadies a fit to few pixels
BIAS_PENALTY = 1e-3  # only enough to keep the biases of several classes from drifting together

# Weights that favour rare classes.
_BALANCING_POWER = 0.3  # a pixel's weight is its class's size to minus this power; 1 makes all classes weigh the same
_ADDED_SHARE = 0.002  # of all pixels, added to each class's size so that a few stray pixels cannot take over

# The solver.
JITTER = 1e-5  # the share by which a Gram matrix's diagonal is raised, so that float32 sums leave it invertible
_LEAST_LOG_ODDS = -40  # lower ones would give subnormal numbers, which are slow
_LEAST_CURVATURE = 1e-4  # so that pixels which are already certain still count a little
_HESSIAN_PIXELS = 8000  # about how many pixels the preconditioner is estimated from
_LARGE_HESSIAN = 120_000  # with this many entries or more, all answers share one block of the Hessian

# Rows that count as constant.
_ROUNDING = 1e-4  # a row that varies by less than this share of its mean holds only float32 noise
_LEAST_SPREAD = 1e-18  # the squares of smaller values vanish in float32


class Fit(NamedTuple):
    """The loss and the probabilities that a set of coefficients gives."""

    loss: float  # summed, without the penalty
    probability: Array  # a row per answer


@dataclass(frozen=True, eq=False)
class Logistic:
    """A logistic regression problem: the planes, the probabilities to fit, the pixels' weights and the ridge.

    `table` is float32, with a row per plane. Its row 0 is all ones, and the coefficient of that row is the bias.
    """

    table: Array
    truth: Array  # a row of probabilities per answer; labels give 0 and 1
    weight: Array
    ridge: float

    @cached_property
    def penalty(self) -> Array:
        """The ridge penalty on the coefficient of each row of the table."""
        return np.r_[BIAS_PENALTY, np.full(len(self.table) - 1, self.ridge)]

    @property
    def is_mask(self) -> bool:
        return len(self.truth) == 1

    def over(self, table: Array) -> Self:
        """The same problem with another table of planes."""
        return replace(self, table=table)

    def answers(self, coefficients: Array) -> Array:
        return coefficients.astype(np.float32) @ self.table

    def predict(self, coefficients: Array) -> Fit:
        """Compute the loss and each pixel's probabilities for these coefficients."""
        answers = self.answers(coefficients)
        # Measured from the highest, no exponential overflows. A mask's false class has the answer 0.
        highest = np.maximum(answers[0], 0) if self.is_mask else answers.max(axis=0)
        answers -= highest
        true_answer = np.einsum("an,an->n", answers, self.truth)
        np.maximum(answers, _LEAST_LOG_ODDS, out=answers)
        odds = np.exp(answers, out=answers)
        total = odds.sum(axis=0)
        if self.is_mask:
            total += np.exp(np.maximum(-highest, _LEAST_LOG_ODDS))
            true_answer -= highest * (1 - self.truth[0])
        odds /= total
        losses = (np.log(total) - true_answer) * self.weight
        return Fit(float(losses.sum(dtype=np.float64)), odds)

    def residual(self, probability: Array) -> Array:
        """The weighted difference between the true and the predicted probabilities, by answer and pixel."""
        return (self.truth - probability) * self.weight

    def curvature(self, probability: Array) -> Array:
        """The second derivative of the weighted loss, by answer and pixel."""
        return (probability * (1 - probability) + np.float32(_LEAST_CURVATURE)) * self.weight

    def _evaluate(self, coefficients: Array) -> lbfgs.Point:
        loss, probability = self.predict(coefficients)
        value = loss + 0.5 * float((coefficients**2 * self.penalty).sum())
        gradient = coefficients * self.penalty - self.residual(probability) @ self.table.T
        return lbfgs.Point(coefficients, value, gradient, lambda: self._preconditioner(probability))

    def _preconditioner(self, probability: Array) -> Callable[[Array], Array]:
        """Make a function that multiplies a gradient by the approximate inverse of each answer's Hessian block."""
        stride = max(1, self.table.shape[1] // _HESSIAN_PIXELS)
        table = np.ascontiguousarray(self.table[:, ::stride])
        curvature = self.curvature(probability)[:, ::stride] * stride

        if len(curvature) * len(table) ** 2 < _LARGE_HESSIAN:
            blocks = np.array([_weighted_gram(table, row) for row in curvature])
            inverses = np.linalg.inv(blocks + np.diag(self.penalty))
            return lambda gradient: times(inverses, gradient)

        eigenvalues, basis = np.linalg.eigh(_weighted_gram(table, curvature.mean(axis=0)))
        relative_curvature = curvature.mean(axis=1) / curvature.mean()
        scales = np.outer(relative_curvature, np.maximum(eigenvalues, 0)) + self.ridge
        return lambda gradient: (gradient @ basis / scales) @ basis.T

    def fit(self, start: Array | None = None, steps: int = 100, tolerance: float = 1e-5) -> Array:
        """Fit the coefficients by L-BFGS, from `start` or from zero. The result has a row per answer."""
        cold = start is None
        if start is None:
            start = np.zeros((len(self.truth), len(self.table)))
        return lbfgs.minimise(self._evaluate, start, steps=steps, tolerance=tolerance, cold=cold)


def probabilities_of(answers: Array) -> Array:
    """Turn answers into probabilities by softmax, with a row for each answer.

    A mask's one answer competes with 0, which is the answer of its false class.
    """
    logits = answers
    if len(answers) == 1:
        logits = np.vstack([np.zeros_like(answers), answers])
    odds = np.exp(np.maximum(logits - logits.max(axis=0), _LEAST_LOG_ODDS))
    return (odds / odds.sum(axis=0))[-len(answers) :]


def per_class(probabilities: Array) -> Array:
    """The probabilities with a row for each class, which for a mask means adding a row for the false class."""
    if len(probabilities) > 1:
        return probabilities
    return np.vstack([1 - probabilities, probabilities])


def evened(probabilities: Array, weight: Array) -> Array:
    """The pixels' weights, changed to favour rare classes so that a fit does not neglect them. Their mean is 1."""
    likeliest = per_class(probabilities).argmax(axis=0)
    class_size = np.bincount(likeliest, weight)[likeliest] + _ADDED_SHARE * weight.sum()
    favouring = weight * class_size**-_BALANCING_POWER
    return (favouring * len(weight) / (favouring.sum() or 1)).astype(np.float32)


def times(matrices: Array, vectors: Array) -> Array:
    """Multiply each matrix of a stack by the matching vector."""
    return (matrices @ vectors[..., None])[..., 0]


def _weighted_gram(table: Array, weights: Array) -> Array:
    scaled = table * np.sqrt(weights)
    gram = (scaled @ scaled.T).astype(np.float64)
    return gram * (1 + JITTER * np.eye(len(table)))


def with_ones(table: Array) -> Array:
    """The table with a row of ones on top, for the bias."""
    ones = np.ones((1, table.shape[1]), np.float32)
    return np.vstack([ones, table])


def label_problem(examples: Examples) -> Logistic:
    """The problem of fitting the examples' labels with the usual ridge. It has no planes until `over` gives it some."""
    answer_classes = np.array([1]) if examples.is_mask else np.arange(examples.class_count)
    truth = (examples.target == answer_classes[:, None]).astype(np.float32)
    weight = (examples.weight / examples.weight.mean()).astype(np.float32)
    ridge = RIDGE_PER_PIXEL * len(examples) + _RIDGE_FOR_FEW / len(examples) ** 0.5
    return Logistic(np.ones((1, len(examples)), np.float32), truth, weight, ridge)


def ridge_for(examples: Examples, per_answer: float) -> float:
    """The ridge that suits these examples, given the ridge for a model with an answer per class.

    A mask's one answer is the difference of two, so half the ridge shrinks it as much.
    """
    return per_answer / 2 if examples.is_mask else per_answer


def fit_table(table: Array, problem: Logistic) -> Linear:
    """Fit `problem` on a table of unstandardised planes, and return weights and biases in the planes' units."""
    standard = table.copy()
    centre, factor = standardise(standard)
    coefficients = problem.over(with_ones(standard.astype(np.float32))).fit()
    weights = coefficients[:, 1:] * factor
    return Linear(weights, coefficients[:, 0] - weights @ centre)


def standardise(table: Array) -> tuple[Array, Array]:
    """Shift and scale each row in place to mean 0 and variance 1. Returns the centres and the factors used.

    A row that does not vary beyond its rounding error becomes all 0.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        centre = table.mean(axis=1)
        table -= centre[:, None]
        spread = np.sqrt(np.einsum("kn,kn->k", table, table) / table.shape[1])
    usable = np.isfinite(spread) & (spread > _ROUNDING * np.abs(centre)) & (spread > _LEAST_SPREAD)
    factor = reciprocal_where(usable, spread)
    table[~usable] = 0
    table *= factor[:, None]
    return np.where(usable, centre, 0).astype(np.float64), factor.astype(np.float64)
