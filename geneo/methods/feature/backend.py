"""The back end: a linear classifier over the signature planes, then the best threshold."""

from collections.abc import Callable, Sequence

import numpy as np

from geneo.arrays import Array
from geneo.kernels.classes import decide
from geneo.kernels.fisher import Rows, gather
from geneo.kernels.pointwise import weighted_sums
from geneo.kernels.threshold import best_threshold
from geneo.methods.feature.program import Extractor, FeatureProgram
from geneo.methods.learning.examples import PERFECT_FITNESS, Examples
from geneo.methods.learning.linear import Linear, fisher, short_threshold, shorten
from geneo.text.numbers import rounded


def discriminant(rows: Rows, examples: Examples) -> Linear:
    linear = fisher(rows, examples.bounds, examples.weight)
    return linear.as_one_answer() if examples.is_mask else linear


def fisher_fitness(rows: Sequence[Array], examples: Examples) -> float:
    """The fitness that signature planes with these values at the labelled pixels reach."""
    linear = discriminant(rows, examples)
    answers = weighted_sums(rows, linear.weights, linear.biases)
    if not examples.is_mask:
        return examples.fitness(decide(answers))
    false_mass, true_mass = examples.masses
    _, left_out = best_threshold(answers[0], examples.signed_weight)
    return float(PERFECT_FITNESS * (true_mass - left_out) / (false_mass + true_mass))


def signature_table(extractor: Extractor, examples: Examples) -> Array:
    """A row per signature plane and a column per pixel."""
    return gather(extractor.planes(examples.bands), examples.position, examples.image.dtype.type)


def fit_back_end(extractor: Extractor, examples: Examples, fit_weights: Callable[[Array], Linear]) -> FeatureProgram:
    """The live genes with the best threshold, and weights from `fit_weights`, which is given the signature's table."""
    extractor = extractor.narrowed(extractor.signature)
    table = signature_table(extractor, examples)
    weights, biases = shorten(fit_weights(table), table)
    spreads = np.array([rounded(row.std(dtype=np.float64), 3) for row in table])
    threshold = None
    if examples.is_mask:
        (answer,) = weighted_sums(list(table), weights, biases)
        threshold = short_threshold(answer, examples.signed_weight)
    return FeatureProgram(extractor, weights, biases, threshold, spreads)
