"""What speaks for each class of a model, in plain words."""

from typing import Any, NamedTuple

from geneo.legend import MapClass
from geneo.methods.evidence import Evidence
from geneo.methods.feature.phrases import plane_phrases
from geneo.methods.feature.program import BackEnd
from geneo.model.model import Model
from geneo.text.columns import indented, wrap
from geneo.views.vocabulary import class_word, vocabulary_of

HEADING = "What speaks for each class, and how strongly. The opposite speaks against it."
_STRENGTHS = ((0.7, "strong"), (0.4, "moderate"), (0.0, "weak"))  # by the least separation


class Clue(NamedTuple):
    """`plane` is None unless the model's own formulas have it."""

    words: str
    opposite: str
    separation: float
    plane: str | None

    @property
    def strength(self) -> str:
        return next(word for least, word in _STRENGTHS if self.separation >= least)

    def __str__(self) -> str:
        return f"{self.words} ({self.strength}, {self.plane})" if self.plane else f"{self.words} ({self.strength})"


class ClassClues(NamedTuple):
    """`clues` is None for a class that the sample of the map did not have."""

    entry: MapClass
    clues: list[Clue] | None

    @property
    def pieces(self) -> list[str]:
        if self.clues is None:
            return ["hardly ever mapped"]
        return [str(clue) for clue in self.clues] or ["no single plane, but only several together"]

    def to_dict(self) -> dict[str, Any]:
        clues = [
            {"for": clue.words, "against": clue.opposite, "strength": clue.strength, "separation": clue.separation}
            for clue in self.clues or ()
        ]
        return {"class": self.entry.code, "name": self.entry.name, "clues": clues}

    def lines(self, model: Model) -> list[str]:
        *earlier, last = self.pieces
        first, *continued = wrap([f"{class_word(model, self.entry)}:", *(f"{piece};" for piece in earlier), last])
        return [first, *indented(indented(continued))]


def class_clues(model: Model, evidence: Evidence) -> list[ClassClues]:
    """For each class that has an answer."""
    phrases = plane_phrases(model.quantities, vocabulary_of(model))

    def clue(plane: str, separation: float) -> Clue:
        is_named = isinstance(model.program, BackEnd) and plane.startswith("S")
        words, opposite = (phrases[plane].where_high(is_high) for is_high in (separation > 0, separation < 0))
        return Clue(words, opposite, abs(separation), plane if is_named else None)

    found = []
    for entry in model.answer_classes:
        by_plane = evidence.clues.get(model.legend.index(entry))
        clues = None if by_plane is None else [clue(*pair) for pair in by_plane.items() if pair[0] in phrases]
        found.append(ClassClues(entry, clues))
    return found
