"""The labels by which a model's rules refer to its planes, and the definitions that those labels need.

A plane's label is its exact words if they are short, and otherwise a name such as S3, which is defined below the rules.
A name with a prime, such as S3', stands for minus that plane.
"""

import re
from collections import Counter
from typing import NamedTuple

from geneo.methods.descriptions import Label, Vocabulary
from geneo.methods.feature.formulas import PlaneFormulas, plane_formulas, with_their_parts
from geneo.methods.feature.program import Extractor
from geneo.methods.feature.words import glossary, plane_words
from geneo.methods.planes import Plane
from geneo.periods import TAG
from geneo.text.columns import indented, wrap_list

_LONGEST = 80  # characters; longer words get a name, so that a term fits on a line of the table
_DATE = re.compile(rf"_(?:\d+|{TAG})\b")


class PlaneLabels(NamedTuple):
    """Each signature plane's label, and the lines that define the names and wordings in those labels."""

    by_plane: dict[Plane, Label]
    notes: list[str]


def _index_definitions(formulas: PlaneFormulas) -> list[str]:
    """The definitions of the named indices. An index that is the same on all its dates is defined once."""
    dated = [formulas.definitions[index.name] for index in formulas.indices.values()]
    undated = list(dict.fromkeys(_DATE.sub("", line) for line in dated))
    meanings = Counter(line.split()[0] for line in undated)
    return undated if set(meanings.values()) == {1} else list(dict.fromkeys(dated))


def plane_labels(extractor: Extractor, vocabulary: Vocabulary, prefers_names: bool) -> PlaneLabels:
    """Label each signature plane. With `prefers_names`, only bands and indices go by their words."""
    formulas = plane_formulas(extractor, vocabulary)
    words_of = plane_words(extractor, vocabulary)
    definitions = dict(formulas.definitions)
    labels = {}
    for plane in extractor.signature:
        words = words_of.get(plane)
        if words is None:
            labels[plane] = Label(str(plane), is_name=True)
        elif prefers_names and plane.is_data:  # a band of a series has a name such as nir_Aug
            labels[plane] = vocabulary.plain_label(plane)
        elif len(words.text) > _LONGEST or (prefers_names and " " in words.text):
            name = str(plane) if words.sign > 0 else f"{plane}'"
            labels[plane] = Label(name, words.sign, is_name=True)
            definitions[name] = f"{name} = {words.text}"
        else:
            labels[plane] = Label(words.text, words.sign)

    names = [label.text for label in labels.values() if label.is_name]
    lines = with_their_parts(names, definitions) + _index_definitions(formulas) + wrap_list(glossary(words_of.values()))
    return PlaneLabels(labels, ["Definitions:", *indented(lines)] if lines else [])
