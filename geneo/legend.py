"""Classes: their codes, names and colours."""

import colorsys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from geneo import limits
from geneo.errors import GeneoError, UsageError, listing

INVALID = 255  # the class index of a pixel that has no class

# Okabe and Ito's colours, then Paul Tol's muted ones: both stay distinct for colour-blind readers.
_PALETTE = (
    "#d55e00", "#f0e442", "#e69f00", "#cc79a7", "#009e73", "#0072b2", "#56b4e9", "#332288",
    "#ddcc77", "#117733", "#882255", "#88ccee", "#999933", "#aa4499", "#44aa99", "#cc6677",
)  # fmt: skip
BACKGROUND_COLOUR = "#e6e6e6"


@dataclass(frozen=True)
class MapClass:
    """A class as a map or a label file knows it. `colour` is #rrggbb."""

    code: int
    name: str | None = None
    colour: str | None = None

    @property
    def title(self) -> str:
        return self.name or str(self.code)

    def __str__(self) -> str:
        return f"{self.code} {self.name}" if self.name else str(self.code)


Legend = tuple[MapClass, ...]


def fold(name: str) -> str:
    """The form in which two spellings of one class name are equal."""
    return " ".join(name.casefold().split())


def colours(legend: Sequence[MapClass]) -> list[str]:
    """A colour for every class: its own, or else the next unused one of the palette."""
    own = {entry.colour for entry in legend}
    wheel = (colorsys.hsv_to_rgb(i * 0.618 % 1, 0.4 + 0.25 * (i % 3), 0.95 - 0.2 * (i % 4)) for i in range(len(legend)))
    extra = [hex_colour([round(255 * part) for part in colour]) for colour in wheel]
    spare = iter([colour for colour in _PALETTE if colour not in own] + extra)
    return [entry.colour or next(spare) for entry in legend]


def hex_colour(parts: Sequence[int]) -> str:
    return "#{:02x}{:02x}{:02x}".format(*parts[:3])


def rgb(colour: str) -> tuple[int, int, int]:
    return int(colour[1:3], 16), int(colour[3:5], 16), int(colour[5:7], 16)


def mask_legend(name: str | None = None, colour: str | None = None) -> Legend:
    """The two classes of a one-feature map."""
    return MapClass(0, "other", BACKGROUND_COLOUR), MapClass(1, name or "feature", colour)


def whole_number(text: str) -> int | None:
    """The class code that `text` spells, if it spells one."""
    try:
        value = float(text)
    except ValueError:
        return None
    return int(value) if value.is_integer() else None


def find_class(legend: Iterable[MapClass], word: str) -> MapClass | None:
    """The class that `word` means, by name or by code."""
    entries = list(legend)
    named = (entry for entry in entries if entry.name and fold(entry.name) == fold(word))
    coded = (entry for entry in entries if entry.code == whole_number(word))
    return next(named, None) or next(coded, None)


def select_classes(legend: Legend, words: Iterable[str]) -> Legend:
    """The classes that --class names. A code need not occur; a name must be known."""
    chosen = {}
    for word in words:
        parts = [word] if find_class(legend, word) else word.replace(";", ",").split(",")
        for part in filter(str.strip, parts):
            entry, code = find_class(legend, part), whole_number(part)
            if entry is None and code is not None:
                entry = MapClass(code)
            if entry is None:
                raise GeneoError(f"has no class '{part.strip()}'; give --class one of {listing(legend)}")
            chosen[entry.code] = entry
    return tuple(chosen[code] for code in sorted(chosen))


def class_named(word: str, known: Sequence[MapClass]) -> MapClass:
    """The known class that `word` means, or else a new one: with that code, or with that name and the next code."""
    code = whole_number(word)
    if code is not None and not 0 <= code <= limits.CLASS_CODE:
        raise UsageError(f"the class code {word} is beyond the limits; use 0 to {limits.CLASS_CODE:,}")
    fresh = MapClass(max((entry.code for entry in known), default=0) + 1, word) if code is None else MapClass(code)
    return find_class(known, word) or fresh
