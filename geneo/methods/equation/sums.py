"""The default equation, which is a weighted sum of terms: its size, and its constants fitted to the labels.

A sum *in log-odds* has a factor on every term and a constant, so that it can compete with other classes' sums. A
mask's sum needs neither a first factor nor a constant, since it has a threshold.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geneo.arrays import FLOAT32_CEILING, Array
from geneo.methods.equation.expressions import Expression, constant, evaluate, join, operands, simplify
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.linear import all_rounded, short_threshold, shorten
from geneo.methods.learning.logistic import fit_table, label_problem

Terms = tuple[Expression, ...]
_JOINING_NODES = 3  # a sign, a factor and its times sign
_LOG_ODDS_NODES = 4  # the first term's factor and times sign, and the constant with its sign
SMALLEST_LOG_ODDS_SUM = 1 + _LOG_ODDS_NODES
_FACTOR_DIGITS = 4


@dataclass(frozen=True)
class FittedEquation:
    """`terms` are empty for one that was not made as a sum."""

    terms: Terms
    equation: Expression
    threshold: float
    fitness: float


def added_sizes(terms: Sequence[Expression]) -> Array:
    """The nodes that each term adds to a sum."""
    return np.array([len(term) + _JOINING_NODES for term in terms])


def sum_size(terms: Sequence[Expression], in_log_odds: bool) -> int:
    size = sum(map(len, terms)) + _JOINING_NODES * (len(terms) - 1)
    if in_log_odds:
        size += _LOG_ODDS_NODES
    return size


def _opposite(term: Expression) -> Expression | None:
    """Exactly -term, if swapping the sides of a difference gives it."""
    operator = term[0]
    if operator not in ("-", "*", "/"):
        return None
    left, right = operands(term)
    if operator == "-":
        return join("-", right, left)
    opposite_left = _opposite(left)
    if opposite_left is None:
        return None
    return join(operator, opposite_left, right)


def _plus(total: Expression, factor: float, addend: Expression) -> Expression:
    """`addend` holds the size of `factor`, which gives the sign."""
    return join("+" if factor >= 0 else "-", total, addend)


def _weighted_sum(terms: Sequence[Expression], factors: Array, bias: float = 0.0) -> Expression:
    total = join("*", constant(factors[0]), terms[0])
    for term, factor in zip(terms[1:], factors[1:], strict=True):
        total = _plus(total, factor, join("*", constant(abs(factor)), term))
    return simplify(_plus(total, bias, constant(abs(bias))))


def _without_first_factor(terms: Terms, weights: Array, importance: Array) -> Expression:
    """The sum in order of importance, scaled so that the first term needs no factor, wherever signs allow that."""

    def precedence(place: int) -> tuple[bool, float]:
        needs_a_minus = weights[place] <= 0 and _opposite(terms[place]) is None
        return needs_a_minus, -importance[place]

    order = sorted(range(len(terms)), key=precedence)
    ordered = [terms[place] for place in order]
    factors = weights[order] / (abs(weights[order[0]]) or 1.0)
    opposite = _opposite(ordered[0])
    if factors[0] < 0 and opposite:
        ordered[0] = opposite
        factors[0] = 1.0
    return _weighted_sum(ordered, all_rounded(factors, _FACTOR_DIGITS))


def fit_sum(terms: Terms, table: Array, examples: Examples, in_log_odds: bool) -> FittedEquation:
    """The weighted sum of `terms` that best tells the examples of a mask apart. `table` holds their bands."""
    values = np.clip(evaluate(terms, table), -FLOAT32_CEILING, FLOAT32_CEILING)
    linear = fit_table(values, label_problem(examples))
    if in_log_odds:
        (weights,), (bias,) = shorten(linear, values)
        equation = _weighted_sum(terms, weights, bias)
    else:
        (weights,) = linear.weights
        equation = _without_first_factor(terms, weights, importance=np.abs(weights) * values.std(axis=1))

    (answer,) = evaluate([equation], table)
    threshold = 0.0 if in_log_odds else short_threshold(answer, examples.signed_weight)
    return FittedEquation(terms, equation, threshold, examples.fitness(answer > threshold))
