"""Tree GP as Rauss, Daida and Chaudhary ran it."""

import random
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geneo.arrays import Array
from geneo.kernels.equations import agreement
from geneo.methods.equation.expressions import (
    OPERATORS,
    Expression,
    band,
    bands_of,
    depth,
    evaluate,
    graft,
    join,
    subtree_end,
)
from geneo.methods.learning.trainer import Run

_CROSSOVER = 0.9  # the rest is reproduction
_INNER_POINT = 0.9  # Koza's share of crossover points that are operators
_DEPTHS = range(2, 7)
MAX_DEPTH = 20
_BATCH_VALUES = 1_000_000


@dataclass(frozen=True)
class Bounds:
    size: int
    bands: int

    def allow(self, expression: Expression) -> bool:
        return len(expression) <= self.size and (
            len(expression) < 2 * self.bands or len(bands_of(expression)) <= self.bands
        )


def _random_tree(levels: int, full: bool, bands: int, rng: random.Random, root: bool = True) -> Expression:
    if levels == 0 or not (full or root or rng.random() < len(OPERATORS) / (len(OPERATORS) + min(bands, 12))):
        return band(rng.randrange(bands))
    return join(rng.choice(OPERATORS), *(_random_tree(levels - 1, full, bands, rng, False) for _ in range(2)))


def ramped_half_and_half(count: int, bands: int, bounds: Bounds, rng: random.Random) -> list[Expression]:
    population = []
    for index in range(count):
        levels = _DEPTHS[index // 2 % len(_DEPTHS)]
        while not bounds.allow(tree := _random_tree(levels, index % 2 == 0, bands, rng)):
            levels -= 1
        population.append(tree)
    return population


def _point(expression: Expression, rng: random.Random) -> int:
    inner = len(expression) > 1 and rng.random() < _INNER_POINT
    while (expression[at := rng.randrange(len(expression))] in OPERATORS) != inner:
        pass
    return at


def crossover(mother: Expression, father: Expression, bounds: Bounds, rng: random.Random) -> Expression:
    """The mother with a subtree of the father's, or unchanged if that would break a limit."""
    start = _point(father, rng)
    child = graft(mother, _point(mother, rng), father[start : subtree_end(father, start)])
    return child if bounds.allow(child) and (len(child) <= 2 * MAX_DEPTH or depth(child) <= MAX_DEPTH) else mother


def evolve(
    population: list[Expression], generations: int, table: Array, gain: Array, bounds: Bounds, rng: random.Random,
    run: Run, report: Callable[[float], object],
) -> Expression:  # fmt: skip
    """The expression that got the most weight right in any generation, by being above 0 just where `gain` is."""
    known: dict[Expression, float] = {}
    best, total, size = population[0], np.abs(gain).sum(), max(1, _BATCH_VALUES // len(gain) // 16)
    for generation in range(generations + 1):
        fresh = [expression for expression in dict.fromkeys(population) if expression not in known]
        batches = [fresh[start : start + size] for start in range(0, len(fresh), size)]
        each = run.workers.map if len(batches) > 1 else map
        for batch, hits in zip(
            batches, each(lambda part: agreement(evaluate(part, table), gain), batches), strict=True
        ):
            known.update(zip(batch, hits / total, strict=True))
        best = max([best, *population], key=lambda expression: (known[expression], -len(expression)))
        known = {expression: known[expression] for expression in (best, *population)}
        report(1000 * known[best])
        if run.monitor.stopped or generation == generations or known[best] > 1 - 1e-12:
            break
        # Koza's adjusted fitness, 1 / (1 + misses), to which selection is proportional.
        fitness = [1 / (1 + len(gain) * max(0.0, 1 - known[expression])) for expression in population]
        parents = iter(rng.choices(population, fitness, k=2 * len(population)))
        population = [
            crossover(mother, father, bounds, rng) if rng.random() < _CROSSOVER else mother
            for mother, father in zip(parents, parents, strict=True)
        ]
    return best
