"""Ridge logistic regression: one answer for a mask, or one per class."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geneo.arrays import Array
from geneo.methods.learning.examples import Examples

_MEMORY = 12
_LARGE = 500_000  # entries in the Hessian's blocks
_LEAST_CURVATURE = 1e-4


@dataclass(frozen=True, eq=False)
class Logistic:
    """The loss over a float32 `table` with a row per plane. Row 0 is all ones, and its weight goes unpenalised."""

    table: Array
    truth: Array  # a row of 0 and 1 per answer
    weight: Array
    ridge: float

    @cached_property
    def penalty(self) -> Array:
        return np.r_[1e-3, np.full(len(self.table) - 1, self.ridge)]

    def over(self, table: Array) -> "Logistic":
        return replace(self, table=table)

    def predict(self, coefficients: Array) -> tuple[float, Array]:
        """The summed loss without its penalty, and each answer's probability."""
        answers = coefficients.astype(np.float32) @ self.table
        top = np.maximum(answers[0], 0) if len(answers) == 1 else answers.max(axis=0)
        answers -= top
        right = np.einsum("an,an->n", answers, self.truth)
        odds = np.exp(np.maximum(answers, -40, out=answers), out=answers)  # the floor avoids slow subnormal numbers
        total = odds.sum(axis=0)
        if len(answers) == 1:  # the false class's answer is 0
            total += np.exp(np.maximum(-top, -40))
            right -= top * (1 - self.truth[0])
        odds /= total
        return float(((np.log(total) - right) * self.weight).sum(dtype=np.float64)), odds

    def residual(self, probability: Array) -> Array:
        return (self.truth - probability) * self.weight

    def curvature(self, probability: Array) -> Array:
        return (probability * (1 - probability) + np.float32(_LEAST_CURVATURE)) * self.weight

    def _objective(self, coefficients: Array) -> tuple[float, Array, Array]:
        loss, probability = self.predict(coefficients)
        gradient = coefficients * self.penalty - self.residual(probability) @ self.table.T
        return loss + 0.5 * float((coefficients**2 * self.penalty).sum()), gradient, probability

    def _preconditioner(self, probability: Array) -> Callable[[Array], Array]:
        """Multiplies by about the inverse of each answer's own block of the Hessian, taken from part of the pixels."""
        step = max(1, self.table.shape[1] // 8000)
        table, curvature = np.ascontiguousarray(self.table[:, ::step]), self.curvature(probability)[:, ::step] * step

        def block(weights: Array) -> Array:
            scaled = table * np.sqrt(weights)
            return (scaled @ scaled.T).astype(np.float64) * (1 + 1e-5 * np.eye(len(table)))

        if len(curvature) * len(table) ** 2 < _LARGE:
            inverse = np.linalg.inv(np.array([block(row) for row in curvature]) + np.diag(self.penalty))
            return lambda gradient: (inverse @ gradient[..., None])[..., 0]
        spectrum, basis = np.linalg.eigh(block(curvature.mean(axis=0)))  # one block, scaled, stands for them all
        scales = np.outer(curvature.mean(axis=1) / curvature.mean(), np.maximum(spectrum, 0)) + self.ridge
        return lambda gradient: (gradient @ basis / scales) @ basis.T

    def fit(self, start: Array | None = None, steps: int = 100, tolerance: float = 1e-5) -> Array:
        """Coefficients, a row per answer, by L-BFGS with a preconditioner that is renewed now and then."""
        coefficients = np.zeros((len(self.truth), len(self.table))) if start is None else start
        value, gradient, probability = self._objective(coefficients)
        history: list[tuple[Array, Array]] = []
        for step in range(steps):
            if step % 20 == 0 or (start is None and step in (2, 5)):
                inverse, history = self._preconditioner(probability), []
            direction, length = _direction(gradient, history[-_MEMORY:], inverse), 1.0
            slope = float((gradient * direction).sum())
            if slope < tolerance * value:
                break
            while (trial := self._objective(coefficients - length * direction))[0] > value - 1e-4 * length * slope:
                length /= 3
                if length < 1e-4:
                    return coefficients
            if ((trial[1] - gradient) * direction).sum() < 0:
                history.append((-length * direction, trial[1] - gradient))
            coefficients, (value, gradient, probability) = coefficients - length * direction, trial
        return coefficients


def _direction(gradient: Array, history: list[tuple[Array, Array]], inverse: Callable[[Array], Array]) -> Array:
    factors = []
    for move, change in reversed(history):
        factors.append(np.vdot(move, gradient) / np.vdot(move, change))
        gradient = gradient - factors[-1] * change
    direction = inverse(gradient)
    for (move, change), factor in zip(history, reversed(factors), strict=True):
        direction = direction + (factor - np.vdot(change, direction) / np.vdot(move, change)) * move
    return direction


def with_ones(table: Array) -> Array:
    return np.vstack([np.ones((1, table.shape[1]), np.float32), table])


def label_problem(examples: Examples) -> Logistic:
    """The labels, without planes yet, and the usual ridge, whose second term steadies a fit to few pixels."""
    truth = (examples.target == np.arange(int(examples.mask), examples.classes)[:, None]).astype(np.float32)
    weight = (examples.weight / examples.weight.mean()).astype(np.float32)
    return Logistic(with_ones(truth[:0]), truth, weight, 4e-5 * len(weight) + 8 / len(weight) ** 0.5)


def fit_table(table: Array, problem: Logistic) -> tuple[Array, Array]:
    """Weights and biases for planes in their own units."""
    rows = table.copy()
    centre, factor = standardise(rows)
    coefficients = problem.over(with_ones(rows.astype(np.float32))).fit()
    weights = coefficients[:, 1:] * factor
    return weights, coefficients[:, 0] - weights @ centre


def standardise(table: Array) -> tuple[Array, Array]:
    """Shift and scale each row in place to mean 0 and variance 1. Returns the centres and the factors used.

    A row that does not vary beyond its rounding error becomes all 0.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        centre = table.mean(axis=1, keepdims=True)
        table -= centre
        spread = np.sqrt(np.einsum("kn,kn->k", table, table) / table.shape[1])[:, None]
    usable = np.isfinite(spread) & (spread > 1e-4 * np.abs(centre)) & (spread > 1e-18)
    factor = np.where(usable, 1 / np.where(usable, spread, 1), 0)
    table[~usable[:, 0]] = 0
    table *= factor
    return np.where(usable, centre, 0)[:, 0].astype(np.float64), factor[:, 0].astype(np.float64)
