"""Short models: logistic models in which each answer is a sum of a few terms of its own.

A *term* is a plane with a weight. A model changes by three moves: each answer takes one more term, each exchanges one
for a better one, or the least useful terms go. Near a fitted model the loss is almost quadratic, so one matrix product
ranks all the candidates. Only the best few are then really fitted.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np

from geneo.arrays import Array
from geneo.kernels.classes import decide
from geneo.methods.learning.logistic import BIAS_PENALTY, JITTER, RIDGE_PER_PIXEL, per_class
from geneo.methods.learning.sparse_logistic import Solution, SparseLogistic, log_total

P = TypeVar("P")

_LEAST_CLUE = 0.3  # standard deviations between a class's mean and the rest's; a smaller gap suggests no sign
_PRICE = 1.5e-3  # the share of the loss that a plane must save for each step of its complexity
_LEAST_GAIN = 1e-3  # the share of the loss that a change must save, so that equally good models do not take turns
_LEAST_DOUBT = 0.05  # pixels with a smaller share of the mean doubt play no part in the quadratic estimate
_PIXELS_IN_CACHE = 256
_TERMS_PER_DROP = 8  # between two fits, a model may lose one term for so many that it has
_FINALISTS = 3  # changes that are really fitted, of those that the quadratic estimate ranks


class Term(NamedTuple, Generic[P]):
    """A plane that an answer can weigh."""

    plane: P
    values: Array  # standardised
    sign: int  # that of the plane's clue to the answer's class, which the weight must share, or 0 if it gives none
    complexity: float


@dataclass(frozen=True, eq=False)
class Goal(Generic[P]):
    """The probabilities that a model is to give, and the limits on its planes."""

    truth: Array  # a row per answer, so a mask has one
    weight: Array
    allows: Callable[[Sequence[P]], bool]  # whether a model may have all these planes

    @property
    def ridge(self) -> float:
        return RIDGE_PER_PIXEL * len(self.weight)

    def agreement(self, answers: Array) -> float:
        """The accuracy to be expected of these answers, if the goal's probabilities are right."""
        chances = np.take_along_axis(per_class(self.truth), decide(answers)[None].astype(np.intp), axis=0)
        return float(np.average(chances[0], weights=self.weight))


class Candidates(Generic[P]):
    """Planes that may become terms. `table` has a standardised row for each."""

    def __init__(self, planes: Sequence[P], table: Array, complexity: Sequence[float], goal: Goal[P]) -> None:
        self.planes = planes
        self.by_pixel = np.ascontiguousarray(table.T)
        self.complexity = np.array(complexity)
        share = goal.truth.mean(axis=1, keepdims=True)
        gap = ((goal.truth - share) @ self.by_pixel) / (table.shape[1] * np.maximum(share * (1 - share), 1e-9))
        self.signs = np.sign(gap).astype(int) * (np.abs(gap) >= _LEAST_CLUE)

    def term(self, answer: int, index: int) -> Term[P]:
        values = self.by_pixel[:, index].copy()
        return Term(self.planes[index], values, self.signs[answer, index], self.complexity[index])


class Sum(NamedTuple, Generic[P]):
    """One answer: a bias and some terms. `weights` has the bias first."""

    terms: tuple[Term[P], ...]
    weights: Array

    @property
    def complexity(self) -> float:
        return sum(term.complexity for term in self.terms)

    @property
    def agreements(self) -> Array:
        """Each term's weight times the sign that it should have, which is negative where the two disagree."""
        return self.weights[1:] * [term.sign for term in self.terms]

    def without(self, index: int) -> "Sum[P]":
        return Sum(self.terms[:index] + self.terms[index + 1 :], np.delete(self.weights, 1 + index))


def _problem(sums: Sequence[Sum[P]], goal: Goal[P]) -> SparseLogistic:
    """The problem of fitting the weights of these sums, one after another in a vector."""
    ones = np.ones(len(goal.weight), np.float32)
    rows = []
    penalty = []
    for each in sums:
        rows += [ones, *(term.values for term in each.terms)]
        penalty += [BIAS_PENALTY] + [goal.ridge] * len(each.terms)
    answer_of = np.repeat(np.arange(len(sums)), [len(each.weights) for each in sums])
    return SparseLogistic(np.array(rows), answer_of, np.array(penalty), goal.truth, goal.weight)


class _Change(NamedTuple, Generic[P]):
    """A candidate's addition to a sum, with the gain and the weights that the quadratic estimate gives it."""

    gain: float
    base: Sum[P]
    candidates: Candidates[P]
    position: int  # among the candidates
    weights: Array


class _Estimate:
    """The loss of one answer near its fitted weights, as a least-squares problem on the pixels that are in doubt.

    In that problem, the best weights w for some planes lower the loss by (targets . w) / 2.
    """

    def __init__(self, problem: SparseLogistic, solution: Solution) -> None:
        (probability,) = solution.probability
        curvature = probability * (1 - probability) * problem.pixel_weight
        residual = (problem.truth[0] - probability) * problem.pixel_weight
        doubt = curvature + np.abs(residual)
        self._pixels = np.flatnonzero(doubt >= _LEAST_DOUBT * doubt.mean())
        self._curvature = curvature[self._pixels]

        table = problem.table[:, self._pixels]
        working_answer = self._curvature * solution.answers[0, self._pixels] + residual[self._pixels]
        self._factors = np.vstack([table * self._curvature, working_answer])
        products = (self._factors @ table.T).astype(np.float64)
        self.gram = products[:-1] + np.diag(problem.penalty + JITTER * np.diag(products[:-1]))
        self.targets = products[-1]

    def sums_of(self, by_pixel: Array) -> Array:
        """Candidates' products with each own plane, and then their targets, and then their squares."""
        sums = np.zeros((len(self._factors) + 1, by_pixel.shape[1]))
        for start in range(0, len(self._pixels), _PIXELS_IN_CACHE):
            part = slice(start, start + _PIXELS_IN_CACHE)
            values = by_pixel[self._pixels[part]]
            sums[:-1] += self._factors[:, part] @ values
            sums[-1] += self._curvature[part] @ np.square(values, out=values)
        return sums


class _OneAnswer(Generic[P]):
    """The search for one answer's next term, while the other answers are held still."""

    def __init__(self, goal: Goal[P], sums: Sequence[Sum[P]], answers: Array, index: int, price: float) -> None:
        self._index = index
        self._price = price
        self._goal = replace(goal, truth=goal.truth[index : index + 1])
        self._rival = log_total(np.delete(answers, index, axis=0)) if len(sums) > 1 else 0.0
        self._other_planes = [term.plane for other, each in enumerate(sums) if other != index for term in each.terms]
        self._present, self._solution = self._fitted(sums[index])

    def _problem_of(self, one: Sum[P]) -> SparseLogistic:
        return replace(_problem([one], self._goal), rival=self._rival)

    def _fitted(self, one: Sum[P]) -> tuple[Sum[P], Solution]:
        solution = self._problem_of(one).fit(one.weights)
        return Sum(one.terms, solution.weights), solution

    def _changes(self, estimate: _Estimate, candidates: Candidates[P], exchanging: bool) -> Iterator[_Change[P]]:
        """Yield the most promising changes with these candidates: additions, or else exchanges for each term."""
        sums = estimate.sums_of(candidates.by_pixel)
        targets = sums[-2]
        squares = sums[-1] * (1 + JITTER)
        for dropped in range(len(self._present.terms)) if exchanging else [None]:
            base = self._present if dropped is None else self._present.without(dropped)
            kept = [row for row in range(len(estimate.gram)) if row - 1 != dropped]
            cross = sums[kept]
            inverse = np.linalg.inv(estimate.gram[np.ix_(kept, kept)])
            base_weights = inverse @ estimate.targets[kept]
            projection = inverse @ cross  # the part of each candidate that the kept terms already express
            unexplained = np.maximum(squares - (projection * cross).sum(axis=0), 0)
            remaining_target = targets - base_weights @ cross
            new_weight = remaining_target / (unexplained + self._goal.ridge)
            weights = np.vstack([base_weights[:, None] - projection * new_weight, new_weight])

            gains = (estimate.targets[kept] @ base_weights + remaining_target * new_weight) / 2
            gains -= self._price * (base.complexity + candidates.complexity)
            kept_signs = np.array([term.sign for term in base.terms])[:, None]
            agrees = (weights[1:-1] * kept_signs >= 0).all(axis=0) & (new_weight * candidates.signs[self._index] >= 0)
            (possible,) = np.nonzero(agrees & (squares > 0))
            ranked = possible[np.argsort(-gains[possible], kind="stable")].tolist()
            for position in itertools.islice(self._allowed(base, candidates, ranked), _FINALISTS):
                # An addition starts from the present weights, which are safer than the estimate's.
                start = weights[:, position] if exchanging else np.append(base.weights, 0)
                yield _Change(gains[position], base, candidates, position, start)

    def _allowed(self, base: Sum[P], candidates: Candidates[P], positions: list[int]) -> Iterator[int]:
        """Yield the positions of those candidates that are new to the answer, and keep the model within its limits."""
        taken = [term.plane for term in self._present.terms]
        staying = self._other_planes + [term.plane for term in base.terms]
        for position in positions:
            plane = candidates.planes[position]
            if plane not in taken and self._goal.allows([*staying, plane]):
                yield position

    def best(self, pools: Sequence[Candidates[P]], exchanging: bool, least_gain: float) -> tuple[Sum[P], Solution]:
        """The sum after its best change, or as it is if no change gains `least_gain`."""
        estimate = _Estimate(self._problem_of(self._present), self._solution)
        changes = [change for candidates in pools for change in self._changes(estimate, candidates, exchanging)]
        present_gain = estimate.targets @ np.linalg.solve(estimate.gram, estimate.targets) / 2
        gain_to_beat = present_gain - self._price * self._present.complexity + least_gain
        changes = [change for change in changes if change.gain > gain_to_beat]
        changes.sort(key=lambda change: -change.gain)
        best = (self._present, self._solution)
        cost_to_beat = self._solution.loss + self._price * self._present.complexity - least_gain
        for change in changes[:_FINALISTS]:
            term = change.candidates.term(self._index, change.position)
            fitted, solution = self._fitted(Sum((*change.base.terms, term), change.weights))
            cost = solution.loss + self._price * fitted.complexity
            if cost < cost_to_beat and (fitted.agreements >= 0).all():
                best = (fitted, solution)
                cost_to_beat = cost
        return best


@dataclass(frozen=True, eq=False)
class ShortModel(Generic[P]):
    """A sum for each answer, with weights that are fitted to the goal. No weight's sign disagrees with its clue."""

    goal: Goal[P]
    sums: tuple[Sum[P], ...]
    solution: Solution

    @classmethod
    def fitted(cls, goal: Goal[P], sums: Sequence[Sum[P]]) -> Self:
        """Fit all the sums' weights together. A term whose weight then has the wrong sign is dropped."""
        sums = list(sums)
        while True:
            problem = _problem(sums, goal)
            solution = problem.fit(np.concatenate([each.weights for each in sums]))
            sums = [Sum(each.terms, solution.weights[problem.answer_of == index]) for index, each in enumerate(sums)]
            worst = int(np.argmin([each.agreements.min(initial=0) for each in sums]))
            if (sums[worst].agreements >= 0).all():
                return cls(goal, tuple(sums), solution)
            sums[worst] = sums[worst].without(int(sums[worst].agreements.argmin()))

    @classmethod
    def empty(cls, goal: Goal[P]) -> Self:
        """The model that has only biases."""
        return cls.fitted(goal, [Sum((), np.zeros(1))] * len(goal.truth))

    @property
    def planes(self) -> list[P]:
        """The model's planes, in the order of their first use."""
        return list(dict.fromkeys(term.plane for each in self.sums for term in each.terms))

    @property
    def term_count(self) -> int:
        return sum(len(each.terms) for each in self.sums)

    @cached_property
    def agreement(self) -> float:
        return self.goal.agreement(self.solution.answers)

    def beats(self, other: Self) -> bool:
        """Whether this model's loss is clearly lower than the other's, with the price of their planes."""
        extra_complexity = sum(each.complexity for each in self.sums) - sum(each.complexity for each in other.sums)
        return self.solution.loss < other.solution.loss * (1 - _LEAST_GAIN - _PRICE * extra_complexity)

    def _changed(self, pools: Sequence[Candidates[P]], exchanging: bool, least_gain: float) -> Self:
        sums = list(self.sums)
        answers = self.solution.answers.copy()
        price = _PRICE * self.solution.loss
        for index in range(len(sums)):
            sums[index], solution = _OneAnswer(self.goal, sums, answers, index, price).best(
                pools, exchanging, least_gain
            )
            answers[index] = solution.answers[0]
        return self.fitted(self.goal, sums)

    def grown(self, pools: Sequence[Candidates[P]]) -> Self:
        """The model with one more term in each answer, where the limits and the signs allow one."""
        return self._changed(pools, exchanging=False, least_gain=-np.inf)

    def exchanged(self, pools: Sequence[Candidates[P]]) -> Self:
        """The model with one term of each answer exchanged for a candidate, where that lowers the loss."""
        return self._changed(pools, exchanging=True, least_gain=_LEAST_GAIN * self.solution.loss)

    def _without(self, count: int, longer_than: int) -> Self:
        """The model without up to `count` terms that it misses least, from sums with more than `longer_than`."""
        problem = _problem(self.sums, self.goal)
        answer_of = problem.answer_of
        inverse = np.linalg.inv(problem.hessian(self.solution))
        weights = self.solution.weights
        is_term = np.concatenate([np.arange(len(each.weights)) > 0 for each in self.sums])
        stays = np.ones(len(weights), bool)
        for _ in range(min(count, 1 + self.term_count // _TERMS_PER_DROP)):
            is_long = np.bincount(answer_of, is_term & stays) > longer_than
            (may_go,) = np.nonzero(is_term & stays & is_long[answer_of])
            if not len(may_go):
                break
            gone = may_go[np.argmin(weights[may_go] ** 2 / np.diag(inverse)[may_go])]
            stays[gone] = False
            # The other weights move to make up for the one that goes.
            response = inverse[gone] / inverse[gone, gone]
            weights = weights - response * weights[gone]
            inverse = inverse - np.outer(response, inverse[gone])

        sums = []
        for index, each in enumerate(self.sums):
            own = answer_of == index
            sums.append(Sum(tuple(itertools.compress(each.terms, stays[own][1:])), weights[own & stays]))
        return self.fitted(self.goal, sums)

    @property
    def longest(self) -> int:
        """The most terms that an answer has."""
        return max(len(each.terms) for each in self.sums)

    def cut_to(self, per_answer: int, in_all: int) -> Self:
        """The model without its least useful terms, so that it has at most so many. Each answer keeps one."""
        model = self
        while model.longest > per_answer:
            model = model._without(model.term_count, longer_than=per_answer)
        while model.term_count > in_all and model.longest > 1:
            model = model._without(model.term_count - in_all, longer_than=1)
        return model

    def shortened(self, tolerance: float) -> Self:
        """The model without its least useful terms, as many as can go while its agreement falls by `tolerance`."""
        model = self
        while model.longest > 1:
            shorter = model._without(1 + model.term_count // (3 * _TERMS_PER_DROP), longer_than=1)
            if shorter.agreement < self.agreement - tolerance:
                break
            model = shorter
        return model
