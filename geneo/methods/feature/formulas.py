"""Genes as formulas, with known indices by name and only the brackets that are needed."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from geneo.kernels.window_shapes import SHAPE_NAMES
from geneo.methods.descriptions import Vocabulary
from geneo.methods.feature import graph
from geneo.methods.feature.graph import Node
from geneo.methods.feature.operators import INPUT_LETTERS, RADIUS, SHAPE
from geneo.methods.feature.program import Extractor
from geneo.methods.indices import Index, index_of
from geneo.methods.planes import Plane
from geneo.text.columns import amount
from geneo.text.numbers import spell

NORMALISED_DIFFERENCES = ("NDI", "CONTRAST")  # these operators are the same for positive bands
_LONG = 90  # a part of a formula with more characters gets a name, such as T1
_CHOICE, _SUM, _PRODUCT, _POWER, _ATOM = range(5)  # precedences, from the loosest binding to the tightest
_SLOT = re.compile(r"\{([a-d])\}")
_PART = re.compile(r"\b[ST]\d+\b")  # the name of a plane or of a part of a formula
_OF_A_PLANE = re.compile(r"(?P<noun>[\w ]+) of (?P<arguments>\{a\}.*)")


class Formula(NamedTuple):
    """A formula's text, and the precedence of its outermost operator."""

    text: str
    binding: int = _ATOM


def _binding(template: str) -> int:
    """The precedence of the outermost operator in an operator's template."""
    outermost = re.sub(r"\([^()]*\)|\|[^|]*\|", "", template)
    for binding, pattern in ((_CHOICE, " if "), (_SUM, "^-| [-+] "), (_PRODUCT, " [*/] "), (_POWER, r"\^")):
        if re.search(pattern, outermost):
            return binding
    return _ATOM


def _needed_binding(before: str, after: str) -> int:
    """The precedence that an input needs in order to stand between these two characters without brackets."""
    if after == "^":
        return _ATOM
    if before == "/":
        return _POWER
    return _PRODUCT if before in "-*" or after in "*/" else _SUM


def gene_formula(node: Node, inputs: Sequence[Formula], datascale: float) -> Formula:
    """The formula of one gene, given the formulas of its inputs."""
    assert node.operator is not None
    kinds = node.operator.parameters
    template = node.operator.meaning.replace("DATASCALE", spell(datascale))
    if call := _OF_A_PLANE.fullmatch(template):
        template = f"{call['noun']}({call['arguments']})"

    def input_text(slot: re.Match[str]) -> str:
        formula = inputs[INPUT_LETTERS.index(slot[1])]
        before = f"({template[: slot.start()]}".rstrip()[-1]
        after = f"{template[slot.end() :]})".lstrip()[0]
        follows_a_sign = formula.text.startswith("-") and before in "+-*/"
        needs_brackets = formula.binding < _needed_binding(before, after) or follows_a_sign
        return f"({formula.text})" if needs_brackets else formula.text

    text = _SLOT.sub(input_text, template)
    if kinds:
        text = text.replace("{k}", spell(node.parameters[0])).replace("+ -", "- ")
    if node.is_temporal:
        text = text.replace("{run}", f"{node.periods} periods of {amount(node.stride, 'bands')}")
    if RADIUS in kinds:
        shape = f"{SHAPE_NAMES[int(node.parameters[1])]} of " if SHAPE in kinds else ""
        text = text.replace("{window}", f"{shape}radius {spell(node.parameters[0])}")
    return Formula(text, _binding(template))


class PlaneFormulas(NamedTuple):
    """Each signature plane's formula, and the definitions of the names that those formulas use."""

    by_plane: dict[Plane, str]
    definitions: dict[str, str]  # a line such as "T1 = red + nir" for each scratch plane, part and index, by its name
    indices: dict[Node, Index]  # the nodes that go by the name of an index


def plane_formulas(extractor: Extractor, vocabulary: Vocabulary) -> PlaneFormulas:
    """Write each signature plane as a formula. Named indices, and parts that are shared or long, are defined apart."""
    order = graph.walk(extractor.nodes)
    readers = Counter(source for node in order for source in node.inputs)
    plane_of = dict(zip(extractor.nodes, extractor.signature, strict=True))
    formula: dict[Node, Formula] = {}
    mention: dict[Node, Formula] = {}  # how later formulas refer to it
    index_formulas: dict[str, str] = {}
    indices: dict[Node, Index] = {}
    parts: dict[str, str] = {}
    for node in order:
        if node.operator is None:
            formula[node] = mention[node] = Formula(vocabulary.band_words[node.band])
            continue
        inputs = [mention[source] for source in node.inputs]
        formula[node] = mention[node] = gene_formula(node, inputs, extractor.datascale)
        is_of_bands = node.operator.name in NORMALISED_DIFFERENCES and all(source.is_band for source in node.inputs)
        if is_of_bands and (index := index_of(inputs[0].text, inputs[1].text)):
            definition = gene_formula(node, inputs[:: index.sign], extractor.datascale).text
            if index_formulas.setdefault(index.name, definition) == definition:
                indices[node] = index
                formula[node] = mention[node] = Formula(str(index), _ATOM if index.sign > 0 else _SUM)
                continue
        if node in plane_of:
            mention[node] = Formula(str(plane_of[node]))
        elif readers[node] > 1 or len(formula[node].text) > _LONG:
            mention[node] = Formula(f"T{len(parts) + 1}")
            parts[mention[node].text] = formula[node].text
    by_plane = {plane: formula[node].text for plane, node in zip(extractor.signature, extractor.nodes, strict=True)}
    named = {str(plane): text for plane, text in by_plane.items() if not plane.is_data} | parts | index_formulas
    return PlaneFormulas(by_plane, {name: f"{name} = {text}" for name, text in named.items()}, indices)


def with_their_parts(names: Iterable[str], definitions: Mapping[str, str]) -> list[str]:
    """The definitions of `names`, followed by those of every plane and part that they use, directly or indirectly."""
    needed = list(names)
    for name in needed:  # the list grows as parts are found
        _, formula = definitions[name].split(" = ", 1)
        needed += [part for part in dict.fromkeys(_PART.findall(formula)) if part not in needed]
    return [definitions[name] for name in needed]
