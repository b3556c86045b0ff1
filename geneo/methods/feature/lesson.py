"""A lesson: one set of soft labels, and the steps by which a short model grows and evolves to fit them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from geneo.arrays import Array
from geneo.methods.feature import graph
from geneo.methods.feature.backend import short_back_end
from geneo.methods.feature.bank import Bank
from geneo.methods.feature.genes import scratch_planes
from geneo.methods.feature.graph import Node
from geneo.methods.feature.program import FeatureProgram
from geneo.methods.feature.proposals import Proposer
from geneo.methods.feature.soft_labels import SoftLabels
from geneo.methods.feature.store import PlaneStore
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.terms import Candidates, Goal, ShortModel, Sum
from geneo.methods.learning.trainer import SearchContext, scalar_rng
from geneo.system.threads import in_batches

_BATCH = 8  # offspring that one thread computes together


@dataclass(frozen=True)
class SearchLimits:
    generations: int
    population: int
    genes: int
    scratch_planes: int | None
    terms: int | None  # per class; None leaves the length to the search
    pixels: int  # labelled pixels that a model is fitted to, and as many unlabelled ones

    def allow(self, planes: Sequence[Node]) -> bool:
        """Whether a model with these planes keeps within the limits on genes and scratch planes."""
        could_exceed = sum(len(plane.gene_keys) for plane in planes) > self.genes
        if could_exceed and graph.gene_count(planes) > self.genes:
            return False
        return self.scratch_planes is None or len(scratch_planes(graph.to_genes(planes)[0])) <= self.scratch_planes


class Lesson:
    """The search for a short model of these soft labels. `store` computes new planes at their pixels."""

    def __init__(
        self, soft_labels: SoftLabels, bank: Bank, store: PlaneStore, limits: SearchLimits, context: SearchContext
    ) -> None:
        self.soft_labels = soft_labels
        self._grammar = bank.grammar
        self._store = store
        self._limits = limits
        self._context = context
        self._goal = Goal(soft_labels.truth, soft_labels.weight, limits.allow)
        self._bank = self._candidates(bank.planes, bank.at(soft_labels.position))

    def _candidates(self, planes: Sequence[Node], table: Array) -> Candidates[Node]:
        return Candidates(planes, table, [self._grammar.complexity(plane) for plane in planes], self._goal)

    def fitness(self, model: ShortModel[Node]) -> float:
        return self.soft_labels.fitness(model.solution.answers)

    def program(self, model: ShortModel[Node], examples: Examples) -> FeatureProgram:
        return short_back_end(model, self._store, self.soft_labels.sharpening, examples)

    def with_terms_of(self, program: FeatureProgram) -> ShortModel[Node]:
        """The model that has a program's terms, with their weights fitted afresh."""
        candidates = self._candidates(*self._store.table([program.extractor.nodes], self._context.workers))
        sums = []
        for answer, weights in enumerate(program.weights):
            terms = tuple(candidates.term(answer, index) for index in np.flatnonzero(weights).tolist())
            sums.append(Sum(terms, np.zeros(1 + len(terms))))
        return ShortModel.fitted(self._goal, sums)

    def growth(self, most: int, start: ShortModel[Node] | None = None) -> Iterator[ShortModel[Node]]:
        """Yield ever longer models, each with one more term from the bank in each answer, up to `most` terms."""
        model = start or ShortModel.empty(self._goal)
        if start:
            yield start
        for _ in range(model.longest, most):
            model = model.grown([self._bank]).exchanged([self._bank])
            yield model
            if self._context.monitor.stopped:
                return

    def _offspring(self, model: ShortModel[Node], proposer: Proposer) -> Candidates[Node]:
        self._store.keep(model.planes)
        batches = in_batches(proposer.offspring(model.planes, self._limits.population), _BATCH)
        return self._candidates(*self._store.table(batches, self._context.workers, self._grammar.varies))

    def evolution(self, model: ShortModel[Node], most: int) -> Iterator[ShortModel[Node]]:
        """Yield the model, and then the best one after each generation.

        None is longer than the first, or has over `most` terms in an answer.
        """
        proposer = Proposer(self._grammar, self._store.values, scalar_rng(self._context.rng))
        length = model.term_count
        yield model
        for _ in range(self._limits.generations):
            if self._context.monitor.stopped:
                return
            pools = [self._bank, self._offspring(model, proposer)]
            model = model.exchanged(pools)
            # Growing and cutting back moves terms between classes, and finds pairs that only help together.
            regrown = model.grown(pools).grown(pools).cut_to(most, length)
            if regrown.beats(model):
                model = regrown
            yield model
