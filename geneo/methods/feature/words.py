"""Planes in exact words, such as "NDVI capped at 0.4, smoothed over 2 pixels".

Unlike a phrase, these words keep every constant, so a reader could compute the plane from them. A minus sign is carried
out through the genes to the front, where a weight can take it: min(-NDVI, 0.2) is minus "NDVI floored at -0.2".
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from geneo.bands import Timeline
from geneo.kernels.window_shapes import CIRCLE, SHAPE_NAMES, SQUARE
from geneo.methods.descriptions import Vocabulary
from geneo.methods.feature import graph
from geneo.methods.feature.formulas import plane_formulas
from geneo.methods.feature.graph import Node
from geneo.methods.feature.operators import SHAPE
from geneo.methods.feature.phrases import Phrase, node_phrases
from geneo.methods.feature.program import Extractor
from geneo.methods.feature.runs import is_quantity_of_a_period, span_of, without_periods
from geneo.methods.planes import Plane
from geneo.text.columns import amount
from geneo.text.numbers import spell

_LONGEST = 140  # characters; a plane with longer words is easier to read as a formula

# Each operator at a level has words for an input with a plus sign, and for one with a minus sign.
_AT_A_LEVEL = {
    "CLIP_HI": ("capped at", "floored at"),
    "CLIP_LO": ("floored at", "capped at"),
    "THRESH": ("above", "below"),
}
# The words of the other operators on one input. {a} is that input, and (a) is the same in brackets if it needs them.
_OF_ONE = {
    "GAUSS": "{a}, smoothed over {window}",
    "MEAN": "{a}, averaged {window}",
    "MEDIAN": "median of (a) {window}",
    "ERODE": "lowest (a) {window}",
    "DILATE": "highest (a) {window}",
    "OPEN": "{a}, opened {window}",
    "CLOSE": "{a}, closed {window}",
    "OPEN_CLOSE": "{a}, opened then closed {window}",
    "CLOSE_OPEN": "{a}, closed then opened {window}",
    "TOPHAT": "white top hat of (a) {window}",
    "BOTHAT": "black top hat of (a) {window}",
    "SD": "texture of (a) {window}",
    "RANGE": "range of (a) {window}",
    "SOBEL": "Sobel gradient of (a)",
    "SQR": "(a) squared",
}
# Each temporal operator has words for an input with a plus sign, and for one with a minus sign.
_OVER_A_RUN = {
    "TMEAN": ("mean {a} in {run}",) * 2,
    "TMAX": ("highest {a} in {run}", "lowest {a} in {run}"),
    "TMIN": ("lowest {a} in {run}", "highest {a} in {run}"),
    "TSD": ("spread of {a} in {run}",) * 2,
    "TDIFF": ("change in {a} from {first} to {last}",) * 2,
    "TDROP": ("largest drop of {a} in {run}", "largest rise of {a} in {run}"),
}
# An operator does to minus a plane what its opposite does to the plane itself.
_PAIRS = (("ERODE", "DILATE"), ("OPEN", "CLOSE"), ("OPEN_CLOSE", "CLOSE_OPEN"), ("TOPHAT", "BOTHAT"), ("MIN", "MAX"))
_OPPOSITE = dict(_PAIRS) | {second: first for first, second in _PAIRS}
# The words of these operators never carry a minus.
_SIGN_ABSORBING = ("THRESH", "TOPHAT", "BOTHAT", "SD", "RANGE", "SOBEL", "SQR", "TSD", "TDROP")
_OF_TWO = {
    "MIN": "lesser of {a} and {b}",
    "MAX": "greater of {a} and {b}",
    "DIFF": "gap between {a} and {b}",
    "CONTRAST": "contrast of {a} with {b}",
    "NDI": "normalised difference of {a} and {b}",
}
# The meaning of each wording that the field does not already define.
_GLOSSARY = {
    "smoothed over": '"smoothed over r pixels" is a Gaussian mean of radius r',
    "texture of": '"texture" is the standard deviation',
    "spread of": '"spread" is the standard deviation over the periods',
    "largest drop": '"largest drop" is the largest fall from a period to any later one',
    " capped at ": '"capped at k" is min(a, k)',
    " floored at ": '"floored at k" is max(a, k)',
    " above ": '"above k" is 1 where a > k and else 0',
    " below ": '"below k" is 1 where a < k and else 0',
    "gap between": '"gap" is |a - b|',
    "contrast of": '"contrast" is (a - b) / (|a| + |b|)',
}


class Words(NamedTuple):
    """A plane in exact words. The plane equals `sign` times the quantity that `text` names."""

    text: str
    sign: int = 1
    is_enclosed: bool = False  # whether the text is one name, or is in brackets

    @property
    def enclosed(self) -> str:
        return self.text if self.is_enclosed else f"({self.text})"

    def with_its_sign(self) -> "Words":
        """The words for the plane itself, for a place where no weight can take its sign."""
        return self if self.sign > 0 else Words(f"{self.text}, negated")


def _window(node: Node) -> str:
    """The words for the window of a gene, which are empty if it has none."""
    assert node.operator is not None
    if not node.parameters:
        return ""
    radius = int(node.parameters[0])
    if SHAPE not in node.operator.parameters:
        return amount(radius, "pixels")
    shape = int(node.parameters[1])
    if shape == CIRCLE:
        return f"within {amount(radius, 'pixels')}"
    if shape == SQUARE:
        return f"in {2 * radius + 1}x{2 * radius + 1} pixels"
    return f"in the {SHAPE_NAMES[shape]} of radius {radius}"


def _of_one(name: str, node: Node, a: Words) -> Words | None:
    """The words for the operator `name` on one input, or None if it has none."""
    if name == "NEG":
        return a._replace(sign=-a.sign)
    sign = 1 if name in _SIGN_ABSORBING else a.sign
    if name in _AT_A_LEVEL:
        comma = "" if a.is_enclosed else ","
        return Words(f"{a.text}{comma} {_AT_A_LEVEL[name][a.sign < 0]} {spell(a.sign * node.parameters[0])}", sign)
    if name not in _OF_ONE:
        return None
    template = _OF_ONE[_OPPOSITE.get(name, name) if a.sign < 0 else name].replace("(a)", "{enclosed}")
    return Words(template.format(a=a.text, enclosed=a.enclosed, window=_window(node)), sign)


def _joined(a: Words, joint: str, b: Words, sign: int) -> Words:
    """Two inputs with a word between them. The brackets show that a weight multiplies both."""
    return Words(f"({a.enclosed} {joint} {b.enclosed})", sign, is_enclosed=True)


def _of_two(name: str, a: Words, b: Words, phrase: Phrase) -> Words | None:
    """The words for the operator `name` on two inputs, or None if it has none.

    A difference is written the same way round as the plane's `phrase`, so that a term and its clue have one sign.
    """
    if name == "MULTP":
        return _joined(a, "times", b, a.sign * b.sign)
    if name in ("ADDP", "SUBP"):
        if (name == "ADDP") == (a.sign == b.sign):
            return _joined(a, "plus", b, a.sign)
        return _joined(a, "minus", b, a.sign) if phrase.sign == a.sign else _joined(b, "minus", a, -a.sign)
    sign = 1
    if a.sign == b.sign == -1 and name in ("MIN", "MAX", "CONTRAST"):
        name, sign = _OPPOSITE.get(name, name), -1
    elif not (a.sign == b.sign and name == "DIFF"):
        a, b = a.with_its_sign(), b.with_its_sign()
    if name == "DIVP":
        return _joined(a, "divided by", b, sign)
    return Words(_OF_TWO[name].format(a=a.enclosed, b=b.enclosed), sign) if name in _OF_TWO else None


def _in_time(node: Node, timeless: Mapping[Node, Words], timeline: Timeline) -> Words | None:
    """The words for a quantity in one period, or for a temporal gene on one. None for any other node.

    `timeless` has the words of the nodes without their periods.
    """
    calendar = timeline.calendar
    if node in timeless and is_quantity_of_a_period(node, timeline):
        words = timeless[node]
        return Words(f"{words.text} in {calendar.name(timeline.period_of(node.first_band))}", words.sign)
    span = span_of(node, timeline)
    if span is None or node.operator is None or node.inputs[0] not in timeless:
        return None
    a = timeless[node.inputs[0]]
    template = _OVER_A_RUN[node.operator.name][a.sign < 0]
    first, last = map(calendar.name, span)
    text = template.format(a=a.enclosed, run=calendar.name(*span), first=first, last=last)
    return Words(text, 1 if node.operator.name in _SIGN_ABSORBING else a.sign)


def _node_words(extractor: Extractor, vocabulary: Vocabulary) -> dict[Node, Words]:
    """The exact words of each node that has short ones."""
    indices = plane_formulas(extractor, vocabulary).indices
    phrases = node_phrases(extractor, vocabulary)
    timeline = vocabulary.timeline
    timeless = _node_words(extractor, without_periods(vocabulary)) if timeline else {}
    known: dict[Node, Words] = {}
    for node in graph.walk(extractor.nodes):
        words = None
        if timeline and (dated := _in_time(node, timeless, timeline)):
            words = dated
        elif node.operator is None:
            words = Words(vocabulary.band_words[node.band], is_enclosed=True)
        elif node in indices:
            words = Words(*indices[node], is_enclosed=True)
        elif all(source in known for source in node.inputs):
            inputs = [known[source] for source in node.inputs]
            if len(inputs) == 1:
                words = _of_one(node.operator.name, node, inputs[0])
            elif len(inputs) == 2:
                words = _of_two(node.operator.name, inputs[0], inputs[1], phrases[node])
        if words and len(words.text) <= _LONGEST:
            known[node] = words
    return known


def plane_words(extractor: Extractor, vocabulary: Vocabulary) -> dict[Plane, Words]:
    """The exact words of each signature plane that has short ones."""
    known = _node_words(extractor, vocabulary)
    planes = zip(extractor.signature, extractor.nodes, strict=True)
    return {plane: known[node] for plane, node in planes if node in known}


def quantity_name(quantity: Node, vocabulary: Vocabulary) -> str:
    """The name of a band or an index of a series without its period, such as NDVI."""
    extractor = Extractor(*graph.to_genes([quantity]), datascale=1.0)
    timeless = without_periods(vocabulary)
    (plane,) = extractor.signature
    words = plane_words(extractor, timeless).get(plane)
    return words.with_its_sign().text if words else plane_formulas(extractor, timeless).by_plane[plane]


def glossary(used: Iterable[Words]) -> list[str]:
    """The definitions of those wordings in `used` that a reader could not be sure of."""
    text = "\n".join(words.text for words in used)
    return [meaning for wording, meaning in _GLOSSARY.items() if wording in text]
