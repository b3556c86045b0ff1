"""The back end: a linear classifier over the signature planes, then the best threshold."""

from collections.abc import Sequence

import numpy as np

from geneo.arrays import Array
from geneo.kernels.classes import decide
from geneo.kernels.fisher import Rows, gather
from geneo.kernels.sums import weighted_sums
from geneo.methods.feature.program import Extractor, FeatureProgram
from geneo.methods.feature.soft_labels import SoftLabels
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.linear import Linear, fisher, short_threshold, shorten
from geneo.methods.learning.logistic import fit_table
from geneo.text.numbers import rounded

_PRICE_OF_STEADINESS = 15  # of fitness, at most. On real scenes it is about 2.


def discriminant(rows: Rows, examples: Examples) -> Linear:
    linear = fisher(rows, examples.members)
    return linear.as_one_answer() if examples.is_mask else linear


def _table_at(extractor: Extractor, image: Array, position: Array) -> Array:
    return gather(extractor.planes(dict(enumerate(image))), position, image.dtype.type)


def signature_table(extractor: Extractor, examples: Examples) -> Array:
    """A row per signature plane and a column per pixel."""
    return _table_at(extractor, examples.image, examples.position)


def _program(extractor: Extractor, table: Array, linear: Linear, signed_weight: Array | None) -> FeatureProgram:
    """In short numbers. A mask has a `signed_weight` per pixel of the table, to which its threshold is fitted."""
    weights, biases = shorten(linear, table)
    spreads = np.array([rounded(row.std(dtype=np.float64), 3) for row in table])
    threshold = None
    if signed_weight is not None:
        (answer,) = weighted_sums(list(table), weights, biases)
        threshold = short_threshold(answer, signed_weight)
    return FeatureProgram(extractor, weights, biases, threshold, spreads)


def fisher_back_end(extractor: Extractor, examples: Examples) -> FeatureProgram:
    """The live genes with Fisher's discriminant and the best threshold."""
    extractor = extractor.narrowed(extractor.signature)
    table = signature_table(extractor, examples)
    signed_weight = examples.signed_weight if examples.is_mask else None
    return _program(extractor, table, discriminant(table, examples), signed_weight)


def _imitating(extractor: Extractor, tables: Sequence[Array], soft_labels: SoftLabels) -> FeatureProgram:
    table = np.hstack(tables)
    problem = soft_labels.problem.repeated(len(tables))
    signed_weight = None
    if problem.is_mask:
        signed_weight = (2.0 * problem.truth[0].astype(np.float64) - 1) * problem.weight
    return _program(extractor, table, fit_table(table, problem), signed_weight)


def imitating_back_end(extractor: Extractor, soft_labels: SoftLabels) -> FeatureProgram:
    """The live genes, with the weights and the threshold that come closest to the soft labels.

    They are to suit all of the images, unless the classes differ so finely that this costs much on the real one.
    """
    extractor = extractor.narrowed(extractor.signature)
    tables = [_table_at(extractor, image, soft_labels.position) for image in soft_labels.images]
    steady = _imitating(extractor, tables, soft_labels)
    if len(tables) == 1:
        return steady
    real = tables[-1]
    exact = _imitating(extractor, [real], soft_labels)

    def fitness(program: FeatureProgram) -> float:
        answers = weighted_sums(list(real), program.weights, program.biases)
        return soft_labels.fitness(decide(answers, program.threshold or 0.0))

    return exact if fitness(exact) > fitness(steady) + _PRICE_OF_STEADINESS else steady
