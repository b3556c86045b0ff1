"""The best equation at each size, and the shortest that is about as good as the best."""

import random
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geneo.arrays import Array
from geneo.methods.equation import terms as sums
from geneo.methods.equation.additive import Terms, TermSearch
from geneo.methods.equation.expressions import Expression, evaluate
from geneo.methods.equation.genetic import Bounds
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.holdout import folds
from geneo.methods.learning.linear import short_threshold, shorten
from geneo.methods.learning.logistic import fit_table, label_problem
from geneo.methods.learning.transfer import threshold_accuracy, unseen_scene_accuracy
from geneo.text.numbers import rounded

_SEARCH_PIXELS = 12_000
_TOLERANCE = 1.0  # of fitness


@dataclass(frozen=True)
class Entry:
    terms: Terms
    equation: Expression
    threshold: float
    fitness: float


def fit_terms(terms: Terms, table: Array, examples: Examples, scaled: bool) -> Entry:
    """Their weighted sum for a mask. A `scaled` one is in log-odds, so that it can compete with other classes'."""
    values = np.clip(evaluate(terms, table), -1e30, 1e30)
    weights, biases = fit_table(values, label_problem(examples))
    if scaled:
        weights, biases = shorten(weights, biases, values)
        equation = sums.weighted_sum(terms, weights[0], biases[0])
    else:
        ordered, factors = sums.leading(terms, weights[0], np.abs(weights[0]) * values.std(axis=1))
        equation = sums.weighted_sum(ordered, np.array([rounded(factor, 4) for factor in factors]))
    (answer,) = evaluate([equation], table)
    threshold = 0.0 if scaled else short_threshold(answer, examples.gain)
    return Entry(terms, equation, threshold, examples.fitness(answer > threshold))


class Front:
    """`table` holds the bands, normalised or not, of the examples of a mask."""

    def __init__(
        self, table: Array, examples: Examples, bounds: Bounds, scaled: bool, rng: np.random.Generator
    ) -> None:
        self._table, self._examples, self._bounds, self._scaled = table, examples, bounds, scaled
        sample = replace(examples, position=np.arange(len(examples))).thinned(_SEARCH_PIXELS, rng)
        fold = folds(sample, 4, rng)
        order = np.argsort(fold, kind="stable")
        sample = sample.subset(order)
        edges = np.searchsorted(fold[order], np.arange(fold.max() + 2))
        self._search = TermSearch(
            table.take(sample.position, axis=1), label_problem(sample), edges, bounds, scaled,
            random.Random(int(rng.integers(2**62))),
        )  # fmt: skip
        self._singles: list[Entry] = []
        self._fold, self._several_scenes = fold[order], len(np.unique(sample.place["scene"])) > 1

    def validated(self, terms: Sequence[Expression]) -> Array:
        """The accuracy on each fold, or each of several scenes, when the constants are fitted to the others."""
        rows, labels = self._search.rows(terms), self._search.labels
        if len(terms) == 1:
            return threshold_accuracy(rows[0], labels, self._fold)
        return unseen_scene_accuracy(labels.over(np.vstack([labels.table, rows])), self._fold)

    def entries(
        self, period: int, start: Terms, generations: int, population: int, report: Callable[[float], bool]
    ) -> list[Entry]:
        """Rising in size and in fitness."""
        known = [*start, *sums.familiar(len(self._table), period, self._search.rng)]
        found = list(self._search.evolve(known, start, generations, population, report))
        candidates = list({frozenset(terms): terms for terms in found}.values())
        if self._several_scenes:  # what carries over may be far down the list of what fits
            candidates += [(term,) for term in known if len(term) > 3 and self._search.fits([term])]
        fitted = [fit_terms(terms, self._table, self._examples, self._scaled) for terms in self._promising(candidates)]
        fitted = [entry for entry in fitted if self._bounds.allow(entry.equation)]
        self._singles = [entry for entry in fitted if len(entry.terms) == 1]
        front: list[Entry] = []
        for entry in sorted(fitted, key=lambda entry: (len(entry.equation), -entry.fitness)):
            if not front or entry.fitness > front[-1].fitness:
                front.append(entry)
        return front

    def _promising(self, candidates: Iterable[Terms]) -> list[Terms]:
        """Fitting to all pixels is dear, so only the best single term and the last sum of each size get it."""
        singles, by_size = [], {}
        for terms in candidates:
            if len(terms) > 1:
                by_size[sums.sum_size(terms, self._scaled)] = terms
            else:
                singles.append(terms)
        singles.sort(key=lambda terms: self.validated(terms).mean())
        best = {len(terms[0]): terms for terms in singles}
        if (ratio := best.get(3, ((),))[0])[:1] == ("/",):  # upside down, it may do without a factor of -1
            best[0] = (("/", ratio[2], ratio[1]),)
        return [*best.values(), *by_size.values()]

    def choose(self, front: Sequence[Entry]) -> Entry:
        """Between scenes a sum must be clearly better than any one term, as its constants may not carry over."""
        best = next(entry for entry in front if entry.fitness >= front[-1].fitness - _TOLERANCE)
        if not self._several_scenes or not self._singles:
            return best
        single = max(self._singles, key=lambda entry: self.validated(entry.terms).mean())
        lead = self.validated(best.terms) - self.validated(single.terms)
        return best if lead.mean() > max(0.01, 2 * lead.std(ddof=1) / np.sqrt(len(lead))) else single
