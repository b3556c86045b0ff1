"""Ridge logistic regression: one answer for a mask, or one per class."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from geneo.arrays import Array
from geneo.methods.learning import lbfgs
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.linear import Linear, reciprocal_where

JITTER = 1e-5  # of a Gram matrix's diagonal, added so that float32 sums leave it invertible
_EVENING = 0.5  # 1 would make all classes weigh the same
_RAREST = 0.002  # a share that is added to each class's, so that a few stray pixels cannot take over
_BIAS_PENALTY = 1e-3  # only enough to keep the biases of several classes from drifting together
RIDGE_PER_PIXEL = 4e-5
_RIDGE_FOR_FEW = 8  # divided by the root of the pixel count, which steadies a fit to few pixels
_LEAST_LOG_ODDS = -40  # lower ones would give subnormal numbers, which are slow
_LEAST_CURVATURE = 1e-4  # so that pixels which are already certain still count a little
_HESSIAN_PIXELS = 8000  # from which the preconditioner is estimated
_LARGE_HESSIAN = 120_000  # entries, from which one block stands in for those of all answers
_ROUNDING = 1e-4  # a row that varies by less than this share of its mean holds only float32 noise
_LEAST_SPREAD = 1e-18  # the squares of smaller values vanish in float32


class Fit(NamedTuple):
    loss: float  # summed, without the penalty
    probability: Array  # a row per answer


@dataclass(frozen=True, eq=False)
class Logistic:
    """The loss over a float32 `table` with a row per plane. Row 0 is all ones, and its weight is the bias."""

    table: Array
    truth: Array  # a row of probabilities per answer; labels give 0 and 1
    weight: Array
    ridge: float

    @cached_property
    def penalty(self) -> Array:
        """Per row of the table."""
        return np.r_[_BIAS_PENALTY, np.full(len(self.table) - 1, self.ridge)]

    @property
    def is_mask(self) -> bool:
        return len(self.truth) == 1

    def over(self, table: Array) -> Self:
        return replace(self, table=table)

    def repeated(self, count: int) -> Self:
        """With each pixel so many times, for a table that is still to come."""
        truth = np.tile(self.truth, count)
        return replace(self, truth=truth, weight=np.tile(self.weight, count), ridge=self.ridge * count)

    def answers(self, coefficients: Array) -> Array:
        return coefficients.astype(np.float32) @ self.table

    def predict(self, coefficients: Array) -> Fit:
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
        return (self.truth - probability) * self.weight

    def curvature(self, probability: Array) -> Array:
        return (probability * (1 - probability) + np.float32(_LEAST_CURVATURE)) * self.weight

    def _evaluate(self, coefficients: Array) -> lbfgs.Point:
        loss, probability = self.predict(coefficients)
        value = loss + 0.5 * float((coefficients**2 * self.penalty).sum())
        gradient = coefficients * self.penalty - self.residual(probability) @ self.table.T
        return lbfgs.Point(coefficients, value, gradient, lambda: self._preconditioner(probability))

    def _preconditioner(self, probability: Array) -> Callable[[Array], Array]:
        """Multiplies by about the inverse of each answer's own block of the Hessian."""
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
        """Coefficients, a row per answer."""
        cold = start is None
        if start is None:
            start = np.zeros((len(self.truth), len(self.table)))
        return lbfgs.minimise(self._evaluate, start, steps=steps, tolerance=tolerance, cold=cold)


def probabilities_of(answers: Array) -> Array:
    """A row for each answer. A mask's one answer is measured against 0."""
    logits = answers
    if len(answers) == 1:
        logits = np.vstack([np.zeros_like(answers), answers])
    odds = np.exp(np.maximum(logits - logits.max(axis=0), _LEAST_LOG_ODDS))
    return (odds / odds.sum(axis=0))[-len(answers) :]


def per_class(probabilities: Array) -> Array:
    """A row for each class: a mask's false class gets its own."""
    if len(probabilities) > 1:
        return probabilities
    return np.vstack([1 - probabilities, probabilities])


def evened(probabilities: Array) -> Array:
    """Weights with a mean of 1 that favour the pixels of rare classes, so that a fit does not pass those over."""
    likeliest = per_class(probabilities).argmax(axis=0)
    weight = np.bincount(likeliest)[likeliest] + _RAREST * len(likeliest)
    weight = weight**-_EVENING
    return (weight * len(weight) / (weight.sum() or 1)).astype(np.float32)


def times(matrices: Array, vectors: Array) -> Array:
    """Each matrix times its vector."""
    return (matrices @ vectors[..., None])[..., 0]


def _weighted_gram(table: Array, weights: Array) -> Array:
    scaled = table * np.sqrt(weights)
    gram = (scaled @ scaled.T).astype(np.float64)
    return gram * (1 + JITTER * np.eye(len(table)))


def with_ones(table: Array) -> Array:
    ones = np.ones((1, table.shape[1]), np.float32)
    return np.vstack([ones, table])


def label_problem(examples: Examples) -> Logistic:
    """The labels and the usual ridge, without planes yet."""
    answer_classes = np.array([1]) if examples.is_mask else np.arange(examples.class_count)
    truth = (examples.target == answer_classes[:, None]).astype(np.float32)
    weight = (examples.weight / examples.weight.mean()).astype(np.float32)
    ridge = RIDGE_PER_PIXEL * len(examples) + _RIDGE_FOR_FEW / len(examples) ** 0.5
    return Logistic(np.ones((1, len(examples)), np.float32), truth, weight, ridge)


def ridge_for(examples: Examples, per_answer: float) -> float:
    """A mask's one answer is the difference of two, so half the ridge shrinks it as much."""
    return per_answer / 2 if examples.is_mask else per_answer


def fit_table(table: Array, problem: Logistic) -> Linear:
    """Weights and biases for planes in their own units."""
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
