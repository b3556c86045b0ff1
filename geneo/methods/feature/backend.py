"""Fitting a feature model's back end: a linear classifier over the signature planes, and a mask's threshold."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geneo.arrays import Array
from geneo.kernels.fisher import Rows, gather
from geneo.kernels.sums import weighted_sums
from geneo.methods.feature import graph
from geneo.methods.feature.graph import Node
from geneo.methods.feature.program import Extractor, FeatureProgram
from geneo.methods.feature.store import PlaneStore
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.linear import Linear, all_rounded, fisher, short_threshold, shorten
from geneo.methods.learning.logistic import fit_table, label_problem
from geneo.methods.learning.rarity import best_f1_cut, f1, rare_class
from geneo.methods.learning.sparse_logistic import fit_terms
from geneo.methods.learning.terms import ShortModel
from geneo.text.numbers import rounded

_DIGITS = (2, 3, 4, 6, 9)  # of a short model's weights, which get the first of these that serves
_ROUNDING_LOSS = 5e-4  # the agreement with the teacher that is given up for each digit fewer
_LEAST_F1_GAIN = 0.02  # a smaller gain on the labels does not move a rare class's threshold from the teacher's


def discriminant(rows: Rows, examples: Examples) -> Linear:
    """Fit Fisher's discriminant to these rows of planes, with one answer for a mask and otherwise one per class."""
    linear = fisher(rows, examples.members)
    return linear.as_one_answer() if examples.is_mask else linear


def signature_table(extractor: Extractor, examples: Examples) -> Array:
    """The signature planes at the labelled pixels, with a row per plane and a column per pixel."""
    return gather(extractor.planes(examples.bands), examples.position, examples.image.dtype.type)


def _spreads(table: Array) -> Array:
    return np.array([rounded(row.std(dtype=np.float64), 3) for row in table])


def _of_labels(extractor: Extractor, table: Array, linear: Linear, examples: Examples) -> FeatureProgram:
    """Build a program from a classifier that was fitted to the labels. A mask gets the best threshold for those."""
    weights, biases = shorten(linear, table)
    threshold = None
    if examples.is_mask:
        (answer,) = weighted_sums(list(table), weights, biases)
        threshold = short_threshold(answer, examples.signed_weight)
    return FeatureProgram(extractor, weights, biases, threshold, _spreads(table))


def fisher_back_end(extractor: Extractor, examples: Examples) -> FeatureProgram:
    """Build a program from the extractor's live genes, Fisher's discriminant and, for a mask, the best threshold."""
    extractor = extractor.narrowed(extractor.signature)
    table = signature_table(extractor, examples)
    return _of_labels(extractor, table, discriminant(table, examples), examples)


def logistic_back_end(extractor: Extractor, is_term: Array | None, examples: Examples) -> FeatureProgram:
    """Build a program from the extractor's live genes and logistic regression.

    `is_term` flags the planes that each answer may weigh. Without it, each weighs all.
    """
    extractor = extractor.narrowed(extractor.signature)
    table = signature_table(extractor, examples)
    problem = label_problem(examples)
    linear = fit_table(table, problem) if is_term is None else fit_terms(table, is_term, problem)
    return _of_labels(extractor, table, linear, examples)


def _in_few_digits(model: ShortModel[Node], table: Array, sharpening: float) -> Linear:
    """A short model's weights in its planes' own units and in log-odds, with as few digits as its map allows."""
    weights = np.zeros((len(model.sums), len(table)))
    for answer, each in enumerate(model.sums):
        for term, weight in zip(each.terms, each.weights[1:], strict=True):
            row = model.planes.index(term.plane)
            weights[answer, row] = weight * term.values.std(dtype=np.float64) / (table[row].std() or 1) / sharpening

    means = model.solution.answers.mean(axis=1, dtype=np.float64) / sharpening
    for digits in _DIGITS:
        short_weights = all_rounded(weights, digits)
        biases = means - short_weights @ table.mean(axis=1)
        linear = Linear(short_weights, all_rounded(biases, max(3, digits)))
        loss = model.agreement - model.goal.agreement(linear.weights @ table + linear.biases[:, None])
        if loss <= _ROUNDING_LOSS * (digits - 1) ** 2:
            break
    return linear


def _suiting_a_rare_class(program: FeatureProgram, examples: Examples) -> FeatureProgram:
    """The program with the threshold that gives the rare class its best F1 on the labels, if that is clearly better."""
    rare = rare_class(examples)
    if rare is None:
        return program
    answers = weighted_sums(list(signature_table(program.extractor, examples)), program.weights, program.biases)
    for_class_1 = answers[0] if examples.is_mask else answers[1] - answers[0]
    direction = 1 if rare else -1
    is_member = examples.target == rare
    cut = best_f1_cut(direction * for_class_1, is_member, examples.weight)
    if cut.f1 < f1(direction * for_class_1 > 0, is_member, examples.weight) + _LEAST_F1_GAIN:
        return program
    biases = program.biases.copy()
    biases[-1] = rounded(biases[-1] - direction * cut.threshold, 3)
    return replace(program, biases=biases)


def _extractor_of(planes: Sequence[Node], datascale: float, examples: Examples) -> Extractor:
    genes, signature = graph.to_genes(planes)
    return Extractor(genes, signature, datascale, examples.image.dtype.name)


def index_back_end(index: Node, datascale: float, examples: Examples) -> FeatureProgram:
    """Build the program of a mask that thresholds one plane. Its weight only turns the plane into log-odds."""
    extractor = _extractor_of([index], datascale, examples)
    table = signature_table(extractor, examples)
    exact = fit_table(table, label_problem(examples))
    weights = all_rounded(exact.weights, 2)
    biases = all_rounded(exact.biases * weights[0] / (exact.weights[0, 0] or 1), 3)
    program = FeatureProgram(extractor, weights, biases, 0.0, _spreads(table))
    return _suiting_a_rare_class(program, examples)


def short_back_end(model: ShortModel[Node], store: PlaneStore, sharpening: float, examples: Examples) -> FeatureProgram:
    """Build the program of a short model. `store` has the pixels that the model was fitted to.

    The model's answers are divided by `sharpening`, which makes them log-odds again.
    """
    extractor = _extractor_of(model.planes, store.datascale, examples)
    table = np.array([store.values(plane) for plane in model.planes], np.float64)
    weights, biases = _in_few_digits(model, table, sharpening)
    program = FeatureProgram(extractor, weights, biases, 0.0 if examples.is_mask else None, _spreads(table))
    return _suiting_a_rare_class(program, examples)
