"""The default search for one equation: evolve its terms, and let logistic regression supply the constants."""

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from geneo.arrays import Array
from geneo.methods.equation.expressions import Expression, bands_of, evaluate
from geneo.methods.equation.genetic import Bounds
from geneo.methods.equation.terms import mutated, sum_size
from geneo.methods.learning.logistic import Logistic, standardise, with_ones
from geneo.methods.learning.selection import Expansion, Products, Quadratic, Subset

Terms = tuple[Expression, ...]
_FINALISTS = 6


@dataclass(frozen=True, eq=False)
class TermSearch:
    """`table` and `labels` describe the same pixels, sorted into folds that `folds` delimit."""

    table: Array
    labels: Logistic
    folds: Array
    bounds: Bounds
    scaled: bool
    rng: random.Random

    def rows(self, terms: Sequence[Expression]) -> Array:
        rows = evaluate(terms, self.table, dtype=np.float32)
        standardise(rows)
        return rows

    def fits(self, terms: Sequence[Expression]) -> bool:
        used = set().union(*map(bands_of, terms))
        return sum_size(terms, self.scaled) <= self.bounds.size and len(used) <= self.bounds.bands

    def _improved(self, problem: Quadratic, pool: Sequence[Expression], count: int, price: float) -> Subset:
        """The first `count` terms of the pool, with one of the others added or swapped in, if that pays."""

        def members(subset: Subset) -> list[Expression]:
            return [pool[index - 1] for index in subset.active[1:]]

        def value(subset: Subset) -> float:
            return subset.losses.sum() + price * sum_size(members(subset), self.scaled)

        best = present = Subset(problem, range(count + 1))
        for index in range(count + 1, len(pool) + 1):
            trial = Subset(problem, [*present.active, index])
            while len(terms := members(trial)) > 1:
                relief = price * np.array([len(term) + 3 for term in terms]) - trial.dropping()[:, 1:].sum(axis=0)
                if self.fits(terms) and relief.max() <= 0:
                    break
                if not self.fits(terms):
                    relief[-1] = -np.inf  # make room for the newcomer
                trial = Subset(problem, np.delete(trial.active, 1 + relief.argmax()).tolist())
            if self.fits(members(trial)) and (len(best.active) == 1 or value(trial) < value(best)):
                best = trial
        return best

    def evolve(
        self, known: Sequence[Expression], start: Terms, generations: int, population: int,
        report: Callable[[float], bool],
    ) -> Iterator[Terms]:  # fmt: skip
        """Every set of terms on the way, and then the last one's best parts. `report` returns True to stop."""
        library = [term for term in dict.fromkeys(known) if self.fits([term])]
        shelf, terms, parents = self.rows(library), list(start), list(start)
        table, coefficients = with_ones(self.rows(terms)), np.zeros((1, len(terms) + 1))
        for generation in range(generations + 1):
            problem = self.labels.over(table)
            coefficients = problem.fit(coefficients, 6, 1e-3)
            expansion = Expansion(problem, coefficients, self.folds)
            right = (coefficients[0] @ table > 0) == (problem.truth[0] > 0.5)
            if terms and (report(1000 * float(np.average(right, weights=problem.weight))) or generation == generations):
                break
            offspring = (
                mutated(self.rng.choice(parents), len(self.table), self.rng)
                for _ in range(population if parents else 0)
            )
            fresh = [term for term in dict.fromkeys(offspring) if bands_of(term) and self.fits([term])]
            rows, candidates = self.rows(fresh), library + fresh
            products = Products(
                *(
                    np.concatenate(pair, axis=-1)
                    for pair in zip(expansion.products(shelf), expansion.products(rows), strict=True)
                )
            )
            gains = -Subset(expansion.quadratic(), range(len(terms) + 1)).adding(products).sum(axis=0)
            sizes = np.array([len(term) + 3 for term in candidates])
            gains[[term in terms for term in candidates]] = -np.inf
            if not terms:
                yield from ((candidates[i],) for i in np.argsort(-gains, kind="stable")[:_FINALISTS])
                yield (candidates[int(np.where(sizes == sizes.min(), gains, -np.inf).argmax())],)
            # Nodes are dear while the equation grows, and cheap once it only swaps terms.
            price = max(
                0.6 * (gains / sizes).max() * (generation < generations - 3),
                1e-4 * expansion.loss + 0.05,
            )
            picks = np.argsort(price * sizes - gains, kind="stable")[:_FINALISTS]
            extra = np.array([shelf[i] if i < len(library) else rows[i - len(library)] for i in picks])
            pool = terms + [candidates[i] for i in picks]
            subset = self._improved(expansion.quadratic(extra), pool, len(terms), price)
            terms, parents = [pool[index - 1] for index in subset.active[1:]], pool + terms
            table, coefficients = np.vstack([table, extra])[subset.active], subset.carried_over()
            yield tuple(terms)
        subset = Subset(expansion.quadratic(), range(len(terms) + 1))
        while len(subset.active) > 1:
            yield tuple(terms[index - 1] for index in subset.active[1:])
            subset = Subset(
                subset.problem, np.delete(subset.active, 1 + subset.dropping()[:, 1:].sum(axis=0).argmin()).tolist()
            )
