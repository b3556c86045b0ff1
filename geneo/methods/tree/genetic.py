"""BTGA+'s genetic algorithm for one node. A chromosome is (w..., w0) over the node's standardised features."""

from dataclasses import dataclass

import numpy as np

from geneo.arrays import Array
from geneo.kernels.splits import score_splits
from geneo.methods.learning.linear import as_feature, fisher
from geneo.methods.learning.logistic import standardise
from geneo.methods.tree.cases import Cases
from geneo.system.threads import Workers

_CROSSOVER, _MUTATION, _PATIENCE = 0.9, 0.01, 3
_NOISE = 0.1  # the scale of the Cauchy noise, as a share of the weights' root mean square
_SHARED = 200_000  # values in a node from which its chromosomes are scored on several threads


@dataclass(frozen=True)
class Breeding:
    criterion: int
    population: int
    generations: int
    bayesian: bool


def bayes_split(cases: Cases) -> Array:
    """The Bayes rule between the node's largest class and the rest, under their common covariance."""
    largest = cases.target == cases.leaf.label
    order = np.argsort(largest, kind="stable")
    bounds = np.array([0, len(cases) - largest.sum(), len(cases)])
    weights, biases = as_feature(*fisher(cases.table.take(order, axis=1), bounds, cases.weight[order], 1e-6))
    return np.r_[weights[0], biases[0]]


def _unit(chromosomes: Array) -> Array:
    """A split does not change when it is scaled, and crossover needs parents on one scale."""
    size = np.sqrt((chromosomes[..., :-1] ** 2).mean(axis=-1, keepdims=True))
    return chromosomes / np.where(size > 0, size, 1)


def _offspring(population: Array, fitness: Array, rng: np.random.Generator) -> Array:
    """Roulette selection, one-point crossover and Cauchy mutation."""
    count, length = population.shape
    wheel = np.cumsum(np.maximum(fitness, 0) + 1e-12)
    mothers, fathers = population[np.searchsorted(wheel, rng.random((2, count - 1)) * wheel[-1])]
    cuts = np.where(rng.random(count - 1) < _CROSSOVER, rng.integers(1, length, count - 1), length)
    children = np.where(np.arange(length) < cuts[:, None], mothers, fathers)
    mutated = rng.random(children.shape) < _MUTATION
    children[mutated] += _NOISE * rng.standard_cauchy(int(mutated.sum()))
    return children


def evolve_split(
    cases: Cases,
    breeding: Breeding,
    rng: np.random.Generator,
    workers: Workers,
    start: tuple[Array, float] | None = None,
) -> tuple[Array, float, float]:
    """Weights, limit and impurity reduction. With `start`, the search is around that split and on its features."""
    used = np.arange(len(cases.table)) if start is None else np.flatnonzero(start[0])
    table, bounds = cases.table[used], cases.bounds
    centre, factor = standardise(table)
    shape = breeding.population, len(used) + 1
    if start is not None:
        weights = start[0][used]
        first = np.r_[np.divide(weights, factor, where=factor > 0, out=0 * weights), weights @ centre - start[1]]
    elif breeding.bayesian:
        first = bayes_split(Cases(table, cases.target, cases.weight, cases.classes))
    if start is not None or breeding.bayesian:
        population = _unit(first) + _NOISE * rng.standard_cauchy(shape) * (np.arange(shape[0]) > 0)[:, None]
    else:
        population = _unit(rng.uniform(-1, 1, shape))

    def score(chromosomes: Array) -> Array:
        parts = np.array_split(chromosomes, workers.threads) if table.size > _SHARED else [chromosomes]
        each = workers.map if len(parts) > 1 else map
        return np.concatenate(
            list(each(lambda part: score_splits(table, bounds, cases.weight, part, breeding.criterion), parts))
        )

    fitness, stale = score(population), 0
    for _ in range(breeding.generations):
        best, children = fitness.argmax(), _offspring(population, fitness, rng)
        population, fitness = np.vstack([population[best], children]), np.r_[fitness[best], score(children)]
        stale = stale + 1 if fitness.argmax() == 0 else 0
        if stale == _PATIENCE:
            break
    winner, weights = population[fitness.argmax()], np.zeros(len(cases.table))
    weights[used] = winner[:-1] * factor
    return weights, float(weights[used] @ centre - winner[-1]), float(fitness.max())
