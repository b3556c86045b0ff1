"""The back end: a linear classifier over the signature planes, then the best threshold."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geneo.arrays import Array
from geneo.feature.genes import live_genes
from geneo.feature.program import Extractor, FeatureProgram
from geneo.kernels.classes import decide
from geneo.kernels.fisher import gather
from geneo.kernels.pointwise import weighted_sums
from geneo.kernels.threshold import best_threshold
from geneo.learning import linear, logistic
from geneo.learning.examples import Examples


def _discriminant(table: Array, examples: Examples) -> tuple[Array, Array]:
    weights, biases = linear.fisher(table, examples.bounds, examples.weight)
    return linear.as_feature(weights, biases) if examples.mask else (weights, biases)


def fisher_fitness(planes: Sequence[Array], examples: Examples) -> float:
    """The fitness, out of 1000, that these signature planes reach."""
    table = gather(planes, examples.position)
    answers = weighted_sums(list(table), *_discriminant(table, examples))
    if not examples.mask:
        return examples.fitness(decide(answers))
    false, true = examples.weight[: examples.bounds[1]].sum(), examples.weight[examples.bounds[1] :].sum()
    return float(1000 * (true - best_threshold(answers[0], examples.gain)[1]) / (false + true))


def _logistic(table: Array, examples: Examples) -> tuple[Array, Array]:
    rows = table.copy()
    centre, factor = logistic.standardise(rows)
    truth = logistic.indicators(examples.target, examples.classes, examples.mask)
    weight = (examples.weight / examples.weight.mean()).astype(np.float32)
    problem = logistic.Logistic(
        logistic.with_ones(rows.astype(np.float32)), truth, weight, logistic.ridge_for(len(weight))
    )
    coefficients = problem.fit()
    weights = coefficients[:, 1:] * factor
    return weights, coefficients[:, 0] - weights @ centre


def fit_back_end(extractor: Extractor, examples: Examples, fisher: bool) -> FeatureProgram:
    """The live genes with weights from Fisher's discriminant or logistic regression, and the best threshold."""
    extractor = replace(extractor, genes=live_genes(extractor.genes, extractor.signature))
    table = gather(extractor.planes(examples.bands), examples.position, examples.image.dtype.type)
    weights, biases = linear.shorten(*(_discriminant if fisher else _logistic)(table, examples), table)
    if not examples.mask:
        return FeatureProgram(extractor, weights, biases)
    answer = weighted_sums(list(table), weights, biases)[0]
    return FeatureProgram(extractor, weights, biases, linear.short_threshold(answer, examples.gain))
