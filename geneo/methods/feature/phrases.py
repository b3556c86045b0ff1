"""Planes in plain words, such as "high NDVI within 3 pixels".

A phrase says what a plane measures, and whether the plane rises or falls with that. It leaves out the constants.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

from geneo.bands import Timeline
from geneo.methods.descriptions import Vocabulary
from geneo.methods.feature import graph
from geneo.methods.feature.formulas import NORMALISED_DIFFERENCES
from geneo.methods.feature.graph import Node
from geneo.methods.feature.program import Extractor
from geneo.methods.feature.runs import is_quantity_of_a_period, span_of, without_periods
from geneo.methods.indices import index_of
from geneo.text.columns import amount

_LONGEST_NOUN = 48  # characters
# Operators whose result rises with their input, so that they keep its phrase.
_ORDER_KEEPING = (
    "ADDS", "MULTS", "THRESH", "CLIP_LO", "CLIP_HI",
    "MEAN", "MEDIAN", "GAUSS", "OPEN", "CLOSE", "OPEN_CLOSE", "CLOSE_OPEN",
)  # fmt: skip
# Operators that do so only if their input is a band, which is positive.
_ORDER_KEEPING_OF_A_BAND = ("SQR", "SQRT")
# Operators with two nouns: the first for an input that rises with its noun, the second for one that falls.
_BY_DIRECTION = {
    "ERODE": ("minimum {a}", "maximum {a}"),
    "DILATE": ("maximum {a}", "minimum {a}"),
    "TOPHAT": ("peaks of {a}", "dips in {a}"),
    "BOTHAT": ("dips in {a}", "peaks of {a}"),
    "LAPLACE": ("dips in {a}", "peaks of {a}"),
}
# Operators whose noun does not depend on the sign of their input's phrase.
_WITHOUT_DIRECTION = {
    "SD": "texture of {a}",
    "RANGE": "texture of {a}",
    "SOBEL": "edges in {a}",
    "SQR": "size of {a}",
    "SQRT": "size of {a}",
}
# Temporal operators: the nouns for an input that rises and for one that falls, and whether the result keeps that sign.
_OVER_A_RUN = {
    "TMEAN": ("{a}", "{a}", True),
    "TMAX": ("peak {a}", "minimum {a}", True),
    "TMIN": ("minimum {a}", "peak {a}", True),
    "TSD": ("variation of {a}", "variation of {a}", False),
    "TDIFF": ("rise in {a}", "rise in {a}", True),
    "TDROP": ("drop in {a}", "rise in {a}", False),
}
# Operators on two inputs whose phrases have the same sign: the noun, and whether the result keeps that sign.
_OF_TWO = {
    "ADDP": ("{a} plus {b}", True),
    "LINCOMB": ("{a} plus {b}", True),
    "SUBP": ("{a} minus {b}", True),
    "DIFF": ("gap between {a} and {b}", False),
}
# Operators that have a noun only if both inputs are bands.
_OF_TWO_BANDS = {
    "DIVP": "{a} relative to {b}",
    "NDI": "{a} relative to {b}",
    "CONTRAST": "{a} relative to {b}",
    "MULTP": "{a} times {b}",
    "MIN": "lesser of {a} and {b}",
    "MAX": "greater of {a} and {b}",
}
_MIX = "mix of "
_DATED = re.compile(r"(\w+)_(\d+)")  # a noun with a date's number, such as NBR_2


class Phrase(NamedTuple):
    """A plane in plain words. The plane rises with `noun` if `sign` is 1, and falls with it if `sign` is -1."""

    noun: str
    sign: int = 1
    reach: int = 0  # how many pixels away the plane reads

    @property
    def is_vague(self) -> bool:
        """Whether the phrase lists the bands behind the plane, or behind a part of it, for want of better words."""
        return _MIX in self.noun

    def where_high(self, is_high: bool = True) -> str:
        """Describe the pixels where the plane is high, or else low, as in 'low NDVI within 3 pixels'."""
        level = "high" if is_high == (self.sign > 0) else "low"
        around = f" within {amount(self.reach, 'pixels')}" if self.reach else ""
        return f"{level} {self.noun}{around}"


def _change_between_dates(a: Phrase, b: Phrase) -> Phrase | None:
    """The phrase for a - b if they are one quantity on two dates, or else None. A fall in NBR is known as dNBR."""
    first = _DATED.fullmatch(a.noun)
    second = _DATED.fullmatch(b.noun)
    if not (first and second) or first[1] != second[1] or first[2] == second[2] or a.sign != b.sign:
        return None
    falls = a.sign if int(first[2]) < int(second[2]) else -a.sign
    return Phrase("dNBR", falls) if first[1] == "NBR" else Phrase(f"rise in {first[1]}", -falls)


def _of_one(name: str, node: Node, a: Phrase, vocabulary: Vocabulary) -> Phrase | None:
    """The phrase for the operator `name` on one input, or None if it has no simple one."""
    if name == "NEG" or (name == "MULTS" and node.parameters[0] < 0):
        return Phrase(a.noun, -a.sign)
    is_a_band = a.sign > 0 and a.noun in vocabulary.band_words
    if name in _ORDER_KEEPING or (name in _ORDER_KEEPING_OF_A_BAND and is_a_band):
        return a
    if name in _BY_DIRECTION:
        noun = _BY_DIRECTION[name][a.sign < 0].format(a=a.noun)
        return Phrase(noun, a.sign if name in ("ERODE", "DILATE") else 1)
    return Phrase(_WITHOUT_DIRECTION[name].format(a=a.noun)) if name in _WITHOUT_DIRECTION else None


def _of_two(name: str, a: Phrase, b: Phrase, vocabulary: Vocabulary) -> Phrase | None:
    """The phrase for the operator `name` on two inputs, or None if it has no simple one."""
    if name == "ADDP" and a.sign != b.sign:
        name = "SUBP"
        b = b._replace(sign=a.sign)
    if name == "SUBP" and (change := _change_between_dates(a, b)):
        return change
    if a.sign != b.sign:
        return None
    if a.noun == b.noun:  # at two scales
        return Phrase(f"local contrast of {a.noun}", a.sign) if name in ("SUBP", *NORMALISED_DIFFERENCES) else None
    if name in _OF_TWO:
        template, keeps_direction = _OF_TWO[name]
        return Phrase(template.format(a=a.noun, b=b.noun), a.sign if keeps_direction else 1)
    if a.sign < 0 or a.noun not in vocabulary.band_words or b.noun not in vocabulary.band_words:
        return None
    if name in NORMALISED_DIFFERENCES and (index := index_of(a.noun, b.noun)):
        return Phrase(*index)
    return Phrase(_OF_TWO_BANDS[name].format(a=a.noun, b=b.noun))


def _phrase(node: Node, inputs: list[Phrase], vocabulary: Vocabulary) -> Phrase:
    """The phrase for a node, given those of its inputs. Without a short one, it is a 'mix of' the bands it reads."""
    if node.operator is None:
        return Phrase(vocabulary.band_words[node.band])
    phrase = None
    if len(inputs) == 1:
        phrase = _of_one(node.operator.name, node, inputs[0], vocabulary)
    elif len(inputs) == 2:
        phrase = _of_two(node.operator.name, inputs[0], inputs[1], vocabulary)
    if phrase is None or len(phrase.noun) > _LONGEST_NOUN:
        words = vocabulary.layer_words or vocabulary.band_words
        phrase = Phrase(_MIX + ", ".join(dict.fromkeys(words[band] for band in graph.bands_read([node]))))
    return phrase._replace(reach=node.halo)


def _in_time(node: Node, timeless: Mapping[Node, Phrase], timeline: Timeline) -> Phrase | None:
    """The phrase for a quantity in one period, or for a temporal gene on one. None for any other node.

    `timeless` has the phrases of the nodes without their periods.
    """
    calendar = timeline.calendar
    if is_quantity_of_a_period(node, timeline):
        phrase = timeless[node]
        return phrase._replace(noun=f"{phrase.noun} in {calendar.name(timeline.period_of(node.first_band))}")
    span = span_of(node, timeline)
    if span is None or node.operator is None:
        return None
    a = timeless[node.inputs[0]]
    if_rising, if_falling, keeps_direction = _OVER_A_RUN[node.operator.name]
    noun = (if_rising if a.sign > 0 else if_falling).format(a=a.noun)
    return Phrase(f"{noun} in {calendar.name(*span)}", a.sign if keeps_direction else 1, node.halo)


def node_phrases(extractor: Extractor, vocabulary: Vocabulary) -> dict[Node, Phrase]:
    """A phrase for each node of the extractor's graph."""
    timeline = vocabulary.timeline
    timeless = node_phrases(extractor, without_periods(vocabulary)) if timeline else {}
    phrases: dict[Node, Phrase] = {}
    for node in graph.walk(extractor.nodes):
        dated = _in_time(node, timeless, timeline) if timeline else None
        phrases[node] = dated or _phrase(node, [phrases[source] for source in node.inputs], vocabulary)
    return phrases


def plane_phrases(extractor: Extractor, vocabulary: Vocabulary) -> dict[str, Phrase]:
    """A phrase for each signature plane, by the plane's name."""
    phrases = node_phrases(extractor, vocabulary)
    return {str(plane): phrases[node] for plane, node in zip(extractor.signature, extractor.nodes, strict=True)}
