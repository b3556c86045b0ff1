"""An equation model in words and as a diagram."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

from geneo.legend.classes import Legend
from geneo.methods.descriptions import Arrow, Description, Diagram, Rule, Rules, Vocabulary
from geneo.methods.equation.expressions import band_number, bottom_up, is_band
from geneo.methods.equation.notation import infix, prefix
from geneo.methods.equation.program import EquationProgram
from geneo.methods.feature.graph import band_node, make_node, to_genes
from geneo.methods.feature.program import Extractor
from geneo.methods.indices import index_of
from geneo.text.columns import wrap
from geneo.text.numbers import spell

_LONGEST_TERM = 90  # characters
_NORMALISED_DIFFERENCE = re.compile(r"/ - (b\d+) (b\d+) \+ (?:\1 \2|\2 \1)\b")  # in prefix form


def _normalised_differences(program: EquationProgram) -> list[tuple[int, int]]:
    """Find the parts of the equations that have the form (a - b) / (a + b), and return their bands a and b."""
    pairs = []
    for equation in program.equations:
        for match in _NORMALISED_DIFFERENCE.finditer(" ".join(equation)):
            pairs.append((band_number(match[1]), band_number(match[2])))
    return list(dict.fromkeys(pairs))


def clue_planes(program: EquationProgram) -> Extractor:
    """The extractor of the planes that describe an equation model's classes: its normalised differences and bands."""
    nodes = [make_node("NDI", band_node(a), band_node(b)) for a, b in _normalised_differences(program) if a != b]
    genes, signature = to_genes([*nodes, *map(band_node, program.uses or program.reads)])
    return Extractor(genes, signature, 1.0, program.precision, program.normalised)


def _index_lines(program: EquationProgram, vocabulary: Vocabulary) -> list[str]:
    """A sentence for each normalised difference in the equations that is a named index, such as NDVI."""
    lines = []
    for pair in _normalised_differences(program):
        a, b = (vocabulary.band_words[band] for band in pair)
        if index := index_of(a, b):
            meaning = index.name if index.sign > 0 else f"{index.name}, negated"
            lines.append(f"({a} - {b}) / ({a} + {b}) is {meaning}.")
    return lines


def equation_facts(program: EquationProgram, answer_classes: Legend) -> list[dict[str, Any]]:
    """Each equation in both notations, with its class code, for JSON."""
    return [
        {"class": entry.code, "infix": infix(equation), "prefix": prefix(equation)}
        for entry, equation in zip(answer_classes, program.equations, strict=True)
    ]


def equation_lines(program: EquationProgram, answer_classes: Legend) -> list[str]:
    """Two lines of text for each equation: its class with the infix form, and then the prefix form."""
    test = "" if program.threshold is None else f" > {spell(program.threshold)}"
    lines = []
    for entry, equation in zip(answer_classes, program.equations, strict=True):
        lines.append(f"{entry.title}: {infix(equation)}{test}")
        lines.append(f"  prefix: {prefix(equation)}")
    return lines


def _pieces(formula: str) -> list[str]:
    """Cut a formula before each sign that is outside all brackets. A term that no line would hold is cut into words."""
    terms: list[list[str]] = [[]]
    depth = 0
    for word in formula.split():
        if word in ("+", "-") and depth == 0:
            terms.append([])
        terms[-1].append(word)
        depth += word.count("(") - word.count(")")
    return [piece for words in terms for piece in wrap(words, width=_LONGEST_TERM)]


def rules(program: EquationProgram, vocabulary: Vocabulary) -> Rules:
    """State each class's equation with the bands' names, and point out any named indices."""

    def band_name(token: str) -> str:
        word = vocabulary.band_words[band_number(token)]
        is_nameless = re.fullmatch(r"D\d+", word)
        return token if is_nameless else word

    scores = [Rule(_pieces(infix(equation, band_name))) for equation in program.equations]
    notes = _index_lines(program, vocabulary)
    if any("/" in equation for equation in program.equations):
        notes.append("Here x / 0 is 1.")
    return replace(Rules.of_scores(scores, program.threshold, vocabulary), notes=notes)


def explain(program: EquationProgram, vocabulary: Vocabulary) -> Description:
    """Describe a model by how often its equations use each band."""
    occurrences = Counter(band_number(token) for equation in program.equations for token in equation if is_band(token))
    facts = {"equations": equation_facts(program, vocabulary.answer_classes)}
    return Description([], facts, dict(occurrences), "how often they occur")


def draw(program: EquationProgram, vocabulary: Vocabulary) -> Diagram:
    """Draw each equation as a tree of operators that leads to its class."""
    diagram = Diagram()

    def leaf(token: str) -> int:
        if is_band(token):
            return diagram.add(vocabulary.band_words[band_number(token)], "band")
        return diagram.add(token)

    def branch(operator: str, left: int, right: int) -> int:
        return diagram.add(f"a {operator} b", "step", [Arrow(left, "a"), Arrow(right, "b")])

    test = "" if program.threshold is None else f" if > {spell(program.threshold)}"
    for entry, equation in zip(vocabulary.answer_classes, program.equations, strict=True):
        root = bottom_up(equation, leaf, branch)
        diagram.add(entry.title + test, "result", [Arrow(root)])
    return diagram
