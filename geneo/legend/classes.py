"""Map classes and legends, and how a class is found by its name or its code."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from geneo import limits
from geneo.errors import GeneoError, UsageError, listing

BACKGROUND_COLOUR = "#e6e6e6"  # of a mask's class 0


@dataclass(frozen=True)
class MapClass:
    """A class of a map or a label file, with its code and perhaps a name and a colour (#rrggbb)."""

    code: int
    name: str | None = None
    colour: str | None = None

    @property
    def title(self) -> str:
        return self.name or str(self.code)

    def __str__(self) -> str:
        return f"{self.code} {self.name}" if self.name else str(self.code)


Legend = tuple[MapClass, ...]
OTHER = MapClass(0, "other", BACKGROUND_COLOUR)  # a mask's class 0, unless it is given a name or a colour


def codes_of(legend: Iterable[MapClass]) -> list[int]:
    return [entry.code for entry in legend]


def names_of(legend: Iterable[MapClass]) -> list[str | None]:
    return [entry.name for entry in legend]


def index_by_code(legend: Iterable[MapClass]) -> dict[int, int]:
    return {entry.code: index for index, entry in enumerate(legend)}


def name_key(name: str) -> str:
    """A key for comparing class names, which ignores case, spacing and the Unicode form of accents."""
    return " ".join(unicodedata.normalize("NFC", name.casefold()).split())


def as_other(entry: MapClass) -> MapClass:
    """A mask's class 0 with the name and the colour of `entry`, and the usual ones where it has none."""
    return MapClass(0, entry.name or OTHER.name, entry.colour or OTHER.colour)


def is_named_other(entry: MapClass) -> bool:
    return name_key(entry.title) == OTHER.name


def mask_legend(feature: Legend = (), other: MapClass = OTHER) -> Legend:
    """The two classes of a mask whose 1 stands for the classes in `feature`, if they are known."""
    name = "feature"
    colour = None
    if feature:
        colour = feature[0].colour
        if all(names_of(feature)):
            name = " + ".join(entry.title for entry in feature)
    return other, MapClass(1, name, colour)


def whole_number(text: str) -> int | None:
    """The class code that `text` spells, if it spells one."""
    try:
        value = float(text)
    except ValueError:
        return None
    return int(value) if value.is_integer() else None


def is_map_code(code: int) -> bool:
    """Whether a map can hold this class code."""
    return 0 <= code <= limits.CLASS_CODE


def next_code(known: Iterable[MapClass]) -> int:
    """The code after the highest one in `known`."""
    return max(codes_of(known), default=0) + 1


def find_class(legend: Iterable[MapClass], word: str) -> MapClass | None:
    """The class whose name, or else whose code, is `word`. It is None if there is no such class."""
    entries = list(legend)
    for entry in entries:
        if entry.name and name_key(entry.name) == name_key(word):
            return entry
    for entry in entries:
        if entry.code == whole_number(word):
            return entry
    return None


def find_mapped_class(legend: Sequence[MapClass], word: str) -> MapClass | None:
    """The class that `find_class` finds. A mask's 0 also answers to 'other', whatever it has been named."""
    means_the_masks_0 = codes_of(legend) == [0, 1] and name_key(word) == OTHER.name
    return find_class(legend, word) or (legend[0] if means_the_masks_0 else None)


def _selected_class(legend: Legend, word: str) -> MapClass:
    entry = find_mapped_class(legend, word)
    if entry is not None:
        return entry
    code = whole_number(word)
    if code is None:
        raise GeneoError(f"has no class '{word.strip()}'; give --class one of {listing(legend)}")
    return MapClass(code)


def select_classes(legend: Legend, words: Iterable[str]) -> Legend:
    """The classes that --class names, in order of code. A name must be in `legend`, but a code need not be."""
    chosen = {}
    for word in words:
        # A name may hold a comma itself.
        parts = [word] if find_class(legend, word) else word.replace(";", ",").split(",")
        for part in parts:
            if part.strip():
                entry = _selected_class(legend, part)
                chosen[entry.code] = entry
    return tuple(chosen[code] for code in sorted(chosen))


def class_named(word: str, known: Sequence[MapClass]) -> MapClass:
    """The class in `known` whose name or code is `word`, or else a new class.

    A new class has `word` as its code if that is a number. Otherwise it has `word` as its name, and the next free code.
    """
    code = whole_number(word)
    if code is not None and not is_map_code(code):
        raise UsageError(f"the class code {word} is beyond the limits; use 0 to {limits.CLASS_CODE:,}")
    if entry := find_class(known, word):
        return entry
    if code is None:
        return MapClass(next_code(known), word)
    return MapClass(code)
