"""Genes and feature models, in words and as diagrams."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from geneo.arrays import Array
from geneo.methods.descriptions import Arrow, Description, Diagram, Label, Rule, Rules, Vocabulary
from geneo.methods.feature import graph
from geneo.methods.feature.formulas import Formula, gene_formula, plane_formulas
from geneo.methods.feature.graph import Node
from geneo.methods.feature.labels import PlaneLabels, plane_labels
from geneo.methods.feature.operators import INPUT_LETTERS
from geneo.methods.feature.program import BackEnd, Extractor, FeatureProgram
from geneo.methods.planes import Plane
from geneo.text.columns import indented, percent, wrap_list
from geneo.text.numbers import spell

_HOW_TO_READ = "A weight multiplies all of its term, and the words after a comma apply to all the words before it."
_FEW_TERMS = 4  # a score with no more terms is short enough to be in words, even if other scores repeat them


def clue_planes(program: BackEnd) -> Extractor:
    """The extractor of the planes that describe a feature model's classes, which are its signature planes."""
    return program.extractor


def spread_over_bands(extractor: Extractor, amounts: Iterable[float]) -> dict[int, float]:
    """Divide each signature plane's amount evenly between the bands that it reads, and sum the amounts by band."""
    by_band = dict.fromkeys(extractor.uses, 0.0)
    for node, amount in zip(extractor.nodes, amounts, strict=True):
        bands = graph.bands_read([node])
        for band in bands:
            by_band[band] += float(amount) / len(bands)
    return by_band


def _plane_shares(program: FeatureProgram) -> Array:
    """Each signature plane's share of the weights, scaled by the planes' standard deviations if those are known."""
    weights = program.weights
    if len(weights) > 1:  # what all answers have in common decides nothing
        weights = weights - weights.mean(axis=0)
    effects = np.linalg.norm(weights, axis=0)
    if program.spreads is not None:
        effects = effects * program.spreads
    return effects / (effects.sum() or 1)


def _labels(program: FeatureProgram, vocabulary: Vocabulary) -> PlaneLabels:
    """The labels of the model's planes. They are names if long scores would repeat the same planes' words."""
    is_weighed = program.weights != 0
    are_scores_long = is_weighed.sum(axis=1).max() > _FEW_TERMS
    are_planes_shared = is_weighed.sum(axis=0).mean() >= 2
    return plane_labels(program.extractor, vocabulary, prefers_names=bool(are_scores_long and are_planes_shared))


def _score(labels: Mapping[Plane, Label], weights: Array, bias: float) -> Rule:
    """One class's score: its constant, and then a term for each plane that it weighs."""
    pieces = [spell(bias)] if bias or not weights.any() else []
    terms = []
    for (plane, label), plane_weight in zip(labels.items(), weights.tolist(), strict=True):
        if plane_weight == 0:
            continue
        weight = label.sign * plane_weight
        number = f"{'-' if weight < 0 else '+'} {spell(abs(weight))}" if pieces else spell(weight)
        pieces.append(f"{number} {label.text}")
        terms.append({"weight": weight, "words": label.text, "plane": str(plane), "plane_weight": plane_weight})
    return Rule(pieces, {"constant": float(bias), "terms": terms})


def rules(program: FeatureProgram, vocabulary: Vocabulary) -> Rules:
    """State each class's score in words. Two spaces part its terms, since a term has spaces of its own."""
    labels = _labels(program, vocabulary)
    answers = zip(program.weights, program.biases, strict=True)
    scores = [_score(labels.by_plane, weights, bias) for weights, bias in answers]
    stated = Rules.of_scores(scores, program.threshold, vocabulary)
    has_long_terms = any(" " in label.text for label in labels.by_plane.values())
    notes = [_HOW_TO_READ, *labels.notes] if has_long_terms else labels.notes
    return replace(stated, notes=notes, joint="  ", labels=labels.by_plane)


def explain(program: FeatureProgram, vocabulary: Vocabulary) -> Description:
    """Describe a feature model by the importance of its planes."""
    formulas = plane_formulas(program.extractor, vocabulary)
    signature = program.extractor.signature
    amounts = np.array([vocabulary.plane_losses.get(str(plane), 0.0) for plane in signature])
    heading = "Planes, with the share of the map that changes without each:"
    is_measured = amounts.any()
    if not is_measured:
        amounts = _plane_shares(program)
        basis = "the weights, whatever its scale" if program.spreads is None else "the answer's variation"
        heading = f"Planes, with each one's share of {basis}. Those that move together may cancel:"
    planes = list(zip(signature, amounts.tolist(), strict=True))
    if is_measured or program.spreads is not None:
        planes.sort(key=lambda pair: -pair[1])

    labels = _labels(program, vocabulary).by_plane
    if any(" " in label.text for label in labels.values()):
        listed = [f"{percent(amount):>6}  {labels[plane].text}" for plane, amount in planes]
    else:
        listed = wrap_list(f"{labels[plane].text} {percent(amount)}" for plane, amount in planes)
    lines = ["", heading, *indented(listed)]

    total = float(amounts.sum()) or 1.0
    facts = [
        {
            "plane": str(plane),
            "meaning": formulas.by_plane[plane],
            "share": amount / total,
            "loss": vocabulary.plane_losses.get(str(plane)),
        }
        for plane, amount in planes
    ]
    return Description(lines, {"planes": facts}, spread_over_bands(program.extractor, amounts), "their planes' shares")


def draw_genes(
    diagram: Diagram, extractor: Extractor, roots: Sequence[Node], vocabulary: Vocabulary
) -> dict[Node, int]:
    """Add a box for each of `roots` and each node that they depend on, and return the boxes' numbers."""
    plane_of = dict(zip(extractor.nodes, extractor.signature, strict=True))
    boxes: dict[Node, int] = {}
    for node in graph.walk(roots):
        if node.operator is None:
            boxes[node] = diagram.add(vocabulary.band_words[node.band], "band")
            continue
        formula = gene_formula(node, [Formula(letter) for letter in INPUT_LETTERS], extractor.datascale)
        label = f"{node.operator.name}\n{formula.text}"
        if node in plane_of:
            label = f"{plane_of[node]}: {label}"
        letters = INPUT_LETTERS if len(node.inputs) > 1 else [""]
        arrows = [Arrow(boxes[source], letter) for source, letter in zip(node.inputs, letters, strict=False)]
        boxes[node] = diagram.add(label, "step", arrows)
    return boxes


def draw(program: FeatureProgram, vocabulary: Vocabulary) -> Diagram:
    """Draw a feature model's bands and genes, which lead to one box for its decision."""
    diagram = Diagram()
    nodes = program.extractor.nodes
    boxes = draw_genes(diagram, program.extractor, nodes, vocabulary)
    if program.threshold is None:
        label = "the class with the\nhighest weighted sum"
        arrows = [Arrow(boxes[node]) for node in nodes]
    else:
        (feature,) = vocabulary.answer_classes
        label = f"{feature.title} if the sum\n+ {spell(program.biases[0])} > {spell(program.threshold)}"
        arrows = [Arrow(boxes[node], spell(weight)) for node, weight in zip(nodes, program.weights[0], strict=True)]
    diagram.add(label, "result", arrows)
    return diagram
