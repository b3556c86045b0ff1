"""Evolution plane by plane: propose planes, keep those that lower a logistic model's loss, drop those it won't miss."""

import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geneo.arrays import Array
from geneo.kernels.classes import decide
from geneo.methods.feature import graph
from geneo.methods.feature.genes import scratch_planes
from geneo.methods.feature.graph import Node
from geneo.methods.feature.proposals import Proposer
from geneo.methods.feature.store import PlaneStore
from geneo.methods.learning.logistic import Logistic, with_ones
from geneo.methods.learning.selection import Expansion, Quadratic, Subset
from geneo.methods.learning.trainer import Run

_BATCH = 24  # candidates that one thread scores together; fixed, so that sums do not depend on the thread count
_FINALISTS = 12
_ADDITIONS = 4  # per generation


@dataclass(frozen=True)
class Rules:
    """A gene, and likewise a plane, must lower the loss by `price` of itself plus `least_price`."""

    population: int
    genes: int
    planes: int
    depth: int  # genes behind one plane
    halo: int
    price: float
    least_price: float
    caution: float  # standard errors, between folds, by which a gain is discounted


class Search:
    """`problem` supplies the truth, weights and ridge. Its pixels are sorted into folds, which `bounds` delimit."""

    def __init__(self, problem: Logistic, bounds: Array, store: PlaneStore, rules: Rules, bands: int, run: Run) -> None:
        self._problem, self._bounds, self._store, self._rules, self._run = problem, bounds, store, rules, run
        self._proposer = Proposer(bands, rules.halo, store.values, random.Random(int(run.rng.integers(2**62))))
        self._runners_up: list[Node] = []
        self._price = 0.0
        self.start([])

    def start(self, planes: Sequence[Node]) -> None:
        self.planes = list(planes)
        self._coefficients = np.zeros((len(self._problem.truth), len(planes) + 1))
        self._refit()

    def _refit(self) -> None:
        self._store.keep(self.planes + self._runners_up)
        self._problem = self._problem.over(with_ones(self._store.table(self.planes)))
        self._coefficients = self._problem.fit(self._coefficients, steps=8, tolerance=1e-3)

    @property
    def answers(self) -> Array:
        return self._coefficients.astype(np.float32) @ self._problem.table

    def _allowed(self, node: Node) -> bool:
        genes = [part for part in graph.walk([node]) if part.operator]
        small = node.halo <= self._rules.halo and len(genes) <= self._rules.depth and self._fits([node])
        return small and node not in self.planes and all(len(set(gene.inputs)) == len(gene.inputs) for gene in genes)

    def _offspring(self) -> list[Node]:
        parents = self.planes + self._runners_up
        parts, found = graph.walk(parents), dict.fromkeys(self._runners_up[: self._rules.population // 2])
        for _ in range(4 * self._rules.population):
            if len(found) < self._rules.population and self._allowed(node := self._proposer.propose(parents, parts)):
                found[node] = None
        return list(found)

    def _gain(self, changes: Array) -> Array:
        """The fall in loss that the folds agree on."""
        return -changes.sum(axis=0) - self._rules.caution * np.sqrt(len(changes)) * changes.std(axis=0, ddof=1)

    def _cost(self, planes: Sequence[Node]) -> float:
        return self._price * (graph.gene_count(planes) + len(planes))

    def _fits(self, planes: Sequence[Node]) -> bool:
        genes, most = graph.gene_count(planes), self._rules.planes
        if genes > self._rules.genes or len(planes) > most:
            return False
        return len(planes) + self._rules.depth <= most or len(scratch_planes(graph.to_genes(planes)[0])) <= most

    def _finalists(self, candidates: list[Node], expansion: Expansion) -> list[Node]:
        present = Subset(expansion.quadratic(), range(len(self.planes) + 1))

        def screen(batch: list[Node]) -> Array:
            return self._gain(present.adding(expansion.products(self._store.table(batch))))

        batches = [candidates[start : start + _BATCH] for start in range(0, len(candidates), _BATCH)]
        gains = np.concatenate(list(self._run.workers.map(screen, batches)))
        known = frozenset().union(*(plane.genes for plane in self.planes))
        costs = np.array([len(node.genes - known) for node in candidates])
        return [candidates[index] for index in np.argsort(self._price * costs - gains, kind="stable")[:_FINALISTS]]

    def _pruned(self, subset: Subset, pool: Sequence[Node]) -> Subset:
        """Without the planes that are not worth their genes, or that break the limits."""
        while len(planes := _members(subset, pool)) > 1:
            changes = subset.dropping()[:, 1:]
            relief = self._price * _savings(planes) - np.maximum(self._gain(-changes), changes.sum(axis=0) / 2)
            if relief.max() <= 0 and self._fits(planes):
                break
            subset = Subset(subset.problem, np.delete(subset.active, 1 + relief.argmax()).tolist())
        return subset

    def _select(self, problem: Quadratic, pool: Sequence[Node]) -> Subset:
        count = len(self.planes) + 1
        subset, waiting = self._pruned(Subset(problem, range(count)), pool), list(range(count, len(pool) + 1))
        for _ in range(min(_ADDITIONS, len(waiting), count)):
            held = _members(subset, pool)
            costs = np.array([self._cost([*held, pool[index - 1]]) for index in waiting])
            best = waiting.pop(int((self._gain(subset.adding_own(waiting)) - costs).argmax()))
            trial = self._pruned(Subset(problem, [*subset.active, best]), pool)
            planes = _members(trial, pool)
            gain = self._gain(trial.losses - subset.losses) - self._cost(planes) + self._cost(held)
            if self._fits(planes) and (gain > 0 or not held):
                subset = trial
        return subset

    def generation(self, seeds: Sequence[Node] | None = None) -> None:
        """Try `seeds`, or else mutations of the planes so far."""
        candidates = self._offspring() if seeds is None else list(filter(self._allowed, dict.fromkeys(seeds)))
        if not candidates:
            return
        expansion = Expansion(self._problem, self._coefficients, self._bounds)
        self._price = self._rules.price * expansion.loss + self._rules.least_price
        finalists = self._finalists(candidates, expansion)
        table = np.vstack(list(self._run.workers.map(lambda node: self._store.table([node]), finalists)))
        pool = self.planes + finalists
        subset = self._select(expansion.quadratic(table), pool)
        self.planes, self._coefficients = _members(subset, pool), subset.carried_over()
        self._runners_up = [node for node in finalists if node not in self.planes]
        self._refit()

    def _expected_accuracy(self) -> float:
        truth = self._problem.truth
        shares = np.vstack([1 - truth, truth]) if len(truth) == 1 else truth
        return float(np.average(shares[decide(self.answers), np.arange(truth.shape[1])], weights=self._problem.weight))

    def trim(self, tolerance: float) -> None:
        """Drop planes that only sharpen the probabilities, for as long as the accuracy stays within `tolerance`."""
        least = self._expected_accuracy() - tolerance
        while len(self.planes) > 1:
            before = self.planes, self._coefficients, self._problem
            problem = Expansion(self._problem, self._coefficients, self._bounds).quadratic()
            subset = Subset(problem, range(len(self.planes) + 1))
            weakest = int((subset.dropping()[:, 1:].sum(axis=0) / _savings(self.planes)).argmin())
            subset = Subset(problem, np.delete(subset.active, 1 + weakest).tolist())
            self.planes, self._coefficients = _members(subset, self.planes), subset.carried_over()
            self._refit()
            if self._expected_accuracy() < least:
                self.planes, self._coefficients, self._problem = before
                return


def _savings(planes: Sequence[Node]) -> Array:
    """What dropping each plane saves: itself, and the genes that no other needs."""
    uses = Counter(gene for plane in planes for gene in plane.genes)
    return np.array([1 + sum(uses[gene] == 1 for gene in plane.genes) for plane in planes])


def _members(subset: Subset, pool: Sequence[Node]) -> list[Node]:
    """Row 0 of a problem is the constant; the pool's planes follow it."""
    return [pool[index - 1] for index in subset.active[1:]]
