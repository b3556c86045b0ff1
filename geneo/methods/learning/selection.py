"""What adding or dropping a plane would do to a logistic model's loss on folds that it is not fitted to.

Near a fitted model the loss is almost quadratic. One Gram matrix per fold and answer then gives every fold's refitted
weights, and a candidate plane costs a few dot products. Array axes are fold, answer, then planes.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.methods.learning.logistic import Logistic


class Products(NamedTuple):
    """Candidates' sums with the model's planes, with themselves and with the residual."""

    cross: Array
    square: Array
    pull: Array


class Expansion:
    """The loss around `coefficients`. Fold f has the pixels bounds[f] to bounds[f + 1]."""

    def __init__(self, problem: Logistic, coefficients: Array, bounds: Array) -> None:
        self.loss, probability = problem.predict(coefficients)
        self.problem, self.coefficients = problem, coefficients
        self.folds = [slice(first, last) for first, last in itertools.pairwise(bounds)]
        self.residual, self.curvature = problem.residual(probability), problem.curvature(probability)
        self._weighted = [
            (self.curvature[:, None, fold] * problem.table[:, fold]).reshape(-1, fold.stop - fold.start)
            for fold in self.folds
        ]
        self.gram, _, self.pull = self.products(problem.table)

    def products(self, planes: Array) -> Products:
        shape, squares = (len(self.folds), *self.coefficients.shape, len(planes)), planes * planes
        cross = [rows @ planes[:, fold].T for rows, fold in zip(self._weighted, self.folds, strict=True)]
        return Products(
            np.array(cross, np.float64).reshape(shape),
            np.array([self.curvature[:, fold] @ squares[:, fold].T for fold in self.folds], np.float64),
            np.array([self.residual[:, fold] @ planes[:, fold].T for fold in self.folds], np.float64),
        )

    def quadratic(self, extra: Array | None = None) -> "Quadratic":
        """The problem over the model's planes followed by `extra` ones."""
        if extra is None:
            return Quadratic(self.gram, self.pull, self.coefficients, self.problem.penalty)
        cross, _, pull = self.products(extra)
        among = [(self.curvature[:, None, fold] * extra[:, fold]) @ extra[:, fold].T for fold in self.folds]
        return Quadratic(
            np.block([[self.gram, cross], [cross.swapaxes(2, 3), np.array(among, np.float64)]]),
            np.concatenate([self.pull, pull], axis=2),
            np.pad(self.coefficients, ((0, 0), (0, len(extra)))),
            np.r_[self.problem.penalty, np.full(len(extra), self.problem.ridge)],
        )


def _others(sums: Array) -> Array:
    return sums.sum(axis=0) - sums


def _times(matrix: Array, vector: Array) -> Array:
    return (matrix @ vector[..., None])[..., 0]


@dataclass(frozen=True, eq=False)
class Quadratic:
    gram: Array
    pull: Array
    coefficients: Array
    penalty: Array


class Subset:
    """Some of a Quadratic's planes, refitted without each fold in turn. Changes in loss come per fold."""

    def __init__(self, problem: Quadratic, active: Sequence[int]) -> None:
        self.problem, self.active = problem, list(active)
        self._gram = problem.gram[:, :, self.active][..., self.active]
        # The weights are measured from 0 rather than from the present ones, so that dropping a plane is plain.
        self._targets = problem.pull + _times(problem.gram, problem.coefficients)
        fitted = _others(self._gram) * (1 + 1e-5 * np.eye(len(active))) + np.diag(problem.penalty[self.active])
        self._inverse = np.linalg.inv(fitted)
        self._weights = _times(self._inverse, _others(self._targets[..., self.active]))
        self._slope = _times(self._gram, self._weights) - self._targets[..., self.active]
        self.losses = 0.5 * (self._weights * (self._slope - self._targets[..., self.active])).sum(axis=(1, 2))

    def adding(self, products: Products) -> Array:
        """For each fold and candidate. `products` hold the candidates' sums with all of the problem's planes."""
        target = products.pull + np.einsum("fakc,ak->fac", products.cross, self.problem.coefficients)
        return self._adding(products.cross[:, :, self.active], products.square, target)

    def adding_own(self, planes: list[int]) -> Array:
        gram = self.problem.gram
        return self._adding(gram[:, :, self.active][..., planes], gram[..., planes, planes], self._targets[..., planes])

    def _adding(self, cross: Array, square: Array, target: Array) -> Array:
        fitted = _others(cross)
        shadow = self._inverse @ fitted  # the part of each candidate that the planes already express
        novelty = np.maximum(_others(square) * (1 + 1e-5) - (fitted * shadow).sum(axis=2), 0) + self.problem.penalty[-1]
        weight = (_others(target) - (self._weights[..., None] * fitted).sum(axis=2)) / novelty
        slope = (self._weights[..., None] * cross - self._slope[..., None] * shadow).sum(axis=2) - target
        bend = square + (shadow * (self._gram @ shadow - 2 * cross)).sum(axis=2)
        return (weight * slope + 0.5 * weight**2 * bend).sum(axis=1)

    def carried_over(self) -> Array:
        """Weights for these planes that give nearly the answers of the problem's present weights."""
        gram, active = self.problem.gram.sum(axis=0)[:, self.active], self.active
        steadying = np.diag(self.problem.penalty[active]) + 1e-5 * gram[..., active] * np.eye(len(active))
        target = _times(gram, self.problem.coefficients) + _times(steadying, self.problem.coefficients[:, active])
        return np.linalg.solve(gram[..., active] + steadying, target[..., None])[..., 0]

    def dropping(self) -> Array:
        """For each fold and active plane."""
        move = -self._inverse * (self._weights / np.einsum("fakk->fak", self._inverse))[:, :, None, :]
        return (move * (self._slope[..., None] + 0.5 * self._gram @ move)).sum(axis=(1, 2))
