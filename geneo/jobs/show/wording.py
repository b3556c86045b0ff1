"""The plain words in which `show` names a model's classes, and says what indicates each class."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from geneo.legend.classes import MapClass, names_of
from geneo.methods.descriptions import Label
from geneo.methods.feature.phrases import Phrase, plane_phrases
from geneo.methods.feature.words import plane_words
from geneo.methods.importance import Importance
from geneo.methods.planes import Plane, data_plane
from geneo.model.model import Model
from geneo.text.columns import indented, percent, wrap

_MOSTLY_MISSED = 0.5  # a class with a lower held-out accuracy is said to be mostly missed


class _Strength(NamedTuple):
    """A word for a clue, with the least separation and the least held-out accuracy of its class that earn it."""

    word: str
    separation: float
    accuracy: float


_STRENGTHS = (_Strength("strong", 0.7, 0.7), _Strength("moderate", 0.4, _MOSTLY_MISSED), _Strength("weak", 0.0, 0.0))


def unnamed_band_note(model: Model) -> str | None:
    """A sentence that explains names such as D4, or None if every band that the model uses has a real name."""
    words = model.vocabulary.band_words
    stack = "those that --bands picked" if model.picks else "the stack"
    for band in model.program.uses:
        if words[band] == str(data_plane(band)):
            return f"{words[band]} is band {band + 1} of {stack}, and so on; --band-names names them in training."
    return None


def class_word(model: Model, entry: MapClass) -> str:
    """The name to show for a class. An unnamed mask is named after the label classes that it was trained on."""
    is_feature = not model.classes and entry in model.answer_classes
    if is_feature and model.feature and not all(names_of(model.feature)):
        return "class " + " + ".join(each.title for each in model.feature)
    return entry.name or f"class {entry.code}"


def held_out_accuracy(model: Model, entry: MapClass) -> float | None:
    """The share of a class's held-out pixels that were mapped as that class, or None if it is not known."""
    return (model.scores.held_out_per_class or {}).get(entry.code)


def _strength(separation: float, accuracy: float | None) -> str:
    """The word for a clue's strength, which its class's held-out accuracy bounds if that is known."""
    for least in _STRENGTHS:
        if separation >= least.separation and (accuracy is None or accuracy >= least.accuracy):
            break
    return least.word


def clues_heading(model: Model) -> list[str]:
    """The sentences that introduce the classes' clues."""
    lines = ["What speaks for each class, and how strongly. The opposite speaks against it."]
    if not model.scores.held_out_per_class:
        lines.append("No class has a held-out accuracy, so these describe the model's map, be it right or wrong.")
    return lines


class Clue(NamedTuple):
    """A plane whose values set one class apart from the others.

    `words` describes the values that indicate the class, and `opposite` those that count against it. `separation` runs
    from 0 to 1. `plane` is the plane's name, or None if the model's rules do not name it.
    """

    words: str
    opposite: str
    separation: float
    strength: str
    plane: str | None

    def __str__(self) -> str:
        return f"{self.words} ({self.strength}, {self.plane})" if self.plane else f"{self.words} ({self.strength})"


class ClassClues(NamedTuple):
    """The clues for one class. `clues` is None if the class was too rare in the sample of the map to have any."""

    entry: MapClass
    clues: list[Clue] | None

    def pieces(self, model: Model) -> list[str]:
        """The clues as text, after a warning if the class is mostly missed or could not be tested."""
        warnings = []
        accuracy = held_out_accuracy(model, self.entry)
        if accuracy is None and model.scores.held_out_per_class:
            warnings.append("untested, so this may be wrong")
        elif accuracy is not None and accuracy < _MOSTLY_MISSED:
            warnings.append(f"mostly missed, with only {percent(accuracy)} found")
        if self.clues is None:
            return [*warnings, "hardly ever mapped"]
        return warnings + ([str(clue) for clue in self.clues] or ["no single plane, but only several together"])

    def to_dict(self) -> dict[str, Any]:
        clues = [
            {"for": clue.words, "against": clue.opposite, "strength": clue.strength, "separation": clue.separation}
            for clue in self.clues or ()
        ]
        return {"class": self.entry.code, "name": self.entry.name, "clues": clues}

    def lines(self, model: Model) -> list[str]:
        *earlier, last = self.pieces(model)
        first, *continued = wrap([f"{class_word(model, self.entry)}:", *(f"{piece};" for piece in earlier), last])
        return [first, *indented(indented(continued))]


def _clue_phrases(model: Model) -> dict[str, Phrase]:
    """The phrase of each plane that may be a clue. Exact words replace a phrase that is too vague to have a sign."""
    phrases = plane_phrases(model.clue_planes, model.vocabulary)
    words_of = plane_words(model.clue_planes, model.vocabulary)
    for plane in model.clue_planes.signature:
        phrase = phrases[str(plane)]
        if phrase.is_vague:
            words = words_of.get(plane)
            phrases[str(plane)] = Phrase(words.text, words.sign) if words else phrase._replace(sign=1)
    return phrases


def class_clues(model: Model, importance: Importance, labels: Mapping[Plane, Label]) -> list[ClassClues]:
    """The clues for each class that the model has an answer plane for. `labels` are those of the model's rules."""
    phrases = _clue_phrases(model)
    names = {str(plane): label.text for plane, label in labels.items() if label.is_name}

    def clue(plane: str, separation: float, accuracy: float | None) -> Clue:
        words, opposite = (phrases[plane].where_high(is_high) for is_high in (separation > 0, separation < 0))
        return Clue(words, opposite, abs(separation), _strength(abs(separation), accuracy), names.get(plane))

    found = []
    for entry in model.answer_classes:
        accuracy = held_out_accuracy(model, entry)
        by_plane = importance.clues.get(model.legend.index(entry))
        clues = None
        if by_plane is not None:
            clues = [clue(plane, separation, accuracy) for plane, separation in by_plane.items() if plane in phrases]
        found.append(ClassClues(entry, clues))
    return found
