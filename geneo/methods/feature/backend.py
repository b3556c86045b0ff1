"""The back end: a linear classifier over the signature planes, then the best threshold."""

from collections.abc import Callable, Sequence

import numpy as np

from geneo.arrays import Array
from geneo.kernels.classes import decide
from geneo.kernels.fisher import Rows, gather
from geneo.kernels.pointwise import weighted_sums
from geneo.kernels.threshold import best_threshold
from geneo.methods.feature.program import Extractor, FeatureProgram
from geneo.methods.learning import linear
from geneo.methods.learning.examples import Examples
from geneo.text.numbers import rounded


def discriminant(rows: Rows, examples: Examples) -> tuple[Array, Array]:
    weights, biases = linear.fisher(rows, examples.bounds, examples.weight)
    return linear.as_feature(weights, biases) if examples.mask else (weights, biases)


def fisher_fitness(rows: Sequence[Array], examples: Examples) -> float:
    """The fitness, out of 1000, that signature planes with these values at the labelled pixels reach."""
    answers = weighted_sums(rows, *discriminant(rows, examples))
    if not examples.mask:
        return examples.fitness(decide(answers))
    false, true = examples.masses
    return float(1000 * (true - best_threshold(answers[0], examples.gain)[1]) / (false + true))


def fit_back_end(
    extractor: Extractor, examples: Examples, weigh: Callable[[Array, Examples], tuple[Array, Array]]
) -> FeatureProgram:
    """The live genes with weights from `weigh`, which is given the planes' values, and the best threshold."""
    extractor = extractor.narrowed(extractor.signature)
    table = gather(extractor.planes(examples.bands), examples.position, examples.image.dtype.type)
    weights, biases = linear.shorten(*weigh(table, examples), table)
    spreads = np.array([rounded(row.std(dtype=np.float64), 3) for row in table])
    if not examples.mask:
        return FeatureProgram(extractor, weights, biases, None, spreads)
    answer = weighted_sums(list(table), weights, biases)[0]
    return FeatureProgram(extractor, weights, biases, linear.short_threshold(answer, examples.gain), spreads)
