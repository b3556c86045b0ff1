"""The default search for one equation: evolve its terms, and let logistic regression supply the constants."""

import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.methods.equation.expressions import Expression, SizeLimits, bands_of
from geneo.methods.equation.folds import FoldedSample
from geneo.methods.equation.genetic import Report
from geneo.methods.equation.sums import Terms, added_sizes, sum_size
from geneo.methods.equation.terms import BandLayout, mutated
from geneo.methods.learning.examples import PERFECT_FITNESS
from geneo.methods.learning.logistic import with_ones
from geneo.methods.learning.selection import Expansion, Subset

_FINALISTS = 6  # how many of a generation's best candidates are tried in the sum
# Each refit starts from nearly the right weights.
_REFIT_STEPS = 6
_REFIT_TOLERANCE = 1e-3
# While the sum grows, a node costs this share of the candidates' best gain per node, so short terms come first.
_GROWING_PRICE = 0.6
_SWAPPING_GENERATIONS = 3  # nodes are cheap in this many final generations, so that the size limit is used up
# The least that a node costs: this share of the loss, plus a little for a loss that is already near 0.
_LEAST_PRICE_SHARE = 1e-4
_LEAST_PRICE = 0.05


def _node_price(gains: Array, sizes: Array, loss: float, is_growing: bool) -> float:
    """The fall in loss that one more node has to bring."""
    price = _LEAST_PRICE_SHARE * loss + _LEAST_PRICE
    if is_growing:
        return max(price, _GROWING_PRICE * float((gains / sizes).max()))
    return price


class _Candidates(NamedTuple):
    """Terms that might join the sum, with their standardised values and the fall in loss that each would bring."""

    terms: list[Expression]
    rows: list[Array]
    gains: Array
    sizes: Array


class TermSearch:
    """A search that grows one weighted sum of terms.

    `library` holds the terms that are candidates in every generation, and `start` those that the sum begins with.
    `visited` collects every set of terms on the way, from which front.py chooses.
    """

    def __init__(
        self,
        sample: FoldedSample,
        layout: BandLayout,
        limits: SizeLimits,
        in_log_odds: bool,
        library: Sequence[Expression],
        start: Terms,
        rng: random.Random,
    ) -> None:
        self._sample = sample
        self._layout = layout
        self._limits = limits
        self._in_log_odds = in_log_odds
        self._rng = rng
        self._library = [term for term in dict.fromkeys(library) if self.fits([term])]
        self._library_rows = sample.rows(self._library)

        self._terms = list(start)
        self._parents = list(start)
        self._problem = sample.labels.over(with_ones(sample.rows(start)))
        self._coefficients = np.zeros((1, len(start) + 1))
        self.visited: list[Terms] = []

    def fits(self, terms: Sequence[Expression]) -> bool:
        """Whether the sum of these terms is within the size limits."""
        is_short = sum_size(terms, self._in_log_odds) <= self._limits.nodes
        return is_short and len(bands_of(*terms)) <= self._limits.bands

    def evolve(self, generations: int, population: int, report: Report) -> None:
        """Improve the sum for `generations` generations, or until `report` says to stop."""
        for generation in range(generations + 1):
            expansion = self._refit()
            if self._terms:
                should_stop = report(self._fitness())
                if should_stop or generation == generations:
                    break
            candidates = self._candidates(expansion, population)
            if not self._terms:
                self._visit_single_terms(candidates)
            is_growing = generation < generations - _SWAPPING_GENERATIONS
            price = _node_price(candidates.gains, candidates.sizes, expansion.loss, is_growing)
            self._improve(expansion, candidates, price)
        self._visit_best_parts(expansion)

    def _refit(self) -> Expansion:
        """Refit the sum's coefficients, and return the quadratic expansion of the loss around them."""
        self._coefficients = self._problem.fit(self._coefficients, _REFIT_STEPS, _REFIT_TOLERANCE)
        return Expansion(self._problem, self._coefficients, self._sample.fold_bounds)

    def _fitness(self) -> float:
        answer = self._coefficients[0] @ self._problem.table
        is_right = (answer > 0) == (self._problem.truth[0] > 0.5)
        return PERFECT_FITNESS * float(np.average(is_right, weights=self._problem.weight))

    def _offspring(self, population: int) -> list[Expression]:
        """Draw `population` mutations of the parents. Keep the distinct ones that read a band and fit the limits."""
        if not self._parents:
            return []
        children = []
        for _ in range(population):
            parent = self._rng.choice(self._parents)
            children.append(mutated(parent, self._layout, self._rng))
        return [term for term in dict.fromkeys(children) if bands_of(term) and self.fits([term])]

    def _candidates(self, expansion: Expansion, population: int) -> _Candidates:
        """Score the library's terms and this generation's offspring by how much each would lower the loss."""
        offspring = self._offspring(population)
        offspring_rows = self._sample.rows(offspring)
        terms = self._library + offspring
        sums = expansion.sums_of(self._library_rows).followed_by(expansion.sums_of(offspring_rows))
        gains = -expansion.present().change_by_adding(sums).sum(axis=0)
        is_in_the_sum = [term in self._terms for term in terms]
        gains[is_in_the_sum] = -np.inf
        return _Candidates(terms, [*self._library_rows, *offspring_rows], gains, added_sizes(terms))

    def _improve(self, expansion: Expansion, candidates: _Candidates, price: float) -> None:
        """Add or swap in one of the best candidates, if it lowers the loss by more than the price of its nodes."""
        finalists = np.argsort(price * candidates.sizes - candidates.gains, kind="stable")[:_FINALISTS]
        finalist_rows = np.array([candidates.rows[index] for index in finalists])
        pool = self._terms + [candidates.terms[index] for index in finalists]

        def cost(subset: Subset) -> float:
            return float(subset.losses.sum() + price * sum_size(subset.members(pool), self._in_log_odds))

        present = expansion.present_among(finalist_rows)
        best = present
        for row in present.unused_rows:
            trial = self._pruned(present.with_row(row), pool, price)
            if self.fits(trial.members(pool)) and (best.plane_count == 0 or cost(trial) < cost(best)):
                best = trial

        self._parents = pool + self._terms  # so the sum's own terms are drawn twice as often
        self._terms = best.members(pool)
        self._problem = self._problem.over(np.vstack([self._problem.table, finalist_rows])[best.rows])
        self._coefficients = best.warm_start()
        self.visited.append(tuple(self._terms))

    def _pruned(self, subset: Subset, pool: Sequence[Expression], price: float) -> Subset:
        """Drop the terms that are not worth their nodes, and any older ones that must go for the newest to fit."""
        while subset.plane_count > 1:
            terms = subset.members(pool)
            profit = price * added_sizes(terms) - subset.change_by_dropping().sum(axis=0)
            if not self.fits(terms):
                profit[-1] = -np.inf
            elif profit.max() <= 0:
                break
            subset = subset.without(profit.argmax())
        return subset

    def _visit_single_terms(self, candidates: _Candidates) -> None:
        """Add single terms to `visited`: the best few candidates, and the best of the shortest ones."""
        best_first = np.argsort(-candidates.gains, kind="stable")
        shortest = best_first[candidates.sizes[best_first] == candidates.sizes.min()]
        for index in [*best_first[:_FINALISTS], shortest[0]]:
            self.visited.append((candidates.terms[index],))

    def _visit_best_parts(self, expansion: Expansion) -> None:
        """Add the final sum to `visited`, and each shorter sum that is left as the weakest term is dropped in turn."""
        subset = expansion.present()
        while subset.plane_count > 0:
            self.visited.append(tuple(subset.members(self._terms)))
            subset = subset.without(subset.change_by_dropping().sum(axis=0).argmin())
