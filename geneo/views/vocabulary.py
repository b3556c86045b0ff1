"""The words in which a model is explained and drawn."""

import re
from collections.abc import Sequence

from geneo.bands import BandInfo
from geneo.legend import MapClass, names_of
from geneo.methods.descriptions import Vocabulary
from geneo.methods.planes import data_plane
from geneo.model.model import Model

_SHORT_WORD = re.compile(r"[^\W\d]\w{0,10}")
_NUMBERED = re.compile(r"^b(?=\d+$)")  # b6 is the sixth band of a stack, and B6 the band of that name
_PLANE_NAME = re.compile(r"[DST]\d+")  # a band that is called so would pass for another plane


def _dated_names(bands: Sequence[BandInfo]) -> list[str]:
    """A name that repeats gets its date's number, or else the number of its occurrence."""
    names = [re.sub(r"\W+", "_", info.word) for info in bands]
    dated = []
    for place, (name, info) in enumerate(zip(names, bands, strict=True)):
        if name and names.count(name) > 1:
            occurrence = names[: place + 1].count(name)
            name = f"{name}_{info.date or occurrence}"
        dated.append(name)
    return dated


def _band_words(bands: Sequence[BandInfo]) -> list[str]:
    """Each band's role or name if that is short and its own, else D1, D2, ..."""
    names = [_NUMBERED.sub("B", name) for name in _dated_names(bands)]
    words = []
    for band, name in enumerate(names):
        is_usable = _SHORT_WORD.fullmatch(name) and not _PLANE_NAME.fullmatch(name) and names.count(name) == 1
        words.append(name if is_usable else str(data_plane(band)))
    return words


def vocabulary_of(model: Model) -> Vocabulary:
    return Vocabulary(_band_words(model.bands), model.legend, model.answer_classes)


def unnamed_band_note(model: Model) -> str | None:
    """What D4 means, if a band that the model uses goes by its place."""
    words = _band_words(model.bands)
    for band in model.program.uses:
        if words[band] == str(data_plane(band)):
            return f"{words[band]} is band {band + 1} of the stack, and so on; --band-names names them in training."
    return None


def class_word(model: Model, entry: MapClass) -> str:
    """A mask without a name goes by the label classes that it was trained on."""
    is_feature = not model.classes and entry in model.answer_classes
    if is_feature and model.feature and not all(names_of(model.feature)):
        return "class " + " + ".join(each.title for each in model.feature)
    return entry.name or f"class {entry.code}"
