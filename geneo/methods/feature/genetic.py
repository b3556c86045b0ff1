"""GENIE's genetic algorithm over whole chromosomes."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial

from geneo.arrays import Array
from geneo.kernels.fisher import gather
from geneo.methods.feature import graph
from geneo.methods.feature.backend import fisher_fitness
from geneo.methods.feature.breeding import Breeder
from geneo.methods.feature.genes import Chromosome, Plane
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.trainer import Run

_TOURNAMENT, _CROSSOVER, _MUTATIONS = 4, 0.6, 1.5  # contestants, probability, mean count per child
_KEPT_BYTES = 512 * 2**20
Rank = tuple[float, int]  # fitness, then fewer live genes


class _Recent:
    """The arrays last used, shared between threads."""

    def __init__(self, capacity: int) -> None:
        self._arrays: OrderedDict[Hashable, Array] = OrderedDict()
        self._capacity, self._lock = capacity, threading.Lock()

    def find(self, key: Hashable) -> Array | None:
        with self._lock:
            if key in self._arrays:
                self._arrays.move_to_end(key)
            return self._arrays.get(key)

    def get(self, key: Hashable, compute: Callable[[], Array]) -> Array:
        if (array := self.find(key)) is None:
            array = compute()
            with self._lock:
                self._arrays[key] = array
                if len(self._arrays) > self._capacity:
                    self._arrays.popitem(last=False)
        return array


@dataclass
class Judge:
    """Ranks chromosomes. Those with the same live program share one scoring."""

    examples: Examples
    signature: Callable[[Chromosome], Sequence[Plane]]
    datascale: float
    max_halo: int

    def __post_init__(self) -> None:
        self.scored: dict[frozenset[graph.Node], Rank] = {}
        self._recent = _Recent(min(max(8, _KEPT_BYTES // self.examples.image[0].nbytes), 150))

    def _at_labels(self, root: graph.Node) -> Array:
        """Children differ from their parents in a gene or two, so most planes were computed a moment ago."""
        known = {node: plane for node in graph.walk([root]) if (plane := self._recent.find((node, False))) is not None}
        for node in graph.walk([root], known):
            inputs = [known[source] for source in node.inputs]
            compute = partial(node.compute, inputs, self.datascale)
            known[node] = self._recent.get((node, False), compute) if node.operator else self.examples.image[node.band]
        return gather([known[root]], self.examples.position)[0]

    def _score(self, program: frozenset[graph.Node]) -> Rank:
        nodes = sorted(program, key=lambda node: node.key)
        if not nodes or max(node.halo for node in nodes) > self.max_halo:
            return 0.0, 0
        rows = [self._recent.get((node, True), partial(self._at_labels, node)) for node in nodes]
        return fisher_fitness(rows, self.examples), -graph.gene_count(nodes)

    def rank(self, population: Sequence[Chromosome], run: Run) -> list[Rank]:
        """Each one's rank. Once the monitor says to stop, those not yet scored rank last."""
        programs = [frozenset(graph.to_nodes(genes, self.signature(genes))) for genes in population]
        fresh = [program for program in dict.fromkeys(programs) if program not in self.scored]
        for program, rank in zip(fresh, run.workers.map(self._score, fresh, ahead=16), strict=True):
            self.scored[program] = rank
            if run.monitor.stopped and rank[0] > 0:
                break
        return [self.scored.get(program, (0.0, 0)) for program in programs]


def evolve(population: list[Chromosome], generations: int, breeder: Breeder, judge: Judge, run: Run) -> Chromosome:
    """The best chromosome after tournament selection, one-point crossover and mutation. The best always survives."""

    def parent() -> Chromosome:
        return population[max(run.rng.integers(len(population), size=_TOURNAMENT), key=lambda i: ranks[i][0])]

    def child() -> Chromosome:
        genes = breeder.crossover(parent(), parent()) if run.rng.random() < _CROSSOVER else parent()
        for _ in range(run.rng.poisson(_MUTATIONS)):
            genes = breeder.mutate(genes)
        return genes

    for generation in range(generations + 1):
        ranks = judge.rank(population, run)
        best = population[ranks.index(max(ranks))]
        run.monitor.report("generation", generation, generations, max(ranks)[0])
        if run.monitor.stopped or generation == generations:
            break
        population = [best, *(child() for _ in population[1:])]
    run.details["candidates"] = len(judge.scored)
    return best
