"""Genes and feature models, in words and as diagrams."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.kernels.shapes import SHAPE_NAMES
from geneo.methods.descriptions import Arrow, Description, Diagram, Vocabulary
from geneo.methods.feature import graph
from geneo.methods.feature.graph import Node
from geneo.methods.feature.operators import INPUT_LETTERS, RADIUS, SHAPE
from geneo.methods.feature.program import Extractor, FeatureProgram
from geneo.methods.planes import Plane
from geneo.text.columns import align, indented, percent, wrap
from geneo.text.linear import linear_terms
from geneo.text.numbers import spell

_LONG = 90  # characters beyond which a part of a formula gets a name of its own


def _gene_in_words(node: Node, inputs: Iterable[str], datascale: float) -> str:
    """What one gene computes from inputs with these descriptions."""
    assert node.operator is not None
    kinds = node.operator.parameters
    fields = {}
    for letter, text in zip(INPUT_LETTERS, inputs, strict=False):
        fields[letter] = f"({text})" if " " in text else text
    if kinds:
        fields["k"] = spell(node.parameters[0])
    if RADIUS in kinds:
        fields["window"] = f"radius {spell(node.parameters[0])}"
    if SHAPE in kinds:
        fields["window"] = f"{SHAPE_NAMES[int(node.parameters[1])]} of {fields['window']}"
    return node.operator.meaning.replace("DATASCALE", spell(datascale)).format(**fields)


class PlaneFormulas(NamedTuple):
    """Each signature plane in words, and the definitions of the parts that are shared or long."""

    by_plane: dict[Plane, str]
    definitions: list[str]


def plane_formulas(extractor: Extractor, words: Vocabulary) -> PlaneFormulas:
    order = graph.walk(extractor.nodes)
    readers = Counter(source for node in order for source in node.inputs)
    plane_of = dict(zip(extractor.nodes, extractor.signature, strict=True))
    formula: dict[Node, str] = {}
    mention: dict[Node, str] = {}  # how later formulas refer to it
    definitions: list[str] = []
    for node in order:
        if node.is_band:
            formula[node] = mention[node] = words.band_words[node.band]
            continue
        formula[node] = _gene_in_words(node, [mention[source] for source in node.inputs], extractor.datascale)
        if node in plane_of:
            mention[node] = str(plane_of[node])
        elif readers[node] > 1 or len(formula[node]) > _LONG:
            mention[node] = f"T{len(definitions) + 1}"
            definitions.append(f"{mention[node]} = {formula[node]}")
        else:
            mention[node] = formula[node]
    by_plane = {plane: formula[node] for plane, node in zip(extractor.signature, extractor.nodes, strict=True)}
    return PlaneFormulas(by_plane, definitions)


def spread_over_bands(extractor: Extractor, amounts: Iterable[float]) -> dict[int, float]:
    """Each signature plane's amount, divided evenly between the bands behind it."""
    by_band = dict.fromkeys(extractor.uses, 0.0)
    for node, amount in zip(extractor.nodes, amounts, strict=True):
        bands = graph.bands_read([node])
        for band in bands:
            by_band[band] += float(amount) / len(bands)
    return by_band


def _plane_shares(program: FeatureProgram) -> Array:
    weights = program.weights
    if len(weights) > 1:  # what all answers have in common decides nothing
        weights = weights - weights.mean(axis=0)
    effects = np.linalg.norm(weights, axis=0)
    if program.spreads is not None:
        effects = effects * program.spreads
    return effects / (effects.sum() or 1)


def _answer_lines(program: FeatureProgram, words: Vocabulary) -> list[str]:
    if program.threshold is None:
        lines = ["Answers; the highest wins:"]
    else:
        lines = [f"The mask is 1 where this exceeds {spell(program.threshold)}:"]
    names = [words.plane_word(plane) for plane in program.extractor.signature]
    for entry, weights, bias in zip(words.answer_classes, program.weights, program.biases, strict=True):
        terms = linear_terms(zip(names, weights, strict=True), bias)
        first, *continued = wrap([f"{entry.title} =", *terms])
        lines += indented([first, *indented(continued)])
    return lines


def explain(program: FeatureProgram, words: Vocabulary) -> Description:
    formulas = plane_formulas(program.extractor, words)
    shares = _plane_shares(program)
    planes = list(zip(program.extractor.signature, shares.tolist(), strict=True))
    basis = "the weights"
    if program.spreads is not None:
        planes.sort(key=lambda pair: -pair[1])
        basis = "the answer's variation"

    rows = [[f"  {percent(share):>6}", plane, formulas.by_plane[plane]] for plane, share in planes]
    lines = ["", f"Planes, with each one's share of {basis}:", align(rows, left=3)]
    if formulas.definitions:
        lines += ["where", *indented(formulas.definitions)]
    if program.spreads is None:
        lines.append("The file has no spreads, so these shares ignore the planes' scales; a refit records them.")
    lines += ["", *_answer_lines(program, words)]

    facts = [{"plane": str(plane), "meaning": formulas.by_plane[plane], "share": share} for plane, share in planes]
    return Description(lines, {"planes": facts}, spread_over_bands(program.extractor, shares), "their planes' shares")


def draw_genes(diagram: Diagram, extractor: Extractor, roots: Sequence[Node], words: Vocabulary) -> dict[Node, int]:
    """Add a box for every node behind `roots`, and return the boxes' numbers."""
    plane_of = dict(zip(extractor.nodes, extractor.signature, strict=True))
    boxes: dict[Node, int] = {}
    for node in graph.walk(roots):
        if node.operator is None:
            boxes[node] = diagram.add(words.band_words[node.band], "band")
            continue
        label = f"{node.operator.name}\n{_gene_in_words(node, INPUT_LETTERS, extractor.datascale)}"
        if node in plane_of:
            label = f"{plane_of[node]}: {label}"
        letters = INPUT_LETTERS if len(node.inputs) > 1 else [""]
        arrows = [Arrow(boxes[source], letter) for source, letter in zip(node.inputs, letters, strict=False)]
        boxes[node] = diagram.add(label, "step", arrows)
    return boxes


def draw(program: FeatureProgram, words: Vocabulary) -> Diagram:
    diagram = Diagram()
    nodes = program.extractor.nodes
    boxes = draw_genes(diagram, program.extractor, nodes, words)
    if program.threshold is None:
        label = "the class with the\nhighest weighted sum"
        arrows = [Arrow(boxes[node]) for node in nodes]
    else:
        (feature,) = words.answer_classes
        label = f"{feature.title} if the sum\n+ {spell(program.biases[0])} > {spell(program.threshold)}"
        arrows = [Arrow(boxes[node], spell(weight)) for node, weight in zip(nodes, program.weights[0], strict=True)]
    diagram.add(label, "result", arrows)
    return diagram
