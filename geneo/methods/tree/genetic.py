"""BTGA+'s genetic algorithm, which finds the split of one node.

A chromosome is (w..., w0) over the node's standardised planes, and sends x left where w . x + w0 <= 0.
"""

from dataclasses import dataclass, replace

import numpy as np

from geneo.arrays import Array
from geneo.kernels.fisher import sorted_members
from geneo.kernels.splits import score_splits
from geneo.methods.learning.linear import fisher
from geneo.methods.learning.logistic import standardise
from geneo.methods.tree.nodes import Candidate, Hyperplane
from geneo.methods.tree.pixels import NodePixels
from geneo.system.threads import Workers

# The paper's settings.
_CROSSOVER = 0.9  # the probability per child
_MUTATION = 0.01  # the probability per weight
_PATIENCE = 3  # the search ends after this many generations in a row without a gain

_NOISE = 0.1  # the scale of the Cauchy noise, as a share of the weights' root mean square
_RIDGE = 1e-6  # suits float32 sums
_LEAST_SLICE = 1e-12  # added to each slice of the roulette wheel, so that it can spin even if no split gains anything
_THREADED_VALUES = 200_000  # a node whose table has more values is scored on several threads


@dataclass(frozen=True)
class Breeding:
    """The settings of the genetic algorithm."""

    criterion: int  # the measure of impurity: GINI, ENTROPY or TWOING
    population: int
    generations: int
    bayesian: bool  # whether the search starts from the Bayes rule, rather than at random


def bayes_split(pixels: NodePixels) -> Array:
    """The chromosome of the Bayes rule between a node's largest class and the rest, under their common covariance."""
    is_largest = pixels.target == pixels.as_leaf().label
    order = np.argsort(is_largest, kind="stable")
    bounds = np.array([0, np.count_nonzero(~is_largest), len(pixels)])
    linear = fisher(pixels.table.take(order, axis=1), sorted_members(bounds, pixels.weight[order]), _RIDGE)
    (weights,), (bias,) = linear.as_one_answer()
    return np.r_[weights, bias]


def _at_unit_scale(chromosomes: Array) -> Array:
    """Scale chromosomes so that their weights have a root mean square of 1.

    Scaling does not change a split, and crossover needs parents on one scale.
    """
    size = np.sqrt((chromosomes[..., :-1] ** 2).mean(axis=-1, keepdims=True))
    return chromosomes / np.where(size > 0, size, 1)


def _population_around(first: Array, size: int, rng: np.random.Generator) -> Array:
    """A population of the chromosome `first` and copies of it with Cauchy noise."""
    noise = _NOISE * rng.standard_cauchy((size, len(first)))
    noise[0] = 0
    return _at_unit_scale(first) + noise


def _offspring(population: Array, fitness: Array, rng: np.random.Generator) -> Array:
    """Breed children by roulette selection, one-point crossover and Cauchy mutation.

    There is one child fewer than the population, which leaves room for the best parent.
    """
    count = len(population) - 1
    length = population.shape[1]
    wheel = np.cumsum(np.maximum(fitness, 0) + _LEAST_SLICE)
    spins = rng.random((2, count)) * wheel[-1]
    mothers, fathers = population[np.searchsorted(wheel, spins)]

    crosses = rng.random(count) < _CROSSOVER
    cuts = np.where(crosses, rng.integers(1, length, count), length)
    children = np.where(np.arange(length) < cuts[:, None], mothers, fathers)

    mutates = rng.random(children.shape) < _MUTATION
    children[mutates] += _NOISE * rng.standard_cauchy(int(mutates.sum()))
    return children


def _evolve(
    population: Array, pixels: NodePixels, breeding: Breeding, rng: np.random.Generator, workers: Workers
) -> tuple[Array, float]:
    """Evolve the population, and return the best chromosome with its reduction in impurity."""
    bounds = pixels.bounds
    part_count = workers.threads if pixels.table.size > _THREADED_VALUES else 1

    def score_part(part: Array) -> Array:
        return score_splits(pixels.table, bounds, pixels.weight, part, breeding.criterion)

    def score(chromosomes: Array) -> Array:
        return np.concatenate(list(workers.map(score_part, np.array_split(chromosomes, part_count))))

    fitness = score(population)
    without_gain = 0
    for _ in range(breeding.generations):
        best = fitness.argmax()
        children = _offspring(population, fitness, rng)
        population = np.vstack([population[best], children])
        fitness = np.r_[fitness[best], score(children)]
        without_gain = without_gain + 1 if fitness.argmax() == 0 else 0
        if without_gain == _PATIENCE:
            break
    return population[fitness.argmax()], float(fitness.max())


def evolve_split(
    pixels: NodePixels,
    breeding: Breeding,
    rng: np.random.Generator,
    workers: Workers,
    start: Hyperplane | None = None,
    planes: Array | None = None,
) -> Candidate:
    """Find a split for a node's pixels with the genetic algorithm.

    With `start`, the search begins around that split. With `planes`, it weighs only those rows of the table.
    """
    plane_count = len(pixels.table)
    used = np.arange(plane_count) if planes is None else planes
    standard = replace(pixels, table=pixels.table[used])
    centre, factor = standardise(standard.table)

    if start is not None:
        given = start.weights[used]
        scaled = np.divide(given, factor, where=factor > 0, out=np.zeros_like(given))
        population = _population_around(np.r_[scaled, given @ centre - start.limit], breeding.population, rng)
    elif breeding.bayesian:
        population = _population_around(bayes_split(standard), breeding.population, rng)
    else:
        population = _at_unit_scale(rng.uniform(-1, 1, (breeding.population, len(used) + 1)))

    winner, gain = _evolve(population, standard, breeding, rng, workers)
    weights = np.zeros(plane_count)
    weights[used] = winner[:-1] * factor
    limit = float(weights[used] @ centre - winner[-1])
    return Candidate(Hyperplane(weights, limit), gain)
