"""Logistic regression in which each answer has its own few planes, fitted by Newton's method.

All answers' weights lie in one vector. Each weight has a row of a table, and belongs to one answer. A bias is the
weight of a row of ones.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.methods.learning.linear import Linear
from geneo.methods.learning.logistic import JITTER, Logistic, standardise, with_ones

_LEAST_LOG_ODDS = -20  # the products of smaller probabilities would be subnormal numbers, which are slow
_STEPS = 10
_TOLERANCE = 1e-4  # a fit ends when a step promises less than this share of the loss
_STEP_LENGTHS = (1, 0.4, 0.15, 0.04, 0.01)  # tried in turn, until one lowers the loss


def log_total(answers: Array) -> Array:
    """The logarithm of the sum of the answers' exponentials, for each pixel."""
    highest = answers.max(axis=0)
    return highest + np.log(np.exp(np.maximum(answers - highest, _LEAST_LOG_ODDS)).sum(axis=0))


class Solution(NamedTuple):
    """A vector of weights, and what it gives."""

    weights: Array
    loss: float  # with the penalty
    answers: Array
    probability: Array  # a row per answer


@dataclass(frozen=True, eq=False)
class SparseLogistic:
    """A logistic problem whose weight i multiplies `table[i]` in the answer `answer_of[i]`.

    A lone answer competes with `rival`, which is 0 for a mask. Several answers compete with each other.
    """

    table: Array
    answer_of: Array
    penalty: Array  # the ridge on each weight
    truth: Array  # a row of probabilities per answer
    pixel_weight: Array
    rival: Array | float = 0.0

    def at(self, weights: Array) -> Solution:
        """Compute the answers, the probabilities and the loss that these weights give."""
        is_own = self.answer_of == np.arange(len(self.truth))[:, None]
        answers = (is_own * weights).astype(np.float32) @ self.table
        log_odds = answers - self.rival
        if len(answers) == 1:
            total = np.maximum(log_odds[0], 0) + np.log1p(np.exp(np.maximum(-abs(log_odds[0]), _LEAST_LOG_ODDS)))
        else:
            total = log_total(log_odds)
        losses = (total - np.einsum("an,an->n", log_odds, self.truth)) * self.pixel_weight
        loss = losses.sum(dtype=np.float64) + 0.5 * (self.penalty * weights**2).sum()
        return Solution(weights, float(loss), answers, np.exp(np.maximum(log_odds - total, _LEAST_LOG_ODDS)))

    def _descent(self, solution: Solution) -> Array:
        """Minus the gradient of the loss."""
        residual = (self.truth - solution.probability) * self.pixel_weight
        by_answer = self.table @ residual.T
        return by_answer[np.arange(len(self.table)), self.answer_of] - self.penalty * solution.weights

    def hessian(self, solution: Solution) -> Array:
        """The second derivatives of the loss, steadied so that they can be inverted."""
        probability = solution.probability
        if len(probability) == 1:
            hessian = (self.table * (probability * (1 - probability) * self.pixel_weight)) @ self.table.T
        else:
            expected = self.table * probability[self.answer_of]
            weighted = expected * self.pixel_weight
            is_same_answer = self.answer_of[:, None] == self.answer_of
            hessian = (weighted @ self.table.T) * is_same_answer - weighted @ expected.T
        return hessian + np.diag(self.penalty + JITTER * np.abs(np.diag(hessian)))

    def fit(self, start: Array) -> Solution:
        """Find the weights with the lowest loss, starting from `start`."""
        solution = self.at(start)
        for _ in range(_STEPS):
            descent = self._descent(solution)
            step = np.linalg.solve(self.hessian(solution), descent)
            if descent @ step / 2 < _TOLERANCE * solution.loss:
                break
            for length in _STEP_LENGTHS:
                trial = self.at(solution.weights + length * step)
                if trial.loss < solution.loss:
                    break
            else:
                break
            solution = trial
        return solution


def fit_terms(table: Array, is_term: Array, problem: Logistic) -> Linear:
    """Fit `problem` on a table of unstandardised planes, of which each answer weighs those that `is_term` flags."""
    standard = table.copy()
    centre, factor = standardise(standard)
    dense = problem.over(with_ones(standard.astype(np.float32)))
    answer_of, row_of = np.nonzero(np.pad(is_term, ((0, 0), (1, 0)), constant_values=True))
    sparse = SparseLogistic(dense.table[row_of], answer_of, dense.penalty[row_of], dense.truth, dense.weight)

    coefficients = np.zeros((len(is_term), len(dense.table)))
    coefficients[answer_of, row_of] = sparse.fit(np.zeros(len(row_of))).weights
    weights = coefficients[:, 1:] * factor
    return Linear(weights, coefficients[:, 0] - weights @ centre)
